"""The space of Φ of a site with ghosts, and its operators as sparse matrices."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from gutz.arrays import Array, block_diagonal, dagger, real_if_so
from gutz.site import fock
from gutz.site.coordinates import Coordinates, orthonormal
from gutz.site.ghosts.frame import adapted_frame
from gutz.site.ghosts.sector import Sector, Term
from gutz.site.ghosts.singlets import singlets
from gutz.site.shell import Site
from gutz.site.space import Operator
from gutz.site.spin import Spin

_SPIN_FLIP = np.array([[0.0, -1.0], [1.0, 0.0]])
_ZERO = 1e-12


class GhostSpace:
    """That of a `plain` site with the baths that it asks for. Its interaction must be symmetric.

    `coordinates` are over all B M orbitals. Of the O_j only so many are independent as the
    physical orbitals, the first M, have rows; only those are stored.

    Attributes
    ----------
    frame : (2M, 2M)
        The spin-orbitals that the Fock states are made of, as columns, alike in each bath.
    """

    def __init__(self, plain: Site, coordinates: Coordinates) -> None:
        spin, baths, orbitals = plain.spin, plain.baths, plain.orbitals
        self._spin, self._baths, self._orbitals = spin, baths, orbitals
        self._coordinates, self._interaction = coordinates, plain.interaction
        frame = adapted_frame(plain.unitaries, plain.reversal, plain.coordinates)
        self.frame = spin.whole(np.array([frame] * spin.channels))
        turned = [
            spin.whole(np.array([u] * spin.channels)) for u in _in_frame(plain.unitaries, frame)
        ]
        if spin is Spin.NONMAGNETIC:
            turned.append(np.kron(_SPIN_FLIP, np.eye(orbitals)))
        self._sector = Sector(baths, spin, plain.valence or (0, 2 * orbitals), np.array(turned))
        self._basis = sparse.eye_array(len(self._sector), format="csr")
        if spin is Spin.NONMAGNETIC:
            self._basis = singlets(self._sector, orbitals, baths)
        self._adjoint = sparse.csr_array(self._basis.conj().T)
        self.parameters = self._basis.shape[1]

    def build(self) -> None:
        _ = self._operators, self._repulsion

    def _times(self, matrix: sparse.csr_array, phi: Array) -> Array:
        """Operators stay between the orbits: between the singlets they have far more entries."""
        if self._spin is not Spin.NONMAGNETIC:
            return matrix @ phi
        return self._adjoint @ (matrix @ (self._basis @ phi))

    @cached_property
    def _repulsion(self) -> sparse.csr_array:
        matrix = _in_frame(self._interaction.matrix.toarray(), fock.rotation(self.frame))
        return self._sector.operator([Term(matrix)])

    @cached_property
    def _operators(self) -> tuple[Array, list[sparse.csr_array]]:
        """The independent ones, and the matrix (channels, j, independent) that gives each O_j."""
        coordinates, size = self._coordinates, 2 * self._orbitals
        general = self._on_modes(coordinates.general)
        hermitian = general[:, : coordinates.hermitian_count]
        families = (
            (general[..., :size, :], self._hopping),
            (hermitian, self._on_the_right),
            (hermitian[..., :size, :size], self._on_the_left),
        )
        shares, operators = [], []
        for matrices, terms in families:
            basis, own = _independent(matrices)
            shares.append(own)
            operators += [self._sector.operator(terms(matrix)) for matrix in basis]
        by_channel = [block_diagonal([own[c] for own in shares]) for c in range(len(general))]
        return np.array(by_channel), operators

    def _on_modes(self, matrices: Array) -> Array:
        """Each matrix in each channel, over the spin-orbitals in the order of the bits."""
        spin, count = self._spin, 2 * self._baths * self._orbitals
        order = np.arange(count).reshape(2, self._baths, -1).swapaxes(0, 1).ravel()
        units = np.eye(spin.channels)[:, :, None, None, None] * matrices / spin.weight
        whole = np.array([spin.whole(unit) for unit in units])[..., order[:, None], order]
        return _in_frame(whole, np.kron(np.eye(self._baths), self.frame))

    def _hopping(self, matrix: Array) -> Iterator[Term]:
        """(Σ X_aα c†_a Φ f_α + h.c.) / 2."""
        annihilators = fock.annihilators(len(matrix))
        for mode in np.flatnonzero(abs(matrix).max(0) > _ZERO).tolist():
            removal = np.tensordot(matrix[:, mode].conj(), annihilators, 1) / 2
            yield Term(dagger(removal), [(mode, False)])
            yield Term(removal, [(mode, True)])

    def _on_the_right(self, matrix: Array) -> Iterator[Term]:
        unit = np.eye(4**self._orbitals)
        for first, second in np.argwhere(abs(matrix) > _ZERO).tolist():
            yield Term(matrix[first, second] * unit, [(first, True), (second, False)])

    def _on_the_left(self, matrix: Array) -> Iterator[Term]:
        yield Term(fock.one_body(matrix))

    @cached_property
    def _stacked(self) -> tuple[sparse.csr_array, sparse.csc_array]:
        """The pattern of any embedding operator, and each operator's entries in it as a column."""
        matrices = (*self._operators[1], self._repulsion)
        pattern = sum(map(abs, matrices[:-1]), abs(self._repulsion))
        filled = _keys(pattern)
        places = [np.searchsorted(filled, _keys(matrix)).astype(np.int32) for matrix in matrices]
        entries = np.concatenate([matrix.data for matrix in matrices])
        starts = np.cumsum([0, *map(len, places)], dtype=np.int32)
        shape = len(filled), len(matrices)
        return pattern, sparse.csc_array((entries, np.concatenate(places), starts), shape)

    @cached_property
    def _diagonals(self) -> Array:
        """Those of the operators. Of the one-body ones only the occupations count."""
        shares = abs(self._adjoint).power(2)
        repulsion = self._adjoint.multiply((self._repulsion @ self._basis).T).sum(1)
        return np.array([*(shares @ x.diagonal() for x in self._operators[1]), repulsion]).real

    def operator(self, fields: Array) -> Operator:
        pattern, entries = self._stacked
        factors = np.append(np.tensordot(fields, self._operators[0], 2), 1)
        matrix = sparse.csr_array(
            (entries @ factors, pattern.indices, pattern.indptr), pattern.shape
        )
        return Operator(lambda x: self._times(matrix, x.T).T.copy(), factors @ self._diagonals)

    def images(self, phi: Array) -> Array:
        shares, operators = self._operators
        if self._spin is not Spin.NONMAGNETIC:
            return shares @ np.array([each @ phi for each in operators])
        on_orbits = self._basis @ phi
        return shares @ np.array([self._adjoint @ (each @ on_orbits) for each in operators])

    def interaction_energy(self, phi: Array) -> float:
        return float(np.vdot(phi, self._times(self._repulsion, phi)).real)

    def uncorrelated(self, occupation: Array) -> Array:
        """No state is that of a given n0 here, so this is one with a little of every state."""
        vector = np.random.default_rng(0).uniform(-1, 1, self.parameters)
        return (vector / np.linalg.norm(vector)).astype(self._stacked[1].dtype)

    def pinning(self, pins: Array) -> Callable[[Array], Array]:
        """A polynomial in the number of electrons and holes that the pins forbid."""
        signs = np.linalg.eigvalsh(pins).round()
        full, count = (self._spin.weight * int(x.sum()) for x in (signs < 0, signs != 0))
        shares = self._coordinates.of_hermitian(self._spin.weight * pins)
        whole = np.tensordot(shares, self._on_modes(self._coordinates.hermitian), 2)
        number = self._sector.operator(self._on_the_right(whole))

        def project(phi: Array) -> Array:
            for forbidden in range(count, 0, -1):
                phi = phi - (self._times(number, phi) + full * phi) / forbidden
            return phi

        return project

    def gauge_directions(self, phi: Array) -> Array:
        images = [self._times(generator, phi) for generator in self._generators]
        return np.array(images, phi.dtype).reshape(-1, len(phi))

    @cached_property
    def _generators(self) -> list[sparse.csr_array]:
        matrices = self._on_modes(self._coordinates.general[self._coordinates.hermitian_count :])
        return [
            self._sector.operator(self._on_the_right(x)) for channel in matrices for x in channel
        ]

    def matrix(self, phi: Array) -> sparse.csr_array:
        """Φ between the Fock states of the shell and of the baths; see `Sector` and `frame`."""
        return self._sector.matrix(self._basis @ phi)

    def adopted(self, other: "GhostSpace", phi: Array) -> Array:
        """The parameters here of a Φ of the same shell with more symmetry."""
        turn = real_if_so(fock.rotation(dagger(self.frame) @ other.frame))
        tensor = other.matrix(phi).toarray()
        for factor in (turn, *[turn.conj()] * self._baths):  # each index moves to the end in turn
            tensor = tensor.reshape(len(turn), -1).T @ factor.T
        vector = self._adjoint @ self._sector.vector(tensor)
        if not np.iscomplexobj(self._stacked[1]):
            vector = (vector * np.exp(-0.5j * np.angle(vector @ vector))).real
        return (vector / np.linalg.norm(vector)).astype(self._stacked[1].dtype)

    def density(self, phi: Array) -> Array:
        """Φ Φ†, on the Fock states of the site's own orbitals."""
        matrix, rotation = self.matrix(phi), fock.rotation(self.frame)
        return real_if_so(rotation @ (matrix @ matrix.conj().T).toarray() @ dagger(rotation))


def _keys(matrix: sparse.csr_array) -> Array:
    """An ascending number for each stored entry."""
    matrix.sort_indices()
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return rows * matrix.shape[1] + matrix.indices


def _in_frame(matrices: Array, frame: Array) -> Array:
    """With exact zeros."""
    turned = real_if_so(dagger(frame) @ matrices @ frame)
    return np.where(abs(turned) > _ZERO, turned, 0)


def _independent(matrices: Array) -> tuple[Array, Array]:
    """An orthonormal basis of some matrices (channels, j, …), and their real coordinates in it."""
    flat = matrices.reshape(-1, *matrices.shape[2:]).astype(complex)
    basis = orthonormal(flat)
    shares = np.tensordot(matrices, basis.conj(), ((2, 3), (1, 2))).real
    return real_if_so(basis), shares
