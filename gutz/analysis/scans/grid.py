"""The points of a scan, and the chains along which they start one another."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product
from typing import Any

from gutz.analysis.batch.task import Task
from gutz.analysis.scans.values import MOST_POINTS
from gutz.errors import InputError
from gutz.inputs.reader import InputLike, read_input


@dataclass(frozen=True)
class Point:
    """The scanned keys' values, and the run that they give."""

    values: dict[str, Any]
    task: Task


def as_text(value: Any) -> str:
    """A value as it would be typed, and the same for 1 and 1.0."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


def make_grid(
    source: InputLike, axes: Mapping[str, Sequence[Any]], overrides: Mapping[str, Any]
) -> list[Point]:
    """Every combination, with the last key changing fastest. Each input is checked here."""
    if (size := math.prod(map(len, axes.values()))) > MOST_POINTS:
        raise InputError(f"the scan has {size} points; the limit is {MOST_POINTS}")
    points: dict[str, Point] = {}
    for combination in product(*axes.values()):
        values = dict(zip(axes, combination, strict=True))
        name = ", ".join(f"{key}={as_text(value)}" for key, value in values.items())
        fixed = {key: value for key, value in overrides.items() if key not in values}
        try:
            task = Task(name, read_input(source, fixed | values))
        except InputError as error:
            raise InputError(f"at {name}: {error}") from None
        if (written := task.settings.model_dump_json()) in points:
            raise InputError(f"two points have the same input: {points[written].task.name}; {name}")
        points[written] = Point(values, task)
    return list(points.values())


def chained(points: Sequence[Point], row: int, workers: int) -> list[Task]:
    """Each point starts from the one before it in its row of `row` points.

    Where there are fewer rows than workers, each row is cut into as many chains as fill them.
    """
    pieces = min(row, math.ceil(workers / (len(points) // row)))
    heads = {index * row // pieces for index in range(pieces)}
    tasks = [points[0].task]
    for index, (previous, point) in enumerate(pairwise(points), 1):
        after = None if index % row in heads else previous.task.name
        tasks.append(replace(point.task, after=after))
    return tasks
