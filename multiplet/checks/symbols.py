"""Identities of the angular algebra. Angular momenta are given doubled."""

from fractions import Fraction
from random import Random

from sympy import Rational
from sympy.physics.wigner import clebsch_gordan, wigner_3j, wigner_9j

from multiplet.checks import Findings
from multiplet.derive.wigner import six_j_square, square_of, three_j_square
from multiplet.surds import sums_to


def _sign(twice: int) -> int:
    return -1 if twice % 4 else 1


def _halves(*doubled: int) -> list:
    return [Rational(twice, 2) for twice in doubled]


def _couplings(first: int, second: int) -> range:
    return range(abs(first - second), first + second + 1, 2)


def _three_j(random: Random) -> Findings:
    a, b = random.randrange(9), random.randrange(9)
    c, other = (random.choice(_couplings(a, b)) for _ in range(2))
    total = random.randrange(-min(c, other), min(c, other) + 1, 2)
    projections = [m for m in range(-a, a + 1, 2) if abs(total - m) <= b]
    products = [
        (c + 1) ** 2
        * three_j_square(a, b, c, m, total - m)
        * three_j_square(a, b, other, m, total - m)
        for m in projections
    ]
    yield "3j orthogonality", sums_to(products, int(c == other))
    m = random.choice(projections)
    value, sign = three_j_square(a, b, c, m, total - m), _sign(a + b + c)
    yield "3j symmetries", value == three_j_square(b, c, a, total - m, -total)
    yield "3j symmetries", value == sign * three_j_square(b, a, c, total - m, m)
    yield (
        "3j symmetries",
        value == sign * square_of(wigner_3j(*_halves(a, b, c, -m, m - total, total))),
    )
    coupling = square_of(clebsch_gordan(*_halves(a, b, c, m, total - m, total)))
    yield "Clebsch-Gordan from 3j", coupling == _sign(a - b + total) * (c + 1) * value


def _six_j(random: Random) -> Findings:
    a, b, d = (random.randrange(7) for _ in range(3))
    c = random.choice(_couplings(a, b))
    e = random.choice(_couplings(c, d))
    allowed = sorted(set(_couplings(a, e)) & set(_couplings(b, d)))
    f, other = random.choice(allowed), random.choice(allowed)
    value = six_j_square(a, b, c, d, e, f)
    for image in ((b, a, c, e, d, f), (c, a, b, f, d, e), (d, e, c, a, b, f)):
        yield "6j symmetries", value == six_j_square(*image)
    products = [
        ((x + 1) * (f + 1)) ** 2
        * six_j_square(a, b, x, d, e, f)
        * six_j_square(a, b, x, d, e, other)
        for x in _couplings(a, b)
    ]
    yield "6j orthogonality", sums_to(products, int(f == other))


def _biedenharn_elliott(random: Random) -> Findings:
    """Σ_x (-1)^(Σ+x) (2x+1) {a b x; c d p} {c d x; e f q} {e f x; b a r}
    = {p q r; e a d} {p q r; f b c}."""
    products: list[Fraction] = []
    while not any(products):
        a, b, c, e = (random.randrange(6) for _ in range(4))
        x = random.choice(_couplings(a, b))
        d, f = random.choice(_couplings(c, x)), random.choice(_couplings(e, x))
        p, q, r = (random.choice(_couplings(*pair)) for pair in ((a, d), (c, f), (e, a)))
        products = [
            _sign(a + b + c + d + e + f + p + q + r + x)
            * (x + 1) ** 2
            * six_j_square(a, b, x, c, d, p)
            * six_j_square(c, d, x, e, f, q)
            * six_j_square(e, f, x, b, a, r)
            for x in _couplings(a, b)
        ]
    total = six_j_square(p, q, r, e, a, d) * six_j_square(p, q, r, f, b, c)
    yield "Biedenharn-Elliott identity", sums_to(products, total)


def _nine_j(random: Random) -> Findings:
    """{a b c; d e f; g h i} = Σ_x (-1)^2x (2x+1) {a b c; f i x} {d e f; b x h} {g h i; x a d}."""
    totals: list[int] = []
    while not totals:
        a, b, d, e = (random.randrange(5) for _ in range(4))
        c, f, g, h = (random.choice(_couplings(*p)) for p in ((a, b), (d, e), (a, d), (b, e)))
        totals = sorted(set(_couplings(c, f)) & set(_couplings(g, h)))
    i = random.choice(totals)
    value = square_of(wigner_9j(*_halves(a, b, c, d, e, f, g, h, i)))
    products = [
        (-1) ** x
        * (x + 1) ** 2
        * six_j_square(a, b, c, f, i, x)
        * six_j_square(d, e, f, b, x, h)
        * six_j_square(g, h, i, x, a, d)
        for x in _couplings(a, i)
    ]
    yield "9j from 6j", sums_to(products, value)
    swapped = square_of(wigner_9j(*_halves(d, e, f, a, b, c, g, h, i)))
    yield "9j symmetry", swapped == _sign(a + b + c + d + e + f + g + h + i) * value


def check_symbols(random: Random) -> Findings:
    """Each identity of the 3j, 6j and 9j symbols at one random set of arguments."""
    for check in (_three_j, _six_j, _biedenharn_elliott, _nine_j):
        yield from check(random)
