"""The law of a sum X = shift + X₁ + … + Xₙ over independent coordinates, by repeated convolution.

    pdf = pdf₁ ∗ … ∗ pdfₙ,    cgf(λ) = λ shift + Σ cgfᵢ(λ).

Each term's law comes from the level sets. `logit_tables` convolves them one at a time, with spectral accuracy; each
step adds at most 2e-9 to the error of the cdf.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, partial

import numpy as np
from scipy.special import expit

from symentropy.errors import AccuracyError
from symentropy.inputs import Complexes, Floats, Function, Mask, Span
from symentropy.numerics.estimate import Estimate
from symentropy.numerics.multiprecision.arithmetic import Number, precision
from symentropy.numerics.panels import TRANSFORM
from symentropy.numerics.quantiles import invert_logit
from symentropy.progress import report, watched
from symentropy.solvers.endpoint.convolution.logit_tables import TABLE_ERROR, LogitTable
from symentropy.solvers.endpoint.level_sets.estimate import LevelSetEstimate
from symentropy.solvers.feynman_kac.tabulated_cdf import TabulatedCdf

#: Limits: the least probability in the first table, and in a second that is built if a tail below _FAR_OUT is wanted.
_LEAST, _LEAST_IF_DEEP, _FAR_OUT = 1e-14, 1e-31, 1e-7
#: Speed only: the logits at which the bulk of a term is taken to end.
_BULK = np.array([-1.5, 1.5])
#: Tolerances: a table's error is at most so many times its target; and its pdf's, times a panel's width, so many more.
_SAFETY, _PDF_PER_CDF = 2, 300
#: Tolerance: a far tail has so many digits, one fewer than those of the terms.
_TAIL_DIGITS = 5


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
        return self.smooth_error + self._table.unresolved

    def error_at(self, s: float) -> float:
        return self.error

    def pdf_error_at(self, s: float) -> float:
        which, _ = self._table.panels.locate(np.array([s - self._shift]))
        return float(_PDF_PER_CDF * self.smooth_error / self._table.panels.half[which[0]])

    def digits_in_the_tail(self, s: float) -> int:
        return _TAIL_DIGITS if abs(self.logit(np.array([s]))[0]) < -math.log(self.floor) else 0

    def support(self) -> Span:
        low, high = (self._shift + sum(ends) for ends in zip(*(term.support() for term in self._terms)))
        return low, high

    def _is_far_out(self, points: Floats, logits: Floats) -> Mask:
        low, high = self.support()
        return np.asarray((np.abs(logits) > -math.log(_FAR_OUT)) & (low < points) & (points < high))

    def logit(self, points: Floats, sides: tuple[bool, bool] = (True, True)) -> Floats:
        """ln(cdf/sf). `sides` says whether the cdf, and whether the sf, must be right in relative terms."""
        values = self._table.logit(points - self._shift)
        if (far := self._is_far_out(points, values) & np.where(values < 0, *sides)).any():
            values[far] = self._deep_table.logit(points[far] - self._shift)
        return values

    def logit_for_a_tail(self, points: Floats, is_upper: bool) -> Floats:
        return self.logit(points, (not is_upper, is_upper))

    def log_density(self, points: Floats) -> Floats:
        values = self._table.log_density(points - self._shift)
        if (far := self._is_far_out(points, self._table.logit(points - self._shift))).any():
            values[far] = self._deep_table.log_density(points[far] - self._shift)
        return values

    def quantiles(self, logits: Floats) -> Floats:
        is_deep = (np.abs(logits[np.isfinite(logits)]) > -math.log(_FAR_OUT)).any()
        table, (low, high) = self._deep_table if is_deep else self._table, self._table.bulk

        def both(points: Floats) -> tuple[Floats, Floats]:
            return table.log_density(points - self._shift), table.logit(points - self._shift)

        return invert_logit(both, logits, self._shift + (low + high) / 2, high - low, self.support())

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        return np.asarray(self._shift + sum(term.sample(count, generator) for term in self._terms))

    def cumulant(self, n: int) -> Number:
        cumulants = [term.cumulant(n) for term in self._terms]
        with precision(64):
            return sum(cumulants, self._shift if n == 1 else 0)

    def mean_from_marginals(self) -> float:
        return self._shift + sum(term.mean_from_marginals() for term in self._terms)

    def cgf(self, points: Complexes) -> Complexes:
        of_the_terms = sum(count * term.cgf(points) for term, count in Counter(self._terms).items())
        return np.asarray(points * self._shift + of_the_terms)

    @cached_property
    def _cdf(self) -> TabulatedCdf:
        panels = self._table.panels
        values = expit(self._table.logit(panels.nodes.ravel())).reshape(len(panels), -1)
        return TabulatedCdf(panels, values @ TRANSFORM)

    def expectation(self, function: Function, bounds: Span, conditional: bool) -> float:
        moved = bounds[0] - self._shift, bounds[1] - self._shift
        return self._cdf.integral(lambda s: function(s + self._shift), moved, conditional, 100 * _LEAST)

    def differential_entropy(self) -> float:
        return self._cdf.entropy()


def _bulk_of(term: LevelSetEstimate) -> Span:
    """An interval about as wide as most of a law. One with an atom may have no such quantiles, or the same twice."""
    with suppress(AccuracyError):
        low, high = term.quantiles(_BULK)
        if low < high:
            return low, high
    return term.mean() - term.std(), term.mean() + term.std()
