"""A mesh of spectral elements for one problem and one number of digits, with the coefficients at its nodes.

The unknown is ψ = f/√m, whose equation is self-adjoint. Errors are of one size in ψ throughout, so a particle that
slides down from its start costs the digits by which √m rises on the way. The degree grows with the digits in use.
Elements are halved until they resolve the coefficients, √m, and the heat kernel, which bounds ψ.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr

from symentropy.errors import AccuracyError
from symentropy.generated.mpmath_kernels.boundaries import ring_log_resistance
from symentropy.inputs import Exact, Mask
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number, bits_for, precision
from symentropy.numerics.multiprecision.elements import Elements, TooManyElements, Values, exp, log, sqrt
from symentropy.problem.coefficients import Coefficients
from symentropy.solvers.many_digits import spans
from symentropy.solvers.many_digits.coordinates import Coordinate, Place, diffusivity, log_slope
from symentropy.solvers.many_digits.problem import PreciseProblem
from symentropy.solvers.many_digits.spans import Interval

LN_10 = math.log(10)
#: Limits: the digits in use, at which one element takes a second; and the elements, times their degree.
MOST_WORKING_DIGITS, _MOST_NODES = 230, 20_000
#: Tolerance: the arithmetic has so many digits beyond those in use.
_GUARD_DIGITS = 22
#: Speed only: the digits of the first mesh, which finds how far the particle descends; and the elements it begins with.
_ROUGH_DIGITS, _FIRST_ELEMENTS = 12, 2
#: Speed only: the usual size of a function is that which this part of its nodes do not pass.
_USUAL = 0.9
#: Tolerance: two edges are one if they agree to all but so many bits.
_SAME_EDGE_BITS = 40


class TooMuchWork(AccuracyError):
    """A run is past a limit on work. Its arguments are the cause, and the digits that can be had if those are known."""


class Demands(NamedTuple):
    """What a mesh must resolve, beyond the coefficients."""

    #: The stationary density in relative terms, on every element.
    is_relative: bool = False
    #: The heat kernel of this time, from every point.
    kernel_time: Number = math.inf
    #: The digits that will be lost afterwards.
    lost_digits: float = 0
    #: The stationary ψ, weighted by exp(±λG) for this λ.
    tilt: Exact = 0


def working_precision(digits: float) -> int:
    """The bits of the arithmetic, for so many digits in use."""
    return bits_for(digits + _GUARD_DIGITS)


def _degree(digits: int) -> int:
    """Speed only: a lower degree needs more elements, and a higher one is dearer to factorise."""
    return digits // 2 + min(digits, 100)


class Mesh:
    """Elements in ξ, and the problem's functions at their nodes. All is at the precision of `bits`."""

    def __init__(self, problem: PreciseProblem, coordinate: Coordinate, elements: Elements, digits: int) -> None:
        self.problem, self.coordinate, self.elements = problem, coordinate, elements
        #: The digits in use, and the error that goes with them.
        self.digits, self.bits, self.tolerance = digits, working_precision(digits), mpfr(10) ** -digits

    def sampled(self, formula: Callable[[Place], Number]) -> Values:
        """A function of the place, at the nodes."""
        return self.coordinate.sampled(formula, self.elements.nodes)

    def halved(self, chosen: Mask) -> Mesh:
        """The mesh with some elements cut in two."""
        if (len(self.elements) + chosen.sum()) * self.elements.rule.degree > _MOST_NODES:
            raise TooMuchWork(f"the solution needs more than {_MOST_NODES} nodes")
        return Mesh(self.problem, self.coordinate, self.elements.halved(chosen), self.digits)

    def _log_shape(self, equation: Coefficients) -> Values:
        values = self.elements.primitive(self.sampled(log_slope(equation)))
        return np.asarray(values - values.max())

    @cached_property
    def log_m(self) -> Values:
        """ln m, whose greatest value is zero."""
        return self._log_shape(self.problem.equation)

    @cached_property
    def root_m(self) -> Values:
        """√m."""
        return np.asarray(exp(self.log_m / 2))

    @cached_property
    def diffusivity(self) -> Values:
        """D."""
        return self.sampled(diffusivity(self.problem.equation))

    @cached_property
    def distance(self) -> Values:
        """The coordinate of unit noise, which is Lamperti's."""
        return self.elements.primitive(1 / sqrt(self.diffusivity))

    @cached_property
    def field(self) -> Values:
        """The formula in the functional's field, times x′."""
        field = self.problem.terms.field
        return self.sampled(partial(_field, field.at)) if field else 0 * self.log_m

    @cached_property
    def potential_of_the_field(self) -> Values:
        """G = ∫g, for the functional's whole field, from the greatest m."""
        terms, values = self.problem.terms, self.elements.primitive(self.field)
        return np.asarray(values - values.flat[self.log_m.argmax()] + terms.balance * self.log_m)

    @cached_property
    def rate(self) -> Values:
        """The functional's rate r."""
        rate = self.problem.terms.rate
        return self.sampled(partial(_rate, rate.at)) if rate else 0 * self.log_m

    def rise_in_a_turn(self, values: Values) -> Number:
        """On a ring, how much a primitive gains in one turn; and otherwise zero."""
        return values[-1, -1] - values[0, 0] if self.problem.equation.is_a_ring else mpfr(0)

    def log_steady(self, equation: Coefficients) -> Values:
        """ln of the stationary density in ξ of an equation, which may be the start's."""
        values = self.log_m if equation is self.problem.equation else self._log_shape(equation)
        if equation.is_a_ring:
            resistivity = exp(-values) / self.sampled(diffusivity(equation))
            ahead, behind = log(self.elements.remainder(resistivity)), log(self.elements.primitive(resistivity))
            resistance = partial(ring_log_resistance, tilt=self.rise_in_a_turn(values), mp=MPFR)
            values = values + np.frompyfunc(resistance, 2, 1)(ahead, behind)
        return np.asarray(values - gmpy2.log(self.elements.integral(exp(values))))


