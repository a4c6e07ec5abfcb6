"""The limit of uncorrelated Φ = √P0, in which R = 1: Hartree-Fock, or LDA+U."""

import numpy as np

from gutz.arrays import Array
from gutz.lattice.quasiparticles import Bands
from gutz.solvers.functional import Functional, Method, Solution

_MOST_ITERATIONS = 500
_HALVINGS = 30


class MeanField:
    """The local energy Tr ε n + <H_int> - E_dc of a Slater determinant: a quadratic form in n."""

    def __init__(self, functional: Functional) -> None:
        lattice = functional.lattice
        self.copies = lattice.copies
        levels = [np.array([site.interaction.level] * lattice.spins) for site in lattice.sites]
        self.linear = self.copies * (lattice.onsite + lattice.vector(levels, lattice.hermitian))
        self.linear -= functional.double_counting_gradient(0 * self.linear)
        self.hessian = -functional.double_counting_hessian
        for site, at in zip(lattice.sites, lattice.hermitian, strict=True):
            b, tensor = site.coordinates.hermitian, site.interaction.tensor
            direct, exchange = (
                np.einsum(f"abcd,{pairing}->ij", tensor, b, b, optimize=True).real
                for pairing in ("ica,jdb", "ida,jcb")
            )
            block = np.kron(np.ones((lattice.spins,) * 2), lattice.spin_weight * direct)
            block -= np.kron(np.eye(lattice.spins), exchange)
            weight = site.multiplicity * lattice.spin_weight
            self.hessian[np.ix_(at.ravel(), at.ravel())] += weight * block

    def energy(self, occupation: Array) -> float:
        """The local energy of the cell."""
        return float(occupation @ (self.linear + self.hessian @ occupation / 2))

    def levels(self, occupation: Array) -> Array:
        """λ = ε + V_HF - V_dc."""
        return (self.linear + self.hessian @ occupation) / self.copies


def hartree_fock(functional: Functional, levels: Array, method: Method) -> Solution:
    """Minimise the free energy over λ, by Newton steps with negative curvature reversed."""
    lattice, field = functional.lattice, MeanField(functional)
    unit = lattice.identity(lattice.general)

    def free_energy(bands: Bands) -> float:
        potential = lattice.copies * bands.levels @ bands.occupation
        return bands.free_energy - potential + field.energy(bands.occupation)

    bands, iteration = lattice.fill(unit, levels), 0
    while True:
        residual = field.levels(bands.occupation) - bands.levels
        error = float(abs(residual).max())
        method.watch("hartree-fock", bands, error)
        converged = error <= method.tolerance
        if converged or iteration >= (method.max_iterations or _MOST_ITERATIONS):
            break
        iteration += 1
        slope = field.hessian @ (bands.level_hessian / lattice.copies[:, None])
        values, vectors = np.linalg.eig(np.eye(len(levels)) - slope / lattice.copies[:, None])
        damped = np.linalg.solve(vectors, residual) / np.maximum(abs(values), 1e-3)
        step = (vectors @ damped).real
        for _ in range(_HALVINGS):
            trial = lattice.fill(unit, bands.levels + step)
            if free_energy(trial) <= free_energy(bands) + 1e-13 * (1 + abs(bands.free_energy)):
                break
            step /= 2
        bands = trial
    phi = functional.uncorrelated(bands.occupation)
    return Solution(functional, bands, phi, "hartree-fock", converged, error, iteration)
