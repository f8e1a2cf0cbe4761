"""exp(tL) applied to some functions, by rational approximation, whose error does not grow with the stiffness of L.

If the spectrum is real, or nearly, it is a Chebyshev series in one resolvent, and each term gains a factor of 1 + √2
(Andersson, 1981). Otherwise it is steps of the Padé approximant of the type (n − 1, n), which is L-stable.
"""

from __future__ import annotations

import math
from functools import lru_cache

import gmpy2
import numpy as np
from gmpy2 import mpc, mpfr

from symentropy.numerics.multiprecision.arithmetic import MPFR, Number
from symentropy.numerics.multiprecision.balls import flint, midpoint, to_ball, to_matrix
from symentropy.progress import report
from symentropy.solvers.many_digits.generator import Columns, Generator, Resolvent
from symentropy.solvers.many_digits.mesh import LN_10

#: Tolerance: terms of the series beyond those that its rate of convergence asks for.
_SPARE_TERMS = 8
#: Speed only: the series serves while the Péclet number of a ring, twist × √t / length, is below this.
_MOST_PECLET = 2.0
#: A Padé step damps the stiffest part of a function by at least so many digits.
_DIGITS_A_STEP = 1.6


def terms_for(digits: float, peclet: float = 0) -> int:
    """The terms of the series. Off the real axis its error grows as exp(2.5 × Péclet number × √terms)."""
    rate, growth = math.log(1 + math.sqrt(2)), 1.25 * peclet
    return math.ceil(((growth + math.sqrt(growth**2 + rate * digits * LN_10)) / rate) ** 2) + _SPARE_TERMS


class Propagator:
    """exp(tL) at one λ, divided by exp(t × top). No eigenvalue's real part may pass that of `top`.

    `frequency` bounds the imaginary parts that matter, about that of `top`, if λ is complex.
    """

    def __init__(
        self, generator: Generator, lam: Number, t: Number, top: Number = 0, turns: int = 0, frequency: float = 0
    ) -> None:
        mesh = generator.mesh
        twist = 0 if turns else abs(generator.twist(lam))
        peclet = round(float(twist * gmpy2.sqrt(t) / mesh.distance[-1, -1]), 6)
        self._steps = 0
        if isinstance(lam, mpc) or peclet > _MOST_PECLET:
            turning = frequency * float(t) + 2 * peclet * math.sqrt(mesh.digits * LN_10)
            degree, self._steps = pade_steps(mesh.digits, turning)
            self._is_real, step = not isinstance(lam, mpc), t / self._steps
            fractions = [(z, c) for z, c in _partial_fractions(degree, MPFR.prec) if z.imag > 0 or not self._is_real]
            self._poles = [
                (Resolvent(generator, lam, top + z / step, turns), to_ball(-c * (1 + self._is_real) / step))
                for z, c in fractions
            ]
        else:
            self._coefficients = _chebyshev_coefficients(terms_for(mesh.digits, peclet), MPFR.prec)
            shift = _shift(len(self._coefficients)) / t
            self._resolvent, self._shift = Resolvent(generator, lam, top + shift, turns), to_ball(shift)

    def __call__(self, columns: Columns) -> Columns:
        return self._by_pade(columns) if self._steps else self._by_chebyshev(columns)

    def _by_chebyshev(self, columns: Columns) -> Columns:
        """Clenshaw's recurrence in X = 2s (s − L)⁻¹ − 1, whose spectrum lies in (−1, 1]."""
        first, *rest, last = self._coefficients
        ahead, here = [each * 0 for each in columns], [each * last for each in columns]
        for done, (coefficient, factor) in enumerate([*((each, 2) for each in reversed(rest)), (first, 1)]):
            report("terms", done, len(rest))
            scale = 2 * factor * self._shift
            parts = zip(self._resolvent(here), here, ahead, columns)
            ahead, here = here, [(r * scale - b * factor - a + v * coefficient).mid() for r, b, a, v in parts]
        return here

    def _by_pade(self, columns: Columns) -> Columns:
        for done in range(self._steps):
            report("steps", done, self._steps)
            given = [flint.acb_mat(each) for each in columns]
            total: Columns = [0] * len(columns)
            for resolvent, residue in self._poles:
                total = [part * residue + each for part, each in zip(resolvent(given), total)]
            columns = [(each.real if self._is_real else each).mid() for each in total]
        return columns


def _shift(terms: int) -> Number:
    """The st at which the series converges fastest."""
    return terms / gmpy2.sqrt(2)


@lru_cache(maxsize=16)
def _chebyshev_coefficients(terms: int, bits: int) -> list[Number]:
    """The coefficients of exp(−st (1 − x)/(1 + x)), by the discrete cosine transform."""
    halves = [gmpy2.const_pi() * (2 * k + 1) / (4 * terms) for k in range(terms)]
    values = np.array([[gmpy2.exp(-_shift(terms) * gmpy2.tan(angle) ** 2)] for angle in halves])
    first, *rest = (flint.arb_mat.dct(terms) * to_matrix(values)).entries()
    norm = flint.arb(terms).rsqrt()
    return [(first * norm).mid(), *((each * norm * flint.arb(2).sqrt()).mid() for each in rest)]


def pade_steps(digits: int, turning: float) -> tuple[int, int]:
    """The even degree n and the number of steps, for modes that turn through so many radians.

    A step of z errs by about (ez/4n)²ⁿ. A mode that decays errs most at z = 2n over the number of steps.
    """

    def steps_for(degree: int) -> int:
        loss = 10 ** ((digits + 2) / (2 * degree))
        return math.ceil(max(digits / _DIGITS_A_STEP, loss / 2, turning * loss * math.e / (4 * degree)))

    # To factorise costs about as much as three solves for each digit.
    best = min(range(4, 2 * digits, 2), key=lambda degree: degree * (steps_for(degree) + 3 * digits))
    return best, steps_for(best)


@lru_cache(maxsize=16)
def _partial_fractions(degree: int, bits: int) -> list[tuple[Number, Number]]:
    """The poles and the residues of the approximant of exp(z)."""

    def polynomial(own: int, sign: int) -> Number:
        return flint.fmpz_poly(
            [sign**k * math.comb(own, k) * math.factorial(2 * degree - 1 - k) for k in range(own + 1)]
        )

    above, below = polynomial(degree - 1, 1), polynomial(degree, -1)
    pairs = [(pole, above(pole) / below.derivative()(pole)) for pole, _ in below.complex_roots()]
    return [(_rounded(pole), _rounded(residue)) for pole, residue in pairs]


def _rounded(ball: Number) -> Number:
    return mpc(mpfr(midpoint(ball.real)), midpoint(ball.imag))
