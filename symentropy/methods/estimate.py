"""A distribution whose accuracy is absolute, and which reports it."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats
from symentropy.methods.evaluator import Evaluator

TOO_LATE = "so late a window produces less entropy than float64 can hold; try an earlier one"


class Estimate(Evaluator):
    """What quadrature and sampling give."""

    #: The total probability before normalising. The product density's is not one.
    mass: float
    #: Probabilities below this are not resolved.
    floor: float

    @property
    @abstractmethod
    def error(self) -> float:
        """An estimate of the greatest error in the cdf, for the density that was chosen."""

    @abstractmethod
    def error_at(self, s: float) -> float:
        """An estimate of the error in the cdf at one point."""

    @abstractmethod
    def pdf_error_at(self, s: float) -> float:
        """The same for the pdf."""

    def resolved(self, logs: Floats, points: Floats | None = None) -> Floats:
        low, high = self.support()
        exact = logs == -np.inf if points is None else (points <= low) | (points >= high)
        if ((logs < np.log(self.floor)) & ~exact).any():
            raise AccuracyError(
                f"this law resolves probabilities only down to its limit of {self.floor:.0e}, so a logarithm "
                "or a quantile beyond that would be noise; pdf, cdf and sf are right there in absolute terms"
            )
        return logs
