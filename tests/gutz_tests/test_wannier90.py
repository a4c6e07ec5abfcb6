import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gutz.engines.wannier90 import WANNIER90_ORDER, read_wannier90
from gutz.errors import InputError
from gutz.lattice.basis import ORBITAL_NAMES

EXAMPLE = Path(__file__).parents[2] / "examples" / "wannier90" / "t2g_hr.dat"
TEXT = EXAMPLE.read_text()
KPOINTS = np.random.default_rng(0).random((7, 3))
CHAIN = [(-1, 0, 0), (0, 0, 0), (1, 0, 0)]


def hr_text(cells, matrices, weights=None):
    """As Wannier90 writes it: the first orbital index runs fastest."""
    size = len(matrices[0])
    lines = [" title", f"{size:12}", f"{len(cells):12}"]
    lines.append("".join(f"{weight:5}" for weight in weights or [1] * len(cells)))
    for cell, matrix in zip(cells, np.asarray(matrices, complex), strict=True):
        for column, row in np.ndindex(size, size):
            whole = "".join(f"{number:5}" for number in (*cell, row + 1, column + 1))
            value = matrix[row, column]
            lines.append(f"{whole}{value.real:12.6f}{value.imag:12.6f}")
    return "\n".join(lines) + "\n"


def at_kpoints(model, kpoints=KPOINTS):
    return model.basis.to_reciprocal(model.hamiltonian, kpoints)


@pytest.fixture
def read(tmp_path):
    def save_and_read(*contents):
        paths = [tmp_path / f"{seed}_hr.dat" for seed in ("up", "down")[: len(contents)]]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_wannier90(paths)

    return save_and_read


def test_example_has_the_t2g_dispersion():
    model = read_wannier90([EXAMPLE])
    x, y, z = np.cos(2 * np.pi * KPOINTS.T)
    planes = [(x, z, y), (y, z, x), (x, y, z)]
    bands = np.array([-0.52 * (a + b) - 0.32 * a * b - 0.06 * normal for a, b, normal in planes])
    assert at_kpoints(model)[0] == pytest.approx(bands.T[:, None] * np.eye(3))
    assert model.hamiltonian.dtype == float
    assert (model.basis.overlap, model.basis.atoms, model.basis.orbitals) == (None, None, ())


def test_degeneracies_index_order_and_fourier_sign(read):
    hop, onsite = np.array([[0.1j, 0.7], [0.2, 0.0]]), np.diag([1.0, 2.0])
    cells = [CHAIN[1], CHAIN[2], CHAIN[0]]
    model = read(hr_text(cells, [onsite, hop, hop.conj().T], weights=[1, 2, 2]))
    forward = np.exp(2j * np.pi * KPOINTS[:, 0, None, None]) * hop / 2
    assert at_kpoints(model)[0] == pytest.approx(onsite + forward + forward.conj().mT)


def test_two_files_are_up_and_down(read):
    model = read(hr_text([CHAIN[1]], [[[-1.0]]]), hr_text([CHAIN[1]], [[[2.0]]]))
    assert model.hamiltonian.tolist() == [[[[-1.0]]], [[[2.0]]]]


def test_rounding_errors_are_removed(read):
    model = read(hr_text(CHAIN, [[[0.500002]], [[1 + 1e-6j]], [[0.5 + 1e-6j]]]))
    assert model.hamiltonian.dtype == float
    assert model.hamiltonian.ravel() == pytest.approx([0.500001, 1, 0.500001], abs=1e-12)


def test_fields_that_run_together(read):
    cells = [(0, -1000, 0), (0, 0, 0), (0, 1000, 0)]
    text = hr_text(cells, [[[-1000.5 + 10000.25j]], [[12345.0]], [[-1000.5 - 10000.25j]]])
    text = text.replace("-10000.250000", "-10000.25000")
    assert "0-1000    0    1    1-1000.50000010000.250000" in text
    assert read(text).hamiltonian.ravel()[:2].tolist() == [-1000.5 + 10000.25j, 12345]


