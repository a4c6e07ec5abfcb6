"""``gutz relax``."""

import json
import subprocess
import time
from functools import partial

import numpy as np
import pytest
from ase.constraints import FixAtoms
from ase.io import read
from ase.units import GPa

import gutz
from gutz.analysis.relax.goal import Options, choose_goal
from gutz.analysis.relax.relaxation import relax
from tests.siesta_io_tests.support import iron_input

from .command import COMMAND, run_in
from .test_forces import COARSE, POLAR, QUICK, SMALL
from .test_gpaw import needs_gpaw
from .test_siesta_runs import live

IRON = """
[gpaw]
structure = { element = "Fe", lattice = "bcc", a = 2.9 }
energy_shift = 0.3
[[shell]]
element = "Fe"
l = 2
U = 3.0
J = 0.8
[solver]
kmesh = 6
smearing = 0.2
"""


@pytest.fixture
def call(tmp_path):
    (tmp_path / "iron.toml").write_text(IRON)
    return partial(run_in, tmp_path)


@needs_gpaw
@pytest.mark.slow
def test_iron_ends_at_the_minimum_of_its_equation_of_state_also_after_a_kill(call, tmp_path):
    folder = tmp_path / "iron.relax"
    arguments = ["relax", "iron.toml", "--cell"]
    with subprocess.Popen(
        [*COMMAND, *arguments], cwd=tmp_path, stderr=subprocess.DEVNULL
    ) as process:
        while not (folder / "relax.traj").exists() and process.poll() is None:
            time.sleep(0.05)
        process.kill()
    first = json.loads((folder / "relax.json").read_text())["steps"]
    stopped = call(*arguments, "--steps", "1", status=3)
    assert "NOT RELAXED" in stopped.stdout
    assert not (folder / "relaxed.xyz").exists()

    found = json.loads(call(*arguments, "--json").stdout)
    assert found["converged"]
    assert found["steps"][: len(first)] == first
    assert found["result"]["residual"] <= 1e-4
    assert "other options" in call(*arguments, "--pressure", "5", status=2).stderr
    relaxed, path = read(folder / "relaxed.xyz"), read(folder / "relax.traj", ":")
    assert len(path) == len(found["steps"]) > 2
    assert path[-1].get_stress() == pytest.approx([0] * 6, abs=0.2 * GPa)
    assert relaxed.cell.angles() == pytest.approx([109.4712] * 3, abs=1e-4)

    a = (2 * relaxed.get_volume()) ** (1 / 3)
    scales = ",".join(f"{a / 2.9 + change:.4f}" for change in np.linspace(-0.011, 0.009, 5))
    curve = json.loads(call("eos", "iron.toml", "--scales", scales, "--json").stdout)
    assert a == pytest.approx(curve["lattice_constant"], abs=0.003)


@needs_gpaw
def test_a_pressure_is_reached(tmp_path):
    gpaw = SMALL | {"structure": {"element": "Al", "lattice": "fcc", "a": 4.0}}
    settings = gutz.read_input({"gpaw": gpaw, "solver": {"kmesh": 4, "smearing": 0.3}})
    path = relax(settings, Options(cell=True, pressure=10.0), tmp_path)
    assert path.converged
    assert path.result.stress == pytest.approx([-10 * GPa] * 3 + [0] * 3, abs=0.15 * GPa)


@needs_gpaw
@pytest.mark.slow
def test_the_fixed_atoms_of_a_poscar_stay_and_so_does_the_symmetry(tmp_path):
    atoms = POLAR.copy()
    atoms.set_constraint(FixAtoms([1]))
    atoms.write(tmp_path / "POSCAR")
    tables = {"gpaw": SMALL | {"structure": tmp_path / "POSCAR"}, "solver": COARSE}
    path = relax(gutz.read_input(tables), Options(fmax=0.05, optimizer="lbfgs"), tmp_path / "out")
    moved = path.points[-1].positions - POLAR.positions
    assert path.converged
    assert abs(moved[0, 2]) > 0.05
    assert np.delete(moved, 2) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--pressure", "3"], "add --cell"),
        (["--fmax", "0"], "positive force"),
        (["--optimizer", "cg"], "one of bfgs"),
        (["--fix", "a"], "numbers of atoms"),
        (["--fix", "1"], "no atom 1"),
        (["--set", "solver.hold_n0=true"], "not stationary"),
    ],
)
@needs_gpaw
def test_wrong_options_are_named(call, options, cause):
    assert cause in call("relax", "iron.toml", *options, status=2).stderr


def goal_of(folder, text, **options):
    settings = gutz.read_input({"siesta": {"fdf": iron_input(folder, text)}})
    return choose_goal(settings, Options(**options), 9)


def constraints(*rows):
    return "\n".join(["%block GeometryConstraints", *rows, "%endblock GeometryConstraints"])


def test_an_fdf_sets_the_goal_unless_the_options_do(tmp_path):
    text = "MD.VariableCell T\nMD.TargetPressure 20 kbar\nMD.MaxForceTol 0.001 Ry/Bohr\n"
    text += constraints("atom 1 2", "position from -2 to -1", "Atom [4 -- 5]")
    goal, fmax = goal_of(tmp_path, text)
    assert (goal.cell, goal.pressure, goal.fixed) == (True, 2.0, [0, 1, 3, 4, 7, 8])
    assert fmax == pytest.approx(0.025711, abs=1e-6)
    goal, fmax = goal_of(tmp_path, text, cell=False, fixed=[], fmax=0.1)
    assert (goal.cell, goal.pressure, goal.fixed, fmax) == (False, 0, [], 0.1)


@pytest.mark.parametrize(
    "text",
    [
        constraints("position 1 1.0 0.0 0.0"),
        constraints("stress 4 5 6"),
        constraints("atom 12"),
        "MD.ConstantVolume T",
    ],
)
def test_constraints_that_cannot_be_kept_are_refused(tmp_path, text):
    with pytest.raises(gutz.InputError, match="cannot keep to"):
        goal_of(tmp_path, text)


@live
def test_a_cell_relaxes_on_siesta(tmp_path, external):
    fdf = iron_input(
        tmp_path / "user", "MD.Steps 9\nMD.VariableCell T", external("pseudo/Fe.lda.psf")
    )
    keys = QUICK | {"MeshCutoff": "300 Ry"}
    shell = {"element": "Fe", "l": 2, "U": 3.0, "J": 0.8}
    settings = gutz.read_input({"siesta": {"fdf": fdf, "overrides": keys}, "shell": [shell]})
    path = relax(settings, Options(), tmp_path / "out")
    assert path.converged
    assert len(path.points) > 2
    assert not any("gutz relax" in note for note in path.result.notes)
    again = gutz.run(path.result.input)
    assert again.energy.free == pytest.approx(path.result.energy.free, abs=1e-5)
    assert again.stress == pytest.approx([0] * 6, abs=0.2 * GPa)
