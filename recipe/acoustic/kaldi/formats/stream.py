"""The tokens, numbers and arrays that Kaldi's objects are written in."""

from __future__ import annotations

import mmap
import re
import struct
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from recipe.errors import Location, RecipeError

Array = NDArray[Any]

_TOKEN = re.compile(rb"\s*(\S{1,200})\s?")
_SIZED_INTEGER = np.dtype([("size", "i1"), ("value", "<i4")])


class Stream(ABC):
    """A place in a file. Whatever does not fit the format raises ValueError, which `reading` explains."""

    def __init__(self, data: mmap.mmap, position: int) -> None:
        self.data, self.position = data, position

    def token(self) -> str:
        if not (match := _TOKEN.match(self.data, self.position)):
            raise ValueError("it ends early")
        self.position = match.end()
        return match[1].decode(errors="replace")

    def peek(self) -> str:
        position, token = self.position, self.token()
        self.position = position
        return token

    def expect(self, *tokens: str) -> str:
        """Read one of `tokens`."""
        position, token = self.position, self.token()
        if token not in tokens:
            raise ValueError(f"expected {tokens[0]} at byte {position}")
        return token

    def find(self, token: str, end: int | None = None) -> int:
        """The position after the next `token` and its space, or -1."""
        found = self.data.find(token.encode(), self.position, len(self.data) if end is None else end)
        return found + len(token) + 1 if found >= 0 else -1

    def skip_past(self, token: str) -> None:
        if (position := self.find(token)) < 0:
            raise ValueError(f"it ends before {token}")
        self.position = position

    def boolean(self) -> bool:
        """It must be the last thing read: in binary form no space parts it from the next token."""
        return self.token().startswith("T")

    def array(self) -> Array:
        """A vector or a matrix. A symmetric one comes as its lower triangle, flat."""
        values = self._array()
        if np.isnan(values).any():
            raise ValueError(f"the array that ends at byte {self.position} holds NaN")
        return values

    @abstractmethod
    def _array(self) -> Array: ...

    @abstractmethod
    def integer(self) -> int: ...

    @abstractmethod
    def real(self) -> float: ...

    @abstractmethod
    def integers(self, count: int) -> NDArray[np.int32]:
        """So many integers, each written on its own."""

    @abstractmethod
    def integer_vector(self) -> list[int]: ...

    @abstractmethod
    def integer_pairs(self) -> list[tuple[int, int]]: ...


class BinaryStream(Stream):
    def integer(self) -> int:
        size, value = struct.unpack_from("<bi", self.data, self._take(5))
        if abs(size) != 4:
            raise ValueError(f"expected an integer at byte {self.position - 5}")
        return value

    def real(self) -> float:
        size = self.data[self._take(1)]
        if size not in (4, 8):
            raise ValueError(f"expected a number at byte {self.position - 1}")
        return struct.unpack_from("<f" if size == 4 else "<d", self.data, self._take(size))[0]

    def integers(self, count: int) -> NDArray[np.int32]:
        return self._values(_SIZED_INTEGER, count)["value"].copy()

    def integer_vector(self) -> list[int]:
        return self._values(np.dtype("<i4"), self.integer()).tolist()

    def integer_pairs(self) -> list[tuple[int, int]]:
        return self._values(np.dtype("<i4,<i4"), self.integer()).tolist()

    def _array(self) -> Array:
        precision, form = tuple(self.expect("FM", "FV", "FP", "DM", "DV", "DP"))
        dtype, rows = np.dtype("<f4" if precision == "F" else "<f8"), self.integer()
        if form == "M":
            columns = self.integer()
            return self._values(dtype, rows * columns).reshape(rows, columns)
        return self._values(dtype, rows if form == "V" else rows * (rows + 1) // 2)

    def _values(self, dtype: np.dtype[Any], count: int) -> Array:
        start = self._take(count * dtype.itemsize)
        return np.frombuffer(self.data[start : self.position], dtype)

    def _take(self, size: int) -> int:
        if not 0 <= size <= len(self.data) - self.position:
            raise ValueError("it ends early")
        self.position += size
        return self.position - size


class TextStream(Stream):
    def integer(self) -> int:
        return int(self.token())

    def real(self) -> float:
        return float(self.token())

    def integers(self, count: int) -> NDArray[np.int32]:
        return np.array([self.integer() for _ in range(count)], np.int32)

    def integer_vector(self) -> list[int]:
        return [int(field) for field in self._bracketed().split()]

    def integer_pairs(self) -> list[tuple[int, int]]:
        pairs = (field.split(b",") for field in self._bracketed().split())
        return [(int(first), int(second)) for first, second in pairs]

    def _array(self) -> Array:
        text = self._bracketed()
        values = np.array(text.split(), np.float64)
        widths = [len(line.split()) for line in text.splitlines() if line.strip()]
        is_matrix = b"\n" in text and len(set(widths)) == 1
        return values.reshape(len(widths), -1) if is_matrix else values

    def _bracketed(self) -> bytes:
        self.expect("[")
        start = self.position - 1  # with the line end that tells a matrix of one row from a vector
        self.skip_past("]")
        return self.data[start : self.position - 2]


@contextmanager
def reading(path: Path) -> Iterator[Stream]:
    """Open a file of either form. It is mapped, so that looking at a part of it is cheap."""
    try:
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            if data[:24] == b"version https://git-lfs.":
                raise RecipeError("is a Git LFS pointer, not the file itself. Run: git lfs pull", Location(path))
            yield BinaryStream(data, 2) if data[:2] == b"\0B" else TextStream(data, 0)
    except OSError as error:
        raise RecipeError(f"cannot be read: {error.strerror}. Check the path.", Location(path)) from None
    except (ValueError, LookupError, ArithmeticError, RecursionError) as error:
        cause = "it is empty" if not path.stat().st_size else error if type(error) is ValueError else "bad values"
        message = f"is damaged, or is not Kaldi's {path.name}: {cause}. Copy or download it again."
        raise RecipeError(message, Location(path)) from None


def read_matrix(path: Path) -> Array:
    with reading(path) as stream:
        matrix = stream.array()
        if matrix.ndim != 2 or not matrix.size:
            raise ValueError("expected a matrix")
        return matrix
