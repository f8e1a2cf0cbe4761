"""How the paper's figures are drawn: which curves share axes, and their colours, limits and legend.

Every constant here is a guess that affects only how a figure looks.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.figure import SubFigure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.typing import ColorType

from symentropy.cli.paper_figures import LETTERS, Case, Figure, Panel
from symentropy.laws.plots import Curve

#: Inches. With 10-point type, this width is still legible when it is shrunk to a page.
_WIDTH = 12.0
#: Inches for a row of axes, and for the title and the legend together; three rows then fit on a screen.
_ROW_HEIGHT, _MARGINS_HEIGHT = 2.8, 0.9
#: Inches. A lone row is taller, or its wide axes would look squashed.
_LEAST_HEIGHT = 4.8
#: Where laws come in pairs, only the first, middle and last windows are drawn: more would hide one another.
_WINDOW_STRIDE = 2
#: A split panel is this much wider than a whole one beside it, so that its three parts have room for their ticks.
_SPLIT_WIDTH = 2.3
#: Plasma is ordered in grey too, but beyond this fraction it is too pale for a line on white.
_PALEST = 0.72
#: A law's own axes leave out the tails beyond this logit, 1.8% each, which would squeeze its peak into a line.
_BODY_LOGIT = 4.0
#: A law's own axes add this fraction at each end, so that a steep edge is seen to come down to zero.
_BODY_MARGIN = 0.1
#: Axes reach this many of the grid's steps from the median at least, or a narrow law would look like a polygon.
_FEWEST_STEPS = 14
#: Within this fraction of the axes' width a spike is only a line, so its height there does not set the scale.
_SPIKE_WIDTH = 0.004
#: A spike is marked if it stands this far above the curve beside it. A weaker one would be a mark on nothing.
_PROMINENCE = 1.03
#: Room above the highest peak, so that it does not touch the frame.
_HEADROOM = 1.12
#: More intervals than this between ticks crowd the narrowest axes.
_TICK_INTERVALS = 6
#: Points between axes and their title, to clear the spikes' arrowheads.
_TITLE_PAD = 9

_ENTROPY = "entropy produced Δs (k)"
_AXIS_LABELS = {
    "pdf": (_ENTROPY, "probability density (1/k)"),
    "logit": (_ENTROPY, "logit of the cdf"),
    "stationary": ("position y", "stationary density"),
}
_STYLES: dict[str, dict[str, Any]] = {
    # The approximation is the thinner line, so that the exact law shows beneath it where the two agree.
    "exact": {"linewidth": 1.8},
    "product approximation": {"linewidth": 1.2, "linestyle": (0, (4, 2))},
    "spike to ∞": {"marker": "^", "markersize": 5, "linestyle": "none", "clip_on": False},
}
_EXACT, _PRODUCT, _SPIKE = _STYLES.values()


class _Trace(NamedTuple):
    """A law as it is drawn: its exact curve, and then that of its product approximation if it has one."""

    label: str
    colour: ColorType
    curves: list[Curve]


def drawn(number: int, figure: Figure, curves: Mapping[Case, Curve]) -> Canvas:
    """The figure, with its panels in the paper's order and one legend beneath them."""
    rows = len(figure.panels) // 2
    height = max(_LEAST_HEIGHT, _MARGINS_HEIGHT + _ROW_HEIGHT * rows)
    canvas = Canvas(figsize=(_WIDTH, height), layout="constrained")
    canvas.suptitle(f"Figure {number}. {figure.title}", fontsize="x-large")
    widths = [_SPLIT_WIDTH if _is_split(panel) else 1 for panel in figure.panels[:2]]
    frames = np.ravel(np.array(canvas.subfigures(rows, 2, width_ratios=widths)))
    for letter, panel, frame in zip(LETTERS, figure.panels, frames):
        frame.suptitle(f"({letter}) {panel.title}", x=0.01, ha="left", fontsize="medium", fontweight="bold")
        draw = _draw_apart if _is_split(panel) else _draw_together
        draw(frame, panel, _traces(panel, curves))
    if keys := _keys(canvas, figure, curves):
        tight = {"columnspacing": 1.0, "handlelength": 1.6, "handletextpad": 0.4}  # for eight entries in one row
        legend = canvas.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False, **tight)
        legend.set_title(figure.note, prop=FontProperties(size="small", style="italic"))
    return canvas


def _is_split(panel: Panel) -> bool:
    """Whether each window has axes of its own: pairs of densities on the same axes hide one another's peaks."""
    return panel.is_compared and panel.quantity == "pdf"


