"""Which tables there are, and which function derives each."""

from multiplet.derive.irreps import group_table
from multiplet.derive.orbitals import orbital_table
from multiplet.derive.subduction import subduction_table, subshell_table
from multiplet.derive.terms import term_table
from multiplet.derive.young import spin_table
from multiplet.errors import TableError
from multiplet.names import shell_momentum
from multiplet.storage.files import Record


def derive_table(name: str) -> list[Record]:
    """Derive the records of a table such as ``terms/d``, reading no stored table."""
    match name.replace("-", "/").split("/"):
        case ["spin", "functions"]:
            return spin_table()
        case ["orbitals", shell]:
            return orbital_table(shell_momentum(shell))
        case ["terms", shell]:
            return term_table(shell_momentum(shell))
        case ["groups", group]:
            return group_table(group)
        case ["subduction", group]:
            return subduction_table(group)
        case ["subshells", subshell, group]:
            return subshell_table(subshell, group)
    raise TableError(f"there is no table called {name}")
