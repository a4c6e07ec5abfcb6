"""Operators of a shell between its sectors of fixed N↑, N↓ and M_L.

The one-electron basis is f_m = sqrt(C(2l, l+m)) Y_lm. In it L± are integer matrices, every
component of a tensor operator is a rational matrix times one square root, and the metric
of the determinants is an integer diagonal.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from math import comb, prod
from typing import NamedTuple

from flint import fmpq_mat

from multiplet import fock
from multiplet.derive.linear import Matrix, diagonal, rational
from multiplet.derive.wigner import three_j_square
from multiplet.surds import rational_root

#: A coefficient, the bits that are created and the bits that are destroyed.
Product = tuple[Fraction, tuple[int, ...], tuple[int, ...]]


class Sector(NamedTuple):
    """The determinants of a shell l with given N↑, N↓ and M_L."""

    l: int
    up: int
    down: int
    projection: int


@dataclass(frozen=True, eq=False)
class Operator:
    """sqrt(scale) Σ coefficient c†… c…, which changes (N↑, N↓, M_L) by `shift`."""

    products: Sequence[Product]
    shift: tuple[int, int, int]
    scale: Fraction = Fraction(1)

    def target(self, sector: Sector) -> Sector:
        """The sector into which this operator maps `sector`."""
        up, down, projection = self.shift
        return Sector(sector.l, sector.up + up, sector.down + down, sector.projection + projection)

    def matrix(self, sector: Sector) -> Matrix:
        """The rational part, from `sector` to its target."""
        position = {state: row for row, state in enumerate(states(self.target(sector)))}
        matrix = fmpq_mat(len(position), len(states(sector)))
        for coefficient, create, destroy in self.products:
            value, needed = rational(coefficient), sum(1 << bit for bit in destroy)
            for column, state in enumerate(states(sector)):
                if state & needed == needed:
                    image, sign = fock.act(state, create, destroy)
                    if sign:
                        matrix[position[image], column] += sign * value
        return matrix


@cache
def _states_by_projection(l: int, up: int, down: int) -> dict[int, list[int]]:
    found, size = defaultdict(list), 2 * l + 1
    for state in fock.sector_states(size, up, down):
        found[sum(bit % size - l for bit in fock.occupied(state))].append(state)
    return dict(found)


def states(sector: Sector) -> list[int]:
    """The determinants of a sector, in ascending order; orbital a has m = a - l."""
    return _states_by_projection(*sector[:3]).get(sector.projection, [])


def _weight(l: int, bit: int) -> int:
    return comb(2 * l, bit % (2 * l + 1))


@cache
def metric(sector: Sector) -> Matrix:
    """The squared norms of the determinants of a sector."""
    return diagonal(
        [prod(_weight(sector.l, bit) for bit in fock.occupied(state)) for state in states(sector)]
    )


def _operator(
    l: int,
    squares: Sequence[Product],
    shift: tuple[int, int, int],
) -> Operator:
    """Rewrite an operator given by signed squares in the normalised basis."""
    rescaled = [
        (
            square * prod(_weight(l, b) for b in destroy) / prod(_weight(l, b) for b in create),
            create,
            destroy,
        )
        for square, create, destroy in squares
        if square
    ]
    scale = abs(rescaled[0][0]) if rescaled else Fraction(1)
    products = [(rational_root(square / scale), new, old) for square, new, old in rescaled]
    return Operator(products, shift, scale)


def _component(twice_j: int, rank: int, twice_m: int, twice_source: int) -> Fraction:
    """Signed square of <j m| t^k_q |j m'> for the tensor with <j||t^k||j> = 1."""
    symbol = three_j_square(twice_j, 2 * rank, twice_j, -twice_m, twice_m - twice_source)
    return symbol * (-1) ** ((twice_j - twice_m) // 2)


@cache
def unit_tensor(l: int, rank: int, q: int, spin_q: int | None = None) -> Operator:
    """Racah's U^k_q = Σ_i u^k_q(i), or with `spin_q` the double tensor V^1k = Σ_i s(i) u^k(i)."""
    size, squares = 2 * l + 1, []
    spins = {(0, 0): Fraction(1), (1, 1): Fraction(1)}
    if spin_q is not None:  # <s||s||s>² = 3/2
        spins = {
            (new, old): Fraction(3, 2) * _component(1, 1, 1 - 2 * new, 1 - 2 * old)
            for new in (0, 1)
            for old in (0, 1)
            if old - new == spin_q
        }
    for (new, old), spin_part in spins.items():
        for m in range(max(-l, -l - q), min(l, l - q) + 1):
            square = spin_part * _component(2 * l, rank, 2 * (m + q), 2 * m)
            squares.append((square, (new * size + l + m + q,), (old * size + l + m,)))
    return _operator(l, squares, (spin_q or 0, -(spin_q or 0), q))


@cache
def creator(l: int, m: int, spin: int) -> Operator:
    """c†_mσ, with spin 0 up."""
    return _operator(l, [(Fraction(1), (spin * (2 * l + 1) + l + m,), ())], (1 - spin, spin, m))


@cache
def raise_momentum(l: int) -> Operator:
    """L+ = Σ sqrt((l - m)(l + m + 1)) c†_(m+1)σ c_mσ."""
    squares = [
        (Fraction((l - m) * (l + m + 1)), (first + l + m + 1,), (first + l + m,))
        for first in (0, 2 * l + 1)
        for m in range(-l, l)
    ]
    return _operator(l, squares, (0, 0, 1))


@cache
def raise_spin(l: int) -> Operator:
    """S+ = Σ c†_m↑ c_m↓."""
    size = 2 * l + 1
    return _operator(l, [(Fraction(1), (a,), (size + a,)) for a in range(size)], (1, -1, 0))


@cache
def pair(l: int, change: int) -> Operator:
    """The quasi-spin Q+ = Σ (-1)^(l-m) c†_m↑ c†_-m↓ for `change` 1, and its adjoint for -1."""
    size = 2 * l + 1
    pairs = [(Fraction((-1) ** a), (a, 2 * size - 1 - a)) for a in range(size)]
    if change > 0:
        return _operator(l, [(sign, bits, ()) for sign, bits in pairs], (1, 1, 0))
    return _operator(l, [(sign, (), bits[::-1]) for sign, bits in pairs], (-1, -1, 0))


def tensor_square(sector: Sector, rank: int, vectors: Matrix) -> Matrix:
    """<a| U^k·U^k |b> = Σ_q <U^k_q a|U^k_q b> between columns that are not normalised."""
    total = fmpq_mat(vectors.ncols(), vectors.ncols())
    for q in range(-rank, rank + 1):
        operator = unit_tensor(sector.l, rank, q)
        images = operator.matrix(sector) * vectors
        overlaps = images.transpose() * metric(operator.target(sector)) * images
        total += overlaps * rational(operator.scale)
    return total
