"""The commands that give energies."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from multiplet.cli.common import (
    AsJson,
    Group,
    Ion,
    Settings,
    print_columns,
    print_json,
    read_settings,
)
from multiplet.errors import RequestError
from multiplet.ions import parse_configuration
from multiplet.names import check_group


def levels(
    ion: Ion,
    group: Group = "O3",
    settings: Settings = None,
    lowest: Annotated[int | None, typer.Option(min=1, help="Only this many levels.")] = None,
    as_json: AsJson = False,
) -> None:
    """Energy levels from the ground level, in the unit of the parameters.

    Interaction: B, C (d); E1, E2, E3 (f); F2, F4, F6; or U, J. Spin-orbit coupling: zeta.
    Crystal field: Dq, or Wybourne's B20, B40, B44, S44 and so on.
    """
    configuration, values = parse_configuration(ion), read_settings(settings)
    check_group(group)
    from multiplet.spectra.energies import configuration_levels

    found = configuration_levels(configuration, group, values)[:lowest]
    if as_json:
        print_json(
            {
                "configuration": str(configuration),
                "group": group,
                "levels": list(map(asdict, found)),
            }
        )
        return
    decimals = max(2, 6 - int(math.log10(found[-1].energy or 1)))
    rows = [
        (x.label, f"{x.energy:.{decimals}f}", x.degeneracy, f"{x.weight:4.0%} {x.term}")
        for x in found
    ]
    print_columns([("level", "energy", "degeneracy", "leading term"), *rows], right=[1, 2])


def diagram(
    ion: Ion,
    out: Annotated[
        Path | None, typer.Option(help="A .png, .pdf or .svg file. Default: d6-Oh.png for d6.")
    ] = None,
    group: Annotated[str, typer.Option(help="Oh or Td.")] = "Oh",
    settings: Settings = None,
    max_dq: Annotated[float, typer.Option(help="The largest |Dq|/B.")] = 4.0,
    max_energy: Annotated[float, typer.Option(help="The largest E/B.")] = 80.0,
    as_json: AsJson = False,
) -> None:
    """Draw the Tanabe-Sugano diagram of a d ion. C/B is 4.5 unless B and C are set."""
    configuration, values = parse_configuration(ion), read_settings(settings)
    if values and (set(values) != {"B", "C"} or values["B"] <= 0):
        raise RequestError(
            f"a diagram takes a positive B and C, or nothing; got {', '.join(settings or ())}"
        )
    out = out or Path(f"{configuration}-{group}.png")
    if out.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise RequestError(f"cannot draw {out}: the name must end in .png, .pdf or .svg")
    from multiplet.spectra import plot_diagram, tanabe_sugano

    result = tanabe_sugano(ion, values["C"] / values["B"] if values else 4.5, group, max_dq)
    figure = plot_diagram(result, max_energy)
    out.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(out, dpi=150)
    if as_json:
        curves = {label: energies.tolist() for label, energies in result.curves.items()}
        print_json(
            {
                "file": str(out),
                **asdict(result),
                "strengths": result.strengths.tolist(),
                "curves": curves,
            }
        )
        return
    print(f"Wrote {out}")
    for strength in result.crossovers:
        print(f"The ground level changes its spin at |Dq|/B = {strength:.3f}")