def _field(formula: Callable[[Number], Number], place: Place) -> Number:
    return formula(place.x) * place.stretch


def _rate(formula: Callable[[Number], Number], place: Place) -> Number:
    return formula(place.x)


def mesh_for(
    problem: PreciseProblem, coordinate: Coordinate, digits: int, demands: Demands, span: Interval | None = None
) -> tuple[Mesh, Number]:
    """The mesh on which a density is right to about so many decimals, and the ξ of a start at a point, or None."""
    depth = digits * LN_10
    with precision(working_precision(_ROUGH_DIGITS)):
        ends = span or spans.span_of(problem, coordinate, depth)
        start = None if problem.point is None else spans.start_of(problem, coordinate, depth)
        descent = _descent(rough_mesh(problem, coordinate, ends, start), start)
    if (working := digits + math.ceil(descent + demands.lost_digits)) > MOST_WORKING_DIGITS:
        cause = "the particle descends so far that it" if descent + demands.lost_digits > digits / 4 else "the value"
        raise TooMuchWork(f"{cause} needs {working} digits of work, which is past the limit of {MOST_WORKING_DIGITS}")
    with precision(working_precision(working)):
        start = None if start is None else spans.start_of(problem, coordinate, depth)
        return _for_the_solution(
            _for_the_coefficients(problem, coordinate, working, ends, start), start, demands
        ), start


def rough_mesh(problem: PreciseProblem, coordinate: Coordinate, span: Interval, start: Number) -> Mesh:
    """A mesh that has the coefficients to a few digits."""
    return _for_the_coefficients(problem, coordinate, _ROUGH_DIGITS, span, start)


def mesh_of_the_coefficients(mesh: Mesh, digits: int, start: Number) -> Mesh:
    """A mesh over the span of another, that has the coefficients to so many digits."""
    span = mesh.elements.lows[0], mesh.elements.highs[-1]
    return _for_the_coefficients(mesh.problem, mesh.coordinate, digits, span, start)


