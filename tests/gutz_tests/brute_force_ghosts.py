"""The equations with ghosts and a rectangular R, on the full Fock spaces. Spins are collinear."""

from functools import reduce

import numpy as np
from scipy import sparse
from scipy.special import expit

from tests.multiplet_tests.test_coupled import creators

from .brute_force import fluctuation, one_body


def _dot(left, right):
    return left.conj().multiply(right).sum()


def in_own_orbitals(site, parameters):
    """Φ, with each Fock state of the solver's frame made by its own creators."""
    frame = site.space.frame
    c = creators(len(frame))
    turned = [sum(x * each for x, each in zip(column, c, strict=True)) for column in frame.T]
    states = sparse.eye_array(2 ** len(frame), 1)
    for creator in reversed(turned):
        states = sparse.hstack([states, creator @ states], format="csc")
    order = [int(f"{state:0{len(frame)}b}"[::-1], 2) for state in range(states.shape[1])]
    states = states[:, order]
    return (
        states @ site.space.matrix(parameters) @ reduce(sparse.kron, [states.conj().T] * site.baths)
    )


def audit(solution, hamiltonian, weights, interaction):
    """The errors of the constraints and of the energy, and the gradient that λc and E leave.

    `hamiltonian` is H(k) in the local orbitals, without ghosts. No site has equivalent ones.
    """
    bands, lattice = solution.bands, solution.lattice
    hamiltonian, size = hamiltonian[[0, -1]], hamiltonian.shape[-1]
    R = lattice.embed(bands.renormalization, lattice.general, 1.0)[[0, -1], :size]
    levels = lattice.embed(bands.levels + lattice.pinning, lattice.hermitian)[[0, -1]]
    pins = lattice.embed(lattice.pinned, lattice.hermitian)[[0, -1]]
    onsite = np.zeros_like(hamiltonian[:, 0])
    for site in lattice.plain.sites:
        block = np.ix_([0, 1], *[site.indices[0]] * 2)
        onsite[block] = np.einsum("k,skab->sab", weights, hamiltonian)[block]
    dressed = (hamiltonian - onsite[:, None]) @ R[:, None]
    energies, states = np.linalg.eigh(R.conj().mT[:, None] @ dressed + levels[:, None])
    filled = expit((bands.fermi_level - energies) / lattice.smearing)
    density = (states * filled[..., None, :]) @ states.conj().mT
    n0, hopping = (np.einsum("k,skab->sab", weights, x).real for x in (density, dressed @ density))
    extra = lattice.size - size
    errors = [abs(np.einsum("saa", n0).sum() - lattice.plain.electrons - extra)]
    energy, gradients = np.vdot(R, hopping).real, []
    for site, parameters in zip(lattice.sites, solution.phi, strict=True):
        rows, columns, M = site.plain.indices[0], site.indices[0], site.plain.orbitals
        phi, c, f = in_own_orbitals(site, parameters), creators(2 * M), creators(2 * len(columns))
        local = interaction + one_body(*onsite[np.ix_([0, 1], rows, rows)].real)
        gradient, free = local @ phi, [phi]
        energy += _dot(phi, gradient).real
        for spin in (0, 1):
            up = c[spin * M : spin * M + M]
            bath = [f[2 * M * (i // M) + spin * M + i % M] for i in range(len(columns))]
            own = n0[spin][np.ix_(columns, columns)]
            root = fluctuation(own + pins[spin][np.ix_(columns, columns)] / 2)
            field = hopping[spin][np.ix_(rows, columns)] @ np.linalg.inv(root)
            wanted = R[spin][np.ix_(rows, columns)] @ root
            for a, i in np.ndindex(field.shape):
                removed = up[a].T @ phi @ bath[i]
                errors.append(abs(_dot(phi, removed) - wanted[a, i]))
                gradient = gradient + field[a, i] * (removed + up[a] @ phi @ bath[i].T)
            for i, j in np.ndindex(own.shape):
                free.append(phi @ (bath[i] @ bath[j].T))
                errors.append(abs(_dot(phi, free[-1]) - own[j, i]))
        vectors = sparse.vstack([x.reshape(1, -1) for x in [gradient, *free]], format="csr")
        gradient, *free = vectors[:, np.unique(vectors.indices)].toarray()
        fitted = np.linalg.lstsq(np.transpose(free), gradient, rcond=1e-12)[0] @ np.array(free)
        gradients.append(np.linalg.norm(gradient - fitted))
    reported = solution.one_body_energy + solution.interaction_energy
    return max(errors), abs(energy - reported), max(gradients)
