"""The second-quantised operators of a shell. Orbital a has m = a - l."""

from fractions import Fraction
from functools import cache
from itertools import product

from flint import fmpq_mat

from multiplet.derive.linear import Matrix
from multiplet.derive.sectors import Operator, Product, Sector, operator
from multiplet.derive.wigner import harmonic_reduced_square, wigner_eckart_square


def _unit_element(l: int, rank: int, a: int, b: int) -> Fraction:
    """Signed square of <a| u^k_(a-b) |b>, where <l||u^k||l> = 1."""
    return wigner_eckart_square(2 * l, 2 * (a - l), 2 * rank, 2 * l, 2 * (b - l))


@cache
def unit_tensor(l: int, rank: int, q: int, spin_q: int | None = None) -> Operator:
    """Racah's U^k_q = Σ_i u^k_q(i), or with `spin_q` the double tensor V^1k = Σ_i s(i) u^k(i)."""
    size = 2 * l + 1
    spins = {(0, 0): Fraction(1), (1, 1): Fraction(1)}
    if spin_q is not None:  # <s||s||s>² = 3/2
        spins = {
            (new, old): Fraction(3, 2) * wigner_eckart_square(1, 1 - 2 * new, 2, 1, 1 - 2 * old)
            for new, old in product((0, 1), repeat=2)
            if old - new == spin_q
        }
    squares = [
        (spin_part * _unit_element(l, rank, b + q, b), (new * size + b + q,), (old * size + b,))
        for (new, old), spin_part in spins.items()
        for b in range(max(0, -q), min(size, size - q))
    ]
    return operator(l, squares, (spin_q or 0, -(spin_q or 0), q))


def tensor_square(sector: Sector, rank: int, vectors: Matrix) -> Matrix:
    """<a| U^k·U^k |b> = Σ_q <U^k_q a|U^k_q b> between columns that are not normalised."""
    parts = (unit_tensor(sector.l, rank, q).norms(sector, vectors) for q in range(-rank, rank + 1))
    return sum(parts, fmpq_mat(vectors.ncols(), vectors.ncols()))


@cache
def creator(l: int, m: int, spin: int) -> Operator:
    """c†_mσ, with spin 0 up."""
    return operator(l, [(Fraction(1), (spin * (2 * l + 1) + l + m,), ())], (1 - spin, spin, m))


def _ladder(l: int, raising: list[Product], shift: tuple[int, int, int], change: int) -> Operator:
    if change > 0:
        return operator(l, raising, shift)
    lowering = [(square, old[::-1], new[::-1]) for square, new, old in raising]
    return operator(l, lowering, (-shift[0], -shift[1], -shift[2]))


@cache
def momentum_ladder(l: int, change: int) -> Operator:
    """L+ = Σ sqrt((l - m)(l + m + 1)) c†_(m+1)σ c_mσ for `change` 1, and L- for -1."""
    raising: list[Product] = [
        (Fraction((2 * l - a) * (a + 1)), (first + a + 1,), (first + a,))
        for first in (0, 2 * l + 1)
        for a in range(2 * l)
    ]
    return _ladder(l, raising, (0, 0, 1), change)


@cache
def spin_ladder(l: int, change: int) -> Operator:
    """S+ = Σ c†_m↑ c_m↓ for `change` 1, and S- for -1."""
    size = 2 * l + 1
    return _ladder(l, [(Fraction(1), (a,), (size + a,)) for a in range(size)], (1, -1, 0), change)


@cache
def pair(l: int, change: int) -> Operator:
    """The quasi-spin Q+ = Σ (-1)^(l-m) c†_m↑ c†_-m↓ for `change` 1, and Q- for -1."""
    size = 2 * l + 1
    raising: list[Product] = [(Fraction((-1) ** a), (a, 2 * size - 1 - a), ()) for a in range(size)]
    return _ladder(l, raising, (1, 1, 0), change)


@cache
def coulomb(l: int, rank: int) -> Operator:
    """The coefficient of F^k in the interaction: ½ Σ c^k(a, c) c^k(d, b) c†_a c†_b c_d c_c."""
    size, factor = 2 * l + 1, harmonic_reduced_square(l, rank) ** 2 / 4
    squares = [
        (
            factor * _unit_element(l, rank, a, c) * _unit_element(l, rank, d, b),
            (a + first, b + second),
            (d + second, c + first),
        )
        for a, b, c in product(range(size), repeat=3)
        if 0 <= (d := a + b - c) < size
        for first, second in product((0, size), repeat=2)
    ]
    return operator(l, squares, (0, 0, 0))
