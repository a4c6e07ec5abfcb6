"""The options and the progress bar of the commands that make many runs."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from rich import progress

from gutz.analysis.batch.task import Outcome
from gutz.cli.options import progress_console

WorkerCount = Annotated[
    int | None, typer.Option("--workers", help="Runs at a time. By default one for each core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the workers of a Dask scheduler.")
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace the tables of another study in the folder.")
]


@contextmanager
def progress_bar(total: int) -> Iterator[Callable[[str, Outcome], None]]:
    """Yields the callback for a finished run. A terminal gets a bar, and a log one line a run."""
    console = progress_console()
    columns = (progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn())
    with progress.Progress(*columns, console=console, disable=not console.is_terminal) as bar:
        task = bar.add_task("", total=total)

        def finished(name: str, outcome: Outcome) -> None:
            bar.advance(task)
            if outcome.exit_status or not console.is_terminal:
                line = f"[{bar.tasks[0].completed:g}/{total}] {name}: {_verdict(outcome)}"
                console.print(line, style="red" if outcome.exit_status else None, soft_wrap=True)

        yield finished


def _verdict(outcome: Outcome) -> str:
    if outcome.reused:
        return "stored"
    if outcome.converged and outcome.summary:
        return f"converged in {outcome.summary['timings']['total']:.1f} s"
    return outcome.error.splitlines()[0] if outcome.error else outcome.status


def print_warnings(warnings: Iterable[str]) -> None:
    """On stderr."""
    for warning in warnings:
        progress_console().print(f"Warning: {warning}", style="yellow", soft_wrap=True)


def shown(path: Path) -> Path:
    """From the working directory, if it lies within."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