def _descent(mesh: Mesh, start: Number) -> float:
    """The digits by which √m rises from where the particle starts. On a ring it may come round again."""
    problem = mesh.problem
    if problem.is_stationary and not problem.duration:
        return 0
    if start is not None:
        fall = -mesh.elements.interpolant(mesh.log_m)(start) / 2
    else:
        assert isinstance(problem.start, Coefficients)
        log_start = mesh.log_steady(problem.start)
        fall = (log_start - log_start.max() - mesh.log_m / 2).max()
    return float(fall + abs(mesh.rise_in_a_turn(mesh.log_m)) / 2) / LN_10


def breaks_of(problem: PreciseProblem, coordinate: Coordinate) -> list[Number]:
    """The ξ at which a formula is not smooth."""
    low, high = problem.equation.bounds
    return [coordinate.of(x) for formula in problem.formulas for x in formula.breaks() if low < x < high]


def _for_the_coefficients(
    problem: PreciseProblem, coordinate: Coordinate, digits: int, span: Interval, start: Number
) -> Mesh:
    """The mesh that resolves the formulas alone."""
    walls = [coordinate.of(end) for end in problem.equation.bounds]
    low, high = (_nearest(end, walls, 1e-12 * (span[1] - span[0])) for end in span)
    edges, same = [low, high], (abs(low) + abs(high)) * mpfr(2) ** (_SAME_EDGE_BITS - MPFR.prec)
    for edge in [*breaks_of(problem, coordinate), *[start] * (start is not None)]:
        edges += [_nearest(edge, edges, same)] * (low < edge < high)
    if len({*edges}) <= _FIRST_ELEMENTS:
        edges.append((low + high) / 2)
    first = Elements.between(edges, _degree(digits))
    formulas = _formulas(problem)
    sizes = [_usual_size(coordinate.sampled(formula, first.nodes)) + least for formula, least in formulas]
    tolerance, length = mpfr(10) ** -digits, (high - low) / len(first)

    def is_resolved(elements: Elements) -> Mask:
        verdicts = np.ones(len(elements), bool)
        for (formula, _), size in zip(formulas, sizes):
            values = _finite(coordinate.sampled(formula, elements.nodes), coordinate, elements)
            allowed = np.maximum(np.abs(values).max(axis=1), size * length / elements.half[:, 0])
            verdicts &= elements.errors(values) <= tolerance * allowed
        return verdicts

    return Mesh(
        problem, coordinate, _bisected(first, is_resolved, coordinate, "a formula is not smooth enough"), digits
    )


def _usual_size(values: Values) -> Number:
    """The size of a function where it matters: a bump is felt, but not the growth of a far tail."""
    return sorted(np.abs(values).flat)[int(_USUAL * values.size)]


def _nearest(point: Number, known: Sequence[Number], within: Number) -> Number:
    return next((each for each in known if abs(each - point) <= within), point)


def _formulas(problem: PreciseProblem) -> list[tuple[Callable[[Place], Number], int]]:
    """Each function that a mesh must resolve; and one if it is a logarithm, whose own size means nothing."""
    found: list[tuple[Callable[[Place], Number], int]] = []
    for equation in filter(None, (problem.equation, problem.other_equation)):
        found += [(log_slope(equation), 0), (partial(_log_of, diffusivity(equation)), 1)]
    for of_the_place, formula in [(_field, problem.terms.field), (_rate, problem.terms.rate)]:
        found += [(partial(of_the_place, formula.at), 0)] if formula else []
    return found


def _log_of(formula: Callable[[Place], Number], place: Place) -> Number:
    return gmpy2.log(formula(place))


def _finite(values: Values, coordinate: Coordinate, elements: Elements) -> Values:
    for value, xi in zip(values.flat, elements.nodes.flat):
        if not (isinstance(value, mpfr) and gmpy2.is_finite(value)):
            raise AccuracyError(
                f"there are no reference values here: a formula has no value at {_shown(coordinate, xi)}"
            )
    return values


def _shown(coordinate: Coordinate, xi: Number) -> str:
    return f"{round(float(coordinate.place(xi).x), 9) + 0.0:.4g}"


