"""What every solver returns: a distribution on the real line, evaluated on flat arrays of float64."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import gmpy2
import numpy as np

from symentropy.inputs import Complexes, Floats, Function, Span
from symentropy.numerics.multiprecision.arithmetic import Number, precision
from symentropy.numerics.quantiles import invert_logit


class Evaluator(ABC):
    """A solver supplies the abstract methods, and may replace the rest. `laws.law.Law` makes a public law of it.

    An evaluator does not change once it is built, so any number of threads may use it.
    """

    #: Whether mgf(−1) rests on the integral fluctuation theorem, or on reciprocity, and so is no check of the law.
    takes_mgf_from_the_theorem: bool = False

    @abstractmethod
    def log_density(self, points: Floats) -> Floats:
        """ln of the pdf, as a new array."""

    @abstractmethod
    def logit(self, points: Floats) -> Floats:
        """ln(cdf / sf), as a new array."""

    @abstractmethod
    def cumulant(self, n: int) -> Number:
        """The n-th cumulant: a float, or an MPFR number, which does not underflow."""

    @abstractmethod
    def expectation(self, function: Function, bounds: Span, conditional: bool) -> float:
        """The integral of a function under the law, between bounds; if `conditional`, over their probability."""

    @abstractmethod
    def differential_entropy(self) -> float:
        """−∫ pdf ln pdf."""

    def mgf(self, points: Complexes) -> Complexes:
        """The mgf, at real or complex points. A solver must replace this or `cgf`, and may replace both."""
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(np.exp(self.cgf(points)))

    def cgf(self, points: Complexes) -> Complexes:
        """ln of the mgf, at real or complex points. A solver whose mgf can overflow replaces this."""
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
        """ln of the pdf; but where the pdf underflows, any logarithm whose exponential does too, if that is quicker."""
        return self.log_density(points)

    def logit_or_underflow(self, points: Floats) -> Floats:
        """The logit; but where a tail underflows, any logit at which it does too, if that is quicker."""
        return self.logit(points)

    def logit_for_a_tail(self, points: Floats, is_upper: bool) -> Floats:
        """The logit when only the sf is wanted, or only the cdf. The other tail may be right only in absolute terms."""
        return self.logit_or_underflow(points)

    def log_density_and_logit(self, points: Floats) -> tuple[Floats, Floats]:
        return self.log_density(points), self.logit(points)

    def resolved(self, logs: Floats, points: Floats | None = None) -> Floats:
        """The given logarithms of probabilities. A solver of absolute accuracy refuses those that would be noise."""
        return logs

    def resolved_density(self, logs: Floats, points: Floats) -> Floats:
        """The given logarithms of the pdf. A solver of absolute accuracy refuses those that would be noise."""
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
