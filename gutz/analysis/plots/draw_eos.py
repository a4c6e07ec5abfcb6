"""Drawing energy and magnetization against volume."""

from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from gutz.analysis.plots.appearance import COLUMN, MARKERS, legend_above, line, new_figure
from gutz.analysis.plots.energy_curves import EnergyCurve


def draw_equation_of_state(curves: Sequence[EnergyCurve], labels: Sequence[str]) -> Figure:
    """The figure of `gutz.analysis.plots.equation_of_state`."""
    magnetic = any((abs(curve.magnetizations) > 1e-3).any() for curve in curves)
    figure = new_figure(COLUMN, 3.6 if magnetic else 2.6)
    ratios = (2, 1)[: 1 + magnetic]
    panels = figure.subplots(len(ratios), sharex=True, squeeze=False, height_ratios=ratios)[:, 0]
    handles = []
    for index, curve in enumerate(curves):
        look = line(index)
        marked = line(index, marker=MARKERS[index % len(MARKERS)], markerfacecolor="white")
        panels[0].plot(*curve.fit, **look)
        panels[0].plot(curve.volumes, curve.energies, **marked | {"linestyle": "none"})
        if curve.minimum is not None:
            panels[0].plot(*curve.minimum, marker="|", markersize=9, color=look["color"])
        if magnetic:
            panels[1].plot(curve.volumes, curve.magnetizations, **marked)
        handles.append(Line2D([], [], **marked))
    panels[0].set_ylabel("$E - E_0$ (eV / cell)")
    if magnetic:
        panels[1].set_ylabel(r"$m$ ($\mu_\mathrm{B}$ / cell)")
        panels[1].margins(y=0.15)
    panels[-1].set_xlabel("$V$ (Å$^3$ / cell)")
    figure.align_ylabels()
    legend_above(figure, handles, list(map(_caption, curves, labels)))
    return figure


def _caption(curve: EnergyCurve, label: str) -> str:
    if curve.minimum is None:
        return f"{label} (no fit)".strip()
    size = f"$V_0$ = {curve.minimum[0]:.2f} Å$^3$"
    if curve.lattice_constant:
        size = f"$a_0$ = {curve.lattice_constant:.3f} Å"
    inside = curve.volumes[0] <= curve.minimum[0] <= curve.volumes[-1]
    text = f"{size}, $B$ = {curve.bulk_modulus:.0f} GPa" + " (extrapolated)" * (not inside)
    return f"{label}: {text}" if label else text
