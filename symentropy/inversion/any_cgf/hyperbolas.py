"""The density and a tail, by the trapezoid rule along a hyperbola through the real axis.

The contour is λ = c + b (sin ω (cosh u − 1) + i cos ω sinh u). It leans by ω to the side on which exp(−λs) helps the
integrand to decay. A shift of u by iη only changes ω by η, so the rule converges geometrically; and its nodes spread
out as exp u, so that structure on any scale costs few. The same code serves float64 and any number of digits.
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
from symentropy.inversion.any_cgf.known_cgf import KnownCgf, Task, compared_rungs
from symentropy.numerics.stacked.number_types import DOUBLE, EXTENDED, NUMBER_TYPES, Numbers, NumberType

#: A normal law's integrand decays only within π/4 of the vertical, so half that leaves most room on both sides.
_LEAN = math.pi / 8
#: The leans that are tried in turn, in those units, if the first is towards the side of the tail.
_LEANS = (1, -1, 1 / 2, -1 / 2, 0)
#: The step aims at an error smaller than the tolerance by exp of this, so that twice the step can check it.
_SPARE = 18
#: The rule with twice the step must agree to this times the root of the tolerance.
_COARSE = 0.1
_MOST_HALVINGS = 4
#: How far u goes at first; the most that it is extended at a time; and the furthest, where λ nears overflow.
_FIRST_SPAN, _LONGEST_EXTENSION, _FURTHEST = 3.0, 2.0, 300.0
#: An extension goes this much further than the integrand's present rate of decay suggests.
_OVERSHOOT = 1.5
#: The integrand is cut off once it is below the tolerance by this factor.
_NEGLIGIBLE = 1e-3
#: A lean is wrong if ln of the integrand rises by this much, or if the terms are so much greater than their sum.
_MOST_RISE, _MOST_CANCELLATION = 4.0, 1e3
#: The rounding error of the cgf is measured at one node in so many.
_PROBE_EVERY = 16
#: Far out, the tolerance grows with the logarithm, but not past this.
_LOOSEST = 0.1


@dataclass(frozen=True)
class _Rule:
    """The nodes u = 0, step, 2 step, … of one hyperbola."""

    crossing: float
    width: float
    lean: float
    step: float
    count: int

    def nodes(self, numbers: NumberType) -> tuple[Numbers, Numbers]:
        """λ, and dλ/du over i."""
        with numbers.scope():
            u, lean = numbers.convert(np.arange(self.count)) * self.step, numbers.convert(self.lean)
            across, up = self.width * numbers.sin(lean), self.width * numbers.cos(lean)
            sinh, cosh = numbers.sinh(u), numbers.cosh(u)
            return self.crossing + across * (cosh - 1) + 1j * up * sinh, up * cosh - 1j * across * sinh

    def halved(self) -> _Rule:
        return replace(self, step=self.step / 2, count=2 * self.count - 1)


class _Shape(NamedTuple):
    """For each point and node: ln |integrand|, and whether the node is needed.

    For each point: how the integrand ends.
    """

    levels: Floats
    is_needed: Numbers
    has_faded: Numbers
    has_risen: Numbers


class ContourSum:
    """ln of the density and of the tail, at the points that one crossing serves.

    With `precise`, all is done in that type. Otherwise the nodes are doubles, and the cgf is in the narrowest type
    whose measured rounding error is within the tolerance.
    """

    def __init__(
        self, known: KnownCgf, crossing: Crossing, points: Numbers, tolerance: float, precise: NumberType | None = None
    ) -> None:
        self._known, self.crossing, self._points = known, crossing, points
        self._tolerance, self._precise, self._rung = tolerance, precise, known.survey.rung
        self.logarithms = np.empty((2, len(points)), object if precise else float)

    @property
    def _numbers(self) -> NumberType:
        return self._precise or NUMBER_TYPES[self._rung]

    def task(self) -> Task:
        low, high = self._known.support
        # Far out a law with an end to its support is as if it were all there.
        first = 1 if low > -math.inf else -1 if high < math.inf else math.copysign(1, self.crossing.lam)
        step = 2 * math.pi * _LEAN / (_SPARE - math.log(self._tolerance))
        width, waiting = self.crossing.reach / math.sin(_LEAN), np.arange(len(self._points))
        for lean in _LEANS:
            rule = _Rule(self.crossing.lam, width, first * lean * _LEAN, step, math.ceil(_FIRST_SPAN / step))
            waiting = yield from self._along(rule, waiting)
            if not waiting.size:
                return
        raise AccuracyError(f"no contour converges at {float(self._points[waiting[0]]):.6g}")

    def _along(self, rule: _Rule, waiting: Numbers) -> Generator[list[tuple[Numbers, NumberType]], None, Numbers]:
        """Finish what this hyperbola can, and return the other points."""
        failed, halvings = [waiting[:0]], 0
        while waiting.size and halvings <= _MOST_HALVINGS and rule.step * rule.count < _FURTHEST:
            lam, slope = rule.nodes(self._precise or DOUBLE)
            probes = [] if self._precise else [(lam[1::_PROBE_EVERY], each) for each in compared_rungs(self._rung)]
            yield [(lam, self._numbers), *probes]
            heights, exponents = self._exponents(lam, waiting)
            tolerances = self._tolerances(heights)
            shape = _shape(self._numbers.rough(exponents).real, np.abs(DOUBLE.rough(slope / slope[0])), tolerances)
            sums = _Sums(self._numbers, exponents, lam, slope, shape.is_needed)
            if not self._precise and (sums.error_from(self._cgf_errors(lam), shape.has_faded) > tolerances).any():
                self._rung += 1
                continue
            is_smooth = sums.coarse_error <= _COARSE * np.sqrt(tolerances)
            is_wrong = shape.has_risen | (shape.has_faded & is_smooth & sums.cancels)
            is_done = shape.has_faded & is_smooth & ~is_wrong
            self.logarithms[:, waiting[is_done]] = sums.logarithms(heights, rule, is_done)
            failed.append(waiting[is_wrong])
            is_open = ~is_done & ~is_wrong
            if (is_short := is_open & ~shape.has_faded).any():
                rule = _extended(rule, shape.levels[is_short], tolerances[is_short])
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
        measured = self._known.errors(lam[1::_PROBE_EVERY], self._rung)
        nearest = np.clip((np.arange(len(lam)) - 1) // _PROBE_EVERY, 0, None)
        own = self._numbers.epsilon * np.abs(DOUBLE.rough(self._known.values(lam, self._numbers)))
        return np.asarray(measured[nearest] + np.nan_to_num(own, nan=np.inf))


@np.errstate(all="ignore")
def _shape(log_sizes: Floats, stretches: Floats, tolerances: Floats) -> _Shape:
    levels = log_sizes + np.log(stretches)
    is_past = np.maximum.accumulate(levels < np.log(_NEGLIGIBLE * tolerances)[:, None], axis=1)
    has_risen = ~(log_sizes < np.minimum.accumulate(log_sizes, axis=1) + _MOST_RISE)
    is_lost = np.maximum.accumulate(has_risen, axis=1)
    return _Shape(levels, ~is_past & ~is_lost, is_past[:, -1], (has_risen & ~is_past).any(axis=1))


def _extended(rule: _Rule, levels: Floats, tolerances: Floats) -> _Rule:
    """As far as the integrand would need, if it went on decaying exponentially in λ."""
    falls = (levels[:, -2] - levels[:, -1]) / rule.step
    with np.errstate(divide="ignore"):
        growth = _OVERSHOOT * (levels[:, -1] - np.log(_NEGLIGIBLE * tolerances)) / np.maximum(falls, 0)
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
        """The relative error that these errors of the exponents could cause.

        A sum that is not whole cannot cancel yet.
        """
        weighted = np.where(self._sizes > 0, self._sizes * errors, 0).sum(axis=-1)
        return np.asarray((weighted / np.where(is_whole & ~self.cancels, self._net, self._bulk)).max(axis=0))

    def logarithms(self, heights: Numbers, rule: _Rule, rows: Numbers) -> Numbers:
        numbers = self._numbers
        with numbers.scope():
            density, tail = self._totals[:, rows] * rule.step / numbers.pi
            return heights[rows] + numbers.log(np.array([density, tail / abs(rule.crossing)]))
