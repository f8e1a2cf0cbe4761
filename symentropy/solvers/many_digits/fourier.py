"""The cdf of a functional that is summed along the path, to many digits, by Gil-Pelaez's integral as a series.

    cdf(s) = 1/2 − Σ Im[M(iωₖ) exp(−iωₖs)] / π(k + 1/2),    ωₖ = 2π(k + 1/2) / range.

If M falls slowly, the terms are tapered by Kaiser's window. The sum then converges geometrically, at a rate that is
the distance from s to the nearest point at which the cdf is not analytic.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import gmpy2
import numpy as np
from gmpy2 import mpc, mpfr

from symentropy.inputs import Exact, Span
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number, precision
from symentropy.numerics.multiprecision.balls import balls, midpoint, to_ball
from symentropy.numerics.multiprecision.elements import Values
from symentropy.progress import counted
from symentropy.solvers.many_digits.coordinates import Coordinate
from symentropy.solvers.many_digits.evolution import Propagator, pade_steps
from symentropy.solvers.many_digits.generator import columns_of, functions_in, seconds_for
from symentropy.solvers.many_digits.mesh import LN_10, Demands, TooMuchWork, mesh_for
from symentropy.solvers.many_digits.problem import PreciseProblem
from symentropy.solvers.many_digits.windows import ABOVE_THE_NOISE, WindowRun

#: Speed only: a band of frequencies has so many terms, or this part of all before it.
_FIRST_TERMS, _GROWTH = 12, 0.15
#: Tolerance: the series is complete if so many last terms are negligible, or change nothing under the taper.
_LAST_TERMS = 4
#: Limit: the times that a band's mesh is halved, or its steps in time.
_MOST_REFINEMENTS = 8
#: Limit on the time of one run, in seconds on an ordinary machine. Each term is a whole evolution.
_MOST_SECONDS = 1800


class FourierRun:
    """The cdf in one run, right to about `digits` decimals. `range_for` gives the span of X to so many e-foldings."""

    def __init__(
        self, problem: PreciseProblem, coordinate: Coordinate, range_for: Callable[[float], Span], digits: int
    ) -> None:
        mesh, self._start = mesh_for(problem, coordinate, digits, Demands())
        self.digits, self.bits, self._range = digits, mesh.bits, range_for(digits * LN_10)
        with precision(mesh.bits):
            self._run = WindowRun(mesh, self._start, digits)
            self._tolerance = ABOVE_THE_NOISE * gmpy2.exp10(-digits)
            self._step = 2 * MPFR.pi / (mpfr(self._range[1]) - self._range[0])
        #: The spread of the rates that the steps in time follow; it is doubled if that changes a term.
        self._spread = (self._range[1] - self._range[0]) / float(problem.duration) / 32
        self._terms: list[Number] = []
        self._spent = 0.0
        self.seconds = 2 * _FIRST_TERMS * self._seconds_a_term(0)

    def _seconds_a_term(self, frequency: float) -> float:
        mesh = self._run.mesh
        degree, steps = pade_steps(mesh.digits, frequency * self._spread * float(mesh.problem.duration))
        return 2 * seconds_for(mesh, degree * steps, degree)

    def cdf(self, exact: Exact) -> Number:
        """P(X ≤ exact)."""
        s = mpfr(exact)
        if not self._range[0] < s < self._range[1]:
            return int(s > self._range[0])
        count, change, depth = _FIRST_TERMS, math.inf, self.digits * LN_10
        while True:
            self._extend(count, change)
            phases = (gmpy2.exp(-1j * self._step * (k + 0.5) * s) / (k + 0.5) / MPFR.pi for k in range(count))
            terms = [(m * phase).imag for m, phase in zip(self._terms, phases)]
            if max(map(abs, self._terms[count - _LAST_TERMS : count])) < self._tolerance:
                return 0.5 - sum(terms)
            fewer, value = (0.5 - np.vdot(_taper(n, depth), terms[:n]) for n in (count - _LAST_TERMS, count))
            if (change := abs(value - fewer)) < self._tolerance:
                return value
            count += max(_FIRST_TERMS, round(count * _GROWTH))

    def _extend(self, count: int, error: Number) -> None:
        if count <= len(self._terms):
            return
        frequencies = [self._step * (k + 0.5) for k in range(len(self._terms), count)]
        self._spent += len(frequencies) * self._seconds_a_term(float(frequencies[-1]))
        if self._spent > _MOST_SECONDS:
            digits = -math.log10(min(error, 1)) - 6
            raise TooMuchWork("its Fourier series converges too slowly at this point", int(digits))
        highest = self._refined_for(frequencies[-1])
        self._terms += [*(self._term(each)[0] for each in counted("terms", frequencies[:-1])), highest]

    def _refined_for(self, frequency: Number) -> Number:
        """The term of a band's highest frequency, once the mesh and the steps in time resolve it."""
        for _ in range(_MOST_REFINEMENTS):
            value, ends = self._term(frequency)
            mesh, size = self._run.mesh, np.abs(self._run.first.psi).max()
            is_rough = np.any(
                [mesh.elements.errors(each) > ABOVE_THE_NOISE * mesh.tolerance * size for each in ends], axis=0
            )
            if is_rough.any():
                self._run = WindowRun(mesh.halved(is_rough), self._start, self.digits)
            elif abs(self._term(frequency, 2)[0] - value) > self._tolerance:
                self._spread *= 2
            else:
                return value
        raise TooMuchWork("the mgf oscillates too quickly", 0)

    def _term(self, frequency: Number, fineness: int = 1) -> tuple[Number, list[Values]]:
        """M at iω; and what the mesh must resolve for it, which is the real and imaginary parts at the two ends."""
        run, lam = self._run, mpc(0, frequency)
        before, mesh = run.tilted_start(lam) + 0j, run.mesh
        top = lam * mesh.elements.integral(np.abs(run.first.psi) * mesh.root_m * mesh.rate)
        with run.generator.scope():
            propagator = Propagator(
                run.generator, lam, run.duration, top, 0, fineness * float(frequency) * self._spread
            )
            (after,) = functions_in(propagator(columns_of(before)))
        integrand = after * mesh.root_m * np.frompyfunc(gmpy2.exp, 1, 1)(lam * mesh.potential_of_the_field)
        return run.average(lam, after) * gmpy2.exp(top * run.duration), [
            after,
            integrand,
            *[before] * (not mesh.problem.opens_at_a_point),
        ]


def _taper(count: int, depth: float) -> list[Number]:
    """Weights that fall from one to zero, by the steps of Kaiser's window, whose side lobes are exp(−depth)."""
    with balls(MPFR.prec):
        places = (mpfr(2 * k - count) / count for k in range(count + 1))
        steps = [midpoint(to_ball(depth * gmpy2.sqrt(1 - x * x)).bessel_i(0)) for x in places]
    return [*(1 - np.cumsum(steps[:-1]) / sum(steps))]
