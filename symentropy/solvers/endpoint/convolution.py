"""The law of a sum X = shift + X₁ + … + Xₙ over independent coordinates, by repeated convolution.

    cdf(s) = ∫ pdf₁(x) cdf₂(s − x) dx,    sf(s) = ∫ pdf₁(x) sf₂(s − x) dx,    cgf(λ) = λ shift + Σ cgfᵢ(λ).

Each term's law comes from the level sets, as a piecewise Chebyshev series for its logit, ln(cdf/sf). Between the edges
of two series the integrals are by Gauss–Legendre quadrature, whose terms are positive, so both tails stay right in
relative terms. The method is spectrally accurate, and each step adds at most 2e-9 to the error of the cdf.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property, partial, reduce

import numpy as np
from numpy.polynomial import chebyshev
from numpy.polynomial.legendre import leggauss
from scipy.special import expit

from symentropy.errors import AccuracyError
from symentropy.inputs import Complexes, Floats, Function, Indices, Mask, Span
from symentropy.numerics.atoms import Atom, atoms_of_a_sum, onto_atoms, probability_up_to
from symentropy.numerics.chebyshev import PiecewiseChebyshev
from symentropy.numerics.evaluator import ALL_BUT_A_STEP, Estimate
from symentropy.numerics.multiprecision.arithmetic import Number, precision
from symentropy.numerics.panels import TRANSFORM, Assessment, Panels, between, bisect, chebyshev_rule
from symentropy.numerics.quantiles import invert_logit
from symentropy.numerics.stieltjes import CdfQuadrature
from symentropy.progress import report, watched
from symentropy.solvers.endpoint.level_sets.estimate import LevelSetEstimate
from symentropy.solvers.feynman_kac.tabulated_cdf import TabulatedCdf

#: The nodes of a panel include its ends, so that the cdf has no jumps.
_NODES, _TRANSFORM, _ = chebyshev_rule(chebyshev.chebpts2(17))
#: Tolerances of a series, below those of the terms' own laws: in the cdf; in the logit; and in least probabilities.
TABLE_ERROR, _LOGIT_ERROR, _ABOVE_THE_LEAST = 5e-10, 1e-7, 10
#: Tolerance: a series may also err as a point rounded by this part would. Limit: no panel is narrower than that part.
_ROUNDING, _NARROWEST = 1e-14, 1e-12
#: Tolerances: the logit rises by at most so much on a panel, in the bulk and in a tail, so that one Gauss rule serves.
_RISE, _RISE_IN_A_TAIL = 5, 14
_ABSCISSAS, _WEIGHTS = leggauss(12)
#: From the first and the last abscissa of an interval to its two ends.
_TO_THE_ENDS = (1 + np.array([[1, -1], [-1, 1]]) / _ABSCISSAS[-1]) / 2
#: Limits: the panels, which allow some tens of singular points; and the doublings from the bulk to the end of a tail.
_MAX_PANELS, _MAX_DOUBLINGS = 3000, 400
#: Speed only: sums of singular points are cut at, if there are no more than so many. Halving finds any others.
_MOST_CUTS = 16
#: Speed only: so many intervals in one pass of a convolution stay in cache.
_AT_ONCE = 1 << 12
#: Limits: the least probability in the first table, and in a second that is built if a tail below _FAR_OUT is wanted.
_LEAST, _LEAST_IF_DEEP, _FAR_OUT = 1e-14, 1e-31, 1e-7
#: Speed only: the logits at which the bulk of a term is taken to end.
_BULK = np.array([-1.5, 1.5])
#: Tolerances: a table's error is at most so many times its target; and its pdf's, times a panel's width, so many more.
_SAFETY, _PDF_PER_CDF = 2, 300
#: Tolerance: a far tail has so many digits, one fewer than those of the terms.
_TAIL_DIGITS = 5
#: Tolerance: each convolution spreads an atom over fewer than so many of the narrowest panels.
_STEP_PANELS = 8
#: Tolerances: an average trusts tails down to the first, and may have the second part of itself from beyond.
_LEAST_IN_AN_AVERAGE, _DOUBTFUL = 100 * _LEAST, 1e-4
#: Limit: the differential entropy is refused if so much probability lies on one panel that is too narrow to halve.
_MOST_UNRESOLVED = 1e-5


class LogitTable:
    """A distribution, as a series for its logit. Probabilities below the `least` are left out. `+` convolves two."""

    def __init__(self, logit: Function, bulk: Span, cuts: Iterable[float], least: float) -> None:
        """`bulk` is an interval that is about as wide as most of the law. The logit is not smooth at the `cuts`."""
        self.bulk, self.cuts, self._least, self._depth = bulk, tuple(cuts), least, -math.log(least)
        coarse = between(*self._span(logit), [*self.cuts, *bulk])
        failure = f"the law of one coordinate is too rough for the limit of {_MAX_PANELS} panels"
        self._logit = PiecewiseChebyshev(*bisect(coarse, partial(self._assess, logit), _MAX_PANELS, failure))
        self.panels, self._slope = self._logit.panels, self._logit.derivative()
        self._is_straight = np.count_nonzero(self._logit.coefficients[:, 2:], axis=1) == 0

    def _span(self, logit: Function) -> Span:
        ends, width = [], self.bulk[1] - self.bulk[0]
        for start, side in zip(self.bulk, (-1, 1)):
            points = (start + side * width * 2.0**k for k in range(_MAX_DOUBLINGS))
            ends.append(next(s for s in points if not side * logit(np.array([s]))[0] < self._depth))
        return ends[0], ends[1]

    def _assess(self, logit: Function, panels: Panels) -> Assessment:
        """The result on a panel is its series; or a straight line, where nothing more can be resolved."""
        nodes = np.column_stack([panels.points(_NODES[:-1]), panels.high])
        values = np.clip(logit(nodes.ravel()), -self._depth, self._depth).reshape(nodes.shape)
        rows, rise = values @ _TRANSFORM, np.ptp(values, axis=1)
        nearest = np.where(values[:, 0] * values[:, -1] < 0, 0, np.abs(values).min(axis=1))
        tail, size = expit(-nearest), np.abs(panels.middle) + self.bulk[1] - self.bulk[0]
        allowed = np.maximum(np.minimum(TABLE_ERROR / tail, _LOGIT_ERROR), _ABOVE_THE_LEAST * self._least / tail)
        allowed += _ROUNDING * size * rise / panels.half
        is_fitted = np.abs(rows[:, -2:]).sum(axis=1) < allowed
        is_fitted &= rise < np.minimum(_RISE + nearest, _RISE_IN_A_TAIL)
        is_straight = (tail < _ABOVE_THE_LEAST * self._least) | (panels.half < _NARROWEST * size)
        lines = np.column_stack([values[:, -1] + values[:, 0], values[:, -1] - values[:, 0], 0 * rows[:, 2:]]) / 2
        return is_fitted | is_straight, ~(is_fitted | is_straight), np.where(is_straight[:, None], lines, rows)

    @property
    def steps(self) -> Panels:
        """The panels that were too narrow to halve, or too far out."""
        return self.panels.chosen(self._is_straight)

    def logit(self, points: Floats) -> Floats:
        """ln(cdf/sf), which is infinite beyond the least probability."""
        values = self._logit.padded(points, (-np.inf, np.inf))
        return np.where(np.abs(values) > self._depth - 1e-6, np.copysign(np.inf, values), values)

    def log_density(self, points: Floats) -> Floats:
        sizes = np.abs(self.logit(points))
        with np.errstate(divide="ignore"):
            slopes = np.log(np.maximum(self._slope.padded(points, (0, 0)), 0))
        return np.asarray(slopes - sizes - 2 * np.log1p(np.exp(-sizes)))

    def __add__(self, other: LogitTable) -> LogitTable:
        """The law of the sum of two independent quantities."""
        middle = (sum(self.bulk) + sum(other.bulk)) / 2
        half = math.hypot(self.bulk[1] - self.bulk[0], other.bulk[1] - other.bulk[0]) / 2
        cuts = {own + theirs for own in self.cuts for theirs in other.cuts}
        bulk = middle - half, middle + half
        return LogitTable(partial(self._logit_with, other), bulk, cuts if len(cuts) <= _MOST_CUTS else (), self._least)

    def _logit_with(self, other: LogitTable, points: Floats) -> Floats:
        together = _AT_ONCE // (self.panels.edges.size + other.panels.edges.size) + 1
        parts = np.array_split(points, points.size // together + 1)
        cdf, sf = np.concatenate([self._tails_with(other, part) for part in parts], axis=1)
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(np.maximum(cdf, 0)) - np.log(np.maximum(sf, 0)))

    def _tails_with(self, other: LogitTable, points: Floats) -> Floats:
        """The mean, under this law, of the other's cdf and sf at s − x. Between all their edges both are one series."""
        own = np.broadcast_to(self.panels.edges, (points.size, self.panels.edges.size))
        cuts = np.sort(np.hstack([own, np.clip(points[:, None] - other.panels.edges, *self.panels.span)]), axis=1)
        row, column = np.nonzero(np.diff(cuts, axis=1))
        lows, halves = cuts[row, column], (cuts[row, column + 1] - cuts[row, column]) / 2
        which, local = self._local(lows, halves)
        logits = self._logit.at(which[:, None], local)
        masses = self._slope.at(which[:, None], local) * expit(logits) * expit(-logits) * np.outer(halves, _WEIGHTS)
        is_straight = self._is_straight[which]  # as across an atom, where the rule may miss the mass
        ends = self._logit.at(which[is_straight, None], local[is_straight][:, [0, -1]] @ _TO_THE_ENDS)
        smaller_tails = expit(np.where(ends[:, :1] < 0, ends, -ends))
        masses[is_straight] = np.abs(np.diff(smaller_tails, axis=1)) * _WEIGHTS / 2
        which, local = other._local(points[row] - lows, -halves)
        rests = points[row] - lows - halves
        logits = other._logit.at(which[:, None], local)
        logits[rests < other.panels.low[0]], logits[rests > other.panels.high[-1]] = -np.inf, np.inf
        tails = ((masses * expit(side * logits)).sum(axis=1) for side in (1, -1))
        return np.array([np.bincount(row, each, points.size) for each in tails])

    def _local(self, starts: Floats, halves: Floats) -> tuple[Indices, Floats]:
        """The panel of each interval, and its abscissas there. A rounded midpoint would misplace them near an atom."""
        which, _ = self.panels.locate(starts + halves)
        offsets = (starts - self.panels.low[which])[:, None] + np.outer(halves, _ABSCISSAS + 1)
        return which, np.clip(offsets / self.panels.half[which, None] - 1, -1, 1)


