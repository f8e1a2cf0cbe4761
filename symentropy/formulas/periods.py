"""The period in time of some formulas, where their form proves that they have one.

Each part of a formula is taken as a multiple of t plus something periodic. The sine of such a part is periodic, and its
floor is again such a part, so mod(t, P) = t − P floor(t/P) is periodic too.
"""

from __future__ import annotations

from fractions import Fraction

import sympy as sp

from symentropy.formulas.ingredients import TIME
from symentropy.formulas.measured_nodes import Measured
from symentropy.formulas.typed_linear import exact_value

_CIRCULAR = (sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc)


def periods_in(formulas: sp.Basic) -> tuple[Fraction, ...] | None:
    """Periods of which each common multiple is one of the formulas; or None, if they are not seen to repeat."""
    periods: list[sp.Expr] = []
    return tuple(sorted({*map(exact_value, periods)})) if _slope(formulas, periods) == 0 else None


def _slope(part: sp.Basic, periods: list[sp.Expr]) -> sp.Expr:
    """The multiple of t in a part whose rest is periodic, or else NaN. The periods that it meets join the list."""
    if not part.has(TIME):
        return sp.S.Zero
    if part == TIME:
        return sp.S.One
    timed = [each for each in part.args if each.has(TIME)]
    slopes = [_slope(each, periods) for each in timed]
    if all(slope == 0 for slope in slopes):
        return sp.S.Zero
    if part.is_Add:
        return sp.expand_mul(sp.Add(*slopes))
    if part.is_Mul and len(timed) == 1:
        return sp.Mul(slopes[0], *(each for each in part.args if not each.has(TIME)))
    if type(part) is Measured and part.protocol.period is not None:
        periods.append(sp.Rational(part.protocol.knots[-1]) / slopes[0])
        return sp.S.Zero
    if isinstance(part, (sp.floor, *_CIRCULAR)) and slopes[0].is_number and slopes[0] is not sp.nan:
        is_a_floor = isinstance(part, sp.floor)
        periods.append((1 if is_a_floor else 2 * sp.pi) / abs(slopes[0]))
        return slopes[0] if is_a_floor else sp.S.Zero
    return sp.nan
