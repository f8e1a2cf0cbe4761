"""The coordinate ξ in which the equation is solved. It puts a singular end at infinity, and draws in a heavy tail.

Beside a singular end the distance is exp(ξ), so any power of it is an entire function of ξ. A density in ξ is x′ times
that in x, so the equation keeps its form, with D/x′² for D, and a x′ + x″/x′ for a.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr

from symentropy.inputs import Exact
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number, precision
from symentropy.numerics.multiprecision.elements import Elements, Values, log
from symentropy.problem.coefficients import Coefficients
from symentropy.solvers.many_digits.problem import PreciseProblem

#: An end is regular if, on this part of the scale beside it, this degree resolves each formula to this tolerance.
#: Only speed is at stake: bisection deals with a weak singularity that is missed, or else refuses.
_BESIDE_AN_END, _DEGREE, _REGULAR, _BITS = 1e-4, 12, 1e-30, 256
#: Speed only: the map of an open line is nearly linear over so many times the distances of the problem.
_LINEAR_OVER = 8


class Place(NamedTuple):
    """x, x′ and x″/x′."""

    x: Number
    stretch: Number
    bend: Number


@dataclass(frozen=True)
class Coordinate:
    """An increasing map from ξ to x."""

    bounds: tuple[Exact, Exact]
    #: Whether the lower end is singular, and whether the upper is.
    singular: tuple[bool, bool]
    centre: float
    scale: float
    is_a_ring: bool

    def place(self, xi: Number) -> Place:
        """The point of a ξ. On a ring it is brought back to the first turn."""
        low, high = map(MPFR.convert, self.bounds)
        if all(self.singular):
            share = 1 / (1 + gmpy2.exp(-xi))
            return Place(low + (high - low) * share, (high - low) * share / (1 + gmpy2.exp(xi)), 1 - 2 * share)
        if any(self.singular):
            end, side = (low, 1) if self.singular[0] else (high, -1)
            distance = self.scale * gmpy2.exp(side * xi)
            return Place(end + side * distance, distance, side)
        if high - low < math.inf:
            return Place(xi % high if self.is_a_ring else xi, 1, 0)
        sinh, cosh = gmpy2.sinh_cosh(xi)
        return Place(self.centre + self.scale * sinh, self.scale * cosh, sinh / cosh)

    def of(self, x: Number) -> Number:
        """The ξ of a point within the bounds, which is exact or an MPFR number."""
        above, below = (MPFR.convert(abs(_gap(x, end))) for end in self.bounds)
        if all(self.singular):
            return gmpy2.log(above) - gmpy2.log(below)
        if any(self.singular):
            return gmpy2.log(above / self.scale) if self.singular[0] else -gmpy2.log(below / self.scale)
        return (
            MPFR.convert(x) if above + below < math.inf else gmpy2.asinh((MPFR.convert(x) - self.centre) / self.scale)
        )

    def evaluated(self, formula: Callable[[Place], Number], xi: Number) -> Number:
        """A function of the place, with the bits that the distance from a singular end needs."""
        if not any(self.singular):
            return formula(self.place(xi))
        with precision(MPFR.prec + int(2 * abs(xi) / math.log(2))):
            value = formula(self.place(xi))
        return +value

    def sampled(self, formula: Callable[[Place], Number], nodes: Values) -> Values:
        """A function of the place, at an array of ξ."""
        return np.array([MPFR.convert(self.evaluated(formula, xi)) for xi in nodes.flat]).reshape(nodes.shape)


def _gap(x: Number, end: Exact) -> Number:
    """x less an end, without rounding."""
    return math.inf if math.isinf(end) or math.isinf(x) else gmpy2.mpq(x) - gmpy2.mpq(end)


def log_slope(equation: Coefficients) -> Callable[[Place], Number]:
    """The coefficient a, in ξ."""
    return lambda place: equation.log_slope.at(place.x) * place.stretch + place.bend


def diffusivity(equation: Coefficients) -> Callable[[Place], Number]:
    """The coefficient D, in ξ."""
    return lambda place: equation.diffusivity.at(place.x) / MPFR.convert(place.stretch) ** 2


def coordinate_for(problem: PreciseProblem) -> Coordinate:
    """The map that suits the ends of a problem's domain, and its distances."""
    equation, point = problem.equation, problem.point
    wells = [well for each in filter(None, (equation, problem.other_equation)) for well in each.wells]
    with precision(_BITS):
        if point is None or math.inf in (problem.t1, problem.duration):
            centre, scale = max(wells, key=lambda well: well.log_weight)[:2]
        else:
            centre, spread = (
                float(point),
                equation.diffusivity.at(MPFR.convert(point)) * (problem.t1 + problem.duration),
            )
            scale = min([float(gmpy2.sqrt(spread)) if 0 < spread < math.inf else 1.0, *(well.width for well in wells)])
        scale = min(scale, float(equation.bounds[1] - equation.bounds[0]))
        low, high = (_is_singular(problem, end, side * scale) for end, side in zip(equation.bounds, (1, -1)))
    if not (low or high):
        scale = _LINEAR_OVER * (scale + min((abs(well.place - centre) for well in wells), default=0))
    return Coordinate(equation.bounds, (low, high), centre, scale, equation.is_a_ring)


def _is_singular(problem: PreciseProblem, end: Exact, inwards: float) -> bool:
    if math.isinf(end) or problem.equation.is_a_ring:
        return False
    beside = Elements.between([mpfr(end), mpfr(end) + _BESIDE_AN_END * inwards], _DEGREE)
    beside.nodes[0, 0 if inwards > 0 else -1] = mpfr(end) + _REGULAR**2 * inwards
    samples = [np.array([[MPFR.convert(each.at(x)) for x in beside.nodes.flat]]) for each in problem.formulas]
    samples[1] = log(samples[1])
    if not all(gmpy2.is_finite(value) for each in samples for value in each.flat):
        return True
    return any(beside.errors(each)[0] > _REGULAR * np.abs(each).max() for each in samples)
