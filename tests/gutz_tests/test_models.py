"""Model lattices and arrays of H(k): closed forms, other codes' numbers, and singular limits."""

from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gutz
from gutz.solvers.functional.functional import Functional
from gutz.solvers.methods.three_step.levenberg_marquardt import levenberg_marquardt
from gutz.system.fixed import array_problem

from . import brute_force
from .crystals import lowest, random_bands, settings_of

CRITICAL_U = 32 / (3 * np.pi)
RISB = {"kmesh": [10, 10, 10], "smearing": 0.025}


def run(shell, solver=None, **model):
    model = {"lattice": "bethe", "electrons": 1} | model
    return gutz.run({"model": model, "shell": shell, "solver": solver or {"smearing": 1e-3}})


@pytest.mark.parametrize("share", [0, 0.3, 0.6, 0.9, 0.97])
def test_brinkman_rice(share):
    result = run({"U": share * CRITICAL_U}, {"smearing": 1e-4})
    (shell,) = result.shells
    assert shell.Z[0][0] == pytest.approx(1 - share**2, abs=1e-4)
    assert result.energy.total == pytest.approx(-CRITICAL_U / 8 * (1 - share) ** 2, abs=1e-5)
    assert shell.charge_variance == pytest.approx((1 - share) / 2, abs=1e-4)
    assert not shell.mott


@pytest.mark.parametrize("share", [1.0, 1.05, 3, 100])
def test_beyond_the_transition_is_a_converged_mott_state(share):
    result = run({"U": share * CRITICAL_U})
    (shell,) = result.shells
    assert shell.mott
    assert (shell.Z[0][0], result.energy.total, shell.S) == pytest.approx((0, 0, 0.5), abs=1e-7)


@pytest.mark.parametrize("method", ["newton", "three-step", "minimize"])
def test_risb_cubic_lattice(method):
    result = run({"U": 4.0}, RISB | {"method": method}, lattice="cubic", half_bandwidth=2.0)
    assert result.shells[0].Z[0][0] == pytest.approx(0.437828801025, abs=1e-7)


def test_risb_bilayer():
    model = {"orbitals": 2, "electrons": 2, "onsite": [[0, 0.25], [0.25, 0]]}
    shell = {"interaction": "hubbard", "U": 4.0}
    result = run(shell, RISB, lattice="cubic", half_bandwidth=2.0, **model)
    assert np.array(result.shells[0].Z) == pytest.approx(0.452846149446, abs=1e-7)


def test_comrisb_antiferromagnet():
    shells = [{"U": 4.0, "atoms": [site], "moment": m} for site, m in enumerate((0.5, -0.5))]
    solver = {"kmesh": [50, 50], "kshift": True, "smearing": 0.01}
    result = run(shells, solver, lattice="square", half_bandwidth=4.0, sites=2, electrons=2)
    assert [shell.moment for shell in result.shells] == pytest.approx([0.5921, -0.5921], abs=1e-4)
    assert np.array(result.shells[0].Z) == pytest.approx(0.9563, abs=1e-4)
    assert result.energy.total == pytest.approx(-1.6777, abs=1e-4)


def test_a_strong_antiferromagnet_has_the_superexchange_energy():
    shells = [{"U": 40.0, "atoms": [site], "moment": m} for site, m in enumerate((0.5, -0.5))]
    result = run(shells, {"kmesh": 16}, lattice="square", half_bandwidth=4.0, sites=2, electrons=2)
    assert result.energy.total == pytest.approx(-8 / 40, rel=2e-3)  # 2 t² / U on four bonds


@pytest.mark.parametrize("doping", [1e-5, 1e-2])
def test_a_doped_mott_insulator_at_huge_u_has_gutzwillers_weight(doping):
    (shell,) = run({"U": 1e4}, {"smearing": 0.01}, electrons=1 - doping).shells
    assert shell.Z[0][0] == pytest.approx(2 * doping / (1 + doping), rel=2e-3)


def test_filled_bonding_orbitals_are_a_band_insulator_with_the_dimers_energy():
    model = {"orbitals": 2, "electrons": 2, "onsite": [[0, 1.5], [1.5, 0]]}
    result = run({"U": 2.0, "interaction": "hubbard"}, {"smearing": 0.05}, **model)
    assert result.energy.free == pytest.approx(1 - np.hypot(1, 3), abs=1e-7)
    assert not result.shells[0].mott


