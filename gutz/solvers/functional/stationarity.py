"""The stationarity conditions as a map (R, λ) ↦ residuals, with its analytic Jacobian.

1. The bands of R and λ give n0 and the hopping gradient Σ_k t R ρ.
2. 𝒟 = (Σ_k t R ρ) S⁻¹ and λc = -λ + ∂V/∂n0 - ∂(2 Re Tr 𝒟† R S)/∂n0.
3. Φ is the ground state of the embedding operator of 𝒟 and λc.
4. The residuals are A S⁻¹ - R and n_Φ - n0.

Each row of a constraint on n0 adds a multiplier to the unknowns, and its excess to the residuals.
Each of the `Moments` adds its field h, and m - h / κ.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gutz.arrays import Array, block_diagonal
from gutz.lattice.bands import Bands
from gutz.site.ground_state import Response, ground_state, response, uniform_response
from gutz.solvers.functional.fluctuations import Fluctuations
from gutz.solvers.functional.functional import Functional


class Fields:
    """Steps 1 and 2, for the unknowns (r, l, h, multipliers). `values` joins 2𝒟, λc and h."""

    def __init__(self, functional: Functional, unknowns: Array, bands: Bands | None = None) -> None:
        self.functional, self.unknowns = functional, unknowns
        lattice = functional.lattice
        r, l, self.magnetic, multipliers = np.split(unknowns, self._ends)
        self.bands = bands = bands or lattice.fill(r, l)
        self.fluctuations = Fluctuations(lattice, bands.occupation)
        hopping_gradient = bands.hopping_gradient / functional.site_counts_r
        self.hybridization = self.fluctuations.divide(hopping_gradient)
        potential = functional.potential.gradient(bands.occupation) / functional.site_counts_l
        bath_levels = potential - lattice.spin_weight * (l - lattice.pinning)
        bath_levels -= self.fluctuations.slope(r).T @ self.hybridization
        bath_levels += functional.constraint.rows.T @ multipliers
        self.values = np.concatenate([self.hybridization, bath_levels, self.magnetic])

    @property
    def _ends(self) -> list[int]:
        return [*self.functional.ends, len(self.functional.site_counts)]

    @cached_property
    def derivatives(self) -> tuple[Array, Array]:
        """∂(2𝒟, λc) and ∂n0 with respect to the unknowns."""
        functional, fluctuations, bands = self.functional, self.fluctuations, self.bands
        r = bands.renormalization
        d_r, d_l, d_magnetic, d_multipliers = np.split(np.eye(len(self.unknowns)), self._ends)
        d_hopping, d_charge = np.split(bands.hessian @ np.vstack([d_r, d_l]), [len(r)])
        d_occupation = d_charge / bands.lattice.copies[:, None]
        mixed = fluctuations.slope(self.hybridization)
        d_hybridization = fluctuations.divide(
            d_hopping / functional.site_counts_r[:, None] - mixed @ d_occupation
        )
        local = functional.potential.hessian / functional.site_counts_l[:, None]
        local = local - fluctuations.curvature(self.hybridization, r)
        d_bath_levels = local @ d_occupation - bands.lattice.spin_weight * d_l - mixed.T @ d_r
        d_bath_levels -= fluctuations.slope(r).T @ d_hybridization
        d_bath_levels += functional.constraint.rows.T @ d_multipliers
        return np.vstack([d_hybridization, d_bath_levels, d_magnetic]), d_occupation


class Equations:
    """Steps 3 and 4. `accuracy` is that of the eigenvectors, in eV."""

    def __init__(self, fields: Fields, start: Sequence[Array], accuracy: float) -> None:
        self.fields, functional, bands = fields, fields.functional, fields.bands
        self._operators = functional.operators(fields.values)
        self.states = [
            ground_state(operator, phi, accuracy)
            for operator, phi in zip(self._operators, start, strict=True)
        ]
        self.phi = tuple(state.phi for state in self.states)
        expectations, self._sources = functional.measure(self.phi)
        self.expectations = expectations
        self._renormalization = fields.fluctuations.divide(expectations.amplitude)
        parts = [
            self._renormalization - bands.renormalization,
            expectations.occupation - bands.occupation,
            expectations.moments - fields.magnetic / functional.moments.stiffness,
            functional.constraint.excess(bands.occupation),
        ]
        self.residual = np.concatenate(parts)

    @cached_property
    def weights(self) -> Array:
        """Divides occupations by 4 n0 (1 - n0), so that a nearly empty orbital still counts."""
        relative = np.linalg.inv(4 * self.fields.fluctuations.metric)
        rows = self.fields.functional.constraint.rows
        r, moments = np.eye(len(self._renormalization)), np.eye(len(self.fields.magnetic))
        return block_diagonal([r, relative, moments, rows @ relative @ rows.T])

    @cached_property
    def error(self) -> float:
        """The largest weighted residual."""
        return float(abs(self.weights @ self.residual).max())

    @property
    def total(self) -> float:
        """L + T S in eV, with the sites' part of L from their eigenvalues."""
        functional, bands = self.fields.functional, self.fields.bands
        lattice, occupation = bands.lattice, bands.occupation
        sites = np.dot([s.multiplicity for s in lattice.sites], [s.energy for s in self.states])
        bath_levels = functional.site_counts_l * self.fields.values[slice(*functional.ends)]
        multipliers = (lattice.copies * bands.levels + bath_levels) @ occupation
        multipliers += bands.hopping_gradient @ bands.renormalization
        multipliers += functional.moments.energy(
            self.fields.magnetic / functional.moments.stiffness
        )
        of_lattice = bands.free_energy + bands.entropy_term + functional.potential.value(occupation)
        return float(of_lattice + sites - multipliers)

    def responses(self, accuracy: float, start: Sequence[Response] | None = None) -> list[Response]:
        """The linear response of each site's Φ to its fields, to a relative accuracy."""
        guesses = [old.vectors for old in start] if start else [None] * len(self.states)
        solve = uniform_response if self.fields.bands.lattice.has_ghosts else response
        return [
            solve(operator, state, sources, accuracy, guess)
            for operator, state, sources, guess in zip(
                self._operators, self.states, self._sources, guesses, strict=True
            )
        ]

    def susceptibility(self, responses: Sequence[Response]) -> Array:
        """-∂(A, n_Φ)/∂(2𝒟, λc) of all sites."""
        matrix = np.zeros((len(self.fields.values),) * 2)
        for at, site in zip(self.fields.functional.coupled, responses, strict=True):
            matrix[np.ix_(at.ravel(), at.ravel())] = site.susceptibility
        return matrix

    def jacobian(self, responses: Sequence[Response]) -> Array:
        """∂ residual / ∂ unknowns."""
        fluctuations, count = self.fields.fluctuations, len(self._renormalization)
        d_fields, d_occupation = self.fields.derivatives
        functional, changes = self.fields.functional, -self.susceptibility(responses) @ d_fields
        d_amplitude, d_phi, d_moments = np.split(changes, functional.ends)
        d_amplitude -= fluctuations.slope(self._renormalization) @ d_occupation
        rows = [
            fluctuations.divide(d_amplitude) - np.eye(count, d_fields.shape[1]),
            d_phi - d_occupation,
            d_moments - d_fields[functional.ends[1] :] / functional.moments.stiffness[:, None],
            functional.constraint.rows @ d_occupation,
        ]
        return np.vstack(rows)

    def predict(self, fields: Fields, responses: Sequence[Response]) -> list[Array]:
        """Φ at other fields, to first order."""
        change = fields.values - self.fields.values
        return [
            phi - change[at.ravel()] @ site.vectors
            for phi, at, site in zip(self.phi, fields.functional.coupled, responses, strict=True)
        ]
