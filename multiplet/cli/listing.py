"""The commands that list terms, counts, exact matrices and correlation tables."""

from dataclasses import asdict
from typing import Annotated

import typer

from multiplet import atomic
from multiplet.basis.phi import phi_basis
from multiplet.cli.common import (
    AsJson,
    Group,
    Ion,
    default_group,
    print_columns,
    print_json,
    read_shell,
)
from multiplet.ions import parse_configuration
from multiplet.names import half_integer


def terms(ion: Ion, as_json: AsJson = False) -> None:
    """The LS terms of an ion, with seniority and, for f, Racah's W and U."""
    configuration, found = parse_configuration(ion), atomic.terms(ion)
    if as_json:
        entries = [{**asdict(term), "S": term.S, "degeneracy": term.degeneracy} for term in found]
        print_json({"configuration": str(configuration), "terms": entries})
        return
    ground = max(found, key=lambda term: (term.multiplicity, term.L))
    states = sum(term.degeneracy for term in found)
    print(
        f"{configuration}: terms {len(found)}, states {states}, Hund's ground term {ground.label}"
    )
    rows = [
        [term.name, half_integer(term.multiplicity - 1), term.L, term.degeneracy, term.seniority]
        + [f"({''.join(map(str, label))})" for label in (term.W, term.U) if label]
        for term in found
    ]
    header = ["term", "S", "L", "states", "seniority", "W", "U"][: len(rows[0])]
    print_columns([header, *rows], right=range(1, 5))


def count(
    shell: Annotated[str, typer.Argument(help="s, p, d, f, t2g, eg or a number of orbitals.")],
    spin: Annotated[str, typer.Option(help="SU2, or U1 where only Sz is conserved.")] = "SU2",
    group: Annotated[
        str | None, typer.Option(help="Default: O3; Oh for t2g and eg; C1 for a number.")
    ] = None,
    blocks: Annotated[bool, typer.Option("--blocks", help="List the blocks of Φ too.")] = False,
    as_json: AsJson = False,
) -> None:
    """The number of multiplets and of parameters of the Gutzwiller matrix Φ."""
    group = group or default_group(shell)
    basis = phi_basis(read_shell(shell), spin, group)
    keys = (
        "electrons",
        "spin" if spin == "SU2" else "spin_z",
        "irrep",
        "multiplicity",
        "dimension",
    )
    rows = [{key: getattr(block, key) for key in keys} for block in basis.blocks]
    if as_json:
        totals = {"multiplets": basis.multiplets, "parameters": basis.parameters}
        print_json(totals | ({"blocks": rows} if blocks else {}))
        return
    if blocks:
        print_columns([keys, *(list(row.values()) for row in rows)], right=[0, 1, 3, 4])
    print(
        f"{shell}, {spin} × {group}: {basis.multiplets} multiplets, {basis.parameters} parameters"
    )


def show(
    subject: Annotated[str, typer.Argument(help="An ion (d2, Ni2+), a shell (d) or a group (Oh).")],
    what: Annotated[
        str | None,
        typer.Argument(
            help="Of an ion: states, energies, coulomb, spin-orbit, parentage, tensors, field. "
            "Of a shell: interaction, gaunt. Of a group: characters, matrices, harmonics."
        ),
    ] = None,
    term: Annotated[
        str | None, typer.Option(help="Only this term (2D) or, for field, level (2Eg).")
    ] = None,
    group: Group = "O3",
    parameters: Annotated[
        str | None,
        typer.Option(help="slater, racah or hubbard. Default: racah for d, else slater."),
    ] = None,
    latex: Annotated[bool, typer.Option("--latex", help="Print LaTeX; it needs amsmath.")] = False,
    as_json: AsJson = False,
) -> None:
    """Exact states and matrices, as text or LaTeX."""
    from multiplet.cli.render import print_sections
    from multiplet.cli.topics import sections

    print_sections(sections(subject, what, term, group, parameters), latex, as_json)


def correlate(
    groups: Annotated[list[str], typer.Argument(help="A chain of subgroups, such as Oh D4h C2v.")],
    as_json: AsJson = False,
) -> None:
    """How irreps split along a chain of subgroups. Between two groups a chain is filled in."""
    from multiplet.symmetry.subgroups import correlation, subgroup_chain

    table = correlation(*(subgroup_chain(*groups) if len(groups) == 2 else groups))
    if as_json:
        print_json(asdict(table))
        return
    rows = [
        [label]
        + [
            " + ".join(f"{n if n > 1 else ''}{name}" for name, n in split.items())
            for split in row.values()
        ]
        for label, row in table.rows.items()
    ]
    print_columns([table.chain, *rows])
    print()
    for group, generators in table.generators.items():
        if turned := [f"{own} is {other}" for own, other in generators.items() if own != other]:
            print(f"{group} is turned: its {', its '.join(turned)}")
        else:
            print(f"{group} has its standard axes")
