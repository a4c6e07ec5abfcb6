"""Every call into GPAW. They are internal to it and change between its releases.

Lengths are in Å and energies in eV at this module's surface. Orbitals, densities and the volume
element stay in atomic units, which cancel in every matrix element. GPAW's real harmonics have the
order and the signs of `gutz.lattice.basis`.
"""

import contextlib
import copy
import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import gpaw
import gpaw_data
import numpy as np
from ase import Atoms
from ase.units import Bohr, Hartree
from gpaw.atom.all_electron import ValenceData
from gpaw.atom.basis import BasisMaker
from gpaw.atom.radialgd import AERadialGridDescriptor, EquidistantRadialGridDescriptor
from gpaw.basis_data import Basis, BasisFunction
from gpaw.core.atom_arrays import AtomArraysLayout
from gpaw.dft import Parameters
from gpaw.lcao.overlap import LazySphericalHarmonics
from gpaw.lcao.tci import TCIExpansions
from gpaw.mpi import serial_comm
from gpaw.new.density import Density
from gpaw.setup_data import SetupData
from gpaw.sphere.spherical_harmonics import Y
from gpaw.utilities import unpack_hermitian
from scipy.interpolate import CubicSpline

from gutz.arrays import Array
from gutz.engines.gpaw.radial import RADIAL_STEP, RadialFunction, Recipe, State, is_polarization
from gutz.errors import EngineError, InputError

VERSIONS = {"gpaw": gpaw.__version__, "gpaw-data": gpaw_data.__version__}

_LARGEST_RADIUS = 9.0  # Bohr
_FREE_ATOM_RADIUS = 40.0  # Bohr
_RADIAL_REFINEMENT = 4
_MOST_RADIAL_POINTS = 3600
_RADIAL_SCALE = 0.4  # Bohr; the grid is r = 0.4 i / (points - i)


def _read_setup(recipe: Recipe) -> Any:
    try:
        return SetupData.find_and_read_path(recipe.symbol, recipe.xc, world=serial_comm)
    except FileNotFoundError:
        raise InputError(f"GPAW has no {recipe.xc} setup for {recipe.symbol}") from None


def setup_identity(recipe: Recipe) -> str:
    """GPAW's release and the checksum of the setup that it finds for this element."""
    return f"{gpaw.__version__} {_read_setup(recipe).fingerprint}"


def generate_basis(recipe: Recipe) -> list[RadialFunction]:
    """Confined orbitals of the setup's own atom, in the order of l, n and zeta."""
    setup = _read_setup(recipe)
    bound = {
        j: State(n, l, float(electrons))
        for j, (n, l, electrons) in enumerate(zip(setup.n_j, setup.l_j, setup.f_j, strict=True))
        if n > 0
    }
    states = list(bound.values())
    gaussian_l = recipe.gaussian_l(states)
    order = sorted(bound, key=lambda j: (bound[j].l, bound[j].n))
    confined = _confine(setup, recipe, [j for j in order if bound[j].l < 3], gaussian_l)
    functions = []
    for state in (bound[j] for j in order):
        # GPAW's generator stops at l = 2, so the 4f orbitals are those that it ships.
        pool = confined if state.l < 3 else Basis.find(recipe.symbol, "dzp", world=serial_comm)
        for zeta, function in enumerate(_zetas(pool, state)[: recipe.zetas(state, states)], 1):
            labels = state.n, state.l, zeta, is_polarization(state), state.electrons * (zeta == 1)
            functions.append(RadialFunction(*labels, _sample(pool, function)))
    if gaussian_l is not None:
        values = _sample(confined, confined.bf_j[-1])
        functions.append(RadialFunction(0, gaussian_l, 1, True, 0.0, values))
    return functions


