"""Orbitals from a window of bands, several radial functions, and a fixed moment."""

import numpy as np
import pytest

import gutz
from gutz.lattice.orthogonalization import orthonormalize

from .cases import has_note, run_case, weights
from .crystals import DATA
from .test_eos import needs_gpaw
from .toy_engine import SHELL, ToyEngine, run_toy

IRON = {"hamiltonian": {"file": DATA / "ferromagnetic" / "Fe.TSHS"}, "solver": {"kmesh": 6}}
SPIN = {"element": "Fe", "l": 2, "interaction": "spin", "U": 2.5, "J": 1.2}
K = 2 * np.pi * np.arange(60) / 60
HUBBARD = {"orbitals": [0], "U": 1.5, "double_counting": "fll"}


def copper_and_oxygen():
    """H(k) of a chain whose antibonding band lies far above the bonding one."""
    hop = 1.3 * (1 - np.exp(1j * K))
    return np.moveaxis([[0 * hop, hop], [hop.conj(), -3 + 0 * hop]], -1, 0)


@pytest.fixture
def chain(tmp_path):
    rows = {(0, 2, 2): -3, (0, 1, 2): 1.3, (0, 2, 1): 1.3, (1, 1, 2): -1.3, (-1, 2, 1): -1.3}
    lines = [f"{r} 0 0 {i} {j} {value:.6f} 0.0" for (r, i, j), value in sorted(rows.items())]
    (tmp_path / "dp_hr.dat").write_text("\n".join(["chain", "2", "3", "1 1 1", *lines]))
    source = {"file": tmp_path / "dp_hr.dat", "electrons": 3}
    return {"hamiltonian": source, "solver": {"kmesh": [60, 1, 1], "smearing": 0.05}}


def test_the_orbital_of_an_isolated_band_is_its_wannier_function(chain, tmp_path):
    bonding, antibonding = np.linalg.eigvalsh(copper_and_oxygen()).T
    solver, shell = {"smearing": 0.05}, HUBBARD | {"window": [-2, 2]}
    alone = gutz.solve(antibonding[:, None, None], 1, [HUBBARD], solver=solver)
    from_array = gutz.solve(copper_and_oxygen(), 3, [shell], solver=solver)
    from_file = gutz.run(chain | {"shell": [shell]}, out=tmp_path)
    assert weights(alone)[0] < 0.95
    for result in (from_array, from_file):
        assert weights(result) == pytest.approx(weights(alone), abs=1e-7)
        assert result.energy.total == pytest.approx(alone.energy.total + 2 * bonding.mean())
    # A stored result draws the same bands, and away from the mesh too.
    k = np.array([[0.123, 0, 0], [0.25, 0, 0]])
    levels = gutz.load(tmp_path)._quasiparticles.bands(k)[0][0]
    bare = -1.5 + np.sqrt(2.25 + 2 * 1.69 * (1 - np.cos(2 * np.pi * k[:, 0])))
    assert np.diff(levels[:, 1]) == pytest.approx(weights(alone)[0] * np.diff(bare))


def test_a_window_without_its_bands_says_where_they_lie(chain):
    bands = np.linalg.eigvalsh(copper_and_oxygen())[:, 1]
    low, high = bands.min() - np.median(bands), bands.max() - np.median(bands)
    with pytest.raises(gutz.InputError, match=f"between {low:.2f} and {high:.2f} eV") as error:
        gutz.run(chain | {"shell": [HUBBARD | {"window": [-0.3, 0.3]}]})
    advised = [float(edge) for edge in str(error.value).rpartition("[")[2][:-1].split(",")]
    assert gutz.run(chain | {"shell": [HUBBARD | {"window": advised}]}).converged


def test_a_window_over_all_bands_changes_nothing():
    whole = gutz.run(IRON | {"shell": [SPIN | {"window": [-100, 300]}]})
    atomic = gutz.run(IRON | {"shell": [SPIN]})
    assert whole.energy.free == pytest.approx(atomic.energy.free, abs=1e-8)
    assert has_note(whole, "100% of the atomic orbitals' weight")


def test_a_window_keeps_the_symmetry_and_plain_dft():
    shell = SPIN | {"window": [-7, 4]}
    wedge = gutz.run(IRON | {"shell": [shell]})
    full = gutz.run(
        IRON | {"shell": [shell]},
        overrides={"solver.symmetry": False, "solver.method": "hartree-fock"},
    )
    mean_field = gutz.run(IRON | {"shell": [shell]}, overrides={"solver.method": "hartree-fock"})
    assert mean_field.energy.free == pytest.approx(full.energy.free, abs=1e-5)
    assert wedge.shells[0].symmetry == "Oh"
    assert wedge.atoms[0].charge == pytest.approx(8)
    idle = gutz.run(IRON | {"shell": [shell | {"U": 0.0, "J": 0.0}]})
    assert idle.energy.free == pytest.approx(gutz.run(IRON).energy.free, abs=1e-8)


