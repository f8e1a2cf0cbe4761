"""What every solver returns: a distribution on the real line, evaluated on flat arrays of float64."""

from __future__ import annotations

import math
import warnings
from abc import ABC, abstractmethod

import gmpy2
import numpy as np

from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import Complexes, Floats, Function, Span
from symentropy.numerics.atoms import Atom
from symentropy.numerics.multiprecision.arithmetic import Number, precision
from symentropy.numerics.quantiles import invert_logit

#: Limit: a law whose cdf is uncertain by more than this is refused, since a modest simulation would do as well.
MAX_ERROR = 1e-3
#: Limit: off the real axis, a cgf is given only while the mgf is so many times the law's error, or the second part
#: of its value on the axis.
_ABOVE_THE_NOISE, _SURELY_ABOVE = 100, 0.1

ALL_BUT_A_STEP = "the cdf is all but a step at some point, so the differential entropy is past the limit of this law"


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

    @property
    def atoms(self) -> tuple[Atom, ...]:
        """The values that have a positive probability, in increasing order. The logit at one includes it."""
        low, high = self.support()
        return (Atom(low, 1.0),) if low == high else ()

    def checked_cgf(self, points: Complexes) -> Complexes:
        """The cgf. A solver of absolute accuracy refuses it where the mgf has cancelled to noise."""
        return self.cgf(points)

    def absolute_logit(self, points: Floats) -> Floats:
        """The logit, when the cdf need be right only in absolute terms."""
        return self.logit_or_underflow(points)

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

    def drawn_cdf(self, points: Floats) -> Floats:
        """The cdf at finite points, as well as a picture needs it."""
        return np.asarray(np.exp(-np.logaddexp(0, -self.absolute_logit(points))))

    def drawn_density(self, points: Floats) -> Floats:
        """The pdf at increasing points, as a picture should show it."""
        with np.errstate(over="ignore", under="ignore"):
            return np.exp(self.log_density_or_underflow(points))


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
    #: The intervals on which the cdf is too steep to resolve, and is interpolated.
    interpolated: tuple[Span, ...] = ()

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

    def checked_cgf(self, points: Complexes) -> Complexes:
        if not points.imag.any():
            return self.cgf(points)
        values, on_the_axis = self.cgf(np.append(points, points.real)).reshape(2, -1)
        if (
            lost := points[
                (values - on_the_axis).real < math.log(min(_ABOVE_THE_NOISE * self.smooth_error, _SURELY_ABOVE))
            ]
        ).size:
            raise AccuracyError(
                f"at {lost[0]:g} the mgf has cancelled past the limit of this law, so its logarithm would be noise; "
                "mgf is right there in absolute terms"
            )
        return np.asarray(values)

    def digits_in_the_tail(self, s: float) -> int:
        """The significant digits of the smaller tail at a point, if the method has relative accuracy there."""
        return 0

    def resolved(self, logs: Floats, points: Floats | None = None) -> Floats:
        low, high = self.support()
        exact = logs == -np.inf if points is None else (points <= low) | (points >= high)
        if ((logs < np.log(self.floor)) & ~exact).any():
            raise below_the_floor(self.floor)
        return logs
