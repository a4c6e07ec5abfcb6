"""The free energy as a function of Φ alone, with its gradient and Hessian.

    F(Φ) = <H_int + ε> + W(A, n0),    W = max_λ [Ω(A S⁻¹, λ) - Tr λ n0] - E_dc(n0)

Two regularisations make W smooth everywhere; `gutz.solvers.minimize` drives both away.

* A proximal term -κ/2 |S^½ (λ - λ0) S^½|² keeps the maximum finite where the lattice cannot
  change n0: in a gap, or for the total charge. It is an augmented Lagrangian with multiplier λ0.
* A barrier -η Tr ln n0 (1 - n0) keeps S invertible for full and empty orbitals, at a cost of η
  in the energy for each.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gutz.arrays import Array
from gutz.lattice.quasiparticles import Bands
from gutz.solvers.functional import Fluctuations, Functional
from gutz.solvers.spheres import Spheres

_MOST_STEPS = 60
_HALVINGS = 40


@dataclass(frozen=True)
class Regularization:
    """λ0, the matrix of the proximal term, η; and the multiplier and penalty that hold n0."""

    center: Array
    proximal: Array
    barrier: float
    holding: Array
    penalty: float


def constrained_bands(
    functional: Functional,
    renormalization: Array,
    occupation: Array,
    levels: Array,
    center: Array,
    proximal: Array,
) -> Bands:
    """The bands at the λ that maximises the concave function in W, starting from `levels`."""
    lattice = functional.lattice

    def gradient(bands: Bands) -> Array:
        pull = proximal @ (bands.levels - center)
        return lattice.copies * (bands.occupation - occupation) - pull

    bands = lattice.fill(renormalization, levels)
    reach = 20 * lattice.smearing + 0.5
    for _ in range(_MOST_STEPS):
        slope = gradient(bands)
        step = np.linalg.solve(proximal - bands.level_hessian, slope)
        if abs(slope).max() < 2e-15 * lattice.copies.max() or abs(step).max() < 1e-13:
            break
        last = abs(step).max() < 1e-6 * lattice.smearing
        step *= min(1, reach / abs(step).max())
        for halving in range(_HALVINGS):
            trial = lattice.fill(renormalization, bands.levels + step)
            if last or gradient(trial) @ step >= -0.3 * slope @ step:
                reach = reach * 2 if halving == 0 else max(2 * abs(step).max(), lattice.smearing)
                break
            step /= 2
        bands = trial
        if last or abs(slope).max() < 1e-13:
            break
    return bands


def coupling_hessian(
    functional: Functional, bands: Bands, fluctuations: Fluctuations, proximal: Array, local: Array
) -> Array:
    """∂²W/∂(A, n0)². `local` is the Hessian of the terms that depend on n0 alone."""
    r, count = bands.renormalization, len(bands.renormalization)
    field = fluctuations.divide(bands.force)
    mixed = fluctuations.slope(field)
    local = local - functional.double_counting_hessian - fluctuations.curvature(field, r)
    hessian = np.block([[bands.hessian[:count, :count], -mixed], [-mixed.T, local]])
    to_levels = np.hstack([bands.hessian[count:, :count], -np.diag(bands.lattice.copies)])
    hessian += to_levels.T @ np.linalg.solve(proximal - bands.hessian[count:, count:], to_levels)
    change = np.eye(len(hessian))
    change[:count] = fluctuations.divide(np.hstack([np.eye(count), -fluctuations.slope(r)]))
    return change.T @ hessian @ change


class Reduced:
    """F at one normalised Φ of each site. `levels` is where the search for λ starts."""

    def __init__(
        self,
        functional: Functional,
        phi: Sequence[Array],
        levels: Array,
        regularization: Regularization,
    ) -> None:
        self.functional, self.phi, self.regularization = functional, tuple(phi), regularization
        lattice = functional.lattice
        expectations, sources = functional.measure(phi)
        n0 = self.occupation = expectations.occupation
        fluctuations = self.fluctuations = Fluctuations(lattice, n0)
        r = fluctuations.divide(expectations.amplitude)
        bands = self.bands = constrained_bands(
            functional, r, n0, levels, regularization.center, regularization.proximal
        )
        local, slope, curvature = fluctuations.barrier()
        strength = regularization.barrier
        local, slope, self._local_hessian = strength * local, strength * slope, strength * curvature
        self.barrier_potential = slope / lattice.copies
        if functional.held is not None:
            excess, penalty = n0 - functional.held, regularization.penalty
            local += (regularization.holding + penalty * excess / 2) @ excess
            slope = slope + regularization.holding + penalty * excess
            self._local_hessian = self._local_hessian + penalty * np.eye(len(n0))
        distance = bands.levels - regularization.center
        terms = (
            functional.interaction(phi),
            lattice.copies * lattice.onsite @ expectations.physical,
            bands.free_energy,
            -lattice.copies * bands.levels @ n0,
            -distance @ regularization.proximal @ distance / 2,
            -functional.double_counting(n0),
            local,
        )
        self.value = float(sum(terms))
        self.rounding = 2e-15 * (1 + float(sum(map(abs, terms))))
        field = fluctuations.divide(bands.force)
        slope = slope - lattice.copies * bands.levels - functional.double_counting_gradient(n0)
        slope -= fluctuations.slope(r).T @ field
        fields = np.append(field / functional.sites_in_r, slope / functional.sites_in_l)
        self.spheres = Spheres(functional, phi, fields, sources)
        self.error = self.spheres.error

    @cached_property
    def violation(self) -> float:
        """How far the constraints on n0 are from being met."""
        targets = [self.bands.occupation, self.functional.held]
        return max(float(abs(self.occupation - n).max()) for n in targets if n is not None)

    @cached_property
    def coupling(self) -> Array:
        """∂²W/∂(A, n0)²."""
        proximal = self.regularization.proximal
        return coupling_hessian(
            self.functional, self.bands, self.fluctuations, proximal, self._local_hessian
        )
