"""From one start with ghosts to the solution next to it.

Roots are sought first, since a descent is drawn to the entropy of idle ghosts.
"""

from dataclasses import replace

from gutz.arrays import Array
from gutz.solvers.functional.functional import Functional
from gutz.solvers.functional.solution import Solution
from gutz.solvers.methods.idle_ghosts import idle_levels, without_spare_ghosts
from gutz.solvers.methods.iteration import iterated
from gutz.solvers.methods.method import Method, Start
from gutz.solvers.methods.minimize import minimize
from gutz.solvers.methods.newton import newton
from gutz.solvers.search.ranking import is_better

_BRIEF = 60  # steps
_MOST_PINNINGS = 4


def shell_charges(solution: Solution) -> Array:
    """Those at which the first steps from a start hold the double counting."""
    return solution.lattice.shell_charges(solution.bands.occupation)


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
    if first.converged and not idle_levels(first.bands):
        return first
    second = downhill(functional, near, method)
    return second if is_better(second, first, method) else first


def root_nearby(functional: Functional, start: Start, method: Method) -> Solution:
    """The same from the solution of a nearby problem."""
    if start.phi is not None:
        if root := by_newton(functional, start, method):
            return root
        if method.name == "minimize" or start.memory is not None:
            return downhill(functional, start, method)
    functional, moved = start.applied_to(functional)
    bands = functional.lattice.fill(moved.renormalization, moved.levels)
    charges = functional.lattice.shell_charges(bands.occupation)
    return root_from_afar(functional, moved, method, charges)


def by_newton(functional: Functional, start: Start, method: Method) -> Solution | None:
    """The root, with any spare ghosts pinned that stand in its way."""
    if method.name == "minimize":
        return None
    root = newton(*start.applied_to(functional), method)
    for _ in range(_MOST_PINNINGS):
        if root.converged or (fewer := without_spare_ghosts(root)) is None:
            break
        root = newton(*fewer.applied_to(functional), method).after(root)
    return root if root.converged else None


def downhill(functional: Functional, start: Start, method: Method) -> Solution:
    """The minimum, with any spare ghosts pinned that have drifted to the Fermi level."""
    brief = replace(method, max_iterations=method.max_iterations or _BRIEF)
    lowest = minimize(*start.applied_to(functional), brief)
    if (fewer := without_spare_ghosts(lowest)) is None:
        return lowest
    other = by_newton(functional, fewer, method) or minimize(*fewer.applied_to(functional), brief)
    return lowest if is_better(lowest, other, method) else other.after(lowest)
