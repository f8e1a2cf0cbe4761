"""Pictures of laws: the pdf beside the logit of the cdf, as section 2.5 of the paper advises."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.files import write_whole
from symentropy.inputs import Floats

FORMATS = ("png", "pdf", "svg")
#: Beyond this logit the probability is below what every kind of law resolves.
_DEEPEST = 11.0
#: The characters that fit across one panel.
_LEGEND_WIDTH = 56


@dataclass(frozen=True)
class Curve:
    """A law, sampled for drawing. The logit is NaN where a tail is too thin to show."""

    s: Floats
    pdf: Floats
    logit: Floats
    spikes: tuple[float, ...]
    symbol: str = "Δs"


def curve(law: Any, span: tuple[float, float], count: int = 301) -> Curve:
    """The law on an even grid, with more points on the way up to each spike."""
    spikes = tuple(s for s in law.spikes if span[0] < s < span[1])
    offsets = (span[1] - span[0]) * np.geomspace(1e-4, 0.02, 8)
    s = np.union1d(np.linspace(*span, count), np.add.outer(spikes, [*offsets, *-offsets]))
    s = s[~np.isin(s, spikes) & (span[0] <= s) & (s <= span[1])]
    cdf = law.cdf(s)
    with np.errstate(divide="ignore"):
        logit = np.log(cdf) - np.log1p(-cdf)
    return Curve(s, law.drawn_density(s), np.where(np.abs(logit) < _DEEPEST, logit, np.nan), spikes, law.symbol)


def draw_pdf(axes: Any, drawn: Curve, **style: Any) -> Any:
    """Add a density, and return its line. A spike is marked by a dotted line up to an arrowhead."""
    top = axes.get_ylim()[1] if axes.lines else 0
    (line,) = axes.plot(drawn.s, drawn.pdf, **style)
    clear = np.abs(drawn.s[:, None] - drawn.spikes).min(axis=1, initial=np.inf) > np.ptp(drawn.s) * 1e-3
    axes.set_ylim(0, max(top, 1.15 * drawn.pdf[clear & np.isfinite(drawn.pdf)].max(initial=0)) or 1)
    for spike in drawn.spikes:
        marks = {"color": line.get_color(), "alpha": line.get_alpha()}
        axes.axvline(spike, linestyle=":", linewidth=0.8, **marks)
        axes.plot(spike, 1, "^", markersize=5, transform=axes.get_xaxis_transform(), clip_on=False, **marks)
    axes.set(xlabel=drawn.symbol, ylabel="probability density")
    return line


def draw_logit(axes: Any, drawn: Curve, **style: Any) -> None:
    """Add the logit of a cdf."""
    axes.plot(drawn.s, drawn.logit, **style)
    axes.set(xlabel=drawn.symbol, ylabel="logit of the cdf")
    axes.grid(alpha=0.3)


def format_of(path: str | Path) -> str:
    """The kind of picture that a file's name asks for."""
    if not isinstance(path, str | Path):
        raise ParameterError("path must be the name of a file")
    if (suffix := Path(path).suffix.lower()[1:]) not in FORMATS:
        raise ParameterError(f"a plot's file must end in .png, .pdf or .svg, unlike {path}")
    return suffix


def save(figure: Any, path: str | Path) -> None:
    """Write a figure, whole or not at all."""
    picture = io.BytesIO()
    figure.savefig(picture, format=format_of(path), dpi=130)
    write_whole(path, picture.getvalue())


def plot(laws: Sequence[Any], axes: Any, span: object, path: str | Path | None, label: str | None) -> Any:
    """Draw laws over one another; see `Law.plot`."""
    if path is not None:
        format_of(path)
    if not all(hasattr(law, "spikes") for law in laws):
        raise ParameterError("plot takes other laws to overlay; give anything else by keyword, as path=... or axes=...")
    ends = np.array([law.interval(0.998) for law in laws])
    margin = 0.05 * np.ptp(ends) or 1.0
    low, high = (ends.min() - margin, ends.max() + margin) if span is None else inputs.span("span", span)
    if axes is None:
        axes = _new_figure(on_screen=path is None).subplots(1, 2)
    panels = np.ravel(axes)
    if panels.size > 2 or not all(hasattr(panel, "plot") for panel in panels):
        raise ParameterError("axes must be one or two matplotlib axes")
    for law in laws:
        drawn, name = curve(law, (low, high)), str(label) if label and law is laws[0] else _legend(law.label)
        line = draw_pdf(panels[0], drawn, label=name)
        for panel in panels[1:]:
            draw_logit(panel, drawn, color=line.get_color(), label=name)
    for panel in panels:
        panel.set_xlabel(", ".join(dict.fromkeys(law.symbol for law in laws)))
    panels[-1].legend(fontsize="x-small", loc="upper left")
    if path is not None:
        save(panels[0].figure, path)
    return axes


def _legend(label: str) -> str:
    """A law's label may hold a user's formula, which matplotlib must not take for mathematics of its own."""
    return textwrap.fill(label, _LEGEND_WIDTH).replace("$", r"\$")


def _new_figure(on_screen: bool) -> Any:
    options: dict[str, Any] = {"figsize": (9, 3.4), "layout": "constrained"}
    if on_screen:
        from matplotlib import pyplot

        return pyplot.figure(**options)
    from matplotlib.figure import Figure

    return Figure(**options)
