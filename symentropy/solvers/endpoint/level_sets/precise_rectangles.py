"""The cdf and the mean of Δs = a(Y₁) − b(Y₂) to 30 digits, by level sets, where the joint density p has a formula.

    cdf(s) = ∬ p(y₁, y₂) dy₁ dy₂ over a − b ≤ s.

Each rectangle on which a and b are monotone is integrated up to the level curve by Gauss–Legendre quadrature, which
converges geometrically. Float64 only proposes the rectangles: every value and every root is found again in MPFR.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr

from symentropy.inputs import Exact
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
from symentropy.numerics.multiprecision.quadrature import Interval, adaptive_integral, integral, rule_on
from symentropy.numerics.multiprecision.roots import rising_root
from symentropy.solvers.endpoint.level_sets.precise_joint import PreciseJoint, PreciseProblem, Rectangle

#: Limit: the cost grows as the fourth power of the digits, and is a minute at this many.
MAX_NONLINEAR_DIGITS = 30
#: Limit: the most extra digits for the quadrature. Tolerance: those that the arithmetic has beyond it, for its sums.
_MAX_EXTRA_DIGITS, _GUARD_DIGITS = 20, 10
#: Tolerance: the error that halving shows is that of the coarser rule, so it may be so many times the target.
_COARSER = 100


class _Node(NamedTuple):
    """A node in y₁, its weight times the density there, and a."""

    y: Number
    mass: Number
    a: Number


class _Evaluation:
    """The masses and moments of all the rectangles at one precision, from which any cdf follows quickly."""

    def __init__(self, joint: PreciseJoint, digits: int) -> None:
        self.joint, self.digits = joint, digits
        self.masses, moments = zip(*map(self._mass_and_moment, joint.rectangles))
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
        pieces = zip(self.joint.rectangles, self.masses)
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

    def __init__(self, problem: PreciseProblem, digits: int) -> None:
        self._problem, self.digits = problem, digits
        self._evaluations: dict[int, _Evaluation] = {}

    def tail(self, s: Exact, upper: bool) -> Digits:
        """P(Δs > s) if `upper`, and else P(Δs ≤ s)."""
        if s != s:
            return constant(s, self.digits)
        if abs(s) == math.inf:
            return constant(float((s < 0) == upper), self.digits)
        return self._settled("the probability", lambda each: 1 - each.cdf(mpfr(s)) if upper else each.cdf(mpfr(s)))

    def mean(self) -> Digits:
        return self._settled("the mean", lambda each: each.mean)

    def _settled(self, what: str, formula: Callable[[_Evaluation], Number]) -> Digits:
        def evaluate(working: int, attempt: int) -> Number:
            with precision(bits_for(working + _GUARD_DIGITS)), private_mpmath(working) as mp:
                if working not in self._evaluations:
                    self._evaluations[working] = _Evaluation(self._problem.joint(working, attempt), working)
                value = formula(self._evaluations[working])
                return to_mpmath(value, mp) if value else mp.nan  # zero means beyond the rectangles

        return settle(evaluate, self.digits, what, _MAX_EXTRA_DIGITS)
