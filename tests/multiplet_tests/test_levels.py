from functools import cache
from random import Random

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from multiplet import POINT_GROUPS, MultipletError, exact, group_operations, phi_basis
from multiplet.algebra.crystal import field_parameters
from multiplet.spectra import levels, plot_diagram, tanabe_sugano

from . import brute_force

# Lowest levels of each label at B = 1065, C = 5120, Dq = 2300, from Tanabe and Sugano's
# strong-field matrices as the package TanabeSugano 1.6.1 solves them.
TANABE_SUGANO = {
    3: {"4A2g": [0], "2Eg": [23121.948, 49361.21], "2T1g": [24070.634, 46629.756],
        "2T2g": [34139.326, 45921.445], "4T1g": [33223.448, 51751.552], "2A2g": [63920]},
    4: {"5Eg": [0], "3T1g": [6800.606, 27199.142], "1T2g": [20626.628, 39406.07],
        "1A1g": [32713.673, 59287.307], "3Eg": [25801.152, 34472.534], "3A1g": [30065]},
    5: {"6A1g": [0], "2T2g": [17014.577, 37528.317], "2T1g": [35233.762, 46668.723],
        "4T1g": [17388.297, 54198.851], "4T2g": [24423.202, 39952.357], "4Eg": [36250, 43705]},
    6: {"1A1g": [0, 44017.276], "5T2g": [3177.203], "3T1g": [9015.679, 29211.652],
        "3T2g": [15046.767, 30687.587], "1T1g": [20079.396, 49512.89], "1Eg": [42808.791]},
}  # fmt: skip

# Calculated levels in LaF3, in 1/cm: Carnall, Fields and Sarup, J. Chem. Phys. 51, 2587 (1969),
# and Carnall, Fields, Morrison and Sarup, ibid. 52, 4054 (1970), as reincas/Lanthanide lists them.
CARNALL = {
    "Pr3+": (
        [4559.0, 21.954, 467.75, 744.44, 15.294, -669.02, 1411.8],
        [232, 2317, 4502, 5190, 6586, 7045, 9992, 17047, 20905, 21514, 21534, 22748, 46986],
    ),
    "Tm3+": (
        [6737.5, 33.643, 681.22, 2633.0, 13.124, -743.02, 1992.2],
        [119, 5835, 8320, 12701, 14586, 15150, 21366, 28098, 34866, 35604, 36562, 38315],
    ),
}


def spectrum(found):
    return np.repeat([level.energy for level in found], [level.degeneracy for level in found])


@cache
def interaction(l, rank):
    return brute_force.two_body(brute_force.coulomb(l, rank))


def field_matrix(l, group, values):
    """Wybourne's potential by quadrature; the symmetry of the result is checked."""
    points, _ = brute_force.sphere()
    potential = np.zeros(len(points), complex)
    for name, field in field_parameters(l, group).items():
        for (k, q), weight in field.items():
            c = brute_force.complex_harmonics(k, points) / np.sqrt(2 * k + 1)
            low, high = c[k - abs(q)], (-1) ** abs(q) * c[k + abs(q)]
            shape = low if q == 0 else low + high if q > 0 else 1j * (low - high)
            potential += float(weight) * values.get(name, 0) * shape
    matrix = brute_force.potential(l, potential.real)
    for operation in group_operations(group)[:4] if group != "O3" else ():
        rotation = brute_force.orbital_rotation(l, operation)
        assert abs(rotation @ matrix - matrix @ rotation).max() < 1e-11
    return matrix


def fock_hamiltonian(l, group, values):
    spin_orbit = sum(map(np.kron, brute_force.PAULI / 2, brute_force.momentum(l)))
    total = brute_force.spinful(
        values.get("zeta", 0) * spin_orbit + np.kron(np.eye(2), field_matrix(l, group, values))
    )
    return total + sum(values[f"F{k}"] * interaction(l, k) for k in range(2, 2 * l + 1, 2))


def random_parameters(l, group, seed, spin_orbit):
    names = [f"F{k}" for k in range(2, 2 * l + 1, 2)] + ["zeta"] * spin_orbit
    random = Random(seed)
    return {name: random.uniform(-1, 1) for name in [*names, *field_parameters(l, group)]}


def check_against_fock_space(l, n, group, values):
    expected = np.linalg.eigvalsh(brute_force.with_electrons(fock_hamiltonian(l, group, values), n))
    found = spectrum(levels(f"{'spdf'[l]}{n}", group, **values))
    assert abs(found - (expected - expected[0])).max() < 1e-9


@given(
    st.integers(1, 2),
    st.data(),
    st.sampled_from(["O3", *POINT_GROUPS]),
    st.integers(),
    st.booleans(),
)
def test_spectrum_equals_fock_space(l, data, group, seed, spin_orbit):
    n = data.draw(st.integers(0, 4 * l + 2))
    check_against_fock_space(l, n, group, random_parameters(l, group, seed, spin_orbit))


@pytest.mark.parametrize("group", POINT_GROUPS)
def test_double_group_species_are_complete(group):
    for l, n in ((1, 3), (2, 3)):
        check_against_fock_space(l, n, group, random_parameters(l, group, 0, True))


@pytest.mark.parametrize(
    ("n", "group", "spin_orbit"), [(3, "Td", True), (12, "C3h", True), (3, "D3d", False)]
)
def test_f_spectrum_equals_fock_space(n, group, spin_orbit):
    check_against_fock_space(3, n, group, random_parameters(3, group, 1, spin_orbit))


