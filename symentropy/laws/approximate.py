"""The laws that are found by quadrature or by the double sum. Their accuracy is absolute, and they report it."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

import numpy as np

from symentropy import inputs
from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import Exact, Floats, Span
from symentropy.laws.model_law import ModelLaw, Subject
from symentropy.laws.precise import NonlinearReference
from symentropy.laws.readout import AbsoluteReadout, Readout
from symentropy.numerics.estimate import Estimate
from symentropy.points import OnePoint

if TYPE_CHECKING:
    from symentropy.solvers.endpoint.convolution.convolved import Convolved
    from symentropy.solvers.endpoint.double_sum.stratified import StratifiedHistogram
    from symentropy.solvers.endpoint.level_sets.estimate import LevelSetEstimate
    from symentropy.solvers.endpoint.quasi_monte_carlo.exact_histogram import ExactHistogram
    from symentropy.solvers.endpoint.quasi_monte_carlo.product_histogram import SampledHistogram

#: A gap between two cdfs is first sought at these distances from the mean, in standard deviations.
_GAP_PROBES = np.sinh(np.linspace(-2.5, 2.5, 81))
#: Then so many rounds, of so many points, each narrow its place down tenfold.
_GAP_ROUNDS, _GAP_POINTS = 4, 20
#: Wherever the product's cdf was measured to be off by more than 0.05, its mass or its M(−1) was off by more than this.
_POOR = 0.02


class ApproximateLaw(ModelLaw):
    """A law whose cdf is right to within `error`."""

    _evaluator: Estimate

    def __init__(self, estimate: Estimate, subject: Subject) -> None:
        super().__init__(estimate, subject.describe)
        self._subject = subject

    @property
    def mass(self) -> float:
        """The total probability before normalising. The product density's is not one."""
        return self._evaluator.mass

    @property
    def error(self) -> float:
        """An estimate of the greatest error in the cdf, for the density that was chosen.

        Under the product density it leaves out the error of that approximation, which is most often far greater.
        """
        return self._evaluator.error

    def error_at(self, s: OnePoint) -> float:
        """An estimate of the error in the cdf at one point."""
        return self._evaluator.error_at(inputs.to_float(inputs.exact("s", s)))

    def reference(self, digits: int = 20) -> NonlinearReference:
        """High-precision values exist only for method='quadrature' in one dimension."""
        raise AccuracyError(
            "there are no reference values for this law: a nonlinear one needs the entropy from a point, under a "
            "constant force on the whole line, by the default method"
        )

    def readout(self) -> Readout:
        return AbsoluteReadout(self, self._evaluator, {})


class QuadratureLaw(ApproximateLaw):
    """The usual law of a nonlinear model. A type checker cannot know the dimension, so both forms' names are here."""

    _evaluator: LevelSetEstimate | SampledHistogram | ExactHistogram | Convolved
    #: In one dimension: the points at which the pdf is infinite, or has a jump or a corner.
    singular_points: tuple[float, ...]
    #: In several: the edges of the bins, and the probability below the first and above the last.
    edges: Floats
    outside: Span

    def mean_from_marginals(self) -> float:
        """The mean as the paper's pair of single integrals, s̄(t₂) − s̄(t₁), each under its normalised density.

        It equals `mean` for the exact density. The product density is not Markov, so there they differ.
        """
        return self._evaluator.mean_from_marginals()


