"""Orbitals whose bands are full or empty, and which take no part in the hopping.

For these S = 0 and R is undefined. Left free, their quasiparticle orbitals would detach from the
physical ones and gather the entropy of a flat band at the Fermi level, an artefact of the
smearing. So they are pinned at n0 = 0 or 1. Their physical occupation stays free, and they are
reported with R = 1 at their mean-field level.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gutz.arrays import Array, dagger
from gutz.lattice.bands import Bands
from gutz.lattice.ghosts import GhostLattice
from gutz.lattice.quasiparticles import Lattice
from gutz.solvers.functional.functional import Functional
from gutz.solvers.functional.gauge import gauge_rotations, polar_unitary
from gutz.solvers.functional.solution import Solution
from gutz.solvers.methods.method import Start

_NEARLY_FULL_OR_EMPTY = 0.04
_IN_ONE_STATE = 0.1  # the same, where the rest is a coherent admixture
_FEW_CARRIERS = 1e-3
_STILL_THERE = 0.99  # of the norm of Φ
_PURE = 0.999  # Tr (Φ Φ†)² of a site in a single state, as in a band insulator
_AT_REST = 1e-5  # |A|², which is Z n0 (1 - n0)


def find_pinned(functional: Functional, phi: Sequence[Array]) -> Array | None:
    """`Lattice.pinned` with any further full or empty orbitals of Φ; None if there are no more."""
    lattice, expectations = functional.lattice, functional.measure(phi)[0]
    pins = []
    for site, x, n, amplitude, known in zip(
        lattice.sites,
        phi,
        lattice.matrices(expectations.physical, lattice.hermitian),
        lattice.matrices(expectations.amplitude, lattice.general),
        lattice.matrices(lattice.pinned, lattice.hermitian),
        strict=True,
    ):
        active = np.eye(n.shape[-1]) - known @ known
        values, orbitals = np.linalg.eigh(active @ n @ active + known @ known / 2)
        resting = (abs(dagger(orbitals) @ amplitude) ** 2).sum(-1) < _AT_REST
        pure = resting.all() and site.space.purity(x) > _PURE
        margin = _IN_ONE_STATE if pure else _NEARLY_FULL_OR_EMPTY
        signs = np.sign(0.5 - values) * resting * (abs(values - 0.5) > 0.5 - margin)
        pins.append(known + (orbitals * signs[:, None]) @ dagger(orbitals))
    return _if_more(lattice, pins)


def find_nearly_pinned(bands: Bands) -> Array | None:
    """The same by n0 alone, for a descent that creeps after the last few carriers of a band."""
    lattice, pins = bands.lattice, []
    for n0, known, gauge in zip(
        lattice.matrices(bands.occupation + lattice.pinned / 2, lattice.hermitian),
        lattice.matrices(lattice.pinned, lattice.hermitian),
        gauge_rotations(lattice, bands.renormalization),
        strict=True,
    ):
        values, orbitals = np.linalg.eigh(gauge @ n0 @ dagger(gauge))
        signs = np.sign(0.5 - values) * (values * (1 - values) < _FEW_CARRIERS)
        pins.append(known + (orbitals * signs[:, None]) @ dagger(orbitals))
    return _if_more(lattice, pins)


def _if_more(lattice: Lattice, pins: list[Array]) -> Array | None:
    """Their coordinates, if they are new and leave room for the lattice's electrons."""
    pinned = lattice.vector(pins, lattice.hermitian)
    count = lattice.copies * pinned @ pinned
    balance = lattice.copies * lattice.identity(lattice.hermitian) @ pinned
    full, empty = (count - balance) / 2, (count + balance) / 2
    possible = full - 1e-9 <= lattice.electrons <= lattice.capacity - empty + 1e-9
    return pinned if possible and not np.allclose(pinned, lattice.pinned) else None


