"""Whole charge self-consistent runs on GPAW."""

import io
from pathlib import Path

import numpy as np
import pytest
from ase.build import bulk
from ase.eos import EquationOfState
from ase.units import GPa, Hartree

import gutz
from gutz.engines.gpaw.radial import RadialFunction
from gutz.inputs.gpaw import GpawTable
from tests.gutz_tests.test_gpaw import IRON, SKEWED, needs_gpaw

pytestmark = needs_gpaw

EXAMPLES = Path(__file__).parents[2] / "examples" / "gpaw"
CORRELATED = {"element": "Fe", "l": 2, "interaction": "spin", "U": 2.5, "J": 1.2}
UNCORRELATED = CORRELATED | {"U": 0.0, "J": 0.0}
EG, T2G = 2, 0


def run(structure=IRON, shell=(), kmesh=6, smearing=0.1, spin="collinear", **keys):
    solver = {"kmesh": kmesh, "smearing": smearing, "spin": spin, "charge_tolerance": 1e-5}
    return gutz.run({"gpaw": {"structure": structure, **keys}, "shell": shell, "solver": solver})


def test_no_interaction_gives_plain_lda():
    plain, empty = run(), run(shell=UNCORRELATED)
    assert empty.energy.total == pytest.approx(plain.energy.total, abs=1e-5)
    assert empty.magnetization == pytest.approx(plain.magnetization, abs=1e-4)
    assert np.allclose(empty.shells[0].Z, 1, atol=1e-8)
    assert np.allclose(empty.shells[0].n, empty.shells[0].n0, atol=1e-8)


@pytest.mark.parametrize(
    ("atoms", "xc", "kmesh", "grid", "spin"),
    [
        (bulk("Fe"), "LDA", (3, 3, 3), (12, 12, 12), "collinear"),
        (SKEWED, "PBE", (3, 1, 1), (12, 12, 12), "nonmagnetic"),
    ],
    ids=["iron", "no symmetry"],
)
def test_plain_dft_equals_gpaw(atoms, xc, kmesh, grid, spin):
    from gpaw.dft import DFT
    from gpaw.utilities import unpack_hermitian

    from gutz.engines.gpaw.engine import element_basis
    from gutz.engines.gpaw.internals import as_gpaw_basis

    atoms = atoms.copy()
    atoms.translate(-atoms.positions[0])
    keys = {"xc": xc, "grid": grid, "energy_shift": 0.5}
    ours = run(atoms, kmesh=kmesh, smearing=0.3, spin=spin, **keys)
    table = GpawTable(structure=atoms, **keys)
    theirs = DFT(
        atoms,
        mode="lcao",
        xc=xc,
        basis={name: as_gpaw_basis(name, element_basis(table, name)) for name in atoms.symbols},
        gpts=grid,
        kpts={"size": kmesh, "gamma": True},
        nbands="nao",
        occupations={"name": "fermi-dirac", "width": 0.3},
        convergence={"density": 1e-8},
        txt=None,
    )
    # GPAW takes the kinetic energy from the band energy, which adds an error of the grid.
    kinetic = sum(np.sum(own.calculate_density_matrix() * own.T_MM.data) for own in theirs.ibzwfs)
    for atom, setup in enumerate(theirs.setups):
        kinetic += setup.Kc + np.sum(unpack_hermitian(setup.K_p) * theirs.density.D_asii[atom])
    rest = sum(theirs.energies._energies[name] for name in ("coulomb", "zero", "xc", "entropy"))
    assert ours.energy.free == pytest.approx((kinetic.real + rest) * Hartree, abs=1e-5)
    assert ours.energy.free == pytest.approx(theirs.energies.total_free * Hartree, abs=0.01)
    assert ours.fermi_level == pytest.approx(theirs.ibzwfs.fermi_level * Hartree, abs=1e-3)
    moment = theirs.density.calculate_magnetic_moments()[0][2]
    assert ours.magnetization == pytest.approx(moment, abs=1e-3)


@pytest.mark.slow
def test_cubic_cell_equals_primitive_cell():
    """The two cells cannot share a grid, so they agree as far as both grids are converged."""
    same_points = (4 * np.array([[0, 1, 1], [1, 0, 1], [1, 1, 0]])).tolist()
    primitive = run(shell=CORRELATED, kmesh=same_points, grid=(16, 16, 16))
    cubic = run(IRON | {"cubic": True}, CORRELATED, kmesh=4, grid=(20, 20, 20))
    (one,), (two,) = primitive.shells, cubic.shells
    assert two.atoms == [0, 1]
    assert cubic.energy.free / 2 == pytest.approx(primitive.energy.free, abs=1e-3)
    assert cubic.magnetization / 2 == pytest.approx(primitive.magnetization, abs=1e-3)
    assert np.allclose(one.Z, two.Z, atol=1e-4)


