"""The fit of E(V), and ``gutz eos``."""

import json
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from ase.build import bulk

import gutz
from gutz.analysis.scans.fit import fit_runs

from ..siesta_io_tests.support import iron_input, needs_siesta
from .test_scan import BETHE, command, read_points

needs_gpaw = pytest.mark.skipif(not find_spec("gpaw"), reason="needs the extra 'gpaw'")
GIGAPASCAL = 1 / 160.2176634  # eV/Å³
SCALES = (1.03, 0.97, 1.0, 0.985, 1.015)
IRON = """
[gpaw]
structure = { element = "Fe", lattice = "bcc", a = 2.8 }
[solver]
kmesh = [10, 10, 10]
smearing = 0.1
"""


def summary(atoms, scale, minimum, moment=2.0):
    """A run on a third-order curve in the Eulerian strain, with E0 = -780, B = 200 and B′ = 5."""
    volume = atoms.cell.volume * scale**3
    strain = ((minimum / scale) ** 2 - 1) / 2
    energy = 4.5 * 200 * GIGAPASCAL * atoms.cell.volume * minimum**3 * strain**2 * (1 + strain)
    structure = {
        "symbols": atoms.get_chemical_symbols(),
        "cell": (atoms.cell.array * scale).tolist(),
        "positions": (atoms.positions * scale).tolist(),
        "volume": volume,
    }
    return {
        "structure": structure,
        "energy": {"free": energy - 780},
        "magnetization": moment,
        "input": {"gpaw": {"scale": scale}},
    }


def iron_curve(minimum, scales=SCALES):
    return [summary(bulk("Fe", a=2.8), scale, minimum, 2 * scale**3) for scale in scales]


@pytest.fixture(autouse=True)
def _in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("iron.toml").write_text(IRON)


@pytest.mark.parametrize("scales", [SCALES, SCALES[:4]])
def test_the_fit_recovers_a_known_curve(scales):
    fit = fit_runs(iron_curve(1.007, scales))
    assert fit.volumes == sorted(fit.volumes)
    assert (fit.scale, fit.lattice_constant) == pytest.approx((1.007, 2.8 * 1.007))
    assert (fit.bulk_modulus, fit.bulk_modulus_derivative) == pytest.approx((200, 5), rel=1e-5)
    assert fit.energy == pytest.approx(-780, abs=1e-8)
    assert fit.magnetization == pytest.approx(2 * 1.007**3)
    assert not fit.warnings


@pytest.mark.parametrize(
    ("atoms", "edge"),
    [
        (bulk("Ni", a=3.5), 3.5),
        (bulk("Fe", a=2.8, cubic=True) * (2, 1, 1), 2.8),
        (bulk("NiO", "rocksalt", a=4.2), 4.2),
        (bulk("Co"), None),
    ],
)
def test_the_lattice_constant_is_that_of_the_conventional_cubic_cell(atoms, edge):
    fit = fit_runs([summary(atoms, scale, 1.0) for scale in SCALES])
    assert fit.lattice_constant == pytest.approx(edge)


@pytest.mark.parametrize(("minimum", "advice"), [(0.95, "smaller"), (1.05, "larger")])
def test_a_minimum_outside_the_range_is_flagged(minimum, advice):
    fit = fit_runs(iron_curve(minimum))
    assert fit.scale == pytest.approx(minimum)
    assert "outside the range" in fit.warnings[0]
    assert advice in fit.warnings[0]


def test_a_rough_curve_and_a_jump_of_the_moment_are_flagged():
    runs = iron_curve(1.0)
    runs[2]["energy"]["free"] += 0.01
    runs[1]["magnetization"] = 0.0
    rough, jump = fit_runs(runs).warnings
    assert "not smooth" in rough
    assert "two phases" in jump


def test_without_a_minimum_or_enough_points_there_is_no_fit():
    concave = iron_curve(1.0)
    for run in concave:
        run["energy"]["free"] *= -1
    for runs, cause in ((concave, "no minimum"), (iron_curve(1.0)[:3], "needs 4"), ([], "needs 4")):
        fit = fit_runs(runs)
        assert fit.volume is None
        assert cause in fit.warnings[0]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["bethe.toml"], "has no volume"),
        (["iron.toml", "--scales", "0.99,1,1.01,1.0"], "at least 4"),
        (["iron.toml", "--scales", "2.7:2.9:0.05"], "factor on all lengths"),
        (["iron.toml", "--scales", "a,b,c,d"], "factor on all lengths"),
    ],
)
def test_bad_requests_are_refused(arguments, cause):
    Path("bethe.toml").write_text(BETHE)
    with pytest.raises(gutz.InputError, match=cause):
        command("eos", *arguments)


def test_a_missing_engine_is_reported_before_any_point():
    iron_input(Path())
    Path("siesta.toml").write_text("[siesta]\nfdf = 'Fe.fdf'\ncommand = './absent'")
    with pytest.raises(gutz.EngineError, match="absent"):
        command("eos", "siesta.toml")
    assert not Path("siesta.eos").exists()


@needs_gpaw
@pytest.mark.slow
def test_iron_on_gpaw_has_its_minimum_where_the_fit_says(capsys):
    command("eos", "iron.toml", "--scales", "0.97:1.03:0.015", "--json")
    fit = json.loads(capsys.readouterr().out)
    assert fit == json.loads(Path("iron.eos/eos.json").read_text())
    assert (fit["format"], fit["format_version"], fit["warnings"]) == ("gutz-eos", 1, [])
    # GPAW's own loop gives 2.786 Å and 266 GPa in such a basis, on 16³ points.
    assert fit["lattice_constant"] == pytest.approx(2.786, abs=0.01)
    assert fit["bulk_modulus"] == pytest.approx(266, rel=0.1)
    direct = gutz.run("iron.toml", overrides={"gpaw.scale": fit["scale"]})
    assert direct.structure.volume == pytest.approx(fit["volume"])
    assert direct.energy.free == pytest.approx(fit["energy"], abs=1e-3)
    assert direct.magnetization == pytest.approx(fit["magnetization"], abs=0.02)


@needs_gpaw
def test_volumes_that_do_not_converge_give_no_fit():
    limits = ("--set", "solver.max_iterations=1", "--set", "solver.kmesh=3")
    with pytest.raises(gutz.NotConvergedError, match="4 of 4"):
        command("eos", "iron.toml", "--scales", "0.97:1.03:0.02", *limits)
    fit = json.loads(Path("iron.eos/eos.json").read_text())
    assert (fit["volume"], fit["volumes"]) == (None, [])
    assert "left out" in fit["warnings"][0]


@pytest.mark.slow
@needs_siesta
def test_siesta_keeps_one_grid_although_its_cutoff_would_change_it(external):
    iron_input(Path(), "MeshCutoff 100 Ry", external("pseudo/Fe.lda.psf"))
    Path("siesta.toml").write_text(
        "[siesta]\nfdf = 'Fe.fdf'\noverrides = { 'Mesh.Sizes' = [] }\n"
        "[solver]\nkmesh = 6\nspin = 'nonmagnetic'\ncharge_tolerance = 0.02"
    )
    command("eos", "siesta.toml", "--scales", "0.91:1.03:0.04")
    grids = np.array([point["result"]["grid"] for point in read_points("siesta.eos")])
    assert (grids == grids[0]).all()
    unpinned = gutz.run("siesta.toml", overrides={"siesta.scale": 0.91})
    assert unpinned.grid != grids[0].tolist()
