"""The Gutzwiller functional at a fixed Hamiltonian, which every method makes stationary.

    L = Ω(R, λ) + Σ_sites [<H_int + ε> + 2 Re Tr 𝒟†(A - R S) + Tr λc (n_Φ - n0) - Tr λ n0 - E_dc]

A and n_Φ are the amplitude and the quasiparticle density matrix of Φ (`gutz.site.embedding`), and
S = sqrt(n0 (1 - n0)). All local matrices are real vectors, laid out as in
`gutz.lattice.quasiparticles`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from gutz.arrays import Array
from gutz.lattice.quasiparticles import Bands, Lattice
from gutz.site.embedding import Operator
from gutz.site.fluctuation import Fluctuation


class Fluctuations:
    """The `Fluctuation` of every site and spin, as block-diagonal matrices."""

    def __init__(self, lattice: Lattice, occupation: Array) -> None:
        occupation = occupation + lattice.inert / 2  # nothing depends on S of an inert orbital
        self._parts = [
            (Fluctuation(site.coordinates, occupation[in_l]), in_r)
            for site, r, l in zip(lattice.sites, lattice.general, lattice.hermitian, strict=True)
            for in_r, in_l in zip(r, l, strict=True)
        ]
        self.product = block_diag(*(part.product for part, _ in self._parts))
        natural = np.concatenate([part.natural_occupation for part, _ in self._parts])
        self.margin = float(np.minimum(natural, 1 - natural).min())

    def divide(self, values: Array) -> Array:
        """X S⁻¹."""
        return np.linalg.solve(self.product, values)

    def slope(self, left: Array) -> Array:
        """∂(X S)/∂n0."""
        return block_diag(*(part.slope(left[at]) for part, at in self._parts))

    def curvature(self, field: Array, left: Array) -> Array:
        """∂² Re Tr(𝒟† X S)/∂n0²."""
        return block_diag(*(part.curvature(field[at], left[at]) for part, at in self._parts))

    @cached_property
    def metric(self) -> Array:
        """X ↦ S X S."""
        return block_diag(*(part.metric() for part, _ in self._parts))

    def barrier(self) -> tuple[float, Array, Array]:
        """-Σ Tr ln n0 (1 - n0), with its gradient and Hessian."""
        values, gradients, hessians = zip(*(part.barrier() for part, _ in self._parts), strict=True)
        return sum(values), np.concatenate(gradients), block_diag(*hessians)


@dataclass(frozen=True)
class Expectations:
    """A, n_Φ and the physical density matrix n of all sites."""

    amplitude: Array
    occupation: Array
    physical: Array


class Functional:
    """The terms of L that join the lattice to its sites.

    Attributes
    ----------
    held
        The n0 at which to hold the sites, or None to vary it.
    sites_in_r, sites_in_l
        The number of equivalent sites behind each entry.
    coupled
        For each site, where its (spins, A and n_Φ) stand in the joined vector (r, l).
    double_counting_hessian
        ∂²E_dc/∂n0² of the cell.
    """

    def __init__(self, lattice: Lattice, held: Array | None = None) -> None:
        self.lattice, self.held = lattice, held
        self.sites_in_r = lattice.multiplicities(lattice.general)
        self.sites_in_l = lattice.multiplicities(lattice.hermitian)
        self.coupled = [
            np.hstack([r, len(self.sites_in_r) + l])
            for r, l in zip(lattice.general, lattice.hermitian, strict=True)
        ]
        trace = lattice.identity(lattice.hermitian)
        self._potential = np.zeros(len(trace))
        self.double_counting_hessian = np.zeros((len(trace),) * 2)
        for site, at in zip(lattice.sites, lattice.hermitian, strict=True):
            counts = np.zeros((2, len(trace)))
            for spin in (0, -1):
                counts[spin, at[spin]] = trace[at[spin]]
            form = site.double_counting
            self._potential += site.multiplicity * form.potential * counts.sum(0)
            self.double_counting_hessian += site.multiplicity * counts.T @ form.curvature @ counts

    def double_counting(self, occupation: Array) -> float:
        """E_dc of the cell."""
        return float(occupation @ (self._potential + self.double_counting_hessian @ occupation / 2))

    def double_counting_gradient(self, occupation: Array) -> Array:
        """∂E_dc/∂n0 of the cell."""
        return self._potential + self.double_counting_hessian @ occupation

    def operators(self, fields: Array) -> list[Operator]:
        """The embedding operator of each site, for the joined fields (2𝒟, λc)."""
        lattice = self.lattice
        fields = fields + np.append(0 * self.sites_in_r, lattice.spin_weight * lattice.pinning)
        return [
            site.embedding.operator(
                np.hstack([fields[at], lattice.spin_weight * lattice.onsite[l]])
            )
            for site, at, l in zip(lattice.sites, self.coupled, lattice.hermitian, strict=True)
        ]

    def measure(self, phi: Sequence[Array]) -> tuple[Expectations, list[Array]]:
        """The expectation values of normalised Φ, and each site's O_j Φ for its `coupled`."""
        count = len(self.sites_in_r)
        joined, physical = np.zeros(count + len(self.sites_in_l)), np.zeros(len(self.sites_in_l))
        sources = []
        lattice = self.lattice
        for site, x, at, l in zip(lattice.sites, phi, self.coupled, lattice.hermitian, strict=True):
            images = site.embedding.images(x)
            joined[at], physical[l] = np.hsplit((images @ x.conj()).real, [at.shape[1]])
            sources.append(images[:, : at.shape[1]].reshape(at.size, -1))
        return Expectations(joined[:count], joined[count:], physical), sources

    def interaction(self, phi: Sequence[Array]) -> float:
        """Σ Tr Φ† H_int Φ of the cell."""
        return sum(
            site.multiplicity * float(np.vdot(x, site.embedding.interaction @ x).real)
            for site, x in zip(self.lattice.sites, phi, strict=True)
        )

    def uncorrelated(self, occupation: Array) -> tuple[Array, ...]:
        """The Φ = √P0 of each site."""
        lattice = self.lattice
        matrices = lattice.matrices(occupation, lattice.hermitian)
        return tuple(s.space.uncorrelated(n) for s, n in zip(lattice.sites, matrices, strict=True))


