"""Ghost orbitals."""

import numpy as np
import pytest
from ase import Atoms

import gutz
from benchmarks import random_ghosts
from benchmarks.random_models import judge
from gutz.analysis.plots.density import TOTAL, projected_density
from gutz.lattice.nonmagnetic import nonmagnetic
from gutz.solvers.functional.functional import Functional
from gutz.solvers.methods.method import Method
from gutz.solvers.search import starts
from gutz.solvers.search.descent import follow
from gutz.solvers.search.ghosts.first_pair import with_baths
from gutz.solvers.search.ghosts.pair_starts import first_pair
from gutz.solvers.search.ghosts.roots import below_saddle, root_from_afar, shell_charges
from gutz.solvers.search.rivals import nearest_minimum
from gutz.system.fixed import fixed_problem

from .cases import has_note
from .test_forces import POLAR, SMALL, check_slopes
from .test_gpaw import needs_gpaw
from .toy_engine import SHELL, run_toy

COLD = {"smearing": 0.002}
IRON_EG = {"element": "Fe", "l": 2, "subshell": "eg", "U": 4.0, "J": 0.6, "baths": 3}


def bethe(U, baths=3, solver=COLD, start=None, shell=None, **model):
    tables = {
        "model": {"lattice": "bethe", "electrons": 1} | model,
        "shell": [{"U": U, "baths": baths} | (shell or {})],
        "solver": solver,
    }
    return gutz.run(tables, start=start)


def weight(result):
    return result.shells[0].channels[0].Z


@pytest.mark.parametrize(
    ("U", "energy", "Z", "double"),
    [
        (1.0, -0.2159903, 0.762614, 0.166985),
        (2.0, -0.0897892, 0.328599, 0.085764),
        (2.5, -0.0567751, 0.130991, 0.046053),
    ],
)
def test_values_of_an_independent_implementation(U, energy, Z, double):
    result = bethe(U)
    assert result.energy.total == pytest.approx(energy, abs=1e-6)
    assert weight(result) == pytest.approx(Z, abs=1e-4)
    assert result.shells[0].valence[2] == pytest.approx(double, abs=1e-5)


def test_each_pair_of_baths_lowers_the_energy():
    results = [bethe(2.0, baths) for baths in (1, 3, 5, 7)]
    assert [result.shells[0].baths for result in results] == [1, 3, 5, 7]
    assert (np.diff([result.energy.total for result in results]) < -1e-5).all()


def test_without_an_interaction_ghosts_stay_idle():
    result = bethe(0.0)
    assert result.energy.total == pytest.approx(-4 / (3 * np.pi), abs=2e-5)
    assert (weight(result), result.shells[0].baths) == (pytest.approx(1), 1)
    assert has_note(result, "so this one has 1")


def test_the_mott_insulator_has_hubbard_bands_and_superexchange():
    result = bethe(40.0, solver={})
    assert (result.phase, weight(result), result.shells[0].mott) == ("Mott insulator", 0, True)
    assert result.energy.total == pytest.approx(-1 / (8 * 40), rel=1e-3)
    # Each Hubbard band carries half of the weight, and so has half of the bare width.
    assert result.gap == pytest.approx(40 - 1, abs=0.05)


def test_more_baths_widen_the_hubbard_bands_towards_the_bare_width():
    results = [bethe(4.0, baths) for baths in (3, 5, 7)]
    assert [result.shells[0].baths for result in results] == [3, 5, 7]
    excess = np.array([result.gap for result in results]) - (4 - 2)
    assert (excess > 0).all()
    assert (excess[1:] < 0.6 * excess[:-1]).all()


def test_published_values_at_the_published_temperature():
    """Lee, Lanatà and Kotliar, arXiv:2212.07515, table I, at β = 200."""
    energies = [bethe(2.4, baths, {"smearing": 0.005}).energy.total for baths in (1, 3)]
    assert energies == pytest.approx([-0.03637, -0.06155], abs=3e-5)