def _confine(setup: Any, recipe: Recipe, states: list[int], gaussian_l: int | None) -> Any:
    """Two zetas for each of the setup's `states`, then the Gaussian if there is one."""
    log = io.StringIO()
    try:
        with contextlib.redirect_stdout(log):
            return BasisMaker(_refined_atom(setup)).generate(
                zetacount=2,
                polarizationcount=int(gaussian_l is not None),
                l_pol=gaussian_l,
                energysplit=float(recipe.energy_shift),
                jvalues=states,
                rcutmax=_LARGEST_RADIUS,
                txt=log,
            )
    except (AssertionError, ArithmeticError, LookupError, TypeError, SystemExit) as error:
        raise EngineError(
            f"GPAW cannot confine the orbitals of {recipe.symbol} with gpaw.energy_shift = "
            f"{recipe.energy_shift:g} eV; try a smaller one"
        ) from error


def _refined_atom(setup: Any) -> Any:
    """The setup's atom on a finer radial grid: its own is too coarse at the confining wall."""
    coarse, fine = setup.rgd, copy.copy(setup)
    points = min(_RADIAL_REFINEMENT * coarse.N, _MOST_RADIAL_POINTS)
    fine.rgd = AERadialGridDescriptor(_RADIAL_SCALE / points, 1 / points, points)
    index = np.minimum(coarse.r2g(fine.rgd.r_g), coarse.N - 1)
    for name in ("phi_jg", "phit_jg", "pt_jg", "nc_g"):
        setattr(fine, name, CubicSpline(np.arange(coarse.N), getattr(setup, name), axis=-1)(index))
    atom = ValenceData.from_setupdata_onthefly_potentials(fine)
    atom.e_j = [
        atom.solve_confined(j, _FREE_ATOM_RADIUS)[1] if n > 0 and l < 3 else energy
        for j, (n, l, energy) in enumerate(zip(atom.n_j, atom.l_j, atom.e_j, strict=True))
    ]
    return atom


def _zetas(pool: Any, state: State) -> list[Any]:
    """A state's own function, then the last split-valence one of its l: that of the highest n."""
    same_l = [function for function in pool.bf_j if function.l == state.l]
    split = [function for function in same_l if "split" in function.type]
    return [next(function for function in same_l if function.n == state.n), *split[-1:]]


def _sample(pool: Any, function: Any) -> Array:
    radii = RADIAL_STEP * np.arange(np.ceil(function.rc / RADIAL_STEP) + 1)
    known = pool.rgd.r_g[: len(function.phit_g)]
    return np.where(radii < function.rc, CubicSpline(known, function.phit_g)(radii), 0.0)


def as_gpaw_basis(symbol: str, functions: Sequence[RadialFunction]) -> Any:
    """The object that GPAW takes for its ``basis`` parameter."""
    grid = EquidistantRadialGridDescriptor(RADIAL_STEP, max(len(f.values) for f in functions))
    listed = [
        BasisFunction(f.n, f.l, RADIAL_STEP * (len(f.values) - 1), f.values, f"zeta {f.zeta}")
        for f in functions
    ]
    return Basis(symbol, "gutz", grid, listed)


@dataclass(frozen=True)
class Species:
    """One element's orbitals φ and its PAW corrections, (projectors, projectors) each."""

    splines: Sequence[Any]
    projector_radius: float
    overlap_correction: Array
    kinetic_correction: Array
    core_kinetic: float

    @property
    def radii(self) -> Array:
        """The cutoff of each orbital."""
        return np.array([f.get_cutoff() * Bohr for f in self.splines for _ in range(2 * f.l + 1)])

    def orbitals(self, vectors: Array) -> Iterator[Array]:
        """Each φ in turn, at vectors (..., 3) from the atom."""
        x, y, z = np.moveaxis(vectors / Bohr, -1, 0)
        distance = np.sqrt(x * x + y * y + z * z)
        for spline in self.splines:
            radial = spline.map(distance.ravel()).reshape(distance.shape)
            for index in range(spline.l**2, (spline.l + 1) ** 2):
                yield radial * Y(index, x, y, z)


