"""The Birch-Murnaghan fit of energies against volume."""

import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from gutz.analysis.batch.files import header
from gutz.arrays import Array

FEWEST_POINTS = 4
_ROUGH = 0.02  # the largest residual, as a fraction of the range of the energies
_MOMENT_JUMP = 0.25  # between neighbours, as a fraction of the largest moment
_NONMAGNETIC = 0.05  # μB


@dataclass(frozen=True)
class EquationOfState:
    """Points by rising volume, and the minimum of their fit; None where there is no minimum.

    Per cell, in Å, eV and μB. The energies are free energies, and the bulk modulus is in GPa.
    `lattice_constant` is the edge of the conventional cell of a cubic crystal, and `scale` the
    value of the input's key at the minimum. `residual` is the largest error of the fit.
    """

    volumes: list[float]
    energies: list[float]
    magnetizations: list[float]
    warnings: list[str]
    volume: float | None = None
    energy: float | None = None
    scale: float | None = None
    lattice_constant: float | None = None
    bulk_modulus: float | None = None
    bulk_modulus_derivative: float | None = None
    magnetization: float | None = None
    residual: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """The contents of ``eos.json``."""
        return header("eos") | asdict(self)


def fit_runs(summaries: Sequence[dict[str, Any]]) -> EquationOfState:
    """Fit converged runs that differ in `scale` alone, each given as `Result.to_dict`."""
    ordered = sorted(summaries, key=lambda run: run["structure"]["volume"])
    volumes = np.array([run["structure"]["volume"] for run in ordered])
    energies = np.array([run["energy"]["free"] for run in ordered])
    moments = np.array([run["magnetization"] for run in ordered])
    points = volumes.tolist(), energies.tolist(), moments.tolist()
    if len(ordered) < FEWEST_POINTS:
        reason = f"no fit: it needs {FEWEST_POINTS} converged volumes and has {len(ordered)}"
        return EquationOfState(*points, [reason])
    if (fit := _birch_murnaghan(volumes, energies)) is None:
        side = "larger" if energies[-1] < energies[0] else "smaller"
        return EquationOfState(*points, [f"no fit: the energy has no minimum; try {side} volumes"])
    (energy, modulus, derivative, volume), residual = fit
    stretch, edge = float(volume / volumes[0]) ** (1 / 3), _cubic_edge(ordered[0]["structure"])
    engine = ordered[0]["input"].get("gpaw") or ordered[0]["input"]["siesta"]
    return EquationOfState(
        *points,
        warnings=_cautions(volumes, energies, moments, volume, residual),
        volume=volume,
        energy=energy,
        scale=stretch * engine.get("scale", 1.0),
        lattice_constant=edge and stretch * edge,
        bulk_modulus=modulus,
        bulk_modulus_derivative=derivative,
        magnetization=_interpolated(volumes, moments, volume),
        residual=residual,
    )


def _birch_murnaghan(volumes: Array, energies: Array) -> tuple[list[float], float] | None:
    """E0, B in GPa, B′ and V0, and the largest residual."""
    from ase import eos, units

    lowest = energies.min()
    curve = eos.EquationOfState(volumes, energies - lowest, eos="birchmurnaghan")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # four points leave no covariance to estimate
            curve.fit(warn=False)
    except (RuntimeError, ValueError):
        return None
    energy, modulus, derivative, volume = map(float, curve.eos_parameters)
    if not (modulus > 0 and volumes[0] / 2 < volume < 2 * volumes[-1]):
        return None
    errors = eos.birchmurnaghan(volumes, *curve.eos_parameters) + lowest - energies
    return [energy + float(lowest), modulus / units.GPa, derivative, volume], float(
        max(abs(errors))
    )


def _interpolated(volumes: Array, moments: Array, volume: float) -> float:
    """Without overshoot at a magnetic transition; outside the points, the nearest one's."""
    from scipy.interpolate import PchipInterpolator

    return float(PchipInterpolator(volumes, moments)(np.clip(volume, volumes[0], volumes[-1])))


def _cubic_edge(structure: dict[str, Any]) -> float | None:
    from ase.data import atomic_numbers
    from spglib import get_symmetry_dataset

    cell = np.array(structure["cell"])
    fractions = np.array(structure["positions"]) @ np.linalg.inv(cell)
    numbers = [atomic_numbers[symbol] for symbol in structure["symbols"]]
    crystal: Any = (cell, fractions, numbers)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        symmetry = get_symmetry_dataset(crystal, symprec=1e-3)
    if symmetry is None or symmetry.number < 195:  # the first cubic space group
        return None
    return float(np.linalg.norm(symmetry.std_lattice[0]))


def _cautions(
    volumes: Array, energies: Array, moments: Array, volume: float, residual: float
) -> list[str]:
    found = []
    if not volumes[0] <= volume <= volumes[-1]:
        found.append(
            f"the minimum, at {volume:.2f} Å³, lies outside the range {volumes[0]:.2f} to "
            f"{volumes[-1]:.2f} Å³: the fit is extrapolated; add "
            f"{'smaller' if volume < volumes[0] else 'larger'} volumes"
        )
    if residual > _ROUGH * np.ptp(energies):
        found.append(
            f"the fit misses a point by {1000 * residual:.1f} meV: the curve is not smooth"
        )
    steps = abs(np.diff(abs(moments)))
    if steps.max() > max(_MOMENT_JUMP * abs(moments).max(), _NONMAGNETIC):
        at = steps.argmax()
        found.append(
            f"the moment jumps from {moments[at]:.2f} to {moments[at + 1]:.2f} μB after "
            f"{volumes[at]:.2f} Å³: the points may belong to two phases"
        )
    return found
