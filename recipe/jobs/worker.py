"""The program of a local worker: it runs the jobs that arrive on a connection, and answers each."""

from __future__ import annotations

import sys
from contextlib import suppress
from multiprocessing.connection import Connection

from recipe.jobs.job import execute

if __name__ == "__main__":
    with Connection(int(sys.argv[1])) as connection, suppress(EOFError, ConnectionError):
        while True:
            connection.send(execute(connection.recv()))
