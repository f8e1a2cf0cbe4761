"""A protocol with kinks and jumps, cut into segments of time on each of which its formula is smooth.

A *switch* is abs, sign, min, max or a branch, on something that depends on time alone. Its *test* is the formula
whose sign picks the branch. The floor that mod leaves is a switch too, whose branches are the whole numbers. So is a
measured protocol, whose branches are its stretches between jumps; the solvers see to the kinks at its knots.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import count, groupby, islice, pairwise
from typing import NamedTuple

import numpy as np
import sympy as sp

from symentropy.errors import ParameterError
from symentropy.formulas.compiled import Compiled
from symentropy.formulas.features import rational_root
from symentropy.formulas.ingredients import TIME
from symentropy.formulas.measured_nodes import Measured, WholeTable
from symentropy.formulas.real_calculus import SATURATING, Branch
from symentropy.formulas.singularities import divides_by_zero, singularities_in
from symentropy.inputs import Exact
from symentropy.numerics.multiprecision.arithmetic import Number, to_exact
from symentropy.numerics.multiprecision.roots import rising_root
from symentropy.numerics.stacked.number_types import EXTENDED, Numbers, NumberType
from symentropy.numerics.stacked.resolution import Unresolved, resolved, sign_changes
from symentropy.problem.protocol import AT_A_CUT, refusal

SWITCHES = (sp.Abs, sp.sign, sp.Min, sp.Max, Branch, sp.floor, WholeTable)
#: Each segment between two kinks or jumps takes some milliseconds for each contour.
MAX_SEGMENTS = 2000
#: Limit: an argument with a pole, as in exp(−1/t), is levelled off at this size, or no panel next to it would do.
_FAR_OUT = 10**4
#: Just before zero: closer than any time that can be told from it.
_JUST_BEFORE = Fraction(-1, 10**120)
#: A test is also looked at this part of the way back from the end. A multiple root at the end is not lost in rounding.
_AT_THE_END = Fraction(1, 2**64)
#: A root that is this near to a fraction whose denominator is below that is the fraction.
_SAME_ROOT, _SIMPLE = Fraction(1, 10**110), 10**40


class SmoothPart(NamedTuple):
    """Formulas with no switch, and where they hold."""

    formulas: sp.Tuple
    start: Fraction
    end: Fraction


class InTime:
    """Some formulas, as a function of arrays in any type of number. The results lie along a last axis."""

    def __init__(self, formulas: list[sp.Expr], coordinates: tuple[sp.Symbol, ...] = ()) -> None:
        self._count = len(formulas)
        self._compiled = Compiled(sp.ImmutableMatrix([[*formulas, 0]]), [TIME, *coordinates], "mpmath")

    def __call__(self, numbers: NumberType, time: Numbers, *place: Numbers) -> Numbers:
        (row,) = self._compiled(time, *place, numbers)
        values = np.empty((*np.shape(time), self._count), np.asarray(time).dtype)
        for k in range(self._count):
            values[..., k] = row[k]
        return values


def sharp_arguments(formulas: sp.Basic) -> list[sp.Expr]:
    """The arguments through which a formula may change in a short time, and leave no trace elsewhere."""
    arguments = {node.args[0] for node in formulas.atoms(*SATURATING) if node.has(TIME) and not node.has(Measured)}
    return [
        _FAR_OUT * sp.tanh(each / _FAR_OUT, evaluate=False) if divides_by_zero(each, TIME) else each
        for each in sorted(arguments, key=sp.default_sort_key)
    ]


def smooth_parts(formulas: sp.Tuple, end: Fraction, kappa: Exact) -> list[SmoothPart]:
    """The parts of a protocol from time zero to `end`. The first has no length, and is what holds just before zero."""
    try:
        parts = [*islice(_joined_parts(formulas, end), MAX_SEGMENTS + 1)] if end else []
    except Unresolved as failure:
        raise refusal(failure, kappa) from None
    if len(parts) > MAX_SEGMENTS:
        raise ParameterError(f"the protocol is past the limit of {MAX_SEGMENTS} kinks and jumps")
    for part in parts:
        _check_limits(part, kappa)
    return [SmoothPart(just_before_zero(formulas), Fraction(0), Fraction(0)), *parts]


def _check_limits(part: SmoothPart, kappa: Exact) -> None:
    """Refuse a limit on the wrong side only, as of exp(1/t); and a jump with no switch, whose work would be lost."""
    for each in singularities_in(part.formulas, TIME):
        is_reached, is_left = part.start < each.place <= part.end, part.start <= each.place < part.end
        if (is_reached and not each.below) or (is_left and not each.above):
            raise refusal(Unresolved(float(each.place)), kappa)
        if is_reached and each.jumps:
            raise ParameterError(
                f"the protocol has two limits at t = {float(each.place) / kappa:.8g}, where it divides by zero; "
                "write the jump with sign, Heaviside or Piecewise, and no such division"
            )


def _joined_parts(formulas: sp.Tuple, end: Fraction) -> Iterator[SmoothPart]:
    for smooth, group in groupby(_cut(formulas, Fraction(0), end), lambda part: part.formulas):
        parts = [*group]
        yield SmoothPart(smooth, parts[0].start, parts[-1].end)


def just_before_zero(formulas: sp.Tuple) -> sp.Tuple:
    """The branches that hold then; or at zero itself, for a test that has no finite value earlier."""
    while (switch := _innermost(formulas)) is not None:
        has_a_value = isinstance(switch, WholeTable) or abs(_test_of(switch).value(_JUST_BEFORE)) < math.inf
        formulas = with_branch(formulas, switch, _branch_at(switch, _JUST_BEFORE if has_a_value else Fraction(0)))
    return formulas


def branches_at(formulas: sp.Tuple, time: Fraction) -> sp.Tuple:
    """The branches that hold at one time."""
    while (switch := _innermost(formulas)) is not None:
        formulas = with_branch(formulas, switch, _branch_at(switch, time))
    return formulas


def smooth_for_ever(formulas: sp.Tuple) -> sp.Tuple | None:
    """The branches that hold at all positive times, if every test is seen to keep its sign."""
    if formulas.has(Measured):
        return None
    while (switch := _innermost(formulas)) is not None:
        test = _test_of(switch)
        if isinstance(switch, sp.floor) or test.root is None or test.root > 0:
            return None
        formulas = with_branch(formulas, switch, _sign(test.value(Fraction(1))))
    return formulas


def _branch_at(switch: sp.Expr, time: Fraction) -> int:
    if isinstance(switch, WholeTable):
        return switch.branch_at(switch.reading.speed * time + switch.reading.offset)
    test = _test_of(switch).value(time)
    return math.floor(test) if isinstance(switch, sp.floor) else _sign(test)


def _cut(formulas: sp.Tuple, start: Fraction, end: Fraction) -> Iterator[SmoothPart]:
    if (switch := _innermost(formulas)) is None:
        yield SmoothPart(formulas, start, end)
        return
    for sign, low, high in _branches(switch, start, end):
        yield from _cut(with_branch(formulas, switch, sign), low, high)


def _branches(switch: sp.Expr, start: Fraction, end: Fraction) -> Iterator[tuple[int, Fraction, Fraction]]:
    """Each branch of a switch between two times, with where it holds."""
    if not isinstance(switch, WholeTable):
        test = _test_of(switch)
        yield from (test.whole_parts if isinstance(switch, sp.floor) else test.signs)(start, end)
        return
    for index, high in switch.branches(start, end):
        high = end if end - high <= _SAME_ROOT * end else high
        if high - start > _SAME_ROOT * high:
            yield index, start, high
            start = high


@lru_cache(maxsize=256)
def _innermost(formulas: sp.Tuple) -> sp.Expr | None:
    switches = (node for node in sp.postorder_traversal(formulas) if isinstance(node, SWITCHES))
    return next((node for node in switches if node.args[0].free_symbols <= {TIME}), None)


@lru_cache(maxsize=256)
def with_branch(formulas: sp.Tuple, switch: sp.Expr, sign: int) -> sp.Tuple:
    """The formulas with the branch of a switch that this sign of its test picks; for a floor, with this value."""
    if isinstance(switch, sp.Min | sp.Max):
        first, second, *rest = switch.args
        branch = switch.func(first if (sign > 0) == isinstance(switch, sp.Max) else second, *rest, evaluate=False)
    elif isinstance(switch, sp.floor):
        branch = sp.Integer(sign)
    elif isinstance(switch, WholeTable):
        branch = switch.branch(sign)
    elif switch.func is Branch:
        branch = switch.args[1 if sign > 0 else 2]
    else:
        branch = sign * (switch.args[0] if isinstance(switch, sp.Abs) else sp.S.One)
    return formulas.xreplace({switch: branch})


def _sign(value: Number) -> int:
    return int(value > 0) - int(value < 0)


@lru_cache(maxsize=256)
def _test_of(switch: sp.Expr) -> _Test:
    return _Test(condition_of(switch))


def condition_of(switch: sp.Expr) -> sp.Expr:
    """The formula that picks a switch's branch."""
    return switch.args[0] - switch.args[1] if isinstance(switch, sp.Min | sp.Max) else switch.args[0]


