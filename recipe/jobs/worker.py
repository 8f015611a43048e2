"""The program of a local worker: it runs the jobs that arrive on its standard input, and answers each."""

from __future__ import annotations

import os
import pickle
import signal
import threading
from queue import SimpleQueue
from typing import BinaryIO

from recipe.jobs.job import execute


def serve() -> None:
    orders, answers = open(os.dup(0), "rb"), open(os.dup(1), "wb")  # noqa: SIM115 (no job may touch them)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    jobs: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(orders, jobs), daemon=True).start()
    while True:
        answer = pickle.dumps(execute(pickle.loads(jobs.get())))
        try:
            answers.write(answer)
            answers.flush()
        except OSError:
            _end()


def _listen(orders: BinaryIO, jobs: SimpleQueue[bytes]) -> None:
    """The input ends when the driver does, however that ends."""
    try:
        while True:
            jobs.put(pickle.load(orders))
    finally:
        _end()


def _end() -> None:
    if hasattr(os, "killpg"):
        os.killpg(os.getpid(), signal.SIGKILL)  # with all that the job started
    os._exit(1)


if __name__ == "__main__":
    serve()
