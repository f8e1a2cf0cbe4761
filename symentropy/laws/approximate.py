"""The laws that are found by quadrature or by the double sum. Their accuracy is absolute, and they report it."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

import numpy as np

from symentropy import inputs
from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Span
from symentropy.laws.model_law import ModelLaw, Subject
from symentropy.laws.precise import NonlinearReference, NonlinearValues
from symentropy.laws.readout import AbsoluteReadout, Readout
from symentropy.numerics.evaluator import Estimate
from symentropy.points import OnePoint

if TYPE_CHECKING:
    from symentropy.solvers.endpoint.double_sum.stratified import StratifiedHistogram

#: What gives a law to so many digits, from that law in doubles; or else says why it cannot.
ManyDigitSolver = Callable[["ApproximateLaw", object], NonlinearValues]

#: A gap between two cdfs is first sought at these distances from the mean, in standard deviations.
_GAP_PROBES = np.sinh(np.linspace(-2.5, 2.5, 81))
#: Then so many rounds, of so many points, each narrow its place down tenfold.
_GAP_ROUNDS, _GAP_POINTS = 4, 20
#: Wherever the product's cdf was measured to be off by more than 0.05, its mass or its M(−1) was off by more than this.
_POOR = 0.02


class ApproximateLaw(ModelLaw):
    """A law whose cdf is right to within `error`."""

    _evaluator: Estimate

    def __init__(self, estimate: Estimate, subject: Subject, precise: ManyDigitSolver) -> None:
        super().__init__(estimate, subject.describe)
        self._subject, self._precise = subject, precise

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
        """An estimate of the error in the cdf at one point.

        Parameters
        ----------
        s : the point.

        >>> import symentropy as se
        >>> se.DryFriction().entropy(y0=2, t1=0.5, t2=1).error_at(0) < 1e-8
        True
        """
        return self._evaluator.error_at(inputs.to_float(inputs.exact("s", s)))

    def reference(self, digits: int = 20) -> NonlinearReference:
        """The cdf, the sf, the cumulants and the mgf in high precision, with mpmath numbers for their values.

        They exist for any force in one dimension that does not change in time, from a point, a normal start or a
        stationary state. The product density has the cdf, the sf and the mean, to 30 digits.

        Parameters
        ----------
        digits : the number of correct significant digits, which is at most 60.

        >>> import symentropy as se
        >>> print(se.Diffusion(potential="(y^2 - 1)^2").entropy(y0=1, t1="1/4", t2="1/2").reference(8).mean())
        0.20013706
        """
        return NonlinearReference(self._precise(self, digits), self._describe)

    @property
    def edges(self) -> Floats:
        """For a law in bins, or in several dimensions: the edges of its bins, or of its polynomial pieces."""
        return self._evaluator.edges

    @property
    def outside(self) -> Span:
        """For a law that has `edges`: the probability below the first, and above the last."""
        return self._evaluator.outside

    def readout(self) -> Readout:
        return AbsoluteReadout(self, self._evaluator, {})


class QuadratureLaw(ApproximateLaw):
    """The usual law of a nonlinear model: by level sets, by the Feynman–Kac equation, by convolution, or on grids.

    >>> import symentropy as se
    >>> law = se.DryFriction().entropy(y0=2, t1=0.5, t2=1)
    >>> print(f"{law.cdf(0):.6f}", law.error_at(0) < 1e-8)
    0.234433 True
    """

    @property
    def singular_points(self) -> tuple[float, ...]:
        """The points at which the pdf is known to be infinite, or to have a jump or a corner."""
        return self._evaluator.singular_points

    def mean_from_marginals(self) -> float:
        """The mean as the paper's pair of single integrals, s̄(t₂) − s̄(t₁), each under its normalised density.

        It equals `mean` for the exact density. The product density is not Markov, so there they differ.

        >>> import symentropy as se
        >>> print(f"{se.DryFriction().entropy(y0=2, t1=0.5, t2=1).mean_from_marginals():.6f}")
        0.458147
        """
        return self._evaluator.mean_from_marginals()


class DoubleSumLaw(ApproximateLaw):
    """The law by the paper's double sum, which `entropy(..., method="stratified")` gives.

    >>> import symentropy as se
    >>> law = se.OrnsteinUhlenbeck(theta=1).entropy(y0=1, t1=0.125, t2=0.25, method="stratified", n=1000)
    >>> print(f"{law.cdf(0):.1f}")
    0.2
    """

    _evaluator: StratifiedHistogram

    @property
    def epsilon(self) -> float:
        """The shift of the bins that makes M(−1) = 1. It has been applied if `shift` was asked for."""
        return self._evaluator.epsilon

    def readout(self) -> Readout:
        return AbsoluteReadout(self, self._evaluator, dict(zip(["below_bins", "above_bins"], self.outside)))


def warn_if_poor(law: ApproximateLaw) -> None:
    """Warn of cheap signs that the product density of a nonlinear force is poor. Their absence proves nothing."""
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
