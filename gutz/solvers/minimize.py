"""Direct minimisation of the free energy over Φ, by a trust-region Newton method.

It is slower than root finding but only ever goes downhill, and it stays regular where the root
finder's equations do not: at R = 0, for full or empty orbitals and in a gap.
"""

from dataclasses import replace

import numpy as np

from gutz.arrays import Array
from gutz.solvers import inert
from gutz.solvers.functional import Fluctuations, Functional, Method, Solution
from gutz.solvers.reduced import Reduced, Regularization
from gutz.solvers.starts import Start
from gutz.solvers.trust_region import Model

_MOST_ITERATIONS = 600
_STEPS_PER_ROUND = 25
_FIRST_BARRIER, _LAST_BARRIER = 1e-4, 1e-10  # eV
_FIRST_SOFTNESS, _LAST_SOFTNESS = 0.3, 1e-6  # κ, 1/eV
# Finer than this, rounding in 1 - n0 of a full orbital decides the gradient.
_FINEST = 3e-9


def minimize(functional: Functional, start: Start, method: Method) -> Solution:
    """The nearest minimum. Orbitals that turn out inert are pinned on the way."""
    solution, found = _rounds(functional, start, method)
    while found is not None:
        spent = solution.iterations
        solution, found = _rounds(*inert.pin(solution, found), method)
        solution = replace(solution, iterations=spent + solution.iterations)
    return replace(solution, level_shift=solution.level_shift + inert.level_shift(solution))


def _rounds(functional: Functional, start: Start, method: Method) -> tuple[Solution, Array | None]:
    """Minimise `Reduced` with ever weaker regularisation, or until new inert orbitals show."""
    assert start.phi is not None
    tolerance = max(method.tolerance, _FINEST)
    most = method.max_iterations or _MOST_ITERATIONS
    warm = isinstance(start.memory, Regularization)
    softness, phi, levels = _FIRST_SOFTNESS / (30 if warm else 1), start.phi, start.levels
    regularization = Regularization(
        center=levels,
        proximal=np.zeros(0),
        barrier=_LAST_BARRIER if warm else _FIRST_BARRIER,
        holding=start.memory.holding if isinstance(start.memory, Regularization) else 0 * levels,
        penalty=0.0,
    )
    metric = Fluctuations(functional.lattice, functional.measure(phi)[0].occupation).metric
    violation, iterations, radius = 1.0, 0, 0.3
    while True:
        proximal = softness * functional.lattice.copies[:, None] * metric
        regularization = replace(regularization, proximal=proximal, penalty=10 / softness)
        point = Reduced(functional, phi, regularization.center, regularization)
        goal = max(tolerance, min(0.03, 0.03 * violation), regularization.barrier - _LAST_BARRIER)
        point, steps, radius = _descend(point, goal, max(radius, 0.01), most - iterations)
        iterations += max(steps, 1)
        error = max(point.error, point.violation)
        method.watch("minimize", point.bands, error)
        converged = error <= tolerance and regularization.barrier == _LAST_BARRIER
        settled = regularization.barrier < _FIRST_BARRIER / 1000
        found = inert.find_inert(functional, point.phi) if settled else None
        if converged or iterations >= most or found is not None:
            break
        if point.violation > max(0.1 * violation, tolerance) and point.error <= goal:
            softness = max(softness / 5, _LAST_SOFTNESS)
        stuck = point.violation > max(0.7 * violation, tolerance) and point.error <= goal
        phi = _seeded(point) if stuck else point.phi
        metric, violation = point.fluctuations.metric, point.violation
        regularization = _next_round(point)
    solution = Solution(
        functional,
        point.bands,
        point.phi,
        "minimize",
        converged,
        error,
        iterations,
        level_shift=-point.barrier_potential,
        memory=regularization,
    )
    return solution, found


def _seeded(point: Reduced) -> tuple[Array, ...]:
    """Φ with a little of every charge state: one that has died out feels no gradient."""
    seeds = point.functional.uncorrelated(point.occupation)
    mixed = [x + np.sqrt(point.violation) * seed for x, seed in zip(point.phi, seeds, strict=True)]
    return tuple(x / np.linalg.norm(x) for x in mixed)


def _next_round(point: Reduced) -> Regularization:
    """Move the multipliers to their new estimates, and lower the barrier."""
    old, held = point.regularization, point.functional.held
    holding = old.holding + (0 if held is None else old.penalty * (point.occupation - held))
    barrier = max(old.barrier / 32, _LAST_BARRIER)
    return replace(old, center=point.bands.levels, barrier=barrier, holding=holding)


def _descend(point: Reduced, goal: float, radius: float, most: int) -> tuple[Reduced, int, float]:
    """Trust-region steps until the gradient is below the goal."""
    model, steps = None, 0
    while point.error > goal and steps < min(most, _STEPS_PER_ROUND):
        steps += 1
        model = model or Model(point.spheres, point.coupling)
        step, length, gain = model.step(radius)
        phi = point.spheres.moved(step)
        if inert.escapes(point.functional, phi):
            radius = length / 3
            continue
        trial = Reduced(point.functional, phi, point.bands.levels, point.regularization)
        if gain > 30 * point.rounding:
            quality = (point.value - trial.value) / gain
        else:
            quality = float(trial.error < point.error)
        if quality < 0.25:
            radius = max(length, 1e-12) / 3
        elif quality > 0.7:
            radius = min(max(radius, 2.5 * length), 3.0)
        if quality > 0.02:
            point, model = trial, None
    return point, steps, radius
