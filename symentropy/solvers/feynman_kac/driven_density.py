"""The density of a driven particle at one time, and its rate of entropy then.

The Fokker–Planck equation ∂f/∂τ = −∂(Af)/∂y + ∂²f/∂y² is solved on spectral elements, by the exponential midpoint
rule in time. That is of order two, with an even error, and is extrapolated by Richardson's method.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Function, Mask
from symentropy.numerics.chebyshev import PiecewiseChebyshev
from symentropy.numerics.densities import Density
from symentropy.numerics.panels import Panels
from symentropy.problem.equation import Equation
from symentropy.problem.protocol import at_a_switch, within
from symentropy.solvers.feynman_kac.cycle_map import Cycles, RepeatedDiscretisation
from symentropy.solvers.feynman_kac.discretisation import Discretisation
from symentropy.solvers.feynman_kac.folding import folded
from symentropy.solvers.feynman_kac.potentials import log_shape_of
from symentropy.solvers.feynman_kac.richardson import Extrapolation, Norm, WorkLimit
from symentropy.solvers.fokker_planck.spectral_elements.markov_chain import MarkovChain, node_logs
from symentropy.solvers.fokker_planck.spectral_elements.mesh import Mesh

#: Tolerances: the density is followed down to exp(−DEPTH), or for the far tails of a law to exp(−FAR_DEPTH), on
#: elements of so many e-foldings. The last few e-foldings are not kept.
DEPTH, FAR_DEPTH, LENGTH, _NOT_KEPT = 32, 47, 9, 4
#: The error that is aimed at: in total probability, and as a part of the rate of entropy.
_DENSITY_ERROR, _RATE_ERROR = 5e-8, 1e-7
#: The first of those under a noisy log, whose error falls slowly.
_NOISY_ERROR = 3e-7
#: Tolerances: for far tails the error is a relative one, on each panel that has at least the second probability.
_FAR_ERROR, _LEAST_MASS = 2e-6, 1e-13
#: A rate that is uncertain by more than this part is refused. Below _NO_RATE of the rate of relaxation, it is rounding.
_WORST_RATE_ERROR, _NO_RATE = 1e-4, 1e-14
#: Tolerance: wrapping round a ring may leave a point beyond the end of the mesh, by this part of that end's place.
_AT_AN_END = 1e-14
#: The limit on work, which is about twenty seconds.
_MAX_WORK = 3e9

#: From a Markov chain, a state and −U on that chain's mesh, some values.
_Reading = Callable[[MarkovChain, Floats, Function], Floats]


def density_after(
    equation: Equation, initial: Density, start: Fraction, end: Fraction, depth: float = DEPTH
) -> Density:
    """The density at the end of a stretch of time τ, as a start for what follows, down to exp(−depth)."""
    return last_density(_discretised(equation, initial, start, end, depth)) if start < end else initial


def _discretised(equation: Equation, initial: Density, start: Fraction, end: Fraction, depth: float) -> Discretisation:
    start, end, _, seam, count = folded(equation, None, start, end)
    segments = equation.segments(end / Fraction(equation.mobility))
    start = at_a_switch(segments, start)
    if seam is None:
        return Discretisation(within(segments, start, end), initial, depth, LENGTH, may_close=True)
    cycle, rest = within(segments, start, seam), within(segments, seam, end)
    return RepeatedDiscretisation([*cycle, *rest], initial, depth, LENGTH, True, (), Cycles(len(cycle), count))


def last_density(discretisation: Discretisation) -> Density:
    """The density at the end of a discretisation's last segment. At the far depth its error is a relative one."""
    panels, log_shape = _panels(discretisation), _last_log_shape(discretisation, discretisation.mesh)

    def masses(log_f: Floats) -> Floats:
        return np.asarray(np.nan_to_num(np.exp(log_f)) * panels.weights)

    def norm(change: Floats, log_f: Floats) -> float:
        return float(np.vdot(masses(log_f), np.fmin(np.abs(change), 1)))

    def relative_norm(change: Floats, log_f: Floats) -> float:
        weights = masses(log_f) / np.maximum(masses(log_f).sum(axis=1, keepdims=True), _LEAST_MASS)
        return float((weights * np.fmin(np.abs(change), 1)).sum(axis=1).max())

    in_all = _NOISY_ERROR if discretisation.is_noisy else _DENSITY_ERROR
    aim = (relative_norm, _FAR_ERROR) if discretisation.depth == FAR_DEPTH else (norm, in_all)
    with np.errstate(all="ignore"):
        log_f, error = _limit(discretisation, partial(_log_f, panels.nodes), *aim)
        is_kept = np.isfinite(log_f).all(axis=1) & (
            masses(log_f).sum(axis=1) > math.exp(_NOT_KEPT - discretisation.depth)
        )
        error += abs(1 - masses(log_f)[is_kept].sum()) if not discretisation.mesh.end_elements else 0
        log_g = np.where(is_kept[:, None], log_f - log_shape(panels.nodes), 0)
    kept, probabilities = panels.chosen(is_kept), masses(log_f)[is_kept]
    width = 1 / float((probabilities / kept.weights).max())
    density = _LogDensity(PiecewiseChebyshev.through(panels, log_g), is_kept, log_shape)
    marks = tuple(np.union1d(kept.low, kept.high).tolist())
    return Density(
        density,
        kept.span,
        marks,
        min(max(width, discretisation.width), kept.span[1] - kept.span[0]),
        discretisation.initial.error + error,
    )


