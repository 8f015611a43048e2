"""One piece of work, and how it is run in whichever process it reaches."""

from __future__ import annotations

import logging
import os
import platform
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from recipe.errors import JobError, RecipeError
from recipe.jobs.causes import CommandError

# Jobs are the unit of parallelism, and a sum's last bits depend on how many threads shared it.
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Job(NamedTuple):
    name: str  # unique, and holds the hash of the inputs
    function: Callable[..., object]  # at the top level of a module; it writes its own results, by rename
    arguments: tuple[Any, ...]
    log: Path

    def failure(self, cause: str) -> JobError:
        return JobError(f"the job {self.name} failed: {cause}\n  log: {self.log}")


def execute(job: Job) -> RecipeError | None:
    """Run the job here. Its error is returned, as it may have to travel to another process."""
    try:
        job.log.parent.mkdir(parents=True, exist_ok=True)
        with job.log.open("w", buffering=1, encoding="utf-8", errors="backslashreplace") as log, _output_to(log):
            print(f"# {job.name}, on {platform.node()}")
            try:
                job.function(*job.arguments)
            except BaseException:
                with suppress(OSError):
                    traceback.print_exc()
                raise
    except CommandError as error:  # its own log may have gone with the job's unfinished output
        return error if error.log.exists() else CommandError(error.account, job.log)
    except RecipeError as error:
        return error
    except OSError as error:
        return job.failure(": ".join(str(part) for part in (error.filename, error.strerror or error) if part))
    except MemoryError:
        return job.failure("out of memory")
    except (Exception, SystemExit) as error:
        return job.failure(f"{type(error).__name__}: {error}")
    return None


def python_path() -> str:
    """With this as PYTHONPATH, a new process finds the modules that this one does.

    The interpreter's own folders are left out: they would break any other Python that a job starts.
    """
    own = [Path(sys.prefix, "lib"), Path(sys.base_prefix, "lib"), Path(sys.base_prefix, sys.platlibdir)]
    paths = [Path(entry).absolute() for entry in sys.path]
    return os.pathsep.join(str(path) for path in paths if not any(map(path.is_relative_to, own)))


@contextmanager
def _output_to(log: TextIO) -> Iterator[None]:
    """Divert Python's logging and printing, and what native libraries write."""
    handler = logging.StreamHandler(log)
    handler.setFormatter(logging.Formatter("%(levelname)s %(message)s"))
    with ExitStack() as stack:
        for logger in (logging.getLogger(), logging.getLogger("recipe")):
            stack.callback(logger.setLevel, logger.level)
            stack.callback(vars(logger).update, handlers=logger.handlers, propagate=logger.propagate)
            logger.handlers, logger.propagate = [handler], False
        logging.getLogger("recipe").setLevel(logging.INFO)
        for stream, descriptor in ((sys.stdout, 1), (sys.stderr, 2)):
            stream.flush()
            saved = os.dup(descriptor)
            stack.callback(os.close, saved)
            stack.callback(os.dup2, saved, descriptor)
            os.dup2(log.fileno(), descriptor)
        with redirect_stdout(log), redirect_stderr(log):
            yield