@pytest.mark.parametrize(("U", "cause"), [(0.8, "ghosts sit idle"), (2.0, "no state with ghosts")])
def test_ghosts_that_the_smearing_defeats_are_no_answer(U, cause):
    with pytest.raises(gutz.NotConvergedError, match=rf"{cause}.*smearing to 0\.025"):
        bethe(U, solver={"smearing": 0.05})


def test_three_step_confirms_the_root():
    newton, other = (bethe(2.0, solver=COLD | {"method": m}) for m in ("newton", "three-step"))
    assert other.method == "three-step"
    assert other.energy.free == pytest.approx(newton.energy.free, abs=1e-9)
    assert weight(other) == pytest.approx(weight(newton), abs=1e-5)


def test_a_start_follows_its_phase_and_is_told_of_a_lower_one():
    metal, insulator = bethe(2.4), bethe(2.4, start=bethe(3.5))
    assert (metal.phase, insulator.phase) == ("metal", "Mott insulator")
    assert metal.energy.total < insulator.energy.total
    assert has_note(insulator, "a metal lies")
    assert bethe(1.2, start=insulator).phase == "metal"


def test_both_methods_end_in_the_same_gauge_which_is_stored(tmp_path):
    tables = {
        "model": {"lattice": "square", "electrons": 0.85},
        "shell": [{"U": 3.0, "baths": 3}],
        "solver": {"smearing": 0.01},
    }
    first = gutz.run(tables, out=tmp_path)
    second = gutz.run(tables, overrides={"solver.method": "minimize"})
    assert gutz.load(tmp_path) == first
    stored, other = gutz.load(tmp_path)._quasiparticles, second._quasiparticles
    assert second.method == "minimize"
    np.testing.assert_allclose(stored.levels, other.levels, atol=1e-3)
    np.testing.assert_allclose(stored.renormalization, other.renormalization, atol=1e-4)
    assert stored.renormalization[0, 0, 1:] == pytest.approx(0, abs=1e-7)
    assert stored.levels[0, 0, 2] == pytest.approx(0, abs=1e-7)

    spectrum = projected_density(first, (-8, 8))
    curve, step = spectrum.curves[TOTAL][0], np.diff(spectrum.energies)[0]
    assert curve.sum() * step == pytest.approx((stored.renormalization**2).sum(), abs=1e-6)


def test_the_spectral_weight_tends_to_one():
    spectra = [projected_density(bethe(2.0, baths), (-8, 8)) for baths in (3, 5)]
    totals = [each.curves[TOTAL][0].sum() * np.diff(each.energies)[0] for each in spectra]
    assert totals[0] < totals[1] == pytest.approx(1, abs=0.01)


def test_spinors_collinear_spins_and_one_channel_agree():
    plain, *others = (
        bethe(1.5, solver=COLD | {"spin": spin}, shell=more)
        for spin, more in (
            ("nonmagnetic", {}),
            ("collinear", {}),
            ("nonmagnetic", {"l": 0, "spin_orbit": 0.0}),
            ("noncollinear", {"l": 0, "moment": [0.1, 0.2, 0]}),
        )
    )
    for other in others:
        assert other.energy.total == pytest.approx(plain.energy.total, abs=1e-7)
        assert weight(other) == pytest.approx(weight(plain), abs=1e-4)


def test_the_note_on_a_valence_window_gives_the_weight_on_its_edge():
    shell = {"J": 0.2, "valence": [0, 2]}
    result = bethe(1.4, solver={"smearing": 0.01}, shell=shell, orbitals=2, electrons=0.8)
    assert result.shells[0].baths == 3
    assert has_note(result, f"[0, 2] holds {result.shells[0].valence[2]:.1e} of")


