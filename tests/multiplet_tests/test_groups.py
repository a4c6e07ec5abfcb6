from itertools import pairwise

import numpy as np
import pytest
import spglib
import sympy as sp

from multiplet import POINT_GROUPS, MultipletError, exact, group_operations
from multiplet.algebra.representations import irrep_labels
from multiplet.symmetry.subgroups import embedding, subgroup_graph

from . import brute_force

# The irreps of z, x, y, Rz, xy and x²-y², as character tables list them.
BASIS_FUNCTIONS = {
    "Ci": "Au Au Au Ag Ag Ag", "C2": "A B B A A A", "Cs": "A'' A' A' A' A' A'",
    "C2h": "Au Bu Bu Ag Ag Ag", "D2": "B1 B3 B2 B1 B1 A", "C2v": "A1 B1 B2 A2 A2 A1",
    "D2h": "B1u B3u B2u B1g B1g Ag", "C4": "A E E A B B", "S4": "B E E A B B",
    "C4h": "Au Eu Eu Ag Bg Bg", "D4": "A2 E E A2 B2 B1", "C4v": "A1 E E A2 B2 B1",
    "D2d": "B2 E E A2 B2 B1", "D4h": "A2u Eu Eu A2g B2g B1g", "C3": "A E E A E E",
    "S6": "Au Eu Eu Ag Eg Eg", "D3": "A2 E E A2 E E", "C3v": "A1 E E A2 E E",
    "D3d": "A2u Eu Eu A2g Eg Eg", "C6": "A E1 E1 A E2 E2", "C3h": "A'' E' E' A' E' E'",
    "C6h": "Au E1u E1u Ag E2g E2g", "D6": "A2 E1 E1 A2 E2 E2", "C6v": "A1 E1 E1 A2 E2 E2",
    "D3h": "A2'' E' E' A2' E' E'", "D6h": "A2u E1u E1u A2g E2g E2g", "T": "T T T T T E",
    "Th": "Tu Tu Tu Tg Tg Eg", "O": "T1 T1 T1 T1 T2 E", "Td": "T2 T2 T2 T1 T2 E",
    "Oh": "T1u T1u T1u T1g T2g Eg", "C1": "A A A A A A",
}  # fmt: skip

# The paper's table, for E, C3, C2 = C4², C2 and C4.
CUBIC_CHARACTERS = {
    "A1": (1, 1, 1, 1, 1),
    "A2": (1, 1, 1, -1, -1),
    "E": (2, -1, 2, 0, 0),
    "T1": (3, 0, -1, -1, 1),
    "T2": (3, 0, -1, 1, -1),
}


@pytest.mark.filterwarnings("ignore:Set OLD_ERROR_HANDLING")
@pytest.mark.parametrize("group", POINT_GROUPS)
def test_spglib_recognises_the_group(group):
    points = np.array([[0.9, 0.5, 1.3], [1.7, -0.6, 0.4], [-0.3, 1.9, 0.8]])
    operations = group_operations(group)
    lattice = 12 * np.eye(3)
    if not np.allclose(operations, operations.round()):
        lattice[1, :2] = -6, 6 * np.sqrt(3)
    positions = np.einsum("gij,pj->pgi", operations, points).reshape(-1, 3)
    cell = lattice, positions @ np.linalg.inv(lattice), np.repeat([1, 2, 3], len(operations))
    name = spglib.get_spacegroup_type(spglib.get_symmetry_dataset(cell).hall_number)
    assert name.pointgroup_schoenflies == group.replace("S6", "C3i")


@pytest.mark.parametrize("group", POINT_GROUPS)
def test_mulliken_labels_of_the_usual_functions(group):
    functions = [(1, -1, 0), (1, -1, 1), (1, -1, -1), (1, 1, 0), (2, 1, -2), (2, 1, 2)]
    for label, (l, parity, m) in zip(BASIS_FUNCTIONS[group].split(), functions, strict=True):
        parts = [irrep for irrep in irrep_labels(group) if irrep.rstrip("+-") == label]
        assert sum(exact.projector(group, irrep, l, parity)[l + m, l + m] for irrep in parts) == 1


@pytest.mark.parametrize("group", POINT_GROUPS)
def test_character_table_is_square_and_unitary(group):
    table = exact.character_table(group)
    rows = sp.Matrix(list(table.characters.values()))
    assert rows.is_square
    assert (rows * sp.diag(*table.sizes) * rows.H).expand() == sp.eye(rows.rows) * sum(table.sizes)
    assert len(set(table.classes)) == rows.rows


@pytest.mark.parametrize(("group", "l"), [("Oh", 6), ("Th", 4), ("S4", 3), ("D3d", 5), ("C6", 12)])
def test_adapted_harmonics_and_projectors_equal_quadrature(group, l):
    rotations = np.array([brute_force.orbital_rotation(l, g) for g in group_operations(group)])
    for irrep in irrep_labels(group):
        matrices = np.array([m.tolist() for m in exact.irrep_matrices(group, irrep)], complex)
        characters = np.trace(matrices, axis1=1, axis2=2)
        expected = np.tensordot(characters.conj(), rotations, 1) * characters[0] / len(characters)
        assert abs(np.array(exact.projector(group, irrep, l), complex) - expected).max() < 1e-12
        for copy in exact.adapted_harmonics(group, irrep, l):
            partners = np.array(copy, complex)
            assert abs(rotations @ partners - partners @ matrices).max() < 1e-12


