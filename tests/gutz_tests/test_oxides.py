"""Transition-metal oxides on GPAW, with the default settings."""

import numpy as np
import pytest

from gutz.analysis.plots.band_path import band_structures

from .cases import has_note, run_case

pytest.importorskip("gpaw", reason="needs the gpaw extra")


@pytest.mark.slow
@pytest.mark.parametrize(("U", "free_energy"), [(8.0, -27.568286), (5.0, -28.394722)])
def test_antiferromagnetic_cobalt_oxide_has_two_equal_ions(U, free_energy):
    result = run_case("oxides/CoO", shell__U=U)
    first, second = result.shells
    assert result.energy.free == pytest.approx(free_energy, abs=1e-5)
    assert (result.phase, first.Z) == ("band insulator", second.Z[::-1])
    assert result.engine_calls <= 25
    assert [atom.moment for atom in result.atoms[1::2]] == pytest.approx([0, 0], abs=1e-6)
    assert sum(atom.charge for atom in result.atoms) == pytest.approx(result.electrons)
    if U == 8:
        assert (np.sum(first.n), first.moment) == pytest.approx((7.175, 2.7465), abs=5e-4)


@pytest.mark.slow
def test_nickel_oxide_at_a_large_u_converges_without_help():
    result = run_case("oxides/NiO-U13")
    assert result.energy.free == pytest.approx(-10.390817, abs=1e-5)
    assert result.shells[0].Z[0][2] == pytest.approx(0.665, abs=1e-3)
    assert result.engine_calls <= 25


@pytest.mark.slow
def test_manganese_oxide_is_a_mott_insulator_only_at_a_large_smearing():
    warm, default = run_case("oxides/MnO", solver__smearing=0.05), run_case("oxides/MnO")
    assert (warm.phase, warm.shells[0].S) == ("Mott insulator", pytest.approx(2.5, abs=1e-3))
    assert warm.energy.total == pytest.approx(-13.56, abs=0.01)
    assert has_note(warm, "changes the phase")
    assert default.energy.total < warm.energy.total - 0.05
    assert {c.label: c.Z > 0.1 for c in default.shells[0].channels} == {"eg": True, "t2g": False}
    assert max(warm.engine_calls, default.engine_calls) <= 25


@pytest.mark.slow
def test_the_gap_of_nickel_oxide_is_that_of_its_bands():
    result = run_case("oxides/NiO")
    energies = band_structures([result])[0].energies
    on_path = energies[energies > 0].min() - energies[energies < 0].max()
    assert on_path == pytest.approx(2.55, abs=0.01)
    assert on_path - 0.01 < result.gap < on_path + 0.2
