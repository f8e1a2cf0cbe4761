"""The errors of another solver's density, cdf or moments of the position.

The reference is the state in doubles, with its stated error, until the solver comes near that. Then it is the state
in many digits, if there is one.
"""

from __future__ import annotations

import math
import sys
import warnings
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import Floats
from symentropy.laws.position_law import PositionLaw
from symentropy.numerics.cumulants import moments_from
from symentropy.numerics.multiprecision.arithmetic import private_mpmath
from symentropy.reference.convergence import Error
from symentropy.reference.grid_cells import Cells, cells_of
from symentropy.reference.solver_files import Grid, Moment, printing_error

#: A tolerance: the doubles serve an error that is so many times their own, and then move an order by at most 0.03.
_AMPLE = 100
#: Tolerances: the doubles' error is measured at about so many points, and may be so many times greater between them.
_CHECKED, _UNSEEN = 100, 100
#: A tolerance: these digits fix a double, even after the cdfs at the two edges of a cell have cancelled.
_DIGITS = 20
#: A tolerance: a solver's arithmetic leaves about this part of its greatest value, over many steps or modes.
_ARITHMETIC = 1000 * sys.float_info.epsilon
#: A guess that only affects speed: below this part of the peak a static state's doubles are right to rounding.
_NEGLIGIBLE = 1e-15
#: A tolerance: a grid that leaves out more probability than this gets a note.
_LEFT_OUT = 1e-6


class Figure(NamedTuple):
    """An error; and for a mass or a moment, the solver's value. Only a judged figure bears on a verdict."""

    error: Error
    is_judged: bool
    theirs: float | None = None


class _Truth(NamedTuple):
    values: Floats
    errors: Floats

    def is_ample_for(self, theirs: Floats) -> bool:
        return bool(np.abs(theirs - self.values).max() > _AMPLE * self.errors.max())


#: From a reference of many digits, the values at some of a grid's points.
_Precise = Callable[[Any, slice], Floats]


