"""The scgf under a static force in one dimension, to many digits: the principal eigenvalue of the tilted generator.

The doubles give the strip. A value that they contradict is refused: it belongs to the continuous spectrum of a force
that is weak far out, which no wall can stand for.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import gmpy2
import numpy as np
from gmpy2 import mpfr

from symentropy.errors import AccuracyError
from symentropy.inputs import Exact, to_float
from symentropy.inversion.large_deviations import Deviations
from symentropy.numerics.multiprecision.arithmetic import Digits, Number, bits_for, constant, precision
from symentropy.numerics.multiprecision.differences import derivative_at_zero
from symentropy.numerics.multiprecision.elements import Values
from symentropy.solvers.many_digits import spans
from symentropy.solvers.many_digits.coordinates import Coordinate, coordinate_for
from symentropy.solvers.many_digits.eigenvalue import principal_eigenvalue
from symentropy.solvers.many_digits.generator import Generator, seconds_for
from symentropy.solvers.many_digits.mesh import LN_10, Demands, Mesh, TooMuchWork, mesh_for, working_precision
from symentropy.solvers.many_digits.problem import PreciseProblem
from symentropy.solvers.many_digits.runs import Runs, check_against
from symentropy.solvers.many_digits.windows import ABOVE_THE_NOISE

#: Limits: the digits of an scgf, and the order of a cumulant.
MOST_DIGITS, MOST_ORDER = 100, 12
#: Limit: the times that the walls are moved out, or the mesh is halved, for one λ.
_MOST_REFINEMENTS = 12
#: Speed only: a ring keeps its first mesh while λ twists it by less than this.
_MILD_TWIST = 8
#: Tolerance: the doubles may be wrong by so many times their own estimate.
_MARGIN = 100
#: Tolerance: up to this order they have a cumulant to this part of itself, or to its square beside its terms.
_ORDERS_IN_DOUBLES, _ROUGH = 4, 1e-4
#: Limit: Newton's method starts with six digits, and doubles them at each step.
_MOST_STEPS = 8


class EigenvalueRun:
    """The scgf in one run. Its mesh is refined, and its walls moved out, until they suit the eigenfunction."""

    def __init__(self, problem: PreciseProblem, coordinate: Coordinate, digits: int) -> None:
        self._problem, self._coordinate, self._digits = problem, coordinate, digits
        self._mesh = self._mesh_for(digits * LN_10, 0)
        self.bits, self.seconds = self._mesh.bits, seconds_for(self._mesh, 50, 6)

    def _mesh_for(self, depth: float, lam: Number) -> Mesh:
        """A tilt can favour any well, however light it is, so the mesh has them all."""
        equation = self._problem.equation
        lightest = -min((well.log_weight for well in equation.wells if well.log_weight > -math.inf), default=0)
        with precision(working_precision(0)):
            span = spans.span_of(self._problem, self._coordinate, depth + lightest)
        demands = Demands(is_relative=lightest > depth / 2, tilt=lam * equation.is_a_ring)
        return mesh_for(self._problem, self._coordinate, self._digits, demands, span)[0]

    def _generator(self, mesh: Mesh, spare_digits: float = 0) -> tuple[Generator, Number]:
        """With the rate of diffusion across the mesh, by which an eigenvalue is judged."""
        rate = 1 / mesh.distance[-1, -1] ** 2
        return Generator(mesh, 1 / rate, bits_for(spare_digits)), rate

    def _solved(self, lam: Number) -> tuple[Mesh, Number, Values]:
        mesh, depth = self._mesh, self._digits * LN_10
        if abs(lam * mesh.rise_in_a_turn(mesh.potential_of_the_field)) > _MILD_TWIST:
            mesh = self._mesh_for(depth, lam)
        for _ in range(_MOST_REFINEMENTS):
            generator, rate = self._generator(mesh, abs(float(Generator(mesh, 1).twist(lam))) / LN_10)
            with generator.scope():
                value, psi = principal_eigenvalue(generator, lam, rate * mesh.tolerance)
            sizes = np.abs(psi).max(axis=1) if self._problem.equation.is_a_ring else 1
            allowed = sizes * gmpy2.sqrt(mesh.tolerance) / ABOVE_THE_NOISE  # the eigenvalue's error is its square
            is_rough = np.asarray(mesh.elements.errors(psi) > allowed, bool)
            if self._touches_a_wall(mesh, psi):
                depth *= 2
                mesh = self._mesh_for(depth, lam)
            elif is_rough.any():
                mesh = mesh.halved(is_rough)
            else:
                return mesh, value, psi
        raise TooMuchWork("its eigenfunction does not fall off, or is too narrow", 0)

    def _touches_a_wall(self, mesh: Mesh, psi: Values) -> bool:
        """Whether ψ is not negligible at a wall that the model does not have."""
        if self._problem.equation.is_a_ring:
            return False
        walls, edges = map(self._coordinate.of, self._problem.equation.bounds), mesh.elements.nodes.flat[[0, -1]]
        is_added = [abs(wall - edge) > 1e-9 for wall, edge in zip(walls, edges)]
        return any(
            flag and end**2 > mesh.tolerance * ABOVE_THE_NOISE**2 for flag, end in zip(is_added, psi.flat[[0, -1]])
        )

    def scgf(self, lam: Number) -> Number:
        """The eigenvalue at a real λ."""
        return self._solved(lam)[1]

    def _nearby(self, centre: Number, spare_digits: float) -> tuple[Generator, Callable[[list[Number]], list[Number]]]:
        """What gives the eigenvalues at small distances from a λ, on one mesh and with more bits, for differences."""
        mesh, value, psi = self._solved(centre)
        generator, rate = self._generator(mesh, spare_digits)
        tolerance = rate * mesh.tolerance * gmpy2.exp10(-spare_digits)

        def at(step: Number) -> Number:
            of_the_rate = abs(step) * np.abs(mesh.rate).max()
            of_the_twist = abs(generator.twist(centre + step) ** 2 - generator.twist(centre) ** 2) * rate
            above = value + 2 * (of_the_rate + of_the_twist)
            return principal_eigenvalue(generator, centre + step, tolerance, (above, psi))[0]

        return generator, lambda steps: [*map(at, steps)]

    def cumulant(self, n: int, radius: float) -> Number:
        """The n-th derivative at zero, where the series has about this radius."""
        generator, values = self._nearby(mpfr(0), self._digits + 3 * n)
        with generator.scope():
            return derivative_at_zero(values, n, radius, self._digits)

    def rate_function(self, s: Number, guess: float, radius: float) -> Number:
        """The greatest λs − scgf(λ), by Newton's method on central differences. Its error is the square of λ's."""
        lam, step = mpfr(guess), radius * gmpy2.exp10(-self._digits / 3)
        for _ in range(_MOST_STEPS):
            generator, values = self._nearby(lam, self._digits / 3)
            with generator.scope():
                below, here, above = values([-step, 0 * step, step])
                miss, bend = mpfr(s) - (above - below) / (2 * step), (above - 2 * here + below) / step**2
                if abs(miss / bend) < step:
                    return lam * mpfr(s) - here + miss**2 / bend / 2
                lam += miss / bend
        return math.nan


class LongTimeValues:
    """The scgf, its cumulants and its rate function, each right to `digits` digits."""

    def __init__(self, problem: PreciseProblem, rough: Deviations, digits: int) -> None:
        self._rough, self.digits = rough, digits
        self._runs = Runs(partial(EigenvalueRun, problem, coordinate_for(problem)), digits)
        #: Without a rate or a ring the functional has only terms at the ends, which do not grow.
        self._is_zero = not (problem.terms.rate or problem.equation.is_a_ring)

    def _cumulant_in_doubles(self, n: int) -> float:
        with suppress(AccuracyError):
            return self._rough.cumulant(n)
        return math.nan

    def _scales(self) -> tuple[float, float]:
        """A λ at which the scgf has left its parabola, or is of the order of one; and its size there."""
        mean, variance, third, fourth = (abs(self._cumulant_in_doubles(n)) for n in range(1, 5))
        radii = [variance / third if third else math.inf, math.sqrt(variance / fourth) if fourth else math.inf]
        radius = min(
            [each for each in radii if 0 < each < math.inf] + [1 / math.sqrt(variance) if variance > 0 else 1.0]
        )
        return radius, max((each for each in (mean * radius, variance * radius**2) if each > 0), default=1.0)

    def scgf(self, lam: Exact) -> Digits:
        """The scgf at an exact point."""
        if not lam or lam != lam:
            return constant(abs(float(lam)), self.digits)
        point, what = np.array([to_float(lam)]), f"the scgf at {to_float(lam):g}"
        for end in self._rough.strip:
            if lam != end and abs(point[0] / end - 1 if end else math.inf) <= _MARGIN * self._rough.strip_error:
                raise AccuracyError(f"{what} is too near an end of the strip, which is known only in doubles")
        (rough,) = self._rough.values(point)
        if rough == math.inf or (self._is_zero and not rough):
            return constant(rough, self.digits)
        radius, size = self._scales()
        lost = 2 * max(math.log10(radius / abs(point[0])), 0)
        value = self._runs.settled(what, lambda run: run.scgf(mpfr(lam)), min(lost, _lost(size, rough)), size)
        check_against(what, value, rough, _MARGIN * self._rough.value_errors(point, np.array([rough]))[0] + 1e-9 * size)
        return value

    def cumulant(self, n: int) -> Digits:
        """The n-th cumulant, per unit of time."""
        if n > MOST_ORDER:
            raise AccuracyError(f"reference values of a nonlinear scgf have cumulants up to the order {MOST_ORDER}")
        if self._is_zero and not self._rough.cumulant(min(n, 2)):
            return constant(0, self.digits)
        what, (radius, size) = f"cumulant {n}", self._scales()
        rough = self._cumulant_in_doubles(n) if n <= _ORDERS_IN_DOUBLES else math.nan
        scale = size * math.factorial(n) / radius**n * (n != 2 or not rough)
        value = self._runs.settled(what, lambda run: run.cumulant(n, radius), (n - 1) / 2, scale)
        check_against(what, value, rough, _ROUGH * (abs(rough) + _ROUGH * scale))
        return value

    def rate_function(self, s: Exact) -> Digits:
        """The rate function at an exact point."""
        point, what = np.array([to_float(s)]), f"the rate function at {to_float(s):g}"
        if not math.isfinite(s) or (rough := self._rough.rate_function(point)[0]) == math.inf:
            return constant(math.nan if s != s else math.inf, self.digits)
        (guess,), (low, high) = self._rough.best_tilts(point), self._rough.strip
        if self._is_zero or not low * (1 - 1e-6) < guess < high * (1 - 1e-6):
            raise AccuracyError(f"{what} rests on an end of the strip, which is known only in doubles")
        radius, size = self._scales()
        formula = partial(EigenvalueRun.rate_function, s=s, guess=guess, radius=radius)
        value = self._runs.settled(what, formula, min(_lost(size, rough), 8), size)
        check_against(what, value, rough, 1e-5 * (size + rough))
        return value


def _lost(size: float, value: float) -> float:
    return max(math.log10(size / abs(value)), 0) if value else math.inf
