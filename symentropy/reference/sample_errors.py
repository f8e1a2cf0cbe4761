"""The weak errors of a sample: those of its mean, its variance and its cdf, each with its standard error.

Each is an average, and so is normal about the integrator's bias. The greatest gap between two cdfs is not: noise alone
makes it positive, which would lower the order.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import Floats, Mask
from symentropy.laws.law import Law
from symentropy.laws.position_law import PositionLaw
from symentropy.reference.convergence import Error

#: A limit: the averages of fewer values are too far from normal for an interval.
LEAST_SAMPLE = 100
#: Guesses that affect only power: the cdf is compared at these quantiles, which see a shift, a spread and a skew.
_LEVELS = (0.1, 0.5, 0.9)
#: A tolerance: a quantile within so many standard deviations of an atom is on it.
_ON_AN_ATOM = 1e-6


def checked_sample(values: Floats) -> Floats:
    """The values, if they can show an order. Paths that blew up may not be left out, as that would bias the rest."""
    if lost := int((~np.isfinite(values)).sum()):
        raise ParameterError(f"{lost} of {values.size} values are NaN or infinite, so the sample has no moments")
    if values.size < LEAST_SAMPLE:
        raise ParameterError(f"an order needs at least {LEAST_SAMPLE} values in each file, not {values.size}")
    return values


def sample_errors(law: Law, samples: Sequence[Floats]) -> tuple[dict[str, list[Error]], list[str]]:
    """The errors of each figure, in each sample; and notes on the figures that were left out."""
    low, high = law.support()
    if low == high:
        raise ParameterError("an order needs a law that has a spread, but every path has the same value under this one")
    figures: dict[str, list[Error]] = {}
    notes = []
    try:
        figures |= _moment_errors(law, samples)
    except AccuracyError as error:
        notes.append(f"the moments are left out, since {error}")
    points = law.ppf(_LEVELS)
    for level, point, chance in zip(_LEVELS, points, law.cdf(points)):
        if any(abs(point - atom.value) <= _ON_AN_ATOM * law.std() for atom in law.atoms):
            notes.append(f"the cdf at the {level:.0%} quantile is left out, since the law has an atom there")
        else:
            figures[f"cdf at {level:.0%}"] = [_cdf_error(law, values <= point, float(chance)) for values in samples]
    return figures, notes


def _moment_errors(law: Law, samples: Sequence[Floats]) -> dict[str, list[Error]]:
    mean, variance = law.mean(), law.var()
    if not math.isfinite(variance):
        raise AccuracyError("the law has no variance")
    figures: dict[str, list[Error]] = {"mean": [], "variance": []}
    for values in samples:
        with np.errstate(over="ignore", invalid="ignore"):
            squares = (values - values.mean()) ** 2 * values.size / (values.size - 1)
            for n, name, terms, exact in [(1, "mean", values, mean), (2, "variance", squares, variance)]:
                noise = float(terms.std(ddof=1)) / math.sqrt(values.size)
                if not math.isfinite(noise):
                    raise AccuracyError("a sample's values overflow in them")
                figures[name].append(Error(float(terms.mean()) - exact, math.ulp(exact), _moment_error(law, n), noise))
    return figures


def _moment_error(law: Law, n: int) -> float:
    """A bound on the error of the law's mean or variance, from that of its cdf some three deviations out."""
    return law.moment_error(n, law.mean()) if isinstance(law, PositionLaw) else _stated(law) * (3 * law.std()) ** n


def _stated(law: Law) -> float:
    return float(getattr(law, "error", 0.0))


def _cdf_error(law: Law, is_below: Mask, chance: float) -> Error:
    """The binomial spread is Agresti and Coull's, which does not vanish if every value is on one side."""
    count, size = int(is_below.sum()), is_below.size
    share = (count + 2) / (size + 4)
    return Error(count / size - chance, 0.0, _stated(law), math.sqrt(share * (1 - share) / size))
