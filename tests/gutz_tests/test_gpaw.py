"""The engine: its matrices, its derivative, its bases and their cache."""

import importlib.util
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from ase.data import chemical_symbols, covalent_radii

from gutz.engines.gpaw import open_gpaw
from gutz.engines.gpaw.cache import cached_basis
from gutz.engines.gpaw.radial import RadialFunction, Recipe
from gutz.errors import EngineError, InputError
from gutz.inputs.gpaw import GpawTable

needs_gpaw = pytest.mark.skipif(
    importlib.util.find_spec("gpaw") is None, reason="needs GPAW: install the extra 'gpaw'"
)

IRON = {"element": "Fe", "lattice": "bcc", "a": 2.87}
# Two species with no symmetry, in a left-handed cell.
SKEWED = Atoms(
    "FeO",
    positions=[(0.1, 0.2, 0.0), (1.5, 1.3, 1.2)],
    cell=[(2.8, 0.1, 0.0), (0.0, 0.3, 2.7), (0.2, 2.9, 0.1)],
    pbc=True,
)


def engine_for(structure, spins=None, **keys):
    return open_gpaw(GpawTable(structure=structure, **keys), spins)


def filled(engine, hamiltonian, kpoint):
    """D[R] with the right charge, from the lowest states at ±k; it is real and not symmetric."""
    basis, kpoints = engine.basis, np.array([kpoint])
    values, vectors = np.linalg.eigh(basis.to_reciprocal(basis.overlap, kpoints)[0])
    lowdin = vectors / np.sqrt(values)
    levels, states = np.linalg.eigh(
        lowdin.conj().T @ basis.to_reciprocal(hamiltonian, kpoints)[:, 0] @ lowdin
    )
    rank = levels.ravel().argsort().argsort().reshape(levels.shape)
    occupation = np.clip(basis.electrons * len(levels) / 2 - rank, 0, 1)
    states = lowdin @ states
    at_k = (states * occupation[:, None]) @ states.conj().mT
    return (basis.phases(kpoints)[0].conj()[:, None, None] * at_k[:, None]).real


@needs_gpaw
@pytest.mark.parametrize(
    ("structure", "spins", "keys"),
    [
        (IRON, 2, {}),
        (IRON, 1, {"xc": "PBE"}),
        (IRON, 2, {"xc": "PBE", "basis": "dzp"}),
        (SKEWED, 1, {"grid": (10, 10, 10)}),
        (SKEWED, 2, {"xc": "PBE", "grid": (12, 12, 12)}),
    ],
)
def test_hamiltonian_is_the_derivative_of_the_energy(structure, spins, keys):
    engine = engine_for(structure, spins, **keys)
    kpoints = [(0.1, 0.2, 0.3), (0.4, -0.1, 0.25)]
    first, second = (filled(engine, engine.initial_hamiltonian, k) for k in kpoints)
    middle, change, step = (first + second) / 2, second - first, 1e-4
    ahead, behind = (engine.evaluate(middle + sign * step * change).total for sign in (1, -1))
    slope = (engine.evaluate(middle).hamiltonian * change).sum() * 2 / spins
    assert abs(slope) > 0.1
    assert (ahead - behind) / (2 * step) == pytest.approx(slope, abs=1e-5)
    assert engine.calls == 4


@needs_gpaw
def test_one_channel_equals_two_equal_ones():
    one, two = engine_for(IRON, 1), engine_for(IRON, 2)
    density = filled(one, one.initial_hamiltonian, (0.1, 0.2, 0.3))
    single, double = one.evaluate(density), two.evaluate(np.concatenate([density, density]))
    for name in ("total", "kinetic", "xc"):
        assert getattr(single, name) == pytest.approx(getattr(double, name), abs=1e-7)
    assert np.allclose(double.hamiltonian, single.hamiltonian, atol=1e-7)


@needs_gpaw
def test_matrices_are_hermitian_and_the_cells_come_in_pairs():
    engine = engine_for(SKEWED, grid=(10, 10, 10))
    rows = {tuple(cell): row for row, cell in enumerate(engine.basis.translations.tolist())}
    opposite = [rows[tuple(cell)] for cell in (-engine.basis.translations).tolist()]
    for matrices in (engine.basis.overlap, *engine.initial_hamiltonian):
        assert np.allclose(matrices[opposite], matrices.mT, atol=1e-10)


def harmonics(x, y, z):
    """The normalised real harmonics of a unit vector, up to one factor for each l."""
    root = np.sqrt
    return {
        1: [y, z, x],
        2: [x * y, y * z, (3 * z * z - 1) / root(12), x * z, (x * x - y * y) / 2],
        3: [
            root(5 / 8) * y * (3 * x * x - y * y),
            root(15) * x * y * z,
            root(3 / 8) * y * (5 * z * z - 1),
            z * (5 * z * z - 3) / 2,
            root(3 / 8) * x * (5 * z * z - 1),
            root(15 / 4) * z * (x * x - y * y),
            root(5 / 8) * x * (x * x - 3 * y * y),
        ],
    }