@dataclass(frozen=True)
class Method:
    """A solver's settings. `watch` gets the method's name, bands and error after each step."""

    name: str = "newton"
    tolerance: float = 1e-9
    max_iterations: int | None = None
    lanczos_vectors: int = 10
    watch: Callable[[str, Bands, float], None] = lambda name, bands, error: None


@dataclass(frozen=True, eq=False)
class Solution:
    """Where a method ended.

    `error` is its own largest residual. `level_shift` is added to λ when bands are drawn: the
    distance by which a full or empty orbital's bands lie beyond those of `bands`. `memory` is
    whatever lets the same method start faster on a nearby Hamiltonian.
    """

    functional: Functional
    bands: Bands
    phi: tuple[Array, ...]
    method: str
    converged: bool
    error: float
    iterations: int
    level_shift: Array | float = 0.0
    memory: object = None

    @cached_property
    def expectations(self) -> Expectations:
        """Those of `phi`."""
        return self.functional.measure(self.phi)[0]

    @cached_property
    def physical(self) -> Array:
        """n, with the lattice's charge even where the constraints hold only roughly."""
        return self.expectations.physical - self.expectations.occupation + self.bands.occupation

    @cached_property
    def hopping_energy(self) -> float:
        """Σ_k Tr t R ρ R†."""
        bands = self.bands
        potential = bands.lattice.copies * bands.levels @ bands.occupation
        return float(bands.free_energy + bands.entropy_term - potential)

    @cached_property
    def one_body_energy(self) -> float:
        """Tr h D."""
        lattice = self.bands.lattice
        return self.hopping_energy + float(lattice.copies * lattice.onsite @ self.physical)

    @cached_property
    def interaction_energy(self) -> float:
        """Σ Tr Φ† H_int Φ."""
        return self.functional.interaction(self.phi)

    @cached_property
    def double_counting_energy(self) -> float:
        """E_dc."""
        return self.functional.double_counting(self.bands.occupation)

    @property
    def free_energy(self) -> float:
        """Tr h D + <H_int> - E_dc - T S."""
        local = self.interaction_energy - self.double_counting_energy
        return self.one_body_energy + local - self.bands.entropy_term

    @cached_property
    def fermi_level(self) -> float:
        """μ; in the middle of the gap if no orbital but inert ones is left."""
        bands, lattice = self.bands, self.bands.lattice
        if lattice.copies * lattice.inert @ lattice.inert < 2 * lattice.size - 0.5:
            return bands.fermi_level
        levels = bands.levels + self.level_shift - lattice.pinning
        return lattice.fill(lattice.identity(lattice.general), levels).fermi_level

    def density(self, correlated: bool = True) -> Array:
        """D(k) = R ρ R† with the on-site blocks replaced by n; or else ρ(k) itself."""
        bands, lattice = self.bands, self.bands.lattice
        if not correlated:
            return bands.density
        matrix = lattice.embed(bands.renormalization, lattice.general, 1.0)[:, None]
        density = matrix @ bands.density @ matrix.conj().swapaxes(-1, -2)
        onsite = lattice.local(np.tensordot(lattice.weights, density, (0, 1)))
        return density + lattice.embed(self.physical - onsite, lattice.hermitian)[:, None]
