"""What each stage of the search returns."""

from dataclasses import dataclass, field

from gutz.solvers.functional.solution import Solution
from gutz.system.problem import Problem

# In the note of a state that is kept though a lower one is known.
FOLLOWS_THE_START = "follows the start"


@dataclass(frozen=True, eq=False)
class Found:
    """The problem with the chosen mesh and symmetry, its solution, and notes for the user."""

    problem: Problem
    solution: Solution
    notes: list[str] = field(default_factory=list)