@needs_gpaw
def test_orbitals_have_our_order_and_signs():
    """In a dimer, the overlap of an s orbital with a shell is proportional to its harmonics."""
    bond = np.array([0.7, -1.1, 1.6])
    dimer = Atoms("HCe", [(1, 3, 1), np.add((1, 3, 1), bond)], cell=[11] * 3, pbc=True)
    basis = engine_for(dimer, 1, grid=(32, 32, 32)).basis
    (home,) = np.flatnonzero(~basis.translations.any(axis=1))
    for l, expected in harmonics(*bond / np.linalg.norm(bond)).items():
        shell = [i for i, o in enumerate(basis.orbitals) if (o.atom, o.l, o.n) == (1, l, 7 - l)]
        assert [basis.orbitals[index].m for index in shell] == list(range(-l, l + 1))
        ratios = basis.overlap[home, 0, shell] / expected
        assert abs(ratios[0]) > 1e-3
        assert ratios == pytest.approx(ratios[0], rel=1e-5)


@needs_gpaw
@pytest.mark.parametrize(
    ("element", "basis", "shells", "electrons"),
    [
        ("Fe", "sz", "4s 3d", 8),
        ("Fe", "szp", "4s 4p* 3d", 8),
        ("Fe", "dzp", "4s 4s' 4p* 3d 3d'", 8),
        ("Ti", "dz", "3s 4s 4s' 3p 3d 3d'", 12),
        ("Al", "szp", "3s 3p 0d*", 3),
        ("H", "dzp", "1s 1s' 0p*", 1),
        ("Pd", "szp", "5s 4p 5p* 4d", 16),
        ("Gd", "szp", "5s 6s 5p 6p* 5d 4f", 18),
    ],
)
def test_shells_of_a_basis(element, basis, shells, electrons):
    """A prime marks a second zeta, a star a polarisation shell."""
    structure = {"element": element, "lattice": "sc", "a": 4.0}
    found = engine_for(structure, 1, basis=basis, grid=(12, 12, 12)).basis
    names = [
        f"{o.n}{'spdf'[o.l]}" + "'" * (o.zeta - 1) + "*" * o.polarization
        for o in found.orbitals
        if o.m == 0
    ]
    assert (" ".join(names), found.electrons) == (shells, electrons)
    (home,) = np.flatnonzero(~found.translations.any(axis=1))
    first_zetas = [o.zeta == 1 and o.l < 3 for o in found.orbitals]
    assert np.diag(found.overlap[home])[first_zetas] == pytest.approx(1, abs=0.05)


@needs_gpaw
def test_a_larger_energy_shift_gives_shorter_orbitals():
    usual, short = (engine_for(IRON, 1, energy_shift=shift).basis for shift in (0.1, 0.8))
    assert len(short.translations) < len(usual.translations)


@needs_gpaw
@pytest.mark.parametrize(
    ("structure", "spins", "moments", "expected", "channels"),
    [
        (IRON, None, None, [2.5], 2),
        (IRON, 1, None, [0], 1),
        (IRON, None, 0, [0], 1),
        (IRON, 2, 0, [0], 2),
        (IRON | {"cubic": True}, None, [2, -2], [2, -2], 2),
        (bulk("Fe"), None, None, [2.3], 2),
        (bulk("Fe"), None, -1, [-1], 2),
        ({"element": "Ti", "lattice": "bcc", "a": 3.2}, None, None, [0], 1),
        ({"element": "Ti", "lattice": "bcc", "a": 3.2}, 2, None, [0.5], 2),
    ],
)
def test_starting_moments(structure, spins, moments, expected, channels):
    engine = engine_for(structure, spins, moments=moments, basis="sz", grid=(10, 10, 10))
    assert engine.basis.atoms.get_initial_magnetic_moments().tolist() == expected
    assert len(engine.initial_hamiltonian) == channels
    (home,) = np.flatnonzero(~engine.basis.translations.any(axis=1))
    levels = np.diagonal(engine.initial_hamiltonian[:, home], axis1=1, axis2=2)
    d_orbitals = [o.l == 2 and o.m == 0 for o in engine.basis.orbitals]
    splitting = (levels[-1] - levels[0])[d_orbitals]
    assert np.sign(splitting.round(6)).tolist() == np.sign(expected).tolist()


@needs_gpaw
@pytest.mark.parametrize(
    ("structure", "keys", "message"),
    [
        ({"element": "Tc"}, {}, "GPAW has no LDA setup for Tc"),
        (IRON, {"moments": [1, 2]}, "2 entries for 1 atoms"),
        (IRON, {"moments": 9}, "more than the 8 valence electrons of Fe"),
    ],
)
def test_impossible_requests(structure, keys, message):
    with pytest.raises(InputError, match=message):
        engine_for(structure, **keys)


