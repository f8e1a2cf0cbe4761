"""The cdf and the mean of Δs = a(Y₁) − b(Y₂) to 30 digits, by level sets, where the joint density p has a formula.

    cdf(s) = ∬ p(y₁, y₂) dy₁ dy₂ over a − b ≤ s.

Each rectangle on which a and b are monotone is integrated up to the level curve by Gauss–Legendre quadrature, which
converges geometrically. Float64 only proposes the rectangles: every value and every root is found again in MPFR.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr

from symentropy.errors import AccuracyError
from symentropy.generated.mpmath_kernels import multivariate_product as kernels
from symentropy.inputs import Exact
from symentropy.numerics.monotone import Cells
from symentropy.numerics.multiprecision.agreement import settle
from symentropy.numerics.multiprecision.arithmetic import (
    MPFR,
    Digits,
    Number,
    bits_for,
    constant,
    precision,
    private_mpmath,
    to_mpmath,
)
from symentropy.numerics.multiprecision.quadrature import (
    Interval,
    PreciseFunction,
    adaptive_integral,
    integral,
    rule_on,
)
from symentropy.numerics.multiprecision.roots import rising_root
from symentropy.progress import forecast, report
from symentropy.solvers.endpoint.end_terms import EndpointProblem
from symentropy.solvers.endpoint.level_sets.axes import Accuracy
from symentropy.solvers.endpoint.level_sets.joint import Joint, joint_density
from symentropy.solvers.fokker_planck.densities import PreciseDensity

#: Tolerances: a digit needs a depth of ln 10. The grid and the stationary density each have a little to spare.
_DEPTH_PER_DIGIT, _SPARE_ON_THE_GRID, _SPARE_WHEN_STATIONARY = 2.31, 3, 8
#: Tolerance: each attempt has a grid this much finer than the last, so that two do not err alike.
_FINENESS_PER_ATTEMPT = 0.15
#: Speed only, since two attempts must agree: the Gauss nodes for each digit that a rectangle affects, and to spare.
_NODES_PER_DIGIT, _SPARE_NODES = 0.75, 3
#: Limit: a rectangle also needs the root of the range of ln f in nodes. Past this range its far end has no weight.
_STEEPEST = 400
#: Tolerance: an edge within two roundings of a break of the force is that break.
_ROUNDING = 4e-16
#: Limit: the cost grows as the fourth power of the digits, and is a minute at this many.
MAX_NONLINEAR_DIGITS = 30
#: Limit: the most extra digits for the quadrature. Tolerance: those that the arithmetic has beyond it, for its sums.
_MAX_EXTRA_DIGITS, _GUARD_DIGITS = 20, 10
#: Tolerance: the error that halving shows is that of the coarser rule, so it may be so many times the target.
_COARSER = 100
#: Guesses for forecasts: the density is timed on so many rectangles; and a level curve, and the second attempt, each
#: take so many times as long as the masses of the first.
_TIMED, _A_CURVE, _SECOND_ATTEMPT = 40, 3.0, 1.6


class Rectangle(NamedTuple):
    """Intervals of y₁ and y₂ on which a and b are monotone, and the Gauss–Legendre nodes that it needs each way."""

    first: Interval
    second: Interval
    nodes: int


@dataclass(frozen=True)
class PreciseJoint:
    """Δs = a(y₁) − b(y₂), under the density exp(a(y₁) + log_stationary(y₁) + log_g(y₁, y₂) + log_stationary(y₂)).

    The rectangles cover all but a negligible mass.
    """

    a: PreciseFunction
    b: PreciseFunction
    log_stationary: PreciseFunction
    log_g: Callable[[Number, Number], Number]
    rectangles: list[Rectangle]

    def each_rectangle(self) -> Iterator[Rectangle]:
        """The rectangles, with a count of them for the terminal."""
        for done, rectangle in enumerate(self.rectangles):
            report("rectangles", done, len(self.rectangles))
            yield rectangle

    def seconds(self) -> float:
        """About how long the density takes at every node, from its time at the corners of some rectangles."""
        some = self.rectangles[:: len(self.rectangles) // _TIMED + 1]
        began = time.monotonic()
        for first, second, _ in some:
            self.log_g(first[0], second[0])
        return (time.monotonic() - began) / len(some) * sum(each.nodes**2 for each in self.rectangles)


@dataclass(frozen=True)
class PreciseProblem:
    """An endpoint problem with its density's formulas, and its exact initial point and times."""

    rounded: EndpointProblem
    formulas: PreciseDensity
    start: Exact
    tau1: Exact
    window: Exact

    def joint(self, digits: int, attempt: int) -> PreciseJoint:
        """The joint density at the current MPFR precision, with rectangles for that many digits."""
        log_mass, theta = self._stationary(digits)

        @lru_cache(maxsize=4096)
        def log_stationary(y: Number) -> Number:
            return self.formulas.force.at(y)[0] - log_mass

        def log_g_after(tau: Number) -> Callable[[Number, Number], Number]:
            if self.formulas.log_g and tau < math.inf:
                return partial(self.formulas.log_g, tau)
            axis = kernels.product_axis(theta, tau, MPFR)
            return lambda y, y0: kernels.product_log_g(
                y - y0, log_stationary(y), log_stationary(y0), theta, *axis, MPFR
            )

        start, tau1, window = mpfr(self.start), mpfr(self.tau1), mpfr(self.window)
        first, second = log_g_after(tau1), log_g_after(tau1 + window)
        accuracy = Accuracy(
            _DEPTH_PER_DIGIT * digits + _SPARE_ON_THE_GRID, fineness=1 + _FINENESS_PER_ATTEMPT * attempt
        )
        rectangles = self._rectangles(joint_density(self.rounded, accuracy), digits)
        return PreciseJoint(
            lambda y: first(y, start), lambda y: second(y, start), log_stationary, log_g_after(window), rectangles
        )

    def _stationary(self, digits: int) -> tuple[Number, Number]:
        """ln of the normalising constant, and θ."""
        depth = _DEPTH_PER_DIGIT * digits + _SPARE_WHEN_STATIONARY
        panels = self.rounded.density.potential.stationary_panels(depth).halved(slice(None))
        intervals = [(self._edge(low), self._edge(high)) for low, high in zip(panels.low, panels.high)]

        def moment(power: int) -> Number:
            def integrand(y: Number) -> Number:
                log_shape, force = self.formulas.force.at(y)
                return gmpy2.exp(log_shape) * force**power

            return gmpy2.fsum([integral(integrand, interval, digits + 4) for interval in intervals])

        mass = moment(0)
        return gmpy2.log(mass), moment(2) / mass

    def _rectangles(self, grid: Joint, digits: int) -> list[Rectangle]:
        axes = grid.first, grid.second
        a, b = (Cells(axis.panels, axis.values) for axis in axes)
        digits_at_stake = np.full((len(a.panels), len(b.panels)), -np.inf)
        digits_at_stake[grid.rows, grid.columns] = digits + np.log10(grid.ceilings)
        log_fs = (axis.values + self.rounded.density.potential.log_stationary(axis.points) for axis in axes)
        steepness = np.maximum.outer(*(np.ptp(log_f, axis=1) for log_f in log_fs))
        nodes = _NODES_PER_DIGIT * digits_at_stake + np.sqrt(np.minimum(steepness, _STEEPEST)) + _SPARE_NODES
        columns = [*zip(b.panel, self._intervals(b))]
        return [
            Rectangle(first, second, math.ceil(nodes[i, j]))
            for i, first in zip(a.panel, self._intervals(a))
            for j, second in columns
            if digits_at_stake[i, j] > -1
        ]

    def _intervals(self, cells: Cells) -> list[Interval]:
        panels, intervals = cells.panels, []
        for panel, *ends in zip(cells.panel, cells.start, cells.end):
            edges = {-1: panels.low[panel], 1: panels.high[panel]}
            low, high = (self._edge(float(edges.get(x, panels.place(int(panel), x)))) for x in sorted(ends))
            intervals.append((low, high))
        return intervals

    def _edge(self, rounded: float) -> Number:
        """An edge of a panel; at a break of the force it must be the exact point."""
        for point in self.formulas.force.breaks:
            if abs(point - rounded) <= _ROUNDING * abs(rounded):
                return mpfr(point)
        return mpfr(float(rounded))


