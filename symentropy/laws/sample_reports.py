"""A report on whether a sample comes from a law.

Its goodness-of-fit tests are Kolmogorov–Smirnov, Cramér–von Mises, counts in the tails, and averages. Each gives a
p-value, and first forgives as much as the law's own error could explain.
"""

from __future__ import annotations

import math
import sys
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special, stats

from symentropy import inputs
from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import Floats, Function, Mask, Span
from symentropy.laws import cramer_von_mises
from symentropy.numerics.atoms import Atom
from symentropy.numerics.evaluator import Estimate
from symentropy.points import rounded_points
from symentropy.solvers.simulation.observer import MIN_SAMPLE

#: A limit on work: the cdf is evaluated at so many of the sorted values, and is linear in the rank between them.
_RANKS = 1000
#: A limit: a larger sample is shown to SciPy as one of this size, with gaps that are as many standard errors wide.
_MOST_LEVELS = 100_000
#: A limit on work: up to so many values, the distribution of Kolmogorov's statistic is summed exactly.
_EXACT_UP_TO = 2000
#: Guesses that affect only power: a tail is where so many values are expected, within these bounds on its probability.
_IN_A_TAIL, _THINNEST_TAIL, _THICKEST_TAIL = 25, 0.005, 0.05
#: A tolerance: a value is at an end of the support if it is within this part of the law's width.
_AT_AN_END = 1e-9
#: Guesses that affect only power: an average takes so many bins, out to one expected value or to this probability.
_BINS, _LAST_BIN = 80, 1e-4
#: A limit: within so many standard errors the saddlepoint is too near zero to be of use, and the normal law serves.
_CENTRAL = 0.5
#: A tolerance: a value of the cdf is known to be no nearer than this to zero or to one.
_ROUNDING = 1e-12
#: A tolerance: a value is on a point mass if it is within so many k or kT; and on a step, within so many deviations.
_ON_THE_POINT = 1e-6
#: A guess that affects only power: the values on so many of the likeliest atoms are counted.
_MOST_ATOMS = 3
#: What the printed table calls a check whose name says too little.
_LABELS = {"variance": "mean square about the law's mean"}


class Check(NamedTuple):
    """What was seen, what the law expects, and the chance of as great a difference. An expectation may be NaN."""

    name: str
    observed: float
    expected: float
    p_value: float


