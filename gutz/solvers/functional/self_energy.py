"""The weight Z = 1 / (1 - ∂Σ/∂ω) of a site with ghosts, at the Fermi level.

R (ω - λ)⁻¹ R† is 1 / (ω - ε - Σ). With X = (ω - λ)⁻¹ R† (ω - ε - Σ), its slope gives 1 / Z = X† X.
"""

import numpy as np

from gutz.arrays import Array, dagger, hermitian_part
from gutz.lattice.bands import Bands
from gutz.site.ghosts.site import GhostSite
from gutz.solvers.functional.orbitals import FLAT, PARTLY_FILLED, quasiparticle_orbitals

_BROADENING = 1e-7  # eV: keeps a level at the Fermi level from dividing by zero


def weights(bands: Bands) -> list[Array]:
    """Z of each site, as matrices over its physical orbitals."""
    lattice = bands.lattice
    matrices = lattice.reported_renormalization(bands.renormalization)
    if not lattice.has_ghosts:
        return [r @ dagger(r) for r in matrices]
    levels = lattice.matrices(bands.levels + lattice.pinning, lattice.hermitian)
    poles, found = quasiparticle_orbitals(bands), []
    of_poles = poles.vectors, poles.by_site(poles.filling), poles.by_site(poles.flat)
    for site, r, level, vectors, filling, flat in zip(
        lattice.sites, matrices, levels, *of_poles, strict=True
    ):
        if not isinstance(site, GhostSite):
            found.append(r @ dagger(r))
            continue
        rows = (r @ vectors)[:, site.bath_modes[0]] * ~flat[:, None]
        distances = (
            bands.fermi_levels[:, None, None] * np.eye(site.size)
            - dagger(vectors) @ level @ vectors
        )
        mobile = np.array(list(map(_mobile, rows, filling, flat)))
        weight = mobile @ np.array(list(map(_weight, rows, distances, flat))) @ mobile
        found.append(weight if np.iscomplexobj(r) else weight.real)
    return found


def smallest_weight(bands: Bands) -> float:
    """The least Z of any orbital."""
    return min(float(np.linalg.eigvalsh(z).min()) for z in weights(bands))


def _weight(rows: Array, distance: Array, flat: Array) -> Array:
    """From R and μ - λ, both over the poles."""
    solved = np.linalg.solve(distance + np.diag(1j * _BROADENING + flat), dagger(rows))
    x = solved @ np.linalg.pinv(rows @ solved, rcond=1e-13)
    return np.linalg.pinv(dagger(x) @ x, rcond=1e-15, hermitian=True)


def _mobile(rows: Array, filling: Array, flat: Array) -> Array:
    """The projector on the orbitals that are not localised.

    A localised one is partly filled though its poles are full or empty, or it has no poles at all.
    It accounts for one `flat` level. The other flat levels are idle pairs.
    """
    unit, strengths = np.eye(len(rows)), (abs(rows) ** 2).sum(0)
    electrons, holes = (rows * share @ dagger(rows) for share in (filling, 1 - filling))
    of_poles = rows * (filling * (1 - filling) / strengths.clip(FLAT)) @ dagger(rows)
    missing = (unit - electrons - holes) / 2
    excess = hermitian_part(electrons @ holes) + missing @ missing - 2 * of_poles
    values, orbitals = np.linalg.eigh(-excess)
    count = int(flat.sum())
    while count > 1 and (count > len(unit) or -values[count - 1] < PARTLY_FILLED / 2):
        count -= 2
    return unit - orbitals[:, :count] @ dagger(orbitals[:, :count])
