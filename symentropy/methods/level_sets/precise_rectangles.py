"""The cdf and the mean of a nonlinear law on the line, to 30 digits, where its density has a formula.

Float64 only proposes where to cut the plane. Every value and every root is found again in MPFR.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import gmpy2
from gmpy2 import mpfr

from symentropy import inputs
from symentropy.errors import AccuracyError
from symentropy.inputs import Exact
from symentropy.methods.inversion.precise_sum import constant, each_exact
from symentropy.numerics.multiprecision.agreement import settle
from symentropy.numerics.multiprecision.arithmetic import (
    MPFR,
    Digits,
    Number,
    bits_for,
    precision,
    private_mpmath,
    to_mpmath,
)
from symentropy.numerics.multiprecision.quadrature import gauss_legendre

MAX_DIGITS = 30
Function = Callable[[Number], Number]
Interval = tuple[Number, Number]


@dataclass(frozen=True)
class Integrand:
    """Δs = a(y₁) − b(y₂), under the density exp(a(y₁) + log_stationary(y₁) + log_transition(y₁, y₂)).

    `rectangles` cover all but a negligible mass, and a and b are monotone on each. Each comes with the
    number of Gauss–Legendre nodes that it needs each way.
    """

    a: Function
    b: Function
    log_stationary: Function
    log_g: Callable[[Number, Number], Number]
    rectangles: Sequence[tuple[Interval, Interval, int]]


class Formulas(Protocol):
    """A passage whose density can be written down."""

    def integrand(self, digits: int, attempt: int) -> Integrand:
        """At the current MPFR precision, with rectangles for that many digits."""


def integral(function: Function, interval: Interval, nodes: int) -> Number:
    """One Gauss–Legendre rule."""
    low, width = interval[0], interval[1] - interval[0]
    return width * gmpy2.fsum([weight * function(low + node * width) for node, weight in gauss_legendre(nodes)])


class _Evaluation:
    """The masses and moments of all the rectangles at one precision, from which any cdf follows quickly."""

    def __init__(self, formulas: Formulas, digits: int, attempt: int) -> None:
        self.digits, self.integrand = digits, formulas.integrand(digits, attempt)
        self.masses, moments = [], []
        for first, second, nodes in self.integrand.rectangles:
            rows = self.rows(first, nodes)
            columns = [
                (second[0] + x * (second[1] - second[0]), w * (second[1] - second[0])) for x, w in gauss_legendre(nodes)
            ]
            mass = moment = mpfr(0)
            for y2, weight in columns:
                terms = self.strip(rows, y2)
                total = gmpy2.fsum(terms)
                mass += weight * total
                moment += weight * (
                    gmpy2.fsum([t * row[2] for t, row in zip(terms, rows)]) - total * self.integrand.b(y2)
                )
            self.masses.append(mass)
            moments.append(moment)
        self.mass = gmpy2.fsum(self.masses)
        self.mean = gmpy2.fsum(moments) / self.mass

    def rows(self, interval: Interval, nodes: int) -> list[tuple[Number, Number, Number]]:
        """The nodes of an interval of y₁, each with its mass and its a."""
        rows, width = [], interval[1] - interval[0]
        for node, weight in gauss_legendre(nodes):
            y = interval[0] + node * width
            a = self.integrand.a(y)
            rows.append((y, weight * abs(width) * gmpy2.exp(a + self.integrand.log_stationary(y)), a))
        return rows

    def strip(self, rows: list[tuple[Number, Number, Number]], y2: Number) -> list[Number]:
        log_g, there = self.integrand.log_g, self.integrand.log_stationary(y2)
        return [mass * gmpy2.exp(log_g(y1, y2) + there) for y1, mass, _ in rows]

    def cdf(self, s: Number) -> Number:
        pieces = zip(self.integrand.rectangles, self.masses)
        return gmpy2.fsum([self.below(s, *rectangle, mass) for rectangle, mass in pieces]) / self.mass

    def below(self, s: Number, first: Interval, second: Interval, nodes: int, mass: Number) -> Number:
        """The mass of a rectangle on which a − b ≤ s."""
        a, b = self.integrand.a, self.integrand.b
        (x_least, x_most), (y_least, y_most) = sorted(first, key=a), sorted(second, key=b)
        least, most = a(x_least), a(x_most)
        if s >= most - b(y_least) or s <= least - b(y_most):
            return mass if s >= most - b(y_least) else mpfr(0)
        enters, leaves = (_root(b, level - s, y_least, y_most) for level in (least, most))

        def crossed(angle: Number) -> Number:
            y2 = enters + (leaves - enters) * gmpy2.sin(angle) ** 2
            rows = self.rows((x_least, _root(a, s + b(y2), x_least, x_most)), nodes)
            return gmpy2.fsum(self.strip(rows, y2)) * abs(leaves - enters) * gmpy2.sin(2 * angle)

        rows = self.rows(first, nodes)
        whole = abs(integral(lambda y2: gmpy2.fsum(self.strip(rows, y2)), (leaves, y_most), nodes))
        return whole + _adaptive(crossed, (mpfr(0), MPFR.pi / 2), nodes, mpfr(10) ** -self.digits)


def _adaptive(function: Function, interval: Interval, nodes: int, tolerance: Number, whole: Number = None) -> Number:
    middle = (interval[0] + interval[1]) / 2
    halves = (interval[0], middle), (middle, interval[1])
    whole = integral(function, interval, nodes) if whole is None else whole
    parts = [integral(function, half, nodes) for half in halves]
    if abs(sum(parts) - whole) <= 100 * tolerance or interval[1] - interval[0] < 1e-8:
        return sum(parts)
    return sum(_adaptive(function, half, nodes, tolerance, part) for half, part in zip(halves, parts))


def _root(function: Function, level: Number, low: Number, high: Number) -> Number:
    """Where a function that rises from `low` to `high` meets a level, or the nearer end. Illinois's method."""
    under, over = function(low) - level, function(high) - level
    if under >= 0 or over <= 0:
        return low if under >= 0 else high
    resolution = (abs(level) + over - under) * mpfr(2) ** (8 - MPFR.prec)
    for _ in range(300):
        x = (low * over - high * under) / (over - under)
        if abs(miss := function(x) - level) <= resolution or x in (low, high):
            break
        if (miss > 0) == (over > 0):
            under *= factor if (factor := 1 - miss / over) > 0 else 0.5
        else:
            low, under = high, over
        high, over = x, miss
    return x


