"""The LS terms of lⁿ, each as its state with M_S = S and M_L = L.

A term of seniority v appears first in l^v, as a combination of Young spin states that L+ and
the pair annihilator Q- both annihilate. Q+ carries it to every other n.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

from flint import fmpq

from multiplet import fock
from multiplet.derive import operators, sectors
from multiplet.derive.linear import (
    Entries,
    Matrix,
    columns,
    kernel,
    orthogonalize,
    rational_column,
    unit_entries,
)
from multiplet.derive.sectors import Sector
from multiplet.derive.young import spin_states
from multiplet.names import term_symbol
from multiplet.storage.files import Record

#: The representations (u1 u2) of G2 that occur in the f shell.
G2_LABELS = tuple((u1, u2) for u1 in range(5) for u2 in range(min(u1, 4 - u1) + 1))


@dataclass(frozen=True)
class TermState:
    """The top state of a term: a rational column over the determinants of its sector."""

    sector: Sector
    vector: Matrix
    seniority: int
    g2_label: tuple[int, int] | None


def g2_casimir(sector: Sector, vectors: Matrix) -> Matrix:
    """<a| G(G2) |b>, with G(G2) = (3 U¹·U¹ + 11 U⁵·U⁵) / 4."""
    first, fifth = (operators.tensor_square(sector, rank, vectors) for rank in (1, 5))
    return (3 * first + 11 * fifth) / 4


def g2_eigenvalue(u1: int, u2: int) -> Matrix:
    """The value of G(G2) in the representation (u1 u2)."""
    return fmpq(u1 * u1 + u1 * u2 + u2 * u2 + 5 * u1 + 4 * u2, 12)


def so7_eigenvalue(w1: int, w2: int, w3: int) -> Matrix:
    """The value of G(SO7) = (3 U¹·U¹ + 7 U³·U³ + 11 U⁵·U⁵) / 5 in the representation W."""
    return fmpq(w1 * (w1 + 5) + w2 * (w2 + 3) + w3 * (w3 + 1), 10)


def rotation_label(l: int, seniority: int, twice_spin: int) -> list[int]:
    """Racah's W = (2…2 1…1 0…0), the representation of SO(2l+1), which v and S fix."""
    twos = (seniority - twice_spin) // 2
    ones = min(twice_spin, 2 * l + 1 - seniority)
    return [2] * twos + [1] * ones + [0] * (l - twos - ones)


def _split_by_g2(sector: Sector, space: Matrix) -> list[tuple[tuple[int, int] | None, Matrix]]:
    if sector.l != 3:
        return [(None, space)]
    casimir = g2_casimir(sector, space)
    overlaps = space.transpose() * sectors.metric(sector) * space
    return [
        (label, space * kernel(casimir - overlaps * g2_eigenvalue(*label))) for label in G2_LABELS
    ]


def _new_terms(sector: Sector) -> list[TermState]:
    """The terms of seniority v = n whose top state lies in this sector."""
    l, electrons = sector.l, sector.up + sector.down
    young = spin_states(2 * l + 1, electrons, sector.up - sector.down, sectors.states(sector))
    conditions = (operators.momentum_ladder(l, 1), operators.pair(l, -1))
    space = young * kernel(*(operator.matrix(sector) * young for operator in conditions))
    if not space.ncols():
        return []
    found = []
    for label, part in _split_by_g2(sector, space):
        echelon = part.transpose().rref()[0].transpose()
        for vector in orthogonalize(columns(echelon), sectors.metric(sector)):
            leading = next(value for value in vector.entries() if value)
            found.append(TermState(sector, vector / leading, electrons, label))
    return found


@cache
def term_states(l: int, electrons: int) -> tuple[TermState, ...]:
    """The terms of lⁿ by descending S, then ascending L, seniority and U."""
    size, found = 2 * l + 1, []
    add_pair = operators.pair(l, 1)
    for term in term_states(l, electrons - 2) if electrons >= 2 else ():
        if electrons + term.seniority <= 2 * size:
            vector = add_pair.matrix(term.sector) * term.vector
            found.append(replace(term, sector=add_pair.target(term.sector), vector=vector))
    for twice_spin in fock.twice_spins(size, electrons) if electrons <= size else ():
        for momentum in range(l * electrons + 1):
            sector = Sector(l, *fock.spin_counts(electrons, twice_spin), momentum)
            if sectors.states(sector):
                found += _new_terms(sector)
    return tuple(sorted(found, key=lambda term: (term.sector.down, term.sector.projection)))


def configuration_records(l: int, electrons: int) -> list[Record]:
    """The labelled, normalised terms of lⁿ."""
    terms = term_states(l, electrons)
    total, seen = Counter(term.sector for term in terms), Counter[Sector]()
    records = []
    for term in terms:
        sector = term.sector
        seen[sector] += 1
        twice_spin = sector.up - sector.down
        number = str(seen[sector]) if total[sector] > 1 else ""
        records.append(
            {
                "electrons": electrons,
                "name": term_symbol(twice_spin + 1, sector.projection) + number,
                "multiplicity": twice_spin + 1,
                "L": sector.projection,
                "seniority": term.seniority,
                "W": rotation_label(l, term.seniority, twice_spin) if l == 3 else None,
                "U": term.g2_label and list(term.g2_label),
                "state": unit_entries(term.vector, sectors.metric(sector), sectors.states(sector)),
            }
        )
    return records


def stored_state(l: int, record: Record) -> tuple[Sector, Matrix]:
    """The sector and the rational column of a stored term."""
    counts = fock.spin_counts(record["electrons"], record["multiplicity"] - 1)
    sector = Sector(l, *counts, record["L"])
    return sector, rational_column(record["state"], sectors.metric(sector), sectors.states(sector))


def all_states(sector: Sector, vector: Matrix) -> Iterator[tuple[Sector, Entries]]:
    """Every normalised state |M_S, M_L> of the term with this top state, by S- and L-."""
    lower_spin, lower_momentum = (
        operators.spin_ladder(sector.l, -1),
        operators.momentum_ladder(sector.l, -1),
    )
    for _ in range(sector.up - sector.down + 1):
        place, state = sector, vector
        for _ in range(2 * sector.projection + 1):
            yield place, unit_entries(state, sectors.metric(place), sectors.states(place))
            place, state = lower_momentum.target(place), lower_momentum.matrix(place) * state
        sector, vector = lower_spin.target(sector), lower_spin.matrix(sector) * vector


def term_table(l: int) -> list[Record]:
    """The terms of every filling of a shell."""
    return [record for n in range(4 * l + 3) for record in configuration_records(l, n)]