def with_exponents(letter):
    return re.sub(r"-?\d\.\d{6}", lambda m: f"{float(m[0]):.5e}".replace("e", letter), TEXT)


SAVED_AS = {
    "bom": TEXT.encode("utf-8-sig"),
    "crlf": TEXT.replace("\n", "\r\n"),
    "utf-16": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "code page": TEXT.replace("cubic", "kubisch, Å").encode("cp1252"),
    "tabs": re.sub(" +", "\t", TEXT),
    "blank lines": "\n" + TEXT.replace("\n", "\n \n"),
    "no title": TEXT[TEXT.index("\n") :],
    "number as title": "2024" + TEXT[TEXT.index("\n") :],
    "comments": TEXT.replace("19\n", "19  ! cells\n# weights\n"),
    "no last newline": TEXT.rstrip(),
    "D": with_exponents("D"),
    "d": with_exponents("d"),
    "E": with_exponents("E"),
}


@pytest.mark.parametrize("name", SAVED_AS)
def test_files_as_people_save_them(read, name):
    assert np.array_equal(read(SAVED_AS[name]).hamiltonian, read(TEXT).hamiltonian)


def edited(line, old, new):
    lines = TEXT.split("\n")
    assert old in lines[line - 1]
    lines[line - 1] = lines[line - 1].replace(old, new, 1)
    return "\n".join(lines)


