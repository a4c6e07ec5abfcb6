"""Starts with one more pair of ghosts: a level above the Fermi level, and one below it."""

from collections.abc import Iterator

import numpy as np

from gutz.arrays import Array, dagger, positive_function
from gutz.lattice.ghosts import GhostLattice
from gutz.lattice.quasiparticles import Lattice
from gutz.site.ghosts.site import GhostSite
from gutz.site.shell import Site
from gutz.site.spin import UP
from gutz.solvers.functional.functional import Functional
from gutz.solvers.functional.gauge import gauge_rotations
from gutz.solvers.functional.solution import Solution
from gutz.solvers.methods.idle_ghosts import with_pins
from gutz.solvers.methods.method import Start

_LEAST_SHARE = 0.04  # of an orbital's weight, for the first ghosts
_HEAVY, _LOCALIZED = 0.1, 1e-5  # Z
_PARTLY_FILLED = 0.04  # n (1 - n)
_SLIGHT = 0.05  # of the distance of the Hubbard bands
_MAY_LOCALIZE = 0.7  # Z with one bath
# For later pairs: their distance in units of the first one's, and their share of the weight.
_LATER = {5: ((0.2, 0.1), (1.5, 0.3)), 7: ((0.05, 0.08), (0.55, 0.15), (1.7, 0.15))}


def first_pair(functional: Functional, plain: Solution) -> Iterator[Start]:
    """From a solution with one bath: the metal, and where that is correlated the Mott state."""
    lattice, bands = plain.lattice, plain.bands
    occupations = lattice.matrices(plain.physical, lattice.hermitian)
    weights = [r @ dagger(r) for r in lattice.reported_renormalization(bands.renormalization)]
    gauges = gauge_rotations(lattice, bands.renormalization)
    drawn = lattice.matrices(bands.levels + plain.level_shift, lattice.hermitian)
    levels = [u @ x @ dagger(u) for u, x in zip(gauges, drawn, strict=True)]
    actives = [
        positive_function(n, lambda x: 1.0 * (x * (1 - x) > _PARTLY_FILLED)) for n in occupations
    ]
    fermi = bands.fermi_levels[:, None, None]

    def start(localized: bool) -> Start:
        matrices = []
        sites = zip(functional.lattice.sites, weights, levels, occupations, actives, strict=True)
        for site, weight, level, n, active in sites:
            if not isinstance(site, GhostSite):
                matrices.append((positive_function(weight, np.sqrt), level))
                continue
            weight = positive_function(
                weight, lambda z: z.clip(_HEAVY, 1) ** 1.4 * (1 - _LEAST_SHARE)
            )
            unit = np.eye(site.plain.size)
            if localized:
                weight = (unit - active) @ weight @ (unit - active) + _LOCALIZED * active
                level = (unit - active) @ level @ (unit - active) + fermi * active
            rest, filled = (
                positive_function(unit - weight, np.sqrt),
                positive_function(n, lambda x: x.clip(0.2, 0.8)),
            )
            rows = [rest @ positive_function(x, np.sqrt) for x in (unit - filled, filled)]
            distance = _distance(lattice, site.plain)
            matrices.append(
                _with_pair(
                    site, [positive_function(weight, np.sqrt), *rows], [[level]], fermi, distance
                )
            )
        return _start(functional, matrices)

    yield start(False)
    pairs = zip(weights, actives, strict=True)
    if any((np.linalg.eigvalsh(a @ (z - _MAY_LOCALIZE * a) @ a) < -1e-6).any() for z, a in pairs):
        yield start(True)


def even_pair(functional: Functional, near: Solution, moments: Array) -> Start:
    """All orbitals alike, with a third of the weight in each pole.

    `near` gives the sites without ghosts. `moments`, up to 1, split collinear levels slightly.
    """
    lattice, bands, matrices = functional.lattice, near.bands, []
    fermi = bands.fermi_levels[:, None, None]
    for site, r, level, moment in zip(
        lattice.sites,
        near.lattice.reported_renormalization(bands.renormalization),
        near.lattice.matrices(bands.levels + near.level_shift, near.lattice.hermitian),
        moments,
        strict=True,
    ):
        if isinstance(site, GhostSite):
            unit = np.array([np.eye(site.plain.size)] * lattice.spins)
            distance = _distance(lattice.plain, site.plain)
            r, level = _with_pair(site, [unit / np.sqrt(3)] * 3, [[fermi * unit]], fermi, distance)
            if lattice.spins == 2:
                splitting = _SLIGHT * distance * moment
                level = level - splitting * site.spin.along(UP, np.eye(site.size))
        matrices.append((r, level))
    return _start(functional, matrices)


