"""From one start with ghosts to the solution next to it.

Roots are sought first, since a descent is drawn to the entropy of idle ghosts.
"""

from dataclasses import replace

from gutz.arrays import Array
from gutz.solvers.functional.functional import Functional
from gutz.solvers.functional.solution import Solution
from gutz.solvers.methods.idle_ghosts import (
    has_lost_an_orbital,
    idle_levels,
    pair_idles,
    without_spare_ghosts,
)
from gutz.solvers.methods.iteration import iterated
from gutz.solvers.methods.method import Method, Start
from gutz.solvers.methods.minimize import minimize
from gutz.solvers.methods.newton import newton
from gutz.solvers.methods.stability import way_down, with_responses
from gutz.solvers.methods.three_step import three_step
from gutz.solvers.search.ranking import is_better

_BRIEF, _POLISH = 60, 36  # steps
_ENOUGH = 1e-6  # of the residual, where rounding in a nearly empty ghost keeps it from falling
_MOST_PINNINGS = 4
_LED = 1e-4  # the residual at which three-step takes over


def shell_charges(solution: Solution) -> Array:
    """Those at which the first steps from a start hold the double counting."""
    return solution.lattice.shell_charges(solution.bands.occupation)


def is_sound(solution: Solution) -> bool:
    """Whether it has kept its ghosts, and a band for each orbital."""
    return not pair_idles(solution.bands) and not has_lost_an_orbital(solution)


def root_from_afar(
    functional: Functional, start: Start, method: Method, charges: Array
) -> Solution:
    """From a rough start: by Newton's method if that will do, and else downhill.

    Where Φ is degenerate the plain iteration strays, so the descent is tried without it first.
    """
    near = iterated(functional, start, method, charges)
    if root := by_newton(functional, near, method):
        return root
    first = downhill(functional, iterated(functional, start, method, charges, steps=0), method)
    if first.converged and is_sound(first) and not idle_levels(first.bands):
        return first
    second = downhill(functional, near, method)
    if is_sound(first) != is_sound(second):
        return first if is_sound(first) else second
    return second if is_better(second, first, method) else first


def root_nearby(functional: Functional, start: Start, method: Method) -> Solution:
    """The same from the solution of a nearby problem."""
    if method.name == "three-step":
        return _in_three_steps(functional, start, method)
    if start.phi is not None:
        if root := by_newton(functional, start, method):
            return root
        if method.name == "minimize" or start.memory is not None:
            return downhill(functional, start, method)
    functional, moved = start.applied_to(functional)
    bands = functional.lattice.fill(moved.renormalization, moved.levels)
    charges = functional.lattice.shell_charges(bands.occupation)
    return root_from_afar(functional, moved, method, charges)


def _in_three_steps(functional: Functional, start: Start, method: Method) -> Solution:
    """A descent on n0 cannot pin a ghost or leave a wrong valley, so Newton's method leads it."""
    rough = replace(method.loosened(_LED), name="newton", watch=method.pulse)
    pilot = root_nearby(functional, replace(start, memory=None), rough)
    if not pilot.converged:
        return pilot
    near = replace(Start.at(pilot), memory=None)
    found = three_step(pilot.functional, near, method.loosened(_ENOUGH))
    if not found.converged:  # as with a nearly empty ghost
        return root_nearby(functional, Start.at(pilot), replace(method, name="newton")).after(pilot)
    return replace(found, level_shift=pilot.level_shift).after(pilot)


def by_newton(functional: Functional, start: Start, method: Method) -> Solution | None:
    """The root, with any spare ghosts pinned that stand in its way."""
    if method.name == "minimize":
        return None
    root = newton(*start.applied_to(functional), method)
    for _ in range(_MOST_PINNINGS):
        if root.converged or root.error <= _ENOUGH or (fewer := without_spare_ghosts(root)) is None:
            break
        root = newton(*fewer.applied_to(functional), method).after(root)
    found = (root.converged or root.error <= _ENOUGH) and not has_lost_an_orbital(root)
    return replace(root, converged=True) if found else None


def downhill(functional: Functional, start: Start, method: Method) -> Solution:
    """The minimum, with any spare ghosts pinned that have drifted to the Fermi level."""
    lowest = _minimum(functional, start, method)
    if not is_sound(lowest) or (fewer := without_spare_ghosts(lowest)) is None:
        return lowest
    other = by_newton(functional, fewer, method) or _minimum(functional, fewer, method)
    return (
        other.after(lowest) if is_sound(other) and not is_better(lowest, other, method) else lowest
    )


def below_saddle(root: Solution, method: Method) -> Solution:
    """The minimum beside a root of Newton's method that is a saddle point; else the root."""
    if root.method != "newton" or not root.converged:
        return root
    root = with_responses(root)
    if (start := way_down(root)) is None:
        return root
    lower = downhill(root.functional, replace(start, pinned=Start.at(root).pinned), method)
    return lower.after(root) if is_sound(lower) and is_better(lower, root, method) else root


def _minimum(functional: Functional, start: Start, method: Method) -> Solution:
    brief = replace(method.loosened(_ENOUGH), max_iterations=method.max_iterations or _BRIEF)
    lowest = minimize(*start.applied_to(functional), brief)
    if not lowest.converged or lowest.error <= method.tolerance:
        return lowest
    finer = minimize(lowest.functional, Start.at(lowest), replace(method, max_iterations=_POLISH))
    return replace(finer, converged=True).after(lowest) if finer.error < lowest.error else lowest
