"""The options and consoles that several commands share."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console

from gutz.inputs.reader import parse_assignment

InputFile = Annotated[Path, typer.Argument(metavar="INPUT.toml", help="The input file.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object on stdout.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, such as solver.smearing=0.02."),
]


def overrides(assignments: list[str] | None) -> dict[str, Any]:
    """The values of ``--set``."""
    return dict(parse_assignment(text) for text in assignments or ())


def output_console() -> Console:
    """For results, on stdout."""
    return Console(markup=False, highlight=False)


def progress_console() -> Console:
    """For progress and errors, on stderr."""
    return Console(stderr=True, markup=False, highlight=False)


def print_json(value: Any) -> None:
    """One JSON object on stdout."""
    print(json.dumps(value, indent=1))