def test_a_paramagnetic_root_is_followed_down_to_the_antiferromagnet():
    model = {"lattice": "bethe", "sites": 2, "electrons": 2}
    shells = [{"orbitals": [i], "U": 1.5, "baths": 3} for i in (0, 1)]
    tables = {"model": model, "shell": shells, "solver": {"spin": "collinear", "smearing": 0.01}}
    functional = Functional(fixed_problem(gutz.read_input(tables)).lattice())
    plain = follow(functional, starts.averaged(functional, functional.bare_occupation()), Method())
    first = with_baths(functional, 3)
    root = root_from_afar(first, next(first_pair(first, plain)), Method(), shell_charges(plain))
    assert root.lattice.plain.moments(root.shell_occupation) == pytest.approx(0, abs=1e-6)
    lower = below_saddle(root, Method())
    assert lower.free_energy < root.free_energy - 0.01
    assert lower.free_energy == pytest.approx(gutz.run(tables).energy.free, abs=1e-7)


def test_a_non_collinear_lattice_made_nonmagnetic_is_that_of_the_nonmagnetic_run():
    shell = {"l": 2, "subshell": "t2g", "U": 1.0, "J": 0.1, "spin_orbit": 0.3}
    model = {"lattice": "bethe", "orbitals": 3, "electrons": 4.5}

    def lattice(spin, **start):
        tables = {"model": model, "shell": [shell | start], "solver": {"spin": spin}}
        return fixed_problem(gutz.read_input(tables)).lattice()

    restored, direct = (
        nearest_minimum(Functional(each), Method())
        for each in (nonmagnetic(lattice("noncollinear", moment=[0, 0, 1])), lattice("nonmagnetic"))
    )
    assert restored.converged
    assert restored.free_energy == pytest.approx(direct.free_energy, abs=1e-8)


def test_sites_with_and_without_ghosts_share_a_cell():
    def run(*baths):
        shells = [{"orbitals": [i], "U": 1.5, "baths": count} for i, count in enumerate(baths)]
        model = {"lattice": "bethe", "sites": 2, "electrons": 1.7}
        return gutz.run({"model": model, "shell": shells, "solver": {"smearing": 0.01}})

    none, first, second, both = (run(*pair) for pair in ((1, 1), (3, 1), (1, 3), (3, 3)))
    assert first.energy.free == pytest.approx(second.energy.free, abs=1e-8)
    assert both.energy.free + 1e-3 < first.energy.free < none.energy.free - 1e-3


@pytest.mark.parametrize("seed", [2, 9, 16, 23, 26])
def test_random_models_pass_the_brute_force_audit(seed):
    found = judge(random_ghosts.ghost_case(seed), random_ghosts.CHECKS)
    assert found.verdict not in ("wrong", "not converged"), found.details
    assert "3 bath" in found.details


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "energy"), [(14, 0.0513823), (22, -11.585813)])
def test_a_paramagnetic_mott_state_beats_the_ferromagnet_of_one_bath(seed, energy):
    result = gutz.run(random_ghosts.ghost_case(seed))
    assert (result.phase, result.energy.total) == (
        "Mott insulator",
        pytest.approx(energy, abs=1e-5),
    )


@pytest.mark.slow
def test_ghosts_undo_the_orbital_polarisation_of_one_bath():
    """Random starts find this energy; next to the state with one bath it is 0.011 higher."""
    result = gutz.run(random_ghosts.ghost_case(3184))
    assert result.energy.total == pytest.approx(-5.5024423, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "spin"),
    [(4110, "collinear"), (5075, "collinear"), (5083, "collinear"), (5075, "noncollinear")],
)
def test_magnetic_ghosts_find_the_paramagnet_that_one_bath_leaves(seed, spin):
    """The state next to the ferromagnet of one bath is 0.008 to 0.015 higher."""
    tables = random_ghosts.ghost_case(seed)
    free, held = (gutz.run(tables, overrides={"solver.spin": x}) for x in (spin, "nonmagnetic"))
    assert free.energy.total == pytest.approx(held.energy.total, abs=1e-5)


