"""Direct minimisation of the free energy over Φ, by a trust-region Newton method.

It is slower than root finding but only ever goes downhill, and it stays regular where the root
finder's equations do not: at R = 0, for full or empty orbitals and in a gap.
"""

from dataclasses import dataclass, replace

import numpy as np

from gutz.arrays import Array
from gutz.solvers.functional.fluctuations import Fluctuations
from gutz.solvers.functional.free_energy import FreeEnergy, Regularization
from gutz.solvers.functional.functional import Functional
from gutz.solvers.functional.lattice_energy import Proximal
from gutz.solvers.functional.solution import Solution
from gutz.solvers.functional.terms import Barrier
from gutz.solvers.methods import pinning
from gutz.solvers.methods.giving_up import NOTHING, ToBeat
from gutz.solvers.methods.idle_ghosts import pair_idles
from gutz.solvers.methods.method import Method, Start
from gutz.solvers.methods.trust_region import descend, warmed

_MOST_ITERATIONS = 600
_MOST_PINNINGS = 8
_CREEPING = 30  # steps
_STEPS_PER_ROUND = 12
_FIRST_BARRIER, _LAST_BARRIER = 1e-4, 1e-10  # eV
_PINNING_BARRIER = 1e-7  # eV: below this, full and empty orbitals show
# On the violation of the constraints. It must outweigh the double counting, whose energy is
# concave in the charge: else the multipliers cycle, and the descent strays from its start.
_FIRST_PENALTY = 12.0  # times U
_LAST_PENALTY = 1e6  # eV
# Finer than this, rounding in 1 - n0 of a full orbital decides the gradient.
_FINEST = 3e-9
_FIRST_VIOLATION, _STRAYING = 0.3, 0.02
_GHOSTS_STUCK = 4e-4  # a smaller violation falls slowly with ghosts, and needs no new seed
_LEAST_METRIC = 1e-11  # keeps λ of an exactly empty orbital from being lost in rounding
_NO_GAIN, _NO_CARRIERS = 1e-6, 1e-7  # eV in a round, and n0
_BLOCKED = 0.01  # eV: a gradient along which a round must gain
_NEAR = 0.03  # eV: of the gradient, for the barrier to be lowered


@dataclass(frozen=True, eq=False)
class Memory:
    """Marks a start as a minimum of a nearby problem. `holding` is its multiplier of a held n0."""

    holding: Array


def minimize(
    functional: Functional, start: Start, method: Method, to_beat: ToBeat = NOTHING
) -> Solution:
    """The nearest minimum. Orbitals that turn out full or empty are pinned on the way.

    It stops unconverged once it is clear that this minimum will not win, or has lost its ghosts.
    """
    solution, pinned = _rounds(functional, start, method, to_beat)
    for _ in range(_MOST_PINNINGS):
        if pinned is None:
            break
        further, pinned = _rounds(*pinning.pin(solution, pinned), method, to_beat)
        solution = further.after(solution)
    return replace(solution, level_shift=solution.level_shift + pinning.level_shift(solution))


def _rounds(
    functional: Functional, start: Start, method: Method, to_beat: ToBeat
) -> tuple[Solution, Array | None]:
    """Minimise `FreeEnergy` with ever weaker regularisation, or until there is more to pin."""
    tolerance = max(method.tolerance, _FINEST)
    last_barrier = max(_LAST_BARRIER, 1e-3 * tolerance)
    most = method.max_iterations or _MOST_ITERATIONS
    point, penalty = _first_point(functional, start, last_barrier, tolerance)
    violation, iterations, radius = _FIRST_VIOLATION, 0, 0.3
    while True:
        barrier = point.regularization.barrier.strength
        goal = max(tolerance, min(0.03, 0.3 * violation), barrier - last_barrier)
        allowed = min(most - iterations, _STEPS_PER_ROUND)
        before, descent = point, descend(point, method, goal, max(radius, 0.01), allowed)
        point, radius, iterations = (
            descent.point,
            descent.radius,
            iterations + max(descent.steps, 1),
        )
        error = max(point.error, point.violation)
        method.watch("minimize", point.bands, error, point.total)
        converged = error <= tolerance and barrier <= last_barrier
        if to_beat.is_out_of_reach(descent) or _is_futile(before, point):
            return _solution(point, converged, error, iterations), None
        at_goal = point.error <= goal
        near = at_goal or error < _NEAR
        settled = near and barrier <= max(_PINNING_BARRIER, last_barrier)
        creeping = near and not at_goal and iterations > _CREEPING
        if converged or settled or creeping or iterations >= most:
            solution = _solution(point, converged, error, iterations)
            pinned = _other_pins(solution, settled, creeping)
            if converged or iterations >= most or pinned is not None:
                return solution, pinned
        if point.violation > (max(0.1 * violation, tolerance) if at_goal else _STRAYING):
            penalty = min(5 * penalty, _LAST_PENALTY)
        stuck = at_goal and point.violation > max(0.7 * violation, tolerance)
        stuck &= not functional.lattice.has_ghosts or point.violation > _GHOSTS_STUCK
        violation = point.violation
        following = _next_round(
            point, penalty, max(barrier / 32, last_barrier) if near else barrier
        )
        phi = _seeded(point) if stuck else point.phi
        accuracy = 0.01 * max(tolerance, 0.03 * violation)
        point = FreeEnergy(point.functional, phi, following, point.bands, accuracy)
        if method.cooling and barrier > last_barrier:
            point = warmed(point, method, goal)


