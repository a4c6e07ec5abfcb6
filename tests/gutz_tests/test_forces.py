"""Forces and stress against central differences of the self-consistent free energy."""

import shutil

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from ase.units import GPa

import gutz
import siesta_io
from gutz.engines.two_centre import overlap_slopes
from gutz.lattice.basis import Basis, Orbital
from gutz.lattice.orthogonalization import orthonormalize, overlap_response
from gutz.solvers.charge.forces import independent_strains
from siesta_io.command import find_command
from siesta_io.forces import read_force_stress
from siesta_io.process import run_process
from siesta_io.structure import structure_keys
from siesta_io.units import find_version
from tests.siesta_io_tests.support import iron_input

from .test_gpaw import needs_gpaw
from .test_siesta_runs import live

SMALL = {"basis": "sz", "energy_shift": 0.5}
COARSE = {"kmesh": 2, "smearing": 0.3, "charge_tolerance": 1e-5}
SHELL = {"element": "Fe", "l": 2, "U": 3.0, "J": 0.7}
EG = SHELL | {"subshell": "eg"}
POLAR = Atoms("FeAl", scaled_positions=[[0, 0, 0], [0.5, 0.5, 0.55]], cell=[2.8, 2.8, 3], pbc=True)
SKEWED = Atoms(
    "FeO",
    [[0, 0, 0.1], [1.2, 1.1, 1.0]],
    cell=[[2.7, 0.1, 0], [0.3, 2.6, 0], [0, 0.2, 2.5]],
    pbc=True,
)
CERIUM = Atoms("CeH", scaled_positions=[[0, 0, 0], [0.5, 0.5, 0.45]], cell=[3.2] * 3, pbc=True)
CHAIN = Atoms(
    "Fe2O",
    [[0, 0, 1.9], [0, 0, -1.9], [0, 0, 0]],
    cell=[2.6, 2.6, 6.2],
    magmoms=[3, -3, 0],
    pbc=True,
)


def along(atoms, shift, strain, step=0.001):
    """The slopes of F along some displacements and a strain: as given, and by differences."""
    given = [-np.vdot(atoms.get_forces(), shift), np.vdot(atoms.get_stress(voigt=False), strain)]
    differences = []
    for moves, stretches in ((step * shift, 0 * strain), (0 * shift, 0.002 * strain)):
        energies = []
        for sign in (1, -1):
            other = atoms.copy()
            other.positions += sign * moves
            other.set_cell(other.cell @ (np.eye(3) + sign * stretches), scale_atoms=True)
            energies.append(atoms.calc.get_potential_energy(other, force_consistent=True))
        differences.append(energies[0] - energies[1])
    return given, np.array(differences) / [2 * step, 0.004 * atoms.get_volume()]


def check_slopes(atoms, tables):
    """Along the forces, and along a strain that keeps the symmetry."""
    atoms = atoms.copy()
    atoms.calc = gutz.Calculator(tables | {"solver": COARSE | tables.get("solver", {})})
    stress, shift = atoms.get_stress(voigt=False), atoms.get_forces()
    assert abs(shift).max() > 0.1
    strain = stress + np.diag([0, 0, 1]) * abs(stress).max()
    given, differences = along(
        atoms, shift / np.linalg.norm(shift), strain / np.linalg.norm(strain)
    )
    assert given[0] == pytest.approx(differences[0], abs=3e-4)
    assert given[1] == pytest.approx(differences[1], abs=0.03 * GPa)
    return atoms.calc.result


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


CASES = {
    "plain PBE, no symmetry": slow(SKEWED, {"gpaw": SMALL | {"xc": "PBE"}}),
    "Gutzwiller": (POLAR, {"gpaw": SMALL, "shell": [SHELL]}),
    "correlated-first": slow(POLAR, {"gpaw": SMALL | {"basis": "dz"}, "shell": [EG]}),
    "spin-orbit": slow(POLAR, {"gpaw": SMALL | {"spin_orbit": True}, "shell": [EG]}),
    "LDA+U": slow(SKEWED, {"gpaw": SMALL, "shell": [EG], "solver": {"method": "hartree-fock"}}),
    "fixed moment": slow(POLAR, {"gpaw": SMALL, "shell": [EG], "solver": {"fixed_moment": 1.0}}),
    "two radial functions": slow(
        POLAR, {"gpaw": SMALL | {"basis": "dz"}, "shell": [EG | {"radial": r} for r in (1, 2)]}
    ),
    "antiferromagnet": slow(CHAIN, {"gpaw": SMALL, "shell": [SHELL]}),
    "the shell's coupling": slow(POLAR, {"gpaw": SMALL, "shell": [EG | {"spin_orbit": 0.1}]}),
    "f shell": slow(
        CERIUM,
        {
            "gpaw": SMALL | {"spin_orbit": True},
            "shell": [{"element": "Ce", "l": 3, "U": 4.0, "J": 0.6, "valence": [0, 2]}],
            "solver": {"spin": "nonmagnetic"},
        },
    ),
}


