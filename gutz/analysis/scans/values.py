"""The values of a scanned key, from the command line's text."""

import re
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from typing import Any

from gutz.errors import InputError
from gutz.inputs.reader import parse_assignment
from gutz.inputs.table import fold

MOST_POINTS = 10_000


def parse_axes(texts: Sequence[str]) -> dict[str, list[Any]]:
    """The values of each ``key=values``."""
    axes: dict[str, list[Any]] = {}
    for text in texts:
        key, _, values = (part.strip() for part in text.partition("="))
        if not key or not values:
            raise InputError(f"'{text}' is not of the form key=1,2,3 or key=first:last:step")
        if fold(key) in map(fold, axes):
            raise InputError(f"{key} is scanned twice")
        axes[key] = parse_values(values)
    return axes


def parse_values(text: str) -> list[Any]:
    """TOML values, bare words and ranges ``first:last:step``, between commas.

    The whole may stand in brackets, like a TOML array.
    """
    items = _split(text)
    if len(items) == 1 and items[0].startswith("[") and items[0].endswith("]"):
        items = _split(items[0][1:-1])
    values: list[Any] = []
    for item in items:
        if not item:
            raise InputError(f"'{text}' has an empty value")
        is_range = ":" in item and re.match(r"[-+.\d:]", item)
        values += _range(item) if is_range else [parse_assignment(f"value={item}")[1]]
    return values


def _split(text: str) -> list[str]:
    """At the commas outside brackets and quotes."""
    items, depth = [""], 0
    for token in re.findall(r""""[^"]*"|'[^']*'|.""", text, re.DOTALL):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth == 0:
            items.append("")
        else:
            items[-1] += token
    if depth:
        raise InputError(f"the brackets in '{text}' do not match")
    return [item.strip() for item in items]


def _range(text: str) -> list[Any]:
    """In decimal arithmetic, so that 0:0.3:0.1 ends at 0.3. Whole numbers stay whole."""
    try:
        first, last, step = numbers = [Decimal(part) for part in text.split(":")]
    except (InvalidOperation, ValueError):
        raise InputError(f"'{text}' is not a range first:last:step") from None
    if not all(number.is_finite() for number in numbers) or not step:
        raise InputError(f"the range '{text}' needs finite numbers and a step that is not zero")
    step = abs(step) if last >= first else -abs(step)
    if (steps := (last - first) / step) >= MOST_POINTS:
        raise InputError(f"the range '{text}' has more than {MOST_POINTS} values")
    if 0 < steps < 1:
        raise InputError(f"the step of '{text}' is longer than the range: give first:last:step")
    kind = int if re.fullmatch(r"[-+\d\s:]+", text) else float
    return [kind(first + index * step) for index in range(int(steps) + 1)]