class Convolved(Estimate):
    """The terms are laws in one dimension, some of which may be the same object. The sum has their accuracy."""

    #: Limit: a tail of the sum draws on thinner ones of each term.
    floor = 1e-24

    def __init__(self, terms: Sequence[LevelSetEstimate], shift: float) -> None:
        self._terms, self._shift = terms, shift
        self.mass = math.prod(term.mass for term in terms)
        self._table = self._summed(_LEAST)
        self.edges = shift + self._table.panels.edges
        #: The sums of the terms' singular points, if those are few.
        self.singular_points = tuple(sorted(shift + cut for cut in self._table.cuts))
        self.takes_mgf_from_the_theorem = any(term.takes_mgf_from_the_theorem for term in terms)

    def _summed(self, least: float) -> LogitTable:
        tables: dict[LevelSetEstimate, LogitTable] = {}
        total = None
        for done, term in enumerate(self._terms):
            report("coordinates summed", done, len(self._terms))
            if term not in tables:
                # The first table needs neither tail in relative terms, so the term builds only its first grid.
                logit = partial(term.logit, sides=(least < _LEAST, least < _LEAST))
                tables[term] = LogitTable(logit, _bulk_of(term), term.singular_points, least)
            total = tables[term] if total is None else total + tables[term]
        assert total is not None
        return total

    @cached_property
    @watched()
    def _deep_table(self) -> LogitTable:
        return self._summed(_LEAST_IF_DEEP)

    @property
    def smooth_error(self) -> float:
        return sum(term.smooth_error + 2 * _SAFETY * TABLE_ERROR for term in self._terms)

    @property
    def error(self) -> float:
        """The errors of the terms and of their tables, plus the probability that is too near one point to resolve."""
        return self.smooth_error + self._unresolved

    @cached_property
    def _unresolved(self) -> float:
        """The most probability on a panel that was too narrow to halve, or beside an atom."""
        steps = self._table.steps
        if not self.atoms:
            return float(np.diff(expit(self._table.logit(np.array([steps.low, steps.high]))), axis=0).max(initial=0))
        return max(self._beside(low, high) for low, high in zip(self._shift + steps.low, self._shift + steps.high))

    def _beside(self, low: float, high: float) -> float:
        """The probability on an interval, and on the step of any atom that it touches, less that of the atoms."""
        for value, _ in self.atoms:
            if low - self._step_radius(value) <= value <= high + self._step_radius(value):
                low, high = min(low, math.nextafter(value, -math.inf)), max(high, value)
        ends = np.array([low, high])
        return float(np.ptp(expit(self.absolute_logit(ends)) - probability_up_to(self.atoms, ends)))

    def error_at(self, s: float) -> float:
        return self.error

    def pdf_error_at(self, s: float) -> float:
        which, _ = self._table.panels.locate(np.array([s - self._shift]))
        return float(_PDF_PER_CDF * self.smooth_error / self._table.panels.half[which[0]])

    def digits_in_the_tail(self, s: float) -> int:
        return _TAIL_DIGITS if abs(self.logit(np.array([s]))[0]) < -math.log(self.floor) else 0

    @cached_property
    def atoms(self) -> tuple[Atom, ...]:
        return reduce(atoms_of_a_sum, (term.atoms for term in self._terms), (Atom(self._shift, 1.0),))

    def support(self) -> Span:
        low, high = (self._shift + sum(ends) for ends in zip(*(term.support() for term in self._terms)))
        return low, high

    def _is_far_out(self, points: Floats, logits: Floats) -> Mask:
        low, high = self.support()
        return np.asarray((np.abs(logits) > -math.log(_FAR_OUT)) & (low < points) & (points < high))

    def _off_the_steps(self, points: Floats) -> Floats:
        """Points for a table, which spreads each atom over a narrow panel: any on that is moved off to its own side."""
        moved = points - self._shift
        for value, _ in self.atoms:
            beyond = self._step_radius(value) * np.where(points < value, -1, 1)
            moved = np.where(np.abs(points - value) < np.abs(beyond), value - self._shift + beyond, moved)
        return moved

    def _step_radius(self, value: float) -> float:
        return (
            _STEP_PANELS * len(self._terms) * _NARROWEST * (abs(value - self._shift) + float(np.ptp(self._table.bulk)))
        )

    def _spares_the_tails(self, points: Floats) -> bool:
        """Costly tails are not built for a few far points among many in the bulk, beside which they are as nothing."""
        if not any(term.has_costly_tails for term in self._terms):
            return False
        return bool((np.abs(self._table.logit(points - self._shift)) < -math.log(_FAR_OUT)).any())

    def logit(self, points: Floats, sides: tuple[bool, bool] = (True, True)) -> Floats:
        """ln(cdf/sf). `sides` says whether the cdf, and whether the sf, must be right in relative terms."""
        values = self._table.logit(moved := self._off_the_steps(points))
        if (far := self._is_far_out(points, values) & np.where(values < 0, *sides)).any():
            values[far] = self._deep_table.logit(moved[far])
        return values

    def logit_for_a_tail(self, points: Floats, is_upper: bool) -> Floats:
        return self.logit(points, (False, False) if self._spares_the_tails(points) else (not is_upper, is_upper))

    def absolute_logit(self, points: Floats) -> Floats:
        return self.logit(points, (False, False))

    def log_density(self, points: Floats, is_relative: bool = True) -> Floats:
        """ln of the pdf. Its far tails are right in relative terms if that is asked for, and else in absolute terms."""
        values = self._table.log_density(moved := self._off_the_steps(points))
        if is_relative and (far := self._is_far_out(points, self._table.logit(moved))).any():
            values[far] = self._deep_table.log_density(moved[far])
        return values

    def log_density_or_underflow(self, points: Floats) -> Floats:
        return self.log_density(points, not self._spares_the_tails(points))

    def drawn_density(self, points: Floats) -> Floats:
        return np.asarray(np.exp(self.log_density(points, False)))

    def quantiles(self, logits: Floats) -> Floats:
        is_deep = (np.abs(logits[np.isfinite(logits)]) > -math.log(_FAR_OUT)).any()
        table, (low, high) = self._deep_table if is_deep else self._table, self._table.bulk

        def both(points: Floats) -> tuple[Floats, Floats]:
            return table.log_density(points - self._shift), table.logit(points - self._shift)

        return invert_logit(both, logits, self._shift + (low + high) / 2, high - low, self.support())

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        draws = np.asarray(self._shift + sum(term.sample(count, generator) for term in self._terms))
        return onto_atoms(self.atoms, draws, lambda value: _ROUNDING * (np.abs(value) + np.ptp(self._table.bulk)))

    def cumulant(self, n: int) -> Number:
        cumulants = [term.cumulant(n) for term in self._terms]
        with precision(64):
            return sum(cumulants, self._shift if n == 1 else 0)

    def mean_from_marginals(self) -> float:
        return self._shift + sum(term.mean_from_marginals() for term in self._terms)

    def cgf(self, points: Complexes) -> Complexes:
        of_the_terms = sum(count * term.cgf(points) for term, count in Counter(self._terms).items())
        return np.asarray(points * self._shift + of_the_terms)

    def expectation(self, function: Function, bounds: Span, conditional: bool) -> float:
        edges = self._table.panels.edges
        _, some = np.unique(np.round(np.clip(self._table.logit(edges), -99, 99) / _RISE), return_index=True)
        cuts = self._shift + np.union1d(
            edges[some], edges[[0, -1]] + np.ptp(edges) * _RISE * _NARROWEST * np.array([-1, 1])
        )
        quadrature = CdfQuadrature(self.absolute_logit, cuts, self.atoms, _LEAST_IN_AN_AVERAGE, _DOUBTFUL)
        return quadrature.integral(function, bounds, conditional)

    def differential_entropy(self) -> float:
        if self._unresolved > _MOST_UNRESOLVED:
            raise AccuracyError(ALL_BUT_A_STEP)
        panels = self._table.panels
        values = expit(self._table.logit(panels.nodes.ravel())).reshape(len(panels), -1)
        return TabulatedCdf(panels, values @ TRANSFORM).entropy()


def _bulk_of(term: LevelSetEstimate) -> Span:
    """An interval about as wide as most of a law. One with an atom may have no such quantiles, or the same twice."""
    with suppress(AccuracyError):
        low, high = term.quantiles(_BULK)
        if low < high:
            return low, high
    return term.mean() - term.std(), term.mean() + term.std()