class GridGrader:
    """Grades a solver's files against one law. `notes` says what they were compared with."""

    def __init__(self, law: PositionLaw, are_averages: bool) -> None:
        self._law, self._are_averages = law, are_averages
        self._reference: Any = None
        self._refusal = ""

    @property
    def notes(self) -> list[str]:
        """Which references were used."""
        doubles = f"the reference is in doubles, right to {self._law.error:g} in probability"
        if self._refusal:
            return [f"{doubles}; more digits were wanted, but {self._refusal}"]
        return [f"{doubles}, and in {_DIGITS} digits where the errors come near that" if self._reference else doubles]

    def graded(self, solution: Grid | Sequence[Moment]) -> tuple[dict[str, Figure], list[str]]:
        """The figures of one file by their names, and notes on it."""
        if isinstance(solution, Grid):
            return self._of_a_grid(solution)
        if self._are_averages:
            raise ParameterError("--cell-averages is for a density, but the file lists moments")
        roundings = printing_error([moment.value for moment in solution]).tolist()
        return {moment.name: self._of_a_moment(moment, each) for moment, each in zip(solution, roundings)}, []

    def _sharpened(self, rough: _Truth, theirs: Floats, precise: _Precise) -> _Truth:
        """The reference values: in doubles if those are ample, and else from many digits if they can be had."""
        if self._refusal or rough.is_ample_for(theirs):
            return rough
        try:
            self._reference = self._reference or self._law.reference(_DIGITS)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".* is given as 0")  # an absolute error needs no more
                return _checked_or_replaced(rough, theirs, partial(precise, self._reference))
        except (AccuracyError, ParameterError) as error:
            self._refusal = str(error)
            return rough

    def _of_a_moment(self, moment: Moment, printing: float) -> Figure:
        law, n = self._law, moment.order
        exact = _moment_of(moment, law)
        bound = law.moment_error(n, 0 if moment.kind == "moment" else law.mean())
        rough = _Truth(np.array([exact]), np.array([bound / (2 * exact) if moment.kind == "std" else bound]))
        truth = self._sharpened(rough, np.array([moment.value]), lambda each, _: np.array([_moment_of(moment, each)]))
        rounding = printing + _ARITHMETIC * (abs(law.mean()) + law.std()) ** (1 if moment.kind == "std" else n)
        return Figure(Error(moment.value - truth.values.item(), rounding, truth.errors.item()), n > 0, moment.value)

    def _of_a_grid(self, grid: Grid) -> tuple[dict[str, Figure], list[str]]:
        law = self._law
        cells = cells_of(grid, law.support(), law.period, self._are_averages)
        figures: dict[str, Figure] = {}
        notes = self._coverage(cells)
        if self._are_averages and [*grid.values] != ["pdf"]:
            raise ParameterError("--cell-averages is for a density alone; ignore a cdf or an sf with --columns")
        for name, theirs in grid.values.items():
            is_kept = np.ones(theirs.size, bool)
            if name == "pdf" and not self._are_averages:
                is_kept = np.isfinite(law.pdf(cells.points))
                notes += [f"the density is infinite at {y:g}, which is left out" for y in cells.points[~is_kept]]
            if (lost := np.flatnonzero(is_kept & ~np.isfinite(theirs))).size:
                raise ParameterError(f"the {name} at {cells.points[lost[0]]:g} is {theirs[lost[0]]}")
            found = self._of_a_function(name, Cells(*(each[is_kept] for each in cells)), theirs[is_kept])
            figures |= {key: figure for key, figure in found.items() if key not in figures}
        return figures, notes

    def _coverage(self, cells: Cells) -> list[str]:
        outside = 1 - float(np.diff(_unwrapped_cdf(self._law, np.array([cells.left[0], cells.right[-1]])))[0])
        is_noted = outside > max(_LEFT_OUT, 2 * self._law.error)
        return [f"a probability of {outside:.2g} lies beyond the grid, and is not graded"] * is_noted

    def _of_a_function(self, name: str, cells: Cells, theirs: Floats) -> dict[str, Figure]:
        truth = self._averages(cells, theirs) if self._are_averages else self._point_values(name, cells, theirs)
        slopes = np.abs(np.gradient(truth.values, cells.points))
        roundings = printing_error(theirs) + cells.blur * slopes + _ARITHMETIC * np.abs(truth.values).max()
        misses, widths = np.abs(theirs - truth.values), _once_round(cells, self._law.period)
        figures = {
            f"{name} maximum": Figure(Error(*(float(x.max()) for x in (misses, roundings, truth.errors))), True),
            f"{name} L1": Figure(Error(*(float(widths @ x) for x in (misses, roundings, truth.errors))), True),
        }
        if name == "pdf":
            places, masses = cells.points, [widths * x for x in (theirs, truth.values, roundings, truth.errors)]
        else:
            places = (cells.points[:-1] + cells.points[1:]) / 2
            masses = [np.diff(x) * (1 if name == "cdf" else -1) for x in (theirs, truth.values)]
            masses += [x[:-1] + x[1:] for x in (roundings, truth.errors)]
        return figures | _implied(self._law.on_its_turn(places), *masses)

    def _point_values(self, name: str, cells: Cells, theirs: Floats) -> _Truth:
        law, points = self._law, cells.points
        if name != "pdf" and law.period < math.inf and not 0 <= points[1] < points[-2] <= law.period:
            raise ParameterError(f"on a ring the {name} is of the turn that begins at 0, and the grid must lie in that")
        values = getattr(law, name)(points)
        errors = law.density_error(values) if name == "pdf" else np.full(points.size, law.error)

        def precise(reference: Any, chosen: slice) -> Floats:
            result = np.array(values[chosen])
            is_needed = result > _NEGLIGIBLE * values.max()
            result[is_needed] = getattr(reference, name)(points[chosen][is_needed]).astype(float)
            return result

        return self._sharpened(_Truth(values, errors), theirs, precise)

    def _averages(self, cells: Cells, theirs: Floats) -> _Truth:
        """Differences of the cdf. In doubles that is the integral of the density, and so they have its error."""
        law, widths = self._law, cells.widths
        values = (_unwrapped_cdf(law, cells.right) - _unwrapped_cdf(law, cells.left)) / widths
        errors = law.density_error(values) + 4 * sys.float_info.epsilon / widths
        return self._sharpened(_Truth(values, errors), theirs, partial(_precise_averages, law, cells))


