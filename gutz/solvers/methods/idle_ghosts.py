"""Ghosts that have nothing to do.

A nearly full or empty orbital needs fewer ghosts than it is given. The equations are singular for
the spare ones, and a descent lets them drift to the Fermi level. So they are pinned, like the
orbitals of `pinning.py`. A whole pair can idle there too, for the entropy of its flat bands.
"""

from dataclasses import replace

import numpy as np

from gutz.arrays import Array, dagger, expectations
from gutz.lattice.bands import Bands
from gutz.lattice.quasiparticles import Lattice
from gutz.site.ghosts.site import GhostSite
from gutz.solvers.functional.orbitals import FLAT, PARTLY_FILLED, quasiparticle_orbitals
from gutz.solvers.functional.self_energy import weights
from gutz.solvers.functional.solution import Solution
from gutz.solvers.methods.method import Start

COLD = 0.002  # eV: a pair that idles even at this smearing has next to nothing to gain
_EXHAUSTED = 1e-6  # n0 (1 - n0): such a ghost gains less than 1e-5 eV
_LOST, _LIGHT, _DETACHED = 0.5, 0.01, 1e-5  # of the spectral weight
_LEAST_NORM = 0.5  # of the part of Φ that new pins allow
_IN_HUBBARD_BANDS = 0.5  # the least share of 1 - Z


def idle_levels(bands: Bands) -> int:
    """How many more levels are flat than the localised orbitals account for."""
    flat = quasiparticle_orbitals(bands).flat.sum()
    localized = sum(int((np.linalg.eigvalsh(z) < FLAT).sum()) for z in weights(bands))
    return max(int(flat) - localized, 0)


def pair_idles(bands: Bands) -> bool:
    """Whether the last pair of every orbital is idle: the state is one with fewer baths."""
    lattice = bands.lattice
    sites = [site for site in lattice.sites if isinstance(site, GhostSite)]
    most = max((site.baths for site in sites), default=1)
    levels = sum(2 * lattice.spins * site.plain.size for site in sites if site.baths == most)
    return most > 1 and idle_levels(bands) >= levels


def lacks_hubbard_bands(bands: Bands) -> bool:
    """Whether the ghosts of a correlated orbital idle: its whole spectral weight is then Z."""
    lattice = bands.lattice
    if not lattice.has_ghosts or not idle_levels(bands):
        return False
    matrices = lattice.reported_renormalization(bands.renormalization)
    for site, r, z in zip(lattice.sites, matrices, weights(bands), strict=True):
        if isinstance(site, GhostSite):
            rows, unit = r[:, site.bath_modes[0]], np.eye(site.plain.size)
            missing = unit - rows @ dagger(rows) - _IN_HUBBARD_BANDS * (unit - z)
            if np.linalg.eigvalsh(missing).max() > _LIGHT:
                return True
    return False


def has_lost_an_orbital(solution: Solution) -> bool:
    """Whether a full or empty orbital has no band. Its R is undefined, and can drift to zero."""
    lattice = solution.lattice
    for site, r, n in zip(
        lattice.sites,
        lattice.reported_renormalization(solution.bands.renormalization),
        lattice.plain.matrices(solution.shell_occupation, lattice.plain.hermitian),
        strict=True,
    ):
        if isinstance(site, GhostSite):
            values, orbitals = np.linalg.eigh(n)
            rows = r[:, site.bath_modes[0]]
            weight = expectations(orbitals, rows @ dagger(rows))
            if ((values * (1 - values) < PARTLY_FILLED) & (weight < _LOST)).any():
                return True
    return False


def is_too_warm(bands: Bands) -> bool:
    """Whether ghosts idle that a lower smearing would set to work."""
    return bands.lattice.has_ghosts and bands.lattice.smearing > COLD and idle_levels(bands) > 0


def with_pins(lattice: Lattice, start: Start, pinned: Array, fermi_level: float) -> Start:
    """The R and λ of a start, cut off from the `pinned` orbitals."""
    matrices, levels = [], []
    for pin, r, level in zip(
        lattice.matrices(pinned, lattice.hermitian),
        lattice.matrices(start.renormalization, lattice.general),
        lattice.matrices(start.levels, lattice.hermitian),
        strict=True,
    ):
        free = np.eye(pin.shape[-1]) - pin @ pin
        matrices.append(r @ free)
        levels.append(free @ level @ free + fermi_level * pin @ pin)
    renormalization = lattice.vector(matrices, lattice.general)
    return Start(renormalization, lattice.vector(levels, lattice.hermitian), pinned=pinned)


def without_spare_ghosts(solution: Solution) -> Start | None:
    """The start next to a solution with its spare ghosts pinned; None if it has no more."""
    bands, lattice, pins = solution.bands, solution.lattice, []
    for site, known, n0, r in zip(
        lattice.sites,
        lattice.matrices(lattice.pinned, lattice.hermitian),
        lattice.matrices(bands.occupation + lattice.pinned / 2, lattice.hermitian),
        lattice.matrices(bands.renormalization, lattice.general),
        strict=True,
    ):
        pins.append(known + _spare(n0, r) if isinstance(site, GhostSite) else known)
    pinned = lattice.vector(pins, lattice.hermitian)
    if np.allclose(pinned, lattice.pinned):
        return None
    pinnings = solution.functional.with_pinned(pinned).pinnings
    phi = [allowed(x) for allowed, x in zip(pinnings, solution.phi, strict=True)]
    if min(np.linalg.norm(x) for x in phi) < _LEAST_NORM:  # far from a root, Φ has another n0
        phi = list(solution.phi)
    start = with_pins(lattice, Start.at(solution), pinned, bands.fermi_level)
    return replace(start, phi=tuple(x / np.linalg.norm(x) for x in phi), onsite=lattice.onsite)


def _spare(occupation: Array, renormalization: Array) -> Array:
    """The pins of those natural orbitals that hold no carriers, or none but thermal ones."""
    values, orbitals = np.linalg.eigh(occupation)
    carriers = values * (1 - values)
    weight = expectations(orbitals, dagger(renormalization) @ renormalization)
    exhausted = (carriers < _EXHAUSTED) & (weight < _LIGHT)
    detached = (carriers < PARTLY_FILLED) & (weight < _DETACHED)
    signs = np.sign(0.5 - values) * (exhausted | detached)
    return (orbitals * signs[:, None]) @ dagger(orbitals)
