"""Jordan-Wigner matrices and harmonics on a sphere. Shares no code with `multiplet`."""

from functools import cache, reduce

import numpy as np
from scipy import sparse
from scipy.special import sph_harm_y


def kron(left, right):
    return sparse.kron(left, right, format="csr")


@cache
def annihilators(orbitals):
    """c[spin * M + a]; the integer of a state has that bit set where it is occupied."""
    lower = sparse.csr_array([[0.0, 1.0], [0.0, 0.0]])
    parity, unit = sparse.diags_array([1.0, -1.0]), sparse.eye_array(2)
    return [
        reduce(kron, [unit] * (2 * orbitals - 1 - bit) + [lower] + [parity] * bit)
        for bit in range(2 * orbitals)
    ]


def spinful(matrix):
    """Σ matrix[i, j] c†_i c_j over spin orbitals."""
    c = annihilators(len(matrix) // 2)
    zero = sparse.csr_array(c[0].shape)
    return sum((matrix[i, j] * c[i].T @ c[j] for i, j in np.argwhere(abs(matrix) > 1e-13)), zero)


def one_body(matrix):
    return spinful(np.kron(np.eye(2), matrix))


PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


@cache
def spin_operators(orbitals):
    return [spinful(np.kron(sigma / 2, np.eye(orbitals))) for sigma in PAULI]


def two_body(tensor):
    """½ Σ tensor[a, b, c, d] c†_aσ c†_bσ' c_dσ' c_cσ."""
    size = len(tensor)
    total = -one_body(np.einsum("abbd->ad", tensor))
    for a, c in np.ndindex(size, size):
        total = total + one_body(np.outer(np.eye(size)[a], np.eye(size)[c])) @ one_body(
            tensor[a, :, c, :]
        )
    return total / 2


@cache
def sphere():
    """Points and weights, summing to 1, that integrate polynomials up to degree 27."""
    z, weights = np.polynomial.legendre.leggauss(14)
    z, phi = (grid.ravel() for grid in np.meshgrid(z, np.arange(28) * np.pi / 14, indexing="ij"))
    radius = np.sqrt(1 - z * z)
    return np.stack([radius * np.cos(phi), radius * np.sin(phi), z], 1), np.repeat(weights, 28) / 56


def complex_harmonics(l, points):
    """sqrt(4π) Y_lm, shape (2l+1, points)."""
    theta, phi = np.arccos(points[:, 2].clip(-1, 1)), np.arctan2(points[:, 1], points[:, 0])
    return np.sqrt(4 * np.pi) * sph_harm_y(l, np.arange(-l, l + 1)[:, None], theta, phi)


def real_harmonics(l, points):
    values = complex_harmonics(l, points)[l:]
    values[1:] *= np.sqrt(2) * (-1.0) ** np.arange(1, l + 1)[:, None]
    return np.concatenate([values[:0:-1].imag, values.real])


def orbital_rotation(l, operation):
    points, weights = sphere()
    return (real_harmonics(l, points) * weights) @ real_harmonics(l, points @ operation).T


def potential(l, values):
    """The matrix of a function given on the points of `sphere`."""
    points, weights = sphere()
    orbitals = real_harmonics(l, points)
    return (orbitals * weights * values) @ orbitals.T


def coulomb(l, rank):
    """<ab| P_k(cos γ) |cd> by quadrature."""
    points, weights = sphere()
    orbitals = real_harmonics(l, points)
    densities = orbitals[:, None] * orbitals * weights
    kernel = np.polynomial.Legendre.basis(rank)(points @ points.T)
    return np.einsum("aci,bdi->abcd", densities @ kernel, densities)


def momentum(l):
    """Lx, Ly, Lz, as the logarithms of small rotations."""
    from scipy.linalg import logm
    from scipy.spatial.transform import Rotation

    turns = Rotation.from_rotvec(0.25 * np.eye(3)).as_matrix()
    return np.array([4j * logm(orbital_rotation(l, turn)) for turn in turns])


def fock_rotation(matrix):
    """The many-body operator of an orbital transformation, from its minors."""
    size = len(matrix)
    filled = [[a for a in range(size) if bits >> a & 1] for bits in range(2**size)]
    one_spin = sparse.csr_array(
        [
            [np.linalg.det(matrix[np.ix_(i, j)]) if len(i) == len(j) else 0 for j in filled]
            for i in filled
        ]
    )
    return kron(one_spin, one_spin)


def with_electrons(operator, electrons):
    """The dense block of an operator at fixed N."""
    keep = np.flatnonzero(np.bitwise_count(np.arange(operator.shape[0])) == electrons)
    return operator.tocsr()[keep][:, keep].toarray()
