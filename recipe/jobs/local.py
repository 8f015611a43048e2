"""Jobs in processes on this machine.

Python's own pools leave their workers behind when the driver is killed, and cannot say whose job crashed.
"""

from __future__ import annotations

import os
import subprocess
import sys
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from multiprocessing.connection import Pipe, wait

from recipe.jobs.guard import describe_status, guarded
from recipe.jobs.job import ONE_THREAD, Job, execute, python_path


class LocalScheduler:
    """Workers start when they are first needed, and then stay: each has paid for its imports."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._workers: list[_Worker] = []

    def map(self, jobs: Sequence[Job]) -> Iterator[Job]:
        return _in_process(jobs) if self._size == 1 or len(jobs) == 1 else self._in_workers(deque(jobs))

    def close(self) -> None:
        workers, self._workers = self._workers, []
        with ExitStack() as stack:
            for worker in workers:
                stack.callback(worker.process.wait)
                worker.stop()

    def _in_workers(self, waiting: deque[Job]) -> Iterator[Job]:
        busy: dict[_Worker, Job] = {}

        def feed(worker: _Worker) -> None:
            if waiting:
                busy[worker] = waiting.popleft()
                worker.send(busy[worker])

        try:
            while len(self._workers) < min(self._size, len(waiting)):
                self._workers.append(_Worker())
            for worker in self._workers:
                feed(worker)
            while busy:
                ready = wait([worker.connection for worker in busy])
                for worker in [worker for worker in busy if worker.connection in ready]:
                    worker.finish(busy[worker])
                    job = busy.pop(worker)
                    feed(worker)
                    yield job
        finally:
            if busy:
                self.close()


class _Worker:
    def __init__(self) -> None:
        self.connection, theirs = Pipe()
        with theirs:
            self.process = subprocess.Popen(
                guarded(sys.executable, "-P", "-m", "recipe.jobs.worker", str(theirs.fileno())),
                stdin=subprocess.PIPE,
                pass_fds=[theirs.fileno()],
                env=os.environ | ONE_THREAD | {"PYTHONPATH": python_path()},
                start_new_session=True,  # Ctrl-C is for the driver alone to handle
            )

    def send(self, job: Job) -> None:
        with suppress(ConnectionError):  # `finish` says how the worker died
            self.connection.send(job)

    def finish(self, job: Job) -> None:
        try:
            error = self.connection.recv()
        except (EOFError, ConnectionError):
            error = job.failure(describe_status(self.process.wait()))
        if error:
            raise error

    def stop(self) -> None:
        assert self.process.stdin
        self.process.stdin.close()  # the guard's
        self.connection.close()


def _in_process(jobs: Sequence[Job]) -> Iterator[Job]:
    for job in jobs:
        import numpy  # noqa: F401 (only a library that is loaded can be limited)
        from threadpoolctl import threadpool_limits

        with threadpool_limits(1):
            error = execute(job)
        if error:
            raise error
        yield job
