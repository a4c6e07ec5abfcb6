"""``gutz scan`` in one process: its values, tables, warm starts and folders."""

import csv
import json
import math
import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gutz
from gutz.analysis.batch import task
from gutz.analysis.batch.files import claimed
from gutz.analysis.scans.grid import chained, make_grid
from gutz.analysis.scans.values import parse_axes, parse_values
from gutz.cli.app import app

from .crystals import DATA

BETHE = """
[model]
lattice = "bethe"
electrons = 1
[[shell]]
U = 1.0
[solver]
smearing = 0.001
"""


def brinkman_rice(U, half_bandwidth=1.0):
    return max(0, 1 - (U * 3 * math.pi / (32 * half_bandwidth)) ** 2)


def read_rows(folder):
    with Path(folder, "scan.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def read_points(folder):
    return json.loads(Path(folder, "scan.json").read_text())["points"]


def weights(folder):
    return [point["result"]["shells"][0]["Z"][0][0] for point in read_points(folder)]


def command(*arguments):
    """In this process, with one worker; the error that would end the command is raised."""
    app([*map(str, arguments), "--workers", "1"], standalone_mode=False)


def scan(*arguments):
    command("scan", "bethe.toml", *arguments)


@pytest.fixture(autouse=True)
def _in_folder(tmp_path, monkeypatch):
    (tmp_path / "bethe.toml").write_text(BETHE)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def runs(monkeypatch):
    """U of each run that is made, and U of the result that it starts from."""
    made = []

    def spy(settings, out, start):
        made.append((settings.shell[0].U, start and start.input["shell"][0]["U"]))
        return gutz.run(settings, out=out, start=start)

    monkeypatch.setattr(task, "run", spy)
    return made


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0:0.3:0.1", [0.0, 0.1, 0.2, 0.3]),
        ("8:16:4", [8, 12, 16]),
        ("3:1:1", [3, 2, 1]),
        ("0:1:0.4, 5", [0.0, 0.4, 0.8, 5]),
        ("fll, amf,1.5", ["fll", "amf", 1.5]),
        ("[1, 2.5]", [1, 2.5]),
        ("[4,4,4],[6,6,6]", [[4, 4, 4], [6, 6, 6]]),
        ("[[4,4,4]]", [[4, 4, 4]]),
        ('"a,b",true', ["a,b", True]),
    ],
)
def test_values(text, values):
    assert repr(parse_values(text)) == repr(values)


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["shell.U"], "not of the form"),
        (["shell.U=0:5"], "first:last:step"),
        (["shell.U=0:5:11"], "longer than the range"),
        (["shell.U=0:5:0"], "not zero"),
        (["shell.U=0:inf:1"], "finite"),
        (["shell.U=0:1e9:1"], "more than"),
        (["shell.U=1,,2"], "empty value"),
        (["shell.U=[1,2"], "brackets"),
        (["shell.U=1", "Shell.u=2"], "twice"),
    ],
)
def test_bad_values_are_refused(texts, cause):
    with pytest.raises(gutz.InputError, match=cause):
        parse_axes(texts)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["shell.Uu=1,2"], "did you mean 'U'"),
        (["shell.U=1,-2"], "at shell.U=-2.*negative"),
        (["shell.U=1,1.0"], "same input"),
        (["shell.U=0:200:1", "shell.J=0:200:1"], "limit"),
        (["shell.U=1", "--out", "bethe.toml/below"], "cannot write"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(arguments, cause, runs):
    with pytest.raises(gutz.InputError, match=cause):
        scan(*arguments)
    assert not runs
    assert not Path("bethe.scan").exists()


def test_a_grid_follows_brinkman_and_rice_in_both_tables(runs, capsys):
    scan("model.half_bandwidth=1,2", "shell.U=1:3:1", "--json")
    printed = json.loads(capsys.readouterr().out)
    assert printed == json.loads(Path("bethe.scan/scan.json").read_text())
    assert (printed["format"], printed["format_version"]) == ("gutz-scan", 1)
    expected = [brinkman_rice(U, D) for D in (1, 2) for U in (1, 2, 3)]
    assert weights("bethe.scan") == pytest.approx(expected, abs=1e-3)
    for row, weight in zip(read_rows("bethe.scan"), weights("bethe.scan"), strict=True):
        stored = gutz.load(Path("bethe.scan/points", row["result"]))
        assert float(row[f"shells.0.Z.up.{stored.shells[0].orbitals[0]}"]) == weight
        assert float(row["energy.free"]) == stored.energy.free
        assert float(row["shell.U"]) == stored.input["shell"][0]["U"]
    assert runs == [(1, None), (2, 1), (3, 2)] * 2


def test_a_warm_start_leaves_the_mott_state_and_agrees_with_cold_ones(runs):
    scan("shell.U=4:2:1", "--out", "warm")
    runs.clear()
    scan("shell.U=4:2:1", "--out", "cold", "--cold")
    assert runs == [(4, None), (3, None), (2, None)]
    assert weights("warm") == pytest.approx(weights("cold"), abs=1e-7)
    assert weights("warm") == pytest.approx([0, brinkman_rice(3), brinkman_rice(2)], abs=1e-3)


def test_a_scan_warns_of_points_on_the_higher_side_of_a_hysteresis():
    Path("bethe.toml").write_text(BETHE.replace("U = 1.0", "U = 1.0\nbaths = 3"))
    scan("shell.U=3.2,2.4", "--out", "down")
    assert weights("down") == [0, 0]
    (warning,) = json.loads(Path("down/scan.json").read_text())["warnings"]
    assert "at 1 of the points the phase follows the start" in warning


def test_keys_that_change_the_size_of_the_problem_can_be_scanned():
    scan("solver.spin=nonmagnetic,collinear", "model.orbitals=1,2")
    results = [point["result"] for point in read_points("bethe.scan")]
    assert [len(result["shells"][0]["orbitals"]) for result in results] == [1, 2, 1, 2]


@given(st.integers(1, 4), st.integers(1, 6), st.integers(1, 9))
def test_chains_fill_the_workers_and_stay_in_their_rows(rows, row, workers):
    tables = {"model": {"lattice": "bethe", "electrons": 1}, "shell": {"U": 1}}
    points = make_grid(tables, {"shell.J": range(rows), "shell.U": range(row)}, {})
    tasks = chained(points, row, workers)
    heads = [index for index, entry in enumerate(tasks) if entry.after is None]
    assert set(range(0, len(tasks), row)) <= set(heads)
    assert min(workers, len(tasks)) <= len(heads) < workers + rows
    assert all(entry.after in (None, tasks[at - 1].name) for at, entry in enumerate(tasks))


def test_an_interrupted_scan_resumes_and_can_be_refined(runs, monkeypatch):
    spy = task.run

    def interrupt(settings, **rest):
        if settings.shell[0].U == 2:
            raise SystemExit(143)
        return spy(settings, **rest)

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(task, "run", interrupt)
        scan("shell.U=0:2:1")
    assert [row["status"] for row in read_rows("bethe.scan")] == ["converged"] * 2 + ["pending"]
    runs.clear()
    scan("shell.U=0:2:1")
    assert runs == [(2, 1)]
    scan("shell.U=0:2:0.5")
    assert runs[1:] == [(0.5, 0), (1.5, 1)]
    assert len(read_rows("bethe.scan")) == 5


def test_a_damaged_result_is_computed_again(runs):
    scan("shell.U=1,2")
    Path(read_points("bethe.scan")[1]["result"]["path"]).write_bytes(b"cut short")
    scan("shell.U=1,2")
    assert runs[2:] == [(2, 1)]


def test_a_failed_point_loses_no_other_and_passes_on_its_start(monkeypatch, runs):
    spy = task.run

    def fail(settings, **rest):
        return 1 / 0 if settings.shell[0].U == 2 else spy(settings, **rest)

    monkeypatch.setattr(task, "run", fail)
    with pytest.raises(gutz.GutzError, match=r"(?s)1 of 3 .*shell.U=2: ZeroDivisionError"):
        scan("shell.U=1,2,3")
    assert runs == [(1, None), (3, 1)]
    assert [row["status"] for row in read_rows("bethe.scan")] == [
        "converged",
        "failed",
        "converged",
    ]


def test_a_point_that_does_not_converge_has_no_numbers_in_the_csv():
    with pytest.raises(gutz.NotConvergedError, match="1 of 2"):
        scan("solver.max_iterations=1,100", "--set", "shell.U=2.5", "--set", "model.electrons=0.9")
    stopped, done = read_rows("bethe.scan")
    assert (stopped["status"], stopped["energy.free"]) == ("not converged", "")
    assert float(done["energy.free"]) < 0
    assert not read_points("bethe.scan")[0]["result"]["converged"]


def test_an_earlier_scan_is_overwritten_only_when_asked():
    scan("shell.U=1,2")
    before = Path("bethe.scan/scan.csv").read_bytes()
    scan("shell.U=1")
    scan("shell.U=1,2", "--set", "solver.smearing=0.01")
    assert [len(read_rows(name)) for name in ("bethe.scan-2", "bethe.scan-3")] == [1, 2]
    with pytest.raises(gutz.InputError, match="another scan"):
        scan("shell.U=3", "--out", "bethe.scan")
    assert Path("bethe.scan/scan.csv").read_bytes() == before
    scan("shell.U=3", "--out", "bethe.scan", "--overwrite")
    assert [row["shell.U"] for row in read_rows("bethe.scan")] == ["3"]
    assert len(list(Path("bethe.scan/points").glob("*/result.h5"))) == 3


def test_two_scans_cannot_share_a_folder():
    with claimed(Path("busy")), pytest.raises(gutz.InputError, match="another command"):
        scan("shell.U=1", "--out", "busy")


def test_a_changed_file_is_another_scan_and_a_moved_one_is_not(runs):
    iron = "[hamiltonian]\nfile = 'Fe.TSHS'\n[[shell]]\nelement = 'Fe'\nl = 2\nU = 1.0\n"
    shutil.copytree(DATA / "nonmagnetic", "first")
    Path("first/iron.toml").write_text(iron + "[solver]\nkmesh = 3")
    command("scan", "first/iron.toml", "shell.U=1")
    shutil.move("first", "second")
    command("scan", "second/iron.toml", "shell.U=1")
    assert len(runs) == 1
    shutil.copyfile(DATA / "ferromagnetic" / "Fe.TSHS", "second/Fe.TSHS")
    with pytest.raises(gutz.InputError, match="another scan"):
        command("scan", "second/iron.toml", "shell.U=1", "--out", "second/iron.scan")