def test_missing_gpaw_says_how_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "gpaw", None)
    with pytest.raises(EngineError, match=r"needs GPAW .* pip install gpaw==26\.11\.0 gpaw-data"):
        engine_for(IRON)


@needs_gpaw
def test_another_release_is_refused(monkeypatch):
    monkeypatch.setattr("gpaw.__version__", "25.1.0")
    with pytest.raises(EngineError, match=r"found 25\.1\.0: pip install"):
        engine_for(IRON)


@needs_gpaw
def test_two_processes_share_an_empty_cache_in_silence(tmp_path):
    program = (
        "import sys; from gutz.engines.gpaw import open_gpaw; from gutz.inputs.gpaw import *\n"
        "engine = open_gpaw(GpawTable(structure={'element': 'Al'}, basis='sz'))\n"
        "print(engine.initial_hamiltonian.sum(), file=sys.stderr)"
    )
    (folder := tmp_path / "work").mkdir()
    environment = os.environ | {"GUTZ_CACHE": str(tmp_path / "cache")}

    def launch(_):
        command = [sys.executable, "-c", program]
        return subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)

    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(launch, range(2))
    assert (first.stdout, second.stdout, list(folder.iterdir())) == (b"", b"", [])
    assert float(first.stderr) == pytest.approx(float(second.stderr), abs=1e-9)
    assert [path.suffix for path in (tmp_path / "cache" / "gpaw").iterdir()] == [".npz"]


class TestCache:
    recipe = Recipe("Fe", "LDA", "szp", 0.1)
    function = RadialFunction(3, 2, 1, False, 6.0, np.linspace(1, 0, 300))

    @pytest.fixture(autouse=True)
    def _empty(self, tmp_path, monkeypatch):
        monkeypatch.setenv("GUTZ_CACHE", str(tmp_path))
        self.generated = 0

    def generate(self, recipe):
        self.generated += 1
        return [self.function]

    def fetch(self, source="setup", **changes):
        (found,) = cached_basis(replace(self.recipe, **changes), source, self.generate)
        assert np.array_equal(found.values, self.function.values)
        assert replace(found, values=None) == replace(self.function, values=None)
        return self.generated

    def test_generates_once_for_each_recipe_and_setup(self):
        assert [self.fetch(), self.fetch()] == [1, 1]
        assert [self.fetch(energy_shift=0.2), self.fetch("newer"), self.fetch()] == [2, 3, 3]

    @pytest.mark.parametrize(
        "damage",
        [
            lambda data: b"",
            lambda data: data[: len(data) // 2],
            lambda data: data[:1500] + bytes([data[1500] ^ 1]) + data[1501:],
        ],
        ids=["empty", "cut", "one bit"],
    )
    def test_a_damaged_entry_is_replaced(self, tmp_path, damage):
        self.fetch()
        (entry,) = (tmp_path / "gpaw").iterdir()
        entry.write_bytes(damage(entry.read_bytes()))
        assert [self.fetch(), self.fetch()] == [2, 2]

    def test_works_where_it_cannot_write(self, tmp_path):
        (tmp_path / "gpaw").write_text("a file in the folder's place")
        assert [self.fetch(), self.fetch()] == [1, 2]


@needs_gpaw
@pytest.mark.slow
@pytest.mark.parametrize(("xc", "basis"), [("LDA", "szp"), ("PBE", "dzp")])
@pytest.mark.parametrize("number", sorted(set(range(1, 87)) - {43, 84, 85}))
def test_every_element_has_a_basis_that_holds_its_atom(number, xc, basis):
    """Energies are relative to the free atom, which confinement raises by 0.1 eV an electron.

    Orbitals cut at the largest radius, and the shipped 4f ones, cost somewhat more.
    """
    from gutz.engines.gpaw.engine import element_basis

    symbol, lattice_constant = chemical_symbols[number], max(7.0, 5.5 * covalent_radii[number])
    structure = {"element": symbol, "lattice": "fcc", "a": lattice_constant}
    table = GpawTable(structure=structure, xc=xc, basis=basis)
    engine = open_gpaw(table, 1)
    functions = element_basis(table, symbol)
    occupations = [f.electrons / (4 * f.l + 2) for f in functions for _ in range(2 * f.l + 1)]
    (home,) = np.flatnonzero(~engine.basis.translations.any(axis=1))
    density = np.zeros_like(engine.initial_hamiltonian)
    density[0, home] = np.diag(occupations / np.diag(engine.basis.overlap[home]))
    total = engine.evaluate(density).total
    assert 0 < total < 0.25 * engine.basis.electrons
