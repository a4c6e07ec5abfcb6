"""The plain iteration of the stationarity conditions, which brings ghosts near to their root.

The ground state of the embedding operator gives the next R and λ, with its own n_Φ in place of n0.
That needs no response of Φ, and has no pull towards the entropy of idle ghosts.
"""

import numpy as np

from gutz.arrays import Array
from gutz.lattice.ghosts import GhostLattice
from gutz.solvers.functional.fluctuations import Fluctuations
from gutz.solvers.functional.functional import Functional
from gutz.solvers.functional.stationarity import Equations, Fields
from gutz.solvers.methods.method import Method, Start

_SHARE = 0.5
_LARGEST_STEP = 0.3
_SINGULAR = 1e-10  # n0


def iterated(
    functional: Functional, start: Start, method: Method, charges: Array, steps: int = 20
) -> Start:
    """The start after some damped steps, with its Φ.

    V is held at these `shell_charges`, since its response would make the steps overshoot.
    """
    functional, start = start.applied_to(functional)
    assert isinstance(functional.lattice, GhostLattice)
    functional = functional.with_fixed_potential(functional.lattice.with_charges(charges))
    unknowns = np.concatenate(
        [start.renormalization, start.levels, np.zeros(len(functional.moments))]
    )
    phi, accuracy = start.phi, 1e-3
    for _ in range(steps + 1):
        fields = Fields(functional, unknowns)
        point = Equations(fields, phi or functional.uncorrelated(fields.bands.occupation), accuracy)
        method.pulse("newton", fields.bands, point.error, point.total)
        step, phi = _following(point) - unknowns, point.phi
        if fields.fluctuations.margin < _SINGULAR:
            break
        unknowns = unknowns + step * min(_SHARE, _LARGEST_STEP / (abs(step).max() + 1e-300))
        accuracy = float(
            np.clip(0.03 * abs(step).max() * fields.fluctuations.margin**0.5, 1e-8, 1e-3)
        )
    return Start(fields.bands.renormalization, fields.bands.levels, phi, pinned=start.pinned)


def _following(point: Equations) -> Array:
    """The unknowns for which this Φ would give the same fields."""
    fields, measured = point.fields, point.expectations
    functional = fields.functional
    fluctuations = Fluctuations(functional.lattice, measured.occupation)
    r = fluctuations.divide(measured.amplitude)
    levels = functional.potential.gradient(measured.occupation) / functional.site_counts_l
    levels -= (
        fluctuations.slope(r).T @ fields.hybridization + fields.values[slice(*functional.ends)]
    )
    magnetic = functional.moments.stiffness * measured.moments
    levels = levels / functional.lattice.spin_weight + functional.lattice.pinning
    return np.concatenate([r, levels, magnetic])
