"""Exact properties of the stored terms and spin functions."""

from collections import Counter, defaultdict
from fractions import Fraction

from flint import fmpq

from multiplet import fock
from multiplet.checks import Findings, squares
from multiplet.checks.interaction import all_sectors
from multiplet.derive import operators, sectors
from multiplet.derive.linear import Entries, Matrix, diagonal, fraction, is_zero, side_by_side
from multiplet.derive.sectors import Sector
from multiplet.derive.terms import g2_casimir, g2_eigenvalue, so7_eigenvalue, stored_state
from multiplet.derive.young import multiplet_count, tableau_count
from multiplet.storage.files import Record


def _labels(sector: Sector, records: list[Record], vectors: Matrix) -> Findings:
    """The operators whose eigenvalues label a term are diagonal, with those values."""
    overlaps = vectors.transpose() * sectors.metric(sector) * vectors

    def is_diagonal(matrix: Matrix, values: list) -> bool:
        return bool(matrix == diagonal([fraction(fmpq(value)) for value in values]) * overlaps)

    n, top = sector.up + sector.down, 4 * sector.l + 4
    pairs = [(n - r["seniority"]) * (top - n - r["seniority"]) // 4 for r in records]
    yield "seniority", is_diagonal(operators.pair(sector.l, -1).norms(sector, vectors), pairs)
    if sector.l == 3:
        g2 = g2_casimir(sector, vectors)
        so7 = (4 * g2 + 7 * operators.tensor_square(sector, 3, vectors)) / 5
        yield "Racah's U and W", is_diagonal(g2, [g2_eigenvalue(*r["U"]) for r in records])
        yield "Racah's U and W", is_diagonal(so7, [so7_eigenvalue(*r["W"]) for r in records])


def _conjugate(l: int, entries: Entries) -> Entries:
    """c†_mσ → (-1)^(m+σ) c_-m-σ, acting on the full shell. It keeps S, L, M_S and M_L."""
    size, images = 2 * l + 1, []
    for state, square in entries:
        bits = fock.occupied(state)
        image, sign = fock.act((1 << 2 * size) - 1, (), [2 * size - 1 - bit for bit in bits])
        images.append([image, Fraction(square) * sign * (-1) ** sum(bits)])
    return images


def _particle_hole(l: int, records: list[Record]) -> Findings:
    named = {(record["electrons"], record["name"]): record["state"] for record in records}
    for (electrons, name), entries in named.items():
        image, partner = dict(_conjugate(l, entries)), named[4 * l + 2 - electrons, name]
        ratios = {Fraction(image.get(state, 0)) / Fraction(square) for state, square in partner}
        yield "particle-hole conjugation", ratios in ({1}, {-1})


def check_terms(l: int, records: list[Record]) -> Findings:
    """The terms are orthonormal top states, carry their labels, and are complete."""
    families = defaultdict(list)
    for record in records:
        sector, vector = stored_state(l, record)
        families[sector].append((record, vector))
    counts: Counter[tuple[int, int]] = Counter()
    for sector, members in families.items():
        own, vectors = [r for r, _ in members], side_by_side([v for _, v in members])
        yield (
            "orthonormal states",
            squares.is_orthonormal(squares.from_columns(r["state"] for r in own), len(own)),
        )
        for ladder in (operators.spin_ladder(l, 1), operators.momentum_ladder(l, 1)):
            yield "eigenstates of S² and L²", is_zero(ladder.matrix(sector) * vectors)
        yield from _labels(sector, own, vectors)
        counts[sector.up, sector.down] += len(own) * (2 * sector.projection + 1)
    for up, down in {sector[1:3] for sector in all_sectors(l) if sector.up >= sector.down}:
        yield (
            "hook-length counts",
            counts[up, down] == multiplet_count(2 * l + 1, up + down, up - down),
        )
    yield from _particle_hole(l, records)


def check_spin_functions(records: list[Record]) -> Findings:
    """The functions are orthonormal, S+ annihilates them, and none is missing."""
    for record in records:
        spins, count = record["spins"], len(record["functions"])
        vectors = squares.from_columns(record["functions"])
        raising = {
            (p ^ 1 << j, p): Fraction(1) for p in range(1 << spins) for j in fock.occupied(p)
        }
        yield "orthonormal states", squares.is_orthonormal(vectors, count)
        yield "eigenstates of S²", squares.product_is(raising, vectors, {})
        yield "hook-length counts", count == tableau_count(spins, record["multiplicity"] - 1)
