"""Symmetry-adapted states, by projection: of the harmonics L, and of a sub-shell."""

from collections.abc import Iterator, Sequence
from math import prod

from flint import fmpq_mat

from multiplet import fock
from multiplet.derive.groups import point_group, representation
from multiplet.derive.irreps import RealIrrep, real_irreps, restrict
from multiplet.derive.linear import (
    Matrix,
    columns,
    diagonal,
    fraction,
    identity,
    is_zero,
    reject,
    unit_entries,
)
from multiplet.derive.polynomials import harmonic_metric
from multiplet.derive.young import spin_states
from multiplet.names import MAX_MOMENTUM, SUBSHELLS
from multiplet.storage.files import Record


def _copies(
    irrep: RealIrrep, matrices: Sequence[Matrix], metric: Matrix, seeds: Matrix
) -> Iterator[list[Matrix]]:
    """The partners of each copy of an irrep in the span of `seeds`.

    With P_j = Σ_g D(g⁻¹)_0j g, the vectors P_j w transform by D for any w. That aligns the
    partners of all copies. D(g⁻¹)_0j is a positive multiple of D(g)_j0.
    """
    zero = fmpq_mat(metric.nrows(), metric.nrows())
    transfers = [
        sum((g * d[j, 0] for g, d in zip(matrices, irrep.matrices, strict=True) if d[j, 0]), zero)
        * (irrep.metric[j, j] / irrep.metric[0, 0])
        for j in range(irrep.metric.nrows())
    ]
    projected = transfers[0] * seeds
    found: list[Matrix] = []
    for seed in () if is_zero(projected) else columns(projected):
        if not is_zero(seed) and not is_zero(first := reject(seed, found, metric)):
            partners = [transfer * first for transfer in transfers]
            found += partners
            yield partners


def _adapted(
    group: str, matrices: Sequence[Matrix], metric: Matrix, seeds: Matrix, labels: Sequence[int]
) -> list[Record]:
    return [
        {"irrep": irrep.label, "partners": [unit_entries(v, metric, labels) for v in partners]}
        for irrep in real_irreps(group)
        for partners in _copies(irrep, matrices, metric, seeds)
    ]


def subduction_table(name: str) -> list[Record]:
    """The combinations of real harmonics that carry each irrep, for every L and parity."""
    group, records = point_group(name), []
    for momentum in range(MAX_MOMENTUM + 1):
        size, metric = 2 * momentum + 1, harmonic_metric(momentum, group.stretch)
        for parity in (1, -1):
            matrices = representation(group, momentum, parity)
            copies = _adapted(name, matrices, metric, identity(size), range(size))
            records.append({"L": momentum, "parity": parity, "copies": copies})
    return records


def determinant_matrix(one_body: Matrix, states: Sequence[int]) -> Matrix:
    """The action on Slater determinants of an orbital transformation: its minors."""
    size = one_body.nrows()

    def element(row: int, column: int) -> Matrix:
        return one_body[row % size, column % size] if row // size == column // size else 0

    def minor(left: int, right: int) -> Matrix:
        rows, others = fock.occupied(left), fock.occupied(right)
        return fmpq_mat(len(rows), len(rows), [element(i, j) for i in rows for j in others]).det()

    return fmpq_mat([[minor(left, right) for right in states] for left in states])


def subshell_space(subshell: str, name: str, states: Sequence[int]) -> tuple[list[Matrix], Matrix]:
    """The matrices of a group on some determinants of a sub-shell, and their metric."""
    indices = [m + 2 for m in SUBSHELLS[subshell]]
    norms = restrict(harmonic_metric(2, 1), indices)
    weights = [fraction(norms[a, a]) for a in range(len(indices))] * 2
    matrices = [
        determinant_matrix(restrict(matrix, indices), states)
        for matrix in representation(point_group(name), 2, 1)
    ]
    return matrices, diagonal([prod(weights[b] for b in fock.occupied(state)) for state in states])


def subshell_table(subshell: str, name: str) -> list[Record]:
    """The multiplets of t2g or eg, with M_S = S, projected from Young spin states."""
    size, records = len(SUBSHELLS[subshell]), []
    for electrons in range(2 * size + 1):
        for twice_spin in fock.twice_spins(size, electrons):
            states = fock.sector_states(size, *fock.spin_counts(electrons, twice_spin))
            seeds = spin_states(size, electrons, twice_spin, states)
            copies = _adapted(name, *subshell_space(subshell, name, states), seeds, states)
            records.append(
                {"electrons": electrons, "multiplicity": twice_spin + 1, "copies": copies}
            )
    return records
