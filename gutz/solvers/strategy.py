"""Which methods are tried from which starts, and which of their solutions is returned."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.special import entr

from gutz.arrays import Array
from gutz.solvers import starts
from gutz.solvers.functional import Functional, Method, Solution
from gutz.solvers.hartree_fock import hartree_fock
from gutz.solvers.minimize import minimize
from gutz.solvers.newton import newton
from gutz.solvers.release import releases
from gutz.solvers.stability import way_down
from gutz.solvers.starts import Start
from gutz.solvers.three_step import three_step

# A later candidate must gain this much (eV) to replace an earlier one.
_TIE = 1e-7
_WORTH_FREEING = 1e-5  # the same, for one that has fewer orbitals pinned
_FLAT = 1e-3  # R


def solve(functional: Functional, method: Method, start: Start | None = None) -> Solution:
    """The solution next to `start`, or else next to the stated or the uncorrelated state."""
    lattice = functional.lattice
    if not lattice.sites:
        return Solution(functional, lattice.fill(np.zeros(0), np.zeros(0)), (), "dft", True, 0, 0)
    start = start and start.moved_to(functional)
    if start is None:
        bare = starts.bare_occupation(functional)
        if _is_stated(functional):
            stated = starts.stated_occupation(functional, bare)
            return _ordered(functional, method, stated)
        start = starts.averaged(functional, bare)
    if method.name != "newton":
        return _descend(functional, method, start)
    root = newton(functional, start, method)
    return root if root.converged else _after(root, _descend(functional, method, start))


def search(functional: Functional, method: Method, start: Start | None = None) -> Solution:
    """The lowest minimum found. Unless a start is stated, the rival phases are tried too."""
    best = solve(functional, method, start)
    lattice = functional.lattice
    if not lattice.sites or functional.held is not None:
        return best
    if best.method == "newton" and (downhill := way_down(best)):
        best = _lowest([best, _after(best, _descend(functional, method, downhill))])
    if _is_stated(functional):
        return best
    if lattice.spins == 2 and np.allclose(*lattice.hopping) and _same_levels(functional):
        occupation = starts.stated_occupation(functional, best.bands.occupation, polarize=True)
        best = _lowest([best, _ordered(functional, method, occupation)])
    if method.name in ("newton", "minimize") and (localized := starts.mott_insulator(best)):
        best = _lowest([best, _descend(functional, method, localized)])
    return best


def _is_stated(functional: Functional) -> bool:
    return any(s.start is not None or s.moment is not None for s in functional.lattice.sites)


def _same_levels(functional: Functional) -> bool:
    return all(np.allclose(*functional.lattice.onsite[at]) for at in functional.lattice.hermitian)


def _descend(functional: Functional, method: Method, start: Start) -> Solution:
    """Go downhill from a start, by the chosen method if that is one that does."""
    free = not any(site.interaction.tensor.any() for site in functional.lattice.sites)
    if method.name == "hartree-fock" or (free and method.name == "newton"):
        return hartree_fock(functional, start.levels, method)
    if method.name == "three-step":
        return three_step(functional, start, method)
    if start.phi is None:
        start = starts.from_occupation(functional, starts.bare_occupation(functional))
    return _released(minimize(functional, start, method), method)


def _released(solution: Solution, method: Method) -> Solution:
    """Set pinned orbitals free for as long as that leads to a lower minimum."""
    if not solution.converged or solution.functional.held is not None:
        return solution
    for functional, start in releases(solution):
        freed = _after(solution, minimize(functional, start, method))
        if _lowest([solution, freed], _WORTH_FREEING) is freed:
            return _released(freed, method)
    return solution


def _ordered(functional: Functional, method: Method, occupation: Array) -> Solution:
    """The minimum below an ordered state.

    At large U the way down from a weakly ordered start leads to R = 0, where the order melts. The
    ordered minimum then lies next to the Hartree-Fock solution of that start.
    """
    start = starts.from_occupation(functional, occupation)
    direct = _descend(functional, method, start)
    if direct.method == "hartree-fock" or functional.held is not None:
        return direct
    mean_field = hartree_fock(functional, start.levels, Method(tolerance=1e-6))
    if direct.converged and _rank(direct) <= mean_field.free_energy + _TIE:
        return direct
    return _lowest([direct, _descend(functional, method, starts.from_mean_field(mean_field))])


def _after(first: Solution, second: Solution) -> Solution:
    return replace(second, iterations=first.iterations + second.iterations)


def _rank(solution: Solution) -> float:
    """The free energy without the entropy of flat bands, which is an artefact of the smearing."""
    bands, lattice, entropy = solution.bands, solution.bands.lattice, 0.0
    occupations = lattice.matrices(bands.occupation, lattice.hermitian)
    for site, r, n0 in zip(
        lattice.sites, lattice.visible(bands.renormalization), occupations, strict=True
    ):
        _, values, orbitals = np.linalg.svd(r)
        filling = np.einsum("sia,sab,sib->si", orbitals, n0, orbitals.conj()).real.clip(0, 1)
        flat = filling[values < _FLAT]
        entropy += site.multiplicity * lattice.spin_weight * (entr(flat) + entr(1 - flat)).sum()
    return solution.free_energy + lattice.smearing * entropy


def _lowest(candidates: Iterable[Solution], tie: float = _TIE) -> Solution:
    """An unconverged candidate that is clearly lower wins too, and so reports its failure."""
    best, *others = candidates
    for other in others:
        margin = tie + 10 * sum(c.error for c in (best, other) if not c.converged)
        gain = _rank(best) - _rank(other)
        if gain > margin or (other.converged and not best.converged and gain > -margin):
            best = other
    return best