class _Test:
    def __init__(self, formula: sp.Expr) -> None:
        for node in formula.atoms(Measured):
            raise ParameterError(
                f"{node.protocol.name} is measured, so it cannot decide abs, sign, min, max or a condition; "
                "apply that to the values of its table"
            )
        self.root = rational_root(formula, TIME)
        self._function = InTime([formula, *sharp_arguments(formula)])

    def value(self, time: Number) -> Number:
        with AT_A_CUT.scope():
            return self._function(AT_A_CUT, AT_A_CUT.convert(time))[0]

    def signs(self, start: Fraction, end: Fraction) -> Iterator[tuple[int, Fraction, Fraction]]:
        """Each sign that it keeps, with where."""
        places = sorted({start, end, *(place for place in self._suspects(start, end) if start < place < end)})
        # A series cannot tell on which side of the end a root lies, if it is within a few roundings of it.
        middles = [*((low + high) / 2 for low, high in pairwise(places)), end - (end - places[-2]) * _AT_THE_END]
        signed = [(middle, sign) for middle in middles if (sign := _sign(self.value(middle)))]
        low = start
        for (earlier, old), (later, new) in pairwise(signed):
            if old != new:
                root = self._root_between(earlier, later, new)
                yield old, low, root
                low = root
        yield signed[-1][1] if signed else 0, low, end

    def whole_parts(self, start: Fraction, end: Fraction) -> Iterator[tuple[int, Fraction, Fraction]]:
        """For a test that rises at a constant rate: each whole number that is its floor, with where."""
        with AT_A_CUT.scope():
            offset, speed = self.value(0), self.value(1) - self.value(0)
            low, first = start, math.floor(self.value(start))
        for whole in count(first):
            with AT_A_CUT.scope():
                high = min(_simplified(Fraction(to_exact((whole + 1 - offset) / speed))), end)
            if high - low > _SAME_ROOT * high:
                yield whole, low, high
                low = high
            if high == end:
                return

    def _suspects(self, start: Fraction, end: Fraction) -> list[Fraction]:
        if self.root is not None:
            return [self.root]
        return [start + (end - start) * Fraction(part) for part in sign_changes(resolved(self._sample, start, end))]

    def _sample(self, times: Numbers) -> tuple[Numbers, Numbers]:
        """The arctangent keeps the sign, and tames a test that overflows."""
        values = self._function(EXTENDED, times)
        return EXTENDED.atan(values[..., :1]), values[..., 1:]

    def _root_between(self, low: Fraction, high: Fraction, sign: int) -> Fraction:
        if self.root is not None:
            return self.root
        with AT_A_CUT.scope():
            ends = AT_A_CUT.convert([low, high])
            root = Fraction(to_exact(rising_root(lambda time: sign * AT_A_CUT.atan(self.value(time)), 0, *ends)))
        return _simplified(root)


def _simplified(root: Fraction) -> Fraction:
    simple = root.limit_denominator(_SIMPLE)
    return simple if abs(simple - root) <= _SAME_ROOT * root else root
