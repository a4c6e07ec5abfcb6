"""Small tables as NumPy arrays."""

import numpy as np
from numpy.typing import NDArray

from multiplet.names import check_group, shell_letter
from multiplet.storage.lookup import load_table
from multiplet.surds import to_array


def group_operations(group: str) -> NDArray[np.float64]:
    """The Cartesian matrices of a point group in its standard axes, shape (order, 3, 3).

    The identity comes first.
    """
    check_group(group, allow_spherical=False)
    operations = load_table(f"groups/{group}")[0]["operations"]
    return np.array([to_array(entries, (3, 3)) for entries in operations])


def angular_momentum(l: int) -> NDArray[np.complex128]:
    """Lx, Ly, Lz in the real harmonics m = -l … l, shape (3, 2l+1, 2l+1), in units of ħ."""
    entries = load_table(f"orbitals/{shell_letter(l)}")[0]["iL"]
    return np.asarray(-1j * to_array(entries, (3, 2 * l + 1, 2 * l + 1)), np.complex128)


def coulomb_tensors(l: int) -> dict[int, NDArray[np.float64]]:
    """The angular parts A^k of the Coulomb interaction in the real harmonics, for k = 0, 2 … 2l.

    H = ½ Σ_k F^k Σ A^k[a, b, c, d] c†_aσ c†_bσ' c_dσ' c_cσ, with
    A^k[a, b, c, d] = Σ_q <a|C^k_q|c> <b|C^k_q|d>. Each has shape (2l+1,) * 4.
    """
    tensors = {}
    for record in load_table(f"orbitals/{shell_letter(l)}")[1:]:
        gaunt = to_array(record["gaunt"], (2 * record["rank"] + 1, 2 * l + 1, 2 * l + 1))
        tensors[record["rank"]] = np.einsum("qac,qbd->abcd", gaunt, gaunt)
    return tensors
