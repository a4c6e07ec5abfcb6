"""The whole free-ion Hamiltonian, against published tables and levels."""

import json
from functools import cache
from itertools import product
from pathlib import Path
from random import Random

import numpy as np
import pytest
import sympy as sp

from multiplet import exact, spectra, terms
from multiplet.checks.suite import table_properties
from multiplet.coupled.rotation_group import six_j
from multiplet.derive import magnetic
from multiplet.derive.wigner import six_j_square
from multiplet.storage.lookup import load_table
from multiplet.surds import to_float

DATA = json.loads((Path(__file__).parents[1] / "data" / "lanthanides.json").read_text())
# The terms whose sign differs from that in the published tables.
TURNED = {"f2": {"3P", "3H"}, "f3": {"2D2", "2G2", "2H2"}}


def energies(found):
    return np.array([level.energy for level in found])


@pytest.mark.parametrize("name", DATA["operators"])
def test_operators_equal_judds_tables(name):
    ion = "f3" if name[0] == "T" else "f2"
    names, k = [term.name for term in terms(ion)], int(name[-1])
    ours = np.array(exact.reduced_matrix(ion, name), float)
    if name[:-1] in ("SOO", "P"):
        operator = magnetic.correlated_spin_orbit if name[0] == "P" else magnetic.spin_other_orbit
        spin_orbit, stored = np.array(exact.reduced_matrix(ion, "V11"), float), ours.copy()
        for place, square in operator(3, k, whole=True).items():
            ours[place] = to_float(square)
        share = (ours * spin_orbit).sum() / (spin_orbit**2).sum()
        np.testing.assert_allclose(stored, ours - share * spin_orbit, atol=1e-12)
    published = np.zeros_like(ours)
    for pair, text in DATA["operators"][name].items():
        a, b = map(names.index, pair.split())
        published[a, b] = published[b, a] = sp.S(text) * (-1) ** len(TURNED[ion] & {*pair.split()})
        if a == b:
            published[a, a] = sp.S(text)
    np.testing.assert_allclose(ours, published, atol=1e-12)


@pytest.mark.parametrize(
    "ion", ["p3", "d3", "d8", "f4", pytest.param("f11", marks=pytest.mark.slow)]
)
def test_corrections_follow_from_those_of_the_parents(ion):
    findings = list(table_properties(f"corrections/{ion}", load_table, Random(0)))
    assert {*findings} == {("Hermitian tensors", True), ("corrections from parentage", True)}


def test_a_wrong_correction_is_noticed():
    @cache
    def load(name):
        records = json.loads(json.dumps(load_table(name)))
        if name == "corrections/d3":
            records[0]["entries"][0][2] = "7"
        return records

    assert not all(holds for _, holds in table_properties("corrections/d3", load, Random(0)))


def test_neodymium_equals_another_code():
    found = spectra.levels("Nd3+", "C2v", **DATA["qlanth"]["parameters"])
    assert energies(found)[::12] == pytest.approx(DATA["qlanth"]["levels"], abs=1e-6)


@pytest.mark.parametrize(
    ("ion", "spin_spin", "spread"),
    [("Pr3+", 0, 0.8), ("Pr3+", 1, 3.8), ("Nd3+", 1, 4.3), ("Er3+", 1, 15.0)],
)
def test_the_differences_from_carnall_that_the_manual_states(ion, spin_spin, spread):
    values, published = DATA["LaF3"][ion].values()
    found = energies(spectra.levels(ion, "C2v", **values, spin_spin=spin_spin))
    assert np.std(found[: len(published)] - published) == pytest.approx(spread, abs=0.06)


def test_judd_ofelt_elements_of_neodymium():
    found = spectra.transitions("Nd3+", **DATA["aquo"]["parameters"])
    for rank, squares in found.squares.items():
        assert squares[0, 1:17] == pytest.approx(DATA["aquo"][f"U{rank}"], abs=2e-4)
        np.testing.assert_allclose(squares, squares.T, atol=1e-12)


def test_the_float_6j_symbol_is_sympys():
    for arguments in product((0, 3, 4, 7), (2, 5), (3, 4, 5), (1, 4, 6), (3, 6), (2, 5, 7)):
        assert six_j(*arguments) == pytest.approx(to_float(six_j_square(*arguments)), abs=1e-15)
