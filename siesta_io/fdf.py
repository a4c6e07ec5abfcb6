"""An fdf input as one flat table: includes resolved, labels folded, the first of a label kept."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from siesta_io.errors import FdfError
from siesta_io.fdf_lines import Line, parse_line, read_lines

Scalar = bool | int | float | str
FdfValue = Scalar | Sequence[Scalar | Sequence[Scalar]]

_TRUE = ("t", "true", ".true.", "y", "yes")
_FALSE = ("f", "false", ".false.", "n", "no")

# SIESTA reads the labels on the right in preference to the one on the left, so setting that one
# has to remove them.
_OUTRANKED_BY = {
    "spinpolarized": ("spin",),
    "fixspin": ("spinfix",),
    "mdnumcgsteps": ("mdsteps",),
    "usestructfile": ("mdusestructfile",),
    "kgridcutoff": ("kgridmonkhorstpack",),
    "meshcutoff": ("meshsizes",),
    "paobasissize": ("paobasissizes", "paobasis"),
    "paobasissizes": ("paobasis",),
    "latticevectors": ("latticeparameters",),
    "latticeparameters": ("latticevectors",),
    "xcfunctional": ("xcmix", "xchybrid", "xccocktail"),
}


def fold(label: str) -> str:
    """A label as SIESTA compares it: without letter case and without ``.``, ``-`` and ``_``."""
    return re.sub(r"[._-]", "", label).lower()


def to_number(token: str, where: str) -> float:
    """A Fortran number, whose exponent may be written with d."""
    if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d{1,2})?", token):
        raise FdfError(f"{where}: '{token}' is not a number")
    return float(token.lower().replace("d", "e"))


@dataclass(frozen=True)
class Entry:
    """A label with its value, or with the `body` of its block."""

    label: str
    line: Line
    body: tuple[Line, ...] | None = None

    def __str__(self) -> str:
        if self.body is None:
            return self.line.text
        rows = (f"  {row.text}" for row in self.body)
        return "\n".join([f"%block {self.label}", *rows, f"%endblock {self.label}"])


class Fdf:
    """An fdf input, which is never changed in place. ``str(fdf)`` is a file with no includes.

    Labels are looked up in any letter case and with any of ``.``, ``-`` and ``_``.
    """

    def __init__(self, path: Path, entries: Iterable[Entry]) -> None:
        self.path = path
        self._entries: dict[str, Entry] = {}
        for entry in entries:
            self._entries.setdefault(fold(entry.label), entry)

    def __contains__(self, label: str) -> bool:
        return fold(label) in self._entries

    def __iter__(self) -> Iterator[str]:
        return (entry.label for entry in self._entries.values())

    def __str__(self) -> str:
        return "".join(f"{entry}\n" for entry in self._entries.values())

    def where(self, label: str) -> str:
        """The file and line that set a label."""
        return self._entries[fold(label)].line.where if label in self else str(self.path)

    def words(self, label: str) -> tuple[str, ...]:
        """The tokens after a label; none if it is absent or a block."""
        entry = self._entries.get(fold(label))
        return entry.line.tokens[1:] if entry and entry.body is None else ()

    def block(self, label: str) -> list[tuple[str, ...]]:
        """The tokens of each line of a block; none if it is absent."""
        entry = self._entries.get(fold(label))
        return [row.tokens for row in entry.body or ()] if entry else []

    def word(self, label: str, default: str) -> str:
        """The first token after a label."""
        return next(iter(self.words(label)), default)

    def number(self, label: str, default: float) -> float:
        """The number after a label, without its unit."""
        return to_number(self.word(label, ""), self.where(label)) if label in self else default

    def flag(self, label: str, default: bool = False) -> bool:
        """A logical value. A label by itself is true."""
        if label not in self:
            return default
        word = self.word(label, "true")
        if word.lower() not in _TRUE + _FALSE:
            raise FdfError(f"{self.where(label)}: {label} must be true or false, not '{word}'")
        return word.lower() in _TRUE

    def quantity(self, label: str, units: Mapping[str, float], default: float) -> float:
        """A number times the value of its unit, which is one of `units` in any letter case."""
        if label not in self:
            return default
        factors = {name.lower(): factor for name, factor in units.items()}
        unit = "".join(self.words(label)[1:2]).lower()
        if unit not in factors:
            raise FdfError(
                f"{self.where(label)}: {label} needs a number and a unit ({', '.join(units)}), "
                f"not '{self._entries[fold(label)].line.text}'"
            )
        return self.number(label, default) * factors[unit]

    def without(self, unwanted: Callable[[str], object]) -> "Fdf":
        """A copy without the entries for whose folded label `unwanted` is true."""
        return Fdf(self.path, (each for key, each in self._entries.items() if not unwanted(key)))

    def updated(self, values: Mapping[str, FdfValue]) -> "Fdf":
        """A copy in which `values` win, also over other labels for the same setting.

        A list of numbers becomes an fdf list. A list of lines or of rows, or a text of several
        lines, becomes a block. An empty list removes the label.
        """
        removed = {key for label in values for key in _OUTRANKED_BY.get(fold(label), ())}
        removed.update(map(fold, values))
        new = [_to_entry(label, value) for label, value in values.items() if value not in ([], ())]
        return Fdf(self.path, [*new, *self.without(removed.__contains__)._entries.values()])


def _to_text(value: FdfValue) -> str:
    if isinstance(value, bool):
        return "T" if value else "F"
    return str(value) if isinstance(value, Scalar) else " ".join(map(_to_text, value))


def _to_entry(label: str, value: FdfValue) -> Entry:
    where = f"the override {label}"
    if not re.fullmatch(r"[A-Za-z][\w.-]*", label, re.ASCII):
        raise FdfError(f"'{label}' cannot be an fdf label")
    if isinstance(value, str) and "\n" in value:
        value = value.splitlines()
    if isinstance(value, Scalar):
        return Entry(label, parse_line(f"{label} {_to_text(value)}", where))
    if all(isinstance(item, int | float) for item in value):
        return Entry(label, parse_line(f"{label} [{_to_text(value)}]", where))
    rows = (parse_line(_to_text(row), where) for row in value)
    return Entry(label, parse_line(label, where), tuple(row for row in rows if row.tokens))


def read_fdf(path: str | PathLike[str]) -> Fdf:
    """Read an fdf file with all that ``%include`` and ``<`` bring in.

    Raises
    ------
    FdfError
        With the file and line, if the syntax is wrong or a file cannot be read.
    """
    path = Path(path).absolute()
    return Fdf(path, _entries(_expand((path,)), (path,)))


def _follow(line: Line, name: Sequence[str], chain: tuple[Path, ...]) -> tuple[Path, ...]:
    """The chain of open files, with the one that a line names. SIESTA looks beside the first."""
    if not name:
        raise FdfError(f"{line.where}: a file name is missing")
    candidates = [file.parent / name[0] for file in (chain[0], chain[-1])]
    found = next((file for file in candidates if file.is_file()), None)
    if found is None:
        raise FdfError(f"{line.where}: the file {candidates[0]} does not exist")
    if any(found.samefile(file) for file in chain):
        raise FdfError(f"{line.where}: {found.name} includes itself")
    return (*chain, found)


def _expand(chain: tuple[Path, ...]) -> Iterator[Line]:
    for line in read_lines(chain[-1]):
        if line.tokens[0].lower() == "%include":
            yield from _expand(_follow(line, line.tokens[1:], chain))
        else:
            yield line


def _entries(lines: Iterator[Line], chain: tuple[Path, ...]) -> Iterator[Entry]:
    for line in lines:
        first = line.tokens[0].lower()
        if first == "%endblock":
            raise FdfError(f"{line.where}: %endblock has no %block before it")
        if first == "%block":
            yield _block(line, lines, chain)
        elif "<" in line.tokens[1:]:
            split = line.tokens.index("<")
            source = _follow(line, line.tokens[split + 1 :], chain)
            found = Fdf(source[-1], _entries(_expand(source), source))
            for label in line.tokens[:split]:
                if label not in found:
                    raise FdfError(f"{line.where}: {source[-1].name} does not set {label}")
                yield found._entries[fold(label)]
        else:
            yield Entry(line.tokens[0], line if fold(first) == "systemname" else _plain(line))


def _block(head: Line, lines: Iterator[Line], chain: tuple[Path, ...]) -> Entry:
    if len(head.tokens) < 2:
        raise FdfError(f"{head.where}: %block has no label")
    label = head.tokens[1]
    if head.tokens[2:3] == ("<",):
        return Entry(
            label, head, tuple(map(_plain, _expand(_follow(head, head.tokens[3:], chain))))
        )
    body: list[Line] = []
    for line in lines:
        if line.tokens[0].lower() == "%endblock":
            return Entry(label, head, tuple(body))
        if line.tokens[0].lower() == "%block":
            break
        body.append(_plain(line))
    raise FdfError(f"{head.where}: %block {label} has no %endblock")


def _plain(line: Line) -> Line:
    """Refuse typographic signs in numbers, which SIESTA would skip without a word."""
    if sign := re.search(r"[\u2010-\u2015\u2212\uff0d](?=[\d.])|[\uff10-\uff19]", line.text):
        raise FdfError(f"{line.where}: SIESTA cannot read '{sign[0]}'; use plain ASCII")
    return line
