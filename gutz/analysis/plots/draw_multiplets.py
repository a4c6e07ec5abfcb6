"""Drawing the probabilities of a shell's electron numbers and multiplets."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from gutz.analysis.plots import symbols
from gutz.analysis.plots.appearance import COLOURS, PAGE, legend_above, new_figure
from gutz.analysis.plots.projections import site_names
from gutz.errors import InputError
from gutz.results.result import Result

# For each site, and each result that has it: the probability of each (electrons, term).
Probabilities = dict[str, dict[int, dict[tuple[int, str], float]]]
_MOST_TERMS = 16
_RARE = 1e-3
_FILLS = ("0.25", *COLOURS[1:])


def multiplet_probabilities(results: Sequence[Result]) -> Probabilities:
    """The multiplets of all results by site. A result without a shell has none."""
    sites: Probabilities = defaultdict(dict)
    for index, result in enumerate(results):
        if not result.shells:
            which = result.path or f"result {index + 1}"
            raise InputError(f"{which} has no [[shell]], and so no multiplets")
        names = site_names(result.shells)
        for site, shell in zip(names, result.shells, strict=True):
            site += f" {shell.orbitals[0][0]}" * (names.count(site) > 1)
            terms = sites[site].setdefault(index, defaultdict(float))
            for entry in shell.multiplets:
                terms[entry.electrons, entry.term] += entry.probability
    return sites


def draw_multiplets(sites: Probabilities, labels: Sequence[str]) -> Figure:
    """The figure of `gutz.analysis.plots.multiplets`: a row for each site."""
    figure = new_figure(PAGE, 2.6 * len(sites))
    grid = figure.subplots(len(sites), 2, squeeze=False, width_ratios=(1, 3))
    for (left, right), (site, results) in zip(grid, sites.items(), strict=True):
        _draw_charges(left, results)
        _draw_terms(right, results)
        left.set_ylabel(f"{site} probability" if len(sites) > 1 else "probability")
    if len(labels) == 1:
        figure.suptitle(labels[0], fontsize="medium")
    else:
        legend_above(figure, [Patch(color=_fill(i)) for i in range(len(labels))], labels)
    return figure


def _fill(index: int) -> str:
    return _FILLS[index % len(_FILLS)]


def _draw_bars(axes: Axes, heights: dict[int, list[float]], names: Sequence[str]) -> None:
    width, places = 0.8 / len(heights), np.arange(len(names))
    for slot, (index, values) in enumerate(heights.items()):
        axes.bar(places - 0.4 + (slot + 0.5) * width, values, width, color=_fill(index))
    axes.set_xticks(places, names)
    axes.tick_params(axis="x", length=0)
    axes.set_xlim(-0.5, len(names) - 0.5)


def _draw_charges(axes: Axes, results: dict[int, dict[tuple[int, str], float]]) -> None:
    charges: dict[int, dict[int, float]] = {index: defaultdict(float) for index in results}
    for index, terms in results.items():
        for (electrons, _), probability in terms.items():
            charges[index][electrons] += probability
    likely = [n for found in charges.values() for n in found if found[n] > _RARE]
    numbers = range(min(likely), max(likely) + 1)
    heights = {index: [found[n] for n in numbers] for index, found in charges.items()}
    _draw_bars(axes, heights, list(map(str, numbers)))
    axes.set_xlabel("electrons $N$")


def _draw_terms(axes: Axes, results: dict[int, dict[tuple[int, str], float]]) -> None:
    largest: Counter[tuple[int, str]] = Counter()
    for terms in results.values():
        largest |= Counter(terms)
    keys = [key for key, probability in largest.most_common(_MOST_TERMS) if probability > _RARE]
    keys.sort(key=lambda key: key[0])
    heights = {index: [terms.get(key, 0.0) for key in keys] for index, terms in results.items()}
    _draw_bars(axes, heights, [symbols.term(term) for _, term in keys])
    start, middles = -0.5, {}
    for electrons, members in groupby(keys, key=lambda key: key[0]):
        count = len(list(members))
        middles[str(electrons)] = start + count / 2
        start += count
        axes.axvline(start, color="0.75", linewidth=0.5, zorder=0)
    above = axes.secondary_xaxis("top")
    above.set_xticks(list(middles.values()), list(middles))
    above.set_xlabel("electrons $N$")
    above.tick_params(length=0)
    name = "total spin $S$" if keys[0][1].startswith("S=") else "term"
    hidden = 1 - min(map(sum, heights.values()))
    bound = "up to " * (len(heights) > 1)
    axes.set_xlabel(
        f"{name} (all others together: {bound}{hidden:.2f})" if hidden > 0.005 else name
    )
