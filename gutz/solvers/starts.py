"""Starting points for the solvers."""

from dataclasses import dataclass, replace

import numpy as np

from gutz.arrays import Array, dagger
from gutz.lattice.quasiparticles import Lattice
from gutz.solvers.functional import Functional, Solution
from gutz.solvers.hartree_fock import MeanField

_MARGIN = 0.02  # keeps a starting occupation away from 0 and 1
_DEFAULT_POLARIZATION = 0.8
_GROUND_MULTIPLET = 0.02  # eV


@dataclass(frozen=True, eq=False)
class Start:
    """R, λ and, where it is known, Φ. `memory` is that of a `Solution`.

    With `onsite`, λ belongs to a Hamiltonian with that ε, and is to move with it.
    """

    renormalization: Array
    levels: Array
    phi: tuple[Array, ...] | None = None
    memory: object = None
    onsite: Array | None = None

    @staticmethod
    def at(solution: Solution) -> "Start | None":
        """The start from a solution for a nearby Hamiltonian, where nothing may be inert."""
        bands = solution.bands
        if not solution.phi or bands.lattice.inert.any():
            return None
        return Start(
            bands.renormalization, bands.levels, solution.phi, solution.memory, bands.lattice.onsite
        )

    def moved_to(self, functional: Functional) -> "Start | None":
        """This start for another Hamiltonian; None if that has other sites or symmetries."""
        lattice = functional.lattice
        sizes = [len(self.renormalization), len(self.levels), *map(len, self.phi or ())]
        wanted = [len(functional.sites_in_r), len(functional.sites_in_l)]
        if sizes != wanted + [site.space.parameters for site in lattice.sites if self.phi]:
            return None
        if self.onsite is None:
            return self
        return replace(self, levels=self.levels + lattice.onsite - self.onsite, onsite=None)

    def holding_potential(self, functional: Functional) -> Array:
        """A guess at the multiplier that holds n0: what λ lacks of the mean field."""
        assert functional.held is not None
        missing = self.levels - MeanField(functional).levels(functional.held)
        return functional.lattice.spin_weight * missing


def bare_occupation(functional: Functional) -> Array:
    """n0 without any interaction."""
    lattice = functional.lattice
    return lattice.fill(lattice.identity(lattice.general), lattice.onsite).occupation


def averaged(functional: Functional, occupation: Array) -> Start:
    """R = 1, and the mean field of the occupations' average over each site."""
    lattice = functional.lattice
    unit = lattice.identity(lattice.general)
    if functional.held is not None:
        return Start(unit, lattice.onsite)
    even = [
        np.eye(n.shape[-1]) * np.einsum("saa->sa", n).mean() + 0 * n
        for n in lattice.matrices(occupation, lattice.hermitian)
    ]
    return Start(unit, MeanField(functional).levels(lattice.vector(even, lattice.hermitian)))


def from_occupation(functional: Functional, occupation: Array) -> Start:
    """The Slater determinant with about these occupations.

    They are disturbed a little, so that no symmetry but the stated one holds the solver on a
    saddle point.
    """
    lattice = functional.lattice
    noise = np.random.default_rng(0).uniform(-1, 1, len(occupation)) * _MARGIN / 4
    return _determinant(functional, _inside(lattice, occupation + noise, _MARGIN))


def from_mean_field(solution: Solution) -> Start:
    """A Hartree-Fock solution, with no orbital exactly full or empty."""
    bands = solution.bands
    phi = solution.functional.uncorrelated(_inside(bands.lattice, bands.occupation, 1e-6))
    return Start(bands.renormalization, bands.levels, phi)


def with_pins(functional: Functional, occupation: Array, margin: float) -> Start:
    """The Slater determinant with inert orbitals pinned, and the others `margin` off 0 and 1."""
    lattice, matrices = functional.lattice, []
    for n, mark in zip(
        lattice.matrices(_inside(lattice, occupation, margin), lattice.hermitian),
        lattice.matrices(lattice.inert, lattice.hermitian),
        strict=True,
    ):
        active = np.eye(n.shape[-1]) - mark @ mark
        matrices.append(active @ n @ active + (mark @ mark - mark) / 2)
    return _determinant(functional, lattice.vector(matrices, lattice.hermitian))


def _determinant(functional: Functional, occupation: Array) -> Start:
    """R = 1, with the mean field and the uncorrelated Φ of these occupations."""
    lattice, levels = functional.lattice, MeanField(functional).levels(occupation)
    return Start(lattice.identity(lattice.general), levels, functional.uncorrelated(occupation))


def _inside(lattice: Lattice, occupation: Array, margin: float) -> Array:
    matrices = []
    for matrix in lattice.matrices(occupation, lattice.hermitian):
        values, vectors = np.linalg.eigh(matrix)
        matrices.append((vectors * values.clip(margin, 1 - margin)[:, None]) @ dagger(vectors))
    return lattice.vector(matrices, lattice.hermitian)


def stated_occupation(functional: Functional, bare: Array, polarize: bool = False) -> Array:
    """The bare occupations, changed to the sites' starting states.

    With `polarize`, a site that states none gets most of the largest moment it can hold.
    """
    lattice, matrices = functional.lattice, []
    for site, n in zip(lattice.sites, lattice.matrices(bare, lattice.hermitian), strict=True):
        if site.start is not None:
            n = site.start
        elif site.moment is not None or polarize:
            mean = n.mean(0)
            values, vectors = np.linalg.eigh(mean)
            room = (vectors * np.minimum(values, 1 - values)) @ vectors.conj().T
            largest = max(2 * np.trace(room).real, 1e-12)
            share = _DEFAULT_POLARIZATION if site.moment is None else site.moment / largest
            n = mean + np.multiply.outer([1, -1], room) * np.clip(share, -1, 1)
        matrices.append(n)
    return lattice.vector(matrices, lattice.hermitian)


def mott_insulator(metal: Solution) -> Start | None:
    """Each site in its atomic ground multiplet, if that state could lie below `metal`.

    The transition can be of first order, so a metal may be a local minimum only. R = 0 is a
    minimum only where every orbital is correlated and each site holds a whole number.
    """
    lattice = metal.bands.lattice
    occupations = lattice.matrices(metal.bands.occupation, lattice.hermitian)
    counts = [round(lattice.spin_weight * np.einsum("saa->", n).real) for n in occupations]
    charge = sum(site.multiplicity * n for site, n in zip(lattice.sites, counts, strict=True))
    if len(lattice.correlated) < lattice.size or abs(charge - lattice.electrons) > 1e-9:
        return None
    phi, bound = [], 0.0
    onsite = lattice.matrices(lattice.onsite, lattice.hermitian)
    for site, count, levels, x in zip(lattice.sites, counts, onsite, metal.phi, strict=True):
        energy, projector = site.atomic_ground_multiplet(levels, count, _GROUND_MULTIPLET)
        localized = projector @ site.space.matrix(x) + 1e-3 * projector
        mixed = site.space.project(localized) + 1e-2 * x
        phi.append(mixed / np.linalg.norm(mixed))
        splits = [np.array([up, count - up]) for up in np.linspace(0, count, 2 * count + 1)]
        counted = max(site.double_counting.energy(split) for split in splits)
        bound += site.multiplicity * (energy - counted)
    if bound > metal.free_energy - 1e-7:
        return None
    levels = metal.bands.fermi_level * lattice.identity(lattice.hermitian)
    return Start(metal.bands.renormalization, levels, tuple(phi))