class NonlinearReference:
    """cdf, sf and mean, each right to `digits` significant digits. A value takes seconds."""

    def __init__(self, formulas: Formulas, digits: int) -> None:
        self._formulas, self.digits = (
            formulas,
            inputs.whole("digits for a nonlinear law", digits, 1, MAX_DIGITS),
        )
        self._evaluations: dict[int, _Evaluation] = {}

    def __repr__(self) -> str:
        return f"<reference cdf, sf and mean, to {self.digits} digits>"

    def _settled(self, what: str, formula: Callable[[_Evaluation], Number]) -> Digits:
        def evaluate(working: int, attempt: int) -> Number:
            with precision(bits_for(working + 10)), private_mpmath(working) as mp:
                if working not in self._evaluations:
                    self._evaluations[working] = _Evaluation(self._formulas, working, attempt)
                value = formula(self._evaluations[working])
                return to_mpmath(value, mp) if value else mp.nan  # zero means beyond the rectangles

        return settle(evaluate, self.digits, what, cap=20)

    def _tail(self, s: Exact, upper: bool) -> Digits:
        if s != s or abs(s) == math.inf:
            return constant(s if s != s else float((s < 0) == upper), self.digits)
        return self._settled("the probability", lambda each: abs(upper - each.cdf(mpfr(s))))

    def cdf(self, s: object) -> Any:
        """P(Δs ≤ s)."""
        return each_exact("s", s, lambda point: self._tail(point, upper=False))

    def sf(self, s: object) -> Any:
        """P(Δs > s)."""
        return each_exact("s", s, lambda point: self._tail(point, upper=True))

    def mean(self) -> Digits:
        """The expected value."""
        return self._settled("the mean", lambda each: each.mean)

    def cumulant(self, n: object) -> Digits:
        """The first cumulant, which is the mean. There are no others."""
        inputs.whole("n for a nonlinear law", n, 1, 1)
        return self.mean()

    def __getattr__(self, name: str) -> Any:
        if name in (
            "pdf",
            "logpdf",
            "logcdf",
            "logsf",
            "logit",
            "ppf",
            "isf",
            "mgf",
            "var",
            "std",
            "certify",
        ):
            raise AccuracyError(f"a nonlinear law has reference values of cdf, sf and mean only, and not of {name}")
        raise AttributeError(name)