def with_pins_of(functional: Functional, start: Start, fewer: Solution) -> Start:
    """The start with the orbitals pinned that are so with fewer baths, and each of their ghosts."""
    lattice, old, pins = functional.lattice, fewer.lattice, []
    pinned = old.pinned @ old.from_plain if isinstance(old, GhostLattice) else old.pinned
    for site, pin in zip(
        lattice.sites, old.plain.matrices(pinned, old.plain.hermitian), strict=True
    ):
        if isinstance(site, GhostSite):
            first, pairs = np.eye(site.baths)[0], np.append(0, np.resize([1, -1], site.baths - 1))
            pin = site.by_bath(np.diag(first), pin) + site.by_bath(np.diag(pairs), pin @ pin)
        pins.append(pin)
    return with_pins(
        lattice, start, lattice.vector(pins, lattice.hermitian), fewer.bands.fermi_level
    )


def released(functional: Functional, start: Start, pinned: Solution) -> Start:
    """A solution with pins, whose pinned orbitals are set free as they are in `start`."""
    lattice, bands, matrices = functional.lattice, pinned.bands, []
    parts = zip(
        lattice.matrices(pinned.lattice.pinned, lattice.hermitian),
        lattice.matrices(bands.renormalization, lattice.general),
        lattice.matrices(bands.levels, lattice.hermitian),
        lattice.matrices(start.renormalization, lattice.general),
        lattice.matrices(start.levels, lattice.hermitian),
        strict=True,
    )
    for pin, r, level, first_r, first_level in parts:
        held = pin @ pin
        free = np.eye(pin.shape[-1]) - held
        matrices.append(
            (r @ free + first_r @ held, free @ level @ free + held @ first_level @ held)
        )
    return _start(functional, matrices)


def next_pair(functional: Functional, fewer: Solution) -> Iterator[Start]:
    """From a solution with two baths fewer."""
    lattice, fermi = fewer.lattice, fewer.bands.fermi_levels[:, None, None]
    renormalizations = lattice.matrices(fewer.bands.renormalization, lattice.general)
    levels = lattice.matrices(fewer.bands.levels, lattice.hermitian)
    for factor, share in _LATER[functional.lattice.baths]:
        matrices = []
        sites = zip(functional.lattice.sites, lattice.sites, renormalizations, levels, strict=True)
        for site, old, r, level in sites:
            if (
                not isinstance(site, GhostSite)
                or not isinstance(old, GhostSite)
                or site.baths == old.baths
            ):
                matrices.append((r, level))
                continue
            modes = old.bath_modes
            rows = [np.sqrt(1 - share) * r[:, modes[0][:, None], bath] for bath in modes]
            rows += [np.sqrt(share / 2) * np.eye(site.plain.size) + 0 * rows[0]] * 2
            blocks = [[level[:, row[:, None], column] for column in modes] for row in modes]
            distance = factor * _distance(lattice.plain, site.plain)
            matrices.append(_with_pair(site, rows, blocks, fermi, distance))
        yield _start(functional, matrices)


def _distance(lattice: Lattice, site: Site) -> float:
    """Where the Hubbard bands roughly lie: at D/2 + U/3, for a half-bandwidth D."""
    rows = lattice.hopping[:, :, site.indices[0]]
    variance = (abs(rows) ** 2).sum(-1).mean((0, 2)) @ lattice.weights
    return float(np.sqrt(variance) + site.repulsion / 3)


def _with_pair(
    site: GhostSite, rows: list[Array], blocks: list[list[Array]], fermi: Array, distance: float
) -> tuple[Array, Array]:
    """R from its part on each bath; λ from its blocks between the old baths, and the new pair."""
    units, plain_unit = np.eye(site.baths), np.eye(site.plain.size)
    r = sum(site.by_bath(np.outer(units[0], unit), x) for unit, x in zip(units, rows, strict=True))
    levels = site.by_bath(np.diag(units[-2] + units[-1]), fermi * plain_unit)
    levels = levels + site.by_bath(np.diag(units[-2] - units[-1]), distance * plain_unit)
    for first, row in zip(units, blocks, strict=False):
        for second, block in zip(units, row, strict=False):
            levels = levels + site.by_bath(np.outer(first, second), block)
    return np.asarray(r), levels


def _start(functional: Functional, matrices: list[tuple[Array, Array]]) -> Start:
    lattice = functional.lattice
    renormalization, levels = zip(*matrices, strict=True)
    return Start(
        lattice.vector(renormalization, lattice.general), lattice.vector(levels, lattice.hermitian)
    )
