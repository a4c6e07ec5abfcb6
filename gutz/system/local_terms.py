"""The interaction and the double counting that a ``[[shell]]`` asks for."""

from gutz.errors import InputError
from gutz.site import double_counting, interaction
from gutz.site.double_counting import DoubleCounting
from gutz.site.interaction import Interaction
from gutz.system.placement import SUBSHELLS, Placement


def interaction_name(placement: Placement) -> str:
    """The stated interaction; else slater where l is known, and kanamori where it is not."""
    table = placement.table
    return table.interaction or ("slater" if placement.l is not None or table.F else "kanamori")


def make_interaction(placement: Placement) -> Interaction:
    """H_int on the correlated orbitals."""
    table, l, size = placement.table, placement.l, len(placement.subset)
    name, U, J = interaction_name(placement), table.U or 0.0, table.J or 0.0
    if name == "hubbard":
        return U * interaction.double_occupancy(size)
    if name == "kanamori":
        return interaction.kanamori(size, U, J)
    if name == "spin":
        return interaction.spin(size, U, J)
    if name == "spin-simplified":
        return interaction.spin_simplified(size, U, J)
    if l is None:
        raise InputError(f"the {name} interaction needs the shell's l")
    if name == "spin-orbital":
        whole = interaction.spin_orbital(l, U, J, table.kappa or 0.0)
    elif table.F is not None and len(table.F) != l + 1:
        raise InputError(f"F: a shell with l = {l} has {l + 1} Slater integrals, F0 to F{2 * l}")
    else:
        whole = interaction.slater(l, table.F or interaction.slater_integrals(l, U, J))
    return whole.restricted(SUBSHELLS[table.subshell]) if table.subshell else whole


def make_double_counting(
    placement: Placement, local: Interaction, all_correlated: bool
) -> DoubleCounting:
    """E_dc; by default fll, or none where every orbital is correlated."""
    table, size = placement.table, len(placement.subset)
    choice, name = table.double_counting, interaction_name(placement)
    if choice is None:
        choice = "none" if all_correlated else "fll"
    if not isinstance(choice, str):
        return DoubleCounting(potential=choice)
    U, J = table.U or 0.0, table.J or 0.0
    if table.F is not None:
        same, U = local.pair_energies()
        J = U - same
    if choice == "none":
        return DoubleCounting()
    if choice == "amf":
        return double_counting.around_mean_field(local)
    if choice == "borghi":
        return double_counting.spin_form(size, U, J, size + 1)
    if name == "spin":
        return double_counting.spin_form(size, U, J, size)
    if name == "spin-simplified":
        return double_counting.simplified_form(size, U, J)
    return double_counting.fully_localized(local)
