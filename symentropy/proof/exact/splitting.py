"""Splitting a domain into parts that cover it, so that each can have a proof of its own.

A part is a substitution, which writes a symbol in a new positive one. The parts cover the domain wherever the cut
is made, so a root that is guessed wrongly costs a proof, and never its soundness.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import sympy as sp

from symentropy.proof.exact.normal_form import sign_of
from symentropy.proof.exact.regularity import factored, is_analytic, is_positive, is_real

#: Limits on work: an expression is cut at so many kinks in turn, and has at most so many smooth cases.
_DEEPEST, _MOST_CASES = 6, 400
#: A limit on work: the roots of an expression of more operations are not sought.
_LONGEST = 200
_BINDERS = (sp.Integral, sp.Sum, sp.Product, sp.Derivative, sp.Subs)


def roots(expression: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """Some real values of x at which it should vanish: from factors that are linear or quadratic in a monotone part."""
    if not expression.has(x) or sp.count_ops(expression) > _LONGEST:
        return []
    found: list[sp.Expr] = []
    for factor in sp.Mul.make_args(factored(sp.numer(sp.together(expression)))):
        base = factor.base if factor.is_Pow and factor.exp.is_Rational else factor
        found += _roots_of_a_factor(base, x) if base.has(x) else []
    return [root for root in dict.fromkeys(found) if is_real(root) and is_analytic(root, *root.free_symbols)]


def _roots_of_a_factor(factor: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    if any(abs(each.exp) > _LONGEST for each in factor.atoms(sp.Pow) if each.exp.is_Rational):
        return []
    if factor.is_polynomial(x):
        return _low_roots(factor, x)
    inverses = {sp.exp: sp.log, sp.log: sp.exp, sp.sinh: sp.asinh, sp.tanh: sp.atanh, sp.atan: sp.tan}
    for part in sorted(factor.atoms(*inverses), key=sp.default_sort_key):
        value = sp.Dummy()
        outer = factor.xreplace({part: value})
        if part.has(x) and not outer.has(x) and outer.is_polynomial(value):
            levels = [inverses[part.func](level) for level in _low_roots(outer, value)]
            return [root for level in levels if level.is_finite for root in roots(part.args[0] - level, x)]
    return []


def _low_roots(polynomial: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    c, b, a, higher = (polynomial.diff(x, order) if order else polynomial for order in range(4))
    if sp.expand(higher) != 0:
        return []
    c, b, a = c.subs(x, 0), b.subs(x, 0), a.subs(x, 0) / 2
    if a == 0:
        return [factored(-c / b)] if b != 0 else []
    return [factored((side * sp.sqrt(factored(b**2 - 4 * a * c)) - b) / (2 * a)) for side in (1, -1)]


def around(x: sp.Symbol, cut: sp.Expr) -> list[sp.Expr]:
    """The values of a real x at a cut, above it and below it; or none, if the cut is outside its range."""
    u = sp.Dummy("u", positive=True)
    if x.is_positive and is_positive(cut):
        return [cut, cut * (1 + u), cut / (1 + u)]
    if x.is_positive and sign_of(cut, strict=False) in (0, -1):
        return []
    return [cut, cut + u, cut - u]


def by_its_assumptions(x: sp.Symbol) -> list[sp.Expr]:
    """The values of a symbol whose range is not the real line or its positive half; and else an empty list."""
    u = sp.Dummy("u", positive=True)
    half_line = [sp.S.One, 1 + u] if x.is_integer else [u]
    if not x.is_real or not (x.is_integer or x.is_nonpositive or (x.is_nonnegative and not x.is_positive)):
        return []
    values = [] if x.is_zero is False else [sp.S.Zero]
    values += [] if x.is_nonpositive else half_line
    return values + ([] if x.is_nonnegative else [-value for value in half_line])


def restricted(expression: sp.Expr, x: sp.Symbol, values: list[sp.Expr]) -> list[sp.Expr]:
    """The expression at each of those values of x, but for those at which it plainly has none."""
    parts = [expression.subs(x, value) for value in values]
    return [part for part in parts if not part.has(sp.nan, sp.zoo) or part.has(sp.Piecewise)]


def real_symbols(expression: sp.Expr) -> list[sp.Symbol]:
    return sorted((x for x in expression.free_symbols if x.is_real), key=sp.default_sort_key)


def smooth_cases(expression: sp.Expr) -> list[sp.Expr]:
    """Expressions with no kink in a real argument, such that at every point the given one equals one of them.

    If there would be too many, the expression is left whole.
    """
    cases = [*islice(_cases(expression, _DEEPEST), _MOST_CASES + 1)]
    return [*dict.fromkeys(cases)] if len(cases) <= _MOST_CASES else [expression]


def _cases(expression: sp.Expr, depth: int) -> Iterator[sp.Expr]:
    kink = next(_kinks(expression), None)
    if kink is None:
        yield expression
        return
    node, switch, forms = kink
    signs = _possible_signs(switch)
    if len(signs) > 1 and depth:
        for x in real_symbols(switch):
            for values in filter(None, [*(around(x, root) for root in roots(switch, x)), by_its_assumptions(x)]):
                for part in restricted(expression, x, values):
                    yield from _cases(part, depth - 1)
                return
    for sign in signs:
        case = expression.xreplace({node: forms[sign]})
        is_zero_there = not sign and switch.free_symbols and not case.has(*_BINDERS)  # its slope need not be
        yield from _cases(case.subs(switch, 0) if is_zero_there else case, depth)


def _possible_signs(switch: sp.Expr) -> list[int]:
    if (sign := sign_of(switch)) is not None:
        return [sign]
    if switch.is_positive or switch.is_negative:
        return [1 if switch.is_positive else -1]
    return [-1, 0, 1] if (sign := sign_of(switch, strict=False)) is None else [0, sign]


def _kinks(expression: sp.Expr) -> Iterator[tuple[sp.Basic, sp.Expr, dict[int, sp.Basic]]]:
    """Innermost first: each node that depends on the sign of a real expression, and what it is for each sign."""
    for node in sp.postorder_traversal(expression):
        if not (node.is_Relational or isinstance(node, sp.Abs | sp.sign | sp.Heaviside | sp.Max | sp.Min)):
            continue
        has_two = node.is_Relational or isinstance(node, sp.Max | sp.Min)
        switch = node.args[0] - node.args[1] if has_two else node.args[0]
        if switch.free_symbols <= expression.free_symbols and _is_outside_binders(node, expression) and is_real(switch):
            yield node, switch, {sign: _form(node, sign) for sign in (-1, 0, 1)}


def _is_outside_binders(node: sp.Basic, expression: sp.Expr) -> bool:
    return not any(each.has(node) for each in expression.atoms(*_BINDERS))


def _form(node: sp.Basic, sign: int) -> sp.Basic:
    if node.is_Relational:
        return node.func(sign, 0)
    if isinstance(node, sp.Max | sp.Min):
        first, second, *rest = node.args
        return node.func(first if (sign > 0) == isinstance(node, sp.Max) else second, *rest)
    return sign * node.args[0] if isinstance(node, sp.Abs) else node.func(sign, *node.args[1:])
