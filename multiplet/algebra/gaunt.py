"""Gaunt coefficients and the Coulomb tensor."""

from collections import defaultdict
from functools import cache
from itertools import product

import sympy as sp
from sympy.physics.wigner import wigner_3j

from multiplet.algebra.numbers import Expression
from multiplet.names import shell_letter


@cache
def gaunt(l1: int, m1: int, k: int, q: int, l2: int, m2: int, real: bool = False) -> Expression:
    """<l1 m1| C^k_q |l2 m2>, with C^k_q = sqrt(4π/(2k+1)) Y_kq.

    For complex harmonics this is Condon and Shortley's c^k(l1 m1, l2 m2) when q = m1 - m2.
    With `real`, all three harmonics are the real ones.
    """
    if real:
        factors = product(_expansion(m1), _expansion(q), _expansion(m2))
        return sp.expand(
            sum(
                sp.conjugate(u) * v * w * gaunt(l1, a, k, b, l2, c)
                for (a, u), (b, v), (c, w) in factors
                if a == b + c
            )
        )
    symbols = wigner_3j(l1, k, l2, 0, 0, 0) * wigner_3j(l1, k, l2, -m1, q, m2)
    return (-1) ** abs(m1) * sp.sqrt((2 * l1 + 1) * (2 * l2 + 1)) * symbols


def _expansion(m: int) -> list[tuple[int, Expression]]:
    """The real harmonic m as pairs (m', coefficient of Y_m')."""
    if m == 0:
        return [(0, sp.S.One)]
    half, sign = 1 / sp.sqrt(2), (-1) ** abs(m)
    if m > 0:
        return [(m, sign * half), (-m, half)]
    return [(-m, -sp.I * sign * half), (m, sp.I * half)]


def real_harmonics(l: int) -> Expression:
    """The unitary W with Z_a = Σ_m Y_m W[m, a]; both indices run from -l to l."""
    matrix = sp.zeros(2 * l + 1)
    for a in range(-l, l + 1):
        for m, coefficient in _expansion(a):
            matrix[l + m, l + a] = coefficient
    return matrix


def slater_symbols(l: int) -> dict[int, Expression]:
    """The symbols F0, F2 … of the Slater integrals F^k of a shell, by k."""
    shell_letter(l)
    return {rank: sp.Symbol(f"F{rank}") for rank in range(0, 2 * l + 1, 2)}


def coulomb_tensor(l: int, real: bool = False) -> Expression:
    """V[a, b, c, d] = <ab|1/r|cd> in the symbols F0, F2 …, as a SymPy array; a = l + m.

    H = ½ Σ V[a, b, c, d] c†_aσ c†_bσ' c_dσ' c_cσ, in the complex or the real harmonics.
    """
    size = 2 * l + 1
    elements: dict[tuple[int, ...], Expression] = defaultdict(int)
    for rank, integral in slater_symbols(l).items():
        for q in range(-rank, rank + 1):
            factors = [
                (a, c, value)
                for a, c in product(range(size), repeat=2)
                if (value := gaunt(l, a - l, rank, q, l, c - l, real))
            ]
            for (a, c, left), (d, b, right) in product(factors, repeat=2):
                elements[a, b, c, d] += integral * left * right
    return sp.Array([elements[index] for index in product(range(size), repeat=4)], (size,) * 4)
