"""The comparison of a law's tables with the law itself, at points that played no part in the fit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Function, Mask
from symentropy.inversion.embedding.law_table import LawTable, Original, far_probabilities
from symentropy.inversion.embedding.pieces import Pieces, Target, gaps

#: Speed only: the random points on each piece, and the random probabilities in the bulk.
_ON_A_PIECE, _IN_THE_BULK = 6, 12
#: Speed only: points beyond the tables are tried at these distances, in widths of the law.
_BEYOND = 2.0 ** np.arange(-10, 2)


class Agreement(NamedTuple):
    """How well one function agreed, at so many points.

    `relative` is the greatest relative error at those that met the tolerance. The rest, which are `noisy`, were within
    the law's own noise, and `noisy_error` is the greatest error at those, over the greater of the value and one.
    """

    points: int
    relative: float
    noisy: int
    noisy_error: float


class Measured(NamedTuple):
    """How well the tables agreed. The error of a quantile is relative to its size, or to the law's width if greater."""

    pdf: Agreement
    tail: Agreement
    ppf: Agreement
    #: The greatest tail that was found outside the tables.
    left_out: float


@np.errstate(all="ignore")
def verified(law: Original, table: LawTable) -> Measured:
    """The errors of the tables. AccuracyError is raised if any is more than is allowed."""
    generator = np.random.default_rng(0)
    pdf = _compared("pdf", law.pdf_target, table.pdf, _random_points(table.density, generator))
    on_cells = table.cells.points(generator.uniform(-1, 1, (len(table.cells.rows), 1)))
    points = np.append(_random_points(table.tail, generator), on_cells[np.isfinite(table.cells.rows[:, 0])])
    tail = _compared("cdf", law.tail_target, table.smaller_tail, points)
    bulk = generator.uniform(0.1, 0.9, _IN_THE_BULK)
    p = np.concatenate([far_probabilities(-1, table.least[0]), bulk, far_probabilities(1, table.least[1])])
    _outside("pdf", law, table, law.log_density, table.pdf, law.tolerance / law.width)
    left_out = _outside("cdf", law, table, law.log_tail, table.smaller_tail, law.tolerance)
    return Measured(pdf, tail, _compared_quantiles(law, table, p), left_out)


def _random_points(pieces: Pieces, generator: np.random.Generator) -> Floats:
    return np.unique(pieces.points(generator.uniform(-1, 1, (len(pieces.rows), _ON_A_PIECE))))


def _compared(name: str, target: Target, ours: Function, points: Floats) -> Agreement:
    values = np.exp(target.logarithm(points))
    errors = gaps(ours(points), values)
    _refuse(name, points, errors, target.allows(points, values, errors))
    return _agreement(
        errors / np.maximum(values, 1), target.excess(values, errors) * target.tolerance, target.tolerance
    )


def _compared_quantiles(law: Original, table: LawTable, p: Floats) -> Agreement:
    """Where the cdf is all but flat no quantile is well defined, so there the law's cdf at ours need only be p."""
    ours, theirs = table.ppf(p), law.ppf(p)
    errors = gaps(ours, theirs)
    relative = errors / np.maximum(np.abs(theirs), law.width)
    tails = np.exp(law.log_tail(ours))
    misses = gaps(tails, np.where(ours < law.median, p, 1 - p))
    _refuse("ppf", p, errors, law.tail_target.allows(ours, tails, np.where(relative <= law.tolerance, 0, misses)))
    return _agreement(errors / np.maximum(np.abs(theirs), 1), relative, law.tolerance)


def _outside(name: str, law: Original, table: LawTable, logarithm: Function, ours: Function, allowed: float) -> float:
    """The greatest error beyond the tables, on the sides where the law has values."""
    sides = zip(table.tail.span, (-1, 1), table.outside)
    points = np.ravel([end + side * law.width * _BEYOND for end, side, value in sides if value == 0])
    if not points.size:
        return 0.0
    values = np.exp(logarithm(points))
    errors = gaps(ours(points), values)
    _refuse(name, points, errors, errors <= np.maximum(allowed, law.tolerance * values))
    return float(errors.max())


def _agreement(errors: Floats, relative: Floats, tolerance: float) -> Agreement:
    is_met = relative <= tolerance
    noisy = errors[~is_met]
    return Agreement(errors.size, float(relative[is_met].max(initial=0)), noisy.size, float(noisy.max(initial=0)))


def _refuse(name: str, points: Floats, errors: Floats, is_allowed: Mask) -> None:
    if not is_allowed.all():
        k = int(is_allowed.argmin())
        raise AccuracyError(
            f"the {name} in C would be off by {errors[k]:.1e} at {points[k]:.17g}, past the limit of its tolerance, "
            "so nothing was written"
        )
