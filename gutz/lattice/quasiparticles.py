"""The quasiparticle bands R† t(k) R + λ: their free energy Ω, and its derivatives.

R and λ are given by the real vectors r and l. Each lists the `Coordinates` of every inequivalent
site in turn, and within a site those of each spin.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gutz.arrays import Array, dagger
from gutz.lattice import filling
from gutz.site.shell import Site

_CHUNK = 2**19  # matrix elements held at once in the response


def _positions(spins: int, counts: Sequence[int]) -> list[Array]:
    ends = np.cumsum(counts, dtype=int) * spins
    return [
        np.arange(end - spins * count, end).reshape(spins, count)
        for end, count in zip(ends, counts, strict=True)
    ]


class Lattice:
    """A Hamiltonian h(k), (spins, k, n, n), split into on-site blocks ε and hopping t(k).

    The k points may be a wedge: what is summed over them here is invariant under the group.

    Attributes
    ----------
    general, hermitian
        For each site, where its coordinates (spins, j) stand in r and in l.
    copies
        For each entry of l, the number of sites and spins that it stands for.
    onsite
        The coordinates of ε.
    inert
        Those of the matrix that is 1 on orbitals pinned empty and -1 on orbitals pinned full; see
        `gutz.solvers.inert`. They have R = 0, and the potential `pinning` is added to their λ.
    """

    def __init__(
        self,
        hamiltonian: Array,
        weights: Array,
        electrons: float,
        smearing: float,
        sites: Sequence[Site],
    ) -> None:
        self.weights, self.electrons, self.smearing, self.sites = (
            weights,
            electrons,
            smearing,
            sites,
        )
        self.spins, self.size = len(hamiltonian), hamiltonian.shape[-1]
        self.spin_weight = 2 // self.spins
        self.general = _positions(self.spins, [len(s.coordinates.general) for s in sites])
        self.hermitian = _positions(self.spins, [s.coordinates.hermitian_count for s in sites])
        self.copies = self.spin_weight * self.multiplicities(self.hermitian)
        self.correlated = np.array([i for site in sites for i in site.indices.ravel()], int)
        self.onsite = self.local(np.tensordot(weights, hamiltonian, (0, 1)))
        self.hopping = hamiltonian - self.embed(self.onsite, self.hermitian)[:, None]
        self.inert = self.pinning = np.zeros_like(self.onsite)

    def with_inert(self, inert: Array) -> "Lattice":
        """The same lattice with these orbitals pinned, far beyond any band and any U."""
        lattice = copy(self)
        repulsion = max(abs(site.interaction.tensor).max() for site in self.sites)
        lattice.inert = inert
        lattice.pinning = (10 + 3 * repulsion + 2 * abs(self.hopping).sum(-1).max()) * inert
        return lattice

    def visible(self, renormalization: Array) -> list[Array]:
        """R of each site, with 1 on its inert orbitals."""
        marks = self.matrices(self.inert, self.hermitian)
        matrices = self.matrices(renormalization, self.general)
        return [matrix + mark @ mark for matrix, mark in zip(matrices, marks, strict=True)]

    def multiplicities(self, layout: list[Array]) -> Array:
        """The number of equivalent sites behind each entry of r or l."""
        counts = [site.multiplicity for site in self.sites]
        return np.repeat(counts, [part.size for part in layout] or 0).astype(float)

    def matrices(self, vector: Array, layout: list[Array]) -> list[Array]:
        """The matrices (spins, M, M) of each site."""
        return [s.coordinates.matrix(vector[at]) for s, at in zip(self.sites, layout, strict=True)]

    def vector(self, matrices: Sequence[Array], layout: list[Array]) -> Array:
        """The inverse of `matrices`."""
        parts = [
            site.coordinates.of_general(matrix)[:, : at.shape[1]].ravel()
            for site, matrix, at in zip(self.sites, matrices, layout, strict=True)
        ]
        return np.concatenate([[], *parts])

    def identity(self, layout: list[Array]) -> Array:
        """The coordinates of unit matrices."""
        units = [np.array([np.eye(site.orbitals)] * self.spins) for site in self.sites]
        return self.vector(units, layout)

    def embed(self, vector: Array, layout: list[Array], elsewhere: float = 0.0) -> Array:
        """The block-diagonal matrices (spins, n, n), `elsewhere` on the other orbitals."""
        blocks = self.matrices(vector, layout)
        out = np.array([elsewhere * np.eye(self.size)] * self.spins, np.result_type(float, *blocks))
        for site, block in zip(self.sites, blocks, strict=True):
            out[:, site.indices[:, :, None], site.indices[:, None, :]] = block[:, None]
        return out

    def local(self, matrices: Array, layout: list[Array] | None = None) -> Array:
        """The coordinates of the on-site blocks of (spins, n, n), averaged over each orbit."""
        blocks = [
            matrices[:, s.indices[:, :, None], s.indices[:, None]].mean(1) for s in self.sites
        ]
        return self.vector(blocks, self.hermitian if layout is None else layout)

    def fill(self, renormalization: Array, levels: Array) -> "Bands":
        """Diagonalise and fill."""
        matrix = self.embed(renormalization, self.general, 1.0)[:, None]
        dressed = self.hopping @ matrix
        shift = self.embed(levels + self.pinning, self.hermitian)[:, None]
        energies, states = np.linalg.eigh(dagger(matrix) @ dressed + shift)
        weights = self.spin_weight * self.weights[:, None]
        level = filling.fermi_level(energies, weights, self.electrons, self.smearing)
        return Bands(self, renormalization, levels, energies, states, level, dressed)


@dataclass(frozen=True, eq=False)
class Bands:
    """The filled bands for one R and λ. `dressed` is t(k) R."""

    lattice: Lattice
    renormalization: Array
    levels: Array
    energies: Array
    states: Array
    fermi_level: float
    dressed: Array

    @cached_property
    def _scaled(self) -> Array:
        return (self.energies - self.fermi_level) / self.lattice.smearing

    def _sum(self, values: Array) -> float:
        return float(self.lattice.spin_weight * values.sum((0, 2)) @ self.lattice.weights)

    @cached_property
    def entropy_term(self) -> float:
        """T S in eV."""
        return self.lattice.smearing * self._sum(filling.entropies(self._scaled))

    @cached_property
    def free_energy(self) -> float:
        """Ω = Σ f ε - T S at the lattice's electron number."""
        thermal = self.lattice.smearing * self._sum(np.logaddexp(0, -self._scaled))
        pinned = self.lattice.copies * self.lattice.pinning @ self.occupation
        return float(self.fermi_level * self.lattice.electrons - thermal - pinned)

    @property
    def magnetization(self) -> float:
        """N↑ - N↓ of the cell: Φ conserves both, so the electrons have the same."""
        counts = filling.occupations(self._scaled).sum(2) @ self.lattice.weights
        return float(counts[0] - counts[-1])

    @cached_property
    def density(self) -> Array:
        """ρ(k) of the quasiparticles, (spins, k, n, n)."""
        return (self.states * filling.occupations(self._scaled)[..., None, :]) @ dagger(self.states)

    @cached_property
    def occupation(self) -> Array:
        """The coordinates of n0; ∂Ω/∂l is `Lattice.copies` times this."""
        return self.lattice.local(np.tensordot(self.lattice.weights, self.density, (0, 1)))

    @cached_property
    def force(self) -> Array:
        """∂Ω/∂r: the coordinates of 2 Σ_k t R ρ, summed over equivalent sites and spins."""
        lattice = self.lattice
        total = np.tensordot(lattice.weights, self.dressed @ self.density, (0, 1))
        copies = lattice.spin_weight * lattice.multiplicities(lattice.general)
        return 2 * copies * lattice.local(total, lattice.general)

    @cached_property
    def hessian(self) -> Array:
        """The second derivatives of Ω in (r, l), by perturbation theory at fixed N."""
        hessian, count = self._response(with_renormalization=True), len(self.renormalization)
        hessian[:count, :count] += self.rigid_hessian
        return hessian

    @cached_property
    def rigid_hessian(self) -> Array:
        """The second derivatives in r at a fixed ρ: 2 Re Σ_k Tr ρ b_i† t b_j."""
        hessian = np.zeros((len(self.renormalization),) * 2)
        for spin in range(self.lattice.spins):
            index = np.concatenate([at[spin] for at in self.lattice.general])
            for chunk, weight in self._chunks(len(index)):
                hessian[np.ix_(index, index)] += self._direct(spin, chunk, weight)
        return hessian

    @cached_property
    def level_hessian(self) -> Array:
        """The block of `hessian` in l alone, which is cheaper."""
        return self._response(with_renormalization=False)

    def _chunks(self, coordinates: int) -> Iterator[tuple[slice, Array]]:
        lattice = self.lattice
        step = max(1, _CHUNK // (coordinates * lattice.size**2))
        for start in range(0, len(lattice.weights), step):
            chunk = slice(start, start + step)
            yield chunk, lattice.spin_weight * lattice.weights[chunk, None, None]

    def _response(self, with_renormalization: bool) -> Array:
        lattice = self.lattice
        count = len(self.renormalization) if with_renormalization else 0
        total = count + len(self.levels)
        hessian, screening, compressibility = np.zeros((total, total)), np.zeros(total), 1e-300
        for spin in range(lattice.spins):
            in_r = [at[spin] for at in lattice.general if with_renormalization]
            index = np.concatenate(in_r + [count + at[spin] for at in lattice.hermitian])
            for chunk, weight in self._chunks(len(index)):
                rate = weight * filling.transitions(self._scaled[spin, chunk]) / lattice.smearing
                vertices = np.concatenate(list(self._vertices(spin, chunk, with_renormalization)))
                scaled = (vertices * np.sqrt(rate)).reshape(len(index), -1).view(float)
                hessian[np.ix_(index, index)] -= scaled @ scaled.T
                screening[index] += np.einsum("jknn,knn->j", vertices, rate).real
                compressibility += np.einsum("knn->", rate)
        return hessian + np.outer(screening / compressibility, screening)

    def _moved(self, site: Site, matrices: Array, states: Array) -> Array:
        """b_j applied to the states on each equivalent site: (j, k, orbitals of those sites, n)."""
        product = matrices[:, None, None] @ states[:, site.indices]
        return product.reshape(len(matrices), len(states), site.indices.size, -1)

    def _vertices(self, spin: int, chunk: slice, with_renormalization: bool) -> Iterator[Array]:
        """∂H/∂r and then ∂H/∂l between the eigenstates, (j, k, n, n)."""
        states = self.states[spin, chunk]
        for site in self.lattice.sites if with_renormalization else ():
            bra = dagger(self.dressed[spin, chunk][:, site.indices.ravel()] @ states)
            half = bra @ self._moved(site, site.coordinates.general, states)
            yield half + dagger(half)
        for site in self.lattice.sites:
            bra = dagger(states[:, site.indices.ravel()])
            yield bra @ self._moved(site, site.coordinates.hermitian, states)

    def _direct(self, spin: int, chunk: slice, weight: Array) -> Array:
        lattice = self.lattice
        filled = filling.occupations(self._scaled[spin, chunk])[:, None, :]
        states = self.states[spin, chunk] * np.sqrt(weight * filled)
        hopping = lattice.hopping[spin, chunk]
        moved = [self._moved(site, site.coordinates.general, states) for site in lattice.sites]
        orbitals = [site.indices.ravel() for site in lattice.sites]
        rows = []
        for left, bra in zip(orbitals, moved, strict=True):
            kets = [
                (hopping[:, left[:, None], right] @ ket).reshape(len(ket), -1)
                for right, ket in zip(orbitals, moved, strict=True)
            ]
            rows.append((bra.reshape(len(bra), -1).conj() @ np.concatenate(kets).T).real)
        return 2 * np.concatenate(rows)