def wrongly_pinned(solution: Solution) -> Array | None:
    """`Lattice.pinned` without the orbitals that have become partly filled; None if none has.

    They are localised then, and belong to a flat band.
    """
    lattice, kept = solution.lattice, []
    for n, pins in zip(
        lattice.matrices(solution.physical, lattice.hermitian),
        lattice.matrices(lattice.pinned, lattice.hermitian),
        strict=True,
    ):
        departure = pins @ pins @ (n - (pins @ pins - pins) / 2) @ pins @ pins
        values, orbitals = np.linalg.eigh(departure)
        free = (orbitals * (abs(values) < 1.5 * _IN_ONE_STATE)[:, None]) @ dagger(orbitals)
        signs, orbitals = np.linalg.eigh(free @ pins @ free)
        kept.append((orbitals * signs.round()[:, None]) @ dagger(orbitals))
    pinned = lattice.vector(kept, lattice.hermitian).round(12)
    return None if np.allclose(pinned, lattice.pinned) else pinned


def pin(solution: Solution, pinned: Array) -> tuple[Functional, Start]:
    """The problem with these orbitals pinned, and a start with the same local physical state."""
    functional, bands = solution.functional.with_pinned(pinned), solution.bands
    lattice = functional.lattice
    phi = [allowed(x) for allowed, x in zip(functional.pinnings, solution.phi, strict=True)]
    levels = bands.levels
    if min(np.linalg.norm(x) for x in phi) < _STILL_THERE or _has_fewer(pinned, solution.lattice):
        # The quasiparticle orbitals have detached, so the right index is made like the left again.
        sites = zip(lattice.sites, functional.pinnings, solution.phi, strict=True)
        phi = [allowed(site.space.modulus(x)) for site, allowed, x in sites]
        levels = bands.fermi_level * lattice.identity(lattice.hermitian)
    return functional, Start(
        bands.renormalization, levels, tuple(x / np.linalg.norm(x) for x in phi)
    )


def _has_fewer(pinned: Array, lattice: Lattice) -> bool:
    return bool(pinned @ pinned < lattice.pinned @ lattice.pinned)


def aligned(solution: Solution) -> Solution:
    """The solution with R Hermitian, so that its pins are on physical orbitals too."""
    bands, lattice = solution.bands, solution.lattice
    if not lattice.pinned.any() or lattice.has_ghosts:
        return solution
    bare = lattice.matrices(bands.renormalization, lattice.general)
    gauges = [polar_unitary(r) for r in bare]
    if all(abs(u - np.eye(u.shape[-1])).max() < 1e-6 for u in gauges):
        return solution

    def turned(vector: Array) -> Array:
        pairs = zip(gauges, lattice.matrices(vector, lattice.hermitian), strict=True)
        return lattice.vector([u @ x @ dagger(u) for u, x in pairs], lattice.hermitian)

    functional = solution.functional.with_pinned(turned(lattice.pinned).round(12))
    hermitian = [r @ dagger(u) for r, u in zip(bare, gauges, strict=True)]
    sites = zip(lattice.sites, solution.phi, gauges, strict=True)
    return replace(
        solution,
        functional=functional,
        bands=functional.lattice.fill(
            lattice.vector(hermitian, lattice.general), turned(bands.levels)
        ),
        phi=tuple(site.space.rotated(x, dagger(u)) for site, x, u in sites),
        level_shift=turned(solution.level_shift + 0 * bands.levels),
    )


def level_shift(solution: Solution) -> Array:
    """What takes λ of the pinned orbitals to their mean-field level."""
    lattice = solution.lattice
    if not lattice.pinned.any():
        return lattice.pinned
    pins = lattice.matrices(lattice.pinned, lattice.hermitian)
    resting = [pin @ pin for pin in pins]
    if isinstance(lattice, GhostLattice):
        plain = solution.functional.for_lattice(lattice.plain)
        levels = lattice.from_plain @ plain.mean_field.levels(solution.shell_occupation)
        resting = lattice.resting(solution.bands.renormalization)
    else:
        levels = solution.functional.mean_field.levels(solution.physical)
    far = lattice.matrices(lattice.pinning, lattice.hermitian)  # where pinned ghosts stay
    missing = lattice.matrices(levels - solution.bands.levels, lattice.hermitian)
    blocks = [
        own @ (shift - level) @ own + level
        for own, shift, level in zip(resting, missing, far, strict=True)
    ]
    return lattice.vector(blocks, lattice.hermitian)
