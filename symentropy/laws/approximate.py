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
from symentropy.laws.nonlinear_references import NonlinearReference, NonlinearValues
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

        This adds what is local: a straight line across a bin, or the steepness next to an infinite density.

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

    A value is right in relative terms if a tiny probability still has correct digits, and only in absolute terms if
    not. Where a probability is not resolved, its logarithm and its quantile raise AccuracyError, and so does an mgf
    that rests on the far tails.

    A static force in one dimension
    -------------------------------
    The law is integrated up to the level curves of the quantity, with no bins, so its pdf is smooth but at
    `singular_points`. It aims at 1e-8. If it misses that it warns, and if it is uncertain by more than 1e-3 it is
    refused. A window must be longer than about t1/100000.

    Each tail is right to 1e-6 of itself down to 1e-30, and is unresolved below 1e-31. The deep tails are computed when
    they are first asked for, which takes about a second. In a narrow window or a rough potential they cost more, up to
    half a minute. A call of `cdf`, `sf` or `pdf` that has any point in the bulk then goes without them, and is right
    only in absolute terms. Far points by themselves, and the logarithms, always get them; a plot never does.

    - The quantity itself is uncertain by about 1e-12 of its size. That matters where the cdf is all but a step: at the
      top of an endless window, or behind a high barrier, where nearly every path gives the same value. `error` includes
      it, and may then be far above 1e-8, while `error_at` stays small elsewhere.
    - The heat from a point that lies thousands of kT up a steep singular wall is refused, and `delta_s` is not to be
      trusted that high.
    - If the density is infinite at an end, a quantity that is infinite there too has some probability within a rounding
      of that end. It is added to `error`.
    - The mgf and the cgf are integrated, to 1e-6 of M(Re λ) or better. Off the real axis the mgf may cancel to less
      than that, and its logarithm is then refused. On a ring in a long window that leaves only values of λ that shift
      the law by up to about eight standard deviations.

    A protocol or a current in one dimension
    ----------------------------------------
    The law aims at 1e-6, in absolute terms, and warns if it misses. `tolerance` sets another aim, and the cost falls as
    it is loosened to about 1e-2. A density that must be solved for first, as for an entropy or a late window, adds up
    to 5e-8. The mean is right to the tolerance times the standard deviation σ, and the variance to twice that times σ.
    The mgf is right to the tolerance in relative terms, but to no better than 1e-6.

    The cdf, each of its tails, and the moments are found when they are first asked for, so a warning or a refusal comes
    at that call. If the force does not change within the window, and there is no rate, or if the work is that of one or
    two jumps, the law is found as for a static force.

    Each tail is right to 1e-4 of itself, and its pdf to 1e-3, down to 1e-12; `error_at` says how well. A tail costs
    from one to eight times what the cdf does. So a call of `cdf`, `sf` or `pdf` with more than 100 points, some of them
    in the bulk, goes without it. Logarithms never do. Some tails can be had only in absolute terms, and their
    logarithms and quantiles are refused below about 1e-5. That is so:

    - under a tolerance that is looser than 1e-6;
    - next to an end of the support at which the cdf is a power of the distance;
    - below about 1e4 times the error of a start that is another model's computed state, or has heavy tails;
    - for a start whose far tails reach some 1000 kT up the potential;
    - in a window that is found as for a static force, but follows a protocol.

    Some laws fall short of the aim.

    - A rate that is flat in places, as for the time spent in a well, may give atoms, and a pdf that is infinite beside
      them. The cdf is then right to between 1e-5 and 1e-3 within about 2% of the range from each, or 1e-2 if the rate
      has only a kink, and a warning names those intervals. A jump whose size changes sign in time may be refused, and
      one that moves is. Sampled paths miss the briefest visits, so `observe` finds too many on an atom, by about the
      root of the step.
    - A start whose tails reach far up a steep wall, as a logistic one does in a quartic well, takes some tens of
      seconds and has about 1e-5. A wall at which the particle is likely to be is slow too.
    - A kink of the potential that moves, as in `abs(y - t)`, limits the heat and the entropy to about 1e-5, and the
      work is refused.
    - Beside any other atom, or a near step, the cdf is too sharp for the solver, which spends some ten seconds on it.
      It is then interpolated across an interval that a warning names, and `error_at` bounds it there. The atom's own
      probability is right to about 1e-5. `atoms` leaves out one below about 1e-3; and any on a ring, over more than 12
      cycles, or from a flat stretch that appears or vanishes while the force changes smoothly. The warning then says
      that the law may have one.
    - The distance round a ring has a peak for each turn. For a rocked ratchet its cdf is right to 2e-6 over 1e4 cycles,
      and is refused over 1e6.
    - `support()` is the whole line, unless the law is that of a rate that is flat between its jumps.

    Several dimensions
    ------------------
    A potential that is a sum over its coordinates takes a convolution, which has about 1e-8. Any other takes randomised
    quasi-Monte Carlo, on finite volumes if the density is exact. The law is then right to its `tolerance` in absolute
    terms, and gives logarithms and quantiles down to 1e-6, though so thin a tail may be off by a factor of two. Its
    density is good to a few per cent, and its mean to `error` times its spread or better. The mgf is good to a few per
    cent of M(Re λ), and is refused where the tails or a quick oscillation would spoil that. These laws take longer than
    a few seconds, or are refused:

    - a short window, a start with heavy tails, or one far wider than the well that it falls into, which can take a
      minute or two;
    - a wall or a dimple some hundreds of times narrower than the density;
    - a late window from a start on an axis of symmetry, once rounding has outlasted the relaxation, which takes about
      twenty relaxation times;
    - a cdf that is all but a step. A true atom is no obstacle, and is listed if its probability is above about 1e-3.

    Limits
    ------
    - The quadrature on the line may take 4000 panels a side, and 80000 pairs of them. A start may be wrapped 2000 turns
      round a ring.
    - The density on the line may take 60000 nodes, and 25 million transitions between them, with tails to exp(−900),
      and 2000 distinct starts in one call.
    - A protocol may take 20000 steps at the coarsest level, of six relaxation times each; 5000 panels of time on one
      segment; and 600 elements. Five minutes of work allow about 9000 such steps on 20 elements. The periodic state of
      a quick cycle or a high barrier may take 2500 nodes.
    - A finite-volume grid may have 3 dimensions, 3 million cells and 1500 on an axis; about two minutes of work; 2^25
      pairs; a departure from equilibrium of 1e-70; and 200 distinct starts in one call.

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

    The cdf errs by about 5e-5 at the edges of the bins in one dimension, and by far more in several, where a nonlinear
    force has only the product density. A linear force needs a symmetric θ, or kind="excess". The pdf is a bin's
    average, and a probability below 1e-9 is not resolved. M(−1) is computed, and so measures the error. The law warns
    if one bin holds over a quarter of it. It may have 4 dimensions, and `entropy` takes these options for it.

    - `n` is the number of points: 10000 by default, and at most 200000. The memory is linear in it.
    - `points` is "grid", the default on the line; "diophantine", the default elsewhere; or "sobol".
    - `bins` and `span` are 2000 and (−10, 10) by default. There may be 1000000 bins, and `outside` gives the
      probability beyond each end.
    - `shift=True` moves the bins by `epsilon`, so that M(−1) = 1.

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
