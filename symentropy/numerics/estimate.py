"""A distribution whose accuracy is absolute, and which reports it."""

from __future__ import annotations

import warnings
from abc import abstractmethod

import numpy as np

from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import Floats, Span
from symentropy.numerics.evaluator import Evaluator

#: Limit: a law whose cdf is uncertain by more than this is refused, since a modest simulation would do as well.
MAX_ERROR = 1e-3


class TooLate(AccuracyError):
    """The entropy of a window underflows."""

    def __str__(self) -> str:
        return "so late a window produces less entropy than float64 can hold; try an earlier one"


def check_error(error: float, target: float, advice: str) -> None:
    """Warn of a cdf that misses its target, and refuse one that is of no use."""
    if not error < MAX_ERROR:
        raise AccuracyError(f"the cdf is uncertain by {error:.0e}, past the limit of {MAX_ERROR:g}; {advice}")
    if error > target:
        warnings.warn(f"the cdf is uncertain by {error:.0e}, and not the usual {target:g}; {advice}", stacklevel=2)


def below_the_floor(floor: float) -> AccuracyError:
    """The refusal of a logarithm or a quantile whose probability is below the least that a law resolves."""
    return AccuracyError(
        f"this law resolves probabilities only down to its limit of {floor:.0e}, so a logarithm "
        "or a quantile beyond that would be noise; pdf, cdf and sf are right there in absolute terms"
    )


class Estimate(Evaluator):
    """A distribution from quadrature or from sampling, with an estimate of its error."""

    #: The total probability before normalising. The product density's is not one.
    mass: float
    #: Probabilities below this are not resolved.
    floor: float
    #: For a law in bins or in pieces: their edges.
    edges: Floats
    #: The points at which the pdf is known to be infinite, or to have a jump or a corner.
    singular_points: tuple[float, ...] = ()

    @property
    def outside(self) -> Span:
        """The probability below the first of those edges, and above the last."""
        return 0.0, 0.0

    def mean_from_marginals(self) -> float:
        """The mean of an endpoint functional, from the densities at the two ends of its window."""
        raise ParameterError("under driving the two marginals do not fix the mean")

    @property
    @abstractmethod
    def error(self) -> float:
        """An estimate of the greatest error in the cdf, for the density that was chosen."""

    @property
    def smooth_error(self) -> float:
        """The error in the cdf away from any point at which that is all but a step. An average inherits it."""
        return self.error

    @abstractmethod
    def error_at(self, s: float) -> float:
        """An estimate of the error in the cdf at one point."""

    @abstractmethod
    def pdf_error_at(self, s: float) -> float:
        """An estimate of the error in the pdf at one point."""

    def digits_in_the_tail(self, s: float) -> int:
        """The significant digits of the smaller tail at a point, if the method has relative accuracy there."""
        return 0

    def resolved(self, logs: Floats, points: Floats | None = None) -> Floats:
        low, high = self.support()
        exact = logs == -np.inf if points is None else (points <= low) | (points >= high)
        if ((logs < np.log(self.floor)) & ~exact).any():
            raise below_the_floor(self.floor)
        return logs