def test_chain_has_the_critical_u_of_its_kinetic_energy():
    result = run({"U": 3.0}, {"smearing": 2e-3}, lattice="chain")
    assert result.shells[0].Z[0][0] == pytest.approx(1 - (3 * np.pi / 16) ** 2, abs=1e-4)


@pytest.mark.parametrize(
    ("levels", "electrons", "others"),
    [
        ([0, 5], 1, [0]),
        ([0, -9], 3, [1]),
        pytest.param([0, -9, 9], 3, [1, 0], marks=pytest.mark.slow),
    ],
)
def test_full_and_empty_orbitals_leave_the_one_band_result(levels, electrons, others):
    (shell,) = run({"U": 2.0}, orbitals=len(levels), onsite=levels, electrons=electrons).shells
    assert shell.Z[0] == pytest.approx([1 - (2 / CRITICAL_U) ** 2] + [1] * len(others), abs=1e-4)
    assert shell.n[0] == pytest.approx([0.5, *others], abs=1e-7)
    assert not shell.mott


def test_empty_orbitals_do_not_turn_a_semimetal_into_an_insulator():
    shell, levels = {"U": 1.28, "J": 0.05}, [-0.65, -0.07, 0.21, 0.42, 0.83]
    two, five = (
        run(shell, {"smearing": 0.05}, lattice="cubic", orbitals=n, onsite=levels[:n], electrons=2)
        for n in (2, 5)
    )
    assert two.method == "newton"
    assert five.energy.free < two.energy.free  # its variational space is the larger one
    assert five.shells[0].n0[0][:2] == pytest.approx(two.shells[0].n0[0], abs=0.01)


@pytest.mark.parametrize(
    ("lattice", "electrons", "levels", "U", "J", "active"),
    [
        ("bethe", 5, [-1.87, -1.18, -0.19, -2.18], 1.31, 0.23, [0, 1, 2]),
        ("square", 7.29, [-0.21, 0.83, -0.43, 0.51, -0.25], 2.04, 0.094, [1, 3]),
        ("square", 5, [3.06, -0.57, 1.56, 2.48], 1.46, 0.126, [0, 3]),
    ],
)
def test_a_band_that_crosses_the_fermi_level_is_not_left_pinned(
    lattice, electrons, levels, U, J, active
):
    def solve(orbitals):
        count = electrons - 2 * (len(levels) - len(orbitals))
        model = {"orbitals": len(orbitals), "electrons": count, "onsite": np.take(levels, orbitals)}
        return run({"U": U, "J": J}, {"smearing": 0.05}, lattice=lattice, **model)

    whole, part = solve(range(len(levels))), solve(active)
    assert min(part.shells[0].n0[0]) > 0.03
    assert np.array(whole.shells[0].n0)[0, active] == pytest.approx(part.shells[0].n0[0], abs=0.01)


def test_a_band_insulator_has_its_atomic_energy_and_is_no_mott_state():
    result = run({"U": 2.0, "J": 0.3}, orbitals=2, onsite=[0, 5], electrons=2)
    assert result.energy.free == pytest.approx(2 + 5 - np.hypot(5, 0.3), abs=1e-7)
    assert not result.shells[0].mott
    energies = result._quasiparticles.bands(None)[0]
    assert energies[..., 0].max() == pytest.approx(-energies[..., 1].min(), abs=1e-3)


def test_a_mott_insulator_obeys_hunds_rule():
    (shell,) = run({"U": 8.0, "J": 1.0}, orbitals=3, electrons=3, onsite=[0, 0.1, 0.3]).shells
    assert shell.mott
    assert (shell.multiplets[0].term, shell.multiplets[0].probability) == (
        "S=1.5",
        pytest.approx(1),
    )


@pytest.mark.slow
def test_the_lower_side_of_a_first_order_transition_is_returned():
    results = [
        run({"U": U, "J": 0.1 * U}, orbitals=2, electrons=2) for U in np.arange(2.6, 3.3, 0.05)
    ]
    excess = [r.energy.total - 0.7 * r.input["shell"][0]["U"] for r in results]
    assert max(excess) < 1e-7
    weights = [r.shells[0].Z[0][0] for r in results]
    assert weights[0] > 0.3
    assert min(weight for weight in weights if weight > 1e-6) > 0.2
    assert weights[-1] < 1e-6


