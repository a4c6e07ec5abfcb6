"""From orbits of shells to the `Site` that is solved for each."""

from collections.abc import Sequence

import numpy as np

from gutz.arrays import dagger
from gutz.errors import InputError
from gutz.site.shell import SHELL_LETTERS, Site
from gutz.site.spin import UP, Spin, time_reversal
from gutz.system import limits
from gutz.system.local_terms import default_double_counting, make_double_counting, make_interaction
from gutz.system.orbit import Orbit, local_representation
from gutz.system.variant import Variant

_CHARGE_ONLY = (
    "the double counting is fll-charge, since this Hamiltonian holds no exchange splitting for "
    'fll to subtract; state double_counting = "fll" to subtract it all the same'
)


def make_sites(
    orbits: Sequence[Orbit],
    size: int,
    spin: Spin,
    real: bool,
    holds_splitting: bool,
    variant: Variant,
) -> tuple[tuple[Site, ...], list[str]]:
    """The site of each orbit among `size` orbitals, and notes on what was averaged or chosen.

    `holds_splitting` is false for a magnetic run on a fixed H that is not magnetic itself.
    """
    placements = [member.placement for orbit in orbits for member in orbit.members]
    all_correlated = sum(len(placement.subset) for placement in placements) == size
    default = default_double_counting(all_correlated, holds_splitting)
    sites = tuple(_site(_as_stated(o, spin), size, spin, real, default, variant) for o in orbits)
    notes = []
    for site, orbit in zip(sites, orbits, strict=True):
        if site.group != orbit.group:
            notes.append(
                f"the local problem is taken as spherical, though the site has {orbit.group}: its "
                "crystal field acts on the quasiparticles alone"
            )
        placement = orbit.members[0].placement
        if not make_interaction(placement).is_invariant(orbit.representation):
            name = placement.table.interaction
            notes.append(f"the {name} interaction is averaged over {orbit.group}")
        if (weakest := _weakest_repulsion(site)) < -1e-9:
            notes.append(
                f"J is so large that electrons of equal spin attract each other, by {-weakest:.3g} "
                "eV (U - 3J for kanamori): expect the charge to disproportionate, which needs a "
                "cell of two sites or more; pairing is not tried"
            )
    if default == "fll-charge" and any(p.table.double_counting is None for p in placements):
        notes.append(_CHARGE_ONLY)
    return sites, list(dict.fromkeys(notes))


def _weakest_repulsion(site: Site) -> float:
    """The least U_abab - U_abba of two different orbitals."""
    tensor = site.interaction.tensor
    pairs = np.einsum("abab->ab", tensor) - np.einsum("abba->ab", tensor)
    return float(pairs.real.min())


def _as_stated(orbit: Orbit, spin: Spin) -> Orbit:
    """The orbit in the spherical approximation, if the input asks for that."""
    placement = orbit.members[0].placement
    if not placement.table.spherical:
        return orbit
    if not placement.rotatable or placement.table.subshell or spin is Spin.NONCOLLINEAR:
        raise InputError(
            "spherical needs a whole shell of known l, and with spinors a nonmagnetic run"
        )
    reversal = time_reversal(len(placement.subset))
    return Orbit(orbit.members, "O3", local_representation(placement, "O3"), reversal=reversal)


def _site(
    orbit: Orbit, size: int, spin: Spin, real: bool, double_counting: str, variant: Variant
) -> Site:
    first = orbit.members[0]
    placement, table = first.placement, first.placement.table
    orbitals = len(placement.subset)
    if table.moment_vector.any() and not spin.magnetic:
        kind = "noncollinear" if spin.spinors else "collinear"
        raise InputError(f'a starting moment needs solver.spin = "{kind}"')
    if table.spin_orbit and placement.l is None:
        raise InputError("spin_orbit needs the shell's l")
    if table.valence and table.valence[1] > 2 * orbitals:
        raise InputError(f"valence: the shell holds at most {2 * orbitals} electrons")
    limits.check_baths(orbitals, table.baths)
    interaction, start = make_interaction(placement), placement.starting_state(spin)
    if table.baths > 1:  # the other forms of Φ average it by themselves
        interaction = interaction.averaged(orbit.representation)
    frame = first.frame_in(spin)[:, spin.modes(np.array(placement.subset), len(placement.indices))]
    indices = np.array([m.placement.indices[m.placement.subset] for m in orbit.members])
    moment, axis = table.moment, UP
    if isinstance(moment, tuple):
        moment = float(np.linalg.norm(table.moment_vector))
        axis = table.moment_vector / moment if moment else UP
    return Site(
        indices=spin.modes(indices, size),
        shell=table.subshell or (orbitals if placement.l is None else SHELL_LETTERS[placement.l]),
        group=orbit.group,
        spin=spin,
        coordinates=orbit.coordinates(spin, real or table.spherical),
        interaction=interaction,
        double_counting=make_double_counting(placement, interaction, double_counting),
        start=None if start is None else dagger(frame) @ start @ frame,
        moment=moment if spin.magnetic else None,
        axis=axis @ first.axes * np.linalg.det(first.axes) if spin.spinors else UP,
        spin_orbit=table.spin_orbit or 0.0,
        valence=table.valence or variant.valences.get(placement.number),
        flipped=sum(member.flipped for member in orbit.members),
        parities=orbit.parities,
        baths=table.baths,
        unitaries=orbit.unitaries(spin),
        reversal=orbit.antiunitary(spin, real or table.spherical),
    )
