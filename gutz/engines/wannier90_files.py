"""The text of Wannier90's ``_hr.dat`` and ``_wsvec.dat``, as arrays. Orbitals count from 0 here."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gutz.arrays import Array
from gutz.errors import InputError
from gutz.inputs.text import read_text

_FORTRAN_EXPONENT = str.maketrans("dD", "ee")
# Wannier90 writes a matrix element with the format (5I5, 2F12.6).
_COLUMNS = (0, 5, 10, 15, 20, 25, 37, 49)
_GLUED_MINUS = re.compile(r"(?<=[\d.])-")
_WHOLE_NUMBER = re.compile(r"[-+]?[0-9]{1,9}")
_ALREADY_APPLIED = re.compile(r"write_ndegen_applied\s*=\s*\.?t", re.IGNORECASE)
_LONGEST_TITLE = 10

Line = tuple[int, str]


@dataclass(frozen=True)
class Elements:
    """Matrix elements <i, 0|H|j, R> in eV: `keys` has rows (R1, R2, R3, i, j)."""

    size: int
    keys: Array
    values: Array


def read_elements(path: Path) -> Elements:
    """Every element of a ``_hr.dat``, divided by the degeneracy of its R."""
    lines = _content(path, read_text(path), "_hr.dat", first_fields=1)
    size, cells = (_count(path, lines, name) for name in ("orbitals", "lattice vectors"))
    weights = _degeneracies(path, lines, cells)
    body = list(lines)
    expected = cells * size**2
    if body:
        _fields(path, body[0])
    if len(body) != expected:
        problem = "is cut short" if len(body) < expected else "is too long"
        raise InputError(
            f"{path} {problem}: {size} orbitals and {cells} lattice vectors make {expected} "
            f"matrix elements, and it has {len(body)}"
        )
    table = _table(path, body)
    indices = table[:, :5]
    whole = (indices == indices.round()) & (abs(indices) < 1e6)
    _require(path, body, np.isfinite(table), "a number is not finite")
    _require(path, body, whole, "the first five fields must be whole numbers")
    keys = indices.astype(int) - [0, 0, 0, 1, 1]
    known = (keys[:, 3:] >= 0) & (keys[:, 3:] < size)
    _require(path, body, known, f"orbitals must lie between 1 and {size}")

    _, first, cell = np.unique(keys[:, :3], axis=0, return_index=True, return_inverse=True)
    fresh = np.zeros(len(keys), bool)
    fresh[np.unique((cell * size + keys[:, 3]) * size + keys[:, 4], return_index=True)[1]] = True
    _require(path, body, fresh, "this element is listed twice")
    if len(first) != cells:
        raise InputError(f"{path} announces {cells} lattice vectors and lists {len(first)}")
    degeneracy = weights[np.argsort(np.argsort(first))][cell]
    return Elements(size, keys, (table[:, 5] + 1j * table[:, 6]) / degeneracy)


def read_shifts(path: Path) -> dict[tuple[int, ...], list[list[int]]] | None:
    """For each (R1, R2, R3, i, j) of a ``_wsvec.dat``, the vectors T to be added to R.

    None if its title says that the ``_hr.dat`` holds them already.
    """
    text = read_text(path)
    if _ALREADY_APPLIED.search(text.lstrip().partition("\n")[0]):
        return None
    lines = _content(path, text, "_wsvec.dat", first_fields=5)
    shifts = {}
    for line in lines:
        *cell, row, column = _integers(path, line, 5, "R and two orbitals")
        count = _count(path, lines, "shifts")
        vectors = [_integers(path, each, 3, "a shift") for each in itertools.islice(lines, count)]
        if len(vectors) < count:
            raise InputError(f"{path} is cut short after line {line[0]}")
        shifts[*cell, row - 1, column - 1] = vectors
    return shifts


def _content(path: Path, text: str, kind: str, first_fields: int) -> Iterator[Line]:
    """The numbered lines without comments, from the first of `first_fields` whole numbers.

    The file's first line is a title, whatever it holds.
    """
    text = text.replace("!", "#")
    numbered = enumerate((line.partition("#")[0] for line in text.split("\n")[1:]), 2)
    lines = [(number, line) for number, line in numbered if line.strip()]
    for start, (_, line) in enumerate(lines[:_LONGEST_TITLE]):
        fields = line.split()
        if len(fields) == first_fields and all(map(_WHOLE_NUMBER.fullmatch, fields)):
            return iter(lines[start:])
    raise InputError(f"{path} is not a Wannier90 {kind}" if text.strip() else f"{path} is empty")


def _problem(path: Path, line: Line, message: str) -> InputError:
    return InputError(f"{path}, line {line[0]}: {message}; found '{line[1].strip()[:80]}'")


def _require(path: Path, body: Sequence[Line], sound: Array, message: str) -> None:
    """Name the first line whose row of `sound` holds a False."""
    if not sound.all():
        raise _problem(path, body[np.argwhere(~sound)[0, 0]], message)


def _integers(path: Path, line: Line, count: int | None, meaning: str) -> list[int]:
    fields = _GLUED_MINUS.sub(" -", line[1]).split()
    if count not in (None, len(fields)) or not all(map(_WHOLE_NUMBER.fullmatch, fields)):
        raise _problem(path, line, f"expected {meaning}, so the file is damaged or of another kind")
    return [int(field) for field in fields]


def _next(path: Path, lines: Iterator[Line], meaning: str) -> Line:
    line = next(lines, None)
    if line is None:
        raise InputError(f"{path} is cut short: it ends before {meaning}")
    return line


def _count(path: Path, lines: Iterator[Line], things: str) -> int:
    meaning = f"the number of {things}"
    line = _next(path, lines, meaning)
    (count,) = _integers(path, line, 1, meaning)
    if count < 1:
        raise _problem(path, line, f"{meaning} must be positive")
    return count


def _degeneracies(path: Path, lines: Iterator[Line], cells: int) -> Array:
    meaning = f"the degeneracies of {cells} lattice vectors"
    weights: list[int] = []
    while len(weights) < cells:
        line = _next(path, lines, meaning)
        weights += _integers(path, line, None, meaning)
        if len(weights) > cells or min(weights) < 1:
            raise _problem(path, line, f"expected {meaning}, all positive")
    return np.array(weights)


def _table(path: Path, body: Sequence[Line]) -> Array:
    """(elements, 7). Only a file that NumPy cannot read is gone through line by line."""
    try:
        return np.loadtxt([line for _, line in body], ndmin=2)
    except ValueError:
        return np.array([_fields(path, line) for line in body])


def _fields(path: Path, line: Line) -> list[float]:
    """Seven numbers, set apart by blanks, by their minus signs, or only by their columns."""
    text = line[1].translate(_FORTRAN_EXPONENT).rstrip()
    readings = [_GLUED_MINUS.sub(" -", text).split()]
    if len(text) == _COLUMNS[-1]:
        readings.append([text[start:end] for start, end in itertools.pairwise(_COLUMNS)])
    for fields in readings:
        try:
            numbers = [float(field) for field in fields]
        except ValueError:
            continue
        if len(numbers) == 7:
            return numbers
    if "***" in text:
        raise _problem(path, line, "a number was too large for its field")
    raise _problem(
        path, line, "expected R, two orbitals, Re H and Im H, so the file is damaged or no _hr.dat"
    )