class SortedSample:
    """Values beside a law. `error` bounds that of the law's cdf, away from any steps.

    If the cdf has steps, a value stands for any within the distance `blur`, which is otherwise zero. One that lies in
    an interval on which the cdf is only `interpolated` stands for any in that.
    """

    def __init__(self, values: Floats, law: Any) -> None:
        self.values, self._size, self._cdf, self._law = np.sort(values), values.size, law._absolute_cdf, law
        self.error, self._blur, self._interpolated = getattr(law, "error", 0.0), 0.0, np.empty((0, 2))
        if isinstance(estimate := law._evaluator, Estimate):
            self.error, self._interpolated = estimate.smooth_error, np.reshape(estimate.interpolated, (-1, 2))
            self._blur = _ON_THE_POINT * law.std() if law.atoms or estimate.error > 2 * self.error else 0.0

    def _quantiles(self, chances: Floats) -> Floats:
        """Places at which to cut the law. They need not be resolved, since its cdf at them is what is compared."""
        return np.asarray(self._law._quantiles(special.logit(chances)))

    def _beyond(self, points: Floats, side: int) -> Floats:
        """The furthest value on one side that each point stands for."""
        for low, high in self._interpolated:
            points = np.where((low < points) & (points < high), high if side > 0 else low, points)
        return points + side * self._blur

    def _cdf_around(self, points: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest value that the cdf may have at each point."""
        below = self._cdf(self._beyond(points, -1))
        return below, self._cdf(self._beyond(points, 1)) if self._blur else below

    @cached_property
    def _levels(self) -> Floats:
        """The cdf at each value, or at evenly spaced ranks, which is uniform if the law is right.

        Values that are tied on a step of the cdf are spread up it, each as near to its own rank as can be.
        """
        ranks = np.unique(np.linspace(0, self._size - 1, min(self._size, _RANKS)).round().astype(int))
        shown = np.linspace(0, self._size - 1, min(self._size, _MOST_LEVELS))
        return np.asarray(
            np.interp(shown, ranks, np.clip((ranks + 0.5) / self._size, *self._cdf_around(self.values[ranks])))
        )

    def shape(self) -> list[Check]:
        """The greatest gap between the two cdfs, and the mean of its square."""
        count = self._levels.size
        gaps = self._levels - (np.linspace(0, self._size - 1, count) + 0.5) / self._size
        stretch = math.sqrt(self._size / count)
        forgiven = (np.arange(count) + 0.5) / count + stretch * (gaps - np.clip(gaps, -self.error, self.error))
        method = "exact" if self._size <= _EXACT_UP_TO else "asymp"
        levels = np.sort(np.clip(forgiven, _ROUNDING, 1 - _ROUNDING))
        by_the_gap = stats.kstest(levels, "uniform", method=method).pvalue
        squares = float(1 / (12 * count) + ((levels - (np.arange(count) + 0.5) / count) ** 2).sum())
        return [
            Check("Kolmogorov-Smirnov", float(np.abs(gaps).max() + 0.5 / self._size), math.nan, _not_zero(by_the_gap)),
            Check("Cramer-von Mises", squares, math.nan, _not_zero(cramer_von_mises.survival(squares, count))),
        ]

    def tails(self, support: Span) -> list[Check]:
        """How many values lie in each tail, and whether the furthest could have come at all.

        A value at an end of the support is possible, since a position next to a wall may have been rounded onto it.
        """
        chance = min(max(_IN_A_TAIL / self._size, _THINNEST_TAIL), _THICKEST_TAIL)
        low, high = self._quantiles(np.array([chance, 1 - chance]))
        cuts = np.array([low - 2 * self._blur, high + 2 * self._blur])  # clear of any step at the quantile itself
        below, above = self._cdf_around(cuts)
        checks = [
            self._count("values in the lower tail", self.values < cuts[0], (below[0], above[0])),
            self._count("values in the upper tail", self.values > cuts[1], (1 - above[1], 1 - below[1])),
        ]
        is_at_an_end = np.isclose(self.values[[0, -1]], support, rtol=0, atol=_AT_AN_END * (high - low))
        tails = np.where(is_at_an_end, 1, [self._levels[0], 1 - self._levels[-1]])
        end, beyond = -int(tails.argmin()), tails.min() + self.error
        p_value = min(1.0, 2 * self._size * float(beyond)) if np.isfinite(self.values[[0, -1]]).all() else 0.0
        return [*checks, Check("furthest value", float(self.values[end]), math.nan, p_value)]

    def on_an_atom(self, atom: Atom) -> Check:
        """How many values lie on an atom."""
        below, above = self._cdf_around(atom.value + self._blur * np.array([-1, 1]))
        chances = atom.probability, above[1] - below[0] + self.error
        return self._count(f"values at {atom.value:.6g}", np.abs(self.values - atom.value) <= self._blur, chances)

    def _count(self, name: str, is_counted: Mask, chances: Span) -> Check:
        """The binomial test of a count, if each value is counted with a chance between these two."""
        count = int(is_counted.sum())
        too_few = stats.binom.cdf(count, self._size, max(chances[0] - self.error, 0))
        too_many = stats.binom.sf(count - 1, self._size, min(chances[1] + self.error, 1))
        return Check(name, count, float(chances[0] * self._size), float(min(1, 2 * too_few, 2 * too_many)))

    @cached_property
    def _bins(self) -> tuple[Floats, Floats, Floats]:
        """A value for each bin, its probability, and the share of the sample in it."""
        reach = -special.ndtri(max(1 / self._size, _LAST_BIN))
        points = np.sort(self._quantiles(special.ndtr(np.linspace(-reach, reach, 2 * _BINS - 1))))
        edges = self._beyond(points[1::2], 1) + self._blur
        counts = np.diff([0, *np.searchsorted(self.values, edges, "right"), self._size])
        return points[::2], np.diff([0, *np.maximum.accumulate(self._cdf(edges)), 1]), counts / self._size

    def average(self, name: str, function: Function, expected: float) -> Check:
        """The mean of a function. Its p-value is that of the values in bins, whose law is known however skew it is."""
        places, chances, shares = self._bins
        with np.errstate(over="ignore", invalid="ignore"):
            observed, scores = float(np.mean(function(self.values))), function(places)
        scores = scores - chances @ scores
        forgiven = self.error * np.abs(np.diff(scores)).sum()
        excess = float(shares @ scores)
        if abs(excess) <= forgiven or not np.isfinite(excess):
            return Check(name, observed, expected, 1.0)
        scores = math.copysign(1, excess) * scores / np.abs(scores).max()
        target = abs(float(shares @ scores)) * (1 - forgiven / abs(excess))
        return Check(name, observed, expected, min(1.0, 2 * _chance_above(scores, chances, target, self._size)))


def _not_zero(p_value: float) -> float:
    """A p-value, or a bound on one that underflows."""
    return max(float(p_value), sys.float_info.min)


def _chance_above(scores: Floats, chances: Floats, target: float, size: int) -> float:
    """P(the mean of `size` centred scores > target), by Barndorff-Nielsen's saddlepoint approximation."""
    scores, chances = scores[chances > 0], chances[chances > 0]
    deviations = target * math.sqrt(size / (chances @ scores**2))
    if deviations < _CENTRAL or chances @ scores >= target / 2:
        return float(special.ndtr(-deviations))
    if target >= scores.max() * (1 - 1e-9):
        return float(chances[scores.argmax()] ** size)

    def tilted(tilt: float) -> Floats:
        return np.asarray(special.softmax(tilt * scores + np.log(chances)))

    highest = next(2.0**k for k in range(1000) if tilted(2.0**k) @ scores > target)
    tilt = optimize.brentq(lambda each: tilted(each) @ scores - target, 0, highest, xtol=1e-300)
    root = math.sqrt(2 * size * max(tilt * target - special.logsumexp(tilt * scores, b=chances), 1e-300))
    width = tilt * math.sqrt(size * tilted(tilt) @ (scores - target) ** 2)
    return float(special.ndtr(-root - math.log(width / root) / root))


@dataclass(frozen=True)
class SampleReport:
    """What `law.test(values)` gives. Printed, it is a table of the checks; as a condition, it is `passed`.

    The p-value of Cramér and von Mises is from a saddlepoint approximation, and is right to about 5% of itself. Those
    of the averages come from the values in 80 bins, so a skew law raises no false alarm. The three likeliest atoms are
    counted, with any value within a millionth of a standard deviation of one. One impossible value fails a sample.
    The check that is named "variance" observes the mean square about the law's mean, and not about the sample's.

    Parameters
    ----------
    law, values, level
        The law, the values that were tested against it, and the chance of a false alarm.
    checks, notes : tuple
        Each check's name, observed and expected value and p-value; and what was left out, and why.

    Examples
    --------
    >>> from symentropy import GeneralizedChiSquare
    >>> law = GeneralizedChiSquare([1], df=3)
    >>> law.test(law.rvs(200, random_state=0)).passed, law.test(2 * law.rvs(200, random_state=0)).passed
    (True, False)
    """

    law: Any = field(repr=False)
    values: Floats = field(repr=False)
    level: float
    checks: tuple[Check, ...]
    notes: tuple[str, ...]

    @property
    def size(self) -> int:
        """The number of values that were tested."""
        return self.values.size

    @property
    def p_value(self) -> float:
        """The least p-value of the checks, times their number: Bonferroni's bound for the whole sample."""
        return min(1.0, len(self.checks) * min(check.p_value for check in self.checks))

    @property
    def passed(self) -> bool:
        """Whether the p-value is at least the level."""
        return self.p_value >= self.level

    def __bool__(self) -> bool:
        return self.passed

    def fails(self, check: Check) -> bool:
        """Whether one check alone fails the sample.

        Parameters
        ----------
        check : one of `checks`.

        >>> import symentropy as se
        >>> report = se.GeneralizedChiSquare(1).test([9] * 50)
        >>> report.fails(report.checks[0])
        True
        """
        return len(self.checks) * check.p_value < self.level

    @property
    def verdict(self) -> str:
        """Whether the sample passed, with its size and its p-value, in one line."""
        if self.passed:
            return f"passed: {self.size} values agree with the law (p = {self.p_value:.2g}, level {self.level:g})"
        return f"FAILED: {self.size} values do not come from the law (p = {self.p_value:.1g}, level {self.level:g})"

    def __str__(self) -> str:
        rows = [("check", "sample", "law", "p", "")]
        for check in self.checks:
            expected = "" if math.isnan(check.expected) else f"{check.expected:.4g}"
            mark = "fails" if self.fails(check) else ""
            rows.append(
                (_LABELS.get(check.name, check.name), f"{check.observed:.4g}", expected, f"{check.p_value:.1g}", mark)
            )
        widths = [max(map(len, column)) for column in zip(*rows)]
        table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join([self.law.label, *table, *self.notes, self.verdict])

    def __repr__(self) -> str:
        return f"<{self.verdict}>"

    def plot(self, path: str | Path | None = None) -> Any:
        """Draw the sample over the density, beside the gap between the two cdfs, and return the axes.

        Parameters
        ----------
        path : a PNG, PDF or SVG file to write the figure to. No display is then needed.

        >>> import symentropy as se
        >>> law = se.GeneralizedChiSquare(1, df=3)
        >>> axes = law.test(law.rvs(200, random_state=0)).plot("sample.svg")
        """
        from symentropy.laws.plots import plot_sample

        return plot_sample(self.law, self.values, self.verdict, path)


def tested(law: Any, values: object, level: object) -> SampleReport:
    """The report on values against a law, at a level that is the chance of a false alarm."""
    chance = float(inputs.positive("level", level))
    if chance >= 1:
        raise ParameterError(f"level is the chance of a false alarm, so it must be below 1, not {chance:g}")
    known, notes = _known(rounded_points("values", values))
    low, high = law.support()
    if low == high:
        furthest = float(known[np.abs(known - low).argmax()])
        check = Check("furthest value", furthest, low, float(abs(furthest - low) <= _ON_THE_POINT * max(1, abs(low))))
        return SampleReport(law, known, chance, (check,), (*notes, "every path has the same value under this law"))
    sample, mean = SortedSample(known, law), law.mean()
    checks = [*sample.shape(), sample.average("mean", lambda s: s, mean)]
    checks += [sample.average("variance", lambda s: (s - mean) ** 2, law.var()), *sample.tails(_ends_of(law))]
    checks += map(sample.on_an_atom, sorted(law.atoms, key=lambda atom: -atom.probability)[:_MOST_ATOMS])
    if law.obeys_a_theorem:
        if (expected := _mean_of_the_exponential(law)) is None:
            notes.append(
                f"the fluctuation theorem is not tested: exp(-{law.symbol}) has no variance that is known to be finite"
            )
        else:
            checks.append(sample.average(f"mean of exp(-{law.symbol})", lambda s: np.exp(-s), expected))
    if sample.error * math.sqrt(known.size) > 1:  # more than a standard error of the sample's cdf
        notes.append(f"the law's cdf is uncertain by {sample.error:.0e}, and so small a difference is forgiven")
    return SampleReport(law, sample.values, chance, tuple(checks), tuple(notes))


def _ends_of(law: Any) -> tuple[float, float]:
    """A law's support, or else the outermost points at which its density is not smooth, as it is not at a wall."""
    low, high = law.support()
    corners = getattr(law, "singular_points", ()) or (low, high)
    return (min(corners) if math.isinf(low) else low), (max(corners) if math.isinf(high) else high)


def _known(values: Floats) -> tuple[Floats, list[str]]:
    if sum(length > 1 for length in values.shape) > 1:
        raise ParameterError(f"values must be one list, not of shape {values.shape}; for paths, use law.observe first")
    is_nan = np.isnan(values)
    known, notes = values[~is_nan] if is_nan.any() else values.ravel(), []
    if known.size < values.size:
        notes.append(f"{values.size - known.size} of {values.size} values are NaN, and are left out")
        warnings.warn(notes[0], stacklevel=4)
    if known.size < MIN_SAMPLE:
        raise ParameterError(f"a test needs at least {MIN_SAMPLE} values that are not NaN, and there are {known.size}")
    return known, notes


def _mean_of_the_exponential(law: Any) -> float | None:
    """M(−1), if M(−2) is finite. If not, a sample's mean misses it by far more than its own spread suggests."""
    with suppress(AccuracyError):
        if math.isfinite(law.mgf(-2)):
            return float(law.mgf(-1))
    return None
