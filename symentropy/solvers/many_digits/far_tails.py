"""Tails beyond the walls of a run, in which a weight may revive what had become negligible.

Under a force that is weak far out, exp(λX) can outgrow the density again, and the mgf may even be infinite. Pairs of
ends are therefore tried on a geometric grid, in doubles, with Davies's bound on the transition density:

    ln T(x₁ → x₂) ≤ min(0, Δ ln m, Δ ln m / 2 − (Δ distance)² / 4t).
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from gmpy2 import mpfr

from symentropy.errors import AccuracyError
from symentropy.inputs import Exact, Floats
from symentropy.numerics.multiprecision.arithmetic import precision
from symentropy.problem.coefficients import PreciseFormula
from symentropy.solvers.many_digits import spans
from symentropy.solvers.many_digits.coordinates import Coordinate
from symentropy.solvers.many_digits.mesh import LN_10, working_precision
from symentropy.solvers.many_digits.problem import PreciseProblem
from symentropy.solvers.many_digits.runs import SPARE_DIGITS

#: Limit: the grid lies at these multiples of the span's length from its middle.
_DISTANCES = np.geomspace(1e-2, 1e9, 140)
#: Tolerance: a weighted tail has revived if its logarithm has risen again by this much.
_REVIVAL = 2.0
#: Tolerance: on so coarse a grid, a logarithm may be wrong by this part of the dip that comes before it.
_ROUGHNESS = 0.4


class FarTails:
    """Bounds on ln of the probability of each pair of ends, with the first end along the first axis."""

    @np.errstate(all="ignore")
    def __init__(self, problem: PreciseProblem, coordinate: Coordinate, digits: int) -> None:
        equation, self._depth = problem.equation, (digits + SPARE_DIGITS) * LN_10
        with precision(working_precision(0)):
            low, high = (float(coordinate.place(xi).x) for xi in spans.span_of(problem, coordinate, self._depth))
        self._x, self._centre = _grid(problem, low, high)
        self._sides = np.flatnonzero(self._x < low)[::-1], np.flatnonzero(self._x > high)
        self._is_open = [math.isinf(end) for end in equation.bounds]
        slope, spread = self._sampled(equation.log_slope), self._sampled(equation.diffusivity)
        self._log_m, self._distance = self._primitive(slope), self._primitive(1 / np.sqrt(spread))
        log_start = np.where(np.arange(self._x.size) == self._centre, 0, -np.inf)
        if problem.point is None:
            log_start = self._primitive(self._sampled((problem.other_equation or equation).log_slope))
        first = np.nanmax(log_start[:, None] + self._log_transition(problem.t1), axis=0)
        self._logs = first[:, None] + self._log_transition(problem.duration)

        field = self._primitive(self._sampled(problem.terms.field))
        stay = np.fmin(float(problem.duration), np.abs((self._x - self._x[self._centre]) / (slope * spread)))
        summed = np.nan_to_num(self._sampled(problem.terms.rate) * stay) if problem.terms.rate else 0 * field
        larger = np.where(np.abs(summed[:, None]) > np.abs(summed), summed[:, None], summed)
        #: How far the first end is from the middle, and about what the functional is.
        self.distance, self.change = np.abs(self._x - self._x[self._centre])[:, None], field - field[:, None] + larger

    def _sampled(self, formula: PreciseFormula | None) -> Floats:
        with precision(working_precision(0)):
            return np.array([float(formula.at(mpfr(x))) if formula else 0.0 for x in self._x.tolist()])

    def _primitive(self, values: Floats) -> Floats:
        """By the trapezoid rule, outwards from the middle."""
        steps = np.diff(self._x) * (values[1:] + values[:-1]) / 2
        below, above = -np.cumsum(steps[: self._centre][::-1])[::-1], np.cumsum(steps[self._centre :])
        return np.concatenate([below, [0], above])

    def _log_transition(self, t: Exact) -> Floats:
        if not t:
            return np.where(np.eye(self._x.size), 0, -np.inf)
        if t == math.inf:
            return np.zeros((self._x.size, 1)) + self._log_m
        rise, distance = (each - each[:, None] for each in (self._log_m, self._distance))
        logs = np.minimum(np.minimum(rise, 0), rise / 2 - distance**2 / (4 * float(t)))
        return np.where(np.isnan(logs), -np.inf, logs)

    @np.errstate(all="ignore")
    def digits_for(self, what: str, gain: Callable[[FarTails], Floats]) -> float:
        """The further digits that hold every revival, if a pair's probability is multiplied by exp(gain)."""
        gains = gain(self) + np.zeros_like(self._logs)
        logs, most = np.nan_to_num(self._logs + gains, nan=-np.inf), 0.0
        for weighted, of_pairs in [(logs, gains), (logs.T, gains.T)]:
            profile, partners = weighted.max(axis=1), weighted.argmax(axis=1)
            for side, is_open in zip(self._sides, self._is_open):
                lowest = np.minimum.accumulate(profile[side])
                matters = side[profile[side] > np.maximum(lowest + _REVIVAL, _ROUGHNESS * lowest - self._depth)]
                if is_open and side.size and side[-1] in matters:
                    raise AccuracyError(
                        f"{what} may be infinite: far out, its weight grows faster than the density falls"
                    )
                most = max([most, *of_pairs[matters, partners[matters]]])
        return most / LN_10


def _grid(problem: PreciseProblem, low: float, high: float) -> tuple[Floats, int]:
    """The points within the domain, and the index of the middle one, which is the start or the main well."""
    wells = (problem.other_equation or problem.equation).wells
    centre = max(wells, key=lambda well: well.log_weight).place if problem.point is None else float(problem.point)
    inset = _DISTANCES[0] * (high - low) / 2
    centre, (first, last) = min(max(centre, low + inset), high - inset), map(float, problem.equation.bounds)
    points = centre + (high - low) * np.concatenate([-_DISTANCES, [0], _DISTANCES])
    points = np.unique(np.clip(points, first + inset, last - inset))
    return points, int(np.abs(points - centre).argmin())
