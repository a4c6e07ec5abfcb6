"""What a state must pass to be called converged, besides its own equations."""

import numpy as np

from gutz.lattice.bands import Bands
from gutz.site.observables import edge_weights
from gutz.solvers.functional.solution import Solution
from gutz.solvers.methods.idle_ghosts import (
    COLD,
    has_lost_an_orbital,
    is_too_warm,
    lacks_hubbard_bands,
)
from gutz.solvers.methods.method import Method
from gutz.solvers.search import starts
from gutz.solvers.search.configurations import relaxed
from gutz.solvers.search.descent import descend, is_mean_field
from gutz.system.system import System

# An orbital stays pinned unless its carriers gain 1e-5 eV, and a site has several.
_ALLOWED = 5e-5  # eV
_CONSTRAINT = 1e-3
_OF_AN_EDGE = 10.0  # eV: at most this times the weight on its edges is lost to a valence window


def objection(system: System, solution: Solution, method: Method) -> str | None:
    """Why a state is no answer, with advice; None if nothing but its residual can object."""
    if reason := ghost_objection(solution, method):
        return reason
    if not system.sites or not solution.converged:
        return None
    if has_lost_an_orbital(solution):
        return (
            "a full or empty orbital has lost its band to its ghosts; leave that orbital out of "
            "the shell, or take baths = 1"
        )
    if (error := _broken_constraint(solution)) > _CONSTRAINT + 100 * solution.error:
        return (
            f"the n0 of Φ and of the bands differ by {error:.1e}; try another solver.method or "
            "another starting state"
        )
    if error := _broken_symmetry(system, solution):
        return (
            f"the solution breaks the imposed symmetry by {error:.1e} in n0; lower "
            "solver.symmetry_tolerance, or set solver.symmetry = false"
        )
    if (bands := _lower_determinant(solution, method)) is not None:
        excess = solution.free_energy - solution.functional.mean_field.free_energy(bands)
        return (
            f"the solution lies {excess:.2g} eV above its own Hartree-Fock bound; run with "
            'solver.method = "hartree-fock", and give its n as the occupations to start from'
        )
    return None


def ghost_objection(solution: Solution, method: Method) -> str | None:
    """Why the search for ghosts has failed, if it has."""
    smearing = solution.lattice.smearing
    colder = f"lower solver.smearing to {max(smearing / 2, COLD):g} or less"
    if is_too_warm(solution.bands):
        return (
            f"at a smearing of {smearing:g} eV ghosts sit idle at the Fermi level, for the entropy "
            f"of their flat bands; {colder}"
        )
    advice = colder if smearing > COLD else "start from the result at a nearby U"
    if lacks_hubbard_bands(solution.bands):
        return f"the ghosts of a correlated orbital sit idle, so a lower state was missed; {advice}"
    if solution.converged or not solution.lattice.has_ghosts or method.max_iterations:
        return None
    return f"no state with ghosts was found below that with one bath; {advice}"


def below_mean_field(solution: Solution, method: Method) -> Solution | None:
    """If a solution lies above its own Hartree-Fock bound, the minimum below that bound."""
    if (bands := _lower_determinant(solution, method)) is None:
        return None
    functional = solution.functional.unpinned()
    lower = descend(functional, starts.from_mean_field(functional, bands, 1e-6), method)
    return lower.after(solution) if lower.converged else None


def _lower_determinant(solution: Solution, method: Method) -> Bands | None:
    """The Hartree-Fock minimum next to a solution or its stated start, if its F is lower."""
    functional, lattice = solution.functional.unpinned(), solution.lattice
    if len(functional.constraint) or is_mean_field(functional, method):
        return None
    if lattice.has_ghosts:  # it lies below the state with one bath, which has been tested
        return None
    seeds = [solution.physical]
    if starts.is_stated(lattice):
        seeds.append(starts.stated_occupation(lattice, solution.physical))
    energy = functional.mean_field.free_energy
    bands = min((relaxed(functional, n, method, solution.free_energy) for n in seeds), key=energy)
    pairs = zip(lattice.sites, solution.phi, strict=True)
    cut_off = _OF_AN_EDGE * sum(site.multiplicity * sum(edge_weights(site, x)) for site, x in pairs)
    excess = solution.free_energy - energy(bands)
    return bands if excess > _ALLOWED + solution.error + cut_off else None


def _broken_constraint(solution: Solution) -> float:
    if solution.method == "hartree-fock":  # which needs no Φ
        return 0.0
    return float(abs(solution.expectations.occupation - solution.bands.occupation).max())


def _broken_symmetry(system: System, solution: Solution) -> float:
    """By how much n0 departs from the imposed symmetry, if that is more than H's own asymmetry.

    With a space group H is averaged, and so nothing can.
    """
    lattice, density = solution.lattice, solution.bands.local_density
    if system.group is not None or system.spherical:
        return 0.0
    imposed = lattice.embed(solution.bands.occupation, lattice.hermitian)
    difference = density - imposed if np.iscomplexobj(imposed) else density.real - imposed
    error = max(float(abs(difference[part.blocks]).max()) for part in lattice.sublattices)
    return error if error > 1e-6 + 50 * system.asymmetry else 0.0