REFUSED = {
    "is empty": "\n",
    "is a binary file": bytes(range(256)),
    "is not a Wannier90 _hr.dat": "num_wann = 3\nnum_bands = 25\n",
    "cut short: it ends before the degeneracies": TEXT[: TEXT.index("    1    1")],
    "cut short: .* 171 matrix elements, and it has 170": TEXT[:-50],
    "is too long": TEXT + TEXT[-50:],
    "line 3: the number of lattice vectors must be positive": edited(3, "19", "0"),
    "line 4: expected the degeneracies .* all positive": edited(4, "1", "0"),
    "line 6: expected the degeneracies": edited(3, "19", "20"),
    "line 7: a number is not finite": edited(7, "0.000000", "NaN"),
    "line 8: a number was too large": edited(8, "    0.000000", "*" * 12),
    "line 9: expected R, two orbitals": edited(9, "0.000000", "0,000000"),
    "line 6: expected R, two orbitals": TEXT.replace("0\n", "0 0.0 0.0 0.0 0.0\n"),
    "line 7: orbitals must lie between 1 and 3": edited(7, "2    1", "4    1"),
    "line 7: the first five fields must be whole": edited(7, "2    1", "1.5  1"),
    "line 7: this element is listed twice": edited(7, "2    1", "1    1"),
    "announces 19 lattice vectors and lists 20": edited(7, "-1", "-5"),
    r"not Hermitian: the element 2, 1 at R = \[-1, -1, 0\] .* 0.001 eV": edited(7, "000", "001"),
    "is not Hermitian": hr_text(CHAIN[1:], [[[1.0]], [[0.5]]]),
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_files_are_named(read, message):
    with pytest.raises(InputError, match=rf"up_hr\.dat.*{message}"):
        read(REFUSED[message])


@given(st.integers(0, len(TEXT) - 12))
def test_no_truncated_file_is_accepted(tmp_path_factory, length):
    path = tmp_path_factory.mktemp("cut") / "cut_hr.dat"
    path.write_text(TEXT[: length - 1] if length else "")
    with pytest.raises(InputError):
        read_wannier90([path])


def test_spin_files_must_belong_together(read, tmp_path):
    with pytest.raises(InputError, match="they have 3 and 1 orbitals"):
        read(TEXT, hr_text([CHAIN[1]], [[[1.0]]]))
    with pytest.raises(InputError, match="lattice vectors differ"):
        read(TEXT, hr_text([CHAIN[1]], [np.eye(3)]))
    (tmp_path / "down_wsvec.dat").touch()
    with pytest.raises(InputError, match=r"only one has a _wsvec\.dat"):
        read(TEXT, TEXT)
    with pytest.raises(InputError, match="not 3 files"):
        read_wannier90([EXAMPLE] * 3)


# A dimer on a Γ-only mesh: the second orbital lies halfway between the first and its image.
DIMER = hr_text([CHAIN[1]], [[[0.0, 2.0], [2.0, 0.0]]])
DIMER_SHIFTS = """## with use_ws_distance=.true.
0 0 0 1 1\n1\n0 0 0
0 0 0 1 2\n2\n0 0 0\n-1 0 0
0 0 0 2 1\n2\n0 0 0\n1 0 0
0 0 0 2 2\n1\n0 0 0
"""


def test_wsvec_shares_an_element_between_the_nearest_images(read, tmp_path):
    (tmp_path / "up_wsvec.dat").write_text(DIMER_SHIFTS, encoding="utf-16")
    expected = 1 + np.exp(-2j * np.pi * KPOINTS[:, 0])
    assert at_kpoints(read(DIMER))[0, :, 0, 1] == pytest.approx(expected)


def test_wsvec_is_not_applied_twice(read, tmp_path):
    marked = DIMER_SHIFTS.replace("\n", " write_ndegen_applied=.true.\n", 1)
    (tmp_path / "up_wsvec.dat").write_text(marked)
    assert read(DIMER).hamiltonian.tolist() == [[[[0, 2], [2, 0]]]]


@pytest.mark.parametrize(
    ("shifts", "message"),
    [
        (DIMER_SHIFTS[:-6], "cut short after line"),
        (DIMER_SHIFTS[:-18], "cut short or from another run"),
        (DIMER_SHIFTS.replace("-1 0 0", "-1 0"), "line 8: expected a shift"),
        (DIMER_SHIFTS.replace("-1 0 0", "2 0 0"), r"with its _wsvec\.dat is not Hermitian"),
        ("not numbers\nat all", r"is not a Wannier90 _wsvec\.dat"),
    ],
)
def test_bad_wsvec_is_named(read, tmp_path, shifts, message):
    (tmp_path / "up_wsvec.dat").write_text(shifts)
    with pytest.raises(InputError, match=message):
        read(DIMER)


def test_order_is_that_of_the_user_guide():
    guide = "s | pz px py | dz2 dxz dyz dx2-y2 dxy | "
    guide += "fz3 fxz2 fyz2 fz(x2-y2) fxyz fx(x2-3y2) fy(3x2-y2)"
    for l, names in enumerate(guide.split("|")):
        assert [ORBITAL_NAMES[l][m + l] for m in WANNIER90_ORDER[l]] == names.split()


def test_silicon_bands_equal_those_of_wannier90(external, tmp_path):
    path = external("wannier90/silicon_hr.dat")
    kpoints = np.loadtxt(external("wannier90/silicon_band.kpt"), skiprows=1)[:, :3]
    expected = np.loadtxt(external("wannier90/silicon_band.dat"))[:, 1].reshape(4, -1).T

    def error(path):
        return abs(np.linalg.eigvalsh(at_kpoints(read_wannier90([path]), kpoints)[0]) - expected)

    assert error(path).max() < 1e-4
    assert error(Path(shutil.copy(path, tmp_path))).max() > 1e-2


def test_iron_has_its_eg_and_t2g_levels_where_the_order_says(external):
    model = read_wannier90([external(f"wannier90/Fe_{spin}_hr.dat") for spin in ("up", "down")])
    (home,) = np.flatnonzero(~model.basis.translations.any(axis=1))
    levels = np.diag(model.hamiltonian[0, home])[4:][np.argsort(WANNIER90_ORDER[2])]
    eg, t2g = levels[[2, 4]], levels[[0, 1, 3]]
    assert max(np.ptp(eg), np.ptp(t2g)) < 0.1 * abs(eg.mean() - t2g.mean())