@given(st.integers(1, 4), st.sampled_from(["Oh", "D4h", "C3v", "C2"]), st.integers())
def test_holes_see_the_opposite_field_and_spin_orbit_coupling(n, group, seed):
    values = random_parameters(2, group, seed, True)
    opposite = {name: value if name[0] == "F" else -value for name, value in values.items()}
    electrons, holes = levels(f"d{n}", group, **values), levels(f"d{10 - n}", group, **opposite)
    assert [level.label for level in electrons] == [level.label for level in holes]
    assert abs(spectrum(electrons) - spectrum(holes)).max() < 1e-9


@pytest.mark.parametrize("n", TANABE_SUGANO)
def test_tanabe_sugano_eigenvalues(n):
    found = levels(f"d{n}", "Oh", B=1065, C=5120, Dq=2300)
    for label, expected in TANABE_SUGANO[n].items():
        energies = [level.energy for level in found if level.label == label]
        assert energies[: len(expected)] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("ion", CARNALL)
def test_published_lanthanide_levels(ion):
    """The parameters have five digits and the levels are whole numbers: 2/cm covers both."""
    values, expected = CARNALL[ion]
    names = ("E1", "E2", "E3", "zeta", "alpha", "beta", "gamma")
    found = levels(ion, **dict(zip(names, values, strict=True)))
    differences = [level.energy - other for level, other in zip(found, expected, strict=False)]
    assert abs(np.array(differences) - np.mean(differences)).max() < 2


def test_one_electron_labels():
    def summary(*arguments, **values):
        return [(x.label, round(x.energy, 9), x.degeneracy) for x in levels(*arguments, **values)]

    assert summary("d1", "Oh", Dq=1) == [("2T2g", 0, 6), ("2Eg", 10, 4)]
    assert summary("d1", "D4h", Dq=1) == [
        ("2B2g", 0, 2),
        ("2Eg", 0, 4),
        ("2A1g", 10, 2),
        ("2B1g", 10, 2),
    ]
    assert summary("d1", "D3d", Dq=1) == [("2A1g", 0, 2), ("2Eg", 0, 4), ("2Eg", 10, 4)]
    assert summary("Ce3+", zeta=2) == [("2F5/2", 0, 6), ("2F7/2", 7, 8)]
    assert [x[0] for x in summary("d1", "Oh", Dq=100, zeta=1)] == ["G3/2g", "E5/2g", "G3/2g"]
    assert [x[0] for x in summary("f1", "Oh", B40=100)] == ["2A2u", "2T2u", "2T1u"]


def test_a_parameter_that_symmetry_fixes_may_be_repeated():
    assert levels("d1", "Oh", B40=2100, B44=1255) == levels("d1", "Oh", Dq=100)


@pytest.mark.parametrize(
    ("l", "n", "group", "irrep"),
    [
        (2, 3, "Oh", "T1g"),
        (2, 4, "D3", "E"),
        (2, 3, "C4", "E-"),
        (1, 3, "C2", "B"),
        (3, 2, "T", "E+"),
    ],
)
def test_exact_ligand_field_matrix_in_the_phi_basis(l, n, group, irrep):
    shell, multiplicity = "spdf"[l], 1 + n % 2
    _, matrix = exact.ligand_field_matrix(f"{shell}{n}", group, multiplicity, irrep)
    values = random_parameters(l, group, 2, False) | {"F0": 0}
    values = {
        name: value
        for name, value in values.items()
        if name[0] == "F" or matrix.has(sp.Symbol(name))
    }
    assert any(name[0] != "F" for name in values)
    block = next(
        b
        for b in phi_basis(shell, "SU2", group).blocks
        if (b.electrons, 2 * b.spin + 1, b.irrep) == (n, multiplicity, irrep)
    )
    hamiltonian = fock_hamiltonian(l, group, values).tocsr()[block.states][:, block.states]
    expected = block.vectors[:, 0].conj() @ (hamiltonian @ block.vectors[:, 0].T)
    assert abs(np.array(matrix.subs(values), complex) - expected).max() < 1e-11


@pytest.mark.parametrize(("group", "sign"), [("Oh", 1), ("Td", -1)])
def test_diagram_equals_the_levels(group, sign):
    diagram = tanabe_sugano("d6", 4.8, group)
    for index in (30, -1):
        found = levels("d6", group, B=1, C=4.8, Dq=sign * diagram.strengths[index])
        for label, curves in diagram.curves.items():
            expected = [level.energy for level in found if level.label == label]
            assert curves[:, index] == pytest.approx(expected, abs=1e-8)


def test_spin_crossover_and_its_picture():
    diagram = tanabe_sugano("Fe2+", 4.8)
    (strength,) = diagram.crossovers
    grounds = [
        levels("d6", "Oh", B=1, C=4.8, Dq=strength + step)[0].label for step in (-1e-6, 1e-6)
    ]
    assert grounds == ["5T2g", "1A1g"]
    assert tanabe_sugano("d3").crossovers == ()
    texts = [text.get_text() for text in plot_diagram(diagram).axes[0].texts]
    assert {r"$^5\mathrm{D}$", r"$^1\mathrm{A}_\mathrm{1g}$"} <= set(texts)


@pytest.mark.parametrize(
    ("ion", "group", "values", "cause"),
    [
        ("d6", "Oh", {"Dq": 1}, "needs its Coulomb parameters"),
        ("d6", "O3", {"B": 1, "C": 4, "Dq": 1}, "needs a point group"),
        ("d1", "Oh", {"B20": 1}, "no parameter 'B20'"),
        ("d1", "Oh", {"B40": 1, "B44": 1}, "Oh fixes B44"),
        ("d1", "D6h", {"Dq": 1}, "no parameter 'Dq'"),
        ("d1", "Oh", {"Dq": np.nan}, "finite"),
        ("d2", "Oh", {"B": 1e308, "C": 1e308}, "finite"),
    ],
)
def test_impossible_requests(ion, group, values, cause):
    with pytest.raises(MultipletError, match=cause):
        levels(ion, group, **values)