class _Node(NamedTuple):
    """A node in y₁, its weight times the density there, and a."""

    y: Number
    mass: Number
    a: Number


class _Evaluation:
    """The masses and moments of all the rectangles at one precision, from which any cdf follows quickly."""

    def __init__(self, joint: PreciseJoint, digits: int) -> None:
        self.joint, self.digits = joint, digits
        self.masses, moments = zip(*map(self._mass_and_moment, joint.each_rectangle()))
        self.mass = gmpy2.fsum(self.masses)
        self.mean = gmpy2.fsum(moments) / self.mass

    def _mass_and_moment(self, rectangle: Rectangle) -> tuple[Number, Number]:
        nodes = self._nodes(rectangle.first, rectangle.nodes)
        mass = moment = mpfr(0)
        for y2, weight in rule_on(rectangle.second, rectangle.nodes):
            masses = self._strip(nodes, y2)
            total = gmpy2.fsum(masses)
            of_a = gmpy2.fsum([each * node.a for each, node in zip(masses, nodes)])
            mass += weight * total
            moment += weight * (of_a - total * self.joint.b(y2))
        return mass, moment

    def _nodes(self, interval: Interval, count: int) -> list[_Node]:
        nodes = []
        for y, weight in rule_on(interval, count):
            a = self.joint.a(y)
            nodes.append(_Node(y, abs(weight) * gmpy2.exp(a + self.joint.log_stationary(y)), a))
        return nodes

    def _strip(self, nodes: list[_Node], y2: Number) -> list[Number]:
        """The joint density at y₂, times the weight of each node."""
        log_g, there = self.joint.log_g, self.joint.log_stationary(y2)
        return [node.mass * gmpy2.exp(log_g(node.y, y2) + there) for node in nodes]

    def cdf(self, s: Number) -> Number:
        pieces = zip(self.joint.each_rectangle(), self.masses)
        return gmpy2.fsum([self._mass_below(s, rectangle, mass) for rectangle, mass in pieces]) / self.mass

    def _mass_below(self, s: Number, rectangle: Rectangle, mass: Number) -> Number:
        """The mass of a rectangle on which a − b ≤ s."""
        a, b, count = self.joint.a, self.joint.b, rectangle.nodes
        x_least, x_most = sorted(rectangle.first, key=a)
        y_least, y_most = sorted(rectangle.second, key=b)
        if s >= a(x_most) - b(y_least):
            return mass
        if s <= a(x_least) - b(y_most):
            return mpfr(0)
        enters, leaves = (rising_root(b, a(x) - s, y_least, y_most) for x in (x_least, x_most))

        def up_to_the_curve(angle: Number) -> Number:
            y2 = enters + (leaves - enters) * gmpy2.sin(angle) ** 2
            nodes = self._nodes((x_least, rising_root(a, s + b(y2), x_least, x_most)), count)
            return gmpy2.fsum(self._strip(nodes, y2)) * abs(leaves - enters) * gmpy2.sin(2 * angle)

        across = self._nodes(rectangle.first, count)
        beyond = abs(integral(lambda y2: gmpy2.fsum(self._strip(across, y2)), (leaves, y_most), count))
        tolerance = _COARSER * mpfr(10) ** -self.digits
        return beyond + adaptive_integral(up_to_the_curve, (mpfr(0), MPFR.pi / 2), count, tolerance)


