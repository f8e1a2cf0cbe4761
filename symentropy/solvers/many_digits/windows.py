"""A functional over a window of time, in one run: its mgf and its cumulants, by the Feynman–Kac formula.

With G = ∫g moved into the end terms, X = α(Y₁) − β(Y₂) + ∫r dt, and

    M(λ) = ∫ √m exp(−λβ) exp((t₂ − t₁) L) [ψ(t₁) exp(λα)] dξ.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr

from symentropy.inputs import Mask
from symentropy.numerics.multiprecision.arithmetic import Number, bits_for
from symentropy.numerics.multiprecision.differences import derivative_at_zero
from symentropy.numerics.multiprecision.elements import Values, exp, log
from symentropy.solvers.many_digits.densities import evolved, initial_psi
from symentropy.solvers.many_digits.eigenvalue import principal_eigenvalue
from symentropy.solvers.many_digits.evolution import Propagator, terms_for
from symentropy.solvers.many_digits.generator import Columns, Generator, columns_of, functions_in, seconds_for
from symentropy.solvers.many_digits.mesh import Mesh

#: Tolerance: a value is noise unless it is so many times the error of its run.
ABOVE_THE_NOISE = 100


class EndTerm(NamedTuple):
    """ψ at one end of the window, and the nodes at which it is known.

    The term there is `smooth`, plus weighted logarithms of functions that, unlike those logarithms, the mesh resolves.
    """

    psi: Values
    is_known: Mask
    smooth: Values
    logarithms: list[tuple[float, Values]]

    def weights(self, lam: Number) -> Values:
        """exp(λ × the term) at the nodes, or zero where it is not known."""
        values = self.smooth + sum(weight * log(np.abs(each)) for weight, each in self.logarithms)
        return np.asarray(np.where(self.is_known | (not self.logarithms), exp(lam * values), mpfr(0)))


class WindowRun:
    """The two ends of a window on one mesh, and the tilted equation between them."""

    def __init__(self, mesh: Mesh, start: Number, digits: int) -> None:
        #: The decimals to which a probability should be right.
        self.digits = digits
        self.mesh, self.bits, self._start, problem = mesh, mesh.bits, start, mesh.problem
        self.duration = problem.duration if problem.duration == math.inf else mpfr(problem.duration)
        self._longest = max([mpfr(t) for t in (problem.t1, problem.duration) if t < math.inf] + [mpfr(1e-300)])
        self.generator = Generator(mesh, self._longest)
        self.seconds = 3 * seconds_for(mesh, terms_for(mesh.digits))
        self._cumulants: dict[int, Number] = {}

    @cached_property
    def _initial(self) -> Values:
        return initial_psi(self.mesh, self._start)

    @cached_property
    def first(self) -> EndTerm:
        """α."""
        t1 = self.mesh.problem.t1
        return self._end_term(evolved(self.generator, self._initial, t1), t1)

    @cached_property
    def second(self) -> EndTerm:
        """β."""
        problem = self.mesh.problem
        return self._end_term(evolved(self.generator, self.first.psi, problem.duration), problem.t1 + problem.duration)

    def _end_term(self, psi: Values, t: Number) -> EndTerm:
        mesh, problem, terms = self.mesh, self.mesh.problem, self.mesh.problem.terms
        steady = problem.equation if t == math.inf or problem.is_stationary else None if t else problem.other_equation
        smooth, logarithms = -mesh.potential_of_the_field, []
        for weight, equation in [(terms.log_density, steady), (terms.log_stationary, problem.equation)]:
            if weight and equation and not equation.is_a_ring:
                smooth = smooth + weight * mesh.log_steady(equation)
            elif weight:
                smooth = smooth + weight * mesh.log_m / 2
                logarithms.append((weight, exp(mesh.log_steady(equation)) / mesh.root_m if equation else psi))
        noise = 0 if steady else self._noise(self._initial, psi)
        return EndTerm(psi, np.asarray(psi > noise, bool), smooth, logarithms)

    def _noise(self, before: Values, after: Values) -> Number:
        """The size below which the result of an evolution means nothing."""
        elements = self.mesh.elements
        size = elements.integral(np.abs(before)) / (elements.highs[-1] - elements.lows[0])
        return ABOVE_THE_NOISE * self.mesh.tolerance * max(size, np.abs(after).max())

    def propagator(self, generator: Generator, lam: Number, top: Number = 0) -> Callable[[Columns], Columns]:
        """exp((t₂ − t₁) L) over exp((t₂ − t₁) top). After an endless window only the mass is remembered."""
        if self.duration < math.inf:
            return Propagator(generator, lam, self.duration, top)
        return lambda columns: columns_of(*(evolved(generator, each, math.inf) for each in functions_in(columns)))

    def mgf(self, lam: Number) -> Number:
        """M at a real λ."""
        before, top, first = self.tilted_start(lam), 0, self.first
        if lam * self.mesh.problem.terms.log_density == -1 and first.logarithms:  # ψ cancels, and need not be known
            before = exp(lam * first.smooth + lam * sum(w * log(each) for w, each in first.logarithms[1:]))
        with self.generator.scope():
            if self._is_tilted:
                top, _ = principal_eigenvalue(self.generator, lam, 1 / self.duration)
            (after,) = functions_in(self.propagator(self.generator, lam, top)(columns_of(before)))
        after = np.where(after > self._noise(before, after), after, mpfr(0))
        return self.average(lam, after) * (gmpy2.exp(top * self.duration) if top else 1)

    def digits_lost(self, lam: Number, cgf: float) -> float:
        """The digits by which the two weights at their greatest pass the mgf, as they do if the ends nearly cancel."""
        problem = self.mesh.problem
        if problem.terms.log_density or problem.terms.rate or problem.opens_at_a_point:
            return 0
        tilt = lam * self.mesh.potential_of_the_field
        first = np.where(self.first.is_known, log(np.abs(self.first.psi)) - tilt, -math.inf)
        return max(float(first.max() + (self.mesh.log_m / 2 + tilt).max()) - cgf, 0) / math.log(10)

    @property
    def _is_tilted(self) -> bool:
        problem = self.mesh.problem
        return self.duration < math.inf and (problem.terms.rate is not None or problem.equation.is_a_ring)

    def tilted_start(self, lam: Number) -> Values:
        """ψ(t₁) exp(λα)."""
        return np.asarray(np.where(self.first.is_known, self.first.psi * self.first.weights(lam), mpfr(0)))

    def average(self, lam: Number, psi: Values) -> Number:
        """∫ √m exp(−λβ) ψ."""
        if self.mesh.problem.terms.log_density or self.mesh.problem.terms.log_stationary:
            return self.mesh.elements.integral(psi * self.mesh.root_m * self.second.weights(-lam))
        return self.mesh.elements.integral(psi * self.mesh.root_m * exp(lam * self.mesh.potential_of_the_field))

    def cumulant(self, n: int, spread: float) -> Number:
        """The n-th cumulant, from differences of ln M on the scale of a standard deviation.

        The errors of the run are smooth in λ, so only rounding is magnified, and more bits make up for that.
        """
        if n not in self._cumulants:
            self.average(0, self.tilted_start(0))  # the ends are found at the usual precision
            generator = Generator(self.mesh, self._longest, bits_for(self.mesh.digits + 3 * n))
            with generator.scope():
                values = partial(self._log_mgf_near_zero, generator)
                self._cumulants[n] = derivative_at_zero(values, n, 1 / spread, self.mesh.digits)
        return self._cumulants[n]

    def _log_mgf_near_zero(self, generator: Generator, lams: list[Number]) -> list[Number]:
        starts = [*map(self.tilted_start, lams)]
        if self._is_tilted:
            ends = [functions_in(self.propagator(generator, lam)(columns_of(v)))[0] for lam, v in zip(lams, starts)]
        else:
            ends = functions_in(self.propagator(generator, 0)(columns_of(*starts)))
        return [gmpy2.log(self.average(lam, psi)) for lam, psi in zip(lams, ends)]
