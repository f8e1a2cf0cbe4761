"""The comparison of a relation's two sides at one point: it holds, it fails for certain, or nothing can be said."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
import sympy as sp

from symentropy.proof.enclosing.balls import (
    Ball,
    Indeterminate,
    Undefined,
    abs_upper,
    balls,
    is_nonreal,
    radius,
    real,
)
from symentropy.proof.enclosing.evaluation import Evaluation, NoEnclosure
from symentropy.proof.enclosing.integration import enclosed
from symentropy.proof.exact.normal_form import is_zero
from symentropy.proof.functions import Proviso, RoundedNumber
from symentropy.proof.search.estimates import estimated
from symentropy.proof.search.on_cuts import OnTheAxes
from symentropy.proof.search.trial_points import Point
from symentropy.proof.statements import Relation

#: Tolerances: two sides agree if they are within so many digits, when enclosed, and when either is only estimated.
AGREED_DIGITS, ESTIMATED_DIGITS = 30, 15
#: Tolerances: two sides that might both be zero agree if they are this small, for each of those numbers of digits.
_ZERO = {AGREED_DIGITS: 1e-300, ESTIMATED_DIGITS: 1e-20}
#: A guess at the precision, to which the length of the longest constant is added; and the factors by which it rises.
_BITS, _RISES = 256, (1, 4, 16)
#: Limits on work: the bits that are added for a constant, and at last for terms that cancel.
_LONGEST_CONSTANT, _MOST_CANCELLED = 4000, 30_000
#: A limit on work: where an estimate says nothing, an integral is enclosed at so many points only.
_SPARE_ENCLOSURES = 3
#: A limit: at a point of longer fractions, an argument might be too near an axis for any precision, and yet off it.
_NEAR = 1000


class Result(Enum):
    """What a comparison shows."""

    HOLDS = auto()
    FAILS = auto()
    #: It seems to fail, but only by an estimate; or only by less than a float's rounding.
    FAILS_BY_ESTIMATE, FAILS_BY_ROUNDING = auto(), auto()
    #: It fails if an argument lies on a branch cut, as it seems to.
    FAILS_ON_A_CUT = auto()
    #: A side of an inequality is not real.
    NOT_REAL = auto()
    #: The enclosures are too wide to compare; or the sides have no value.
    INCONCLUSIVE, NO_VALUE = auto(), auto()


_AGAINST = (Result.FAILS, Result.NOT_REAL)
_DECIDED = (Result.HOLDS, *_AGAINST)


@dataclass(frozen=True)
class Trial:
    """The result of a comparison at one point. For matrices, the values are those of one entry."""

    result: Result
    left: Ball | None = None
    right: Ball | None = None
    entry: tuple[int, ...] = ()
    #: The right side less the left, over their size.
    margin: float = 0.0
    #: What was estimated, for want of an enclosure.
    estimate: str = ""


class Comparison:
    """Compares the two sides of a relation that has no undefined function."""

    def __init__(self, relation: Relation) -> None:
        self.relation, sides = relation, relation.sides
        longest = max((max(abs(c.p), c.q).bit_length() for c in sides.atoms(sp.Rational)), default=0)
        self.bits = _BITS + 2 * min(longest, _LONGEST_CONSTANT)
        #: Like terms cancel in this, so it is known better than the difference of the two values.
        self.gap = None if relation.left.is_Matrix else relation.right - relation.left
        self.provisos, self.spare_enclosures = sorted(sides.atoms(Proviso), key=sp.default_sort_key), _SPARE_ENCLOSURES
        self.has_floats, self.is_improper = sides.has(RoundedNumber), sides.has(sp.oo, -sp.oo)

    def at(self, point: Point) -> Trial:
        """The comparison by enclosures if there are any, and else by estimates."""
        try:
            trial = self._enclosed(point)
        except NoEnclosure as missing:
            trial = replace(self._estimated(point), estimate=str(missing))
        if trial.result is Result.FAILS and self.has_floats:
            widened = self._compared(Evaluation(point, enclosed, widens_floats=True), self.bits)
            return trial if widened.result is Result.FAILS else replace(trial, result=Result.FAILS_BY_ROUNDING)
        return trial

    def _enclosed(self, point: Point) -> Trial:
        for rise in _RISES:
            trial = self._compared(Evaluation(point), self.bits * rise)
            if trial.result is not Result.INCONCLUSIVE:
                return trial
        return self._on_a_cut(point) or self._exactly(point) or self._past_cancellation(point, trial)

    def _on_a_cut(self, point: Point) -> Trial | None:
        """The comparison with each argument that seems to lie on an axis put there, if that decides it."""
        sides, bits = self.relation.sides, self.bits * _RISES[-1]
        may_be_huge = sides.has(sp.gamma, sp.factorial) or any(each.exp.free_symbols for each in sides.atoms(sp.Pow))
        if not (is_near := all(_is_modest(value, _NEAR) for value in point.values())) and may_be_huge:
            return None
        guess = self._compared(OnTheAxes(point, sides, is_certain=False), bits)
        if guess.result not in _DECIDED:
            return None
        certain = self._compared(OnTheAxes(point, sides, is_certain=True), bits)
        if certain.result in _DECIDED:
            return certain
        return replace(guess, result=Result.FAILS_ON_A_CUT) if is_near and guess.result in _AGAINST else None

    def _past_cancellation(self, point: Point, wide: Trial) -> Trial:
        """If huge terms cancel, the radii that are left say how many more bits it would take to see the sides."""
        if wide.left is None:
            return wide
        mantissa, exponent = max(radius(wide.left), radius(wide.right)).man_exp()
        lost = int(mantissa.bit_length() + exponent)
        if not 0 < lost <= _MOST_CANCELLED:
            return wide
        return self._compared(Evaluation(point), self.bits * (_RISES[-1] + 1) + lost)

    def _estimated(self, point: Point) -> Trial:
        """An enclosure of an integral is sought only if its estimate does not show that the relation holds."""
        guess = self._compared(Evaluation(point, estimated), _BITS, ESTIMATED_DIGITS)
        says_nothing = guess.result not in _DECIDED
        self.spare_enclosures -= says_nothing
        if guess.result is Result.HOLDS or (says_nothing and (self.is_improper or self.spare_enclosures < 0)):
            return guess
        try:
            certain = self._compared(Evaluation(point, enclosed), _BITS // 2, ESTIMATED_DIGITS)
        except NoEnclosure:
            certain = Trial(Result.NO_VALUE)
        if certain.result in _DECIDED:
            return certain
        return guess if says_nothing else replace(guess, result=Result.FAILS_BY_ESTIMATE)

    def _compared(self, value: Evaluation, bits: int, digits: int = AGREED_DIGITS) -> Trial:
        try:
            with balls(bits):
                for proviso in (each for each in self.provisos if each.free_symbols <= value.point.keys()):
                    value(proviso)  # first, since a formula often has a pole just where its condition fails
                left, right, tolerance = map(value, (*self.relation.sides, self.relation.tolerance))
                size = max(map(abs_upper, [*np.ravel(left), *np.ravel(right)]))
                negligible = (size / 10**digits).max(_ZERO[digits])
                if self.gap is not None:
                    gap = min(value(self.gap), right - left, key=radius)
                    margin = float(real(gap) / size) if size > 0 else 0.0
                    return Trial(self._result(left, right, gap, tolerance, negligible), left, right, margin=margin)
                trials = [
                    Trial(self._result(ours, right[at], right[at] - ours, tolerance, negligible), ours, right[at], at)
                    for at, ours in np.ndenumerate(left)
                ]
                return min(trials, key=lambda t: [Result.FAILS, Result.INCONCLUSIVE, Result.HOLDS].index(t.result))
        except NoEnclosure:
            raise
        except Indeterminate:
            return Trial(Result.INCONCLUSIVE)
        except Undefined:
            return Trial(Result.NO_VALUE)

    def _result(self, left: Ball, right: Ball, gap: Ball, tolerance: Ball, negligible: Ball) -> Result:
        operator = self.relation.operator
        undecided = Result.HOLDS if operator in ("=", "<=") and abs_upper(gap) <= negligible else Result.INCONCLUSIVE
        if operator == "=":
            return Result.FAILS if gap != 0 else undecided
        if is_nonreal(left) or is_nonreal(right):
            return Result.NOT_REAL
        excess = real(tolerance) - abs(real(gap)) if operator == "~" else real(gap)
        if excess == 0:
            return Result.FAILS if operator == "<" else Result.HOLDS
        return Result.HOLDS if excess > 0 else Result.FAILS if excess < 0 else undecided

    def _exactly(self, point: Point) -> Trial | None:
        """No precision shows that a number is zero. SymPy's own arithmetic may, or the normal form."""
        sides = self.relation.sides
        if sides.has(sp.MatrixExpr, sp.Sum, sp.Product, sp.Integral) or not all(map(_is_modest, point.values())):
            return None
        try:
            left, right = (_substituted(side, point) for side in sides)
        except Undefined:
            return Trial(Result.NO_VALUE)
        if self.relation.operator == "<" and is_zero(right - left):
            right = left
        return Comparison(replace(self.relation, left=left, right=right))._compared(Evaluation({}), self.bits)


