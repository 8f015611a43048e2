"""Finding why a Kaldi command failed, which its scripts bury in the logs of their jobs."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path

from recipe.errors import JobError

_ERROR = re.compile(
    r"^(ERROR|FATAL|ASSERTION_FAILED)\b|^\w*(Error|Exception): |--> ERROR|command not found|No space left on device"
    r"|error while loading shared|std::bad_alloc|Segmentation fault|Illegal instruction|\bKilled\b|sbatch: error"
)
_INNER_LOG = re.compile(r"(?:log is in|queue log file is) ([^\s,]+)")
_MOST_BYTES = 1 << 20


class CommandError(JobError):
    def __init__(self, account: str, log: Path) -> None:
        super().__init__(f"{account}\n  log: {log}")
        self.account, self.log = account, log

    def __reduce__(self) -> tuple[type[CommandError], tuple[str, Path]]:
        return CommandError, (self.account, self.log)


def find_cause(log: Path, folder: Path) -> tuple[str, Path]:
    """The line that says most, and the log that holds it. `folder` is where the command ran."""
    lines = _lines(log)
    for pattern in _INNER_LOG.findall("\n".join(lines)):
        path = folder / pattern
        for inner in sorted(path.parent.glob(path.name)):
            with suppress(OSError):
                if not re.search(r"^# (Ended \(code 0\)|Finished .* status 0$)", _tail(inner), re.MULTILINE):
                    return _cause(_lines(inner)), inner
    return _cause(lines), log


def _cause(lines: list[str]) -> str:
    """The first error: in a pipeline, the later ones only follow from it."""
    return next(filter(_ERROR.search, lines), lines[-1] if lines else "")[:500]


def _lines(log: Path) -> list[str]:
    return [line.strip() for line in _tail(log).splitlines() if line.strip() and not line.startswith("#")]


def _tail(log: Path) -> str:
    with log.open("rb") as stream:
        stream.seek(max(0, log.stat().st_size - _MOST_BYTES))
        return stream.read().decode(errors="replace")
