"""Spin-orbit coupling and 4f orbitals on GPAW."""

from pathlib import Path

import numpy as np
import pytest

import gutz
from gutz.engines.gpaw import open_gpaw
from gutz.engines.gpaw.radial import radial_state
from gutz.inputs.gpaw import GpawTable

from .cases import has_note

pytest.importorskip("gpaw", reason="needs the gpaw extra")

IRON = {"structure": {"element": "Fe", "lattice": "bcc", "a": 2.87}}
COARSE = {"kmesh": 6, "smearing": 0.15}


def test_the_radial_solver_gives_hydrogens_f_states():
    radii = 150 * np.linspace(0, 1, 3000) ** 2
    for n in (4, 5):
        values, energy = radial_state(radii, -1 / radii[1:-1], 3, n - 4)
        assert energy == pytest.approx(-0.5 / n**2, rel=1e-5)
        assert np.trapezoid(values**2 * radii[1:-1], radii[1:-1]) == pytest.approx(
            1.5 * n**2 - 6, rel=1e-4
        )


def test_h_of_spinors_is_the_derivative_of_e():
    engine = open_gpaw(GpawTable(**IRON, moments=[[1.0, 2.0, -1.0]], spin_orbit=True))
    first, overlap = engine.initial_hamiltonian, engine.spin.unpolarized(engine.basis.overlap)
    home = ~engine.basis.translations.any(1)[:, None, None] * np.eye(18)
    home = home / np.vdot(overlap, home)  # one electron
    middle = 8 * home + engine.spin.along(engine.axis, 2 * home[:, :9, :9])
    change = 1e-4 * (first - home * np.vdot(overlap, first).real)
    slope = np.vdot(engine.evaluate(middle).hamiltonian, change).real
    above, below = (engine.evaluate(middle + sign * change).total for sign in (1, -1))
    assert (above - below) / 2 == pytest.approx(slope, rel=1e-6)


@pytest.mark.slow
def test_the_levels_at_gamma_split_as_in_gpaws_own_second_variation(tmp_path):
    from ase.build import bulk
    from gpaw import GPAW, PW, FermiDirac
    from gpaw.spinorbit import soc_eigenstates

    atoms = bulk("Ir", "fcc", a=3.84)
    atoms.calc = GPAW(
        mode=PW(350),
        kpts={"size": (6, 6, 6), "gamma": True},
        occupations=FermiDirac(0.15),
        txt=None,
    )
    atoms.get_potential_energy()
    own = soc_eigenstates(atoms.calc, zora=True).eigenvalues()[
        abs(atoms.calc.get_bz_k_points()).sum(1).argmin()
    ]
    own -= atoms.calc.get_fermi_level()
    result = gutz.run({"gpaw": {"structure": atoms, "spin_orbit": True}, "solver": COARSE})
    found = result._quasiparticles.bands(np.zeros((1, 3)))[0].ravel()

    def splitting(levels):
        """Between the quartet and the doublet of t2g, above the s level."""
        valence = levels[levels > -15]
        return valence[6] - valence[5]

    assert splitting(found) == pytest.approx(splitting(own), abs=0.04)
    assert splitting(own) > 0.8


def test_the_orbital_moment_of_iron_follows_its_spin():
    idle = {
        "shell": [{"element": "Fe", "l": 2, "U": 0.0}],
        "solver": COARSE | {"method": "hartree-fock"},
    }
    along_z, along_x = (
        gutz.run({"gpaw": IRON | {"moments": [moment], "spin_orbit": True}} | idle)
        for moment in ([0, 0, 2.5], [-2.5, 0, 0])
    )
    assert along_x.energy.total == pytest.approx(along_z.energy.total, abs=1e-5)
    orbital = along_z.shells[0].orbital_moment[2]
    assert 0.02 < orbital < 0.08
    assert along_x.shells[0].orbital_moment == pytest.approx([-orbital, 0, 0], abs=1e-4)
    assert along_x.spin_moment == pytest.approx([-along_z.magnetization, 0, 0], abs=1e-4)
    assert has_note(along_x, "see the spin density along [-1.0, 0.0, 0.0]")


def test_without_coupling_spinors_are_self_consistent_like_collinear_spins():
    shell = {"element": "Fe", "l": 2, "subshell": "t2g", "U": 4.0, "J": 0.8}
    collinear, spinors = (
        gutz.run({"gpaw": IRON, "shell": [shell | more], "solver": COARSE})
        for more in ({}, {"spin_orbit": 0.0})
    )
    assert spinors.energy.total == pytest.approx(collinear.energy.total, abs=1e-5)
    assert spinors.magnetization == pytest.approx(collinear.magnetization, abs=1e-3)


def test_moments_off_one_axis_are_refused():
    cell = {
        "structure": IRON["structure"] | {"repeat": [2, 1, 1]},
        "moments": [[0, 0, 2], [2, 0, 0]],
    }
    with pytest.raises(gutz.InputError, match="must lie on one axis"):
        gutz.run({"gpaw": cell})


@pytest.mark.slow
def test_cerium_is_not_faulted_for_a_determinant_that_empties_its_shell_for_free():
    """At a fixed H that determinant is lower, since no Hartree energy opposes it."""
    cerium = Path(__file__).parents[2] / "examples/cerium/cerium.toml"
    result = None
    for a in (4.8, 4.9):
        changes = {"gpaw.scale": a / 4.8, "gpaw.spin_orbit": False}
        result = gutz.run(cerium, overrides=changes, start=result)
    assert np.sum(result.shells[0].n) == pytest.approx(1, abs=0.02)
