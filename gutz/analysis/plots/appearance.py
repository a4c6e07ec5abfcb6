"""Sizes, fonts, colours and legends that all figures share."""

import re
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

COLUMN, PAGE = 3.4, 7.0  # inches: the widths of a two-column journal
# Okabe and Ito's palette, which readers with any colour vision can tell apart.
COLOURS = ("#000000", "#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777")
MARKERS = "os^Dv<>p"
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1.2, 1, 1.2)), (0, (2.2, 1.2)))
_LETTER_WIDTH = 0.06  # inches
_SETTINGS: dict[Any, Any] = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9.5,
    "axes.titlesize": 9.5,
    "axes.titlepad": 4,
    "axes.linewidth": 0.7,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.0,
    "lines.markersize": 4,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.5,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # TrueType: journals refuse Type 3
    "ps.fonttype": 42,
}


def style() -> AbstractContextManager[None]:
    """Matplotlib's settings for these figures. Save a figure within them, too."""
    return matplotlib.style.context(["default", _SETTINGS])


def new_figure(width: float, height: float) -> Figure:
    """A figure that needs no display; the size is in inches."""
    return Figure(figsize=(width, height), layout="constrained")


def line(index: int, **changes: Any) -> dict[str, Any]:
    """The colour and dashes of a curve. The dashes tell curves apart in greyscale."""
    look = {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}
    return look | changes


def energy_ticks() -> MaxNLocator:
    """Round numbers along an axis of energy."""
    return MaxNLocator(10, steps=[1, 2, 5, 10])


def legend_above(figure: Figure, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """A legend outside the panels, where it hides nothing. The figure grows to hold it."""
    if not any(labels):
        return
    width, height = figure.get_size_inches()
    entry = 0.5 + _LETTER_WIDTH * max(len(re.sub(r"\\[a-z]+|[${}^_]", "", text)) for text in labels)
    rows = -(-len(labels) // max(1, int(width / entry)))
    figure.set_size_inches(width, height + 0.2 * rows)
    figure.legend(handles, labels, loc="outside upper center", ncols=-(-len(labels) // rows))
