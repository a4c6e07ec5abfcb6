"""Several sites, local axes, and symmetries that are lowered or wrongly stated."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gutz
from gutz.lattice.harmonics import representation

from .crystals import (
    CUBIC_CELL,
    SLATER,
    iron,
    iron_input,
    problem_of,
    random_field,
    rotated,
    run_model,
    supercell,
    with_crystal_field,
)

TETRAGONAL = np.diag([0.2, 0, 0, 0, 0])


def assert_same_state(first, second, ratio=1):
    assert first.converged
    assert second.converged
    assert first.energy.total == pytest.approx(ratio * second.energy.total, abs=1e-6)
    for name in ("Z", "n", "n0"):
        found, expected = (np.array(getattr(r.shells[0], name)) for r in (first, second))
        assert np.sort(found) == pytest.approx(np.sort(expected), abs=1e-6), name


def test_two_atom_cell_equals_the_primitive_one_and_is_solved_once():
    double = run_model(supercell(iron(), CUBIC_CELL), [SLATER], kmesh=4)
    assert [shell.atoms for shell in double.shells] == [[0, 1]]
    assert_same_state(double, run_model(iron(), [SLATER], kmesh=(4 * CUBIC_CELL).tolist()), 2)


def test_a_turned_crystal_gets_local_axes_and_the_same_result():
    turn = Rotation.random(rng=0).as_matrix()
    turned = run_model(rotated(iron(), turn), [SLATER], kmesh=6)
    assert (turned.shells[0].symmetry, turned.shells[0].parameters) == ("Oh", 2716)
    assert abs(turned.shells[0].axes @ turn).max(1) == pytest.approx(1)
    assert_same_state(turned, run_model(iron(), [SLATER], kmesh=6))


@pytest.mark.parametrize("group", ["D4h", "Th", "D3d"])
def test_a_stated_subgroup_has_more_parameters_and_the_same_result(group):
    lower = run_model(iron("nonmagnetic"), [SLATER | {"symmetry": group}], kmesh=6)
    assert lower.shells[0].symmetry == group
    assert lower.shells[0].parameters > 873
    cubic = run_model(iron("nonmagnetic"), [SLATER], kmesh=6)
    assert lower.energy.total == pytest.approx(cubic.energy.total, abs=1e-6)
    assert pytest.approx(cubic.shells[0].S, abs=1e-6) == lower.shells[0].S


def test_a_hamiltonian_that_breaks_the_geometry_lowers_the_group_and_says_so():
    system = problem_of(with_crystal_field(iron(), TETRAGONAL), [SLATER], kmesh=4).system
    assert system.sites[0].group == "D4h"
    assert "keeps 16 of 48 symmetry operations" in system.notes[0]


def test_a_slight_asymmetry_is_reported():
    system = problem_of(with_crystal_field(iron(), TETRAGONAL / 200), [SLATER], kmesh=4).system
    assert system.sites[0].group == "Oh"
    assert "1.0e-03 eV" in system.notes[0]


def test_a_mesh_that_breaks_the_geometry_lowers_the_group():
    system = problem_of(supercell(iron(), CUBIC_CELL), [SLATER], kmesh=[4, 4, 2]).system
    assert system.sites[0].group == "D4h"
    assert "k mesh keeps" in system.notes[0]


def test_a_stated_symmetry_that_the_hamiltonian_breaks_is_refused():
    model = with_crystal_field(iron(), TETRAGONAL)
    with pytest.raises(gutz.InputError, match=r"stated symmetry Oh.*it has D4h.*0\.2 eV"):
        problem_of(model, [SLATER | {"symmetry": "Oh"}], kmesh=4)


def test_a_magnetic_hamiltonian_is_not_averaged_to_a_nonmagnetic_one():
    with pytest.raises(gutz.InputError, match="spins of this Hamiltonian differ"):
        gutz.run(iron_input("ferromagnetic", SLATER, spin="nonmagnetic"))


def test_sites_related_by_a_screw_share_one_solution_in_their_own_axes():
    model = supercell(iron("nonmagnetic"), CUBIC_CELL)
    for atom, orbital in enumerate((1, 3)):  # yz on one atom, xz on the other
        model = with_crystal_field(model, 0.4 * np.diag(np.arange(5) == orbital), atom)
    shared = run_model(model, [SLATER], kmesh=2, smearing=0.2)
    assert [(shell.atoms, shell.symmetry) for shell in shared.shells] == [([0, 1], "D2h")]
    tables = [SLATER | {"atoms": [0]}, SLATER | {"atoms": [1], "U": 5.0 + 1e-12}]
    apart = run_model(model, tables, kmesh=2, smearing=0.2)
    assert len(apart.shells) == 2
    assert_same_state(shared, apart)


def test_starting_states_decide_which_sites_are_equivalent():
    model = supercell(iron(), CUBIC_CELL)
    tables = [SLATER | {"atoms": [atom], "moment": 2.0} for atom in (0, 1)]
    assert len(problem_of(model, tables, kmesh=2).system.sites) == 1
    tables[1]["moment"] = -2.0
    assert len(problem_of(model, tables, kmesh=2).system.sites) == 2
    ordered = SLATER | {"occupations": [[0.9, 0.9, 1.0, 0.9, 0.6], [0.4] * 5]}
    assert problem_of(model, [ordered], kmesh=2).system.sites[0].group == "D4h"


def test_a_subshell_is_correlated_alone():
    result = gutz.run(iron_input("nonmagnetic", SLATER | {"subshell": "eg"}, kmesh=8))
    (shell,) = result.shells
    assert (shell.orbitals, shell.L) == (["dz2", "dx2-y2"], None)
    assert shell.Z[0][0] == pytest.approx(shell.Z[0][1])
    assert {(2, "3A2g"), (3, "2Eg")} <= {(m.electrons, m.term) for m in shell.multiplets[:3]}


@pytest.mark.slow
@pytest.mark.parametrize("phase", ["nonmagnetic", "ferromagnetic"])
def test_a_shell_without_symmetry_does_not_depend_on_its_axes(phase):
    model = with_crystal_field(iron(phase), random_field())
    turn = Rotation.random(rng=3).as_matrix()
    first, second = (run_model(m, [SLATER], kmesh=4) for m in (model, rotated(model, turn)))
    assert first.converged
    assert first.shells[0].parameters == (19404 if phase == "nonmagnetic" else 63504)
    assert first.energy.total == pytest.approx(second.energy.total, abs=1e-7)
    d = np.ix_(*first.shells[0].indices * 2)
    one, other = (r._quasiparticles.renormalization[0][d] for r in (first, second))
    assert abs(one - np.diag(one.diagonal())).max() > 1e-3
    assert other == pytest.approx(
        representation(2, turn) @ one @ representation(2, turn).T, abs=1e-7
    )


@pytest.mark.parametrize(
    ("axes", "group"), [([[1, 1, 0], [0, 0, 1]], "D4h"), ([[0.866, 0.5, 0], [0, 0, 1]], "C4h")]
)
def test_given_axes_change_the_report_and_not_the_physics(axes, group):
    turned = run_model(iron("nonmagnetic"), [SLATER | {"axes": axes}], kmesh=4)
    plain = run_model(iron("nonmagnetic"), [SLATER], kmesh=4)
    assert turned.shells[0].symmetry == group
    assert turned.energy.total == pytest.approx(plain.energy.total, abs=1e-7)
    share = np.sin(2 * np.arctan2(axes[0][1], axes[0][0])) ** 2
    t2g, _, eg, _, _ = plain.shells[0].n[0]
    assert turned.shells[0].n[0][0] == pytest.approx(share * eg + (1 - share) * t2g, abs=1e-7)


def test_a_cell_with_rounded_numbers_keeps_its_symmetry():
    model = rotated(iron("nonmagnetic"), Rotation.random(rng=0).as_matrix())
    model.basis.atoms.set_cell(model.basis.atoms.cell.array.round(4))
    result = run_model(model, [SLATER], kmesh=4)
    assert (result.converged, result.shells[0].symmetry) == (True, "Oh")
    exact = run_model(iron("nonmagnetic"), [SLATER], kmesh=4)
    assert result.energy.total == pytest.approx(exact.energy.total, abs=1e-5)
