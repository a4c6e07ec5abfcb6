"""The whole study in its folder: the runs, ``paper.json``, the figures and the report."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from gutz.analysis.batch.files import claimed, write_document, write_text
from gutz.analysis.batch.runner import Runner
from gutz.analysis.batch.task import Outcome, raise_for_failures
from gutz.analysis.batch.workers import Workers
from gutz.analysis.paper import cases
from gutz.analysis.paper.figures import draw_figures
from gutz.analysis.paper.inputs import Setup, check_pseudopotential
from gutz.analysis.paper.measures import Measurements, measure_study
from gutz.analysis.paper.report import compose_report
from gutz.analysis.paper.study import Study
from gutz.errors import InputError

_MOST_COMPARED = 3


def prepare(setup: Setup, pseudopotentials: Mapping[str, Path], overwrite: bool) -> None:
    """Check the request, and write SIESTA's inputs. Nothing is written if a check fails."""
    if setup.engine != "siesta" and (pseudopotentials or setup.command):
        raise InputError("pseudopotentials and a command belong to --engine siesta")
    if "LDA" not in pseudopotentials and not setup.includes(cases.LDA):
        raise InputError(
            "SIESTA needs a pseudopotential of Fe: give --lda-pseudo, and --pbe-pseudo"
        )
    for xc, path in pseudopotentials.items():
        check_pseudopotential(path, xc)
    if not overwrite:
        _check_same_study(setup, pseudopotentials)
    if pseudopotentials:
        with claimed(setup.folder):
            setup.install(pseudopotentials)


def _check_same_study(setup: Setup, pseudopotentials: Mapping[str, Path]) -> None:
    folder, advice = setup.folder, "give another --out, or --overwrite"
    if (folder / "paper.json").exists():
        earlier = Measurements.read(folder)
        if (earlier.engine, earlier.quick) != (setup.engine, setup.quick):
            raise InputError(f"{folder} holds another study ({earlier.label}): {advice}")
        if setup.replaces(pseudopotentials):
            raise InputError(f"{folder} holds a study with other pseudopotentials: {advice}")
    elif (folder / "report.md").exists():
        raise InputError(f"{folder} holds a report.md of another origin: {advice}")


def read_others(folders: Sequence[Path]) -> list[Measurements]:
    """The studies to compare with."""
    if len(folders) > _MOST_COMPARED:
        raise InputError(f"at most {_MOST_COMPARED} studies can be compared with this one")
    return list(map(Measurements.read, folders))


def run_study(
    setup: Setup, workers: Workers | None, finished: Callable[[str, Outcome], None]
) -> Study:
    """Make the runs that are not stored; without `workers`, only collect those that are."""
    runner = Runner(setup.folder / "runs", workers, finished)
    study = Study(setup, runner.outcomes)
    with claimed(setup.folder):
        for stage in study.stages():
            runner.run(stage)
            if not any(outcome.converged for outcome in runner.outcomes.values()):
                raise_for_failures(runner.outcomes)
                raise InputError(f"{setup.folder} holds no runs of this study")
    return study


def write_report(study: Study, others: Sequence[Measurements]) -> Measurements:
    """Write everything that follows from the runs."""
    folder, found = study.setup.folder, measure_study(study)
    with claimed(folder):
        write_document(folder / "paper.json", found.to_dict())
        figures = draw_figures(study, [found, *others], folder / "figures")
        write_text(folder / "report.md", compose_report(study.setup, [found, *others], figures))
    return found
