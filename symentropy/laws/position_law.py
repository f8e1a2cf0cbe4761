"""A state as the command line reports it: in one dimension as a law, which can be drawn and tested; else by moments."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Floats, Function, Span
from symentropy.laws.law import Law, logistic
from symentropy.laws.nonlinear_references import StateReference
from symentropy.laws.precise import ExactReference
from symentropy.laws.readout import PositionReadout
from symentropy.laws.state import State
from symentropy.numerics.cumulants import cumulants_from
from symentropy.numerics.evaluator import Evaluator
from symentropy.problem.distributions import Univariate
from symentropy.problem.equation import Equation

#: The errors of states: relative, if one is normal; and otherwise in probability, for a static force in one dimension,
#: under a protocol, and in several dimensions.
_NORMAL, _STATIC, _DRIVEN, _IN_SPACE = 1e-13, 1e-8, 1e-6, 1e-3
#: A tolerance: an observed time is the state's if it is within this part of the step to the next, as printed times are.
_SAME_TIME = 0.05
#: A tolerance: the part of a moment that may lie in tails beyond those that are summed, unless the state is normal.
_IN_THE_TAILS = 2e-7


class Moments(NamedTuple):
    """A state that has several coordinates, or no spread. The error is relative to the size of each coordinate."""

    label: str
    coordinates: list[str]
    mean: Floats
    covariance: Floats
    error: float

    def reference(self, digits: int | None = None) -> ExactReference:
        """There is none, and the refusal says why."""
        raise ParameterError(f"the position has no reference values here, since {self.why_no_law}")

    @property
    def why_no_law(self) -> str:
        """Why there is no law on the line."""
        names = ", ".join(self.coordinates)
        return "it has no spread" if len(self.coordinates) == 1 else f"the state has several coordinates ({names})"


def position_law(state: State, equation: Equation, time: float) -> PositionLaw | Moments:
    """What can be said of the state that an equation has at a time."""
    error, label = _error_of(state, equation), repr(state)[1:-1]
    if state.dimension == 1 and state._distribution.has_density:
        return PositionLaw(state, label, error, time, equation.mapped.period if equation.is_on_a_ring else math.inf)
    count = state.dimension // (1 + equation.has_mass)
    names = [f"{letter}{k + 1 if count > 1 else ''}" for letter in "yv"[: 1 + equation.has_mass] for k in range(count)]
    return Moments(label, names, np.atleast_1d(state.mean()), np.atleast_2d(state.cov()), error)


def _error_of(state: State, equation: Equation) -> float:
    if state._distribution.normal is not None:
        return max(_NORMAL, 10.0**-state._distribution.digits)
    return _IN_SPACE if state.dimension > 1 else _DRIVEN if equation.is_driven else _STATIC


class _OfAState(Evaluator):
    def __init__(self, state: State) -> None:
        self._state = state

    def log_density(self, points: Floats) -> Floats:
        return self._state.logpdf(points)

    def log_density_or_underflow(self, points: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(self._state.pdf(points)))

    def drawn_density(self, points: Floats) -> Floats:
        """On a ring the density repeats, but only one turn is drawn."""
        low, high = self.support()
        return np.where((low <= points) & (points <= high), super().drawn_density(points), 0)

    def logit(self, points: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self._state._distribution.logit(points)

    def quantiles(self, logits: Floats) -> Floats:
        return self._state.ppf(logistic(logits))

    def support(self) -> Span:
        return self._state._distribution.on_the_line.true_support

    def cumulant(self, n: int) -> float:
        distribution, mean = self._state._distribution, float(self._state.mean())
        if n <= 2:
            return mean if n == 1 else float(self._state.var())
        if not isinstance(distribution, Univariate):
            return 0.0  # it is normal
        distances = distribution._rule[0] - mean
        return float(cumulants_from([distribution._average(distances**k).item() for k in range(n + 1)])[n])

    def expectation(self, function: Function, bounds: Span, conditional: bool) -> float:
        raise ParameterError("of a position's averages, only the moments are known")

    def differential_entropy(self) -> float:
        return self.expectation(self.log_density, self.support(), False)


class PositionLaw(Law):
    """The law of the position at one time, on a line or on the turn of a ring that begins at zero."""

    density, dimension, symbol, axis_label, obeys_a_theorem = "exact", 1, "y", "position y", False

    def __init__(self, state: State, label: str, error: float, time: float, period: float) -> None:
        super().__init__(_OfAState(state), lambda: label)
        self._state, self.error, self.time, self.period = state, error, time, period

    @property
    def is_normal(self) -> bool:
        """Whether the state is normal, so that its error is relative, and not one of probability."""
        return self._state._distribution.normal is not None

    def density_error(self, densities: Floats) -> Floats:
        """A bound on the error of the density where it has these values. A far mean magnifies a normal one's."""
        leverage = 10 + self.is_normal * abs(self.mean()) / self.std()
        return np.asarray(leverage * self.error * np.fmax(densities, 1 / self.std()))

    def moment_error(self, n: int, centre: float) -> float:
        """A bound on the error of the n-th moment about a centre, from that of the cdf some three deviations out."""
        error = self.error if self.is_normal else max(self.error, _IN_THE_TAILS)
        return float(
            error * (abs(self.mean() - centre) + 3 * self.std()) ** n + math.ulp(centre) * self.std() ** (n - 1)
        )

    def reference(self, digits: int | None = None) -> ExactReference | StateReference:
        """The state in high precision."""
        return self._state.reference(digits)

    def readout(self) -> PositionReadout:
        """The law's figures as the command line prints them."""
        return PositionReadout(self, self.reference, self.error, self.is_normal)

    def on_its_turn(self, positions: Floats) -> Floats:
        """The positions, without the turns that they have made of a ring."""
        return positions if self.period == math.inf else positions % self.period

    def observe(self, times: Floats, paths: Floats) -> Floats:
        """Each path's position at the time of the state. The paths have a last axis for their one coordinate."""
        k = int(np.abs(times - self.time).argmin())
        step = np.diff(times[max(k - 1, 0) : k + 2]).min(initial=self.time)
        if not abs(times[k] - self.time) <= _SAME_TIME * step or self.time == math.inf:
            raise ParameterError(
                f"the paths have no position at t2 = {self.time:g}: their times run from {times[0]:g} to {times[-1]:g}"
            )
        return paths[:, k, 0]
