"""Particular functions, as unlike each other as may be, to stand for arbitrary ones."""

from __future__ import annotations

import random
from collections.abc import Callable

import sympy as sp
from sympy.core.function import AppliedUndef

from symentropy.proof.search.trial_points import allowed, fitting_value

#: In two linear forms of the arguments: convex, concave, waving, odd, a bump, steep, straight, and two constants.
_SHAPES: list[Callable[[sp.Expr, sp.Expr], sp.Expr]] = [
    lambda s, t: sp.exp(s / 3) + t**4 + s**2,
    lambda s, t: 1 - s**2 - t**4 / 3,
    lambda s, t: sp.sin(3 * s) + t / 5,
    lambda s, t: s**3 - 2 * t,
    lambda s, t: 1 / (1 + s**2) - sp.atan(t) / 2,
    lambda s, t: -1000 * sp.cosh(s) * sp.cos(t),
    lambda s, t: s - 2,
    lambda s, t: sp.S.Zero,
    lambda s, t: sp.Integer(10) ** 9,
]
SHAPE_COUNT = len(_SHAPES)


def trial_functions(expression: sp.Basic, trial: int) -> dict[sp.FunctionClass, sp.Lambda]:
    """An example for each undefined function, with its assumptions. Each trial pairs them with other shapes."""
    calls = sorted(expression.atoms(AppliedUndef), key=sp.default_sort_key)
    functions = list(dict.fromkeys(call.func for call in calls))
    return {
        function: _example([call for call in calls if call.func == function], trial + place * (trial // 2 + 1))
        for place, function in enumerate(functions)
    }


def _example(calls: list[sp.Expr], shape: int) -> sp.Lambda:
    call = calls[0]
    generator = random.Random(call.func.__name__)
    variables = sp.symbols(f"x1:{len(call.args) + 1}", real=True)
    first, second = (
        sp.Rational(generator.randint(1, 9), 7) + sum(sp.Rational(generator.randint(1, 9), 11) * x for x in variables)
        for _ in range(2)
    )
    h, other = (_SHAPES[k % SHAPE_COUNT](first, second) for k in (shape, shape + 2))
    if call.is_real is None and shape % 3 == 2:
        h += sp.I * other
    positive = h if shape == 0 else 1 / (1 + h**2) if shape % 2 else 2 * h**2 + sp.Rational(1, 9)
    like = sp.Dummy(**call.func.default_assumptions)
    options = [h, h**2, -(h**2), positive, -positive, sp.floor(h), sp.floor(h**2) + 1, sp.I * h]
    body = next((each for each in options if allowed(like, each)), None)
    if body is None:
        body = fitting_value(like, sp.Integer(shape + 1), generator)
    if call.is_real is not None and not all(each.is_real for call in calls for each in call.args):
        anywhere = sp.symbols(f"z1:{len(variables) + 1}")
        return sp.Lambda(anywhere, body.xreplace({x: sp.re(z) + sp.im(z) / 3 for x, z in zip(variables, anywhere)}))
    return sp.Lambda(variables, body)


def with_functions(expression: sp.Basic, examples: dict[sp.FunctionClass, sp.Lambda]) -> sp.Basic:
    """The expression with the examples put in, and its derivatives taken."""
    if not examples:
        return expression
    expression = expression.replace(sp.Derivative, _by_symbols)
    for function, example in examples.items():
        expression = expression.replace(function, example)
    expression = expression.replace(sp.Derivative, sp.diff)
    return expression.replace(sp.Subs, lambda inner, old, new: inner.subs([*zip(old, new)], simultaneous=True))


def _by_symbols(function: sp.Expr, *orders: sp.Tuple) -> sp.Expr:
    """A derivative with respect to a function's value, as one with respect to a symbol that then takes it."""
    symbols = {variable: sp.Dummy() for variable, _ in orders if not variable.is_Symbol}
    derivative = sp.Derivative(function.xreplace(symbols), *(order.xreplace(symbols) for order in orders))
    return sp.Subs(derivative, tuple(symbols.values()), tuple(symbols)) if symbols else derivative
