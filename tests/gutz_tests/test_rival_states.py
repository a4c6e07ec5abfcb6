"""Rival phases, lower symmetries, and the bound that Hartree-Fock sets."""

import numpy as np
import pytest

import gutz
from benchmarks import random_audit
from benchmarks.random_cases import random_case
from benchmarks.random_models import judge
from gutz.solvers.functional.functional import Functional
from gutz.solvers.methods.method import Method, Start
from gutz.solvers.search.audit import below_mean_field, objection
from gutz.solvers.search.descent import follow
from gutz.solvers.search.found import Found
from gutz.solvers.search.instabilities import instabilities
from gutz.system.fixed import fixed_problem

from .cases import cubic_band, has_note, run_case
from .crystals import SLATER, iron, lowest, problem_of

UNIFORM_ORDER = 1.859684  # eV


def test_a_start_with_orbital_order_leads_to_the_minimum_next_to_it():
    result = run_case("orbital-order/nudged")
    assert result.energy.total == pytest.approx(UNIFORM_ORDER, abs=1e-6)


@pytest.mark.slow
def test_an_antiferromagnet_is_followed_down_to_staggered_orbital_order():
    result = run_case("orbital-order/input")
    first, second = (np.array(shell.n) for shell in result.shells)
    assert has_note(result, "followed down to a lower symmetry")
    assert first[0] == pytest.approx(second[1, [0, 2, 1]], abs=1e-6)
    assert abs(first[0, 1] - first[0, 2]) > 0.9
    # A Slater determinant with this order is already below the uniform one.
    ordered = {f"shell__{i}__occupations": n.round() for i, n in enumerate((first, second))}
    determinant = run_case("orbital-order/nudged", solver__method="hartree-fock", **ordered)
    assert result.energy.total < determinant.energy.total < UNIFORM_ORDER - 0.01


def test_a_stated_symmetry_is_kept_with_a_note_on_what_was_not_tried():
    shell = {"l": 1, "interaction": "kanamori", "U": 6.0}
    tables = {"model": {"lattice": "bethe", "orbitals": 3, "electrons": 1.5}, "shell": shell}
    solver = {"solver.method": "hartree-fock"}
    free, fixed = (gutz.run(tables, overrides=solver | {"shell.symmetry": g}) for g in (None, "Oh"))
    assert (free.shells[0].symmetry, fixed.shells[0].symmetry) != ("Oh", "Oh")
    assert free.energy.total < fixed.energy.total - 0.1
    assert has_note(fixed, "the input fixes the symmetry")


def test_the_stoner_factor_on_the_wedge_is_that_on_the_whole_mesh():
    problem = problem_of(iron(), [SLATER], kmesh=6)
    whole = problem_of(iron(), [], kmesh=6, symmetry=False).system
    whole = type(whole)(
        **vars(whole) | {"sites": problem.system.sites, "orbits": problem.system.orbits}
    )
    factors = []
    for system in (problem.system, whole):
        solution = lowest(Functional(system.lattice(problem.hamiltonian)))
        factors.append([found.stoner_factor for found in instabilities(system, solution, 0.3)])
    assert len(factors[0]) > 1
    assert factors[0] == pytest.approx(factors[1], abs=1e-6)


def test_mean_field_order_sets_in_where_the_stoner_factor_reaches_one():
    model = {"lattice": "bethe", "orbitals": 2, "electrons": 1.0}
    tables = {
        "model": model,
        "shell": {"U": 1.0},
        "solver": {"method": "hartree-fock", "smearing": 0.05},
    }
    problem = fixed_problem(gutz.read_input(tables))
    (found,) = instabilities(
        problem.system, lowest(Functional(problem.lattice()), "hartree-fock"), 0
    )
    for share in (0.6, 1.02):
        n = gutz.run(tables, overrides={"shell.U": share / found.stoner_factor}).shells[0].n[0]
        assert (abs(n[0] - n[1]) > 0.01) == (share > 1)