@pytest.mark.slow
def test_the_ghosts_of_an_empty_orbital_are_set_free():
    """Random starts find this energy; with that orbital pinned it is 0.0027 higher."""
    result = gutz.run(random_ghosts.ghost_case(1074))
    assert result.energy.total == pytest.approx(-0.0546758, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "weights"), [(1130, [0.987] * 2), (2043, [0, 0.992]), (2077, [0.778, 0.999])]
)
def test_spare_and_idle_ghosts_do_not_pass_for_a_localised_orbital(seed, weights):
    """These orbitals are nearly full or empty, or have U = 0.7; only that of 2043 is localised."""
    result = gutz.run(random_ghosts.ghost_case(seed))
    assert np.sort(result.shells[0].Z[0]) == pytest.approx(weights, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2046, 3047, 3167])
def test_descents_to_a_degenerate_phi_pass_the_audit(seed):
    found = judge(random_ghosts.ghost_case(seed), random_ghosts.CHECKS)
    assert found.verdict not in ("wrong", "not converged"), found.details
    assert "minimize" in found.details


@pytest.mark.slow
def test_an_empty_orbital_keeps_its_band_beside_the_spare_ghost_of_another():
    result = gutz.run(random_ghosts.ghost_case(7115))
    spectrum = projected_density(result, (-12, 12))
    totals = spectrum.curves[TOTAL].sum(1) * np.diff(spectrum.energies)[0]
    assert totals == pytest.approx([4, 4], abs=0.01)


def test_the_charge_loop_takes_ghosts_and_resumes_with_them(tmp_path):
    shells, checkpoint = [SHELL | {"baths": 3}], tmp_path / "checkpoint.h5"
    whole, stopped = (
        run_toy(shells=shells),
        run_toy(shells=shells, checkpoint=checkpoint, max_iterations=7),
    )
    assert (stopped.converged, stopped.shells[0].baths) == (False, 3)
    resumed = run_toy(shells=shells, checkpoint=checkpoint)
    assert resumed.converged
    assert resumed.energy.free == pytest.approx(whole.energy.free, abs=1e-8)
    assert whole.energy.free < run_toy().energy.free - 1e-3


@needs_gpaw
@pytest.mark.slow
def test_forces_and_stress_with_ghosts():
    atoms = Atoms("H2", [[0, 0, 0], [1.4, 1.4, 1.0]], cell=[2.8, 2.8, 3], pbc=True)
    shell = {"element": "H", "l": 0, "U": 6.0, "baths": 3}
    solver = {"spin": "nonmagnetic", "smearing": 0.05, "kmesh": 4}
    result = check_slopes(atoms, {"gpaw": SMALL, "shell": [shell], "solver": solver})
    assert result.shells[0].baths == 3


@needs_gpaw
@pytest.mark.slow
def test_forces_and_stress_with_the_ghosts_of_an_eg_shell():
    solver = {"spin": "nonmagnetic", "smearing": 0.05, "kmesh": 4}
    result = check_slopes(POLAR, {"gpaw": SMALL, "shell": [IRON_EG], "solver": solver})
    assert result.shells[0].baths == 3


@needs_gpaw
@pytest.mark.slow
def test_a_charge_loop_whose_ghosts_idle_ends_with_advice():
    solver = {"spin": "nonmagnetic", "smearing": 0.15, "kmesh": 4}
    with pytest.raises(gutz.NotConvergedError, match=r"lower solver\.smearing to 0\.075"):
        check_slopes(POLAR, {"gpaw": SMALL, "shell": [IRON_EG], "solver": solver})


@pytest.mark.parametrize(
    ("orbitals", "shell", "solver", "cause"),
    [
        (1, {"baths": 2}, {}, "must be odd"),
        (1, {"baths": 9}, {}, "fit with baths = 7"),
        (2, {"baths": 7}, {}, "fit with baths = 5"),
        (3, {"baths": 5}, {}, "fit with baths = 3"),
        (5, {"l": 2}, {}, "a subshell"),
        (1, {}, {"hold_n0": True}, "baths = 1"),
    ],
)
def test_what_is_too_large_or_undefined_is_refused(orbitals, shell, solver, cause):
    with pytest.raises(gutz.InputError, match=cause):
        bethe(1.0, solver=solver, shell=shell, orbitals=orbitals)
