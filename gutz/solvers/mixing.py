"""Pulay's mixing for a fixed point x = f(x)."""

from dataclasses import dataclass

import numpy as np

from gutz.arrays import Array


@dataclass(frozen=True)
class Pulay:
    """The mixer and its history: the past inputs and their residuals f(x) - x, oldest first."""

    weight: float = 0.4
    depth: int = 10
    inputs: tuple[Array, ...] = ()
    residuals: tuple[Array, ...] = ()

    def remember(self, given: Array, residual: Array) -> "Pulay":
        """The mixer with one more pair in its history."""
        inputs, residuals = (*self.inputs, given), (*self.residuals, residual)
        return Pulay(self.weight, self.depth, inputs[-self.depth :], residuals[-self.depth :])

    def propose(self) -> Array:
        """The combination of the history with the least residual, moved along that residual."""
        given, residual = self.inputs[-1], self.residuals[-1]
        if len(self.inputs) > 1:
            steps, changes = (np.array(h[:-1]) - h[-1] for h in (self.inputs, self.residuals))
            flat = changes.reshape(len(changes), -1)
            norms = np.linalg.norm(flat, axis=1) + 1e-300
            gram = flat @ flat.T / np.outer(norms, norms)
            shares = np.linalg.lstsq(gram, -flat @ residual.ravel() / norms, rcond=1e-12)[0] / norms
            given = given + np.tensordot(shares, steps, 1)
            residual = residual + np.tensordot(shares, changes, 1)
        return given + self.weight * residual
