"""Which tables there are, and which function derives each."""

from collections.abc import Sequence

from multiplet.derive.irreps import group_table
from multiplet.derive.orbitals import orbital_table
from multiplet.derive.reduced import operator_table
from multiplet.derive.subduction import subduction_table, subshell_table
from multiplet.derive.terms import term_table
from multiplet.derive.young import spin_table
from multiplet.errors import TableError
from multiplet.names import (
    POINT_GROUPS,
    SHELLS,
    SUBSHELL_GROUPS,
    SUBSHELLS,
    check_group,
    check_shell,
    shell_momentum,
)
from multiplet.storage.files import Record


def table_names(shell: str | int, groups: Sequence[str]) -> list[str]:
    """The tables of a shell, a sub-shell or a number of orbitals, in some groups."""
    for group in groups:
        check_group(group)
        check_shell(shell, group)
    finite = [group for group in dict.fromkeys(groups) if group != "O3"]
    names = [f"groups/{group}" for group in finite]
    if isinstance(shell, int):
        return [*names, "spin/functions"]
    if shell in SUBSHELLS:
        return names + [f"subshells/{shell}-{group}" for group in finite]
    names += [f"subduction/{group}" for group in finite] + [f"orbitals/{shell}", f"terms/{shell}"]
    return names + [f"operators/{shell}{n}" for n in range(4 * shell_momentum(shell) + 3)]


def all_table_names() -> list[str]:
    """Every table that exists."""
    names = table_names(1, ["C1"])
    names += [name for shell in SHELLS for name in table_names(shell, POINT_GROUPS)]
    names += [name for shell in SUBSHELLS for name in table_names(shell, SUBSHELL_GROUPS)]
    return list(dict.fromkeys(names))


def shipped_table_names() -> list[str]:
    """All but the operators of the f shell, which are large and are derived on demand."""
    return [name for name in all_table_names() if not name.startswith("operators/f")]


def derive_table(name: str) -> list[Record]:
    """Derive the records of a table such as ``terms/d``, reading no stored table."""
    match name.replace("-", "/").split("/"):
        case ["spin", "functions"]:
            return spin_table()
        case ["orbitals", shell]:
            return orbital_table(shell_momentum(shell))
        case ["terms", shell]:
            return term_table(shell_momentum(shell))
        case ["operators", configuration]:
            return operator_table(shell_momentum(configuration[0]), int(configuration[1:]))
        case ["groups", group]:
            return group_table(group)
        case ["subduction", group]:
            return subduction_table(group)
        case ["subshells", subshell, group]:
            return subshell_table(subshell, group)
    raise TableError(f"there is no table called {name}")
