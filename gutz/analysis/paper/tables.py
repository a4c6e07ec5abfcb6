"""Each table of the paper, with the measured values beside the printed ones."""

from collections.abc import Iterator
from itertools import product

import multiplet
from gutz.analysis.paper import cases, printed
from gutz.analysis.paper.cases import MEASURED_LATTICE_CONSTANT, PHASES
from gutz.analysis.paper.markdown import MISSING, beside, number, numbers, table
from gutz.analysis.paper.measures import Measurements, Measures
from gutz.analysis.paper.printed import EXPERIMENT, PRINTED
from gutz.analysis.paper.study import run_name

FUNCTIONALS = (cases.GGA, cases.LDA, cases.GUTZWILLER)
_ENERGIES = {"total": "E_tot", "kinetic": "E_kin", "atomic_electrostatic": "E_at+el", "xc": "E_xc"}


def _rows(found: Measurements) -> Iterator[tuple[cases.Case, str, Measures, Measures]]:
    for case, phase in product(FUNCTIONALS, PHASES):
        yield case, phase, found.at(case.name, phase), PRINTED.at(case.name, phase)


def series(found: Measurements, strength: float) -> str:
    """Charge variance, S, L and Z against U and J, at fixed n0."""
    rows = []
    for (U, J), paper in printed.SERIES.items():
        case = cases.series_case(U, J, strength) if U else cases.LDA
        run = found.at(case.name, "nonmagnetic")
        names = ("charge_variance", "S", "L")
        rows.append(
            [
                f"{U:g}, {J:g}",
                *(beside(getattr(run, name), getattr(paper, name), 2) for name in names),
                *(beside(run.Z[index], paper.Z[index], 2) for index in (0, 1)),
                numbers(run.R[:2], 2),
            ]
        )
    return table(("U, J as stated", "⟨ΔN²⟩", "S", "L", "Z e_g", "Z t_2g", "R e_g, t_2g"), rows)


def occupations(found: Measurements) -> str:
    """n0, with R and R² against the printed m/m*."""
    rows = []
    for case, phase, run, paper in _rows(found):
        if case.shell:
            size = 2 if phase == "nonmagnetic" else 4
            columns = (run.n0, paper.n0, run.R, run.Z, paper.Z)
            rows.append([case.label, phase, *(numbers(values[:size], 3) for values in columns)])
    return table(("", "", "n0", "printed n0", "R", "R²", "printed m/m\\*"), rows, words=2)


def equilibria(found: Measurements) -> str:
    """Lattice constants and moments, and the bulk modulus, which the paper does not give."""
    rows = []
    for case, phase, run, paper in _rows(found):
        moments = [MISSING] * 2
        if phase == "ferromagnetic":
            magnetization = beside(run.magnetization, paper.magnetization, 2)
            moments = [magnetization, beside(run.moment, paper.moment, 2)]
        modulus = found.curves.get(run_name(case.name, phase), {}).get("bulk_modulus")
        rows.append(
            [
                case.label,
                phase,
                f"{number(run.lattice_constant, 3)} ({paper.lattice_constant:.2f})",
                *moments,
                beside(2 * run.S, 2 * paper.S, 2),
                number(modulus, 0) if modulus else MISSING,
            ]
        )
    measured = (f"({value})" for value in (EXPERIMENT.lattice_constant, EXPERIMENT.magnetization))
    rows.append(["Experiment", "", *measured, *[MISSING] * 3])
    return table(("", "", "a (Å)", "m (μB)", "m_d (μB)", "2S", "B (GPa)"), rows, words=2)


def energies(found: Measurements) -> str:
    """The total energy and its three parts."""
    rows = [
        [case.label, phase, *(beside(getattr(run, e), getattr(paper, e), 3) for e in _ENERGIES)]
        for case, phase, run, paper in _rows(found)
    ]
    return table(("", "", *_ENERGIES.values()), rows, words=2)


def differences(found: Measurements) -> str:
    """Ferromagnetic minus nonmagnetic, at the phases' own lattice constants and at equal volume."""
    rows = []
    for a, case in product((None, MEASURED_LATTICE_CONSTANT), FUNCTIONALS):
        cells = (
            beside(found.difference(case.name, e, a), PRINTED.difference(case.name, e, a), 2, True)
            for e in _ENERGIES
        )
        rows.append([case.label, f"{a} Å" if a else "each phase's own", *cells])
    return table(("", "Lattice constant", *(f"δ{e}" for e in _ENERGIES.values())), rows, words=2)


def linearization(found: Measurements) -> str:
    """The errors of the linearised functional, and what they do to its solution."""
    rows = []
    for phase in PHASES:
        run, full = (
            found.at(case.name, phase, MEASURED_LATTICE_CONSTANT)
            for case in (cases.LINEARIZED, cases.GUTZWILLER)
        )
        paper = PRINTED.at(cases.LINEARIZED.name, phase)
        rows.append(
            [
                phase,
                beside(run.hartree_error, paper.hartree_error, 4, True),
                beside(run.xc_error, paper.xc_error, 4, True),
                number(run.total - full.total, 4, True),
                number(run.kinetic - full.kinetic, 3, True),
                number(run.magnetization - full.magnetization, 3, True),
            ]
        )
    return table(("", "ΔE_H", "ΔE_xc", "Change of E_tot", "of E_kin", "of m"), rows)


def counts() -> str:
    """Multiplets and parameters of Φ for a d shell."""
    rows = []
    for (spin, group), (multiplets, parameters) in printed.COUNTS.items():
        basis = multiplet.phi_basis("d", spin, group)
        cells = beside(basis.multiplets, multiplets, 0), beside(basis.parameters, parameters, 0)
        agrees = (basis.multiplets, basis.parameters) == (multiplets, parameters)
        rows.append([f"{spin} × {group}", *cells, "yes" if agrees else "**no**"])
    return table(("Symmetry", "Multiplets", "Parameters", "As printed"), rows)
