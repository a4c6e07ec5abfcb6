"""What a run tells its user about the choices that were made for them."""

from gutz.site.observables import edge_weights
from gutz.solvers.functional.solution import Solution
from gutz.solvers.functional.spectrum import is_localized
from gutz.solvers.methods.cooling import SMEARINGS
from gutz.solvers.search.spin_sign import NONMAGNETIC, keeps_occupations, stated_moments
from gutz.solvers.search.valence_windows import EMPTY_EDGE
from gutz.system.system import System


def sampling_notes(system: System, solution: Solution, default_smearing: bool) -> list[str]:
    """On a smearing or a mesh that is finer than the default."""
    choices = []
    if default_smearing and solution.lattice.smearing < SMEARINGS[0]:
        choices.append(f"the smearing was lowered to {solution.lattice.smearing:g} eV")
    if system.variant.fineness > 1:
        mesh = system.kmesh or f"{len(system.weights)} points"
        choices.append(f"the k mesh was refined to {mesh}")
    return [" and ".join(choices) + ", for Z to be within 0.01 of its limit"] if choices else []


def state_notes(system: System, solution: Solution) -> list[str]:
    """On a state that is not of the kind that the input suggests."""
    lattice, physical = solution.lattice.plain, solution.shell_occupation
    notes: list[str] = []
    if not lattice.sites or not solution.converged:
        return notes
    if system.variant.orders:
        notes.append(
            "the symmetric state is unstable, and was followed down to a lower symmetry; give the "
            "[[shell]] a symmetry to keep it"
        )
    stated, moments = stated_moments(lattice), lattice.moments(physical)
    if ((abs(stated) > NONMAGNETIC) & (moments * stated <= NONMAGNETIC * abs(stated))).any():
        notes.append("a starting moment has vanished or turned: no minimum near the start keeps it")
    if not keeps_occupations(lattice, physical):
        notes.append("the result is far from the starting occupations, and no lower one is near")
    for site, phi in zip(solution.lattice.sites, solution.phi, strict=True):
        if site.valence and (weight := max(edge_weights(site, phi))) > EMPTY_EDGE:
            notes.append(
                f"an edge of the valence window {list(site.valence)} holds {weight:.1e} of the "
                "probability, so a wider one may change the result"
            )
    if not lattice.spin.magnetic and is_localized(solution.bands):
        notes.append(
            "magnetic order was not tried, though local moments usually order; to try it, give "
            f'solver.spin = "{"non" * lattice.spin.spinors}collinear", with a cell and starting '
            "moments for the order"
        )
    return notes