class LevelSetLaw(QuadratureLaw):
    """By quadrature in one dimension, with no bins."""

    _evaluator: LevelSetEstimate

    def __init__(self, estimate: LevelSetEstimate, subject: Subject, exact: tuple[Exact, Exact, Exact] | None) -> None:
        """`exact` is the start, κt₁ and κ(t₂ − t₁), if it is an entropy from a point on the whole line."""
        super().__init__(estimate, subject)
        self.singular_points, self._exact = estimate.singular_points, exact

    def reference(self, digits: int = 20) -> NonlinearReference:
        """The cdf, sf and mean in mpmath numbers, to at most 30 digits, if the density has a closed form."""
        from symentropy.solvers.endpoint.level_sets.precise_joint import PreciseProblem
        from symentropy.solvers.endpoint.level_sets.precise_rectangles import MAX_NONLINEAR_DIGITS, PreciseRectangles

        if self._exact is None:
            return super().reference(digits)
        rounded = self._evaluator.problem
        problem = PreciseProblem(rounded, rounded.density.precisely(), *self._exact)
        count = inputs.whole("digits for a nonlinear law", digits, 1, MAX_NONLINEAR_DIGITS)
        return NonlinearReference(PreciseRectangles(problem, count), self._describe)


class SteppedLaw(QuadratureLaw):
    """Of a driven particle in one dimension, from its characteristic function."""

    singular_points = ()

    def mean_from_marginals(self) -> float:
        """Refused: the marginals do not fix a quantity of the whole path."""
        raise ParameterError("under driving the two marginals do not fix the mean")


class SampledLaw(QuadratureLaw):
    """By importance sampling in several dimensions."""

    singular_points = ()

    def __init__(self, histogram: SampledHistogram | ExactHistogram, subject: Subject) -> None:
        super().__init__(histogram, subject)
        self.edges, self.outside = histogram.edges, histogram.outside


class ConvolvedLaw(QuadratureLaw):
    """The sum of the laws of independent coordinates. Its `edges` are those of its polynomial pieces."""

    outside = 0.0, 0.0

    def __init__(self, estimate: Convolved, subject: Subject) -> None:
        super().__init__(estimate, subject)
        self.edges, self.singular_points = estimate.edges, estimate.singular_points


class DoubleSumLaw(ApproximateLaw):
    """By the paper's double sum."""

    def __init__(self, histogram: StratifiedHistogram, subject: Subject) -> None:
        super().__init__(histogram, subject)
        #: The edges of the bins, and the probability below the first and above the last.
        self.edges: Floats = histogram.edges
        self.outside: Span = histogram.outside
        #: The shift that makes M(−1) = 1. It has been applied if `shift` was asked for.
        self.epsilon: float = histogram.epsilon

    def readout(self) -> Readout:
        return AbsoluteReadout(self, self._evaluator, dict(zip(["below_bins", "above_bins"], self.outside)))


def warn_if_poor(law: ApproximateLaw) -> None:
    """For the product density of a nonlinear force. These signs cost little, and prove nothing if they are absent."""
    sign = ""
    with suppress(AccuracyError):
        if abs(law.mass - 1) > _POOR:
            sign = f"its mass is {law.mass:.2f}, and not 1"
        elif abs(law.mgf(-1) - 1) > _POOR:
            sign = f"its M(-1) is {law.mgf(-1):.2f}, and not 1"
        elif law.std() < _POOR:
            sign = "the law is so narrow that a slight shift moves much of it"
    if sign:
        warnings.warn(
            f"the product approximation may be poor here: {sign}. The law's error, {law.error:.0e}, leaves out that "
            "of the approximation, which can be 0.1 or more; the gap to the exact law measures it",
            stacklevel=3,
        )


@contextmanager
def knowing_the_product() -> Iterator[None]:
    """Without that warning, for work whose subject is the approximation itself."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the product approximation")
        yield


def largest_gap(first: QuadratureLaw, second: QuadratureLaw) -> tuple[float, float]:
    """The greatest difference between the cdfs of two laws, and where it is."""
    s = np.union1d(first.mean() + first.std() * _GAP_PROBES, first.singular_points + second.singular_points)
    for _ in range(_GAP_ROUNDS):
        gaps = np.abs(first.cdf(s) - second.cdf(s))
        best = int(gaps.argmax())
        found = float(gaps[best]), float(s[best])
        s = np.union1d(np.linspace(s[max(best - 1, 0)], s[min(best + 1, s.size - 1)], _GAP_POINTS), s[best])
    return found