def _is_modest(value: sp.Expr, limit: int = _LONGEST_CONSTANT) -> bool:
    """Whether its fractions are short, so that SymPy can raise a number to this power in no time."""
    return all(abs(c.p) < limit and c.q < limit for c in value.atoms(sp.Rational))


def _substituted(node: sp.Basic, point: Point) -> sp.Basic:
    """The expression at a point. Unlike `subs`, this lets no infinity vanish into a denominator."""
    if node in point or not node.args:
        return point.get(node, node)
    if isinstance(node, sp.Piecewise):
        for formula, condition in node.args:
            if (holds := _substituted(condition, point)) is not sp.false:
                return _substituted(formula, point) if holds is sp.true else node.xreplace(point)
        raise Undefined
    parts = [_substituted(each, point) for each in node.args]
    if node.is_Pow or node.is_Function:
        parts = [sp.S.Zero if each.is_Add and is_zero(each) else each for each in parts]
    count = parts[-1] if node.is_Pow or isinstance(node, sp.gamma | sp.factorial) else sp.S.One
    if count.is_Rational and abs(count) > _LONGEST_CONSTANT:  # no limit of time could stop this arithmetic
        return node.func(*parts, evaluate=False)
    value = node.func(*parts)
    if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        raise Undefined
    return value
