"""The law of the work, the heat or the path entropy of a driven particle, as a Fourier series."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Complexes, Floats, Function, Span
from symentropy.methods.estimate import MAX_ERROR, Estimate, check_error
from symentropy.methods.stepped.course import Course
from symentropy.methods.stepped.drives import Stage
from symentropy.methods.stepped.extrapolation import Budget, Extrapolation, Limit
from symentropy.methods.stepped.fourier import FourierLaw
from symentropy.methods.stepped.weighted_paths import Additions, Frequencies, Transform
from symentropy.methods.transitions.origins import Origin
from symentropy.numerics.cumulants import cumulants_from
from symentropy.numerics.multiprecision.arithmetic import Number
from symentropy.progress import watched

#: The error in the cdf that is aimed at. The steps, the mesh and the end of the series each get a share of it.
DRIVEN_TOLERANCE, _SHARE = 1e-6, 0.15
#: The particle is followed down to exp(−_DEPTH), on elements of so many e-foldings.
_DEPTH, _LENGTH = 23, 11
#: The series covers all but exp(−_RANGE_DEPTH) of the law, by Chernoff's bound at these λ, and a margin.
_RANGE_DEPTH, _CHERNOFF, _MARGIN = 17.5, 2.0 ** np.arange(-14, 28), 0.04
#: A law narrower than this, in kT, is lost in the rounding of the potential.
_NARROWEST = 1e-7
#: The first block of the series has so many terms. It also reaches the frequency _LATTICE, up to so many more, since a
#: law that counts hops or turns has peaks some kT apart, and its transform revives after it has seemed to die.
_FIRST_TERMS, _LATTICE, _MOST_FOR_A_LATTICE = 64, 3, 300
#: The size of the terms is judged on bands that grow by this factor. What is left is at least _LEAST_REST last bands.
_BAND, _LEAST_REST = 1.25, 2
#: Moments come from so many points on half of a circle, whose radius is this over the range. They count so many times.
_ON_THE_CIRCLE, _RADIUS, _MOMENT_WEIGHT, _MAX_ORDER = 8, 4, 0.5, 4
#: About half a minute of work.
_BUDGET = 1.2e9
#: An mgf weighs the tails, so it is tried at these depths in turn, until two agree to this.
_MGF_DEPTHS, _MGF_ERROR = (30, 45, 90), 1e-6
_ADVICE = "the law is all but singular, as it is under sudden jumps or very weak driving, or the protocol is very long"


@dataclass(frozen=True)
class DrivenLinePassage:
    """A window of a protocol, the distribution at its beginning, and what is added to the work of its steps.

    `inherited` is the error of the densities that those hold. `mgf_at_minus_one` is that value, if a theorem gives it.
    """

    stages: Sequence[Stage]
    origin: Origin
    additions: Additions
    inherited: float
    mgf_at_minus_one: float | None = None


class SteppedEstimate(Estimate):
    """Terms are added in blocks, each as long as all before it, until the rest is negligible."""

    floor, mass = 1e-5, 1.0

    @watched()
    def __init__(self, passage: DrivenLinePassage) -> None:
        self.passage, self._course = passage, Course(passage.stages, passage.origin, _DEPTH, _LENGTH)
        low, high = self._range()
        self._centre, self._length, budget = (low + high) / 2, high - low, Budget(_BUDGET)
        terms, error = self._first_block(budget)
        while (rest := _rest(terms)) > _SHARE * DRIVEN_TOLERANCE and (block := self._block(terms.size, budget)):
            terms, error = np.append(terms, block.values), error + block.error
        self._series = FourierLaw(low, high, terms)
        self._error = error + rest + self._series.leak + math.exp(-_RANGE_DEPTH) + passage.inherited
        check_error(self._error, DRIVEN_TOLERANCE, _ADVICE)

    def _range(self) -> Span:
        """By the coarsest steps, whose law is about the widest."""
        frequencies = Frequencies(np.concatenate([[0], -_CHERNOFF, _CHERNOFF]).astype(complex))
        values, logs = Transform(self._course, self.passage.additions, frequencies).in_parts(self._course.mesh, 2)
        with np.errstate(all="ignore"):
            bounds = (np.log(np.abs(values)) + logs.real + _RANGE_DEPTH)[1:].reshape(2, -1) / _CHERNOFF
        below, above = (
            each[np.argmin(np.append(np.diff(each) < 0, False) & np.append(np.isfinite(each[1:]), False))]
            for each in bounds
        )
        if not above + below > _NARROWEST:
            raise AccuracyError(f"the driving is so weak that the law is narrower than the limit of {_NARROWEST:g}")
        return float(-below - _MARGIN * (above + below)), float(above + _MARGIN * (above + below))

    def _first_block(self, budget: Budget) -> Limit:
        """It also finds the moments, from the mgf round a circle."""
        circle = _RADIUS / self._length * np.exp(1j * np.pi * (np.arange(_ON_THE_CIRCLE) + 0.5) / _ON_THE_CIRCLE)
        count = max(_FIRST_TERMS, min(math.ceil(_LATTICE * self._length / (2 * math.pi)), _MOST_FOR_A_LATTICE))
        block = self._limit(np.append(0, circle), 0, count, budget)
        if block is None:
            raise AccuracyError("the protocol is past the limit of the driven solver's work; try a shorter window")
        on_the_circle, terms = np.split(block.values[1:], [_ON_THE_CIRCLE])
        orders = np.arange(_MAX_ORDER + 1)
        moments = (on_the_circle * circle ** -orders[:, None]).real.mean(axis=1) * np.cumprod(np.maximum(orders, 1))
        self._cumulants = [float(each) for each in cumulants_from([*moments / moments[0]])]
        self._cumulants[1] += self._centre
        return Limit(terms, block.error)

    def _block(self, first: int, budget: Budget) -> Limit | None:
        block = self._limit(np.zeros(1, complex), first, first, budget)
        return None if block is None or not block.error < MAX_ERROR else Limit(block.values[1:], block.error)

    def _limit(self, others: Complexes, first: int, count: int, budget: Budget) -> Limit | None:
        step, places = 2 * math.pi / self._length, first + np.arange(count) + 0.5
        frequencies = Frequencies(others, places[0] * step, step, count)
        weights = np.append(np.full(others.size, _MOMENT_WEIGHT), 1 / (math.pi * places))
        transform = Transform(self._course, self.passage.additions, frequencies, self._centre)
        tolerance = _SHARE * DRIVEN_TOLERANCE / (2 if first else 1)
        return Extrapolation(
            self._course, transform, partial(_weighted, weights), tolerance, 2 * weights.size, budget
        ).limit()

    @property
    def error(self) -> float:
        """The sum of what the last extrapolation and a finer mesh changed, and of the terms that are left out."""
        return self._error

    def error_at(self, s: float) -> float:
        return self._error

    def pdf_error_at(self, s: float) -> float:
        return self._error * self._series.highest_frequency

    def log_density(self, points: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(self._series.pdf(points)))

    def logit(self, points: Floats) -> Floats:
        cdf = self._series.cdf(points)
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(cdf) - np.log1p(-cdf))

    def cumulant(self, n: int) -> Number:
        if n > _MAX_ORDER:
            raise AccuracyError(
                f"cumulants past the limit of order {_MAX_ORDER} rest on tails that this law leaves out"
            )
        return self._cumulants[n]

    @watched()
    def mgf(self, points: Complexes) -> Complexes:
        values = np.full(points.shape, np.nan, np.result_type(points, float))
        is_known = (points == -1) & (self.passage.mgf_at_minus_one is not None)
        values[is_known] = self.passage.mgf_at_minus_one
        if (others := ~is_known & ~np.isnan(points)).any():
            found = self._mgf(points[others]) * np.exp(points[others] * self._centre)
            values[others] = found if np.iscomplexobj(values) else found.real
        return values

    def _mgf(self, points: Complexes) -> Complexes:
        """Each real part is a column too, since that sets the scale of the error."""
        passage, earlier = self.passage, np.full(points.size, np.nan)
        frequencies = Frequencies(np.concatenate([[0], points, points.real]).astype(complex))
        for depth in _MGF_DEPTHS:
            course = Course(passage.stages, passage.origin, depth, _LENGTH)
            transform = Transform(course, passage.additions, frequencies, self._centre)
            limit = Extrapolation(
                course, transform, _relative, _SHARE * _MGF_ERROR, 4 * points.size, Budget(_BUDGET / 4)
            ).limit()
            if limit is None or not limit.error < _MGF_ERROR:
                break
            values, sizes = limit.values[1:].reshape(2, -1)
            if (np.abs(values - earlier) < _MGF_ERROR * np.abs(sizes)).all() and self._is_clear_of_the_cut(points):
                return np.asarray(values)
            earlier = values
        raise AccuracyError("this mgf is infinite, or rests on tails past the limit of the driven solver")

    def _is_clear_of_the_cut(self, points: Complexes) -> bool:
        """A density that the solver found has lost its far tails, at every depth alike. Their weight must be small."""
        if not self.passage.inherited:
            return True
        ends = np.array(self._series.span)
        weights = np.exp(np.outer(points.real, ends - self.mean()).max(axis=1) - _RANGE_DEPTH)
        return bool((weights < 1).all())

    def expectation(self, function: Function, bounds: Span, conditional: bool) -> float:
        return self._series.integral(function, bounds, conditional, self._error)

    def differential_entropy(self) -> float:
        return self._series.entropy()

    def quantiles(self, logits: Floats) -> Floats:
        return self._series.quantiles(logits)


def _weighted(weights: Floats, change: Complexes, values: Complexes) -> float:
    return float(weights @ np.abs(change))


def _relative(change: Complexes, values: Complexes) -> float:
    with np.errstate(all="ignore"):
        return float((np.abs(change[1:].reshape(2, -1)) / np.abs(values[1:].reshape(2, -1)[1])).max())


def _rest(terms: Complexes) -> float:
    """What the terms that are left out could add to the cdf, if they go on falling as the last ones do."""
    sizes = np.abs(terms) / (math.pi * (np.arange(terms.size) + 0.5))
    first, second = (round(terms.size / _BAND**power) for power in (2, 1))
    before, last = sizes[first:second].sum(), sizes[second:].sum()
    slowest = _BAND**-0.5  # no law here is more singular than the inverse of a root
    ratio = min(last / before, slowest) if before else 0
    return float(last * max(_LEAST_REST, ratio / (1 - ratio)))
