"""The law of a functional in one dimension, from the mgf that the Feynman–Kac solver gives.

The cdf, its far tails and the moments are each found when they are first asked for. They share no run, so the moments
do not wait for the cdf, and nothing depends on the order of the calls.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from symentropy.errors import AccuracyError
from symentropy.inputs import Complexes, Floats, Function, Mask, Span
from symentropy.numerics.atoms import Atom, quantiles_with_atoms
from symentropy.numerics.chebyshev import PiecewiseChebyshev
from symentropy.numerics.evaluator import ALL_BUT_A_STEP, Estimate, below_the_floor
from symentropy.numerics.multiprecision.arithmetic import Number
from symentropy.numerics.panels import between, truncation_error
from symentropy.numerics.stieltjes import CdfQuadrature
from symentropy.progress import watched
from symentropy.solvers.feynman_kac.fourier_series import FourierSeries
from symentropy.solvers.feynman_kac.subtraction import SingularValues, singular_values
from symentropy.solvers.feynman_kac.tails import LEAST_TAIL, TAIL_TOLERANCE, Deep, FarTail
from symentropy.solvers.feynman_kac.tilted_problem import TiltedProblem
from symentropy.solvers.feynman_kac.transform import (
    DRIVEN_TOLERANCE,
    MAX_ORDER,
    NOISY_TOLERANCE,
    Transform,
    read_tolerance,
)

#: Limit: a probability is resolved if it is so many times the error.
_ABOVE_THE_ERROR = 10
#: The solver's own densities are cut off at exp(−28). That does not show while λ times the range is below this.
_CLEAR_OF_THE_CUT = 9
#: Tolerance: a cut at exp(−43) does not show in an mgf that the one at exp(−28) changes by less than this part.
_SAME_MGF = 1e-5
#: An average begins with panels that are cut at these logits; and may have this part from tails below the law's error.
_CUTS, _DOUBTFUL = np.arange(-15.0, 16, 3), 1e-3
#: Tolerances: a far tail begins where the cdf's error is its tolerance over this; but at no greater probability.
_TAIL_MARGIN, _MOST_IN_A_TAIL = 2, 0.02
#: Speed only: a quantile comes from a far tail below this probability. Plots and tests of samples stay above it.
_FAR_QUANTILE = 1e-4
#: Limits: a logarithm in a far tail is given if its error is below these, for a probability and for the pdf.
_RESOLVED, _RESOLVED_PDF = 2e-3, 2e-2
#: Speed only: a list is long with more points than this, as for a picture or a sample.
_FEW_POINTS = 100


class _Values(NamedTuple):
    """At some points: both tails, the pdf, and the errors of the smaller tail and of the pdf."""

    cdf: Floats
    sf: Floats
    pdf: Floats
    errors: Floats
    pdf_errors: Floats

    @property
    @np.errstate(divide="ignore")
    def logit(self) -> Floats:
        return np.asarray(np.log(self.cdf) - np.log(self.sf))

    @property
    @np.errstate(divide="ignore")
    def log_pdf(self) -> Floats:
        return np.asarray(np.log(self.pdf))


class FeynmanKacEstimate(Estimate):
    """A law whose cdf is right to a `tolerance`. Building it only lays out the mesh, and finds the law's range."""

    mass = 1.0

    @watched()
    def __init__(self, problem: TiltedProblem, tolerance: object = None, deep: Deep | None = None) -> None:
        """`deep` is the problem for the far tails, if this one's densities leave theirs out."""
        is_noisy = any(each.protocol.is_noisy for integrand in problem.integrands for each in integrand.readings)
        tolerance = read_tolerance(tolerance, NOISY_TOLERANCE if is_noisy else DRIVEN_TOLERANCE)
        self.problem, self._transform = problem, Transform(problem, tolerance)
        self.takes_mgf_from_the_theorem, self._deep = problem.obeys_the_theorem, deep or Deep(problem)

    @cached_property
    @watched()
    def _series(self) -> FourierSeries:
        return FourierSeries(self._transform)

    @cached_property
    @watched()
    def _cumulants(self) -> list[float]:
        return self._transform.cumulants()

    @cached_property
    def floor(self) -> float:  # type: ignore[override]
        """A law that is better than a loose tolerance asks resolves more."""
        return _ABOVE_THE_ERROR * min(self._transform.tolerance, max(self.smooth_error, DRIVEN_TOLERANCE))

    @cached_property
    def interpolated(self) -> tuple[Span, ...]:  # type: ignore[override]
        return self._series.interpolated

    @property
    def atoms(self) -> tuple[Atom, ...]:
        return self._series.atoms

    @cached_property
    def _singular(self) -> SingularValues:
        return singular_values(self.problem, self._transform.discretisation)

    def support(self) -> Span:
        return self._singular.support

    @property
    def error(self) -> float:
        return self._series.error

    @property
    def smooth_error(self) -> float:
        return self._series.smooth_error

    @cached_property
    def _far_tails(self) -> dict[int, FarTail]:
        """Each side's tail, from where the cdf's own error would show in it. A loose tolerance gives them up."""
        if self._transform.tolerance > DRIVEN_TOLERANCE:
            return {}
        series, work = self._series, self._transform.allowed_work
        nears = series.table.quantiles(np.array([1, -1]) * special.logit(self._least_in_the_bulk))
        return {
            side: FarTail(self._deep, side, side * near, (series.top, series.revival), work)
            for side, near in zip((-1, 1), nears)
        }

    @property
    def _least_in_the_bulk(self) -> float:
        return min(_MOST_IN_A_TAIL, _TAIL_MARGIN * self.smooth_error / TAIL_TOLERANCE)

    def _values(self, points: Floats, sides: Sequence[int] = (-1, 1)) -> _Values:
        """The values from the series; or on these sides from a far tail, wherever that has the smaller error."""
        cdf, error = self._series.table.cdf(points), np.full(points.shape, self.smooth_error)
        low, _ = self.support()
        cdf[points == low] = dict(self.atoms).get(low, 0)
        values = _Values(cdf, 1 - cdf, self._series.table.pdf(points), error, error * self._series.top)
        for side, tail in ((side, self._far_tails[side]) for side in sides if side in self._far_tails):
            far = np.flatnonzero(self._is_inside(points) & (side * points > tail.near))
            if far.size:
                found = tail(side * points[far])
                is_better = found.errors < self.smooth_error
                better = (*(found.tails, 1 - found.tails)[::-side], *found[1:])
                for row, new in zip(values, better):
                    row[far[is_better]] = new[is_better]
        return values

    def _is_inside(self, points: Floats) -> Mask:
        low, high = self.support()
        return np.asarray((low < points) & (points < high))

    def _unless_spared(self, points: Floats, sides: Sequence[int]) -> Sequence[int]:
        """The tails, which cost more than the rest, are not found for a long list that has points in the bulk."""
        if points.size <= _FEW_POINTS:
            return sides
        cdf = self._series.table.cdf(points)
        return () if (np.minimum(cdf, 1 - cdf) > self._least_in_the_bulk).any() else sides

    def error_at(self, s: float) -> float:
        (error,) = self._values(np.array([s])).errors
        return float(
            self._series.error_at(s) if error == self.smooth_error else error + math.ulp(1) * (s > self._median)
        )

    @cached_property
    def _median(self) -> float:
        return float(self._series.table.quantiles(np.zeros(1))[0])

    def pdf_error_at(self, s: float) -> float:
        values = self._values(np.array([s]))
        is_in_the_bulk = values.errors[0] == self.smooth_error
        return self.error_at(s) * self._series.top if is_in_the_bulk else float(values.pdf_errors[0])

    def digits_in_the_tail(self, s: float) -> int:
        values = self._values(np.array([s]))
        if values.errors[0] == self.smooth_error or not (tail := min(values.cdf[0], values.sf[0])):
            return 0
        return max(math.floor(-math.log10(2 * values.errors[0] / tail)), 0)

    def log_density(self, points: Floats) -> Floats:
        return self._values(points).log_pdf

    def log_density_or_underflow(self, points: Floats) -> Floats:
        return self._values(points, self._unless_spared(points, (-1, 1))).log_pdf

    def drawn_density(self, points: Floats) -> Floats:
        return self._series.table.pdf(points)

    def logit(self, points: Floats) -> Floats:
        return self._values(points).logit

    def logit_for_a_tail(self, points: Floats, is_upper: bool) -> Floats:
        return self._values(points, self._unless_spared(points, [1 if is_upper else -1])).logit

    def absolute_logit(self, points: Floats) -> Floats:
        return self._values(points, ()).logit

    def resolved(self, logs: Floats, points: Floats | None = None) -> Floats:
        """Of a probability alone, `quantiles` is the judge."""
        is_small = logs < math.log(self.floor)
        if points is None:
            is_lost = is_small & (logs > -np.inf) & ((logs < math.log(LEAST_TAIL / 2)) | (not self._far_tails))
            self._refuse(np.exp(logs[is_lost]))
        elif (is_small := is_small & self._is_inside(points)).any():
            self._check_resolved(points[is_small])
        return logs

    def _check_resolved(self, points: Floats) -> None:
        values = self._values(points)
        tails = np.minimum(values.cdf, values.sf)
        self._refuse(tails[~(values.errors < _RESOLVED * tails) & ~(tails >= self.floor)])

    def _refuse(self, chances: Floats) -> None:
        """Refuse the logarithms or the quantiles of these probabilities, if there are any."""
        if chances.size and not self._far_tails:
            raise below_the_floor(self.floor)
        if chances.size and chances.max() < LEAST_TAIL:
            raise below_the_floor(LEAST_TAIL)
        if chances.size:
            raise AccuracyError(
                f"this tail is past the limit of what tilting resolves, so below {self.floor:.0e} a logarithm or a "
                "quantile would be noise; pdf, cdf and sf are right there in absolute terms"
            )

    def resolved_density(self, logs: Floats, points: Floats) -> Floats:
        is_small = (logs < math.log(self.floor)) & self._is_inside(points)
        values = self._values(points[is_small])
        self._refuse(np.minimum(values.cdf, values.sf)[~(values.pdf_errors < _RESOLVED_PDF * values.pdf)])
        return logs

    def cumulant(self, n: int) -> Number:
        if n > MAX_ORDER:
            raise AccuracyError(f"cumulants past the limit of order {MAX_ORDER} rest on tails that this law leaves out")
        return self._cumulants[n]

    @watched()
    def cgf(self, points: Complexes) -> Complexes:
        values = np.full(points.shape, np.nan, np.result_type(points, float))
        is_known = (points == -1) & self.takes_mgf_from_the_theorem
        values[is_known] = 0.0
        if (others := ~is_known & ~np.isnan(points)).any():
            if (found := self._cgf(points[others])) is None:
                raise AccuracyError("this mgf is infinite, or rests on tails past the limit of the driven solver")
            values[others] = found if np.iscomplexobj(values) else found.real
        return values

    def _cgf(self, points: Complexes) -> Complexes | None:
        """A density that the solver found has lost its far tails, at every depth of the mesh alike.

        Where they may weigh, the value must be all but the same as that from deeper densities.
        """
        is_clear = not self.problem.inherited or (
            np.outer(points.real, np.array(self._transform.span) - self.mean()).max() < _CLEAR_OF_THE_CUT
        )
        if not is_clear and self._deep.problem.left_out:
            return None
        usual = self._transform.cgf(points, self.problem)
        if is_clear or usual is None or (deeper := self._transform.cgf(points, self._deep.problem)) is None:
            return usual if is_clear else None
        return deeper if np.abs(np.expm1(deeper - usual)).max() < max(_SAME_MGF, self._transform.tolerance) else None

    def expectation(self, function: Function, bounds: Span, conditional: bool) -> float:
        table = self._series.table
        cuts = np.unique([*table.span, *table.quantiles(_CUTS), *np.ravel(self.interpolated), *self._singular.values])
        quadrature = CdfQuadrature(self.absolute_logit, cuts, self.atoms, self.smooth_error, _DOUBTFUL)
        if conditional:
            probability = self.expectation(np.ones_like, bounds, False)
            quadrature.check_probability(probability)
            return self.expectation(function, bounds, False) / probability
        value = quadrature.integral(function, bounds, False)
        return value + sum(self._correction(function, bounds, span) for span in self.interpolated)

    @np.errstate(all="ignore")
    def _correction(self, function: Function, bounds: Span, span: Span) -> float:
        """What an average gains if the interpolated cdf gives way to the smoothed one, which has the true moments.

        That holds only for a function that is smooth on the whole interval. Any other is as uncertain as the cdf.
        """
        if bounds[1] <= span[0] or span[1] <= bounds[0]:
            return 0.0
        if bounds[0] <= span[0] and span[1] <= bounds[1]:
            values = function((whole := between(*span, [])).nodes[0])
            if truncation_error(values) <= DRIVEN_TOLERANCE * np.abs(values).max():
                smooth = PiecewiseChebyshev.through(whole, values[None])  # the function may differ on an atom alone
                return self._series.smoothed.integral(smooth, span) - self._series.table.integral(smooth, span)
        warnings.warn(
            f"the function has a bound or a break within [{span[0]:.3g}, {span[1]:.3g}], where the cdf is uncertain "
            f"by {self.error_at(sum(span) / 2):.0e}; its mean may be off by as much",
            stacklevel=4,
        )
        return 0.0

    def differential_entropy(self) -> float:
        if self.interpolated:
            raise AccuracyError(ALL_BUT_A_STEP)
        return self._series.table.entropy()

    def quantiles(self, logits: Floats) -> Floats:
        places, chances = self._series.table.quantiles(logits), special.expit(-np.abs(logits))
        is_far = np.isfinite(logits) & (chances < min(_FAR_QUANTILE, self._least_in_the_bulk))
        for side, tail in self._far_tails.items() if is_far.any() else ():
            if (chosen := np.flatnonzero(is_far & (side * logits > 0))).size:
                found = side * tail.quantiles(chances[chosen])
                is_better = np.isfinite(found) & (self._values(found).errors < self.smooth_error)
                places[chosen[is_better]] = found[is_better]
                self._refuse(chances[chosen][~is_better & (chances[chosen] < self.floor)])
                self._check_resolved(found[is_better])
        return np.asarray(np.clip(places, *self.support()))

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        quantiles = self._series.table.quantiles
        return quantiles_with_atoms(self.atoms, self.absolute_logit, quantiles, generator.logistic(size=count))
