"""A finalised problem: k points, orthonormal local orbitals and inequivalent sites."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gutz.arrays import Array, dagger, hermitian_part
from gutz.errors import InputError
from gutz.lattice.basis import Basis
from gutz.lattice.quasiparticles import Lattice
from gutz.lattice.space_group import Operation, SpaceGroup
from gutz.site.coordinates import symmetric_coordinates
from gutz.site.observables import SHELL_LETTERS
from gutz.site.shell import Site
from gutz.system import limits
from gutz.system.crystal_symmetry import Orbit
from gutz.system.local_terms import make_double_counting, make_interaction

_STONER = 0.9  # eV per μB: the usual exchange splitting of a 3d shell


@dataclass(frozen=True, eq=False)
class System:
    """What stays the same while the Hamiltonian changes.

    Attributes
    ----------
    frames : (n, n)
        Turns the orbitals of each shell to its local axes.
    orthonormal : (k, n, n) or None
        X(k) of `gutz.lattice.orthogonalization`, for which `first` were taken first.
    kmesh
        The mesh as the input would give it; `kpoints` and `weights` are its wedge.
    flip
        An operation that is a symmetry together with an exchange of the spins.
    """

    weights: Array
    electrons: float
    smearing: float
    sites: tuple[Site, ...]
    orbits: tuple[Orbit, ...]
    frames: Array
    notes: tuple[str, ...]
    first: Array
    kmesh: list[int] | list[list[int]] | None = None
    basis: Basis | None = None
    kpoints: Array | None = None
    orthonormal: Array | None = None
    group: SpaceGroup | None = None
    flip: Operation | None = None

    @property
    def _orbitals(self) -> Array:
        return self.frames if self.orthonormal is None else self.orthonormal @ self.frames

    def build_operators(self) -> None:
        """Load the tables and build the operators on Φ now, rather than at their first use."""
        for site in self.sites:
            _ = site.embedding

    def lattice(self, hamiltonian: Array, correlated: bool = True) -> Lattice:
        """For H[spin, R] in `basis`; or for H(k) where there is none."""
        if self.basis is not None and self.kpoints is not None:
            hamiltonian = self.basis.to_reciprocal(hamiltonian, self.kpoints)
        orbitals = self._orbitals
        sites = self.sites if correlated else ()
        local = hermitian_part(dagger(orbitals) @ hamiltonian @ orbitals)
        return Lattice(local, self.weights, self.electrons, self.smearing, sites)

    def with_starting_moments(self, hamiltonian: Array) -> Array:
        """An engine's first H, with the splitting of each stated moment for that of its atom."""
        stated = [
            (
                placement,
                site.moment if site.start is None else np.trace(site.start[0] - site.start[-1]),
            )
            for site, orbit in zip(self.sites, self.orbits, strict=True)
            for placement, _ in orbit.members
            if site.moment is not None or site.start is not None
        ]
        if len(hamiltonian) == 1 or self.basis is None or not stated:
            return hamiltonian
        atoms = {placement.atom for placement, _ in stated}
        kept = [orbital.atom not in atoms for orbital in self.basis.orbitals] or [False]
        splitting = (
            (hamiltonian[1] - hamiltonian[0]) * np.add.outer(*[np.array(kept, float)] * 2) / 2
        )
        home = np.flatnonzero(~self.basis.translations.any(1))[0]
        for placement, moment in stated:
            splitting[home, placement.indices, placement.indices] += _STONER * (moment or 0)
        return hamiltonian.mean(0) + np.array([-splitting, splitting]) / 2

    def real_space(self, density: Array) -> Array:
        """The symmetric D[spin, R] in `basis`, from D(k) in the local orbitals on the wedge."""
        assert self.basis is not None
        assert self.kpoints is not None
        orbitals = self._orbitals
        matrices = self.basis.to_real(
            orbitals @ density @ dagger(orbitals), self.kpoints, self.weights
        )
        return self.symmetrize(matrices)

    def symmetrize(self, matrices: Array) -> Array:
        """The part of X[spin, R] that has the system's symmetry."""
        if self.group is None or self.basis is None:
            return matrices
        if self.flip is not None:
            matrices = (matrices + self.flip.image(self.basis, matrices)[::-1]) / 2
        return self.group.symmetrize(self.basis, matrices)


def check_electrons(electrons: float | None, size: int) -> float:
    """The electron count, which must leave the bands neither empty nor full."""
    if electrons is None:
        raise InputError(
            "the file does not give the number of electrons: set hamiltonian.electrons"
        )
    if not 0 < electrons < 2 * size:
        raise InputError(
            f"{electrons:g} electrons is impossible: {size} orbital(s) take more than 0 and fewer "
            f"than {2 * size}"
        )
    return float(electrons)


def local_frames(orbits: Sequence[Orbit], size: int) -> Array:
    """The rotation of all shells to their local axes."""
    frames = np.eye(size)
    for orbit in orbits:
        for placement, axes in orbit.members:
            frames[np.ix_(placement.indices, placement.indices)] = placement.frame(axes)
    return frames


def make_sites(
    orbits: Sequence[Orbit], size: int, spins: int, real: bool
) -> tuple[tuple[Site, ...], list[str]]:
    """The site of each orbit, and notes on what was averaged."""
    correlated = sum(len(p.subset) for orbit in orbits for p, _ in orbit.members)
    sites, notes = [], []
    for orbit in orbits:
        placement, axes = orbit.members[0]
        table, orbitals = placement.table, len(placement.subset)
        limits.check_shell(orbitals)
        if table.moment and spins == 1:
            raise InputError('a starting moment needs solver.spin = "collinear"')
        interaction = make_interaction(placement)
        if not interaction.is_invariant(orbit.representation):
            notes.append(f"the {table.interaction} interaction is averaged over {orbit.group}")
        frame = placement.frame(axes)[:, placement.subset]
        start = placement.starting_state(spins)
        shell = table.subshell or (orbitals if placement.l is None else SHELL_LETTERS[placement.l])
        site = Site(
            indices=np.array([p.indices[p.subset] for p, _ in orbit.members]),
            shell=shell,
            group=orbit.group,
            spins=spins,
            coordinates=symmetric_coordinates(orbit.representation, real),
            interaction=interaction,
            double_counting=make_double_counting(placement, interaction, correlated == size),
            start=None if start is None else frame.T @ start @ frame,
            moment=table.moment if spins == 2 else None,
        )
        sites.append(site)
    return tuple(sites), notes
