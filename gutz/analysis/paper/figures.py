"""Every figure of the report, drawn from the stored runs."""

from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path

from matplotlib.figure import Figure

from gutz.analysis import plots
from gutz.analysis.paper import cases, charts
from gutz.analysis.paper.cases import PHASES
from gutz.analysis.paper.choices import computed_cases
from gutz.analysis.paper.measures import Measurements
from gutz.analysis.paper.study import Study, run_name
from gutz.results.container import atomic
from gutz.results.result import Result
from gutz.results.storage import load

_DOTS_PER_INCH = 150
_WINDOW = (-10.0, 5.0)  # eV


def draw_figures(study: Study, studies: list[Measurements], folder: Path) -> set[str]:
    """Write NAME.png for each figure whose runs have converged, and return the names.

    `studies` are the measurements of `study`, then those to compare it with.
    """
    folder.mkdir(exist_ok=True)
    drawn = set()
    with plots.style():
        for name, figure in (*_charts(studies), *_spectra(study)):
            with atomic(folder / f"{name}.png") as temporary:
                figure.savefig(temporary, format="png", dpi=_DOTS_PER_INCH)
            drawn.add(name)
    return drawn


def _charts(studies: list[Measurements]) -> Iterator[tuple[str, Figure]]:
    found = studies[0]
    yield "energy-gains", charts.energy_gains(studies)
    yield "moments", charts.moments_and_lattices(studies)
    yield "volume", charts.against_volume(found)
    if any(computed_cases(found)):
        yield "choices", charts.choices(studies)
    for case in cases.MAIN:
        curves = [found.curves.get(run_name(case.name, phase), {}) for phase in PHASES]
        if all(curve.get("volumes") for curve in curves):
            labels = [f"{case.label}, {short}" for short in ("NM", "FM")]
            yield (
                f"eos-{_file_name(case)}",
                plots.equation_of_state(curves, labels, common_zero=True),
            )


def _spectra(study: Study) -> Iterator[tuple[str, Figure]]:
    shown = (cases.series_case(U, J, 1.0) for U, J in cases.SERIES[1:])
    names = {case.label: run_name(case.name, PHASES[0]) for case in (cases.LDA, *shown)}
    if results := _results(study, names):
        yield "series", plots.bands(results, list(names), window=_WINDOW)
    for phase, other in product(PHASES, (cases.LDA, cases.GGA)):
        names = {case.label: run_name(case.name, phase) for case in (cases.GUTZWILLER, other)}
        if results := _results(study, names):
            yield f"{phase}-{other.name}", plots.bands_and_dos(results, list(names), window=_WINDOW)
    names = {phase: run_name(cases.GUTZWILLER.name, phase) for phase in PHASES}
    if results := _results(study, names):
        yield "multiplets", plots.multiplets(results, list(names))


def _results(study: Study, names: Mapping[str, str]) -> list[Result]:
    """All of the named runs, or none."""
    summaries = [summary for name in names.values() if (summary := study.summary(name))]
    return [load(summary["path"]) for summary in summaries] if len(summaries) == len(names) else []


def _file_name(case: cases.Case) -> str:
    return case.name.replace("+", "")
