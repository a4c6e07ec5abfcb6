"""Orthonormal orbitals X(k), with X† S X = 1, from overlapping ones."""

import numpy as np

from gutz.arrays import Array, dagger, hermitian_part
from gutz.errors import InputError

_SINGULAR = 1e-9


def _inverse_root(overlap: Array) -> Array:
    values, vectors = np.linalg.eigh(overlap)
    if values.size and values.min() < _SINGULAR:
        raise InputError(
            f"the overlap matrix is singular (smallest eigenvalue {values.min():.1e}): "
            "the basis orbitals are linearly dependent"
        )
    return (vectors / np.sqrt(values)[..., None, :]) @ dagger(vectors)


def orthonormalize(overlap: Array, first: Array) -> Array:
    """X(k), (k, n, n).

    The orbitals `first` are Löwdin-orthonormalised among themselves, and the rest against them.
    If there are none, that is Löwdin's S^-1/2.
    """
    overlap = hermitian_part(overlap)
    if not len(first):
        return _inverse_root(overlap)
    rest = np.setdiff1d(np.arange(overlap.shape[-1]), first)
    orbitals = np.zeros_like(overlap)
    orbitals[:, first[:, None], first] = _inverse_root(overlap[:, first[:, None], first])
    leading = orbitals[:, :, first]
    others = np.eye(overlap.shape[-1])[:, rest] - leading @ (dagger(leading) @ overlap[:, :, rest])
    orbitals[:, :, rest] = others @ _inverse_root(dagger(others) @ overlap @ others)
    return orbitals