class PreciseRectangles:
    """The cdf, the sf and the mean, each right to `digits` significant digits."""

    most_order = 1

    def __init__(self, problem: PreciseProblem, digits: int) -> None:
        self._problem, self.digits = problem, digits
        self._evaluations: dict[int, _Evaluation] = {}

    def tail(self, s: Exact, upper: bool) -> Digits:
        """P(Δs > s) if `upper`, and else P(Δs ≤ s)."""
        if s != s:
            return constant(s, self.digits)
        if abs(s) == math.inf:
            return constant(float((s < 0) == upper), self.digits)
        return self._settled(
            "the probability", _A_CURVE, lambda each: 1 - each.cdf(mpfr(s)) if upper else each.cdf(mpfr(s))
        )

    def cumulant(self, n: int) -> Digits:
        """The mean, which is the only cumulant."""
        return self._settled("the mean", 0, lambda each: each.mean)

    def mgf(self, lam: Exact, is_a_logarithm: bool) -> Digits:
        """There is none."""
        raise AccuracyError("the product density has reference values of cdf, sf and mean only, and not of mgf")

    def _settled(self, what: str, cost: float, formula: Callable[[_Evaluation], Number]) -> Digits:
        """`cost` is the time of the formula, beside that of the masses."""

        def evaluate(working: int, attempt: int) -> Number:
            with precision(bits_for(working + _GUARD_DIGITS)), private_mpmath(working) as mp:
                known = self._evaluations.get(working)
                joint = known.joint if known else self._problem.joint(working, attempt)
                forecast(what, (cost + (not known)) * joint.seconds() * (1 if attempt else 1 + _SECOND_ATTEMPT))
                self._evaluations[working] = known or _Evaluation(joint, working)
                value = formula(self._evaluations[working])
                return to_mpmath(value, mp) if value else mp.nan  # zero means beyond the rectangles

        return settle(evaluate, self.digits, what, _MAX_EXTRA_DIGITS)
