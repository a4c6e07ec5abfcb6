"""Meshes, symmetry, orthogonalisation and filling."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import multiplet
from gutz.arrays import dagger
from gutz.errors import InputError
from gutz.lattice.filling import fermi_level
from gutz.lattice.harmonics import real_harmonics, representation
from gutz.lattice.kmesh import make_mesh
from gutz.lattice.orthogonalization import orthonormalize
from gutz.site import point_group

from .crystals import CUBIC_CELL, iron, problem_of, supercell

matrices = st.lists(st.integers(-3, 3), min_size=9, max_size=9).map(lambda x: np.reshape(x, (3, 3)))


@given(matrices)
def test_a_mesh_sums_the_phase_to_zero_except_on_its_supercell(matrix):
    assume(round(np.linalg.det(matrix)) != 0)
    mesh = make_mesh(matrix)
    cells = np.indices((4, 4, 4)).reshape(3, -1).T
    addresses = cells @ np.linalg.inv(matrix)
    on_supercell = np.isclose(addresses, np.rint(addresses)).all(1)
    points, weights = mesh.wedge(np.eye(3, dtype=int)[None], time_reversal=True)
    sums = weights @ np.cos(2 * np.pi * points @ cells.T)
    assert sums == pytest.approx(on_supercell.astype(float), abs=1e-10)


def test_bcc_wedge_has_the_known_number_of_points():
    assert len(problem_of(iron(), [], kmesh=16).system.weights) == 145


def test_harmonics_are_positive_multiples_of_their_polynomials():
    directions = Rotation.random(5, rng=0).apply([0, 0, 1])
    x, y, z = directions.T
    ratios = real_harmonics(2, directions).T / [x * y, y * z, 3 * z**2 - 1, x * z, x**2 - y**2]
    assert ratios.min() > 0
    assert np.ptp(ratios, axis=1) == pytest.approx(0, abs=1e-10)
    rotation = Rotation.random(rng=1).as_matrix()
    assert representation(1, rotation) == pytest.approx(rotation[np.ix_([1, 2, 0], [1, 2, 0])])


@pytest.mark.parametrize("group", multiplet.POINT_GROUPS)
def test_a_turned_point_group_is_recognised(group):
    turn = Rotation.random(rng=2).as_matrix()
    rotations = turn @ point_group.operations(group) @ turn.T
    name, axes = point_group.identify(rotations, None)
    assert name == group
    assert point_group.contains(point_group.operations(group), axes.T @ rotations @ axes)


@pytest.mark.parametrize("cell", [np.eye(3, dtype=int), CUBIC_CELL])
def test_density_from_the_wedge_equals_that_of_the_full_mesh(cell):
    model, densities = supercell(iron(), cell), []
    for symmetry in (True, False):
        problem = problem_of(model, [], kmesh=4, symmetry=symmetry)
        bands = problem.lattice().fill(np.zeros(0), np.zeros(0))
        densities.append(problem.system.real_space(bands.density))
    in_range = abs(model.basis.overlap) > 1e-10
    assert abs((densities[0] - densities[1]) * in_range).max() < 1e-6
    assert (densities[0] * model.basis.overlap).sum() == pytest.approx(model.basis.electrons)


@pytest.mark.parametrize("first", [[], [1, 2, 3, 4, 5]])
def test_both_projections_are_orthonormal(first):
    basis, first = iron().basis, np.array(first, int)
    overlap = basis.to_reciprocal(basis.overlap, np.array([[0.1, 0.2, 0.3]]))
    overlap = (overlap + dagger(overlap)) / 2
    orbitals = orthonormalize(overlap, first)
    assert (dagger(orbitals) @ overlap @ orbitals)[0] == pytest.approx(np.eye(9))
    if len(first):
        assert not orbitals[0][np.ix_([0, 6, 7, 8], first)].any()
    else:
        assert orbitals == pytest.approx(dagger(orbitals))


def test_a_singular_overlap_is_named():
    with pytest.raises(InputError, match="overlap matrix is singular"):
        orthonormalize(np.ones((1, 2, 2)), np.zeros(0, int))


def test_fermi_level_lies_in_the_middle_of_a_gap():
    energies = np.repeat([[-1.0, 2.0]], 7, axis=0)
    assert fermi_level(energies, np.full((7, 1), 2 / 7), 2, 0.01) == pytest.approx(0.5)
