"""From one start to its minimum, by the fastest method that gets there."""

from dataclasses import replace

import numpy as np

from gutz.solvers.functional.functional import Functional
from gutz.solvers.functional.orbitals import quasiparticle_orbitals
from gutz.solvers.functional.solution import Solution
from gutz.solvers.methods.cooling import FLAT_SMEARING, ORDERING_SMEARING, wanted_smearing
from gutz.solvers.methods.giving_up import NOTHING, ToBeat
from gutz.solvers.methods.hartree_fock import hartree_fock
from gutz.solvers.methods.method import Method, Start
from gutz.solvers.methods.minimize import minimize
from gutz.solvers.methods.newton import newton
from gutz.solvers.methods.stability import way_down, with_responses
from gutz.solvers.methods.three_step import three_step
from gutz.solvers.search import starts
from gutz.solvers.search.ghosts.roots import root_nearby
from gutz.solvers.search.ranking import distance

# Newton's method does not go downhill, so a root further from its start may lie in another valley.
_NEARBY = 0.25
_LARGE = 2000  # parameters
_BRIEF = 100  # steps


def follow(
    functional: Functional, start: Start, method: Method, to_beat: ToBeat = NOTHING
) -> Solution:
    """The solution next to a start, which may be a saddle. `to_beat` is that of `minimize`."""
    if functional.lattice.has_ghosts:
        return root_nearby(functional, start, method)
    functional, start = start.applied_to(functional)
    if method.name == "hartree-fock":
        return hartree_fock(functional.unpinned(), start.levels, method)
    if method.name == "three-step":
        return three_step(functional.unpinned(), start, method)
    # Newton's method cannot tell that a rival is hopeless, and with a large Φ it is slow to fail.
    large = sum(len(x) for x in start.phi or ()) > _LARGE and np.isfinite(to_beat.energy)
    pinned = start.pinned is not None
    if method.name == "minimize" or pinned or (large and start.memory is None):
        return minimize(functional, _with_phi(functional, start), method, to_beat)
    root = newton(functional, start, method)
    if root.converged and _is_nearby(root, start):
        return root
    if is_mean_field(functional, method):
        return hartree_fock(functional, start.levels, method).after(root)
    return minimize(functional, _with_phi(functional, start), method, to_beat).after(root)


def descend(
    functional: Functional, start: Start, method: Method, to_beat: ToBeat = NOTHING
) -> Solution:
    """The minimum next to a start, at a smearing that suits it."""
    if method.name == "three-step" and method.cooling:  # it cannot lower the smearing by itself
        pilot = descend(functional, start, replace(method, name="newton", watch=method.pulse))
        functional = functional.with_smearing(pilot.lattice.smearing)
    solution = follow(functional, start, method, to_beat)
    if solution.method != "newton":
        return chilled(solution, method)
    solution = with_responses(solution)
    if (downhill := way_down(solution)) is not None:
        return chilled(minimize(solution.functional, downhill, method, to_beat), method).after(
            solution
        )
    smearing = wanted_smearing(solution.bands, method.resolution) if method.cooling else np.inf
    if smearing >= solution.lattice.smearing:
        return solution
    colder = solution.functional.with_smearing(smearing)
    return descend(colder, Start.at(solution), method, to_beat).after(solution)


def briefly(method: Method) -> Method:
    """For a rival, which need not be followed for long: if it wins, it is refined."""
    return replace(method, max_iterations=min(method.max_iterations or _BRIEF, _BRIEF))


def chilled(solution: Solution, method: Method) -> Solution:
    """A state with flat bands at a smearing so low that their entropy decides nothing."""
    warm = method.cooling and solution.converged and solution.lattice.smearing > FLAT_SMEARING
    if not warm or not quasiparticle_orbitals(solution.bands).flat.any():
        return solution
    cold = refined(solution, briefly(method), FLAT_SMEARING)
    return cold if cold.converged else solution


def comparable(solution: Solution, method: Method) -> Solution:
    """The state at no more than the smearing of its ordered rivals, unless that is stated."""
    if (
        not method.cooling
        or not solution.converged
        or solution.lattice.smearing <= ORDERING_SMEARING
    ):
        return solution
    cold = refined(solution, replace(method, watch=method.pulse), ORDERING_SMEARING)
    return cold if cold.converged else solution


def refined(solution: Solution, method: Method, smearing: float | None = None) -> Solution:
    """The same state to the method's tolerance, at its own smearing or at another."""
    functional = solution.functional
    if smearing is not None and smearing != solution.lattice.smearing:
        functional = functional.with_smearing(smearing)
    elif solution.converged and solution.error <= method.tolerance:
        return solution
    return follow(functional, Start.at(solution), replace(method, cooling=False)).after(solution)


def is_mean_field(functional: Functional, method: Method) -> bool:
    """Whether Φ stays uncorrelated: by request, or for want of an interaction."""
    free = not any(site.interaction.tensor.any() for site in functional.lattice.sites)
    unheld = len(functional.constraint) == 0
    return method.name == "hartree-fock" or (free and unheld and method.name == "newton")


def _is_nearby(root: Solution, start: Start) -> bool:
    if start.phi is None or start.memory is not None:
        return True
    occupation = root.functional.measure(start.phi)[0].occupation
    return distance(root.lattice, root.bands.occupation, occupation) < _NEARBY


def _with_phi(functional: Functional, start: Start) -> Start:
    if start.phi is not None:
        return start
    lattice = functional.lattice
    bands = lattice.fill(start.renormalization, start.levels)
    return starts.from_occupation(functional, bands.occupation)
