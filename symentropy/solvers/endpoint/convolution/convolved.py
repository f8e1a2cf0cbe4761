"""The law of a quantity that is a sum over independent coordinates."""

from __future__ import annotations

import math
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

#: The least probability in the first table, and in the one that is built if a tail below the third figure is wanted.
_LEAST, _LEAST_IF_DEEP, _FAR_OUT = 1e-14, 1e-31, 1e-7
#: The logits at which the bulk of a term ends.
_BULK = np.array([-1.5, 1.5])
#: A table's error is at most so many times its target; and its pdf's, over the width of the panel, so many more.
_DOUBT, _PDF_PER_CDF = 2, 300
#: A far tail has so many digits.
_TAIL_DIGITS = 5


class Convolved(Estimate):
    """The terms are laws in one dimension, some of which may be the same object. The sum has their accuracy."""

    #: A tail of the sum draws on thinner ones of each term.
    floor = 1e-24

    def __init__(self, terms: Sequence[LevelSetEstimate], shift: float) -> None:
        self._terms, self._shift = terms, shift
        self.mass = math.prod(term.mass for term in terms)
        self._table = self._summed(_LEAST)
        self.edges = shift + np.append(self._table.panels.low, self._table.panels.high[-1])

    def _summed(self, least: float) -> LogitTable:
        tables: dict[LevelSetEstimate, LogitTable] = {}
        total = None
        for done, term in enumerate(self._terms):
            report("coordinates summed", done, len(self._terms))
            if term not in tables:
                low, high = _bulk_of(term)
                logit = partial(_in_absolute_terms, term, (low + high) / 2) if least == _LEAST else term.logit
                tables[term] = LogitTable(logit, (low, high), term.singular_points, least)
            total = tables[term] if total is None else total + tables[term]
        assert total is not None
        return total

    @cached_property
    @watched()
    def _deep_table(self) -> LogitTable:
        return self._summed(_LEAST_IF_DEEP)

    @property
    def singular_points(self) -> tuple[float, ...]:
        """Sums of those of the terms, if they are few."""
        return tuple(sorted(self._shift + cut for cut in self._table.cuts))

    @property
    def smooth_error(self) -> float:
        return sum(term.smooth_error + 2 * _DOUBT * TABLE_ERROR for term in self._terms)

    @property
    def error(self) -> float:
        """Those of the terms and of their tables, and the probability that lies too near one point to be resolved."""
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

    def _logit(self, points: Floats, sides: tuple[bool, bool]) -> Floats:
        values = self._table.logit(points - self._shift)
        if (far := self._is_far_out(points, values) & np.where(values < 0, *sides)).any():
            values[far] = self._deep_table.logit(points[far] - self._shift)
        return values

    def logit(self, points: Floats) -> Floats:
        return self._logit(points, (True, True))

    def logit_for_a_tail(self, points: Floats, is_upper: bool) -> Floats:
        return self._logit(points, (not is_upper, is_upper))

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

    def mgf(self, points: Complexes) -> Complexes:
        factors = {term: term.mgf(points) for term in {*self._terms}}
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(np.exp(points * self._shift) * math.prod(factors[term] for term in self._terms))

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
    """A law that has an atom may have no such quantiles, or the same one twice."""
    with suppress(AccuracyError):
        low, high = term.quantiles(_BULK)
        if low < high:
            return low, high
    return term.mean() - term.std(), term.mean() + term.std()


def _in_absolute_terms(term: LevelSetEstimate, middle: float, points: Floats) -> Floats:
    """The logit from a term's first grid, which is all that it builds while only the greater tail is asked for."""
    values, is_low = np.empty(points.size), points < middle
    values[is_low] = term.logit_for_a_tail(points[is_low], True)
    values[~is_low] = term.logit_for_a_tail(points[~is_low], False)
    return values
