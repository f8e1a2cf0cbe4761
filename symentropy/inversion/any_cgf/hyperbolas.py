"""The density and a tail from a cgf K, by the trapezoid rule for the Bromwich integral on a hyperbolic contour.

    pdf(s) = ∫ exp(K(λ) − λs) dλ / 2πi,    λ = c + b (sin ω (cosh u − 1) + i cos ω sinh u),

and a tail has a further factor 1/λ. The contour leans by the angle ω to the side on which exp(−λs) helps the integrand
to decay. A shift of u by iη only changes ω by η, so the error falls geometrically, at least as exp(−2πω / step). The
nodes spread out as exp u, so that structure on any scale costs few. One code serves float64 and any number of digits.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats
from symentropy.inversion.any_cgf.crossings import Crossing
from symentropy.inversion.any_cgf.known_cgf import CachedCgf, Task, compared_types
from symentropy.numerics.stacked.number_types import DOUBLE, EXTENDED, NUMBER_TYPES, Numbers, NumberType

#: A guess: a normal law's integrand decays only within π/4 of the vertical, so half that leaves most room each way.
_ANGLE = math.pi / 8
#: Guesses: the angles that are tried in turn, in those units, if the first is towards the side of the tail.
_ANGLES = (1, -1, 1 / 2, -1 / 2, 0)
#: A guess: the step aims at an error smaller than the tolerance by exp of this, so that twice the step can check it.
_SPARE = 18
#: A tolerance: the rule with twice the step must agree to this times the root of the law's tolerance.
_COARSE = 0.1
#: Limits on the halvings of the step, and on u, where λ nears overflow.
_MOST_HALVINGS, _FURTHEST = 4, 300.0
#: Guesses: the first range of u, its longest extension, and by what factor one outruns the present rate of decay.
_FIRST_SPAN, _LONGEST_EXTENSION, _OVERSHOOT = 3.0, 2.0, 1.5
#: A tolerance: the integrand is cut off once it is below the law's tolerance by this factor.
_NEGLIGIBLE = 1e-3
#: A limit: far out, the tolerance grows with the logarithm, but not past this.
_LOOSEST = 0.1
#: Limits: an angle is wrong if ln of the integrand rises by this much, or the terms are so much greater than their sum.
_MOST_RISE, _MOST_CANCELLATION = 4.0, 1e3
#: A guess: the rounding error of the cgf varies slowly, and is measured at one node in so many.
_PROBE_EVERY = 16


@dataclass(frozen=True)
class _Rule:
    """The nodes u = 0, step, 2 step, … of one hyperbola."""

    crossing: float
    width: float
    angle: float
    step: float
    count: int

    def nodes(self, numbers: NumberType) -> tuple[Numbers, Numbers]:
        """λ, and dλ/du over i."""
        with numbers.scope():
            u, angle = numbers.convert(np.arange(self.count)) * self.step, numbers.convert(self.angle)
            across, up = self.width * numbers.sin(angle), self.width * numbers.cos(angle)
            sinh, cosh = numbers.sinh(u), numbers.cosh(u)
            return self.crossing + across * (cosh - 1) + 1j * up * sinh, up * cosh - 1j * across * sinh

    def halved(self) -> _Rule:
        return replace(self, step=self.step / 2, count=2 * self.count - 1)


class _Shape(NamedTuple):
    """For each point, ln |integrand| at the nodes, which of them are needed, and how the integrand ends."""

    log_terms: Floats
    is_needed: Numbers
    has_faded: Numbers
    has_risen: Numbers


class ContourSum:
    """ln of the density and of the tail, at the points that one crossing serves.

    With `precise`, all is done in that type. Otherwise the nodes are doubles, and the cgf is in the narrowest type
    whose measured rounding error is within the tolerance.
    """

    def __init__(
        self, known: CachedCgf, crossing: Crossing, points: Numbers, tolerance: float, precise: NumberType | None = None
    ) -> None:
        self._known, self.crossing, self._points = known, crossing, points
        self._tolerance, self._precise, self._level = tolerance, precise, known.scale.level
        self.logarithms = np.empty((2, len(points)), object if precise else float)

    @property
    def _numbers(self) -> NumberType:
        return self._precise or NUMBER_TYPES[self._level]

    def task(self) -> Task:
        low, high = self._known.support
        # Far out a law with an end to its support is as if it were all there.
        first = 1 if low > -math.inf else -1 if high < math.inf else math.copysign(1, self.crossing.lam)
        step = 2 * math.pi * _ANGLE / (_SPARE - math.log(self._tolerance))
        width, waiting = self.crossing.reach / math.sin(_ANGLE), np.arange(len(self._points))
        for angle in _ANGLES:
            rule = _Rule(self.crossing.lam, width, first * angle * _ANGLE, step, math.ceil(_FIRST_SPAN / step))
            waiting = yield from self._along(rule, waiting)
            if not waiting.size:
                return
        raise AccuracyError(f"no contour converges at {float(self._points[waiting[0]]):.6g}")

    def _along(self, rule: _Rule, waiting: Numbers) -> Generator[list[tuple[Numbers, NumberType]], None, Numbers]:
        """Finish what this hyperbola can, and return the other points."""
        failed, halvings = [waiting[:0]], 0
        while waiting.size and halvings <= _MOST_HALVINGS and rule.step * rule.count < _FURTHEST:
            lam, slope = rule.nodes(self._precise or DOUBLE)
            probes = [] if self._precise else [(lam[1::_PROBE_EVERY], each) for each in compared_types(self._level)]
            yield [(lam, self._numbers), *probes]
            heights, exponents = self._exponents(lam, waiting)
            tolerances = self._tolerances(heights)
            shape = _shape(self._numbers.rough(exponents).real, np.abs(DOUBLE.rough(slope / slope[0])), tolerances)
            sums = _Sums(self._numbers, exponents, lam, slope, shape.is_needed)
            if not self._precise and (sums.error_from(self._cgf_errors(lam), shape.has_faded) > tolerances).any():
                self._level += 1
                continue
            is_smooth = sums.coarse_error <= _COARSE * np.sqrt(tolerances)
            is_wrong = shape.has_risen | (shape.has_faded & is_smooth & sums.cancels)
            is_done = shape.has_faded & is_smooth & ~is_wrong
            self.logarithms[:, waiting[is_done]] = sums.logarithms(heights, rule, is_done)
            failed.append(waiting[is_wrong])
            is_open = ~is_done & ~is_wrong
            if (is_short := is_open & ~shape.has_faded).any():
                rule = _extended(rule, shape.log_terms[is_short], tolerances[is_short])
            else:
                rule, halvings = rule.halved(), halvings + 1
            waiting = waiting[is_open]
        return np.concatenate([*failed, waiting])

    def _exponents(self, lam: Numbers, rows: Numbers) -> tuple[Numbers, Numbers]:
        """K(c) − cs for each point, and how K(λ) − λs differs from it at each node."""
        numbers = self._numbers
        with numbers.scope():
            values, wide = self._known.values(lam, numbers), numbers.complexes(lam)
            points, here = numbers.convert(self._points[rows]), numbers.real_part(values[:1])
            return here - points * self.crossing.lam, (values - here) - np.outer(points, wide - wide[0])

    def _tolerances(self, heights: Numbers) -> Floats:
        sizes = np.ones(len(heights)) if self._precise else np.maximum(np.abs(np.asarray(heights, float)), 1)
        return np.minimum(self._tolerance * sizes, _LOOSEST)

    def _cgf_errors(self, lam: Numbers) -> Floats:
        """Each node is given the error of the probe nearest below it, and its own rounding."""
        measured = self._known.errors(lam[1::_PROBE_EVERY], self._level)
        nearest = np.clip((np.arange(len(lam)) - 1) // _PROBE_EVERY, 0, None)
        return np.asarray(measured[nearest] + self._known.last_places(lam, self._level))


@np.errstate(all="ignore")
def _shape(log_sizes: Floats, stretches: Floats, tolerances: Floats) -> _Shape:
    log_terms = log_sizes + np.log(stretches)
    is_past = np.maximum.accumulate(log_terms < np.log(_NEGLIGIBLE * tolerances)[:, None], axis=1)
    has_risen = ~(log_sizes < np.minimum.accumulate(log_sizes, axis=1) + _MOST_RISE)
    is_lost = np.maximum.accumulate(has_risen, axis=1)
    return _Shape(log_terms, ~is_past & ~is_lost, is_past[:, -1], (has_risen & ~is_past).any(axis=1))


def _extended(rule: _Rule, log_terms: Floats, tolerances: Floats) -> _Rule:
    """As far as the integrand would need, if it went on decaying exponentially in λ."""
    falls = (log_terms[:, -2] - log_terms[:, -1]) / rule.step
    with np.errstate(divide="ignore"):
        growth = _OVERSHOOT * (log_terms[:, -1] - np.log(_NEGLIGIBLE * tolerances)) / np.maximum(falls, 0)
    extension = min(math.log1p(growth.max()), _LONGEST_EXTENSION)
    return replace(rule, count=rule.count + math.ceil(extension / rule.step) + 2)


class _Sums:
    """The rule for the density and for the tail, along a first axis, with what shows their errors."""

    def __init__(
        self, numbers: NumberType, exponents: Numbers, lam: Numbers, slope: Numbers, is_needed: Numbers
    ) -> None:
        # Once the exponents are formed nothing large cancels, and so a long double is not needed.
        self._numbers = numbers = DOUBLE if numbers.bits <= EXTENDED.bits and exponents.dtype != object else numbers
        with numbers.scope():
            terms = numbers.exp(numbers.complexes(np.where(is_needed, exponents, 0))) * is_needed * slope
            terms[:, 0] /= 2
            both = np.array([terms, terms * (lam[0] / lam)])
            parts = numbers.real_part(both)
            self._totals = parts.sum(axis=-1)
            alternating = parts[..., ::2].sum(axis=-1) - parts[..., 1::2].sum(axis=-1)
            self._sizes, totals = np.abs(numbers.rough(both)), np.asarray(self._totals, float)
            with np.errstate(all="ignore"):
                self._bulk = self._sizes.sum(axis=-1)
                self._net = np.maximum(totals, self._bulk / _MOST_CANCELLATION)
                self.coarse_error = (np.abs(np.asarray(alternating, float)) / self._net).max(axis=0)
                self.cancels = (totals < self._net).any(axis=0)

    @np.errstate(all="ignore")
    def error_from(self, errors: Floats, is_whole: Numbers) -> Floats:
        """The relative error that these errors of the exponents could cause. An unfinished sum cannot cancel yet."""
        weighted = np.where(self._sizes > 0, self._sizes * errors, 0).sum(axis=-1)
        return np.asarray((weighted / np.where(is_whole & ~self.cancels, self._net, self._bulk)).max(axis=0))

    def logarithms(self, heights: Numbers, rule: _Rule, rows: Numbers) -> Numbers:
        numbers = self._numbers
        with numbers.scope():
            density, tail = self._totals[:, rows] * rule.step / numbers.pi
            return heights[rows] + numbers.log(np.array([density, tail / abs(rule.crossing)]))
