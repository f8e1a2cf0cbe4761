"""The density of the position to many digits, with its tails, quantiles and moments.

A stationary density is a quadrature. Any other is exp(tL) applied to the start, where a point is a unit load on a node.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial

import gmpy2
import numpy as np
from gmpy2 import mpfr

from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import Exact, Floats, to_float
from symentropy.numerics.cumulants import cumulants_from
from symentropy.numerics.multiprecision.arithmetic import MPFR, Digits, Number, constant, precision
from symentropy.numerics.multiprecision.elements import Values, exp
from symentropy.numerics.multiprecision.roots import rising_root
from symentropy.problem.coefficients import Coefficients
from symentropy.problem.distributions import Distribution
from symentropy.solvers.many_digits import spans
from symentropy.solvers.many_digits.coordinates import Coordinate, coordinate_for
from symentropy.solvers.many_digits.evolution import Propagator, terms_for
from symentropy.solvers.many_digits.generator import Generator, columns_of, functions_in, seconds_for
from symentropy.solvers.many_digits.mesh import LN_10, Demands, Mesh, mesh_for, working_precision
from symentropy.solvers.many_digits.problem import PreciseProblem
from symentropy.solvers.many_digits.runs import Runs

#: Limits: the digits of a state, and the order of one of its moments.
MOST_DIGITS, _MOST_ORDER = 100, 32
#: Limit: a stationary tail is followed for so many decades. Speed only: it is followed for a power of the second.
_MOST_DECADES, _DECADES_GROW = 4096, 4


def initial_psi(mesh: Mesh, start: Number) -> Values:
    """ψ at time zero. A point, which is an edge of the mesh, is a unit load on the node there."""
    if isinstance(equation := mesh.problem.start, Coefficients):
        return np.asarray(exp(mesh.log_steady(equation)) / mesh.root_m)
    psi, node = 0 * mesh.log_m, np.abs(mesh.elements.nodes - start).argmin()
    psi.flat[node] = 1 / (mesh.elements.weights.flat[node] * mesh.root_m.flat[node])
    return np.asarray(psi)


def evolved(generator: Generator, psi: Values, t: Exact) -> Values:
    """ψ a time later, which may be zero or infinite."""
    mesh = generator.mesh
    if t == math.inf:
        mass = mesh.elements.integral(psi * mesh.root_m)
        return np.asarray(mass * exp(mesh.log_steady(mesh.problem.equation)) / mesh.root_m)
    if not t or mesh.problem.is_stationary:
        return psi
    with generator.scope():
        return functions_in(Propagator(generator, 0, mpfr(t))(columns_of(psi)))[0]


class StateRun:
    """The density in one run. A stationary one is right in relative terms, for so many decades into its tails."""

    def __init__(self, problem: PreciseProblem, coordinate: Coordinate, decades: int, power: int, digits: int) -> None:
        with precision(working_precision(0)):
            span = spans.span_of(problem, coordinate, (digits + decades) * LN_10, power)
        self.mesh, self._start = mesh_for(problem, coordinate, digits, Demands(is_relative=not problem.t1), span)
        self.bits, self._elements = self.mesh.bits, self.mesh.elements
        self.seconds = seconds_for(self.mesh, terms_for(self.mesh.digits)) * (problem.t1 > 0)

    @cached_property
    def _density(self) -> Values:
        psi, t = initial_psi(self.mesh, self._start), self.mesh.problem.t1
        return np.asarray((evolved(Generator(self.mesh, mpfr(t)), psi, t) if t else psi) * self.mesh.root_m)

    @cached_property
    def _functions(self) -> dict[str, Callable[[Number], Number]]:
        elements, density = self._elements, self._density
        values = {"pdf": density, "cdf": elements.primitive(density), "sf": elements.remainder(density)}
        return {name: elements.interpolant(each) for name, each in values.items()}

    def value(self, name: str, x: Exact) -> Number:
        """The pdf, the cdf or the sf. At a singular end the pdf is its limit."""
        coordinate, low, high = self.mesh.coordinate, self._elements.lows[0], self._elements.highs[-1]
        xi = coordinate.of(x)
        if not gmpy2.is_finite(xi):
            xi = min(max(xi, low), high)
        if not low <= xi <= high:
            return math.nan
        return self._functions[name](xi) / (coordinate.place(xi).stretch if name == "pdf" else 1)

    def quantile(self, p: Exact, name: str) -> Number:
        """The position at which the cdf, or the sf, is p."""
        function, sign, level = self._functions[name], 1 if name == "cdf" else -1, MPFR.convert(p)
        for low, high in self._elements.intervals[::sign]:
            if function(high if sign > 0 else low) >= level:
                xi = rising_root(lambda xi: sign * function(xi) / level, sign, low, high)
                return self.mesh.coordinate.place(xi).x
        return math.nan

    def moments(self, highest: int, origin: Number) -> list[Number]:
        """The moments about an origin, from the order zero."""
        x = self.mesh.sampled(lambda place: place.x) - origin
        return [self._elements.integral(self._density * x**n) for n in range(highest + 1)]


class StateValues:
    """The values of a state, each right to `digits` digits. The state in doubles says how deep a tail is."""

    most_order = _MOST_ORDER

    def __init__(self, problem: PreciseProblem, rough: Distribution, digits: int) -> None:
        self._problem, self._rough, self.digits = problem, rough, digits
        self._coordinate, self._width = coordinate_for(problem), rough.on_the_line.width
        self._runs: dict[tuple[int, int], Runs[StateRun]] = {}

    def _settled(
        self, what: str, formula: Callable[[StateRun], Number], lost: float = 0, scale: float = 0, power: int = 0
    ) -> Digits:
        decades = 0
        if not self._problem.t1:  # a quadrature loses nothing in a tail, if it goes far enough
            if lost > _MOST_DECADES:
                raise AccuracyError(f"{what} is below 1e-{_MOST_DECADES}, which is past the limit of reference values")
            lost, decades = 0, _DECADES_GROW ** max(2, math.ceil(math.log(max(lost, 1), _DECADES_GROW)))
        key = decades, power * (self._problem.point is None)
        runs = self._runs.setdefault(key, Runs(partial(StateRun, self._problem, self._coordinate, *key), self.digits))
        return runs.settled(what, formula, lost, scale)

    def value(self, name: str, x: Exact) -> Digits:
        """The pdf, the cdf or the sf; or ln of one of them, if its name begins with log."""
        plain, is_a_logarithm = name.removeprefix("log"), name.startswith("log")
        low, high = self._problem.equation.bounds
        if plain == "pdf" and self._problem.equation.is_a_ring and math.isfinite(x):
            x = gmpy2.mpq(x) % gmpy2.mpq(high)
        if (known := self._known(plain, x)) is not None:
            return constant(_logarithm(known) if is_a_logarithm else known, self.digits)
        log_pdf, log_cdf, log_sf = self._rough_logarithms(x)
        other = "sf" if plain == "cdf" else "cdf"
        is_near_one = is_a_logarithm and plain != "pdf" and (log_cdf > log_sf) == (plain == "cdf")

        def formula(run: StateRun) -> Number:
            if is_near_one:
                return gmpy2.log1p(-run.value(other, x))
            return gmpy2.log(run.value(plain, x)) if is_a_logarithm else run.value(plain, x)

        is_lower = log_cdf < log_sf
        has_a_wall = math.isfinite((low, high)[not is_lower]) and not self._coordinate.singular[not is_lower]
        depths = [log_pdf + math.log(self._width)] * (plain == "pdf")
        if is_near_one or plain == ("cdf" if is_lower else "sf") or (plain == "pdf" and not has_a_wall):
            depths += [min(log_cdf, log_sf)] * (x not in (low, high))
        elif plain != "pdf" and min(log_cdf, log_sf) < -(self.digits + 5) * LN_10:
            return constant(1, self.digits)
        lost = -min([0.0, *depths]) / LN_10
        return self._settled(
            f"the {name} at {to_float(x):g}", formula, min(lost, 2 * _MOST_DECADES), is_a_logarithm * (plain == "pdf")
        )

    def _known(self, name: str, x: Exact) -> float | None:
        """The value, if x is NaN or is not inside the domain."""
        low, high = self._problem.equation.bounds
        if x != x:
            return math.nan
        if name != "pdf":
            return None if low < x < high else float((x >= high) == (name == "cdf"))
        if not low <= x <= high or abs(x) == math.inf:
            return 0.0
        is_singular = any(x == end and flag for end, flag in zip((low, high), self._coordinate.singular))
        return math.exp(limit) if is_singular and math.isinf(limit := self._rough_logarithms(x)[0]) else None

    def _rough_logarithms(self, x: Exact) -> tuple[float, float, float]:
        """ln of the pdf, the cdf and the sf, in doubles."""
        point: Floats = np.array([to_float(x)])
        with np.errstate(all="ignore"):
            log_pdf, logit = self._rough.log_density(point[:, None]).item(), self._rough.logit(point).item()
            if not math.isfinite(logit):  # the doubles' own tails end sooner than their density
                logit = math.copysign(max(-log_pdf, 0.0), logit) if math.isfinite(log_pdf) else logit
            return log_pdf, -np.logaddexp(0, -logit), -np.logaddexp(0, logit)

    def quantile(self, p: Exact, upper: bool) -> Digits:
        """The position that has the probability p above it if `upper`, and else below it."""
        if p != p:
            return constant(math.nan, self.digits)
        if not 0 <= p <= 1:
            raise ParameterError(f"p must lie in [0, 1], not {to_float(p):g}")
        level = gmpy2.mpq(p)
        level, upper = (1 - level, not upper) if 2 * level > 1 else (level, upper)
        if not level:
            return constant(self._problem.equation.bounds[upper], self.digits)
        formula = partial(StateRun.quantile, p=level, name="sf" if upper else "cdf")
        scale = 0 if self._coordinate.singular[upper] else self._width
        return self._settled("the quantile", formula, -float(gmpy2.log10(level)), scale)

    def moment(self, n: int) -> Digits:
        """The mean of the n-th power of the position."""
        scale = self._width**n * (n % 2)
        return self._settled(f"moment {n}", lambda run: run.moments(n, 0)[n], n / 2, scale, n)

    def cumulant(self, n: int) -> Digits:
        """The n-th cumulant."""

        def formula(run: StateRun) -> Number:
            mean = run.moments(1, 0)[1]
            return mean if n == 1 else cumulants_from(run.moments(n, mean))[n]

        scale = self._width**n * math.factorial(n) * (n != 2)
        return self._settled("the mean" if n == 1 else f"cumulant {n}", formula, n / 2, scale, n)


def _logarithm(value: float) -> float:
    return math.log(value) if value else -math.inf
