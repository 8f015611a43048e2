"""Jobs in processes on this machine.

Python's own pools leave their workers behind when the driver is killed, and cannot say whose job crashed.
"""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from queue import Empty, SimpleQueue

from recipe.errors import RecipeError
from recipe.jobs.guard import describe_status
from recipe.jobs.job import ONE_THREAD, Job, execute, python_path


class LocalScheduler:
    """Workers start when they are first needed, and then stay: each has paid for its imports."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._workers: list[_Worker] = []
        self._answers: _Answers = SimpleQueue()

    def map(self, jobs: Sequence[Job]) -> Iterator[Job]:
        return _in_process(jobs) if self._size == 1 or len(jobs) == 1 else self._in_workers(deque(jobs))

    def close(self) -> None:
        workers, self._workers, self._answers = self._workers, [], SimpleQueue()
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
                self._workers.append(_Worker(self._answers))
            for worker in self._workers:
                feed(worker)
            while busy:
                try:
                    worker, error = self._answers.get(timeout=0.5)  # on Windows, Ctrl-C ends no endless wait
                except Empty:
                    continue
                if worker not in busy:  # it died while idle
                    self._workers.remove(worker)
                    continue
                if error:
                    raise busy[worker].failure(error) if isinstance(error, str) else error
                job = busy.pop(worker)
                feed(worker)
                yield job
        finally:
            if busy:
                self.close()


class _Worker:
    """It needs neither a shell nor fork. Each answer is a job's error, None, or at last how the process ended."""

    def __init__(self, answers: _Answers) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "recipe.jobs.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD | {"PYTHONPATH": python_path()},
            start_new_session=True,  # this and the next: Ctrl-C is for the driver alone to handle
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        threading.Thread(target=self._listen, args=(answers,), daemon=True).start()

    def send(self, job: Job) -> None:
        assert self.process.stdin
        order = pickle.dumps(job)
        with suppress(OSError):  # its answer says how the worker died
            pickle.dump(order, self.process.stdin)
            self.process.stdin.flush()

    def stop(self) -> None:
        assert self.process.stdin
        with suppress(OSError), self.process.stdin:
            if hasattr(os, "killpg") and self.process.returncode is None:
                os.killpg(self.process.pid, signal.SIGKILL)  # with all that its job started
            else:
                self.process.terminate()

    def _listen(self, answers: _Answers) -> None:
        assert self.process.stdout
        with suppress(EOFError, OSError, pickle.UnpicklingError), self.process.stdout as stream:
            while True:
                answers.put((self, pickle.load(stream)))
        answers.put((self, describe_status(self.process.wait())))


_Answers = SimpleQueue[tuple[_Worker, RecipeError | str | None]]


def _in_process(jobs: Sequence[Job]) -> Iterator[Job]:
    for job in jobs:
        import numpy  # noqa: F401 (only a library that is loaded can be limited)
        from threadpoolctl import threadpool_limits

        with threadpool_limits(1):
            error = execute(job)
        if error:
            raise error
        yield job
