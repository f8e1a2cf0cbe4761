"""Proofs that an expression is zero: by its normal form, by cases, or by its derivative and one value."""

from __future__ import annotations

import sympy as sp

from symentropy.proof.exact import splitting
from symentropy.proof.exact.normal_form import is_zero
from symentropy.proof.exact.regularity import is_analytic, limit_at_zero
from symentropy.proof.functions import LOGARITHMIC_FORMS, rewritten_by

#: Limits on work: how deeply arguments may be nested, and the operations past which only the normal form is tried.
_DEEPEST, _LONGEST = 4, 2000
#: Identities among these depend on branches, but their derivatives are algebraic.
_INVERSE = (sp.atan, sp.asin, sp.acos, sp.asinh, sp.acosh, sp.atanh)
_OF_PARTS = (sp.re, sp.im, sp.conjugate, sp.Abs)


def is_identity(gap: sp.Expr, depth: int = _DEEPEST) -> bool:
    """Whether an exact argument shows that the expression is zero wherever it is defined."""
    if gap == 0 or is_zero(gap):
        return True
    if not depth or sp.count_ops(gap) > _LONGEST:
        return False
    return any(
        argue(gap, depth - 1) for argue in (_by_cases, _by_ranges, _by_parts, _by_logarithms, _by_its_derivative)
    )


def _by_cases(gap: sp.Expr, depth: int) -> bool:
    cases = splitting.smooth_cases(gap)
    return cases != [gap] and all(is_identity(case, depth) for case in cases)


def _by_ranges(gap: sp.Expr, depth: int) -> bool:
    """The normal form knows a symbol only as real or as positive."""
    for x in splitting.real_symbols(gap):
        if not x.is_integer and (values := splitting.by_its_assumptions(x)):
            return all(is_identity(part, depth) for part in splitting.restricted(gap, x, values))
    return False


def in_real_parts(expression: sp.Expr) -> sp.Expr:
    """The expression with each complex symbol written as x + iy, if it takes any apart."""
    if not expression.has(*_OF_PARTS):
        return expression
    complex_symbols = sorted((z for z in expression.free_symbols if not z.is_real), key=sp.default_sort_key)
    parts = expression.subs({z: sp.Dummy(real=True) + sp.I * sp.Dummy(real=True) for z in complex_symbols})
    return parts.replace(lambda node: isinstance(node, _OF_PARTS) and not node.args[0].is_real, sp.expand_complex)


def _by_parts(gap: sp.Expr, depth: int) -> bool:
    parts = in_real_parts(gap)
    return parts != gap and is_identity(parts, depth)


def _by_logarithms(gap: sp.Expr, _: int) -> bool:
    return bool(gap.has(*LOGARITHMIC_FORMS)) and is_zero(rewritten_by(LOGARITHMIC_FORMS, gap))


def _by_its_derivative(gap: sp.Expr, depth: int) -> bool:
    """What is analytic on an interval, and has a zero derivative, is constant."""
    inside = sp.Tuple(*gap.atoms(*_INVERSE))
    for x in splitting.real_symbols(inside):
        if splitting.by_its_assumptions(x) or (x.is_zero is False and not x.is_positive):
            continue  # its range is neither the real line nor the positive half of it
        if not is_analytic(gap, x):
            values = [] if x.is_positive else splitting.around(x, sp.S.Zero)
            return bool(values) and all(is_identity(part, depth) for part in splitting.restricted(gap, x, values))
        if not is_zero(gap.diff(x)):
            return False
        anchors = [limit_at_zero(gap, x), gap.subs(x, 1)] if x.is_positive else [gap.subs(x, 0)]
        return any(anchor is not None and is_identity(anchor, depth + 1) for anchor in anchors)
    return False
