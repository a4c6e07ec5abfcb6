"""The quadratic model of `Reduced` on the spheres Tr Φ†Φ = 1, and its Steihaug step.

The Hessian is 2 (H - E) for each site plus a term of low rank, 4 Gᵀ W'' G, whose rows G_j are the
O_j Φ. It is never stored. Vectors are real: complex parameters count twice.
"""

import numpy as np
from scipy.linalg import block_diag

from gutz.arrays import Array
from gutz.site.ground_state import preconditioner
from gutz.solvers.reduced import Reduced

_MOST_STEPS = 250


class Model:
    """F(Φ + s) - F(Φ) ≈ g·s + s·B s / 2 for s tangent to the spheres."""

    def __init__(self, point: Reduced) -> None:
        self._point = point
        self._copies = [2 * site.multiplicity for site in point.functional.lattice.sites]
        self._ends = np.cumsum([len(phi) for phi in point.phi])[:-1]
        self.gradient = self._join(
            [c * residual for c, residual in zip(self._copies, point.residuals, strict=True)]
        )
        order = np.concatenate([at.ravel() for at in point.functional.coupled])
        self._coupling = 4 * point.coupling[np.ix_(order, order)]
        self._rows = [
            (images - np.outer(images @ phi.conj(), phi)).view(float)
            for images, phi in zip(point.sources, point.phi, strict=True)
        ]
        self._scales = [
            np.repeat(copies * preconditioner(operator, energy), phi.itemsize // 8)
            for copies, operator, energy, phi in zip(
                self._copies, point.operators, point.energies, point.phi, strict=True
            )
        ]
        self._scale = np.concatenate(self._scales)
        self._correction = self._low_rank_correction()

    def _join(self, parts: list[Array]) -> Array:
        return np.concatenate(parts).view(float)

    def _split(self, vector: Array) -> list[Array]:
        return np.split(vector.view(self._point.phi[0].dtype), self._ends)

    def _tangent(self, vector: Array) -> Array:
        pairs = zip(self._point.phi, self._split(vector), strict=True)
        return self._join([part - np.vdot(phi, part) * phi for phi, part in pairs])

    def _through(self, matrix: Array, vector: Array) -> Array:
        """Gᵀ matrix G vector."""
        pairs = zip(self._rows, self._split(vector), strict=True)
        small = matrix @ np.concatenate([rows @ part.view(float) for rows, part in pairs])
        parts = np.split(small, np.cumsum([len(rows) for rows in self._rows])[:-1])
        return np.concatenate([part @ rows for rows, part in zip(self._rows, parts, strict=True)])

    def _low_rank_correction(self) -> Array:
        """Woodbury's term for the diagonal plus the positive part of the low-rank term."""
        pairs = zip(self._rows, self._scales, strict=True)
        gram = block_diag(*((rows / scale) @ rows.T for rows, scale in pairs))
        norms = np.sqrt(gram.diagonal()) + 1e-150
        values, vectors = np.linalg.eigh(gram / np.outer(norms, norms))
        roots, vectors = np.sqrt(values[values > 1e-11]), vectors[:, values > 1e-11]
        factor, inverse = norms[:, None] * vectors * roots, vectors / roots / norms[:, None]
        stiffness, modes = np.linalg.eigh(factor.T @ self._coupling @ factor)
        stiffness, modes = stiffness.clip(0, 1e9), inverse @ modes
        return (modes * (stiffness / (1 + stiffness))) @ modes.T

    def _precondition(self, vector: Array) -> Array:
        scaled = vector / self._scale
        return self._tangent(scaled - self._through(self._correction, scaled) / self._scale)

    def hessian_times(self, vector: Array) -> Array:
        """B s."""
        point = self._point
        images = [
            copies * (operator.apply(part) - energy * part)
            for copies, operator, energy, part in zip(
                self._copies, point.operators, point.energies, self._split(vector), strict=True
            )
        ]
        return self._tangent(self._join(images)) + self._through(self._coupling, vector)

    def step(self, radius: float) -> tuple[Array, float, float]:
        """The step within the radius (√eV), its length and its predicted gain (eV)."""
        step, residual = np.zeros_like(self.gradient), self.gradient.copy()
        direction = -self._precondition(residual)
        size = -residual @ direction
        goal = size * np.clip(np.sqrt(abs(size)), 1e-6, 0.01)
        # Squared lengths in the preconditioner's metric, by Steihaug's recurrences.
        step_step, step_direction, direction_direction, gain = 0.0, 0.0, size, 0.0
        for _ in range(_MOST_STEPS):
            if size <= goal:
                break
            image = self.hessian_times(direction)
            curvature = direction @ image
            room = step_direction**2 + direction_direction * (radius**2 - step_step)
            longest = (np.sqrt(max(room, 0)) - step_direction) / direction_direction
            length = min(size / curvature, longest) if curvature > 0 else longest
            step += length * direction
            gain += length * size - length**2 * curvature / 2
            step_step += length * (2 * step_direction + length * direction_direction)
            if length == longest:
                break
            residual += length * image
            smoothed = self._precondition(residual)
            ratio, size = residual @ smoothed / size, residual @ smoothed
            step_direction = ratio * (step_direction + length * direction_direction)
            direction_direction = size + ratio**2 * direction_direction
            direction = ratio * direction - smoothed
        return step, float(np.sqrt(max(step_step, 0))), float(gain)

    def moved(self, step: Array) -> list[Array]:
        """Φ + s, normalised."""
        parts = [phi + part for phi, part in zip(self._point.phi, self._split(step), strict=True)]
        return [part / np.linalg.norm(part) for part in parts]
