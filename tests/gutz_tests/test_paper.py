"""``gutz paper``: the printed values, the plan, the findings, and the study itself."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from ase.build import bulk

import gutz
from gutz.analysis.batch.task import Outcome
from gutz.analysis.paper import cases, choices, outlooks, run
from gutz.analysis.paper.cases import PHASES
from gutz.analysis.paper.claims import CLAIMS
from gutz.analysis.paper.inputs import Setup
from gutz.analysis.paper.measures import Measurements, Measures
from gutz.analysis.paper.printed import PRINTED
from gutz.analysis.paper.report import compose_report
from gutz.analysis.paper.study import Study, run_name
from gutz.analysis.plots.energy_curves import checked_curve

from ..siesta_io_tests.support import needs_siesta
from .test_eos import needs_gpaw, summary
from .test_scan import command

FERROMAGNETIC = PHASES[1]


@pytest.fixture(autouse=True)
def _in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, first_line in (("lda", "Fe ca nrl"), ("pbe", "Fe pb rel"), ("oxygen", "O ca nrl")):
        Path(f"{name}.psf").write_text(first_line)


def invented(rows):
    """A study from (δE_kin, m) of each case at 2.87 Å."""
    runs = {}
    for case, (kinetic, moment) in rows.items():
        runs[run_name(case, PHASES[0], 2.87)] = Measures(2.87, 0.0, 0.0, 0.0)
        runs[run_name(case, PHASES[1], 2.87)] = Measures(2.87, moment, -0.3, kinetic)
    return Measurements("gpaw", runs)


@pytest.mark.parametrize(
    ("case", "differences"),
    [
        ("gga", (-0.61, 4.79, -3.992, -1.412)),
        ("lda", (-0.37, 0.692, -0.698, -0.365)),
        ("lda+g", (-0.27, -2.92, 3.083, -0.44)),
    ],
)
def test_the_printed_energies_add_up_and_give_the_printed_differences(case, differences):
    names = ("total", "kinetic", "atomic_electrostatic", "xc")
    assert [PRINTED.difference(case, n) for n in names] == pytest.approx(differences, abs=0.0051)
    for row in (PRINTED.at(case, phase) for phase in PHASES):
        assert row.kinetic + row.atomic_electrostatic + row.xc == pytest.approx(
            row.total, abs=0.005
        )


def test_the_papers_tables_bear_out_its_claims_and_changed_numbers_do_not():
    verdicts = [claim.verdict(PRINTED) for claim in CLAIMS]
    assert sum(verdict.endswith("holds") for verdict in verdicts) == 10
    assert not any("fails" in verdict for verdict in verdicts)
    name = run_name("lda+g", FERROMAGNETIC)
    changed = replace(PRINTED.runs[name], kinetic=778.0, magnetization=2.2)
    other = replace(PRINTED, runs=PRINTED.runs | {name: changed})
    assert [claim.statement for claim in CLAIMS if "fails" in claim.verdict(other)] == [
        "In LDA+G, it gains kinetic energy",
        "LDA+G has a larger moment than GGA",
    ]


def test_findings_follow_the_numbers():
    rows = {"lda": (1, 2.0), "lda+g": (-1, 2.1), "slater": (0.5, 2.41), "lda+u": (3, 2.8)}
    found = invented(rows | {"lda-dzp": (-2, 2.0), "dzp": (-3, 2.2)})
    verdicts = [line.split(": ")[1] for line in choices.sign_findings(found).splitlines()]
    assert [verdict.split(" at ")[0] for verdict in verdicts] == [
        "changes sign",
        "stays positive",
        "is negative already in LDA",
        "stays positive",
    ]
    gutzwiller, mean_field = choices.moment_finding(found).splitlines()
    assert gutzwiller.endswith("Slater, U = 5, J = 0.8, at 2.87 Å (2.41).")
    assert mean_field.endswith("none.")


@pytest.mark.parametrize("spin", [1.77, 1.9, 2.3])
def test_a_small_local_moment_is_not_called_preformed(spin):
    name = run_name("lda+g", PHASES[0])
    other = replace(PRINTED, runs=PRINTED.runs | {name: replace(PRINTED.runs[name], S=spin / 2)})
    failing = [claim.statement for claim in CLAIMS if "fails" in claim.verdict(other)]
    assert failing == ["Local moments exist before they order"]


def test_the_outlooks_follow_the_numbers():
    rows = {"dzp": (0.3, 2.1), "both-zetas": (0.1, 2.1), "both-lowdin": (-0.2, 2.1)}
    *_, first, second = outlooks.radial_findings(invented(rows)).splitlines()
    assert "does not restore the sign at equal volume (+0.30 → +0.10)" in first
    assert "restores the negative sign at equal volume (+0.30 → −0.20)" in second
    runs = {
        run_name("lda+g", PHASES[0], 2.87): Measures(free=0.0, kinetic=0.0),
        run_name("lda+g", PHASES[1], 2.87): Measures(magnetization=2.1, free=-0.4, kinetic=1.0),
        run_name("fixed-moment", PHASES[1], 2.87): Measures(free=-0.3, kinetic=2.0, field=0.5),
    }
    assert "+100.0 meV, 25% of the 400 meV" in outlooks.moment_cost(Measurements("gpaw", runs))


def test_a_report_without_results_claims_nothing_and_lists_what_is_missing(tmp_path):
    empty = Measurements("siesta", {}, missing={"lda nonmagnetic 2.87": "it broke"})
    text = compose_report(Setup("siesta", False, tmp_path), [empty], set())
    assert "- lda nonmagnetic 2.87: it broke" in text
    assert "no PBE pseudopotential" in text
    assert not re.search(r"holds|fails|\bnan\b|\$|\.png", text)


def test_format_version_1_still_opens_whole():
    path = Path(__file__).parents[1] / "data" / "formats" / "paper-1.json"
    stored, found = json.loads(path.read_text()), Measurements.read(path)
    assert json.loads(json.dumps(found.to_dict())) == stored
    for curve in stored["curves"].values():
        assert checked_curve(curve, "eos.json").bulk_modulus == curve["bulk_modulus"]


def test_measurements_survive_their_file():
    found = invented({"lda": (1.5, 2.0)})
    Path("paper.json").write_text(json.dumps(found.to_dict(), allow_nan=False))
    assert Measurements.read(Path()).to_dict() == found.to_dict()
    Path("paper.json").write_text(json.dumps(found.to_dict() | {"format_version": 2}))
    with pytest.raises(gutz.InputError, match="upgrade"):
        Measurements.read(Path())


@pytest.mark.parametrize(("engine", "quick"), [("gpaw", False), ("gpaw", True), ("siesta", False)])
def test_the_plan_runs_each_input_once_and_returns_to_each_minimum(engine, quick, tmp_path):
    setup, outcomes, inputs = Setup(engine, quick, tmp_path), {}, {}
    setup.install({"LDA": Path("lda.psf"), "PBE": Path("pbe.psf")})
    study = Study(setup, outcomes)
    for stage in study.stages():
        for task in stage:
            assert task.after is None or task.after in outcomes
            scale = getattr(task.settings, engine).scale
            minimum = 0.98 if task.settings.solver.spin == "collinear" else 0.96
            outcomes[task.name] = Outcome("converged", summary(bulk("Fe", a=2.87), scale, minimum))
            inputs[task.fingerprint] = task
            if task.name.endswith("relaxed"):
                assert scale == pytest.approx(minimum, abs=1e-4)
    assert len(inputs) == len(outcomes) == study.size


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--engine siesta", "--lda-pseudo"),
        ("--engine siesta --lda-pseudo absent.psf", "cannot read"),
        ("--engine siesta --lda-pseudo pbe.psf", "made for PBE"),
        ("--engine siesta --lda-pseudo oxygen.psf", "not a pseudopotential of Fe"),
        ("--engine siesta --lda-pseudo lda.txt", "ends in"),
        ("--lda-pseudo lda.psf", "--engine siesta"),
        ("--compare absent", "absent"),
        ("--report-only", "no runs"),
    ],
)
def test_bad_requests_are_refused(arguments, cause):
    with pytest.raises(gutz.InputError, match=cause):
        command("paper", *arguments.split())
    assert not list(Path().rglob("report.md"))


def test_a_missing_engine_ends_the_study_without_a_report():
    with pytest.raises(gutz.EngineError, match="absent"):
        command("paper", "--engine", "siesta", "--lda-pseudo", "lda.psf", "--command", "./absent")
    assert not Path("paper-siesta/report.md").exists()


def test_another_study_is_not_overwritten_unasked(tmp_path):
    setup = Setup("siesta", False, tmp_path / "study")
    run.prepare(setup, {"LDA": Path("lda.psf")}, overwrite=False)
    Path("study/paper.json").write_text(json.dumps(Measurements("siesta", {}).to_dict()))
    with pytest.raises(gutz.InputError, match="another study"):
        command("paper", "--out", "study")
    Path("lda.psf").write_text("Fe ca rel")
    with pytest.raises(gutz.InputError, match="other pseudopotentials"):
        run.prepare(setup, {"LDA": Path("lda.psf")}, overwrite=False)
    assert Path("study/inputs/lda/Fe.psf").read_text() == "Fe ca nrl"


def check_report(folder, figures):
    text = Path(folder, "report.md").read_text(encoding="utf-8")
    linked = set(re.findall(r"\]\((figures/.*?)\)", text))
    assert len(linked) == figures
    assert all(Path(folder, name).read_bytes().startswith(b"\x89PNG") for name in linked)
    return text


@needs_gpaw
@pytest.mark.slow
def test_a_study_of_lda_alone_reports_its_own_runs_and_is_not_run_twice(monkeypatch):
    monkeypatch.setattr(Setup, "kmesh", 6)
    monkeypatch.setattr(Setup, "includes", lambda _, case: case is cases.LDA)
    monkeypatch.setattr(cases, "STRENGTHS", ())
    monkeypatch.setattr("gutz.analysis.paper.report._series_finding", lambda _: "")
    command("paper", "--out", "study")
    text, found = check_report("study", 5), Measurements.read(Path("study"))
    measured = found.at("lda", FERROMAGNETIC)
    structure = {"element": "Fe", "lattice": "bcc", "a": measured.lattice_constant}
    direct = gutz.run({"gpaw": {"structure": structure}, "solver": {"kmesh": 6, "smearing": 0.05}})
    assert measured.total == pytest.approx(direct.energy.total, abs=2e-3)
    assert measured.magnetization == pytest.approx(direct.magnetization, abs=2e-3)
    assert f"{measured.lattice_constant:.3f} (2.83) | {measured.magnetization:.2f} (2.07)" in text
    assert measured.moment == pytest.approx(np.dot(measured.n0, (2, 3, -2, -3)))

    monkeypatch.setattr("gutz.analysis.batch.task.run", None)
    next(Path("study/runs").glob("lda_nonmagnetic_relaxed-*/result.h5")).unlink()
    with pytest.raises(gutz.NotConvergedError, match="lacks 1 run"):
        command("paper", "--out", "study", "--report-only", "--compare", "study")
    assert "lda nonmagnetic relaxed: it has not run yet" in check_report("study", 5)


@pytest.mark.slow
@needs_gpaw
def test_the_quick_study_is_complete_and_finds_the_changed_sign():
    command("paper", "--quick")
    assert "Missing" not in check_report("paper-gpaw-quick", 13)
    found = Measurements.read(Path("paper-gpaw-quick"))
    assert found.difference("lda+g", "kinetic") < 0 < found.difference("lda", "kinetic")
    assert found.at("lda", FERROMAGNETIC).lattice_constant == pytest.approx(2.786, abs=0.01)


@pytest.mark.slow
@needs_siesta
def test_equilibria_on_siesta_agree_with_an_independent_implementation(external, monkeypatch):
    monkeypatch.setattr(cases, "VARIANTS", ())
    monkeypatch.setattr(cases, "STRENGTHS", ())
    monkeypatch.setattr(run, "compose_report", lambda *_: "")
    command("paper", "--engine", "siesta", "--lda-pseudo", external("pseudo/Fe.lda.psf"))
    found = Measurements.read(Path("paper-siesta"))
    # Both lattice constants, m, δF and δE_kin, from fits of F that are good to about 0.005 Å.
    independent = {
        "lda": (2.752, 2.799, 2.00, -0.24, 1.1),
        "lda+g": (2.811, 2.849, 2.12, -0.38, -1.1),
    }
    for case, (*constants, moment, free, kinetic) in independent.items():
        runs = [found.at(case, phase) for phase in PHASES]
        assert [entry.lattice_constant for entry in runs] == pytest.approx(constants, abs=0.01)
        assert runs[1].magnetization == pytest.approx(moment, abs=0.03)
        minima = [found.curves[run_name(case, phase)]["energy"] for phase in PHASES]
        assert minima[1] - minima[0] == pytest.approx(free, abs=0.01)
        assert found.difference(case, "kinetic") == pytest.approx(kinetic, abs=0.3)
