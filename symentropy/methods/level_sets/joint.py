"""The joint density of (Y₁, Y₂) on the line, and the two parts of Δs = a(Y₁) − b(Y₂), on a grid of panels."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats
from symentropy.methods.transitions.densities import Density, Function, Span, Table
from symentropy.numerics.panels import ORDER, Panels, between, refined, tail

#: Probabilities below exp(−DEPTH) are left out.
DEPTH = 34.0
MAX_PANELS = 200
_FAILURE = (
    f"the law needs more than the limit of {MAX_PANELS} panels a side: the window is too narrow beside t1, or so late "
    "that Δs is lost in rounding, or the force is too rough; try a wider or an earlier window"
)


@dataclass(frozen=True)
class Passage:
    """A density, a starting point and a window of dimensionless time."""

    density: Density
    start: float
    tau1: float
    window: float

    @property
    def tau2(self) -> float:
        return self.tau1 + self.window


@dataclass(frozen=True)
class Axis:
    """Panels for one of the two positions, and ln g there."""

    panels: Panels
    log_g: Function


@dataclass(frozen=True)
class Joint:
    """`density[i, :, j, :]` is on the nodes of panel i of the first axis and panel j of the second."""

    first: Axis
    second: Axis
    density: Floats

    @property
    def masses(self) -> Floats:
        """The quadrature mass of each pair of nodes, as a matrix."""
        weights = self.first.panels.weights.reshape(-1, 1), self.second.panels.weights.ravel()
        return np.asarray(self.density.reshape(weights[0].size, -1) * weights[0] * weights[1])

    def parts(self) -> tuple[Floats, Floats]:
        """a and b at the nodes, with a row for each panel."""
        return self.first.log_g(self.first.panels.nodes), self.second.log_g(self.second.panels.nodes)


def axis(
    passage: Passage,
    tau: float,
    depth: float,
    fineness: float,
    first: Axis | None = None,
    widest: float = math.inf,
) -> Axis:
    """Panels that hold and resolve the position at time tau.

    Under an approximate density the second position does not follow f at its own time, so its
    density is integrated from the `first` axis, if that is given.
    """
    density, start, line = passage.density, passage.start, passage.density.line
    span = line.reach(tau, start, start, depth + 8)
    log_g = density.from_start(tau, start, span, depth + 8, fineness)

    def log_density(y: Floats) -> Floats:
        if first is None or density.is_exact:
            return log_g(y) + line.log_stationary(y)
        nodes = first.panels.nodes.ravel()
        masses = np.exp(first.log_g(nodes) + line.log_stationary(nodes)) * first.panels.weights.ravel()
        table = density.between(passage.window, span, depth, fineness)(nodes, y.ravel())
        return np.log(masses @ table + 1e-300).reshape(y.shape)

    # `reach` bounds a true diffusion. The product density can spread further, so look at its ends.
    ends = np.array(span)
    with np.errstate(all="ignore"):
        for _ in range(1 if density.is_exact else 300):
            if not (alive := log_density(ends) + math.log(ends[1] - ends[0]) > 4 - depth).any():
                width = min(widest, 6 * density.spread(tau)) / fineness
                return Axis(_resolved(passage, log_g, log_density, (ends[0], ends[1]), width, depth, fineness), log_g)
            ends += alive * (ends - start) / 2
    raise AccuracyError("the density's tails do not die away within the limit of its domain; try a shorter time")


def _resolved(
    passage: Passage,
    log_g: Function,
    log_density: Function,
    span: Span,
    widest: float,
    depth: float,
    fineness: float,
) -> Panels:
    line, tolerance = passage.density.line, 3e-10 / fineness**8
    coarse = between(*span, line.landmarks(*span, 1 / fineness))
    if (span[1] - span[0]) / widest > 5 * MAX_PANELS:
        raise AccuracyError(_FAILURE)
    # The error in ln g counts relative to its spread, which is tiny at late times.
    probe = np.concatenate([coarse.nodes.ravel(), np.linspace(*span, 200)])
    logs = np.nan_to_num(log_density(probe), nan=-np.inf)
    spread = min(1.0, float(np.ptp(log_g(probe[logs > logs.max() - 3])))) or 1.0

    def judge(panels: Panels, tolerance: float) -> tuple[Any, Any]:
        logs = log_density(panels.nodes) + np.log(2 * panels.half)[:, None]
        top = np.fmax.reduce(logs, axis=1)
        # A peak may hide between two nodes, by a small part of the range of the logarithm.
        keep = top + np.nan_to_num(top - np.fmin.reduce(logs, axis=1), posinf=0) / 50 > -depth
        parts = tail(log_g(panels.nodes)) / spread + tail(line.log_stationary(panels.nodes))
        error = tail(np.exp(logs)) + parts * np.minimum(1, np.exp(top / 2 + 2))
        return keep, ~(error <= tolerance) | (2 * panels.half > widest) | (keep & (top < -depth - 5))

    # If ln g is noisy, settle for less here. The law is still judged by comparing two grids.
    for slack in (1, 100):
        with suppress(AccuracyError):
            return refined(coarse, partial(judge, tolerance=slack * tolerance), MAX_PANELS, _FAILURE)
    raise AccuracyError(_FAILURE)


def axes(passage: Passage, depth: float, fineness: float) -> tuple[Axis, Axis]:
    """Panels for both positions, narrow enough for the transition between them."""
    widest = 6 * passage.density.spread(passage.window)
    first = axis(passage, passage.tau1, depth, fineness, None, widest)
    return first, axis(passage, passage.tau2, depth, fineness, first, widest)


def transitions(passage: Passage, span: Span, depth: float, fineness: float) -> Table:
    """The table of transition densities over the window, for points of this span."""
    # The span's own ends are out of reach, so a wall just beyond them is not felt.
    wide = passage.density.line.reach(passage.window, *span, 4)
    return passage.density.between(passage.window, wide, depth + 8, fineness)


def joint(passage: Passage, depth: float = DEPTH, fineness: float = 1.0) -> Joint:
    """The joint density, on panels that are halved until it is resolved in both directions."""
    first, second = axes(passage, depth, fineness)
    rows, columns = first.panels, second.panels
    span = min(rows.low[0], columns.low[0]), max(rows.high[-1], columns.high[-1])
    table, tolerance = transitions(passage, span, depth, fineness), 1e-10 / fineness**8
    while max(len(rows), len(columns)) <= MAX_PANELS:
        starts = rows.nodes.ravel()
        weights = np.exp(first.log_g(starts) + passage.density.line.log_stationary(starts))
        density = (weights[:, None] * table(starts, columns.nodes.ravel())).reshape(len(rows), ORDER, -1, ORDER)
        if not np.isfinite(density).all():
            raise AccuracyError("the start is too far up the potential for float64; try a nearer y0")
        area = np.outer(rows.half, columns.half)
        down = (tail(density.transpose(0, 2, 3, 1)).mean(axis=2) * area).max(axis=1) > tolerance
        across = (tail(density).mean(axis=1) * area).max(axis=0) > tolerance
        if not (down.any() or across.any()):
            return Joint(Axis(rows, first.log_g), Axis(columns, second.log_g), density)
        rows, columns = rows.halved(down), columns.halved(across)
    raise AccuracyError(_FAILURE)