def test_cubic_characters_are_the_papers():
    table = exact.character_table("O")
    order = [table.classes.index(name) for name in ("E", "C3+(111)", "C2(z)")]
    order += [
        next(i for i, name in enumerate(table.classes) if name[:3] == "C2(" and name != "C2(z)")
    ]
    order += [table.classes.index("C4+(z)")]
    assert [table.sizes[i] for i in order] == [1, 8, 3, 6, 6]
    assert {
        k: tuple(row[i] for i in order) for k, row in table.characters.items()
    } == CUBIC_CHARACTERS


@pytest.mark.parametrize("l", range(12))
def test_cubic_labels_by_the_papers_route(l):
    """Diagonalise its cubic potential, and name each eigenspace by its characters."""
    points, _ = brute_force.sphere()
    theta, phi = np.arccos(points[:, 2]), np.arctan2(points[:, 1], points[:, 0])
    potential = np.cos(theta) ** 4 + (3 + np.cos(4 * phi)) / 4 * np.sin(theta) ** 4
    values, vectors = np.linalg.eigh(brute_force.potential(l, potential))
    classes = [
        np.eye(3),
        np.roll(np.eye(3), 1, 0),
        np.diag([-1, -1, 1]),
        np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]]),
        np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]]),
    ]
    rotations = [brute_force.orbital_rotation(l, operation) for operation in classes]
    spans = {label: np.zeros((2 * l + 1,) * 2) for label in CUBIC_CHARACTERS}
    for space in np.split(vectors, np.flatnonzero(np.diff(values) > 1e-10) + 1, axis=1):
        characters = tuple(round(np.trace(space.T @ matrix @ space)) for matrix in rotations)
        label = next(label for label, row in CUBIC_CHARACTERS.items() if row == characters)
        spans[label] += space @ space.T
    for label, span in spans.items():
        ours = exact.projector("Oh", label + "gu"[l % 2], l)
        assert abs(np.array(ours, float) - span).max() < 1e-8


def test_known_correlations():
    rows = exact.correlation("Oh", "D4h", "C4v").rows
    assert rows["T2g"] == {"D4h": {"B2g": 1, "Eg": 1}, "C4v": {"B2": 1, "E": 1}}
    assert rows["A2u"] == {"D4h": {"B1u": 1}, "C4v": {"B2": 1}}
    assert exact.correlation("Oh", "Td").rows["T1u"] == {"Td": {"T2": 1}}
    assert exact.correlation("O", "T").rows["E"] == {"T": {"E": 1}}
    trigonal = exact.correlation("O3", "Oh", "D3d")
    assert trigonal.rows["Dg"] == {"Oh": {"Eg": 1, "T2g": 1}, "D3d": {"A1g": 1, "Eg": 2}}
    assert trigonal.generators["D3d"]["C3+(z)"] == "C3+(111)"


def test_subgroups():
    graph = subgroup_graph()
    assert set(graph["Oh"]) == {"O", "Td", "Th", "D4h", "D3d"}
    assert set(graph["D6h"]) == {"D6", "C6v", "C6h", "D3h", "D3d", "D2h"}
    assert {group for group in graph if not graph.in_degree(group)} == {"Oh", "D6h"}
    assert exact.subgroup_chain("Oh", "C2v") == ("Oh", "D4h", "D2h", "C2v")


@pytest.mark.parametrize("group", ["Oh", "D6h", "Td", "D3h", "D4h"])
def test_chains_keep_the_standard_axes_where_they_can(group):
    operations = group_operations(group)
    for subgroup in POINT_GROUPS:
        inside = [
            abs(operations - g).max(axis=(1, 2)).min() < 1e-12 for g in group_operations(subgroup)
        ]
        if all(inside) and subgroup != group:
            positions = np.arange(len(operations))
            for pair in pairwise(exact.subgroup_chain(group, subgroup)):
                positions = positions[list(embedding(*pair))]
            assert abs(operations[positions] - group_operations(subgroup)).max() < 1e-12


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: exact.correlation("Oh", "C6"), "C6 is not a proper subgroup of Oh"),
        (lambda: exact.correlation("Oh"), "at least one subgroup"),
        (lambda: exact.character_table("O3"), "infinite"),
        (lambda: exact.irrep_matrices("C4", "E"), r"E\+, E-"),
        (lambda: exact.projector("Oh", "Eg", 13), "L = 13"),
        (lambda: group_operations("C5"), "unknown group 'C5'"),
    ],
)
def test_impossible_requests(call, cause):
    with pytest.raises(MultipletError, match=cause):
        call()