def test_with_a_window_the_charge_loop_is_variational_and_resumes(tmp_path):
    def run(U, **options):
        return run_toy(ToyEngine(), [SHELL | {"U": U, "window": [-1.5, 9]}], **options)

    here, step = run(1.0), 1e-3
    slope = (run(1.0 + step).energy.free - run(1.0 - step).energy.free) / (2 * step)
    assert slope == pytest.approx(here.energy.interaction - here.energy.double_counting, abs=1e-6)
    plain_steps = sum(entry.stage == "dft" for entry in here.history)
    run(1.0, checkpoint=tmp_path / "c.h5", max_iterations=plain_steps + 2)
    resumed = run(1.0, checkpoint=tmp_path / "c.h5")
    assert resumed.energy.free == pytest.approx(here.energy.free, abs=1e-9)
    assert sum(entry.stage == "dft" for entry in resumed.history) == plain_steps


@pytest.mark.slow
@needs_gpaw
def test_the_t2g_bands_of_srvo3_hold_one_electron_and_have_wannier90s_weight(external):
    interaction = {"interaction": "kanamori", "U": 4.0, "J": 0.65}
    keys = interaction | {"subshell": "t2g", "window": [-1.5, 2.0]}
    result = run_case("oxides/SrVO3", **{f"shell__{key}": value for key, value in keys.items()})
    source = {"file": external("wannier90/srvo3_hr.dat"), "electrons": 1}
    wannier = gutz.run({"hamiltonian": source, "shell": [interaction | {"orbitals": [0, 1, 2]}]})
    assert np.sum(result.shells[0].n) == pytest.approx(1, abs=0.01)
    assert weights(result) == pytest.approx(weights(wannier), abs=0.05)


def test_ranked_orbitals_are_orthonormal_and_the_first_do_not_feel_the_second():
    vectors = np.random.default_rng(0).normal(size=(3, 9, 6))
    overlap = vectors.swapaxes(1, 2) @ vectors
    both = orthonormalize(overlap, np.array([4, 1, 0, 3]), np.array([1, 1, 2, 2]))
    assert both.swapaxes(1, 2) @ overlap @ both == pytest.approx(np.array([np.eye(6)] * 3))
    assert both[..., [4, 1]] == pytest.approx(
        orthonormalize(overlap, np.array([4, 1]))[..., [4, 1]]
    )


@pytest.mark.slow
def test_an_idle_second_radial_function_changes_nothing(external, tmp_path):
    tables = {"hamiltonian": {"file": external("fe-siesta5/dzp/fe.HSX")}, "solver": {"kmesh": 5}}
    idle = SPIN | {"radial": 2, "U": 0.0, "J": 0.0}
    first = gutz.run(tables | {"shell": [SPIN]})
    gutz.run(tables | {"shell": [SPIN | {"radial": 1}, idle]}, out=tmp_path)
    both = gutz.load(tmp_path)
    assert [shell.indices[0][0] for shell in both.shells] == [9, 14]
    assert [shell.radial for shell in both.shells] == [1, 2]
    assert both.energy.free == pytest.approx(first.energy.free, abs=1e-6)
    k = np.array([[0.1, 0.2, 0.3]])
    levels = [result._quasiparticles.bands(k)[0] for result in (first, both)]
    assert levels[0] == pytest.approx(levels[1], abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"shell.radial": 2}, "has 1 radial function"),
        ({"shell.window": [2, -2]}, "lower edge, upper edge"),
        ({"solver.fixed_moment": 8}, "below 8 μB"),
        ({"solver.fixed_moment": 1, "solver.spin": "nonmagnetic"}, 'needs spin = "collinear"'),
    ],
)
def test_what_cannot_be_is_named(changes, message):
    with pytest.raises(gutz.InputError, match=message):
        gutz.run(IRON | {"shell": [SPIN]}, overrides=changes)


@pytest.mark.parametrize("method", ["newton", "minimize", "three-step", "hartree-fock"])
def test_the_field_of_a_fixed_moment_is_the_slope_of_the_free_energy(method):
    def at(moment):
        changes = {"solver.fixed_moment": moment, "solver.method": method, "solver.smearing": 0.1}
        return gutz.run(IRON | {"shell": [SPIN]}, overrides=changes)

    here, step = at(2.5), 2e-3
    assert here.magnetization == pytest.approx(2.5)
    slope = (at(2.5 + step).energy.free - at(2.5 - step).energy.free) / (2 * step)
    assert here.magnetic_field == pytest.approx(slope, abs=1e-4)


def test_the_free_moment_needs_no_field():
    free = gutz.run(IRON | {"shell": [SPIN]})
    held = gutz.run(IRON | {"shell": [SPIN]}, overrides={"solver.fixed_moment": free.magnetization})
    assert held.energy.free == pytest.approx(free.energy.free, abs=1e-8)
    assert (held.magnetic_field, free.magnetic_field) == (pytest.approx(0, abs=1e-6), None)


@pytest.mark.parametrize("moment", [0.3, -0.3])
def test_a_polarised_hubbard_model_has_gutzwillers_closed_form(moment):
    """On a flat density of states of half-width 1, minimised over the double occupancy."""
    levels, U = (np.arange(2000) + 0.5) / 1000 - 1, 2.0
    solver = {"fixed_moment": moment, "smearing": 1e-3}
    result = gutz.solve(levels[:, None, None], 1, [{"U": U}], solver=solver)
    up, down, double = (1 + moment) / 2, (1 - moment) / 2, np.linspace(0, 0.25, 10**5)
    hopping = double * (np.sqrt(up - double) + np.sqrt(down - double)) ** 2
    assert result.energy.total == pytest.approx((U * double - 2 * hopping).min(), abs=1e-5)
