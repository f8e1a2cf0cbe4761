"""Which part of a formula loses its accuracy at a point."""

from __future__ import annotations

import math
import sys
from collections.abc import Container, Mapping

import sympy as sp

from symentropy.codegen.audits.hard_inputs import Call
from symentropy.proof.enclosing.balls import NoValue, RealBall, abs_lower, abs_upper, ball, balls
from symentropy.proof.enclosing.evaluation import Evaluation

#: Thresholds: a part is blamed only if its operand's rounding counts for this share of the most that any part's does,
#: and only if it magnifies that rounding by this factor.
_SHARE, _MAGNIFIES = 0.01, 4


def cause(formula: sp.Expr, steps: Mapping[sp.Symbol, sp.Expr], call: Call, bits: int) -> str:
    """The part that overflows or underflows; or else the one that most magnifies a rounding that reaches the result."""
    try:
        with balls(2 * bits):
            value = Evaluation({**steps, **call})
            value(formula)
            parts = [node for node in value.known if not node.is_Matrix and not _is_given(node, call)]
            reach = {node: _sensitivity(formula, node, value, bits) for node in parts}
            return _out_of_range(value, reach) or _magnifier(value, reach, bits)
    except NoValue:
        return ""


def _is_given(node: sp.Basic, call: Call) -> bool:
    """Whether a part is an argument, or a constant that a double holds exactly."""
    return node in call or bool(node.is_Rational and sp.Rational(float(node)) == node)


def _sensitivity(formula: sp.Expr, node: sp.Expr, value: Evaluation, bits: int) -> RealBall:
    """The relative change of the result, for each relative change of one part."""
    step = 1 / ball(2**bits)
    try:
        changed = value.extended({node: value(node) * (1 + step)})(formula)
        return abs_upper(ball((changed - value(formula)) / (value(formula) * step)))
    except (NoValue, ZeroDivisionError):
        return 0


def _out_of_range(value: Evaluation, reach: Mapping[sp.Expr, RealBall]) -> str:
    from_rounding = max(reach.values(), default=0) * sys.float_info.epsilon
    for node in (node for node in reach if reach[node] > sys.float_info.epsilon):
        if abs_lower(value(node)) > sys.float_info.max:
            return f"{node} overflows"
        size = abs_upper(value(node))
        if 0 < size < sys.float_info.min and reach[node] * min(math.ulp(0) / size, 1) > from_rounding:
            return f"{node} underflows"
    return next((f"{node} overflows" for node in reach if abs_lower(value(node)) > sys.float_info.max), "")


def _magnifier(value: Evaluation, reach: Mapping[sp.Expr, RealBall], bits: int) -> str:
    gains = {node: _gain(node, value, reach, bits) for node in reach if node.args}
    least = _SHARE * max((gain * reach[node] for node, gain in gains.items()), default=0)
    worst = max((node for node in gains if gains[node] * reach[node] >= least), key=gains.__getitem__, default=None)
    if worst is None or gains[worst] < _MAGNIFIES:
        return ""
    return f"{worst} cancels" if worst.is_Add else f"{worst} magnifies the rounding of its argument"


def _gain(node: sp.Expr, value: Evaluation, rounded: Container[sp.Expr], bits: int) -> RealBall:
    """The most that one operation magnifies the rounding of an operand."""
    operands = [each for each in node.args if each in rounded]
    others = Evaluation({**value.point, **{each: value(each) for each in operands}})
    return max((_sensitivity(node, each, others, bits) for each in operands), default=0)