def test_doubled_cell_equals_primitive_cell_on_the_same_grid():
    primitive = run(kmesh=4)
    moved = bulk("Fe").repeat((2, 1, 1))
    moved.translate([-7.1, 0.4, 3.3])
    doubled = run(moved, kmesh=(2, 4, 4))
    assert doubled.grid == [24, 12, 12]
    assert doubled.energy.free / 2 == pytest.approx(primitive.energy.free, abs=1e-5)


def test_ferromagnetic_iron():
    result = run(shell=CORRELATED, kmesh=16, smearing=0.05)
    (shell,) = result.shells
    assert shell.parameters == 2716
    assert 2.05 < result.magnetization < 2.3
    assert 0.88 < np.min(shell.Z) < np.max(shell.Z) < 0.96
    assert result.engine_calls <= 15


@pytest.fixture(scope="module")
def generator_orbitals():
    """The reference values' basis, which belongs to a regenerated atom and not to the setup."""
    from gpaw.atom.basis import BasisMaker

    basis = BasisMaker.from_symbol("Fe", xc="LDA", gtxt=None).generate(
        zetacount=1,
        polarizationcount=0,
        energysplit=0.1,
        jvalues=[0, 1, 2],
        rcutmax=9.0,
        txt=io.StringIO(),
    )
    return [
        RadialFunction(function.n, function.l, 1, function.l == 1, electrons, function.phit_g)
        for function, electrons in zip(basis.bf_j, (2.0, 0.0, 6.0), strict=True)
    ]


@pytest.fixture
def reference_basis(generator_orbitals, monkeypatch):
    monkeypatch.setattr("gutz.engines.gpaw.engine.element_basis", lambda *_: generator_orbitals)


def extrapolated(result):
    """E - TS/2, the energy that GPAW reports."""
    return (result.energy.total + result.energy.free) / 2


def test_plain_lda_iron_equals_an_independent_calculation(reference_basis):
    magnetic, nonmagnetic = run(shell=UNCORRELATED, kmesh=16), run(kmesh=16, spin="nonmagnetic")
    assert magnetic.magnetization == pytest.approx(2.10, abs=5e-3)
    assert extrapolated(magnetic) - extrapolated(nonmagnetic) == pytest.approx(-0.427, abs=1e-3)
    occupations = np.array(magnetic.shells[0].n0)[:, [EG, T2G]].ravel()
    assert occupations == pytest.approx([0.925, 0.828, 0.293, 0.516], abs=1e-3)


def test_default_basis_is_better_than_that_of_the_generator(generator_orbitals, monkeypatch):
    default = run()
    monkeypatch.setattr("gutz.engines.gpaw.engine.element_basis", lambda *_: generator_orbitals)
    other = run()
    assert -0.15 < default.energy.free - other.energy.free < 0
    assert default.magnetization == pytest.approx(other.magnetization, abs=0.02)


@pytest.mark.slow
def test_equation_of_state_equals_an_independent_calculation(reference_basis):
    constants = np.linspace(2.70, 2.86, 5)
    energies = [extrapolated(run(kmesh=16, scale=a / 2.87)) for a in constants]
    volume, _, modulus = EquationOfState(constants**3 / 2, energies, "birchmurnaghan").fit()
    assert (2 * volume) ** (1 / 3) == pytest.approx(2.786, abs=1e-3)
    assert modulus / GPa == pytest.approx(266, abs=2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "low", "high"),
    [("nickel", 0.5, 0.7), ("iron-pbe", 2.1, 2.35), ("iron-aluminide", -1e-9, 1e-9)],
)
def test_examples_have_the_moments_of_the_metals(name, low, high):
    result = gutz.run(EXAMPLES / f"{name}.toml")
    assert low < result.magnetization < high
    assert all(0.8 < np.min(shell.Z) < np.max(shell.Z) < 0.98 for shell in result.shells)


@pytest.mark.slow
def test_antiferromagnetic_nickel_oxide_is_an_insulator():
    result = gutz.run(EXAMPLES / "nickel-oxide.toml")
    first, second = result.shells
    assert 1.4 < first.moment < 1.9
    assert second.moment == pytest.approx(-first.moment, abs=1e-4)
    assert result.energy.free == pytest.approx(result.energy.total, abs=1e-5)


@pytest.mark.slow
def test_hcp_cobalt_is_solved_once_for_both_atoms():
    result = run({"element": "Co"}, CORRELATED | {"element": "Co"}, kmesh=(12, 12, 8))
    (shell,) = result.shells
    assert (shell.atoms, shell.symmetry) == ([0, 1], "D3h")
    assert 1.45 < result.magnetization / 2 < 1.8


@pytest.mark.slow
def test_double_zeta_keeps_the_3d_charge_in_the_correlated_shell():
    (shell,) = run(shell=CORRELATED, kmesh=12, xc="PBE", basis="dzp").shells
    assert 6 < np.sum(shell.n) < 7.2
    assert 2 < shell.moment < 2.7
