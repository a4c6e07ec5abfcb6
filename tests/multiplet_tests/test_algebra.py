from itertools import product
from random import Random

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from multiplet import MultipletError, exact
from multiplet.checks import interaction, symbols
from multiplet.derive import young
from multiplet.surds import signed_square, sums_to

from . import brute_force

U, J, N, S, UP, DOWN = sp.symbols("U J N S N_up N_down")
F0, F2, F4, F6 = sp.symbols("F0 F2 F4 F6")


def failures(findings):
    findings = list(findings)
    assert findings
    return {claim for claim, holds in findings if not holds}


@settings(max_examples=60)
@given(st.integers(0, 2**32))
def test_identities_of_the_symbols(seed):
    assert not failures(symbols.check_symbols(Random(seed)))


@given(st.data(), st.integers(1, 3))
def test_interaction_commutes_with_spin_and_momentum(data, l):
    sector = data.draw(st.sampled_from(list(interaction.all_sectors(l))))
    assert not failures(interaction.check_commutators(sector))


@given(st.lists(st.tuples(st.integers(-3, 3), st.sampled_from([1, 2, 3, 6, 8, 12])), max_size=6))
def test_exact_sums_of_roots_agree_with_sympy(parts):
    squares = [signed_square(factor) * radicand for factor, radicand in parts]
    assert sums_to(squares) == (sum(factor * sp.sqrt(r) for factor, r in parts) == 0)
    assert sums_to([*squares, *(-square / 4 for square in squares * 2)])


def test_p_shell_identity():
    assert not failures(interaction.check_p_shell_identity())


@pytest.mark.parametrize("l", range(4))
def test_recoupling_is_a_6j_symbol(l):
    assert not failures(interaction.check_recoupling(l))


@pytest.mark.parametrize("l", [1, 2, 3])
def test_spin_interaction_and_double_counting_of_the_paper(l):
    m, pairs = sp.Integer(2 * l + 1), N * (N - 1)
    bracket = S * (S + 1) - 3 * N / 4 + pairs / 4 + pairs / (2 * m)
    assert sp.expand(exact.spin_interaction(l) - (U * pairs / 2 - m / (m + 1) * J * bracket)) == 0
    # The paper prints 2l+2 for the last denominator.
    bracket = UP * (UP - 1) + DOWN * (DOWN - 1) + pairs / m
    expected = (U * pairs / 2 - m / (2 * m + 2) * J * bracket).subs(N, UP + DOWN)
    assert sp.expand(exact.double_counting(l) - expected) == 0


@pytest.mark.parametrize("ion", ["p2", "d3", "d6", "f3"])
def test_spin_interaction_is_the_mean_energy_of_each_spin(ion):
    from multiplet import terms

    l, matrix = "spdf".index(ion[0]), exact.coulomb_matrix(ion, parameters="hubbard")
    for multiplicity in {term.multiplicity for term in terms(ion)}:
        weights = [t.degeneracy * (t.multiplicity == multiplicity) for t in terms(ion)]
        mean = sum(w * matrix[i, i] for i, w in enumerate(weights)) / sum(weights)
        values = {N: int(ion[1]), S: sp.Rational(multiplicity - 1, 2)}
        assert sp.expand(mean - exact.spin_interaction(l).subs(values)) == 0


@pytest.mark.parametrize(("l1", "k", "l2"), [(2, 2, 2), (2, 4, 2), (1, 1, 2), (3, 3, 2)])
@pytest.mark.parametrize("real", [False, True])
def test_gaunt_equals_quadrature(l1, k, l2, real):
    points, weights = brute_force.sphere()
    harmonics = brute_force.real_harmonics if real else brute_force.complex_harmonics
    first, middle, last = (harmonics(l, points) for l in (l1, k, l2))
    expected = np.einsum("ai,qi,bi->aqb", first.conj() * weights, middle, last) / np.sqrt(2 * k + 1)
    indices = product(*(range(-l, l + 1) for l in (l1, k, l2)))
    found = [float(exact.gaunt(l1, a, k, q, l2, b, real)) for a, q, b in indices]
    assert abs(found - expected.ravel()).max() < 1e-13


def test_symbolic_coulomb_tensor():
    real = exact.coulomb_tensor(2, real=True)
    expected = sum(f * brute_force.coulomb(2, k) for k, f in ((0, 2), (2, 3), (4, 5)))
    assert abs(np.array(real.subs({F0: 2, F2: 3, F4: 5}), float) - expected).max() < 1e-12
    # Condon and Shortley's direct integral of m = 2, 2 and exchange integral of m = 2, -2.
    spherical = exact.coulomb_tensor(2)
    assert spherical[4, 4, 4, 4] == F0 + 4 * F2 / 49 + F4 / 441
    assert spherical[4, 0, 0, 4] == 70 * F4 / 441


def test_definitions_of_the_parameters():
    assert exact.convert_parameters(2, {"F2": F2, "F4": F4}, "hubbard")["J"] == (F2 + F4) / 14
    hubbard = exact.convert_parameters(3, {"F0": F0, "F2": F2, "F4": F4, "F6": F6}, "hubbard")
    assert hubbard == {"U": F0, "J": (286 * F2 + 195 * F4 + 250 * F6) / 6435}
    assert exact.convert_parameters(2, {"A": 1, "B": 1, "C": 5}) == {"F0": 8, "F2": 84, "F4": 63}
    assert exact.convert_parameters(2, {"U": 5, "J": 13}) == {"F0": 5, "F2": 112, "F4": 70}


@given(st.sampled_from([2, 3]), st.lists(st.fractions(max_denominator=99), min_size=4, max_size=4))
def test_conversions_round_trip(l, numbers):
    slater = {f"F{2 * k}": sp.Rational(numbers[k]) for k in range(l + 1)}
    assert exact.convert_parameters(l, exact.convert_parameters(l, slater, "racah")) == slater
    hubbard = {"U": slater["F0"], "J": slater["F2"]}
    assert exact.convert_parameters(l, exact.convert_parameters(l, hubbard), "hubbard") == hubbard


@pytest.mark.parametrize(
    ("l", "values", "to", "cause"),
    [
        (2, {"B": 1}, "slater", "missing C"),
        (2, {"B": 1, "F4": 1}, "slater", "not one set"),
        (1, {"F2": 1}, "racah", "no 'racah' parameters"),
        (4, {"F2": 1}, "slater", "l = 4"),
    ],
)
def test_bad_conversions(l, values, to, cause):
    with pytest.raises(MultipletError, match=cause):
        exact.convert_parameters(l, values, to)


def test_young_symmetrisers():
    assert young.symmetrize(((0,), (1,))) == {0b10: 1, 0b01: -1}
    assert [young.tableau_count(7, twice) for twice in (1, 3, 5, 7)] == [14, 14, 6, 1]
    assert [young.multiplet_count(5, 5, twice) for twice in (1, 3, 5)] == [75, 24, 1]
    for spins in range(1, 8):
        for twice in range(spins, -1, -2):
            functions = young.spin_functions(spins, twice)
            rows = [[function.get(p, 0) for p in range(2**spins)] for function in functions]
            assert np.linalg.matrix_rank(rows) == len(rows) == young.tableau_count(spins, twice)