def _checked_or_replaced(rough: _Truth, theirs: Floats, precise: Callable[[slice], Floats]) -> _Truth:
    """The doubles are mostly far better than is stated. On a long grid their error is first measured at some points."""
    if (stride := theirs.size // _CHECKED) > 1:
        chosen = slice(None, None, stride)
        error = _UNSEEN * np.abs(precise(chosen) - rough.values[chosen]).max()
        if (checked := _Truth(rough.values, np.minimum(rough.errors, error))).is_ample_for(theirs):
            return checked
    return _Truth(precise(slice(None)), np.zeros_like(theirs))


def _turns(law: PositionLaw, edges: Floats) -> tuple[Floats, Floats]:
    """The whole turns of a ring up to each edge, and what is left."""
    return np.divmod(edges, law.period) if law.period < math.inf else (np.zeros_like(edges), edges)


def _unwrapped_cdf(law: PositionLaw, edges: Floats) -> Floats:
    """The cdf, which on a ring gains one with each turn."""
    turns, places = _turns(law, edges)
    return turns + law.cdf(places)


def _precise_averages(law: PositionLaw, cells: Cells, reference: Any, chosen: slice) -> Floats:
    """The average of the density over some of the cells, from a cdf of many digits."""
    edges, indices = np.unique([cells.left[chosen], cells.right[chosen]], return_inverse=True)
    left, right = indices.reshape(2, -1)
    turns, places = _turns(law, edges)
    below, above = law.cdf(places), law.sf(places)
    is_needed = np.minimum(below, above) > _NEGLIGIBLE * cells.widths.min() / law.std()
    with private_mpmath(_DIGITS + 5) as mp:
        cdf = np.array([mp.mpf(p) if p < q else 1 - mp.mpf(q) for p, q in zip(below.tolist(), above.tolist())])
        cdf[is_needed] = [mp.make_mpf(each._mpf_) for each in reference.cdf(places[is_needed])]
        masses = (cdf[right] - cdf[left] + (turns[right] - turns[left])).astype(float)
    return np.asarray(masses / (edges[right] - edges[left]))


def _once_round(cells: Cells, period: float) -> Floats:
    """The cells' widths, without what the last of a ring has in common with the first."""
    return np.asarray(np.maximum(np.minimum(cells.right, cells.left[0] + period) - cells.left, 0))


def _implied(places: Floats, theirs: Floats, ours: Floats, roundings: Floats, errors: Floats) -> dict[str, Figure]:
    """The mass, the mean and the variance of masses at places.

    The reference is summed by the same rule, whose own error would otherwise hide that of a solver of high order.
    """

    def figure(found: float, exact: float, leverage: Floats) -> Figure:
        return Figure(Error(found - exact, float(leverage @ roundings), float(leverage @ errors)), False, found)

    figures = {"mass": figure(float(theirs.sum()), float(ours.sum()), np.ones(places.size))}
    if min(theirs.sum(), ours.sum()) <= 0:
        return figures
    means = [float(np.average(places, weights=masses)) for masses in (theirs, ours)]
    variances = [float(np.average((places - mean) ** 2, weights=each)) for mean, each in zip(means, (theirs, ours))]
    distances = np.abs(places - means[1])
    figures["mean"] = figure(means[0], means[1], distances / ours.sum())
    figures["variance"] = figure(variances[0], variances[1], np.abs(distances**2 - variances[1]) / ours.sum())
    return figures


def _moment_of(moment: Moment, law: Any) -> float:
    """The value of a moment under a law, or under its reference."""
    if moment.kind != "moment":
        return float(law.std() if moment.kind == "std" else law.cumulant(moment.order))
    cumulants = [Fraction(float(law.cumulant(n))) for n in range(1, moment.order + 1)]
    return float(moments_from([0, *cumulants])[-1])
