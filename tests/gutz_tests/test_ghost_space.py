"""The parameters of Φ with ghosts: their symmetry and their valence window."""

import numpy as np
import pytest

import gutz
import multiplet
from benchmarks import random_audit
from benchmarks.random_models import judge
from gutz.lattice.ghosts import GhostLattice
from gutz.lattice.harmonics import representation
from gutz.lattice.nonmagnetic import nonmagnetic
from gutz.site.coordinates import symmetric_coordinates
from gutz.site.ghosts.frame import adapted_frame
from gutz.site.ground_state import GroundState, ground_state, uniform_response
from gutz.site.interaction import Interaction
from gutz.site.space import Operator
from gutz.system.fixed import fixed_problem

from .cases import has_note
from .test_ghosts import bethe

EG = {"l": 2, "subshell": "eg", "orbitals": [0, 1], "interaction": "kanamori", "baths": 3}
EG_MODEL = {
    "model": {"lattice": "bethe", "orbitals": 2, "electrons": 1.4},
    "shell": [EG | {"U": 1.2, "J": 0.2}],
}


def test_a_valence_window_costs_what_it_leaves_out():
    def run(**shell):
        return bethe(3.0, solver={"smearing": 0.005}, shell=shell, orbitals=2, electrons=0.6)

    whole, wide, narrow = run(), run(valence=[0, 3]), run(valence=[0, 2])
    assert whole.energy.free < wide.energy.free < narrow.energy.free < whole.energy.free + 1e-3
    assert wide.energy.free == pytest.approx(whole.energy.free, abs=1e-6)
    assert narrow.shells[0].valence[3:] == [0, 0]
    assert narrow.shells[0].parameters < wide.shells[0].parameters < whole.shells[0].parameters
    assert has_note(narrow, "an edge of the valence window")


def test_the_whole_group_of_a_doublet_shrinks_phi_and_changes_nothing():
    def run(**shell):
        shell |= {"l": 2, "subshell": "eg", "J": 0.2}
        return bethe(1.4, solver={"smearing": 0.01}, shell=shell, orbitals=2, electrons=1.7)

    cubic, tetragonal, spinors = run(), run(symmetry="D4h"), run(spin_orbit=0.0)
    assert cubic.shells[0].parameters < 0.4 * tetragonal.shells[0].parameters
    for other in (tetragonal, spinors):
        assert other.energy.free == pytest.approx(cubic.energy.free, abs=1e-9)
        assert other.shells[0].valence == pytest.approx(cubic.shells[0].valence, abs=1e-7)
        assert pytest.approx(cubic.shells[0].S, abs=1e-6) == other.shells[0].S


@pytest.mark.parametrize("group", multiplet.POINT_GROUPS)
def test_in_the_adapted_orbitals_each_operation_of_a_p_shell_is_a_permutation(group):
    unitaries = representation(1, multiplet.group_operations(group))
    frame = adapted_frame(unitaries, np.eye(3), symmetric_coordinates(unitaries, np.eye(3)))
    turned = abs(frame.conj().T @ unitaries @ frame)
    np.testing.assert_allclose(frame.conj().T @ frame, np.eye(3), atol=1e-12)
    np.testing.assert_allclose(turned.max(-1), 1, atol=1e-12)


def test_an_interaction_is_averaged_over_the_group():
    """A third of a turn mixes the e_g orbitals, and this interaction tells them apart."""
    plain = fixed_problem(gutz.read_input(EG_MODEL)).lattice().sites[0]
    tensor = np.zeros((2,) * 4)
    tensor[0, 0, 0, 0] = 1
    uneven = Interaction(np.zeros((2, 2)), tensor)
    turned = [uneven.rotated(rotation).tensor for rotation in plain.unitaries]
    np.testing.assert_allclose(
        uneven.averaged(plain.unitaries).tensor, np.mean(turned, 0), atol=1e-12
    )


@pytest.mark.parametrize("spin", ["nonmagnetic", "collinear"])
def test_phi_in_complex_orbitals_passes_the_brute_force_audit(spin):
    def is_complex(tables, found):
        assert np.iscomplexobj(found.solution.lattice.sites[0].space.frame)

    tables = EG_MODEL | {"solver": {"spin": spin}}
    assert judge(tables, (random_audit.equations, is_complex)).verdict == "metal"


def test_the_response_is_accurate_along_a_small_difference_of_two_images():
    random, size = np.random.default_rng(0), 200
    noise = random.normal(size=(size, size))
    matrix = np.diag(np.linspace(0, 10, size)) + 0.05 * (noise + noise.T)
    energies, states = np.linalg.eigh(matrix)
    large, small = random.normal(size=(2, size))
    images = np.array([large + 1e-5 * small, large, 2 * large])
    operator = Operator(lambda x: x @ matrix, matrix.diagonal())
    found = uniform_response(
        operator, GroundState(energies[0], states[:, 0], 0), images, 1e-2, None
    )
    exact = 2 * ((small @ states[:, 1:]) ** 2 / (energies[1:] - energies[0])).sum()
    difference = 1e5 * np.array([1, -1, 0])
    assert difference @ found.susceptibility @ difference == pytest.approx(exact, rel=1e-2)


@pytest.mark.parametrize(("spin", "moment"), [("collinear", 1), ("noncollinear", [1, 1, 0])])
def test_a_nonmagnetic_phi_keeps_its_energy_and_density_among_the_magnetic_ones(spin, moment):
    shell = EG_MODEL["shell"][0] | {"moment": moment}
    tables = EG_MODEL | {"shell": [shell], "solver": {"spin": spin}}
    lattice = fixed_problem(gutz.read_input(tables)).lattice()
    held, free = (GhostLattice(x, 3).sites[0].space for x in (nonmagnetic(lattice), lattice))
    guess = held.uncorrelated(None)
    fields = np.random.default_rng(0).normal(size=held.images(guess).shape[:2])
    phi = ground_state(held.operator(fields), guess, 1e-11).phi
    adopted = free.adopted(held, phi)
    assert free.interaction_energy(adopted) == pytest.approx(held.interaction_energy(phi))
    np.testing.assert_allclose(free.density(adopted), held.density(phi), atol=1e-9)
