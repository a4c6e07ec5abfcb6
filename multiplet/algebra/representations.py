"""Exact irreps, characters, projectors and symmetry-adapted harmonics of the point groups."""

from dataclasses import dataclass

import sympy as sp

from multiplet.algebra.numbers import Expression, root_matrix
from multiplet.basis.phi import irrep_names
from multiplet.basis.towers import subduction_copies
from multiplet.errors import RequestError
from multiplet.names import MAX_MOMENTUM, check_group
from multiplet.storage.lookup import load_table
from multiplet.symmetry.classes import conjugacy_classes, operation_names


@dataclass(frozen=True)
class CharacterTable:
    """One operation of each class, the size of each class, and the characters by irrep."""

    classes: tuple[str, ...]
    sizes: tuple[int, ...]
    characters: dict[str, tuple[Expression, ...]]


def irrep_labels(group: str) -> list[str]:
    """The labels of the irreps over the complex numbers."""
    check_group(group, allow_spherical=False)
    return [name for names in irrep_names(group).values() for name in names]


def _real_irrep(group: str, irrep: str) -> tuple[str, Expression]:
    """The stored real irrep, and the combinations of its partners that carry `irrep`."""
    if irrep not in (labels := irrep_labels(group)):
        raise RequestError(f"{group} has no irrep {irrep!r}: its irreps are {', '.join(labels)}")
    if irrep[-1] in "+-":
        return irrep[:-1], sp.Matrix([1, sp.I if irrep[-1] == "+" else -sp.I]) / sp.sqrt(2)
    return irrep, sp.eye({"E": 2, "T": 3}.get(irrep[0], 1))


def irrep_matrices(group: str, irrep: str) -> list[Expression]:
    """The unitary D(g), with g|p> = Σ_q |q> D[q, p], in the order of `group_operations`."""
    label, partners = _real_irrep(group, irrep)
    record = next(r for r in load_table(f"groups/{group}")[1:] if r["irrep"] == label)
    matrices = (
        root_matrix(entries, partners.rows, partners.rows) for entries in record["matrices"]
    )
    return [(partners.H * matrix * partners).expand() for matrix in matrices]


def character_table(group: str) -> CharacterTable:
    """The character table of one of the 32 point groups."""
    matrices = {irrep: irrep_matrices(group, irrep) for irrep in irrep_labels(group)}
    classes, names = conjugacy_classes(group), operation_names(group)
    return CharacterTable(
        classes=tuple(names[members[0]] for members in classes),
        sizes=tuple(map(len, classes)),
        characters={
            irrep: tuple(own[members[0]].trace() for members in classes)
            for irrep, own in matrices.items()
        },
    )


def adapted_harmonics(
    group: str, irrep: str, momentum: int, parity: int | None = None
) -> list[Expression]:
    """The copies of an irrep within angular momentum L.

    Each is a matrix whose columns are the partners, over the real harmonics M = -L … L. They
    transform by `irrep_matrices`. `parity` is ±1, and (-1)^L unless given.
    """
    label, partners = _real_irrep(group, irrep)
    if momentum not in range(MAX_MOMENTUM + 1) or parity not in (None, 1, -1):
        raise RequestError(
            f"no harmonics with L = {momentum} and parity {parity}: "
            f"L runs from 0 to {MAX_MOMENTUM} and the parity is ±1"
        )
    found = []
    for copy in subduction_copies(group, momentum, parity or (-1) ** momentum):
        if copy["irrep"] == label:
            entries = [(m, p, text) for p, own in enumerate(copy["partners"]) for m, text in own]
            found.append(root_matrix(entries, 2 * momentum + 1, partners.rows) * partners)
    return found


def projector(group: str, irrep: str, momentum: int, parity: int | None = None) -> Expression:
    """(d / |G|) Σ_g χ(g)* g on the real harmonics of angular momentum L."""
    copies = adapted_harmonics(group, irrep, momentum, parity)
    return sum((copy * copy.H for copy in copies), sp.zeros(2 * momentum + 1)).expand()
