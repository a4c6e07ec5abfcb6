"""One-electron matrices of a shell in the real harmonics."""

from itertools import product

import sympy as sp

from multiplet.algebra.gaunt import gaunt, real_harmonics
from multiplet.derive.wigner import square_of
from multiplet.storage.files import Record


def orbital_table(l: int) -> list[Record]:
    """The matrices i Lx, i Ly, i Lz, then the Gaunt coefficients of each even rank."""
    size, unitary = 2 * l + 1, real_harmonics(l)
    raising = sp.Matrix(size, size, lambda i, j: sp.sqrt((2 * l - j) * i) if i == j + 1 else 0)
    momentum = (
        (raising + raising.T) / 2,
        (raising - raising.T) / (2 * sp.I),
        sp.diag(*range(-l, l + 1)),
    )
    entries = [
        [axis, a, b, str(square_of(value))]
        for axis, matrix in enumerate(momentum)
        for (a, b), value in sorted((sp.I * unitary.H * matrix * unitary).expand().todok().items())
    ]
    records: list[Record] = [{"iL": entries}]
    for rank in range(0, size, 2):
        entries = [
            [q, a, b, str(square_of(value))]
            for q, a, b in product(range(2 * rank + 1), range(size), range(size))
            if (value := gaunt(l, a - l, rank, q - rank, l, b - l, real=True))
        ]
        records.append({"rank": rank, "gaunt": entries})
    return records
