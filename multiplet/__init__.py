"""Exact multiplets of s, p, d and f shells in any crystal field."""

from multiplet.basis.arrays import angular_momentum, coulomb_tensors, group_operations
from multiplet.basis.phi import PhiBasis, PhiBlock, phi_basis
from multiplet.errors import MultipletError
from multiplet.names import POINT_GROUPS

__all__ = [
    "POINT_GROUPS",
    "MultipletError",
    "PhiBasis",
    "PhiBlock",
    "angular_momentum",
    "coulomb_tensors",
    "group_operations",
    "phi_basis",
]
