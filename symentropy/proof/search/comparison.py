"""A relation at one point: it holds, it fails for certain, or nothing can be said."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

import gmpy2
import numpy as np
import sympy as sp
from gmpy2 import mpfr

from symentropy.proof.enclosing.discs import Disc, Unclear, Undefined, working_bits
from symentropy.proof.enclosing.evaluation import Evaluation, NoEnclosure
from symentropy.proof.enclosing.integration import enclosed
from symentropy.proof.exact.normal_form import is_zero
from symentropy.proof.functions import Proviso, RoundedNumber
from symentropy.proof.search.estimates import estimated
from symentropy.proof.search.trial_points import Place
from symentropy.proof.statements import Relation

#: Two sides agree if they are within so many digits: enclosed, and if either is only estimated.
AGREED_DIGITS, ESTIMATED_DIGITS = 30, 15
#: The first precision, to which the length of the longest constant is added; and the factors by which it may rise.
_BITS, _RISES, _LONGEST_CONSTANT = 256, (1, 4, 16), 4000
#: Beyond those, up to so many more bits are spent on terms that cancel.
_MOST_CANCELLED = 30_000
#: Two sides that might both be zero agree if they are this small: enclosed at the last precision, and estimated.
_ZERO, _ESTIMATED_ZERO = mpfr("1e-300"), mpfr("1e-20")
#: Where an estimate says nothing, an integral is enclosed at so many points only.
_SPARE_ENCLOSURES = 3


class Result(Enum):
    HOLDS = auto()
    FAILS = auto()
    #: It seems to fail, but only by an estimate; or only by less than a float's rounding.
    DOUBTED, FAILS_BY_ROUNDING = auto(), auto()
    #: A side of an inequality is not real.
    NOT_REAL = auto()
    #: The sides have values, but too vague to compare; or there is none to be had.
    VAGUE, NO_VALUE = auto(), auto()


_AGAINST = (Result.FAILS, Result.NOT_REAL)


@dataclass(frozen=True)
class Sighting:
    """What was seen at a point. For matrices, the values are those of one entry."""

    result: Result
    left: Disc | None = None
    right: Disc | None = None
    entry: tuple[int, ...] = ()
    #: The right side less the left, over their size.
    margin: float = 0.0
    #: What was estimated, for want of an enclosure.
    estimate: str = ""


class Comparison:
    """Compares the two sides of a relation that has no undefined function."""

    def __init__(self, relation: Relation) -> None:
        self.relation = relation
        sides = sp.Tuple(relation.left, relation.right)
        longest = max((max(abs(c.p), c.q).bit_length() for c in sides.atoms(sp.Rational)), default=0)
        self.bits = _BITS + 2 * min(longest, _LONGEST_CONSTANT)
        #: Like terms cancel in this, so it is known better than the difference of the two values.
        self.gap = None if relation.left.is_Matrix else relation.right - relation.left
        self.provisos, self.spare_enclosures = sorted(sides.atoms(Proviso), key=sp.default_sort_key), _SPARE_ENCLOSURES
        self.has_floats, self.is_endless = sides.has(RoundedNumber), sides.has(sp.oo, -sp.oo)

    def at(self, point: Place) -> Sighting:
        try:
            sighting = self._enclosed(point)
        except NoEnclosure as missing:
            sighting = self._estimated(point, str(missing))
        if sighting.result is Result.FAILS and self.has_floats and not self._fails_however_rounded(point):
            return replace(sighting, result=Result.FAILS_BY_ROUNDING)
        return sighting

    def _enclosed(self, point: Place) -> Sighting:
        for rise in _RISES:
            sighting = self._seen(Evaluation(point), self.bits * rise, AGREED_DIGITS, _ZERO)
            if sighting.result is not Result.VAGUE:
                return sighting
        return self._exactly(point) or self._past_cancellation(point, sighting)

    def _past_cancellation(self, point: Place, vague: Sighting) -> Sighting:
        """If huge terms cancel, the radii that are left say how many more bits it would take to see the sides."""
        radius = max((side.radius for side in (vague.left, vague.right) if side is not None), default=0)
        if not 1 < radius < mpfr(2) ** _MOST_CANCELLED:
            return vague
        bits = self.bits * (_RISES[-1] + 1) + int(gmpy2.log2(radius))
        return self._seen(Evaluation(point), bits, AGREED_DIGITS, _ZERO)

    def _estimated(self, point: Place, missing: str) -> Sighting:
        """An estimate is quick, and an enclosure of an integral slow. So that is sought only if the estimate fails."""
        guess = self._seen(Evaluation(point, estimated), _BITS, ESTIMATED_DIGITS, _ESTIMATED_ZERO)
        is_idle = guess.result not in (Result.HOLDS, *_AGAINST)
        self.spare_enclosures -= is_idle
        if guess.result is Result.HOLDS or (is_idle and (self.is_endless or self.spare_enclosures < 0)):
            return replace(guess, estimate=missing)
        try:
            certain = self._seen(Evaluation(point, enclosed), _BITS // 2, ESTIMATED_DIGITS, _ESTIMATED_ZERO)
        except NoEnclosure:
            certain = Sighting(Result.NO_VALUE)
        if certain.result in (Result.FAILS, Result.HOLDS, Result.NOT_REAL):
            return replace(certain, estimate=missing)
        return replace(guess, result=Result.DOUBTED if guess.result in _AGAINST else guess.result, estimate=missing)

    def _fails_however_rounded(self, point: Place) -> bool:
        blurred = self._seen(Evaluation(point, enclosed, blurs=True), self.bits, AGREED_DIGITS, _ZERO)
        return blurred.result is Result.FAILS

    def _seen(self, value: Evaluation, bits: int, digits: int, zero: Any) -> Sighting:
        try:
            with working_bits(bits):
                for proviso in (each for each in self.provisos if each.free_symbols <= value.point.keys()):
                    value(proviso)  # first, since a formula often has a pole just where its condition fails
                left, right = value(self.relation.left), value(self.relation.right)
                if self.gap is None:
                    return self._of_matrices(left, right, value(self.relation.tolerance), digits, zero)
                gap = min(value(self.gap), right - left, key=lambda each: each.radius)
                return self._of_numbers(left, right, gap, value(self.relation.tolerance), digits, zero)
        except NoEnclosure:
            raise
        except Unclear:
            return Sighting(Result.VAGUE)
        except Undefined:
            return Sighting(Result.NO_VALUE)

    def _of_matrices(self, left: Any, right: Any, tolerance: Disc, digits: int, zero: Any) -> Sighting:
        size = max(each.greatest for each in (*left.flat, *right.flat))
        small = max(zero, size * mpfr(10) ** -digits)
        sightings = [
            replace(self._of_numbers(left[at], right[at], right[at] - left[at], tolerance, digits, small), entry=at)
            for at in np.ndindex(left.shape)
        ]
        return min(sightings, key=lambda each: [Result.FAILS, Result.VAGUE, Result.HOLDS].index(each.result))

    def _of_numbers(self, left: Disc, right: Disc, gap: Disc, tolerance: Disc, digits: int, zero: Any) -> Sighting:
        size = max(left.greatest, right.greatest)
        is_tight = gap.greatest <= max(size * mpfr(10) ** -digits, zero)
        operator = self.relation.operator
        if operator == "=":
            result = Result.FAILS if gap.least > 0 else Result.HOLDS if is_tight else Result.VAGUE
        elif left.imag.least > 0 or right.imag.least > 0:
            result = Result.NOT_REAL
        elif operator == "~":
            result = _by_sign(tolerance - Disc(abs(gap.real.centre), gap.radius), False, False)
        else:
            result = _by_sign(gap.real, operator == "<", is_tight)
        return Sighting(result, left, right, margin=float(gap.real.centre / size) if size else 0.0)

    def _exactly(self, point: Place) -> Sighting | None:
        """No precision shows that a number is zero. SymPy's own arithmetic may, or the normal form."""
        sides = sp.Tuple(self.relation.left, self.relation.right)
        if sides.has(sp.MatrixExpr, sp.Sum, sp.Product, sp.Integral) or not all(map(_is_modest, point.values())):
            return None
        try:
            left, right = (_substituted(side, point) for side in sides)
        except Undefined:
            return Sighting(Result.NO_VALUE)
        if self.relation.operator == "<" and is_zero(right - left):
            right = left
        return Comparison(replace(self.relation, left=left, right=right))._seen(
            Evaluation({}), self.bits, AGREED_DIGITS, _ZERO
        )


def _by_sign(gap: Disc, strict: bool, is_tight: bool) -> Result:
    if gap.is_zero:
        return Result.FAILS if strict else Result.HOLDS
    if gap.is_exact or gap.least > 0:
        return Result.HOLDS if gap.centre > 0 else Result.FAILS
    return Result.HOLDS if is_tight and not strict else Result.VAGUE


def _is_modest(value: sp.Expr) -> bool:
    """Whether SymPy can raise a number to this power in no time."""
    return all(abs(c.p) < _LONGEST_CONSTANT and c.q < _LONGEST_CONSTANT for c in value.atoms(sp.Rational))


def _substituted(node: sp.Basic, point: Place) -> sp.Basic:
    """Unlike `subs`, this lets no infinity vanish into a denominator."""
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
    value = node.func(*parts)
    if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        raise Undefined
    return value
