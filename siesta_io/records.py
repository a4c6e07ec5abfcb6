"""Fortran's sequential unformatted files: each record stands between two copies of its length.

Every length is checked, so that a cut or foreign file gives a `FileError` and never wrong numbers.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from siesta_io.errors import FileError

Array = NDArray[Any]


def read_bytes(path: Path, limit: int = -1) -> bytes:
    """The content of a file, or its first `limit` bytes."""
    try:
        with path.open("rb") as file:
            return file.read(limit)
    except OSError as error:
        raise FileError(f"cannot read {path}: {error.strerror}") from None


def require_finite(path: Path, what: str, values: Array) -> Array:
    """The values, if they hold neither NaN nor an infinity."""
    if not np.isfinite(values).all():
        raise FileError(f"{path} holds NaN or infinite values in {what}")
    return values


class Records:
    """A cursor over the records of a little-endian file; `kind` names the format in messages."""

    def __init__(self, path: Path, kind: str) -> None:
        self.path = path
        self._kind = kind
        self._data = memoryview(read_bytes(path))
        self._position = 0
        if not self._data:
            raise FileError(f"{path} is empty")

    def foreign(self) -> FileError:
        """The error for content that the format does not allow."""
        return FileError(f"{self.path} is not a SIESTA {self._kind} file, or it is damaged")

    def next_length(self) -> int:
        """The length in bytes of the next record."""
        return int.from_bytes(self._data[self._position : self._position + 4], "little")

    def raw(self) -> memoryview:
        """The next record."""
        start = self._position + 4
        end = start + self.next_length()
        if end + 4 > len(self._data):
            if self._position == 0 and self.next_length() > 64:
                raise self.foreign()
            raise FileError(f"{self.path} is truncated: it ends after {len(self._data)} bytes")
        if self._data[end : end + 4] != self._data[self._position : start]:
            raise self.foreign()
        self._position = end + 4
        return self._data[start:end]

    def fields(self, *layout: tuple[DTypeLike, int]) -> list[Array]:
        """The next record, as one array for each (type, count)."""
        record = self.raw()
        sizes = [np.dtype(dtype).itemsize * int(count) for dtype, count in layout]
        if sum(sizes) != len(record) or min(sizes) < 0:
            raise self.foreign()
        arrays, start = [], 0
        for (dtype, _), size in zip(layout, sizes, strict=True):
            arrays.append(np.frombuffer(record[start : start + size], dtype))
            start += size
        return arrays

    def integers(self, count: int) -> Array:
        """The next record, of `count` integers or logicals."""
        return self.fields(("<i4", count))[0].astype(int)

    def rows(self, dtype: DTypeLike, counts: Array) -> Array:
        """One record for each row of a sparse matrix, joined."""
        return np.concatenate([self.fields((dtype, count))[0] for count in counts])

    def sparsity(self, orbitals: int) -> tuple[Array, Array]:
        """The count of each row and the columns, the latter counted from 0."""
        if orbitals < 1:
            raise self.foreign()
        counts = self.integers(orbitals)
        return counts, self.rows("<i4", counts).astype(int) - 1

    def matrices(self, dtype: DTypeLike, counts: Array, number: int, what: str) -> Array:
        """The stored elements of `number` sparse matrices: (number, elements), float64."""
        values = np.array([self.rows(dtype, counts) for _ in range(number)], float)
        return require_finite(self.path, what, values)


def write_records(path: Path, records: Iterable[Array]) -> None:
    """Write each array as a record. The file is replaced only once the new one is whole."""
    partial = path.with_name(path.name + ".partial")
    try:
        with partial.open("wb") as file:
            for record in records:
                length = record.nbytes.to_bytes(4, "little")
                file.write(length + record.tobytes() + length)
        partial.replace(path)
    except OSError as error:
        raise FileError(f"cannot write {path}: {error.strerror}") from None
