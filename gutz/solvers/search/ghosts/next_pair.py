"""From a state with ghosts to that with one more pair."""

from dataclasses import replace

from gutz.solvers.functional.functional import Functional
from gutz.solvers.functional.orbitals import quasiparticle_orbitals
from gutz.solvers.functional.solution import Solution
from gutz.solvers.methods.idle_ghosts import idle_levels, pair_idles
from gutz.solvers.methods.iteration import iterated
from gutz.solvers.methods.method import Method, Start
from gutz.solvers.search.ghosts.pair_starts import next_pair, with_pins_of
from gutz.solvers.search.ghosts.roots import by_newton, downhill, shell_charges
from gutz.solvers.search.ranking import is_better, rank

WORTH_A_PAIR = 2e-6  # eV
_CLOSE_BY = 1e-4  # eV
_FINE = 1e-7  # of the residual
_NO_LOSS = 1e-7  # eV
_VISIBLE = 0.01  # of the spectral weight


def with_next_pair(functional: Functional, fewer: Solution, method: Method) -> Solution:
    """The first root that is lower; else what a descent finds; else the state as it is."""
    if not fewer.converged or fewer.lattice.baths + 2 < functional.lattice.baths:
        return fewer
    tried, spare = [], False
    for start in next_pair(functional, fewer):
        start = with_pins_of(functional, start, fewer) if fewer.lattice.pinned.any() else start
        tried.append(iterated(functional, start, method, shell_charges(fewer)))
        root = by_newton(functional, tried[-1], method)
        if root is None:
            continue
        if not is_idle(root, fewer, method):
            return root.after(fewer)
        if exact := _with_more_poles(root, fewer, method):
            return exact.after(fewer)
        spare = spare or not is_better(fewer, root, method)
    if spare:  # the pair has been pinned, at no cost
        return fewer
    lowest = downhill(functional, tried[0], method)
    gains = is_better(lowest, fewer, method, WORTH_A_PAIR) and not idle_levels(lowest.bands)
    return lowest.after(fewer) if gains else fewer


def _with_more_poles(root: Solution, fewer: Solution, method: Method) -> Solution | None:
    """The exact root, if its pair has spectral weight.

    Deep in a Mott insulator that gains no energy to speak of, but it widens the Hubbard bands.
    """

    def poles(state: Solution) -> int:
        return int((quasiparticle_orbitals(state.bands).weight > _VISIBLE).sum())

    if poles(root) <= poles(fewer) or idle_levels(root.bands):
        return None
    exact = by_newton(root.functional, Start.at(root), replace(method, tolerance=_FINE))
    if exact is None or poles(exact) <= poles(fewer) or is_better(fewer, exact, method, _NO_LOSS):
        return None
    return exact


def is_idle(state: Solution, fewer: Solution, method: Method) -> bool:
    """Whether a pair gains nothing. A search that failed shows that only if it ended close by."""
    if pair_idles(state.bands):
        return True
    gain = rank(fewer, method) - rank(state, method)
    if not state.converged:
        return abs(gain) < _CLOSE_BY
    return gain < (_CLOSE_BY if idle_levels(state.bands) else WORTH_A_PAIR)
