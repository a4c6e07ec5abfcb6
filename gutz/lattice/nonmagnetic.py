"""A collinear lattice with its two spins made alike."""

from dataclasses import replace

from gutz.lattice.quasiparticles import Lattice
from gutz.site.spin import Spin


def nonmagnetic(lattice: Lattice) -> Lattice:
    """The same sites on the mean of both spins' H."""
    spin = Spin.NONMAGNETIC
    hamiltonian = lattice.hopping + lattice.embed(lattice.onsite, lattice.hermitian)[:, None]
    sites = [replace(site, spin=spin, flipped=0, start=None, moment=None) for site in lattice.sites]
    mean = hamiltonian.mean(0, keepdims=True)
    return Lattice(
        mean,
        lattice.weights,
        lattice.electrons,
        lattice.smearing,
        sites,
        lattice.frames,
        None,
        spin,
    )
