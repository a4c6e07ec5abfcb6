"""Orbitals whose bands are full or empty, and which take no part in the hopping.

For these S = 0 and R is undefined. Left free, their quasiparticle orbitals would detach from the
physical ones and gather the entropy of a flat band at the Fermi level, an artefact of the
smearing. So they are pinned at n0 = 0 or 1. Their physical occupation stays free, and they are
reported with R = 1 at their mean-field level.
"""

from collections.abc import Sequence

import numpy as np

from gutz.arrays import Array, dagger
from gutz.site.shell import Site
from gutz.solvers.functional import Fluctuations, Functional, Solution
from gutz.solvers.hartree_fock import MeanField
from gutz.solvers.starts import Start

_NEARLY_FULL_OR_EMPTY = 0.01
_IN_ONE_STATE = 0.1  # the same, where the rest is a coherent admixture
_AT_REST = 1e-5  # |A|², which is Z n0 (1 - n0)
_LARGEST_RENORMALIZATION = 1.5  # no true R exceeds 1


def find_inert(functional: Functional, phi: Sequence[Array]) -> Array | None:
    """`Lattice.inert` with any further inert orbitals of Φ; None if there are no more."""
    lattice, expectations = functional.lattice, functional.measure(phi)[0]
    marks = []
    for site, x, n, amplitude, known in zip(
        lattice.sites,
        phi,
        lattice.matrices(expectations.physical, lattice.hermitian),
        lattice.matrices(expectations.amplitude, lattice.general),
        lattice.matrices(lattice.inert, lattice.hermitian),
        strict=True,
    ):
        active = np.eye(n.shape[-1]) - known @ known
        values, orbitals = np.linalg.eigh(active @ n @ active + known @ known / 2)
        resting = (abs(dagger(orbitals) @ amplitude) ** 2).sum(-1) < _AT_REST
        margin = _IN_ONE_STATE if resting.all() and _is_pure(site, x) else _NEARLY_FULL_OR_EMPTY
        signs = np.sign(0.5 - values) * resting * (abs(values - 0.5) > 0.5 - margin)
        marks.append(known + (orbitals * signs[:, None]) @ dagger(orbitals))
    inert = lattice.vector(marks, lattice.hermitian)
    pinned, balance = (
        lattice.copies * x @ inert for x in (inert, lattice.identity(lattice.hermitian))
    )
    full, empty = (pinned - balance) / 2, (pinned + balance) / 2
    possible = full - 1e-9 <= lattice.electrons <= 2 * lattice.size - empty + 1e-9
    return inert if possible and not np.allclose(inert, lattice.inert) else None


def _is_pure(site: Site, phi: Array) -> bool:
    """Whether the site is in a single state, as in a band insulator."""
    matrix = site.space.matrix(phi)
    return bool((abs((matrix @ matrix.conj().T).data) ** 2).sum() > 0.999)


def pin(solution: Solution, inert: Array) -> tuple[Functional, Start]:
    """The problem with these orbitals pinned, and a start with the same local physical state."""
    lattice = solution.bands.lattice.with_inert(inert)
    functional = Functional(lattice, solution.functional.held)
    unit = lattice.identity(lattice.hermitian)
    allowed = functional.uncorrelated((unit - inert) / 2)
    phi = tuple(
        site.space.project(site.space.modulus(x) @ site.space.matrix(projector))
        for site, x, projector in zip(lattice.sites, solution.phi, allowed, strict=True)
    )
    return functional, Start(solution.bands.renormalization, solution.bands.fermi_level * unit, phi)


def escapes(functional: Functional, phi: Sequence[Array]) -> bool:
    """Whether Φ has strayed so far from the pinned occupations that its R means nothing.

    S is taken at n0 = 1/2 on pinned orbitals. Far from the pins it can vanish where A does not,
    and the free energy then has no lower bound.
    """
    lattice = functional.lattice
    if not lattice.inert.any():
        return False
    expectations = functional.measure(phi)[0]
    r = Fluctuations(lattice, expectations.occupation).divide(expectations.amplitude)
    sizes = (np.linalg.norm(x, 2, (1, 2)).max() for x in lattice.matrices(r, lattice.general))
    return bool(max(sizes) > _LARGEST_RENORMALIZATION)


def level_shift(solution: Solution) -> Array:
    """What takes λ of the inert orbitals to their mean-field level."""
    lattice = solution.bands.lattice
    missing = MeanField(solution.functional).levels(solution.physical) - solution.bands.levels
    marks, shifts = (lattice.matrices(x, lattice.hermitian) for x in (lattice.inert, missing))
    blocks = [mark @ mark @ shift @ mark @ mark for mark, shift in zip(marks, shifts, strict=True)]
    return lattice.vector(blocks, lattice.hermitian)
