"""Cases on which an unguarded charge loop fails."""

import pytest

import gutz

pytest.importorskip("gpaw", reason="needs the gpaw extra")

SHELL = {"l": 2, "interaction": "spin", "U": 2.5, "J": 1.2}


@pytest.mark.slow
def test_iron_crosses_from_a_vanished_low_moment_state_to_the_high_moment_one():
    structure = {"element": "Fe", "lattice": "bcc", "a": 2.956}
    tables = {"shell": [SHELL | {"element": "Fe"}], "solver": {"kmesh": 8}}
    result = gutz.run({"gpaw": {"structure": structure}} | tables)
    assert result.magnetization > 2.6
    assert result.energy.total < result.history[3].energy - 0.005


def test_shell_moments_start_an_antiferromagnet_that_stays_compensated():
    structure = {"element": "Fe", "lattice": "bcc", "a": 3.1, "cubic": True}
    shells = [SHELL | {"atoms": [atom], "moment": m} for atom, m in enumerate((2.5, -2.5))]
    result = gutz.run({"gpaw": {"structure": structure}, "shell": shells, "solver": {"kmesh": 4}})
    first, second = result.shells
    assert first.moment > 1.5
    assert second.moment == pytest.approx(-first.moment, abs=1e-7)
    assert any("kept opposite" in note for note in result.notes)


@pytest.mark.slow
def test_a_flat_band_at_the_fermi_level_converges():
    structure = {"element": "Yb", "lattice": "fcc", "a": 5.49}
    result = gutz.run({"gpaw": {"structure": structure}, "solver": {"kmesh": 6}})
    assert result.energy.total < 0  # bound, relative to the free atom
