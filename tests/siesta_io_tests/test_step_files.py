"""DM, H_DMGEN and the energies of the recorded steps, against what SIESTA printed."""

import itertools
import re
from dataclasses import replace

import numpy as np
import pytest
import sisl
from scipy.linalg import eigh
from scipy.optimize import brentq
from scipy.special import expit

import siesta_io
from siesta_io import DensityMatrix, FileError, read_density_matrix, write_density_matrix
from tests.siesta_io_tests.support import at_k, first_run, one_step

both_versions = pytest.mark.parametrize("version", [4, 5])


@both_versions
def test_the_density_written_is_the_recorded_one(tmp_path, version):
    recorded = one_step(version) / "Fe.DM.in"
    stored = first_run(version, tmp_path)
    values = read_density_matrix(recorded).values
    write_density_matrix(tmp_path / "Fe.DM", DensityMatrix(values, stored.pattern))
    assert (tmp_path / "Fe.DM").read_bytes() == recorded.read_bytes()
    up, down = (values * stored.overlap).sum(axis=(1, 2, 3))
    assert up + down == pytest.approx(8, abs=1e-5)
    assert up - down == pytest.approx(2.16290, abs=1e-5)  # as SIESTA 4.1 printed on reading it


@pytest.mark.filterwarnings("ignore::sisl.messages.SislWarning")
def test_sisl_reads_the_density_that_we_write(tmp_path):
    stored = first_run(4, tmp_path)
    write_density_matrix(tmp_path / "Fe.DM", DensityMatrix(stored.hamiltonian, stored.pattern))
    theirs = sisl.get_sile(tmp_path / "Fe.DM").read_density_matrix()
    k = np.array([0.1, 0.25, -0.4])
    ours = at_k(stored.hamiltonian[1], stored.pattern.translations, k)
    np.testing.assert_allclose(
        theirs.Dk(k, gauge="lattice", format="array", spin=1), ours, atol=1e-9
    )


@both_versions
def test_generated_hamiltonian_gives_the_printed_band_energy(tmp_path, version):
    """The other version's Rydberg would be off by 7e-4 eV, and a Fermi shift by 60 eV."""
    stored = first_run(version, tmp_path)
    hamiltonian = siesta_io.read_generated_hamiltonian(
        one_step(version) / "H_DMGEN", stored.pattern, stored.units
    )
    translations = stored.pattern.translations
    levels = np.array(
        [
            eigh(at_k(channel, translations, k), at_k(stored.overlap, translations, k))[0]
            for k in map(np.array, itertools.product((0, 0.5), repeat=3))
            for channel in hamiltonian
        ]
    )
    fermi = brentq(lambda mu: expit((mu - levels) / 0.05).sum() / 8 - 8, -20, 0)
    band = (levels * expit((fermi - levels) / 0.05)).sum() / 8
    printed = siesta_io.read_energies(one_step(version) / "Fe.out").terms["Ebs"]
    assert band == pytest.approx(printed, abs=2e-5)


@pytest.mark.parametrize(
    ("version", "expected"),
    [(4, (-779.666307, 764.652815, -383.231852)), (5, (-779.665650, 764.646860, -383.228860))],
)
def test_energies(version, expected):
    energies = siesta_io.read_energies(one_step(version) / "Fe.out")
    assert (energies.total, energies.kinetic, energies.xc) == expected
    parts = sum(energies.terms[name] for name in ("Ena", "Ekin", "Enl", "DEna", "DUscf", "Exc"))
    assert parts - energies.terms["Eions"] == pytest.approx(energies.total, abs=5e-6)


def test_first_and_final_energies_differ_in_a_full_run(external):
    path = external("fe-siesta4/ferromagnetic/Fe.out")
    total = float(re.search(r"Total = +(\S+)", path.read_text())[1])
    assert siesta_io.read_energies(path, final=True).total == total
    assert abs(siesta_io.read_energies(path).total - total) > 1e-2


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[:3000], "no energy"),
        (lambda text: text[: text.index("-779.666307") + 6], "truncated"),
        (lambda text: text.replace("      -779.666307", "*" * 17), "not a number"),
    ],
)
def test_damaged_output(tmp_path, damage, words):
    (tmp_path / "Fe.out").write_text(damage((one_step(4) / "Fe.out").read_text()))
    with pytest.raises(FileError, match=words):
        siesta_io.read_energies(tmp_path / "Fe.out")


def test_columns_in_another_order_are_matched_and_other_columns_refused(tmp_path):
    density = read_density_matrix(one_step(4) / "Fe.DM.in")
    pattern = density.pattern
    order = np.lexsort((np.random.default_rng(0).random(len(pattern.rows)), pattern.rows))
    shuffled = replace(pattern, columns=pattern.columns[order], cells=pattern.cells[order])
    write_density_matrix(tmp_path / "DM", DensityMatrix(density.values, shuffled))
    np.testing.assert_array_equal(
        read_density_matrix(tmp_path / "DM", pattern).values, density.values
    )
    with pytest.raises(FileError, match="pattern differs"):
        read_density_matrix(tmp_path / "DM", replace(pattern, columns=pattern.columns + 9))


def test_a_file_without_a_supercell_asks_for_the_pattern():
    with pytest.raises(FileError, match="pass the pattern"):
        read_density_matrix(one_step(4) / "H_DMGEN")


def test_a_bad_density_leaves_the_old_file(tmp_path):
    density = read_density_matrix(one_step(4) / "Fe.DM.in")
    (tmp_path / "Fe.DM").write_bytes(b"precious")
    for values in (density.values[:, 1:], density.values * np.nan, density.values * 1j):
        with pytest.raises(FileError):
            write_density_matrix(tmp_path / "Fe.DM", DensityMatrix(values, density.pattern))
    assert (tmp_path / "Fe.DM").read_bytes() == b"precious"
