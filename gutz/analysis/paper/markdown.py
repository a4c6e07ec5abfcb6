"""Numbers, tables and figures as Markdown."""

import math
from collections.abc import Iterable, Sequence

MISSING = "–"


def number(value: float, digits: int, signed: bool = False) -> str:
    """With a true minus sign; a dash for NaN."""
    if math.isnan(value):
        return MISSING
    return f"{value:{'+' * signed}z.{digits}f}".replace("-", "−")


def numbers(values: Iterable[float], digits: int) -> str:
    """Between commas; one dash if none is known."""
    texts = [number(value, digits) for value in values]
    return MISSING if set(texts) == {MISSING} else ", ".join(texts)


def beside(value: float, printed: float, digits: int, signed: bool = False) -> str:
    """A measured value with the paper's in brackets, if it has one."""
    text = number(value, digits, signed)
    return text if math.isnan(printed) else f"{text} ({number(printed, digits, signed)})"


def table(titles: Sequence[str], rows: Iterable[Sequence[str]], words: int = 1) -> str:
    """The first `words` columns are aligned left, and the others right."""
    rule = ["---" if index < words else "--:" for index in range(len(titles))]
    return "\n".join(f"| {' | '.join(row)} |" for row in (titles, rule, *rows))


def listed(words: Sequence[str]) -> str:
    """Between semicolons, since the names of the cases hold commas."""
    return "; ".join(words) or "none"