def test_a_collinear_run_finds_the_ferromagnet_by_itself():
    shell, model = {"U": 10.0, "J": 2.0}, {"orbitals": 2, "electrons": 1.5}
    magnet = run(shell, {"spin": "collinear", "smearing": 0.005}, **model)
    assert magnet.magnetization == pytest.approx(1.5, abs=1e-6)
    assert magnet.energy.free < run(shell, {"smearing": 0.005}, **model).energy.free - 0.01


def test_orbital_order_follows_the_stated_start():
    starts = ([[0.9, 0.05], [0.02, 0.02]], [[0.05, 0.9], [0.02, 0.02]])
    shells = [{"U": 6.0, "J": 1.0, "atoms": [i], "occupations": n} for i, n in enumerate(starts)]
    solver = {"kmesh": 16, "smearing": 0.01}
    result = run(shells, solver, lattice="square", orbitals=2, sites=2, electrons=2)
    # The spin-up electrons are a Hubbard antiferromagnet, with the orbital as spin and U - 3J.
    shells = [{"U": 3.0, "atoms": [site], "moment": m} for site, m in enumerate((0.9, -0.9))]
    magnet = run(shells, solver, lattice="square", sites=2, electrons=2)
    for orbital, spin in zip(result.shells, magnet.shells, strict=True):
        assert orbital.n[0][0] - orbital.n[0][1] == pytest.approx(spin.moment, abs=1e-6)
    assert result.energy.total == pytest.approx(magnet.energy.total, abs=1e-6)


def test_an_array_gives_the_model_result():
    band = np.cos(2 * np.pi * np.indices((10, 10, 10)) / 10).sum(0).ravel() * 2 / 3
    result = gutz.solve(band[:, None, None], 1, [{"U": 4}], solver={"smearing": 0.025})
    assert result.shells[0].Z[0][0] == pytest.approx(0.437828801025, abs=1e-7)


@settings(max_examples=6)
@given(st.integers(0, 1000), st.sampled_from([1, 2]), st.booleans())
def test_matrix_solutions_pass_the_brute_force_audit(seed, spins, complex_onsite):
    samples, weights = random_bands(4, 24, spins, complex_onsite, seed), np.full(24, 1 / 24)
    table = {"orbitals": [0, 1, 3], "U": 2.5, "J": 0.3}
    problem = array_problem(settings_of([table]), samples, weights, 3.6)
    solution = lowest(Functional(problem.lattice()))
    assert solution.converged
    errors = brute_force.audit(solution, samples, weights, brute_force.kanamori(3, 2.5, 0.3))
    assert max(errors) < 1e-7


def test_a_complex_change_of_orbitals_changes_nothing():
    samples = random_bands(2)
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(2, 4)).view(complex))[0]
    shell = {"interaction": "spin", "U": 2.5, "J": 0.3}  # invariant under U(2)
    first, second = (gutz.solve(h, 1.7, [shell]) for h in (samples, turn @ samples @ turn.conj().T))
    assert second.energy.total == pytest.approx(first.energy.total, abs=1e-8)


def test_the_audit_notices_a_wrong_solution():
    samples, weights = random_bands(2), np.full(24, 1 / 24)
    problem = array_problem(settings_of([{"U": 2.5}]), samples, weights, 1.7)
    mean_field = lowest(Functional(problem.lattice()), "hartree-fock")
    errors = brute_force.audit(mean_field, samples, weights, brute_force.kanamori(2, 2.5, 0))
    assert errors[0] < 1e-8
    assert errors[2] > 0.1


class Bowl:
    """x·h x / 2 for a diagonal h."""

    curvatures, rounding = np.linspace(1, 50, 40), 0.0

    def __init__(self, x):
        self.x, self.gradient = x, self.curvatures * x
        self.value = x @ self.gradient / 2

    def hessian_times(self, vector):
        return self.curvatures * vector

    def moved(self, step):
        return Bowl(self.x + step)


def test_one_lanczos_vector_is_steepest_descent_and_more_are_faster():
    start = Bowl(np.ones(40))
    step = next(levenberg_marquardt(start, 1)).x - start.x
    assert step / np.linalg.norm(step) == pytest.approx(
        -start.gradient / np.linalg.norm(start.gradient)
    )
    left = [next(islice(levenberg_marquardt(start, n), 9, None)).value for n in (1, 3, 10)]
    assert left[0] > 10 * left[1] > 100 * left[2]
