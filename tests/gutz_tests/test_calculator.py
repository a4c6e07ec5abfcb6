"""`gutz.Calculator` under ASE's own tools."""

import numpy as np
import pytest
from ase import Atoms, units
from ase.build import bulk
from ase.io import read
from ase.optimize import BFGS
from ase.phonons import Phonons

import gutz
from gutz.engines.siesta_input import read_table, with_atoms
from gutz.inputs.siesta import SiestaTable
from tests.siesta_io_tests.support import iron_input

from .test_forces import COARSE, EG, POLAR, SMALL
from .test_gpaw import needs_gpaw

TABLES = {"gpaw": SMALL, "shell": [EG], "solver": COARSE}
PLAIN = {"gpaw": SMALL, "solver": COARSE}


def attached(atoms, tables=TABLES, **options):
    atoms = atoms.copy()
    atoms.calc = gutz.Calculator(tables, **options)
    return atoms


@needs_gpaw
def test_the_properties_are_those_of_a_run_and_are_solved_once():
    steps = []
    tables = TABLES | {"solver": COARSE | {"kmesh": 6}}
    atoms = attached(bulk("Fe", "bcc", a=2.9), tables, callback=steps.append)
    plain = gutz.run(tables, overrides={"gpaw.structure": atoms, "solver.stress": True})
    free = atoms.get_potential_energy(force_consistent=True)
    count = len(steps)
    assert atoms.calc.result.stress is None
    assert free == pytest.approx(plain.energy.free, abs=1e-8)
    assert atoms.get_potential_energy() == pytest.approx((plain.energy.total + free) / 2)
    assert atoms.get_stress() == pytest.approx(plain.stress, abs=1e-8)
    assert atoms.get_forces().shape == (1, 3)
    assert atoms.get_magnetic_moments() == pytest.approx([atoms.get_magnetic_moment()])
    assert atoms.get_magnetic_moment() == pytest.approx(plain.magnetization)
    assert plain.magnetization > 1
    assert len(steps) == count

    atoms.set_initial_magnetic_moments([-2.5])
    assert atoms.get_magnetic_moment() == pytest.approx(-plain.magnetization, abs=1e-4)
    atoms.calc.set(**{"shell.U": 4.0})
    assert atoms.get_potential_energy(force_consistent=True) > free + 0.01


@needs_gpaw
@pytest.mark.slow
def test_the_energy_is_smooth_across_a_cell_face_and_a_loss_of_symmetry():
    start = Atoms("AlFe", scaled_positions=[[0.5] * 3, [0] * 3], cell=[2.9] * 3, pbc=True)
    atoms, energies, forces = attached(start), [], []
    shifts = [0.0, 0.02, -0.02, 5e-4]
    for shift in shifts:
        atoms.positions[1, 2] = shift
        atoms.wrap()
        forces.append(atoms.get_forces()[1, 2])
        energies.append(atoms.get_potential_energy(force_consistent=True))
    spring = -forces[1] / 0.02
    assert abs(spring) > 1
    assert energies[2] == pytest.approx(energies[1], abs=1e-7)
    assert energies[1] - energies[0] == pytest.approx(spring * 0.02**2 / 2, rel=0.03)
    assert forces == pytest.approx(-spring * np.array(shifts), rel=0.05, abs=1e-9)
    assert atoms.calc.result.engine_calls <= 5


@needs_gpaw
def test_an_optimiser_runs_on_it_and_writes_a_trajectory(tmp_path):
    atoms = attached(POLAR, PLAIN, out=tmp_path)
    assert BFGS(atoms, trajectory=tmp_path / "path.traj", logfile=None).run(fmax=0.05, steps=12)
    path = read(tmp_path / "path.traj", ":")
    assert path[-1].get_potential_energy() < path[0].get_potential_energy() - 0.01
    assert gutz.load(tmp_path).structure.positions == pytest.approx(atoms.positions)


@needs_gpaw
@pytest.mark.slow
def test_ases_phonons_equal_a_frozen_one(tmp_path):
    tables = {"gpaw": {"energy_shift": 0.5}, "solver": {"kmesh": [2, 4, 4], "smearing": 0.3}}
    cell = bulk("Al", "fcc", a=4.0)
    phonons = Phonons(cell, gutz.Calculator(tables), supercell=(2, 1, 1), name=tmp_path / "al")
    phonons.run()
    phonons.read(acoustic=True)
    highest = phonons.band_structure([[0.5, 0, 0]], verbose=False).max()

    frozen = attached(cell.repeat((2, 1, 1)), tables)
    before = frozen.get_potential_energy(force_consistent=True)
    direction = cell.cell.reciprocal()[0] / cell.cell.reciprocal().lengths()[0]
    frozen.positions += 0.01 * np.outer([1, -1], direction)
    spring = (frozen.get_potential_energy(force_consistent=True) - before) / 0.01**2
    quantum = units._hbar * units.J * units.s * np.sqrt(spring / cell.get_masses()[0])
    assert highest == pytest.approx(quantum, rel=0.03)


@needs_gpaw
def test_bad_atoms_and_keys_are_named():
    with pytest.raises(gutz.InputError, match="basis"):
        gutz.Calculator({"gpaw": {"basis": "huge"}})
    with pytest.raises(gutz.InputError, match="not periodic"):
        attached(Atoms("Fe")).get_forces()
    with pytest.raises(gutz.InputError, match="initial charges"):
        attached(Atoms("Fe", cell=[2.5] * 3, pbc=True, charges=[1])).get_forces()


def test_atoms_replace_the_structure_of_an_fdf(tmp_path):
    species = "%block ChemicalSpeciesLabel\n1 26 Fe\n2 8 O\n3 26 Fe_b\n%endblock\nSuperCell 2"
    table = SiestaTable(fdf=iron_input(tmp_path, species), scale=1.1)
    atoms = Atoms("OFe2", np.eye(3), cell=[3, 4, 5], tags=[0, 3, 1], magmoms=[0, 2, -2])
    changed = with_atoms(table, atoms)
    fdf = read_table(changed)
    rows = np.array(fdf.block("AtomicCoordinatesAndAtomicSpecies"), float)
    assert rows.tolist() == [[1, 0, 0, 2], [0, 1, 0, 3], [0, 0, 1, 1]]
    assert np.array(fdf.block("DM.InitSpin"), float)[:, 1].tolist() == [0, 2, -2]
    assert (changed.scale, fdf.number("LatticeConstant", 0), "SuperCell" in fdf) == (1, 1, False)
    for other, cause in (
        (Atoms("Fe"), "give each atom one as its tag"),
        (Atoms("Ni"), "no species"),
    ):
        with pytest.raises(gutz.InputError, match=cause):
            with_atoms(table, other)
