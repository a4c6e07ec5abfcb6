"""The paper's own minimiser: the Slater determinant, then Φ, then n0."""

from gutz.solvers.three_step.descent import three_step

__all__ = ["three_step"]
