"""Pulay's mixing for a fixed point H = f(H), where the first axis of H is the spin."""

from dataclasses import dataclass

import numpy as np

from gutz.arrays import Array

# Screening makes the charge overshoot, so its potential needs damping. Exchange makes a moment
# lag behind its splitting, which therefore needs a longer step.
_SPLITTING = 3.0
# Once the history has taken out the stiffest directions, the charge can take a longer step too.
_WITH_HISTORY = 1.5
# A pair with this many times the present residual lies outside the range in which f is linear.
_TOO_FAR = 100.0


@dataclass(frozen=True)
class Pulay:
    """The mixer and its history: the past inputs and their residuals f(H) - H, oldest first.

    `weight` is the share of the spin-averaged residual in the first step. The other steps are
    multiples of it.
    """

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
        given, residual = self._best_combination()
        charge = residual.mean(axis=0)
        charge_step = _WITH_HISTORY if len(self.inputs) > 1 else 1.0
        return given + self.weight * (charge_step * charge + _SPLITTING * (residual - charge))

    def _best_combination(self) -> tuple[Array, Array]:
        given, residual = self.inputs[-1], self.residuals[-1]
        reach = _TOO_FAR * np.linalg.norm(residual)
        near = [i for i, past in enumerate(self.residuals[:-1]) if np.linalg.norm(past) <= reach]
        if not near:
            return given, residual
        steps = np.array([self.inputs[i] for i in near]) - given
        changes = np.array([self.residuals[i] for i in near]) - residual
        flat = changes.reshape(len(near), -1)
        norms = np.linalg.norm(flat, axis=1)
        norms[norms == 0] = 1
        gram = flat @ flat.T / np.outer(norms, norms)
        shares = np.linalg.lstsq(gram, -flat @ residual.ravel() / norms, rcond=1e-12)[0] / norms
        return given + np.tensordot(shares, steps, 1), residual + np.tensordot(shares, changes, 1)