def _traces(panel: Panel, curves: Mapping[Case, Curve]) -> list[_Trace]:
    """The laws that a panel shows. A window has the same colour whether or not its neighbours are drawn."""
    colours = colormaps["plasma"](np.linspace(0, _PALEST, len(panel.laws)))
    traces = [
        _Trace(label, each, [curves[case] for case in panel.laws[label]]) for label, each in zip(panel.laws, colours)
    ]
    return traces[::_WINDOW_STRIDE] if panel.is_compared else traces


def _draw_apart(frame: SubFigure, panel: Panel, traces: list[_Trace]) -> None:
    """Each density on axes of its own, scaled to fit it."""
    row = frame.subplots(1, len(traces))
    for axes, trace in zip(row, traces):
        axes.set_title(trace.label, fontsize="medium", pad=_TITLE_PAD)
        axes.set_xlim(_body(trace.curves))
        _draw_densities(axes, [trace])
        _label(axes, panel.quantity)
    for axes in row[1:]:
        axes.set_ylabel("")


def _draw_together(frame: SubFigure, panel: Panel, traces: list[_Trace]) -> None:
    axes = frame.subplots()
    axes.set_xlim(panel.cases[0].span)
    draw = _draw_logits if panel.quantity == "logit" else _draw_densities
    draw(axes, traces)
    _label(axes, panel.quantity)


def _draw_logits(axes: Axes, traces: list[_Trace]) -> None:
    for trace in traces:
        for curve, style in zip(trace.curves, (_EXACT, _PRODUCT)):
            axes.plot(curve.s, curve.logit, color=trace.colour, **style)
    axes.grid(color="0.92")


def _draw_densities(axes: Axes, traces: list[_Trace]) -> None:
    margin = _SPIKE_WIDTH * np.ptp(axes.get_xlim())
    top = _HEADROOM * max(_peak(curve, margin) for trace in traces for curve in trace.curves)
    axes.set_ylim(0, top)
    for trace in traces:
        if len(traces) == 1:  # a shade gives a lone density a body, and is too faint to hide the dashes
            axes.fill_between(trace.curves[0].s, trace.curves[0].pdf, color=trace.colour, alpha=0.15, linewidth=0)
        for curve, style in zip(trace.curves, (_EXACT, _PRODUCT)):
            axes.plot(curve.s, curve.pdf, color=trace.colour, **style)
            for spike, height in _tips(curve, margin):
                axes.plot(spike, min(height, top), color=trace.colour, **_SPIKE)


def _label(axes: Axes, quantity: str) -> None:
    across, up = _AXIS_LABELS[quantity]
    axes.set(xlabel=across, ylabel=up)
    axes.spines[["top", "right"]].set_visible(False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(_TICK_INTERVALS, steps=[1, 2, 5, 10]))


def _body(curves: list[Curve]) -> tuple[float, float]:
    """The range of Δs that holds all but the tails of these laws."""
    ends: list[float] = []
    for curve in curves:
        known = np.isfinite(curve.logit)
        low, median, high = np.interp([-_BODY_LOGIT, 0, _BODY_LOGIT], curve.logit[known], curve.s[known])
        reach = _FEWEST_STEPS * np.diff(curve.s).max()
        margin = _BODY_MARGIN * (high - low)
        ends.extend(np.clip([low - margin, high + margin, median - reach, median + reach], curve.s[0], curve.s[-1]))
    return min(ends), max(ends)


def _peak(curve: Curve, margin: float) -> float:
    """The greatest density that is at least `margin` from every spike."""
    distances = np.abs(curve.s[:, None] - curve.spikes).min(axis=1, initial=np.inf)
    return float(curve.pdf[(distances >= margin) & np.isfinite(curve.pdf)].max())


def _tips(curve: Curve, margin: float) -> list[tuple[float, float]]:
    """The place and the drawn height of each spike that can be seen."""
    tips = []
    for spike in curve.spikes:
        height = float(np.interp(spike, curve.s, curve.pdf))
        beside = np.interp([spike - margin, spike + margin], curve.s, curve.pdf).mean()
        if height > _PROMINENCE * beside:
            tips.append((spike, height))
    return tips


def _keys(canvas: Canvas, figure: Figure, curves: Mapping[Case, Curve]) -> list[Line2D]:
    """The legend's entries: the colours of the laws that share axes, and the kinds of line that were drawn."""
    shared = [panel for panel in figure.panels if not _is_split(panel) and len(panel.laws) > 1]
    colours = {trace.label: trace.colour for panel in shared for trace in _traces(panel, curves)}
    keys = [Line2D([], [], label=label, color=colour, **_EXACT) for label, colour in colours.items()]
    kinds = ["exact", "product approximation"] if any(panel.is_compared for panel in figure.panels) else []
    if any(line.get_marker() == _SPIKE["marker"] for axes in canvas.axes for line in axes.lines):
        kinds.append("spike to ∞")
    return keys + [Line2D([], [], label=kind, color="black", **_STYLES[kind]) for kind in kinds]