def _is_futile(before: FreeEnergy, point: FreeEnergy) -> bool:
    """Whether ghosts have gone idle, or one without carriers blocks every step."""
    if not point.functional.lattice.has_ghosts:
        return False
    blocked = point.error > _BLOCKED and 0 <= before.value - point.value < _NO_GAIN
    return (blocked and point.fluctuations.margin < _NO_CARRIERS) or pair_idles(point.bands)


def _other_pins(solution: Solution, settled: bool, creeping: bool) -> Array | None:
    if solution.lattice.has_ghosts:  # which are nearly full or empty, and still matter
        return None
    pinned = pinning.find_pinned(solution.functional, solution.phi) if settled else None
    if pinned is None and creeping:
        pinned = pinning.find_nearly_pinned(solution.bands)
    if pinned is None and solution.converged and solution.lattice.pinned.any():
        pinned = pinning.wrongly_pinned(solution)
    return pinned


def _first_point(
    functional: Functional, start: Start, last_barrier: float, tolerance: float
) -> tuple[FreeEnergy, float]:
    """The start with its regularisation, which is weak from the outset if the start is warm."""
    assert start.phi is not None
    memory = start.memory if isinstance(start.memory, Memory) else None
    repulsion = max(1, *(site.repulsion for site in functional.lattice.sites))
    penalty = _FIRST_PENALTY * repulsion * (5 if memory else 1)
    occupation = functional.measure(start.phi)[0].occupation
    # A barrier would outweigh what a nearly empty ghost gains, and drive it to half filling.
    warm = memory is not None or functional.lattice.has_ghosts
    regularization = Regularization(
        proximal=_proximal(
            functional, Fluctuations(functional.lattice, occupation), start.levels, penalty
        ),
        barrier=Barrier(last_barrier if warm else _FIRST_BARRIER),
        holding=memory.holding if memory else np.zeros(len(functional.constraint)),
        penalty=10 * penalty,
    )
    accuracy = 0.01 * (tolerance if memory else 0.03)
    return FreeEnergy(functional, start.phi, regularization, accuracy=accuracy), penalty


def _proximal(
    functional: Functional, fluctuations: Fluctuations, center: Array, penalty: float
) -> Proximal:
    """Scaled by S², so that a nearly empty orbital is held as well as a half-filled one."""
    metric = fluctuations.metric + _LEAST_METRIC * np.eye(len(center))
    return Proximal(center, functional.lattice.copies[:, None] * metric / penalty)


def _next_round(point: FreeEnergy, penalty: float, barrier: float) -> Regularization:
    """With the multipliers at their new estimates."""
    functional, old = point.functional, point.regularization
    return Regularization(
        proximal=_proximal(functional, point.fluctuations, point.bands.levels, penalty),
        barrier=Barrier(barrier),
        holding=old.holding + old.penalty * functional.constraint.excess(point.occupation),
        penalty=10 * penalty,
    )


def _seeded(point: FreeEnergy) -> tuple[Array, ...]:
    """Φ with a little of every charge state: one that has died out feels no gradient."""
    seeds = point.functional.uncorrelated(point.occupation)
    mixed = [x + np.sqrt(point.violation) * seed for x, seed in zip(point.phi, seeds, strict=True)]
    return tuple(x / np.linalg.norm(x) for x in mixed)


def _solution(point: FreeEnergy, converged: bool, error: float, iterations: int) -> Solution:
    functional, regularization = point.functional, point.regularization
    barrier = regularization.barrier.at(point.fluctuations)
    solution = Solution(
        functional,
        point.bands,
        point.phi,
        "minimize",
        converged,
        error,
        iterations,
        level_shift=-barrier.gradient / functional.lattice.copies,
        memory=Memory(regularization.holding),
    )
    return pinning.aligned(solution)
