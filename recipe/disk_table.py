"""A dictionary for one entry of each utterance, however many there are."""

from __future__ import annotations

import errno
import pickle
import sqlite3
import weakref
from collections.abc import Iterable, Iterator
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class DiskTable(Generic[T]):
    """Beyond 2 MB its entries go to a temporary file of SQLite's, which vanishes with the table or the process.

    Values are pickled, which is quickest for plain tuples.
    """

    def __init__(self) -> None:
        self._database = sqlite3.connect("", check_same_thread=False)
        weakref.finalize(self, self._database.close)
        self._run("CREATE TABLE entries (key BLOB UNIQUE, value BLOB)")

    def setdefault(self, key: str, value: T) -> T:
        added = self._run("INSERT OR IGNORE INTO entries VALUES (?, ?)", key.encode(), pickle.dumps(value)).rowcount
        return value if added else self.get(key, value)

    def get(self, key: str, default: T) -> T:
        row = self._run("SELECT value FROM entries WHERE key = ?", key.encode()).fetchone()
        return pickle.loads(row[0]) if row else default

    def __contains__(self, key: str) -> bool:
        return self._run("SELECT 1 FROM entries WHERE key = ?", key.encode()).fetchone() is not None

    def __bool__(self) -> bool:
        return self._run("SELECT 1 FROM entries").fetchone() is not None

    def items(self) -> Iterator[tuple[str, T]]:
        """In the order in which they came."""
        for key, value in self._run("SELECT key, value FROM entries ORDER BY rowid"):
            yield key.decode(), pickle.loads(value)

    def by_key(self) -> Iterator[T]:
        """The values, in the order of `sorted` on their keys."""
        for (value,) in self._run("SELECT value FROM entries ORDER BY key"):
            yield pickle.loads(value)

    def _run(self, statement: str, *values: Any) -> sqlite3.Cursor:
        try:
            return self._database.execute(statement, values)
        except sqlite3.OperationalError as error:
            raise OSError(errno.EIO, f"{error}. Set TMPDIR to a folder with room", "a temporary file") from None


def sorted_on_disk(entries: Iterable[tuple[str, T]]) -> Iterator[T]:
    """The values in the order of their keys, which are distinct. `entries` is used up at once."""
    table = DiskTable[T]()
    for key, value in entries:
        table.setdefault(key, value)
    return table.by_key()
