"""Whole runs on Wannier90 Hamiltonians."""

from pathlib import Path

import numpy as np
import pytest

import gutz

EXAMPLE = Path(__file__).parents[2] / "examples" / "wannier90" / "t2g.toml"
KANAMORI = {"interaction": "kanamori", "U": 4.0, "J": 0.65}


def test_example_equals_its_dispersion_solved_as_an_array():
    x, y, z = np.cos(2 * np.pi * np.indices((16,) * 3).reshape(3, -1) / 16)
    bands = [
        -0.52 * (a + b) - 0.32 * a * b - 0.06 * c for a, b, c in [(x, z, y), (y, z, x), (x, y, z)]
    ]
    samples = np.transpose(bands)[:, None] * np.eye(3)
    shell = KANAMORI | {"orbitals": [0, 1, 2]}
    expected, result = (
        gutz.solve(samples, 1, [shell], solver={"smearing": 0.025}),
        gutz.run(EXAMPLE),
    )
    assert result.energy.total == pytest.approx(expected.energy.total, abs=1e-8)
    assert np.allclose(result.shells[0].Z, expected.shells[0].Z, atol=1e-7)
    assert np.max(result.shells[0].Z) < 0.9


def test_srvo3_equals_an_independent_calculation(external):
    result = gutz.run(EXAMPLE, overrides={"hamiltonian.file": external("wannier90/srvo3_hr.dat")})
    (shell,) = result.shells
    assert np.allclose(shell.Z, 0.74309, atol=1e-5, rtol=0)
    assert shell.charge_variance == pytest.approx(0.35469, abs=1e-5)


def test_iron_from_two_spin_files(external):
    files = [external(f"wannier90/Fe_{spin}_hr.dat") for spin in ("up", "down")]
    shell = {"orbitals": [4, 5, 6, 7, 8], "l": 2, "interaction": "slater", "U": 5.0, "J": 0.8}
    result = gutz.run(
        {
            "hamiltonian": {"file": files, "electrons": 8},
            "shell": shell,
            "solver": {"kmesh": 12, "smearing": 0.05},
        }
    )
    (shell,) = result.shells
    # In these files spin up is the minority: its d levels lie 2 eV above those of spin down.
    assert -2.6 < result.magnetization < -1.9
    assert 0.8 < np.min(shell.Z) < np.max(shell.Z) < 0.98
    for spin in shell.n:
        assert spin[0] == pytest.approx(spin[3], abs=1e-3)
        assert spin[2] == pytest.approx(spin[4], abs=1e-3)


def test_four_vanadium_sites_of_lavo3(external):
    result = gutz.run(
        {
            "hamiltonian": {"file": external("wannier90/LaVO3-Pnma_hr.dat"), "electrons": 8},
            "shell": [KANAMORI | {"U": 3.0, "orbitals": [i, i + 1, i + 2]} for i in (0, 3, 6, 9)],
            "solver": {"kmesh": [6, 4, 6], "smearing": 0.025},
        }
    )
    assert sum(len(shell.indices) for shell in result.shells) == 4
    for shell in result.shells:
        assert np.sum(shell.n) == pytest.approx(2, abs=0.01)
        assert 0.1 < np.min(shell.Z) < np.max(shell.Z) < 0.9
