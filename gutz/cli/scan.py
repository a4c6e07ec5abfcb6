"""``gutz scan``."""

from pathlib import Path
from typing import Annotated

import typer
from rich import box
from rich.table import Column, Table

from gutz.analysis.batch.task import raise_for_failures
from gutz.analysis.batch.workers import open_workers
from gutz.analysis.scans.grid import as_text, make_grid
from gutz.analysis.scans.scan import Destination, run_scan
from gutz.analysis.scans.table import Scan
from gutz.analysis.scans.values import parse_axes
from gutz.cli import batch, options


def scan(
    input_file: options.InputFile,
    keys: Annotated[
        list[str],
        typer.Argument(
            metavar="KEY=VALUES...",
            help="Such as shell.J=0.6,0.9 or shell.U=0:5:0.5 (first:last:step).",
        ),
    ],
    as_json: options.AsJson = False,
    out: Annotated[Path | None, typer.Option(help="The folder. By default INPUT.scan.")] = None,
    assignments: options.Assignments = None,
    cold: Annotated[bool, typer.Option("--cold", help="Start no point from another.")] = False,
    workers: batch.WorkerCount = None,
    scheduler: batch.Scheduler = None,
    overwrite: batch.Overwrite = False,
) -> None:
    """Solve an input for every combination of values. Run it again to resume or to add values."""
    axes = parse_axes(keys)
    points = make_grid(input_file, axes, options.overrides(assignments))
    destination = Destination(out, input_file.with_suffix(".scan"), overwrite)
    row = 1 if cold else len([*axes.values()][-1])
    with open_workers(workers, scheduler) as pool, batch.progress_bar(len(points)) as finished:
        found = run_scan(points, destination, pool, finished, row)
    if as_json:
        options.print_json(found.to_dict())
    else:
        print_points(found)
        print(f"Saved in {batch.shown(found.folder)}: scan.csv, scan.json")
    batch.print_warnings(found.warnings)
    raise_for_failures(found.outcomes)


def print_points(found: Scan) -> None:
    """One row for each point."""
    titles = (*found.points[0].values, "free energy (eV)", "m (μB)", "min Z")
    columns = (Column(title, justify="right", overflow="fold") for title in titles)
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False)
    for point, outcome in found.rows:
        cells: list[str] = [outcome.status]
        if outcome.converged and (run := outcome.summary):
            weights = [z for shell in run["shells"] for spin in shell["Z"] for z in spin]
            smallest = f"{min(weights):z.4f}" if weights else "-"
            cells = [f"{run['energy']['free']:z.6f}", f"{run['magnetization']:z.4f}", smallest]
        table.add_row(*map(as_text, point.values.values()), *cells)
    options.output_console().print(table)
