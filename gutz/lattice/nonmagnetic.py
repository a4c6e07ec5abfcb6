"""A magnetic lattice with time reversal restored."""

from dataclasses import replace

import numpy as np

from gutz.arrays import dagger
from gutz.lattice.quasiparticles import Lattice
from gutz.site.coordinates import symmetric_coordinates
from gutz.site.shell import Site
from gutz.site.spin import Spin, time_reversal


def nonmagnetic(lattice: Lattice) -> Lattice:
    """The same sites on the mean of both spins' H. With spinors only its on-site part is."""
    spin = Spin.KRAMERS if lattice.spin.spinors else Spin.NONMAGNETIC
    levels = lattice.matrices(lattice.onsite - lattice.spin_orbit, lattice.hermitian)
    if spin.spinors:
        levels = [(x + spin.reversed(x)) / 2 for x in levels]
    onsite = lattice.embed(lattice.vector(levels, lattice.hermitian), lattice.hermitian)
    return Lattice(
        (lattice.hopping + onsite[:, None]).mean(0, keepdims=True),
        lattice.weights,
        lattice.electrons,
        lattice.smearing,
        [_without_moment(site, spin) for site in lattice.sites],
        lattice.frames,
        None,
        spin,
    )


def _without_moment(site: Site, spin: Spin) -> Site:
    site = replace(site, spin=spin, flipped=0, start=None, moment=None)
    if not spin.spinors:
        return site
    unitaries, reversal = site.unitaries, time_reversal(site.orbitals)
    if site.reversal is not None:  # a rotation that needed time reversal now holds by itself
        unitaries = np.concatenate([unitaries, unitaries @ site.reversal @ dagger(reversal)])
    coordinates = symmetric_coordinates(unitaries, reversal)
    return replace(site, coordinates=coordinates, unitaries=unitaries, reversal=reversal)