@pytest.fixture(scope="module")
def paramagnet():
    """The Mott state of an antiferromagnet, which a start without any moment leads to."""
    model = {"lattice": "bethe", "sites": 2, "electrons": 2}
    shells = [{"U": 4.0, "atoms": [site], "moment": m} for site, m in enumerate((0.1, -0.1))]
    tables = {"model": model, "shell": shells, "solver": {"spin": "collinear", "smearing": 0.02}}
    problem = fixed_problem(gutz.read_input(tables))
    functional = Functional(problem.lattice())
    bare = functional.bare_bands()
    start = Start(bare.renormalization, bare.levels, functional.uncorrelated(bare.occupation))
    return tables, problem, follow(functional, start, Method("minimize"))


def test_a_state_above_its_hartree_fock_bound_is_refused_and_replaced(paramagnet):
    tables, problem, false = paramagnet
    assert false.converged
    assert "above its own Hartree-Fock bound" in objection(problem.system, false, Method())
    true = below_mean_field(false, Method())
    assert objection(problem.system, true, Method()) is None
    assert gutz.run(tables).energy.free == pytest.approx(true.free_energy, abs=1e-8)


def test_the_random_audit_notices_wrong_states():
    tables = random_case(0) | {"model": {"lattice": "bethe", "electrons": 1}}
    tables |= {"shell": [{"U": 2.6, "J": 0.0, "orbitals": [0]}], "solver": {"spin": "nonmagnetic"}}
    problem = fixed_problem(gutz.read_input(tables))
    false_mott = Found(problem, lowest(Functional(problem.lattice())))
    assert random_audit.equations(tables, false_mott) is None
    for check in (random_audit.turned_copy, random_audit.lower_smearing, random_audit.other_starts):
        assert check(tables, false_mott) is not None


@pytest.mark.parametrize(
    "seed",
    [7, 9, 22, 26, 71, 87, 153, 248, 306, 456, 483]
    + [pytest.param(seed, marks=pytest.mark.slow) for seed in (3, 29, 2055, 3191)],
)
def test_some_random_cases_of_the_benchmark(seed):
    assert judge(random_case(seed)).verdict in ("metal", "band insulator", "Mott insulator")


def test_five_doped_orbitals_end_in_a_ferromagnet():
    model = {"lattice": "bethe", "orbitals": 5, "electrons": 4.559}
    tables = {"model": model, "shell": {"U": 7.26, "J": 1.22}, "solver": {"spin": "collinear"}}
    result = gutz.run(tables)
    assert result.magnetization == pytest.approx(4.559, abs=1e-6)
    assert result.shells[0].parameters == 4304


@pytest.mark.parametrize("seed", [1, *(pytest.param(x, marks=pytest.mark.slow) for x in (0, 2))])
def test_a_small_starting_moment_does_not_keep_localised_spins_from_polarising(seed):
    """Only the polarised ion can hybridise with the ligand, which is worth 0.05 eV."""
    onsite = np.zeros((4, 4))
    onsite[2:, 2:] = [[0, 0.429], [0.429, -0.719]]
    samples = onsite + cubic_band()[:, None, None] * np.diag([0.895, 0.755, 1.241, 2.153])
    turn = np.eye(4)
    turn[:3, :3] = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]
    shell = {"orbitals": [0, 1, 2], "U": 6.815, "J": 1.264, "moment": 0.4}
    result = gutz.solve(turn.T @ samples @ turn, 3, [shell])
    assert result.shells[0].moment == pytest.approx(2.99, abs=0.02)


@pytest.mark.slow
def test_occupations_that_no_minimum_is_near_do_not_narrow_the_search():
    """They hold 4 electrons where the shells take 8, and led to a state 0.39 eV too high."""
    onsite = np.diag([1.334, 0.479, 0.803, -1.573])
    onsite[2, 3] = onsite[3, 2] = 0.759
    model = {"lattice": "bethe", "orbitals": 4, "sites": 2, "electrons": 12, "onsite": [onsite] * 2}
    model["half_bandwidth"] = [1.115, 1.027, 1.177, 1.408]
    shells = [{"U": 4.0356, "J": 0.0321, "orbitals": [i, i + 1, i + 2]} for i in (0, 4)]
    starts = ([0.318, 0.344, 0.343], [0.113, 0.077, 0.785])
    started = [shell | {"occupations": [n]} for shell, n in zip(shells, starts, strict=True)]
    free, stated = (gutz.run({"model": model, "shell": given}) for given in (shells, started))
    assert stated.energy.total == pytest.approx(free.energy.total, abs=1e-3)
    assert any("far from the starting occupations" in note for note in stated.notes)
