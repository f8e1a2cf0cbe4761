"""The density of the position in one run, with its tails, quantiles and moments.

A stationary density is a quadrature. Any other is exp(tL) applied to the start, where a point is a unit load on a node.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import gmpy2
import numpy as np
from gmpy2 import mpfr

from symentropy.inputs import Exact, Span
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number, precision
from symentropy.numerics.multiprecision.elements import Values, exp
from symentropy.numerics.multiprecision.roots import rising_root
from symentropy.problem.coefficients import Coefficients
from symentropy.solvers.many_digits import spans
from symentropy.solvers.many_digits.coordinates import Coordinate
from symentropy.solvers.many_digits.evolution import Propagator, terms_for
from symentropy.solvers.many_digits.generator import Generator, columns_of, functions_in, seconds_for
from symentropy.solvers.many_digits.mesh import LN_10, Demands, Mesh, mesh_for, working_precision
from symentropy.solvers.many_digits.problem import PreciseProblem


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

    def __init__(self, problem: PreciseProblem, coordinate: Coordinate, decades: Span, power: int, digits: int) -> None:
        with precision(working_precision(0)):
            both = {each: spans.span_of(problem, coordinate, (digits + each) * LN_10, power) for each in {*decades}}
        span = both[decades[0]][0], both[decades[1]][1]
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
        if not low <= xi <= high:  # beyond the walls the greater tail is one, and nothing else is known
            return 1 if name == ("cdf" if xi > high else "sf") else math.nan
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
