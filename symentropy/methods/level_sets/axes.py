"""Panels for each of the two positions of a passage, which hold its probability and resolve ln g."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Function, Mask, Span
from symentropy.methods.transitions.densities import SPARE_DEPTH
from symentropy.methods.transitions.passages import LinePassage
from symentropy.numerics.panels import Panels, between, refined_and_pruned, tail

#: The joint density on so many panels a side takes 100 MB.
MAX_PANELS = 200
TOO_MANY_PANELS = (
    f"the law needs more than the limit of {MAX_PANELS} panels a side: the window is too narrow beside t1, or so late "
    "that Δs is lost in rounding, or the force is too rough; try a wider or an earlier window"
)
#: A panel's tolerance falls as this power of the fineness, so that a finer grid is truly another grid.
FINENESS_POWER = 8

#: The error allowed on one panel. Some tens of them then keep a cdf well within 1e-8.
_PANEL_ERROR = 3e-10
#: If ln g is noisy, that may be exceeded by this factor. The law is still judged by comparing two grids.
_SLACK = 100
#: One panel resolves a Gaussian over so many of its standard deviations.
_SPREADS_PER_PANEL = 6
#: Most of an interval may turn out to be empty, so it is refused at once only at this multiple of MAX_PANELS.
_MOSTLY_EMPTY = 5
#: An end of the interval moves out, by half at a time and so many times at most, while it is this far above the depth.
_MAX_WIDENINGS, _ALIVE = 300, 4
#: The spread of ln g is taken at so many even points, where the density is within exp(−_BULK) of its peak.
_PROBES, _BULK = 200, 3
#: A peak may hide between two nodes, by at most this part of the range of the logarithm on the panel.
_HIDDEN_PEAK = 1 / 50
#: A panel that is kept only for such a peak, and lies this far below the depth, is halved to find out.
_DOUBTFUL = 5
#: An error in ln g counts in full on panels with a mass above exp(−_WEIGHTY), and by the root of their mass below.
_WEIGHTY = 4
#: Stands for a density of zero, in a logarithm.
_TINY = 1e-300


@dataclass(frozen=True)
class Axis:
    """Panels for one of the two positions, and ln g there."""

    panels: Panels
    log_g: Function


def both_axes(passage: LinePassage, depth: float, fineness: float) -> tuple[Axis, Axis]:
    """Panels for both positions, narrow enough for the transition between them."""
    widest = _SPREADS_PER_PANEL * passage.density.spread(passage.window)
    first = axis_at(passage, passage.tau1, depth, fineness, widest)
    # Under an approximate density the second position does not follow f at its own time.
    earlier = None if passage.density.is_exact else first
    return first, axis_at(passage, passage.tau2, depth, fineness, widest, earlier)


def axis_at(
    passage: LinePassage,
    tau: float,
    depth: float,
    fineness: float,
    widest: float = math.inf,
    earlier: Axis | None = None,
) -> Axis:
    """Panels for the position at time tau: of density f there, or else one window on from the `earlier` axis."""
    density, start = passage.density, passage.start
    span = density.line.reach(tau, start, start, depth + SPARE_DEPTH)
    log_g = density.from_start(tau, start, span, depth + SPARE_DEPTH, fineness)
    log_density = partial(_log_f, passage, log_g) if earlier is None else partial(_log_arrivals, passage, earlier)
    widest = min(widest, _SPREADS_PER_PANEL * density.spread(tau)) / fineness
    position = _Position(passage, log_g, log_density, depth, widest)
    return Axis(position.panels(position.widened(span), fineness), log_g)


def _log_f(passage: LinePassage, log_g: Function, y: Floats) -> Floats:
    return log_g(y) + passage.density.line.log_stationary(y)


def _log_arrivals(passage: LinePassage, earlier: Axis, y: Floats) -> Floats:
    nodes = earlier.panels.nodes.ravel()
    masses = np.exp(_log_f(passage, earlier.log_g, nodes)) * earlier.panels.weights.ravel()
    arrivals = masses @ passage.density.table(passage.window, nodes, y.ravel())
    return np.asarray(np.log(arrivals + _TINY).reshape(y.shape))


@dataclass(frozen=True)
class _Position:
    """One position of a passage. Probabilities below exp(−depth) are left out, and no panel is wider than `widest`."""

    passage: LinePassage
    log_g: Function
    log_density: Function
    depth: float
    widest: float

    def widened(self, span: Span) -> Span:
        """The span bounds a true diffusion. The product density can spread further, so look at its ends."""
        ends = np.array(span)
        for _ in range(1 if self.passage.density.is_exact else _MAX_WIDENINGS):
            with np.errstate(all="ignore"):
                alive = self.log_density(ends) + math.log(ends[1] - ends[0]) > _ALIVE - self.depth
            if not alive.any():
                return ends[0], ends[1]
            ends[alive] += (ends[alive] - self.passage.start) / 2
        raise AccuracyError("the density's tails do not die away within the limit of its domain; try a shorter time")

    def panels(self, span: Span, fineness: float) -> Panels:
        """The panels of the span that hold some probability."""
        if (span[1] - span[0]) / self.widest > _MOSTLY_EMPTY * MAX_PANELS:
            raise AccuracyError(TOO_MANY_PANELS)
        coarse = between(*span, self.passage.density.line.landmarks(*span, 1 / fineness))
        spread = self._spread_of_log_g(np.append(coarse.nodes, np.linspace(*span, _PROBES)))

        def within(tolerance: float) -> Panels:
            return refined_and_pruned(coarse, partial(self._judge, spread, tolerance), MAX_PANELS, TOO_MANY_PANELS)

        tolerance = _PANEL_ERROR / fineness**FINENESS_POWER
        with suppress(AccuracyError):
            return within(tolerance)
        return within(_SLACK * tolerance)

    @np.errstate(all="ignore")
    def _spread_of_log_g(self, probes: Floats) -> float:
        """An error in ln g counts relative to this, which is tiny at late times."""
        logs = np.nan_to_num(self.log_density(probes), nan=-np.inf)
        in_bulk = probes[logs > logs.max() - _BULK]
        return min(1.0, float(np.ptp(self.log_g(in_bulk)))) or 1.0

    def _judge(self, spread: float, tolerance: float, panels: Panels) -> tuple[Mask, Mask]:
        """Which panels to keep, and which are rough."""
        log_masses = self.log_density(panels.nodes) + np.log(2 * panels.half)[:, None]
        top = np.fmax.reduce(log_masses, axis=1)
        hidden = _HIDDEN_PEAK * np.nan_to_num(top - np.fmin.reduce(log_masses, axis=1), posinf=0)
        may_hold_mass = top + hidden > -self.depth
        is_doubtful = top < -self.depth - _DOUBTFUL
        is_too_wide = 2 * panels.half > self.widest
        error = tail(np.exp(log_masses)) + self._error_in_logarithms(panels, spread, top)
        return may_hold_mass, ~(error <= tolerance) | is_too_wide | is_doubtful

    def _error_in_logarithms(self, panels: Panels, spread: float, log_mass: Floats) -> Floats:
        """That of ln g and of ln f∞, which counts for less on a panel of little mass."""
        error = tail(self.log_g(panels.nodes)) / spread + tail(self.passage.density.line.log_stationary(panels.nodes))
        return np.asarray(error * np.minimum(1, np.exp((log_mass + _WEIGHTY) / 2)))
