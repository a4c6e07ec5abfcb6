"""From the multipole interaction to one in N and S alone, and its double counting."""

from functools import cache
from itertools import product

import sympy as sp
from sympy.physics.wigner import clebsch_gordan

from multiplet.algebra.gaunt import gaunt, slater_symbols
from multiplet.algebra.numbers import Expression
from multiplet.algebra.radial import slater_in_terms_of
from multiplet.names import shell_letter


def scalar_product(l: int, rank: int) -> dict[tuple[int, int, int, int], Expression]:
    """T_k[m, m1, m', m1'] = Σ_q (-1)^q C^lm_lm',kq C^lm1_lm1',k-q, where it can be non-zero."""
    projections = range(-l, l + 1)
    coupling = {
        (m, old): clebsch_gordan(l, rank, l, old, m - old, m)
        for m, old in product(projections, repeat=2)
    }
    return {
        (m, m1, old, old1): (-1) ** abs(m - old) * coupling[m, old] * coupling[m1, old1]
        for m, m1, old in product(projections, repeat=3)
        if abs(old1 := m + m1 - old) <= l
    }


@cache
def recoupling_matrix(l: int) -> Expression:
    """R with T_k[m, m1, m', m1'] = Σ_Λ R[k, Λ] T_Λ[m, m1, m1', m'], for k, Λ = 0 … 2l.

    T_k is the scalar product of two Clebsch-Gordan tensors of rank k. The T_Λ are orthogonal,
    so R follows by projection. It comes out as (-1)^(k+Λ) (2Λ+1) {k l l; Λ l l}.
    """
    shell_letter(l)
    tensors = [scalar_product(l, rank) for rank in range(2 * l + 1)]

    def coefficient(rank: int, exchanged: int) -> Expression:
        direct, other = tensors[rank], tensors[exchanged]
        overlap = sp.Add(*(value * other[a, b, d, c] for (a, b, c, d), value in direct.items()))
        return overlap / sp.Add(*(value**2 for value in other.values()))

    return sp.ImmutableMatrix(2 * l + 1, 2 * l + 1, coefficient)


def _direct_and_exchange(l: int) -> Expression:
    """a and b, in U and J, of the part a + b X of the interaction; X exchanges two orbitals.

    The rest has no monopole in either coupling order. This is the limit of taking out the
    monopole, recoupling, and taking it out again.
    """
    slater, recoupling = slater_symbols(l), recoupling_matrix(l)
    if l == 0:
        return sp.Matrix([sp.Symbol("U"), 0])
    exchanged = sum(f * gaunt(l, 0, k, 0, l, 0) * recoupling[k, 0] for k, f in slater.items())
    monopoles = sp.Matrix([[1, recoupling[0, 0]], [recoupling[0, 0], 1]])
    solution = monopoles.inv() * sp.Matrix([slater[0], exchanged])
    return solution.xreplace(slater_in_terms_of(l, "hubbard")).expand()


def spin_interaction(l: int) -> Expression:
    """The part of the interaction that N and S fix, in the symbols U, J, N and S.

    On fermions the exchange of orbitals is minus the exchange of spins, and that sums over
    all pairs to S(S+1) - 3N/4 + N(N-1)/4.
    """
    direct, exchange = _direct_and_exchange(l)
    number, spin = sp.symbols("N S")
    pairs = number * (number - 1) / 2
    return direct * pairs - exchange * (spin * (spin + 1) - 3 * number / 4 + pairs / 2)


def double_counting(l: int) -> Expression:
    """The fully localised limit of `spin_interaction`, in the symbols U, J, N_up and N_down.

    Every pair of electrons has the direct energy, and every parallel pair gains the exchange.
    """
    direct, exchange = _direct_and_exchange(l)
    up, down = sp.symbols("N_up N_down")
    parallel = (up * (up - 1) + down * (down - 1)) / 2
    return direct * (up + down) * (up + down - 1) / 2 - exchange * parallel