@needs_gpaw
@pytest.mark.parametrize(("atoms", "tables"), CASES.values(), ids=CASES)
def test_slopes_on_gpaw(atoms, tables):
    check_slopes(atoms, tables)


@needs_gpaw
def test_a_run_gives_them_with_the_symmetry_and_stores_them(tmp_path):
    def run(scale, **solver):
        gpaw = SMALL | {"structure": bulk("Fe", "bcc", a=2.9), "scale": scale}
        return gutz.run({"gpaw": gpaw, "shell": [SHELL], "solver": COARSE | solver}, out=tmp_path)

    smaller, larger, result = run(0.999), run(1.001), run(1.0, forces=True, stress=True)
    assert (smaller.forces, smaller.stress) == (None, None)
    assert result.forces == [pytest.approx([0, 0, 0], abs=1e-12)]
    slope = (larger.energy.free - smaller.energy.free) / (0.006 * result.structure.volume)
    assert result.stress == pytest.approx([slope] * 3 + [0] * 3, abs=0.01 * GPa)
    assert gutz.load(tmp_path).to_dict()["stress"] == result.stress


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"solver.functional": "linearized"}, "not stationary"),
        ({"solver.hold_n0": True}, "hold_n0"),
        ({"shell.window": [-2, 2]}, "do not follow the atoms"),
        ({"gpaw": None, "model": {"lattice": "bethe", "electrons": 1}}, "a fixed Hamiltonian"),
    ],
)
def test_what_has_no_slopes_is_refused_with_the_reason(changes, reason):
    tables = {"gpaw": {"structure": {"element": "Fe"}}, "shell": [SHELL]}
    for key in ("solver.forces", "solver.stress"):
        with pytest.raises(gutz.InputError, match=reason):
            gutz.read_input(tables, changes | {key: True})
    with pytest.raises(gutz.InputError, match=reason):
        gutz.Calculator(tables, overrides=changes)


@pytest.mark.parametrize(
    ("first", "ranks"), [([], None), ([1, 3], None), ([4, 0, 2], np.array([2, 1, 1]))]
)
def test_the_orthonormal_orbitals_follow_the_overlap(first, ranks):
    random, first = np.random.default_rng(0), np.array(first, int)
    a, b = random.normal(size=(2, 1, 6, 6)) + 1j * random.normal(size=(2, 1, 6, 6))
    overlap, change = np.eye(6) + a @ a.conj().mT, b + b.conj().mT
    orbitals = orthonormalize(overlap, first, ranks)
    vectors, shares = overlap_response(orbitals, first, ranks)
    turned = orbitals @ vectors
    slope = -turned @ (shares * (turned.conj().mT @ change @ turned)) @ vectors.conj().mT
    after, before = (orthonormalize(overlap + x * change, first, ranks) for x in (1e-6, -1e-6))
    np.testing.assert_allclose(slope, (after - before) / 2e-6, atol=1e-8)


@pytest.mark.parametrize(
    ("rotations", "count"),
    [
        ([np.eye(3)], 6),
        ([np.eye(3), np.diag([-1, -1, 1])], 4),
        ([np.roll(np.eye(3), n, 0) for n in range(3)], 2),
    ],
)
def test_the_number_of_independent_strains(rotations, count):
    strains = independent_strains([(rotation, slice(None)) for rotation in rotations])
    np.testing.assert_allclose(strains, strains.mT, atol=1e-12)
    np.testing.assert_allclose(
        np.einsum("iab,jab->ij", strains, strains), np.eye(count), atol=1e-12
    )


