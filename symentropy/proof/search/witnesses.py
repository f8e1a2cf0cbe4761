"""The search for a counterexample, or witness: which points are tried in what order, and what is reported of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import TypeVar

import mpmath
import sympy as sp

from symentropy.errors import ParameterError
from symentropy.proof.enclosing.balls import Ball, abs_lower, abs_upper, as_sympy, balls, is_nonreal, radius, real
from symentropy.proof.enclosing.evaluation import ProvisoFails
from symentropy.proof.functions import RoundedNumber
from symentropy.proof.search.comparison import AGREED_DIGITS, ESTIMATED_DIGITS, Comparison, Result, Trial
from symentropy.proof.search.trial_points import (
    SHAPE_COUNT,
    Point,
    TrialPoints,
    allowed,
    trial_functions,
    with_functions,
)
from symentropy.proof.statements import Relation
from symentropy.time_limits import within_share

#: Limits on work: of each kind of point, so many are tried if a value needs quadrature; and so many for each example
#: function, or if there are Bessel functions, which are slow.
_FEW_ESTIMATES, _FOR_EACH_FUNCTION = 4, 40
#: Limits on work: an inequality is followed downhill from so many of its closest points, for so many steps from each.
_DESCENTS, _STEPS = 4, 80
#: Limits, as shares of the time that is left: on a search; and within it, on finding a point or comparing at one.
_SEARCH_SHARE, _POINT_SHARE = 1 / 2, 1 / 2
#: A limit: the share of a last search, if time ran out before any point could be compared.
_LAST_SHARE = 0.9
#: A witness's values are shown to the first of these numbers of digits that tells them apart.
_SHOWN_DIGITS = (10, 20, 40, 100)
_KINDS = ("simple fractions", "zeros and ties", "roots and kinks", "landmarks", "many scales", "descents")

_Found = TypeVar("_Found")


@dataclass(frozen=True)
class Witness:
    """A point at which a relation fails, and the values of its two sides there."""

    point: dict[str, str]
    left: str
    right: str

    def __str__(self) -> str:
        place = ", ".join(f"{name} = {value}" for name, value in self.point.items())
        return f"{f'at {place}: ' if place else ''}left side {self.left}, right side {self.right}"


class WitnessSearch:
    """A search against one relation, which is already written in its free symbols.

    `shown` gives, in those symbols, each that a witness should name.
    """

    def __init__(self, relation: Relation, shown: Point) -> None:
        self.relation, self.shown = relation, shown
        self.expressions = sp.Tuple(*relation.sides, *shown.values())
        self.held: Counter[str] = Counter()
        self.has_values = False
        self.doubt: str | None = None
        self.notes: dict[str, None] = {}
        self.estimate = ""
        #: Whether the limit of time left some points untried.
        self.is_cut_short = False
        self.point_share = _POINT_SHARE

    def quickly(self) -> Witness | None:
        """A witness among a few simple points, which refute most false statements and cross-check every proof."""
        return self._in_time(lambda: self._search(0, is_thorough=False), _SEARCH_SHARE)

    def thoroughly(self) -> Witness | None:
        """A witness among all the points that `quickly` leaves out."""
        shapes = range(SHAPE_COUNT if trial_functions(self.expressions, 0) else 1)
        self.notes |= dict.fromkeys([f"{len(shapes)} unlike functions"] if len(shapes) > 1 else [])
        searches = [*((shape, False) for shape in shapes[1:]), *((shape, True) for shape in shapes)]
        witnesses = filter(None, (self._search(*search) for search in searches))
        return self._in_time(lambda: next(witnesses, None), _SEARCH_SHARE)

    def patiently(self) -> Witness | None:
        """A witness among the simple points, each of which may now take all the time that is left."""
        self.point_share = 1.0
        return self._in_time(lambda: self._search(0, is_thorough=False), _LAST_SHARE)

    def _in_time(self, step: Callable[[], _Found | None], share: float | None = None) -> _Found | None:
        """What a step finds, or None if it outruns its share of the time."""
        finished = within_share(share or self.point_share, lambda: (step(),), None)
        self.is_cut_short |= finished is None
        return finished[0] if finished else None

    def _search(self, shape: int, is_thorough: bool) -> Witness | None:
        examples = trial_functions(self.expressions, shape)
        left, right, *shown = with_functions(self.expressions, examples)
        comparison = Comparison(replace(self.relation, left=left, right=right))
        points = TrialPoints(sp.Tuple(left, right, *shown))
        self._note(points)
        is_slow = examples or comparison.relation.sides.has(sp.functions.special.bessel.BesselBase)
        for point, trial in self._trials(comparison, points, is_thorough, _FOR_EACH_FUNCTION if is_slow else None):
            if trial.result is not Result.HOLDS:
                place = {**dict(zip(self.shown, (each.xreplace(point) for each in shown))), **examples}
                if witness := self._witness(place, trial):
                    return witness
        return None

    def _trials(
        self, comparison: Comparison, points: TrialPoints, is_thorough: bool, most: int | None
    ) -> Iterator[tuple[Point, Trial]]:
        groups = {_KINDS[0]: points.simple() if points.has_symbols else iter([Point()])}
        if is_thorough:
            kinds = [points.ties(), points.roots_and_kinks(comparison.gap), points.landmarks(), points.drawn()]
            groups = dict(zip(_KINDS[1:], kinds)) if points.has_symbols else {}
        held: list[tuple[Point, Trial]] = []
        for kind, group in groups.items():
            in_time = iter(partial(self._in_time, partial(next, group, None)), None)
            for point in islice(in_time, (1 if most else _FEW_ESTIMATES) if self.estimate else most):
                trial = self._look(comparison, point, kind)
                held += [(point, trial)] if trial.result is Result.HOLDS else []
                yield point, trial
        if is_thorough and self.relation.operator in ("<", "<=") and not self.estimate:
            for start in _starts(held)[: 1 if most else None]:
                yield from self._descent(comparison, points, *start)

    def _look(self, comparison: Comparison, point: Point, kind: str) -> Trial:
        try:
            trial = self._in_time(lambda: comparison.at(point)) or Trial(Result.INCONCLUSIVE)
        except ProvisoFails as failure:
            place = ", ".join(f"{name} = {value.xreplace(point)}" for name, value in self.shown.items())
            raise ParameterError(
                f"an integral or a sum converges only where {failure.args[0]} is positive, which it is not"
                f"{f' at {place}' if place else ''}; narrow the domain with given"
            ) from None
        self.held[kind] += trial.result is Result.HOLDS
        self.has_values |= trial.left is not None or bool(trial.estimate)
        self.estimate = trial.estimate or self.estimate
        return trial

    def _descent(
        self, comparison: Comparison, points: TrialPoints, point: Point, best: Trial
    ) -> Iterator[tuple[Point, Trial]]:
        """Coordinate descent on the margin: a step doubles while it helps, and turns back shorter when it does not."""
        steps = {x: (abs(point[x]) or sp.S.One) / 4 for x in points.scalars if point[x].is_Rational}
        for x in [*steps] * (_STEPS // max(len(steps), 2)) * 2:
            moved = point[x] + (sp.sign(steps[x]) * sp.ceiling(abs(steps[x])) if x.is_integer else steps[x])
            trial = self._look(comparison, point | {x: moved}, _KINDS[-1]) if allowed(x, moved) else None
            if trial:
                yield point | {x: moved}, trial
            if trial and trial.result is Result.HOLDS and trial.margin < best.margin:
                point, best, steps[x] = point | {x: moved}, trial, 2 * steps[x]
            else:
                steps[x] /= -2

    def _witness(self, place: dict[object, sp.Basic], trial: Trial) -> Witness | None:
        if trial.left is None or trial.right is None or trial.result is Result.INCONCLUSIVE:
            return None
        names: dict[str, str] = {}
        for name, value in [*place.items(), *([("entry", trial.entry)] if trial.entry else [])]:
            primes = sum(other.rstrip("′") == str(name) for other in names)  # two symbols may share a name
            names[f"{name}{'′' * primes}"] = str(value.tolist() if isinstance(value, sp.MatrixBase) else value)
        witness = Witness(names, *_told_apart(trial.left, trial.right, self.relation))
        if trial.result is Result.NOT_REAL:
            raise ParameterError(f"complex numbers have no order ({witness}); declare the symbols real or positive")
        if trial.result is Result.FAILS_BY_ROUNDING:
            self.doubt = f"the sides differ by no more than the rounding of their floats ({witness}); use Rationals"
        if trial.result is Result.FAILS_BY_ESTIMATE:
            self.doubt = f"it seems false ({witness}), but there is no certain bound on {trial.estimate} to show it"
        if trial.result is Result.FAILS_ON_A_CUT:
            self.doubt = f"it seems false ({witness}), but an argument there could not be shown to lie on a branch cut"
        return witness if trial.result is Result.FAILS else None

    def _note(self, points: TrialPoints) -> None:
        notes = {
            "complex values": any(x.is_real is not True for x in points.scalars),
            "whole numbers": any(x.is_integer for x in points.scalars),
            "matrices that do not commute": bool(points.matrices),
        }
        self.notes |= dict.fromkeys(note for note, applies in notes.items() if applies)


def what_was_tried(searches: list[WitnessSearch]) -> str:
    """The report on some searches that failed."""
    held = sum((search.held for search in searches), Counter[str]())
    notes = [*dict.fromkeys(note for search in searches for note in search.notes)]
    estimates = sorted({search.estimate for search in searches} - {""})
    are_figures = all(search.relation.operator == "~" for search in searches)
    digits = "to the printed places" if are_figures else f"to {ESTIMATED_DIGITS if estimates else AGREED_DIGITS} digits"
    values = f"by mpmath's estimates of {', '.join(estimates)}" if estimates else "by enclosures"
    if any(search.expressions.has(RoundedNumber) for search in searches):
        digits = "with floats at their face value"
    if any(search.is_cut_short for search in searches):
        values += ", as far as the limit of time allowed"
    if not any(search.shown or search.notes for search in searches):
        return f"its constants were compared {digits}, {values}"
    kinds = ", ".join(f"{kind} {held[kind]}" for kind in _KINDS if held[kind])
    return f"it held {digits} at {held.total()} points ({'; '.join([kinds, *notes])}), {values}"


def _starts(closest: list[tuple[Point, Trial]]) -> list[tuple[Point, Trial]]:
    """The closest points with unlike margins. An exact tie is a start too, as the relation may cross there."""
    by_margin = {f"{trial.margin:.1e}": (point, trial) for point, trial in reversed(closest)}
    ordered = sorted(by_margin.values(), key=lambda each: each[1].margin)
    moderate = [each for each in ordered if each[1].margin > 10.0 ** -_SHOWN_DIGITS[0]]
    return ordered[: _DESCENTS // 2] + moderate[:_DESCENTS]


def _told_apart(left: Ball, right: Ball, relation: Relation) -> tuple[str, str]:
    """The two values, to enough digits that they differ, and to no more than are known."""
    floats = relation.sides.atoms(RoundedNumber)
    fewest = min([_SHOWN_DIGITS[0], *(mpmath.libmp.prec_to_dps(int(each.args[1])) for each in floats)])
    with balls(4 * _SHOWN_DIGITS[-1]), mpmath.workdps(_SHOWN_DIGITS[-1] + _SHOWN_DIGITS[0]):
        for digits in (fewest, *_SHOWN_DIGITS[1:]):
            texts = _text(left, digits), _text(right, digits)
            if texts[0] != texts[1]:
                return texts
        return _text(left, _SHOWN_DIGITS[0]), _text(right, _SHOWN_DIGITS[0])


def _text(value: Ball, digits: int) -> str:
    if not abs_lower(value) > 0:
        return "0" if value == 0 else f"0 ± {float(abs_upper(value)):.1g}"
    if radius(value) > 0:
        digits = min(digits, int(mpmath.log10(mpmath.mpf(abs_lower(value) / radius(value)))))
    number = as_sympy(value if is_nonreal(value) else real(value))
    return str(mpmath.nstr(mpmath.mpmathify(number.evalf(mpmath.mp.dps)), max(digits, 1)))