@dataclass(frozen=True)
class Potential:
    """The derivatives of `energy`, which is all but the kinetic energy.

    Attributes
    ----------
    smooth : (spins, points)
    atomic : (spins, projectors, projectors) for each atom
        With the kinetic correction.
    """

    smooth: Array
    atomic: list[Array]
    energy: float
    xc: float


class Functional:
    """GPAW's PAW energy of a density, for one structure and grid.

    Attributes
    ----------
    species
        One for each atom.
    core : (points,)
        The smooth core density of one spin channel.
    smooth_charge
        The integral of the smooth density, were there no atomic density matrices.
    """

    def __init__(
        self,
        atoms: Atoms,
        xc: str,
        bases: Mapping[str, Sequence[RadialFunction]],
        grid: tuple[int, int, int],
        spins: int,
    ) -> None:
        builder = Parameters(
            mode="fd",
            xc=xc,
            basis={symbol: as_gpaw_basis(symbol, basis) for symbol, basis in bases.items()},
            gpts=grid,
            spinpol=spins == 2,
            symmetry="off",
            parallel={"gpu": False},
        ).dft_component_builder(atoms, comm=serial_comm, log=None)
        setups = builder.setups
        self._calculator = builder.create_potential_calculator()
        self._integrals = TCIExpansions.new_from_setups(setups)
        layout = AtomArraysLayout([(s.ni, s.ni) for s in setups], atomdist=builder.atomdist)
        self._density = Density.from_data_and_setups(
            builder.grid.zeros(spins),
            None,
            layout.zeros(spins),
            0.0,
            setups,
            builder.get_pseudo_core_densities(),
            builder.get_pseudo_core_ked(),
        )
        self.species = [
            Species(
                setup.basis_functions_J,
                max(projector.get_cutoff() for projector in setup.pt_j) * Bohr,
                setup.dO_ii,
                unpack_hermitian(setup.K_p) * Hartree,
                setup.Kc * Hartree,
            )
            for setup in setups
        ]
        self.points: Array = builder.grid.xyz() * Bohr
        self.volume_element = float(builder.grid.dv)
        self.core: Array = self._density.nct_R.data.ravel()
        self.smooth_charge = float(-np.sqrt(4 * np.pi) * sum(setup.Delta0 for setup in setups))

    def overlap_and_kinetic(self, first: int, second: int, vector: Array) -> tuple[Array, Array]:
        """<φ|φ'> and <φ|-∇²/2|φ'>, with the second atom at `vector` from the first."""
        arguments = _displacement(vector)
        overlap = self._integrals.O_expansions.get(first, second).evaluate(*arguments)
        kinetic = self._integrals.T_expansions.get(first, second).evaluate(*arguments)
        return overlap, kinetic * Hartree

    def projections(self, first: int, second: int, vector: Array) -> Array:
        """<φ'|p>, (orbitals, projectors): p on the first atom, φ' at `vector` from it."""
        return self._integrals.P_expansions.get(first, second).evaluate(*_displacement(vector)).T

    def potential(self, smooth: Array, atomic: Sequence[Array]) -> Potential:
        """Of a smooth density, (spins, points), and the atomic density matrices.

        With one channel, both hold the sum over spins.
        """
        density = self._density
        density.nt_sR.data[:] = smooth.reshape(density.nt_sR.data.shape)
        for atom, matrices in enumerate(atomic):
            density.D_asii[atom][:] = matrices
        potential, energies, _ = self._calculator.calculate(density)
        parts = energies._energies
        return Potential(
            potential.vt_sR.data.reshape(smooth.shape) * Hartree,
            [potential.dH_asii[atom] * Hartree for atom in range(len(atomic))],
            float(parts["coulomb"] + parts["zero"] + parts["xc"]) * Hartree,
            float(parts["xc"]) * Hartree,
        )


def _displacement(vector: Array) -> tuple[float, Any]:
    return float(np.linalg.norm(vector)) / Bohr, LazySphericalHarmonics(vector / Bohr)