def test_an_expansion_gives_every_slope_of_a_two_centre_matrix():
    """With the products of two vectors, r·a r·b exp(-r²), and of a vector and a scalar."""
    cells = np.indices((3, 3, 3)).reshape(3, -1).T - 1
    orbitals = (Orbital(0, 0, 0), *(Orbital(1, 1, m) for m in (-1, 0, 1)))

    def overlap(atoms):
        positions = atoms.positions[[0, 1, 1, 1]]
        bonds = (cells @ atoms.cell.array)[:, None, None] + positions - positions[:, None]
        factors = np.insert(bonds[..., [1, 2, 0]], 0, 1, axis=-1)
        rows, columns = np.einsum("riji->rij", factors), np.einsum("rijj->rij", factors)
        return rows * columns * np.exp(-(bonds**2).sum(-1) / 4)

    def change(shift, strain):
        matrices = []
        for step in (1e-6, -1e-6):
            atoms = SKEWED.copy()
            atoms.positions += step * shift
            atoms.set_cell(atoms.cell @ (np.eye(3) + step * strain), scale_atoms=True)
            matrices.append(overlap(atoms))
        return (matrices[0] - matrices[1]) / 2e-6

    random = np.random.default_rng(1)
    weights, shift, strain = (random.normal(size=size) for size in ((27, 4, 4), (2, 3), (3, 3)))
    basis = Basis(cells, overlap(SKEWED), SKEWED, orbitals)
    by_position, by_strain = overlap_slopes(basis, change(0, np.eye(3)), weights)
    expected = np.vdot(weights, change(shift, strain + strain.T))
    found = np.vdot(by_position, shift) + np.vdot(by_strain, strain + strain.T)
    assert found == pytest.approx(expected, abs=1e-6)


DIMER = Atoms("Fe2", SKEWED.positions * 1.2, cell=SKEWED.cell * 1.1, pbc=True)
QUICK = {"PAO.BasisSize": "SZ", "MeshCutoff": "150 Ry", "ElectronicTemperature": "0.3 eV"}
QUICK |= {"kgrid.MonkhorstPack": [[*row, 0.0] for row in (3 * np.eye(3, dtype=int)).tolist()]}


@live
@pytest.mark.parametrize("spin", ["none", "polarized", "non-collinear", "spin-orbit"])
def test_plain_dft_equals_siestas_own_forces_and_stress(tmp_path, external, spin):
    fdf = iron_input(tmp_path / "user", pseudopotential=external("pseudo/Fe.pbe.psf"))
    atoms = DIMER if spin != "spin-orbit" else Atoms("Fe", cell=bulk("Fe").cell * [1, 1, 1.05])
    keys = QUICK | structure_keys(atoms.cell.array, atoms.positions, [1] * len(atoms))
    keys |= {"Spin": spin, "SCF.DM.Tolerance": 1e-7, "MaxSCFIterations": 300}
    solver = {"forces": True, "stress": True, "symmetry": False, "charge_tolerance": 1e-6}
    result = gutz.run({"siesta": {"fdf": fdf, "overrides": keys}, "solver": solver})
    folder = shutil.copytree(fdf.parent, tmp_path / "alone")
    (folder / "Fe.fdf").write_text(str(siesta_io.read_fdf(fdf).updated(keys)))
    units = find_version(run_process(find_command(None, "Fe"), folder, "Fe", None))[1]
    forces, stress = read_force_stress(folder / "FORCE_STRESS", units)
    np.testing.assert_allclose(result.forces, forces, atol=1e-5)
    np.testing.assert_allclose(result.stress, stress.ravel()[[0, 4, 8, 5, 2, 1]], atol=1e-5)


@live
@pytest.mark.parametrize(("basis", "baths"), [("SZ", 1), ("DZ", 1), ("SZ", 3)])
def test_what_gutzwiller_adds_on_siesta_equals_differences(tmp_path, external, basis, baths):
    """SIESTA's own forces differ from the slope of its energy, so plain DFT is taken off both."""
    fdf = iron_input(tmp_path, pseudopotential=external("pseudo/Fe.lda.psf"))
    keys = QUICK | {"PAO.BasisSize": basis, "MeshCutoff": "300 Ry"}
    errors = []
    for shells in ([], [EG | {"baths": baths}]):
        atoms = Atoms("Fe2", [[0, 0, 0], [1.45, 1.45, 1.3]], cell=[2.9] * 3, pbc=True)
        solver = {"charge_tolerance": 1e-5} | ({"smearing": 0.03} if baths > 1 else {})
        atoms.calc = gutz.Calculator(
            {"siesta": {"fdf": fdf, "overrides": keys}, "shell": shells, "solver": solver}
        )
        # A long step, since SIESTA's energy has a noise of some 1e-5 eV.
        shift = np.array([[0, 0, -1], [0, 0, 1]])
        step = 0.01 if baths == 1 else 0.005  # the forces curve more at a low smearing
        given, differences = along(atoms, shift, np.diag([0, 0, 1]), step)
        errors.append([given - differences, given])
    assert atoms.calc.result.shells[0].baths == baths
    assert abs(errors[1][1][1] - errors[0][1][1]) > 0.5 * GPa
    assert errors[1][0][0] == pytest.approx(errors[0][0][0], abs=2e-3)
    assert errors[1][0][1] == pytest.approx(errors[0][0][1], abs=0.05 * GPa)
