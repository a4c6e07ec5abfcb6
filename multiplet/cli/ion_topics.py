"""The exact states and matrices of an ion, arranged for `multiplet show`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from multiplet import exact, fock
from multiplet.algebra.coupling import has_level
from multiplet.algebra.matrices import closed_eigenvalues
from multiplet.algebra.representations import irrep_labels
from multiplet.atomic import Term, configuration_terms, select_terms
from multiplet.cli.render import Section
from multiplet.errors import RequestError
from multiplet.ions import Configuration
from multiplet.names import half_integer


@dataclass(frozen=True)
class IonRequest:
    """The ion and the options of the command."""

    configuration: Configuration
    term: str | None
    group: str
    parameters: str

    @property
    def ion(self) -> str:
        """The name of the configuration."""
        return str(self.configuration)

    @property
    def terms(self) -> list[Term]:
        """The terms that were asked for."""
        known = configuration_terms(self.configuration)
        return [known[index] for index in select_terms(self.configuration, self.term)]

    @property
    def labels(self) -> list[str]:
        """Their labels, each once."""
        return list(dict.fromkeys(term.label for term in self.terms))


def _ket(l: int, state: int) -> str:
    size = 2 * l + 1
    return f"|{' '.join(str(bit % size - l) + '↑↓'[bit // size] for bit in fock.occupied(state))}⟩"


def _states(request: IonRequest) -> Iterator[Section]:
    for term in request.terms:
        amplitudes = exact.term_state(request.ion, term.name)
        spin = half_integer(term.multiplicity - 1)
        title = f"{term.name}, seniority {term.seniority}, M_S = {spin}, M_L = {term.L}"
        kets = [_ket(request.configuration.l, state) for state in amplitudes]
        yield Section(title, kets, [], [[value] for value in amplitudes.values()])


def _coulomb(request: IonRequest) -> Iterator[Section]:
    for label in request.labels:
        names = [
            term.name for term in configuration_terms(request.configuration) if term.label == label
        ]
        matrix = exact.coulomb_matrix(request.ion, label, request.parameters)
        yield Section(
            f"Coulomb matrix of {label}", names, names if len(names) > 1 else [], matrix.tolist()
        )


def _energies(request: IonRequest) -> Iterator[Section]:
    labels, values, mixed = [], [], []
    for label in request.labels:
        energies = closed_eigenvalues(exact.coulomb_matrix(request.ion, label, request.parameters))
        labels += [label] * len(energies or ())
        values += [[energy] for energy in energies or ()]
        mixed += [] if energies else [label]
    note = f"three or more terms mix in {', '.join(mixed)}: show coulomb"
    if not labels:
        raise RequestError(note)
    yield Section(
        f"Term energies of {request.ion}" + f" ({note})" * bool(mixed), labels, [], values
    )


def _spin_orbit(request: IonRequest) -> Iterator[Section]:
    for twice_j in range(max(2 * term.L + term.multiplicity for term in request.terms)):
        if any(has_level(term, twice_j) for term in request.terms):
            names, matrix = exact.spin_orbit_matrix(request.ion, Fraction(twice_j, 2))
            yield Section(f"Σ s·l at J = {half_integer(twice_j)}", names, names, matrix.tolist())


def _parentage(request: IonRequest) -> Iterator[Section]:
    coefficients = exact.parentage(request.ion)
    for term in request.terms:
        parents = coefficients[term.name]
        yield Section(f"Parents of {term.name}", list(parents), [], [[x] for x in parents.values()])


def _tensors(request: IonRequest) -> Iterator[Section]:
    names = [term.name for term in configuration_terms(request.configuration)]
    rows = select_terms(request.configuration, request.term)
    for operator in [*(f"U{rank}" for rank in range(2, 2 * request.configuration.l + 1, 2)), "V11"]:
        matrix = exact.reduced_matrix(request.ion, operator)[rows, :]
        yield Section(f"<a||{operator}||b>", [names[row] for row in rows], names, matrix.tolist())


def _field(request: IonRequest) -> Iterator[Section]:
    if request.group == "O3":
        raise RequestError("a crystal field needs a point group: add --group Oh or another")
    spins = dict.fromkeys(term.multiplicity for term in configuration_terms(request.configuration))
    wanted = [
        (spin, irrep)
        for spin in spins
        for irrep in irrep_labels(request.group)
        if request.term in (None, f"{spin}{irrep}")
    ]
    found = False
    for spin, irrep in wanted:
        names, matrix = exact.ligand_field_matrix(
            request.ion, request.group, spin, irrep, request.parameters
        )
        if names:
            found = True
            yield Section(
                f"{spin}{irrep} of {request.ion} in {request.group}", names, names, matrix.tolist()
            )
    if not found:
        raise RequestError(f"{request.ion} in {request.group} has no level {request.term!r}")


ION_TOPICS: dict[str, Callable[[IonRequest], Iterator[Section]]] = {
    "states": _states,
    "energies": _energies,
    "coulomb": _coulomb,
    "spin-orbit": _spin_orbit,
    "parentage": _parentage,
    "tensors": _tensors,
    "field": _field,
}
