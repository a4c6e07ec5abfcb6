"""Newton's method on R and λ. It stops unconverged where its equations become singular."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from gutz.arrays import Array, block_diagonal
from gutz.lattice.bands import Bands
from gutz.site.ground_state import Response
from gutz.solvers.functional.functional import Functional
from gutz.solvers.functional.gauge import physical_changes
from gutz.solvers.functional.orbitals import quasiparticle_orbitals
from gutz.solvers.functional.solution import Solution
from gutz.solvers.functional.stationarity import Equations, Fields
from gutz.solvers.methods.method import Method, Start
from gutz.solvers.methods.pinning import level_shift

_MOST_ITERATIONS = 30
_HALVINGS = 4
_PATIENCE = 5  # steps, in which the residual must halve
_LARGEST_STEP = (0.25, 2.0)  # in R, and in λ (eV)
_RESPONSE_ACCURACY = 3e-2
# A step that shrinks the residual this much keeps the response of Φ for the next one.
_FAST = 0.03
# Beyond these an orbital is as good as full, empty or localised.
_SMALLEST_OCCUPATION = 1e-6
_SMALLEST_WEIGHT = 4e-4
_EMPTIEST_GHOST = 1e-11
# Ghosts follow long, flat, curved valleys: that takes more and shorter steps, and a good Jacobian.
_GHOST_STEP, _GHOST_PATIENCE, _GHOST_RESPONSE = 0.2, 3, 1e-2


@dataclass(frozen=True)
class Memory:
    """The last point, and the linear response of Φ near it."""

    point: Equations
    responses: list[Response] | None


def newton(functional: Functional, start: Start, method: Method) -> Solution:
    """Solve the `Equations`, with a bounded step that must reduce the residual."""
    tolerance = method.tolerance
    memory = start.memory if isinstance(start.memory, Memory) else None
    responses = memory.responses if memory else None
    if memory and memory.point.fields.functional is functional:
        fields, expected = memory.point.fields, memory.point.error
    else:
        fields = Fields(functional, _unknowns(functional, start, memory))
        expected = 1e-2 if memory else 1.0
    phi = start.phi or functional.uncorrelated(fields.bands.occupation)
    if not _regular(fields):
        return Solution(functional, fields.bands, tuple(phi), "newton", False, np.inf, 0)
    guess = memory.point.predict(fields, responses) if memory and responses else phi
    point = _evaluate(fields, guess, expected, tolerance)
    slower = _GHOST_PATIENCE if functional.lattice.has_ghosts else 1
    accuracy = _GHOST_RESPONSE if functional.lattice.has_ghosts else _RESPONSE_ACCURACY
    most, patience = slower * _MOST_ITERATIONS, slower * _PATIENCE
    most = min(most, method.max_iterations or most)
    stale = False
    errors: list[float] = []
    while point.error > tolerance and len(errors) < most:
        if len(errors) >= patience and point.error > errors[-patience] / 2:
            break
        errors.append(point.error)
        fresh = stale or responses is None
        if fresh or responses is None:
            responses = point.responses(accuracy, responses)
        directions = _directions(functional, point.fields.bands)
        trial = _step(point, responses, directions, tolerance, _HALVINGS if fresh else 1)
        if trial is None and fresh:
            break
        stale = trial is None or _is_slow(point.error, trial.error, tolerance)
        point = trial or point
        method.watch("newton", point.fields.bands, point.error, point.total)
    error = max(point.error, *(state.error for state in point.states))
    solution = Solution(
        functional,
        point.fields.bands,
        point.phi,
        "newton",
        converged=error <= tolerance,
        error=error,
        iterations=len(errors),
        memory=Memory(point, responses),
    )
    return replace(solution, level_shift=level_shift(solution))


def _is_slow(before: float, after: float, tolerance: float) -> bool:
    """Whether a new response of Φ pays. It does not if one more such step will do."""
    rate = after / before
    return rate > _FAST and rate * after > tolerance


def _unknowns(functional: Functional, start: Start, memory: Memory | None) -> Array:
    known = [start.renormalization, start.levels]
    others = memory.point.fields.unknowns[functional.ends[1] :] if memory else np.zeros(0)
    if len(others) == len(functional.moments) + len(functional.constraint):
        return np.concatenate([*known, others])
    moments = np.zeros(0)
    if len(functional.moments):
        moments = functional.moments.rows @ functional.lattice.fill(*known).occupation
    magnetic = functional.moments.stiffness * moments
    return np.concatenate([*known, magnetic, start.multipliers(functional)])


def _regular(fields: Fields) -> bool:
    if fields.bands.lattice.has_ghosts:
        return fields.fluctuations.margin > _EMPTIEST_GHOST
    return (
        fields.fluctuations.margin > _SMALLEST_OCCUPATION
        and quasiparticle_orbitals(fields.bands).weight.min() > _SMALLEST_WEIGHT
    )


def _evaluate(
    fields: Fields, start: list[Array] | tuple[Array, ...], expected: float, tolerance: float
) -> Equations:
    """The residual, with Φ just accurate enough for it to be known to a per cent or so."""
    scale = min(1.0, 20 * fields.fluctuations.margin)
    while True:
        accuracy = max(3e-3 * expected, 0.1 * tolerance)
        point = Equations(fields, start, max(accuracy * scale, 1e-13))
        if not accuracy > max(0.03 * point.error, 0.1 * tolerance):  # NaN ends it too
            return point
        start, expected = point.phi, point.error


def _directions(functional: Functional, bands: Bands) -> Array:
    """The changes of the unknowns that are no mere rotation of the quasiparticle orbitals."""
    lattice, others = functional.lattice, len(functional.moments) + len(functional.constraint)
    return block_diagonal(
        [physical_changes(lattice, bands.renormalization, bands.levels), np.eye(others)]
    )


def _step(
    point: Equations, responses: list[Response], directions: Array, tolerance: float, tries: int
) -> Equations | None:
    functional, weights = point.fields.functional, point.weights
    residual, jacobian = weights @ point.residual, weights @ point.jacobian(responses)
    most = np.where(np.arange(len(directions)) < len(functional.site_counts_r), *_LARGEST_STEP)
    steps = _damped if functional.lattice.has_ghosts else _shortened
    for step, share in islice(steps(jacobian, residual, directions, most), tries):
        fields = Fields(functional, point.fields.unknowns + step)
        if _regular(fields):
            expected = point.error * min(0.3, max(point.error, 0.01))
            trial = _evaluate(fields, point.predict(fields, responses), expected, tolerance)
            size = np.linalg.norm(weights @ trial.residual)
            if size <= (1 - 0.1 * share) * np.linalg.norm(residual):
                return trial
    return None


def _shortened(
    jacobian: Array, residual: Array, directions: Array, most: Array
) -> Iterator[tuple[Array, float]]:
    """Newton's step within `most`, and its halves; each with its share of the residual."""
    step = -directions @ np.linalg.lstsq(jacobian @ directions, residual, rcond=1e-11)[0]
    length = 1 / max(1, abs(step / most).max())
    while True:
        yield length * step, length
        length /= 2


def _damped(
    jacobian: Array, residual: Array, directions: Array, most: Array
) -> Iterator[tuple[Array, float]]:
    """The same by Levenberg and Marquardt, since the levels of ghosts are weakly determined."""
    left, values, right = np.linalg.svd(jacobian @ directions, full_matrices=False)
    parts, values, bound = residual @ left / values[0], values / values[0], _GHOST_STEP
    for damping in np.geomspace(1e-9, 1e3, 61):
        step = -directions @ (parts * values / (values**2 + damping**2) @ right)
        if (length := abs(step / most).max()) <= bound:
            yield (
                step,
                1 - float(np.linalg.norm(residual + jacobian @ step) / np.linalg.norm(residual)),
            )
            bound = length / 3
