"""Drawing densities of states, alone or beside the bands.

One result has a panel for each site, with the orbitals in colours. In an overlay the colours are
the results', and each set of orbitals has a panel.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gutz.analysis.plots import symbols
from gutz.analysis.plots.appearance import (
    COLOURS,
    COLUMN,
    PAGE,
    energy_ticks,
    legend_above,
    line,
    new_figure,
)
from gutz.analysis.plots.band_path import Bands
from gutz.analysis.plots.density import TOTAL, Density
from gutz.analysis.plots.draw_bands import band_legend, draw_band_panel, spin_panels
from gutz.analysis.plots.sampling import Window
from gutz.arrays import Array

_SHADE = "0.87"
_ORBITAL_COLOURS = (*COLOURS[1:2], *COLOURS[3:], COLOURS[2])  # blue is for spin down's bands


@dataclass(frozen=True, eq=False)
class _Panel:
    """`curves` are values (spins, energies) with their look; `shaded` lies behind them."""

    title: str
    curves: list[tuple[Array, dict[str, Any]]]
    shaded: Array | None = None


def draw_density(densities: Sequence[Density], labels: Sequence[str]) -> Figure:
    """The figure of `gutz.analysis.plots.density_of_states`. Spin down points down."""
    panels, handles, names = _panels(densities, labels)
    spins = range(max(density.spins for density in densities))
    columns = 1 if len(panels) <= 3 else 2
    rows = -(-len(panels) // columns)
    figure = new_figure(
        COLUMN if columns == 1 else PAGE, max(2.8, 0.5 + (1.0 + 0.3 * len(spins)) * rows)
    )
    for index, panel in enumerate(panels):
        axes = figure.add_subplot(rows, columns, index + 1)
        _draw_panel(axes, panel, densities[0].energies, spins, upright=False)
        axes.annotate(panel.title, (0, 1), (7, -6), "axes fraction", "offset points", va="top")
        if index >= len(panels) - columns:
            axes.set_xlabel(symbols.ENERGY)
        else:
            axes.tick_params(labelbottom=False)
    if len(panels) == 1:
        axes.set_ylabel(symbols.DENSITY)
    else:
        figure.supylabel(symbols.DENSITY, fontsize="medium")
    if len(densities) == 1:
        figure.axes[0].set_title(labels[0])
    legend_above(figure, handles, names)
    return figure


def draw_bands_and_density(
    bands: Sequence[Bands], densities: Sequence[Density], labels: Sequence[str], window: Window
) -> Figure:
    """The figure of `gutz.analysis.plots.bands_and_dos`."""
    panels, handles, names = _panels(densities, labels)
    if len(densities) > 1:
        panels = panels[1:] if 1 < len(panels) <= 5 else panels[:1]
    rows = spin_panels(bands)
    figure = new_figure(PAGE, 3.1 if rows == 1 else 5.4)
    ratios = [max(2.4, 0.5 + 1.2 * len(panels)), *[1] * len(panels)]
    grid = figure.subplots(
        rows, len(ratios), sharex="col", sharey=True, squeeze=False, width_ratios=ratios
    )
    for row, (left, *others) in enumerate(grid):
        draw_band_panel(left, bands, row, window)
        left.set_ylabel(symbols.ENERGY)
        left.tick_params(labelbottom=True)
        spins = [row] if len(densities) > 1 else range(densities[0].spins)
        for axes, panel in zip(others, panels, strict=True):
            _draw_panel(axes, panel, densities[0].energies, spins, upright=True)
            axes.set_title(panel.title)
    for axes in grid[-1, 1:]:
        axes.set_xlabel(symbols.DENSITY if len(panels) == 1 else "DOS (1 / eV / spin)")
    if len(bands) == 1:
        grid[0, 0].set_title(labels[0])
        spin_handles, spin_names = band_legend(bands, labels)
        handles, names = spin_handles + handles, spin_names + names
    legend_above(figure, handles, names)
    return figure


def _panels(
    densities: Sequence[Density], labels: Sequence[str]
) -> tuple[list[_Panel], list[Any], list[str]]:
    """The panels, and the legend's samples and names."""
    if len(densities) == 1:
        return _site_panels(densities[0])
    panels = []
    for site, name in dict.fromkeys(key for d in densities for key in _distinct(d)):
        present = [(i, d.curves) for i, d in enumerate(densities) if (site, name) in d.curves]
        curves = [(values[site, name], line(index)) for index, values in present]
        panels.append(_Panel(f"{site} {symbols.orbitals(name)}".strip(), curves))
    return panels, [Line2D([], [], **line(i)) for i in range(len(labels))], list(labels)


def _distinct(density: Density) -> list[tuple[str, str]]:
    """The keys of the curves, without a projection that is the whole."""
    whole = density.curves[TOTAL]
    return [k for k, v in density.curves.items() if k == TOTAL or not np.allclose(v, whole)]


def _site_panels(density: Density) -> tuple[list[_Panel], list[Any], list[str]]:
    keys, total = _distinct(density)[1:], density.curves[TOTAL]
    if not keys:
        return [_Panel("", [(total, line(0))], total)], [], []
    looks = {
        name: line(index, color=_ORBITAL_COLOURS[index % len(_ORBITAL_COLOURS)])
        for index, name in enumerate(dict.fromkeys(name for _, name in keys))
    }
    panels = [
        _Panel(site, [(density.curves[k], looks[k[1]]) for k in keys if k[0] == site], total)
        for site in dict.fromkeys(site for site, _ in keys)
    ]
    handles = [Patch(color=_SHADE), *(Line2D([], [], **look) for look in looks.values())]
    return panels, handles, ["total", *map(symbols.orbitals, looks)]


def _draw_panel(
    axes: Axes, panel: _Panel, energies: Array, spins: Sequence[int], upright: bool
) -> None:
    """With two `spins` the second is mirrored. If `upright`, the energy runs upward."""
    order = -1 if upright else 1
    for spin, sign in zip(spins, (1, -1), strict=False):
        if panel.shaded is not None:
            fill = axes.fill_betweenx if upright else axes.fill_between
            fill(energies, sign * panel.shaded[spin], color=_SHADE, linewidth=0)
        for values, look in panel.curves:
            axes.plot(*(energies, sign * values[spin % len(values)])[::order], **look)
    shown = [values for values, _ in panel.curves] if panel.shaded is None else [panel.shaded]
    top = 1.12 * max(np.max(values) for values in shown) or 1.0
    limits = (energies[0], energies[-1]), (-top * (len(spins) - 1), top)
    axes.set(**dict(zip(("xlim", "ylim"), limits[::order], strict=True)))
    along, scale = (axes.xaxis, axes.yaxis)[::order]
    along.set_major_locator(energy_ticks())
    intervals = 2 + 2 * len(spins) + (panel.shaded is not None) - upright
    scale.set_major_locator(MaxNLocator(intervals, steps=[1, 2, 5, 10]))
    scale.set_major_formatter(FuncFormatter(lambda value, _: f"{abs(value):g}"))
    for through_zero in (axes.axhline, axes.axvline):
        through_zero(0, color="0.5", linewidth=0.5, zorder=1.5)
    if len(spins) == 2:
        places = ((0.9, 0.05), (0.1, 0.05)) if upright else ((0.95, 0.87), (0.95, 0.13))
        for arrow, place in zip((r"$\uparrow$", r"$\downarrow$"), places, strict=True):
            axes.text(*place, arrow, transform=axes.transAxes, ha="center", va="center", size=11)
