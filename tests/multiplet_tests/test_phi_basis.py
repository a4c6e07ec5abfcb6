import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.transform import Rotation

import multiplet
from multiplet import POINT_GROUPS, MultipletError, group_operations, phi_basis
from multiplet.names import SUBSHELL_GROUPS

from . import brute_force

ORBITALS = {
    "s": (0, [0]),
    "p": (1, range(3)),
    "d": (2, range(5)),
    "f": (3, range(7)),
    "t2g": (2, [0, 1, 3]),
    "eg": (2, [2, 4]),
}
COUNTS = {
    "p": [(13, 13), (24, 24), (16, 16), (28, 28)],
    "d": [(78, 112), (176, 336), (197, 873), (428, 2716)],
    "f": [(649, 2937), (1704, 13192), (2696, 115662), (6848, 491440)],
}


def orbital_matrices(shell, group):
    l, kept = ORBITALS[shell]
    if group == "O3":
        operations = Rotation.random(2, random_state=0).as_matrix()
    else:
        operations = group_operations(group)
    return [brute_force.orbital_rotation(l, g)[np.ix_(kept, kept)] for g in operations]


def assemble(basis, entries):
    """Φ from a function that gives φ for each block."""
    size = 4**basis.orbitals
    phi = np.zeros((size, size), complex)
    for block in basis.blocks:
        mixed = np.tensordot(entries(block), block.vectors.conj(), 1).reshape(-1, len(block.states))
        phi[np.ix_(block.states, block.states)] += block.vectors.reshape(mixed.shape).T @ mixed
    return sparse.csr_array(phi)


def check_basis(basis, spin, matrices):
    generator = np.random.default_rng(0)
    unit = assemble(basis, lambda block: np.eye(block.multiplicity))
    assert sum(b.multiplicity * b.dimension for b in basis.blocks) == 4**basis.orbitals
    assert abs(unit - sparse.eye_array(unit.shape[0])).max() < 1e-12
    phi = assemble(basis, lambda block: generator.normal(size=(block.multiplicity,) * 2))
    probe = generator.normal(size=phi.shape[0])
    spins = brute_force.spin_operators(basis.orbitals)
    symmetries = [*map(brute_force.fock_rotation, matrices), *spins[0 if spin == "SU2" else 2 :]]
    for symmetry in symmetries:
        assert abs(phi @ (symmetry @ probe) - symmetry @ (phi @ probe)).max() < 1e-10


@pytest.mark.parametrize("shell", COUNTS)
def test_counts(shell):
    bases = [phi_basis(shell, spin, group) for group in ("O3", "Oh") for spin in ("SU2", "U1")]
    assert [(basis.multiplets, basis.parameters) for basis in bases] == COUNTS[shell]


@pytest.mark.parametrize("group", POINT_GROUPS)
def test_parameters_are_the_dimension_of_the_commutant(group):
    """Σ_(N↑, N↓) <χ, χ>, with the characters from the minors of one-electron matrices."""
    for shell in ["s", "p", "d", "f"] + ["t2g", "eg"] * (group in SUBSHELL_GROUPS):
        norms = [np.sum(np.poly(matrix) ** 2) ** 2 for matrix in orbital_matrices(shell, group)]
        assert phi_basis(shell, "U1", group).parameters == round(np.mean(norms).real)


@pytest.mark.parametrize("group", ["O3", *POINT_GROUPS])
def test_d_shell_phi_is_complete_and_symmetric(group):
    check_basis(phi_basis("d", "U1", group), "U1", orbital_matrices("d", group)[1:4])


@pytest.mark.parametrize("spin", ["SU2", "U1"])
@pytest.mark.parametrize(
    ("shell", "group"),
    [("s", "O3"), ("s", "Td"), ("p", "O3"), ("p", "C3h"), ("p", "Td"), ("d", "Oh"), ("d", "T")]
    + [(shell, group) for shell in ("t2g", "eg") for group in ("Oh", "Th", "D4h", "S4", "C1")],
)
def test_other_shells(shell, spin, group):
    check_basis(phi_basis(shell, spin, group), spin, orbital_matrices(shell, group)[1:4])


@pytest.mark.parametrize("spin", ["SU2", "U1"])
@pytest.mark.parametrize("orbitals", [1, 2, 4])
def test_orbitals_without_symmetry(orbitals, spin):
    check_basis(phi_basis(orbitals, spin, "C1"), spin, [])


@pytest.mark.parametrize("group", ["Oh", "C3h"])
def test_f_shell_copies_transform_alike(group):
    rotations = [brute_force.fock_rotation(m) for m in orbital_matrices("f", group)[1:3]]
    for block in phi_basis("f", "U1", group).blocks:
        if (block.electrons, block.spin_z) in [(3, -0.5), (6, 1), (7, 0.5), (12, 0)]:
            rows = block.vectors.reshape(-1, len(block.states))
            assert abs(rows.conj() @ rows.T - np.eye(len(rows))).max() < 1e-12
            for rotation in rotations:
                matrix = rows.conj() @ (rotation[block.states][:, block.states] @ rows.T)
                first = matrix[: block.dimension, : block.dimension]
                assert abs(first @ first.conj().T - np.eye(block.dimension)).max() < 1e-12
                assert abs(matrix - np.kron(np.eye(block.multiplicity), first)).max() < 1e-12


def test_copies_have_the_stated_spin_and_term():
    spin = sum(s @ s for s in brute_force.spin_operators(5))
    momentum = sum(m @ m for m in map(brute_force.one_body, brute_force.momentum(2)))
    for block in phi_basis("d", "U1", "Oh").blocks:
        assert block.vectors.dtype == float
        momenta = np.array(["SPDFGHI".index(term[1]) for term in block.terms])
        assert [int(term[0]) for term in block.terms] == [2 * s + 1 for s in block.spins]
        for operator, values in ((spin, np.array(block.spins)), (momentum, momenta)):
            vectors = block.vectors[:, 0].T
            images = operator[block.states][:, block.states] @ vectors
            assert abs(images - vectors * values * (values + 1)).max() < 1e-10


@pytest.mark.parametrize("l", range(4))
def test_one_electron_tables_equal_quadrature(l):
    assert abs(multiplet.angular_momentum(l) - brute_force.momentum(l)).max() < 1e-12
    tensors = multiplet.coulomb_tensors(l)
    assert list(tensors) == list(range(0, 2 * l + 1, 2))
    for rank, tensor in tensors.items():
        assert abs(tensor - brute_force.coulomb(l, rank)).max() < 1e-13


def test_loading_imports_no_computer_algebra():
    code = (
        "import sys, multiplet as m\n"
        "[b.vectors for b in m.phi_basis('d', 'U1', 'Oh').blocks]\n"
        "m.coulomb_tensors(2), m.angular_momentum(2), m.group_operations('D3d')\n"
        "sys.exit('sympy' in sys.modules or 'flint' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("g", "U1", "Oh"), "no shell 'g'"),
        (("d", "SU3", "Oh"), "SU3"),
        (("d", "U1", "Ih"), "unknown group 'Ih'"),
        (("d", "U1", "oh"), "write 'Oh'"),
        (("t2g", "U1", "D3d"), "mixes t2g with eg"),
        ((8, "U1", "C1"), "8 orbitals"),
        ((3, "U1", "Oh"), "C1 only"),
    ],
)
def test_impossible_requests(arguments, cause):
    with pytest.raises(MultipletError, match=cause):
        phi_basis(*arguments)
