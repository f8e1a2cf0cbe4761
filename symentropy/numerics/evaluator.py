"""What every method gives back: a distribution on the line, evaluated on flat arrays of float64."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import gmpy2
import numpy as np

from symentropy.inputs import Complexes, Floats, Function, Span
from symentropy.numerics.multiprecision.arithmetic import Number, precision
from symentropy.numerics.quantiles import invert_logit


class Evaluator(ABC):
    """A method supplies the abstract parts, and may replace the rest. `laws.law.Law` makes a public law of it.

    An evaluator does not change once it is built, so any number of threads may use it.
    """

    @abstractmethod
    def log_density(self, points: Floats) -> Floats:
        """ln of the pdf, as a new array."""

    @abstractmethod
    def logit(self, points: Floats) -> Floats:
        """ln(cdf / sf), as a new array."""

    @abstractmethod
    def mgf(self, points: Complexes) -> Complexes:
        """The mgf, at real or complex points."""

    @abstractmethod
    def cumulant(self, n: int) -> Number:
        """The n-th cumulant: a float, or an MPFR number, which does not underflow."""

    @abstractmethod
    def expectation(self, function: Function, bounds: Span, conditional: bool) -> float:
        """The integral of a function under the law, between bounds; if `conditional`, over their probability."""

    @abstractmethod
    def differential_entropy(self) -> float:
        """−∫ pdf ln pdf."""

    def cgf(self, points: Complexes) -> Complexes:
        """ln of the mgf, at real or complex points. A method whose mgf can overflow replaces this."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(self.mgf(points)))

    def cumulants(self, n: int, bits: int) -> list[Number]:
        """The first n cumulants, in so many bits if the method can give them."""
        return [self.cumulant(k) for k in range(1, n + 1)]

    def mean(self) -> float:
        return float(self.cumulant(1))

    def std(self) -> float:
        with precision(64):
            return float(gmpy2.sqrt(self.cumulant(2)))

    def support(self) -> Span:
        """The least and the greatest possible value."""
        return -math.inf, math.inf

    @property
    def spikes(self) -> tuple[float, ...]:
        """The points at which the density is known to be infinite."""
        return ()

    def log_density_or_underflow(self, points: Floats) -> Floats:
        """Where the density underflows, a method may save effort by giving any logarithm whose exponential does too."""
        return self.log_density(points)

    def logit_or_underflow(self, points: Floats) -> Floats:
        """Likewise."""
        return self.logit(points)

    def logit_for_a_tail(self, points: Floats, is_upper: bool) -> Floats:
        """Likewise, when only the sf is wanted, or only the cdf. The other tail may then be right only beside one."""
        return self.logit_or_underflow(points)

    def log_density_and_logit(self, points: Floats) -> tuple[Floats, Floats]:
        return self.log_density(points), self.logit(points)

    def resolved(self, logs: Floats, points: Floats | None = None) -> Floats:
        """A method that is right only in absolute terms refuses here the logarithms that it cannot vouch for."""
        return logs

    def resolved_density(self, logs: Floats, points: Floats) -> Floats:
        """The same for those of the pdf."""
        return self.resolved(logs, points)

    def quantiles(self, logits: Floats) -> Floats:
        """The points at which the logit takes these values."""
        return invert_logit(self.log_density_and_logit, logits, self.mean(), self.std(), self.support())

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        return self.quantiles(generator.logistic(size=count))

    def drawn_density(self, points: Floats) -> Floats:
        """The pdf at increasing points, as a picture should show it."""
        with np.errstate(over="ignore", under="ignore"):
            return np.exp(self.log_density_or_underflow(points))
