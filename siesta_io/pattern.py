"""The sparsity pattern that all matrices of one SIESTA run share."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from siesta_io.errors import FileError
from siesta_io.records import Array


@dataclass(frozen=True, eq=False)
class Pattern:
    """Where each stored element lies in a dense array ``X[R, i, j] = <i, 0| X |j, R>``.

    Attributes
    ----------
    supercell
        SIESTA's auxiliary supercell, in cells along each lattice vector.
    counts : (n,) int
        Stored elements in each row.
    columns : (elements,) int
        Their orbitals in the supercell, counted from 0.
    translations : (cells, 3) int
        The lattice translations R that hold an element.
    cells : (elements,) int
        Each element's row in `translations`.
    """

    supercell: tuple[int, int, int]
    counts: Array
    columns: Array
    translations: Array
    cells: Array

    @property
    def shape(self) -> tuple[int, int, int]:
        """(cells, n, n)."""
        return len(self.translations), len(self.counts), len(self.counts)

    @property
    def rows(self) -> Array:
        """The row of each stored element."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    def to_dense(self, values: Array) -> Array:
        """(..., cells, n, n) from the stored elements (..., elements)."""
        dense = np.zeros((*values.shape[:-1], *self.shape))
        dense[..., self.cells, self.rows, self.columns % len(self.counts)] = values
        return dense

    def to_sparse(self, dense: Array) -> Array:
        """The stored elements (..., elements) of (..., cells, n, n). The rest is dropped."""
        return dense[..., self.cells, self.rows, self.columns % len(self.counts)]


def standard_offsets(supercell: Array) -> Array:
    """R of each cell of the supercell: the first axis runs fastest, as 0, 1, …, -2, -1."""
    index = np.indices(tuple(supercell[::-1])).reshape(3, -1)[::-1].T
    return np.where(index > supercell // 2, index - supercell, index)


def pattern_from_offsets(
    path: Path, supercell: Array, counts: Array, columns: Array, offsets: Array
) -> Pattern:
    """The pattern of a file that gives R for each cell of its supercell, (cells, 3)."""
    image = columns // len(counts)
    if len(image) == 0 or image.min() < 0 or image.max() >= len(offsets):
        raise FileError(f"{path} is damaged: its columns lie outside its supercell")
    used, inverse = np.unique(image, return_inverse=True)
    translations, cells = np.unique(offsets[used], axis=0, return_inverse=True)
    first, second, third = (int(size) for size in supercell)
    return Pattern((first, second, third), counts, columns, translations, cells.ravel()[inverse])
