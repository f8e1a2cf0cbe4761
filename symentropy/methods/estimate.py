"""What the laws of nonlinear models share: their accuracy is absolute, and they report it."""

from __future__ import annotations

from abc import abstractmethod
from math import comb

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats
from symentropy.laws.law import Law


class ApproximateLaw(Law):
    """A law found by quadrature or by sampling."""

    #: The total probability before normalising. The product density's is not one.
    mass: float
    #: Probabilities below this are not resolved.
    _floor: float

    @property
    @abstractmethod
    def error(self) -> float:
        """An estimate of the greatest error in the cdf, for the density that was chosen."""

    @abstractmethod
    def error_at(self, s: float) -> float:
        """An estimate of the error in the cdf at one point."""

    @abstractmethod
    def _pdf_error_at(self, s: float) -> float:
        """The same for the pdf."""

    def _resolved(self, logs: Floats, points: Floats | None = None) -> Floats:
        low, high = self.support()
        exact = logs == -np.inf if points is None else (points <= low) | (points >= high)
        if ((logs < np.log(self._floor)) & ~exact).any():
            raise AccuracyError(
                f"this law resolves probabilities only down to its limit of {self._floor:.0e}, so a logarithm "
                "or a quantile beyond that would be noise; pdf, cdf and sf are right there in absolute terms"
            )
        return logs


def cumulants(centred_moments: list[float]) -> list[float]:
    """Cumulants from the moments about the mean, both from order zero on."""
    found = [0.0]
    for n in range(1, len(centred_moments)):
        earlier = sum(comb(n - 1, k - 1) * found[k] * centred_moments[n - k] for k in range(1, n))
        found.append(centred_moments[n] - earlier)
    return found