def rate_after(equation: Equation, initial: Density, end: Fraction) -> float:
    """The mean square of the current's velocity, which is minus the slope of ln g."""
    discretisation = _discretised(equation, initial, Fraction(0), end, DEPTH)
    panels, least = _panels(discretisation), _NO_RATE / discretisation.width**2

    def norm(change: Floats, parts: Floats) -> float:
        return float(abs(change.sum()) / (parts.sum() + least) + (np.abs(change).sum() / (parts.sum() + least)) ** 2)

    with np.errstate(all="ignore"):
        parts, error = _limit(discretisation, partial(_rates, panels), norm, _RATE_ERROR)
    if not abs(error) < _WORST_RATE_ERROR:
        raise AccuracyError(f"the rate is uncertain by {error:.0e} of itself, past the limit of {_WORST_RATE_ERROR:g}")
    return max(float(parts.sum()), 0.0)


def _panels(discretisation: Discretisation) -> Panels:
    elements = discretisation.finer(1).elements
    return elements.chosen(discretisation.in_the_core(elements))


def _limit(discretisation: Discretisation, reading: _Reading, norm: Norm, tolerance: float) -> tuple[Floats, float]:
    def run(mesh: Mesh, level: int) -> Floats:
        state = discretisation.last_state(mesh, level)
        log_shape = _last_log_shape(discretisation, mesh)
        logs = node_logs(mesh, log_shape)
        return reading(MarkovChain(mesh, logs, float(logs[-1, -1] - logs[0, 0])), state, log_shape)

    limit = Extrapolation(discretisation, run, norm, tolerance, 1, WorkLimit(_MAX_WORK)).limit()
    if limit is None:
        raise AccuracyError("the protocol is past the limit of the driven solver's work; try a shorter time")
    return limit.values.real, limit.error


def _last_log_shape(discretisation: Discretisation, mesh: Mesh) -> Function:
    return log_shape_of(discretisation.segments[-1].field, float(discretisation.segments[-1].end), mesh)


def _log_f(points: Floats, chain: MarkovChain, state: Floats, log_shape: Function) -> Floats:
    values, scales = chain.read(state, points.ravel())
    return np.asarray((np.log(values[:, 0]) - scales).reshape(points.shape) + log_shape(points))


def _rates(panels: Panels, chain: MarkovChain, state: Floats, log_shape: Function) -> Floats:
    """The part of the rate on each panel."""
    points = panels.nodes
    slopes = chain.read(state, points.ravel(), slopes=True)[0] / chain.read(state, points.ravel())[0]
    masses = np.exp(_log_f(points, chain, state, log_shape)) * panels.weights
    return np.asarray(
        np.where(masses > math.exp(_NOT_KEPT - DEPTH), masses * slopes.reshape(points.shape) ** 2, 0).sum(axis=1)
    )


@dataclass(frozen=True)
class _LogDensity:
    """A series for ln g on each panel, and −U. It is −inf on the panels that are not kept, and beyond them all."""

    log_g: PiecewiseChebyshev
    is_kept: Mask
    log_shape: Function

    def __call__(self, y: Floats) -> Floats:
        if not np.size(y):  # a search for the tails often asks at no place
            return np.empty(np.shape(y))
        places = np.clip(y, *self.log_g.panels.span)
        which, local = self.log_g.panels.locate(places)
        with np.errstate(all="ignore"):
            values = self.log_g(places) + self.log_shape(places)
        is_inside = np.abs(places - y) <= _AT_AN_END * np.abs(self.log_g.panels.span).max()
        is_on_a_kept_edge = (local == -1) & (which > 0) & self.is_kept[which - 1]
        return np.where((self.is_kept[which] | is_on_a_kept_edge) & is_inside, values, -np.inf)
