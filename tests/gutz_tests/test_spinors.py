"""Runs with spin-orbit coupling, non-collinear spins, f shells and valence windows."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gutz
from gutz.analysis import plots
from gutz.analysis.plots.density import projected_density
from gutz.site.spin import PAULI
from gutz.solvers.functional.functional import Functional
from gutz.solvers.methods.method import Method
from gutz.solvers.search.ground_state import ground_state
from gutz.system.fixed import array_problem

from .cases import FOLDER, has_note
from .crystals import settings_of

IRON = Path(__file__).parents[1] / "data/fe-siesta4"
T2G = {"l": 2, "subshell": "t2g", "interaction": "kanamori", "U": 2.0, "J": 0.3}
F = {"l": 3, "U": 2.0, "J": 0.3}


def cubic(orbitals, electrons, shell, solver=None, **model):
    lattice = {
        "lattice": "cubic",
        "half_bandwidth": 2,
        "orbitals": orbitals,
        "electrons": electrons,
    }
    settings = {"kmesh": 16, "smearing": 0.05} | (solver or {})
    return gutz.run({"model": lattice | model, "shell": [shell], "solver": settings})


def channels(result):
    return sorted((c.degeneracy, c.Z, c.n) for c in result.shells[0].channels)


@pytest.mark.parametrize(
    ("arguments", "energy", "expected"),
    [
        (
            (3, 5, T2G | {"spin_orbit": 0.4}),
            13.1283617,
            [(2, 0.915852, 0.66649), (4, 0.929562, 0.916755)],
        ),
        (
            (7, 1, F | {"spin_orbit": 0.1, "valence": [0, 3]}),
            -0.9237423,
            [(6, 0.884339, 0.118193), (8, 0.882848, 0.036355)],
        ),
        pytest.param(
            (7, 5, F | {"spin_orbit": 0.3, "valence": [3, 7]}),
            14.0601081,
            [(6, 0.813314, 0.754209), (8, 0.799722, 0.059343)],
            marks=pytest.mark.slow,
        ),
    ],
    ids=["t2g", "f1", "f5"],
)
def test_values_of_an_independent_implementation(arguments, energy, expected):
    result = cubic(*arguments)
    assert (result.spin, result.spinors) == ("nonmagnetic", True)
    assert result.energy.total == pytest.approx(energy, abs=1e-5)
    np.testing.assert_allclose(channels(result), expected, atol=1e-5)


def test_a_cubic_d_shell_equals_that_implementation():
    shell = {"l": 2, "U": 2.0, "J": 0.4, "spin_orbit": 0.4}
    result = cubic(5, 5, shell, onsite=[0, 0, 1, 0, 1])
    assert (result.energy.total, result.shells[0].parameters) == (
        pytest.approx(16.5080561, abs=1e-5),
        7812,
    )
    (doublet, *quartets) = channels(result)
    assert doublet == pytest.approx((2, 0.825196, 0.446559), abs=1e-5)
    assert [weight for _, weight, _ in quartets] == pytest.approx([0.830407, 0.838244], abs=1e-5)


def test_an_f_shell_as_cubic_equals_the_spherical_one():
    shell = F | {"spin_orbit": 0.1, "valence": [0, 3]}
    sphere, cube = (cubic(7, 1, shell | more) for more in ({}, {"symmetry": "Oh"}))
    assert cube.energy.total == pytest.approx(sphere.energy.total, abs=1e-9)
    assert [c.label for c in sphere.shells[0].channels] == ["j=5/2", "j=7/2"]
    assert "E5/2u(j=5/2)" in [c.label for c in cube.shells[0].channels]
    for name in ("S", "L", "J_squared", "valence", "charge_variance"):
        assert getattr(cube.shells[0], name) == pytest.approx(
            getattr(sphere.shells[0], name), abs=1e-7
        )
    assert sphere.shells[0].multiplets[0].term == "2F5/2"
    assert has_note(sphere, "an edge of the valence window [0, 3] holds 1.8e-02")


@pytest.mark.slow
def test_iron_with_spin_orbit_coupling_equals_that_implementation(tmp_path):
    folder = shutil.copytree(IRON / "ferromagnetic", tmp_path / "run")
    (folder / "Fe.out").write_text("Siesta Version: 4.1\n")  # so that H gets that version's Rydberg
    shell = {"element": "Fe", "l": 2, "U": 5.0, "J": 0.8, "spin_orbit": 0.06}
    tables = {"hamiltonian": {"file": folder / "Fe.TSHS"}, "shell": [shell]}
    result = gutz.run(tables | {"solver": {"kmesh": 12, "smearing": 0.05}})
    (found,) = result.shells
    assert (result.spin, found.symmetry, found.parameters) == ("noncollinear", "C4h", 46264)
    assert result.energy.total == pytest.approx(-87.0951658, abs=2e-5)
    assert np.sum(found.n) == pytest.approx(6.646313, abs=2e-5)
    assert found.spin_moment == pytest.approx([0, 0, 2.170473], abs=2e-5)
    assert found.orbital_moment == pytest.approx([0, 0, 0.166865], abs=2e-5)
    assert result.atoms[0].spin_moment == pytest.approx(result.spin_moment)


MAGNET = T2G | {"U": 4.0, "J": 0.9, "double_counting": "amf"}


@pytest.fixture(scope="module")
def magnet():
    result = cubic(3, 2.4, MAGNET | {"moment": 2.0, "double_counting": "none"})
    assert result.magnetization > 1
    return result


@pytest.mark.parametrize("direction", [(0, 0, 1), (-1, 0, 0), (0.3, -0.5, 0.4)])
def test_without_coupling_a_magnet_is_the_collinear_one_in_any_direction(magnet, direction):
    unit = np.array(direction) / np.linalg.norm(direction)
    turned = cubic(3, 2.4, MAGNET | {"moment": (2 * unit).tolist(), "double_counting": "none"})
    assert turned.energy.total == pytest.approx(magnet.energy.total, abs=1e-8)
    assert turned.magnetization == pytest.approx(magnet.magnetization, abs=1e-4)
    assert turned.spin_moment @ unit > 0.999 * magnet.magnetization  # nothing holds its direction
    assert turned.shells[0].orbital_moment == pytest.approx([0, 0, 0], abs=1e-6)


def test_turning_a_collinear_crystal_leaves_its_energy():
    shell = {"element": "Fe", "l": 2, "subshell": "t2g", "U": 4.0, "J": 0.8}
    tables = {"hamiltonian": {"file": IRON / "ferromagnetic/Fe.TSHS"}, "solver": {"kmesh": 6}}
    collinear, *others = (
        gutz.run(
            tables | {"shell": [shell | {"moment": moment}]}, overrides={"solver.smearing": 0.1}
        )
        for moment in (1.0, [0, 0, 1], [0.7, 0.7, 0])
    )
    for other in others:
        assert other.energy.total == pytest.approx(collinear.energy.total, abs=1e-7)
        assert other.magnetization == pytest.approx(collinear.magnetization, abs=1e-6)
    assert others[1].spin_moment[0] == pytest.approx(others[1].spin_moment[1])
    assert others[0].kpoints < others[1].kpoints < 6**3


def triangular(size=12):
    """Three sublattices of one orbital, with a hopping of -1."""
    k = 2 * np.pi * np.indices((size, size)).reshape(2, -1) / size
    bonds = {(0, 1): [(0, 0), (-1, 0), (0, -1)], (1, 2): [(0, 0), (-1, 0), (0, -1)]}
    bonds[2, 0] = [(1, 1), (0, 1), (1, 0)]
    hopping = np.zeros((size**2, 3, 3), complex)
    for (i, j), cells in bonds.items():
        hopping[:, i, j] = -np.exp(1j * np.array(cells) @ k).sum(0)
    return hopping + hopping.conj().swapaxes(1, 2)


def test_the_120_degree_order_of_the_triangular_lattice():
    angles = 2 * np.pi * np.arange(3) / 3
    flat = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    results = []
    for moments in (flat, Rotation.from_rotvec([0.4, -1.1, 0.3]).apply(flat)):
        shells = [{"orbitals": [i], "U": 30.0, "moment": m.tolist()} for i, m in enumerate(moments)]
        results.append(result := gutz.solve(triangular(), 3, shells, solver={"smearing": 0.05}))
        found = np.array([shell.spin_moment for shell in result.shells])
        np.testing.assert_allclose(
            found @ found.T, result.shells[0].moment ** 2 * flat @ flat.T, atol=1e-5
        )
    assert results[1].energy.total == pytest.approx(results[0].energy.total, abs=1e-8)
    # Nine bonds of 4 t² / U (S·S - 1/4), for classical spins.
    assert results[0].energy.total == pytest.approx(-9 * 4 / 30 * 3 / 8, rel=0.03)


COUPLED_MAGNET = MAGNET | {"spin_orbit": 0.3, "moment": 2.0, "double_counting": "fll", "J": 0.5}


def test_the_slope_of_the_free_energy_is_l_dot_s_and_all_methods_agree():
    field = 0.6 * np.kron(PAULI[2], np.eye(3))
    band = 2 * np.cos(np.linspace(0, np.pi, 41))[:, None, None] * np.eye(6)

    def run(zeta, **solver):
        shell = COUPLED_MAGNET | {"spin_orbit": zeta}
        return gutz.solve(
            band - field, 2.4, [shell], spinors="blocked", solver={"smearing": 0.1} | solver
        )

    middle, below, above = (run(0.3 + change) for change in (0, -0.003, 0.003))
    assert middle.shells[0].moment > 0.5
    assert abs(middle.shells[0].moment - np.sum(middle.shells[0].n0, 1) @ [1, -1]) > 5e-5
    settings = settings_of([COUPLED_MAGNET], smearing=0.1)
    problem = array_problem(settings, (band - field)[None], np.full(41, 1 / 41), 2.4, "blocked")
    found = ground_state(problem, Functional(problem.lattice()), Method())
    slope = (above.energy.free - below.energy.free) / 0.006
    assert slope == pytest.approx(found.solution.spin_orbit_energy / 0.3, abs=2e-5)
    assert run(0.3, method="minimize").energy.free == pytest.approx(middle.energy.free, abs=1e-8)
    assert run(0.3, method="hartree-fock").energy.free > middle.energy.free + 0.01
    with pytest.raises(gutz.InputError, match="three-step holds n0 fixed"):
        run(0.3, method="three-step")


@pytest.mark.parametrize("method", ["minimize", "three-step"])
def test_the_other_methods_solve_nonmagnetic_spinors(method):
    result = cubic(3, 5, T2G | {"spin_orbit": 0.4}, {"method": method, "tolerance": 1e-8})
    assert (result.method, result.energy.total) == (method, pytest.approx(13.1283617, abs=1e-5))


def test_hartree_fock_is_exact_in_a_window_and_with_spinors_obeys_hunds_second_rule():
    shell, solver = F | {"moment": 1.5, "U": 3.0, "J": 0.9}, {"method": "hartree-fock"}
    collinear, spinors, narrow = (
        cubic(7, 2, shell | more, solver, onsite=[0, 0.4, 0, 0, 0, 0.4, 0])
        for more in (
            {"valence": [0, 3]},
            {"spin_orbit": 0.0, "valence": [1, 3]},
            {"valence": [1, 3]},
        )
    )
    assert collinear.magnetization > 1
    assert spinors.energy.total < collinear.energy.total
    assert abs(spinors.shells[0].orbital_moment[2]) > 1
    assert narrow.energy.total == pytest.approx(collinear.energy.total, abs=1e-8)


def test_a_half_filled_doublet_is_a_mott_insulator_with_the_atoms_gap():
    result = cubic(3, 5, T2G | {"U": 9.0, "spin_orbit": 2.0}, {"smearing": 0.01})
    assert result.phase == "Mott insulator"
    assert result.shells[0].J_squared == pytest.approx(0.75, abs=1e-5)
    assert result.shells[0].valence[5] == pytest.approx(1, abs=1e-5)
    assert has_note(result, 'solver.spin = "noncollinear"')


def test_a_degenerate_mott_state_of_spinors_has_the_atoms_energy():
    iridate = Path(__file__).parents[2] / "examples/spin-orbit/iridate.toml"
    result = gutz.run(iridate, overrides={"shell.U": 5.5, "shell.spin_orbit": 0.0})
    assert result.phase == "Mott insulator"
    assert result.energy.total == pytest.approx(10 * 5.5 - 20 * 0.3, abs=1e-5)


@pytest.mark.parametrize("start", [{}, {"moment": -2.0}])
def test_blocks_give_what_the_pairs_of_spins_give(start):
    shell = T2G | {"U": 4.0, "J": 0.9} | start
    pairs, blocks = (
        cubic(3, 2.4, shell | more, onsite=[0.3, 0, 0]) for more in ({}, {"valence": [0, 6]})
    )
    assert blocks.energy.total == pytest.approx(pairs.energy.total, abs=1e-9)
    for name in ("Z", "n", "S", "valence", "moment"):
        np.testing.assert_allclose(
            getattr(blocks.shells[0], name), getattr(pairs.shells[0], name), atol=1e-6
        )


@pytest.mark.slow
def test_the_valence_window_grows_until_its_edges_are_empty():
    grown, whole, spinors = (
        cubic(7, 1, F | more)
        for more in ({}, {"valence": [0, 14], "spin_orbit": 0.0}, {"spin_orbit": 0.0})
    )
    (shell,) = grown.shells
    assert shell.valence_window[1] > 3
    assert 0 < shell.edge_weight == shell.valence[shell.valence_window[1]] < 1e-4
    assert whole.shells[0].edge_weight == 0
    assert grown.energy.total == pytest.approx(whole.energy.total, abs=1e-4)
    assert spinors.energy.total == pytest.approx(grown.energy.total, abs=1e-8)


def test_the_spherical_approximation_is_an_upper_bound_that_says_so():
    shell, field = F | {"spin_orbit": 0.1, "valence": [0, 3]}, [0, 0.1, 0, 0, 0, 0, 0]
    full, sphere = (cubic(7, 1, shell | more, onsite=field) for more in ({}, {"spherical": True}))
    assert (full.shells[0].symmetry, sphere.shells[0].parameters) == ("Oh", 263)
    assert sphere.energy.total == pytest.approx(full.energy.total, abs=2e-3)
    assert has_note(sphere, "taken as spherical, though the site has Oh")


@pytest.mark.parametrize(
    ("shell", "solver", "cause"),
    [
        (
            F | {"spin_orbit": 0.1, "symmetry": "C1"},
            {},
            r"25939134 parameters.*GB.*spherical = true",
        ),
        (F | {"spin_orbit": 0.1}, {"spin": "collinear"}, '"noncollinear" or "nonmagnetic"'),
        (F | {"spin_orbit": 0.1}, {"fixed_moment": 1.0}, "no fixed_moment"),
        (F | {"moment": [1, 0, 0]}, {"spin": "nonmagnetic"}, 'needs solver.spin = "noncollinear"'),
        (F | {"valence": [5, 7]}, {}, "strictly between"),
        (F | {"valence": [3, 15]}, {}, "at most 14"),
        (F | {"valence": [3, 3]}, {}, "two numbers or more"),
        (F | {"spherical": True, "moment": [0, 0, 1]}, {}, "nonmagnetic run"),
        (F | {"moment": [1, 1, 1], "symmetry": "Oh"}, {}, "do not have the stated symmetry"),
        ({"U": 2.0, "spin_orbit": 0.1}, {}, "needs the shell's l"),
    ],
)
def test_what_cannot_be_solved_is_refused_with_the_cause(shell, solver, cause):
    with pytest.raises(gutz.InputError, match=cause):
        cubic(7, 5, shell, solver)


SOC_FILE = {"file": FOLDER / "spinors/soc_hr.dat", "electrons": 4}


def test_spinors_from_wannier90_must_be_declared(tmp_path):
    shell = [{"orbitals": [0, 1, 2], "U": 2.3, "J": 0.4}]
    tables = {"shell": shell, "solver": {"kmesh": 10, "smearing": 0.05}}
    alone = SOC_FILE | {"file": shutil.copy(SOC_FILE["file"], tmp_path)}
    for source, reason in ((SOC_FILE, "soc.win says so"), (alone, "come in pairs")):
        with pytest.raises(gutz.InputError, match=f'{reason}.*hamiltonian.spinors = "interleaved"'):
            gutz.run(tables | {"hamiltonian": source})
    result = gutz.run(tables | {"hamiltonian": SOC_FILE | {"spinors": "interleaved"}})
    assert result.energy.total == pytest.approx(8.093101, abs=1e-5)
    np.testing.assert_allclose(
        [c[:2] for c in channels(result)], [(2, 0.73317), (4, 0.74613)], atol=1e-5
    )
    as_orbitals = gutz.run({"hamiltonian": SOC_FILE | {"spinors": False}})
    assert (as_orbitals.spinors, len(as_orbitals._quasiparticles.frames)) == (False, 6)


def test_an_array_may_hold_spinors_in_either_order():
    hopping = np.cos(np.linspace(0, np.pi, 21))[:, None, None] * np.diag([1.0, 2.0])
    onsite = np.kron(PAULI[1], [[0, 0.3j], [-0.3j, 0]])
    blocked = np.kron(np.eye(2)[None], hopping) + onsite
    interleaved = blocked[:, [0, 2, 1, 3]][:, :, [0, 2, 1, 3]]
    first, second = (
        gutz.solve(x, 1.5, [{"U": 2.0, "J": 0.2}], spinors=order, solver={"smearing": 0.1})
        for x, order in ((blocked, "blocked"), (interleaved, "interleaved"))
    )
    assert second.energy.total == first.energy.total
    with pytest.raises(gutz.InputError, match="even number of rows"):
        gutz.solve(blocked[:, :3, :3], 1, spinors="blocked")


def test_a_result_of_spinors_is_stored_drawn_and_serves_as_a_start(tmp_path):
    model = {"lattice": "cubic", "half_bandwidth": 2, "orbitals": 3, "electrons": 5}
    tables = {"model": model, "shell": [T2G | {"spin_orbit": 0.4}], "solver": {"smearing": 0.05}}
    result = gutz.run(tables, out=tmp_path)
    stored = gutz.load(tmp_path)
    assert stored == result
    again = gutz.run(tables, start=stored)
    assert again.iterations <= 1 < result.iterations
    density = projected_density(stored, (-6, 3))
    step, filled = np.diff(density.energies)[0], density.energies < 0
    for channel in result.shells[0].channels:
        curve = 2 * density.curves["", channel.label][0]
        assert curve.sum() * step == pytest.approx(channel.degeneracy, abs=1e-3)
        assert curve[filled].sum() * step == pytest.approx(channel.degeneracy * channel.n, abs=0.02)
    for draw in (plots.bands_and_dos, plots.multiplets):
        draw(stored).savefig(tmp_path / "figure.png")


CERIUM = np.argsort([4, 3, 5, 2, 6, 1, 7])
MATERIALS = {
    "Sr2RuO4_soc": (8, [T2G | {"orbitals": [i, i + 1, i + 2], "U": 2.3, "J": 0.4} for i in (0, 3)]),
    "Pt_spinor": (10, [{"orbitals": [4, 5, 6, 7, 8], "l": 2, "U": 2.5, "J": 0.5}]),
    "Ce2O3_f": (
        2,
        [{"orbitals": (CERIUM + i).tolist(), "l": 3, "U": 6.46, "J": 0.46} for i in (0, 7)],
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", MATERIALS)
def test_published_wannier_functions_converge(external, name):
    electrons, shells = MATERIALS[name]
    source = {"file": external(f"wannier90/{name}_hr.dat.gz"), "electrons": electrons}
    result = gutz.run(
        {"hamiltonian": source | {"spinors": name != "Ce2O3_f" and "blocked"}, "shell": shells}
    )
    assert result.phase == ("Mott insulator" if name == "Ce2O3_f" else "metal")
    assert np.sum(result.shells[0].n) == pytest.approx(np.sum(result.shells[-1].n), abs=1e-3)


@pytest.mark.slow
def test_a_magnetic_start_may_end_in_the_singlet_of_a_full_quartet():
    """Pinning the quartet leaves the doublet exactly empty on the way."""
    shell = {
        "U": 3.230975869398617,
        "J": 0.5095565166948944,
        "spin_orbit": 0.37841140484209906,
        "moment": 1.4,
    }
    model = {"lattice": "bethe", "orbitals": 3, "electrons": 4}
    result = gutz.run({"model": model, "shell": [T2G | shell]})
    assert (result.phase, result.magnetization) == ("band insulator", pytest.approx(0, abs=1e-4))
