"""The observed order of convergence: the power p in error ≈ C hᵖ, from the errors at several steps h.

A solver's errors are exact, and p is the slope of their logarithms. A sample's errors are normal about C hᵖ, with known
standard errors. Then p is fitted by weighted least squares, and its interval is that of the profile likelihood, which
for two steps is Fieller's interval for a ratio. Unlike a fit of logarithms, it may use errors that are within noise.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from statistics import NormalDist, linear_regression
from typing import NamedTuple

import numpy as np

from symentropy.inputs import Floats, Span

#: A tolerance: an error counts if it is so many times the bound on its own uncertainty. Those bounds are generous.
_MARGIN = 3
#: A tolerance: a sample's error counts beyond so many standard errors, which noise alone reaches once in 16,000 times.
_DETECTED = 4
#: A tolerance: at finite steps the next power of h moves an order, so one may fall short of what is expected by this.
SLACK = 0.2
#: The chance that a printed interval misses the order.
_MISSED = 0.05
#: Limits: the orders that are tried for a sample. An interval that reaches either end is open there.
_ORDERS = np.linspace(-2, 10, 12_001)
#: A tolerance, which only brings a remark: past this χ² for each degree of freedom, the errors follow no one power.
_MISFIT = 7


class Error(NamedTuple):
    """A figure's error; bounds on what rounding and the reference add to it; and a sample's standard error."""

    value: float
    rounding: float = 0.0
    of_the_reference: float = 0.0
    noise: float = 0.0

    @property
    def floor(self) -> float:
        """The size up to which an error says nothing of the method."""
        return _MARGIN * (self.rounding + self.of_the_reference) + _DETECTED * self.noise

    @property
    def hidden_by(self) -> str:
        """What the error cannot be told from, which is nothing if it is above its floor."""
        if abs(self.value) > self.floor:
            return ""
        causes = {"rounding": self.rounding, "the reference's own error": self.of_the_reference, "noise": self.noise}
        return max(causes, key=causes.__getitem__)


@dataclass(frozen=True)
class Convergence:
    """One figure's errors at decreasing steps, from a solver that has no noise."""

    steps: Sequence[float]
    errors: Sequence[Error]

    @property
    def order(self) -> float | None:
        """The order fitted to the errors that are above their floors, if two are."""
        shown = [(math.log(h), math.log(abs(e.value))) for h, e in zip(self.steps, self.errors) if not e.hidden_by]
        return linear_regression(*zip(*shown)).slope if len(shown) > 1 else None

    @property
    def pairwise(self) -> list[float | None]:
        """The order between each step and the next."""
        return [type(self)(*pair).order for pair in zip(pairwise(self.steps), pairwise(self.errors))]

    @property
    def remark(self) -> str:
        """At which steps the errors are hidden, and by what."""
        causes = dict.fromkeys(error.hidden_by for error in self.errors if error.hidden_by)
        return "; ".join(f"within {cause} at {self._steps_hidden_by(cause)}" for cause in causes)

    def _steps_hidden_by(self, cause: str) -> str:
        steps = [f"{h:.4g}" for h, error in zip(self.steps, self.errors) if error.hidden_by == cause]
        return "every step" if len(steps) == len(self.steps) else ", ".join(steps)

    def has_order(self, expected: float, level: float) -> bool | None:
        """Whether the order is at least as expected, or None if the errors do not show it. There is no false alarm.

        The last two errors above their floors decide, since a small term of lower order shows there first. One such
        error alone can only show that the order is high enough, by how far above the next step's floor it is.
        """
        shown = [k for k, error in enumerate(self.errors) if not error.hidden_by][-2:]
        if len(shown) == 2:
            order = Convergence([self.steps[k] for k in shown], [self.errors[k] for k in shown]).order
            return order is not None and order >= expected - SLACK
        if not shown or (k := shown[0]) == len(self.steps) - 1:
            return None
        allowed = abs(self.errors[k].value) * (self.steps[k + 1] / self.steps[k]) ** (expected - SLACK)
        return True if self.errors[k + 1].floor <= allowed else None


class SampledConvergence(Convergence):
    """One figure's errors at decreasing steps, from independent samples."""

    @cached_property
    def _misfits(self) -> Floats:
        """χ² at each order, with the best C for it. The reference's error is counted as more noise."""
        spreads = np.array([error.noise + error.rounding + error.of_the_reference for error in self.errors])
        scores = np.array([error.value for error in self.errors]) / spreads
        logarithms = np.outer(_ORDERS, np.log(self.steps)) - np.log(spreads)
        shapes = np.exp(logarithms - logarithms.max(axis=1, keepdims=True))
        return np.asarray(scores @ scores - (shapes @ scores) ** 2 / (shapes**2).sum(axis=1))

    @property
    def _signs(self) -> list[bool]:
        """Whether each error that is above its floor is positive."""
        return [error.value > 0 for error in self.errors if not error.hidden_by]

    @property
    def _scatter(self) -> float:
        """χ² for each degree of freedom. Where it is above one, it widens the interval, as Birge's ratio does."""
        return float(self._misfits.min()) / (len(self.steps) - 2) if len(self.steps) > 2 else 0.0

    def interval(self, missed: float = _MISSED) -> Span:
        """The interval that misses the order with this chance.

        It is the whole line if no error is above its floor, or if their signs differ. One alone bounds it from below.
        """
        if len({*self._signs}) != 1:
            return -math.inf, math.inf
        allowed = NormalDist().inv_cdf(missed / 2) ** 2 * max(1, self._scatter)
        first, last = np.flatnonzero(self._misfits <= self._misfits.min() + allowed)[[0, -1]]
        low = float(_ORDERS[first - 1]) if first else -math.inf
        return low, float(_ORDERS[last + 1]) if last + 1 < _ORDERS.size and len(self._signs) > 1 else math.inf

    @property
    def order(self) -> float | None:
        """The likeliest order, if its interval has two ends."""
        low, high = self.interval()
        return float(_ORDERS[self._misfits.argmin()]) if high - low < math.inf else None

    @property
    def remark(self) -> str:
        remarks = [super().remark]
        if len({*self._signs}) > 1:
            remarks.append("the errors change sign, so the steps are too long to show an order")
        elif self._signs and self._scatter > _MISFIT:
            remarks.append("the errors follow no one power of the step, which widens the interval")
        return "; ".join(filter(None, remarks))

    def has_order(self, expected: float, level: float) -> bool | None:
        """Whether the order is at least as expected, or None if the errors do not show it.

        `level` is the chance of a false alarm. An order is shown if its interval rules out one that is a half lower.
        """
        if self.interval(2 * min(level, _MISSED / 2))[1] < expected - SLACK:
            return False
        return True if self.interval()[0] > expected - 1 / 2 else None
