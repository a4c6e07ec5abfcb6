"""Exact properties of the stored groups and symmetry-adapted states."""

from fractions import Fraction
from itertools import product

from multiplet import fock
from multiplet.atomic import Squares
from multiplet.checks import Findings, squares
from multiplet.derive.groups import point_group, representation
from multiplet.derive.linear import orthonormal_entries
from multiplet.derive.polynomials import harmonic_metric
from multiplet.derive.subduction import subshell_space
from multiplet.derive.young import multiplet_count
from multiplet.names import SUBSHELLS
from multiplet.storage.files import Record
from multiplet.symmetry.classes import multiplication_table


def check_group(name: str, records: list[Record]) -> Findings:
    """Operations and irreps are orthogonal and multiply as the group does; none is missing."""
    head, irreps, table = records[0], records[1:], multiplication_table(name)
    order = len(table)
    for size, stored in [(3, head["operations"])] + [
        (r["dimension"], r["matrices"]) for r in irreps
    ]:
        matrices = [squares.matrix(entries) for entries in stored]
        yield "unitary matrices", all(squares.is_orthonormal(m, size) for m in matrices)
        for g, h in product(head["generators"] or [0], range(order)):
            yield (
                "group multiplication",
                squares.product_is(matrices[g], matrices[h], matrices[table[g][h]]),
            )
    # The functions sqrt(d/|G|) D_ij(g) are an orthonormal basis. A complex pair has only two
    # independent ones, its first column.
    functions: dict[tuple, list] = {}
    for irrep in irreps:
        for g, entries in enumerate(irrep["matrices"]):
            for i, j, square in entries:
                if not (irrep["pair"] and j):
                    value = Fraction(square) * irrep["dimension"] / order
                    functions.setdefault((irrep["irrep"], i, j), []).append([g, value])
    yield (
        "great orthogonality",
        squares.is_orthonormal(squares.from_columns(functions.values()), order),
    )


def _check_copies(
    copies: list[Record], count: int, operations: dict[int, Squares], group: list[Record]
) -> Findings:
    """g V = V D(g) with one D for all copies of an irrep, which is [Φ, g] = 0 for every Φ."""
    vectors = squares.from_columns(partner for copy in copies for partner in copy["partners"])
    yield "orthonormal, complete states", squares.is_orthonormal(vectors, count)
    irreps = {record["irrep"]: record["matrices"] for record in group[1:]}
    for copy, (g, operation) in product(copies, operations.items()):
        partners, irrep = (
            squares.from_columns(copy["partners"]),
            squares.matrix(irreps[copy["irrep"]][g]),
        )
        yield "[Φ, g] = 0", squares.products_cancel([(operation, partners)], [(partners, irrep)])


def check_subduction(name: str, records: list[Record], group: list[Record]) -> Findings:
    """The adapted harmonics are a basis, and the partners of all copies are aligned."""
    for record in records:
        matrices = representation(point_group(name), record["L"], record["parity"])
        metric = harmonic_metric(record["L"], point_group(name).stretch)
        operations = {
            g: squares.matrix(orthonormal_entries(matrices[g], metric))
            for g in group[0]["generators"]
        }
        yield from _check_copies(record["copies"], 2 * record["L"] + 1, operations, group)


def check_subshell(
    subshell: str, name: str, records: list[Record], group: list[Record]
) -> Findings:
    """The same for the multiplets of a sub-shell, which must also have their spin."""
    size = len(SUBSHELLS[subshell])
    for record in records:
        electrons, twice_spin = record["electrons"], record["multiplicity"] - 1
        states = fock.sector_states(size, *fock.spin_counts(electrons, twice_spin))
        matrices, metric = subshell_space(subshell, name, states)
        operations = {
            g: {
                (states[i], states[j]): Fraction(square)
                for i, j, square in orthonormal_entries(matrices[g], metric)
            }
            for g in group[0]["generators"]
        }
        count = multiplet_count(size, electrons, twice_spin)
        yield from _check_copies(record["copies"], count, operations, group)
        raising = {}
        for state, a in product(states, range(size)):
            image, sign = fock.act(state, [a], [a + size])
            raising[image, state] = Fraction(sign)
        vectors = squares.from_columns(p for copy in record["copies"] for p in copy["partners"])
        yield "eigenstates of S²", squares.product_is(raising, vectors, {})
