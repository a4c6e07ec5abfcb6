"""The representations of a point group that are irreducible over the reals.

Each is found among the real harmonics with L ≤ 3 and named by Mulliken's rules. A conjugate
pair of complex irreps appears as one real representation of dimension 2.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import networkx as nx
from flint import fmpq_mat

from multiplet.derive.groups import Group, point_group, representation
from multiplet.derive.linear import Matrix, diagonal, orthonormal_entries
from multiplet.derive.polynomials import harmonic_metric
from multiplet.names import CUBIC_GROUPS
from multiplet.storage.files import Record


@dataclass(frozen=True)
class RealIrrep:
    """Rational matrices in an orthogonal basis with squared norms `metric`."""

    label: str
    matrices: tuple[Matrix, ...]
    metric: Matrix
    is_pair: bool


def trace(matrix: Matrix) -> Any:
    """The sum of the diagonal."""
    return sum(matrix[index, index] for index in range(matrix.nrows()))


def restrict(matrix: Matrix, indices: list[int]) -> Matrix:
    """The square block on some rows and columns."""
    return fmpq_mat([[matrix[row, column] for column in indices] for row in indices])


def _invariant_sets(matrices: list[Matrix]) -> list[list[int]]:
    """The sets of basis functions that the matrices mix."""
    graph = nx.Graph()
    for matrix in matrices:
        rows = enumerate(matrix.tolist())
        graph.add_edges_from((i, j) for i, row in rows for j, value in enumerate(row) if value)
    return sorted(sorted(component) for component in nx.connected_components(graph))


def _mulliken_label(group: Group, characters: list[Any]) -> str:
    def is_even(operation: str) -> bool:
        return bool(characters[group.index(operation)] > 0)

    dimension = int(characters[0])
    axes = [name for name in group.generators if name not in ("i", "σxy")]
    if group.name in ("D2", "D2h"):
        kept = [is_even(axis) for axis in ("C2z", "C2y", "C2x")]
        label = "A" if all(kept) else f"B{kept.index(True) + 1}"
    elif dimension == 2:
        label = "E" + ("" if axes[0] != "C6z" else "1" if is_even("C6z") else "2")
    else:
        label = "T" if dimension == 3 else "B" if axes and not is_even(axes[0]) else "A"
        if len(axes) == 2 and not (group.name in CUBIC_GROUPS and axes[1] == "C2z"):
            label += "1" if is_even(axes[1]) else "2"
    if "i" in group.generators:
        return label + ("g" if is_even("i") else "u")
    if "σxy" in group.generators:
        return label + ("'" if is_even("σxy") else "''")
    return label


@cache
def real_irreps(name: str) -> tuple[RealIrrep, ...]:
    """The irreps of a group, in the order of a character table.

    Σ χ(g)² / |G| is 1 for an irrep. It is 2 for a complex pair, which differs from a sum of two
    real irreps by Σ χ(g²) = 0.
    """
    group = point_group(name)
    found: dict[str, RealIrrep] = {}
    for momentum in range(4):
        for parity in ((-1) ** momentum, -((-1) ** momentum)):
            matrices = representation(group, momentum, parity)
            for indices in _invariant_sets(matrices):
                blocks = tuple(restrict(matrix, indices) for matrix in matrices)
                characters = [trace(block) for block in blocks]
                norm = sum(value**2 for value in characters) / len(blocks)
                is_pair = norm == 2 and not sum(trace(block * block) for block in blocks)
                if norm == 1 or is_pair:
                    label = _mulliken_label(group, characters)
                    metric = restrict(harmonic_metric(momentum, group.stretch), indices)
                    found.setdefault(label, RealIrrep(label, blocks, metric, is_pair))
    order = sorted(found, key=lambda label: (label.endswith(("u", "''")), label))
    return tuple(found[label] for label in order)


def group_table(name: str) -> list[Record]:
    """The Cartesian operations of a group, then its real irreps, all as orthogonal matrices."""
    group = point_group(name)
    axes = diagonal([1, group.stretch, 1])
    head = {
        "generators": [group.index(generator) for generator in group.generators],
        "operations": [orthonormal_entries(element, axes) for element in group.elements],
    }
    return [head] + [
        {
            "irrep": irrep.label,
            "dimension": irrep.metric.nrows(),
            "pair": irrep.is_pair,
            "matrices": [orthonormal_entries(matrix, irrep.metric) for matrix in irrep.matrices],
        }
        for irrep in real_irreps(name)
    ]
