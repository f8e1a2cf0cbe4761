"""A report on whether a sample comes from a law."""

from __future__ import annotations

import math
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from symentropy import inputs
from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import Floats
from symentropy.laws.goodness_of_fit import Check, SortedSample
from symentropy.points import rounded_points

#: A limit: with fewer values no check could tell much.
MIN_SAMPLE = 10
#: A tolerance: a value agrees with a point mass if it is within this of it; the quantities are in k or in kT.
_ON_THE_POINT = 1e-6


@dataclass(frozen=True)
class SampleReport:
    """What `law.test(values)` gives. Printed, it is a table of the checks; as a condition, it is `passed`.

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
            rows.append((check.name, f"{check.observed:.4g}", expected, f"{check.p_value:.1g}", mark))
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
    error = getattr(law, "error", 0.0)
    sample, mean = SortedSample(known, law.cdf, law.ppf, error), law.mean()
    checks = [*sample.shape(), sample.average("mean", lambda s: s, mean)]
    checks += [sample.average("variance", lambda s: (s - mean) ** 2, law.var()), *sample.tails(_ends_of(law))]
    if law.obeys_a_theorem:
        if (expected := _mean_of_the_exponential(law)) is None:
            notes.append(
                f"the fluctuation theorem is not tested: exp(-{law.symbol}) has no variance that is known to be finite"
            )
        else:
            checks.append(sample.average(f"mean of exp(-{law.symbol})", lambda s: np.exp(-s), expected))
    if error * math.sqrt(known.size) > 1:  # more than a standard error of the sample's cdf
        notes.append(f"the law's cdf is uncertain by {error:.0e}, and so small a difference is forgiven")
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