def _bisected(first: Elements, is_resolved: Callable[[Elements], Mask], coordinate: Coordinate, cause: str) -> Elements:
    try:
        return first.bisected(is_resolved, _MOST_NODES // first.rule.degree)
    except TooManyElements as limit:
        raise TooMuchWork(f"{cause} near {_shown(coordinate, limit.args[0])} for {_MOST_NODES} nodes") from None


def _for_the_solution(mesh: Mesh, start: Number, demands: Demands) -> Mesh:
    """The mesh with its elements halved until they resolve the shapes that ψ and f are made of."""
    shapes = _Shapes(mesh, start, demands)

    def is_resolved(elements: Elements) -> Mask:
        errors = np.array([elements.errors(each) for each in shapes.on(elements)])
        return np.asarray(errors.max(axis=0) <= mesh.tolerance, bool)

    elements = _bisected(mesh.elements, is_resolved, mesh.coordinate, "the density is too narrow")
    return Mesh(mesh.problem, mesh.coordinate, elements, mesh.digits)


class _Shapes:
    """Functions of the size of one, which are about as hard to resolve as the solution."""

    def __init__(self, mesh: Mesh, start: Number, demands: Demands) -> None:
        problem, through = mesh.problem, mesh.elements.interpolant
        self._log_m, self._distance, self._log_d = map(through, (mesh.log_m, mesh.distance, log(mesh.diffusivity)))
        self._demands, self._is_a_ring = demands, problem.equation.is_a_ring
        tilts = [side * mpfr(demands.tilt) for side in (-1, 1) if demands.tilt]
        tilted = (mesh.log_m / 2 + each * mesh.potential_of_the_field for each in tilts)
        self._log_tilted = [through(each - each.max()) for each in tilted]
        self._log_start = None
        if other := problem.other_equation:
            values = mesh.log_steady(other) - mesh.log_m / 2
            self._log_start = through(values - values.max())
        places = [] if start is None else [(start, problem.t1), (start, problem.t1 + problem.duration)]
        walls = [xi for xi in map(mesh.coordinate.of, problem.equation.bounds) if not self._is_a_ring]
        corners = [*walls, *breaks_of(problem, mesh.coordinate)]
        times = [problem.duration, problem.t1 * (other is not None)]
        places += [(xi, t) for xi in corners for t in times if mesh.elements.lows[0] <= xi <= mesh.elements.highs[-1]]
        self._turn = mesh.rise_in_a_turn(mesh.distance)
        self._sources = [(self._distance(xi), self._log_d(xi), mpfr(t)) for xi, t in places if 0 < t < math.inf]

    def on(self, elements: Elements) -> Iterator[Values]:
        """Each function, at the nodes of some elements."""
        log_m = self._log_m(elements.nodes)
        yield from (exp(log_m / 2), exp(log_m))
        if self._demands.is_relative or self._is_a_ring:
            yield exp(log_m - log_m.min(axis=1, keepdims=True))
        for tilted in (each(elements.nodes) for each in self._log_tilted):
            yield exp(tilted - tilted.max(axis=1, keepdims=True) * self._is_a_ring)
        if self._log_start:
            log_start = self._log_start(elements.nodes)
            yield from (exp(log_start), exp(log_start + log_m / 2))
        if not (self._sources or self._demands.kernel_time < math.inf):
            return
        distance, log_d = self._distance(elements.nodes), self._log_d(elements.nodes)
        middle = np.s_[:, [elements.rule.degree // 2]]
        for origin, log_d_there, t in self._sources:
            turns = np.frompyfunc(gmpy2.rint, 1, 1)((distance[middle] - origin) / self._turn) if self._is_a_ring else 0
            log_kernel = (log_d_there - log_d - (distance - origin - turns * self._turn) ** 2 / t) / 4
            yield from (exp(log_kernel), exp(log_kernel + log_m / 2))
        if (t := self._demands.kernel_time) < math.inf:
            yield exp(-((distance - distance[middle]) ** 2) / (4 * mpfr(t)))
