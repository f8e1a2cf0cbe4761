"""Values by mpmath, with errors that are only estimated. They can show agreement, and can never refute."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import mpmath
import sympy as sp
from gmpy2 import mpc, mpfr, mpq
from sympy.printing.pycode import MpmathPrinter

from symentropy.proof.enclosing.discs import Disc, Undefined
from symentropy.proof.enclosing.evaluation import Evaluation, as_sympy
from symentropy.proof.exact.splitting import roots

#: The digits of an estimate, and how many of them are not trusted.
_DIGITS, _DOUBTED = 32, 6
#: An error of more than this part of a value may mean that there is no value.
_WILD = 1e-6
#: A nested integral has fewer.
_NESTED_DIGITS = 22
#: mpmath may take for ever over a special function of a larger argument.
_LARGEST = 1000
#: Its quadrature misjudges its own error if a parameter is further from one than this factor.
_MODERATE = 30
#: The terms of a sum, or the swings of an integral, must shrink by this factor between these two places.
_SHRINKS, _PLACES = 5, (100, 10**5)
_FAILURES = (ArithmeticError, ValueError, TypeError, NameError, NotImplementedError, mpmath.libmp.NoConvergence)


def estimated(node: sp.Expr, at: Evaluation) -> Disc:
    """What an Evaluation should do with a node that it has no rule for, if an estimate will do."""
    values = {symbol: at(symbol) for symbol in node.free_symbols}
    is_a_series = isinstance(node, sp.Integral | sp.Sum)
    if node.is_Function and any(at(each).greatest > _LARGEST for each in node.args if isinstance(each, sp.Expr)):
        raise Undefined
    if is_a_series and not all(
        each.is_zero or 1 / _MODERATE < abs(each.centre) < _MODERATE for each in values.values()
    ):
        raise Undefined
    try:
        with mpmath.workdps(_NESTED_DIGITS if is_a_series and len(node.variables) > 1 else _DIGITS):
            fixed = node.xreplace({symbol: as_sympy(value) for symbol, value in values.items()})
            value, error = _series(fixed) if isinstance(fixed, sp.Integral | sp.Sum) else (_number(fixed), 0)
            if error > _WILD * max(abs(value), _WILD**2):
                raise Undefined
            error += abs(value) * mpmath.mpf(10) ** (_DOUBTED - mpmath.mp.dps)
            return Disc(_centre(value), _centre(error))
    except _FAILURES:
        raise Undefined from None


def _centre(value: Any) -> Any:
    if not mpmath.isfinite(value):
        raise Undefined
    if mpmath.im(value):
        return mpc(_centre(value.real), _centre(value.imag))
    sign, mantissa, exponent, _ = mpmath.re(value)._mpf_
    return mpfr(mpq(-mantissa if sign else mantissa)) * mpfr(2) ** exponent


def _number(constant: sp.Expr) -> Any:
    if constant in (sp.oo, -sp.oo):
        return mpmath.inf if constant > 0 else -mpmath.inf
    return mpmath.mpmathify(constant.evalf(mpmath.mp.dps, strict=True))


def _function(expression: sp.Expr, *variables: sp.Symbol) -> Callable[..., Any]:
    # To put terms in order, the printer would evaluate every integral.
    printer = MpmathPrinter({"order": "none", "fully_qualified_modules": False, "allow_unknown_functions": True})
    function: Callable[..., Any] = sp.lambdify(variables, expression, "mpmath", printer=printer, docstring_limit=0)
    return function


def _series(node: sp.Expr) -> tuple[Any, Any]:
    f = _function(node.function, *node.variables)
    ranges = [[_number(end) for end in ends] for _, *ends in node.limits]
    if isinstance(node, sp.Sum):
        return _sum(f, *ranges)
    if len(ranges) > 1:
        return _quadrature(f, *ranges)
    (x,), (low, high) = node.variables, ranges[0]
    waves = [each.args[0].diff(x) for each in node.function.atoms(sp.sin, sp.cos) if each.has(x)]
    if waves and mpmath.isinf(high - low) and all(each.is_number for each in waves) and not _is_brief(f, low, high):
        return _oscillating(f, low, high, min(abs(_number(each)) for each in waves))
    return _quadrature(f, _cuts(node.function, x, low, high))


def _cuts(integrand: sp.Expr, x: sp.Symbol, low: Any, high: Any) -> list[Any]:
    """The limits, and between them the kinks and peaks that can be found."""
    inner = [each.args[0] for each in integrand.atoms(sp.Abs, sp.sign, sp.Heaviside)]
    inner += [each.args[0] - each.args[1] for each in integrand.atoms(sp.Max, sp.Min, sp.core.relational.Relational)]
    inner += [each.args[0].diff(x) for each in integrand.atoms(sp.exp)]
    places = {mpmath.mpf(0), *(_number(root) for each in inner for root in roots(each, x) if root.is_number)}
    between = sorted((place for place in places if min(low, high) < place < max(low, high)), reverse=high < low)
    return [low, *between, high]


def _quadrature(f: Callable[..., Any], *ranges: list[Any]) -> tuple[Any, Any]:
    """mpmath's tolerance is absolute, so the integrand is scaled; and two sets of nodes must agree."""
    rough = abs(mpmath.quad(lambda *x: abs(f(*x)), *ranges, maxdegree=3)) or 1
    first, error = mpmath.quad(lambda *x: f(*x) / rough, *ranges, error=True)
    if len(ranges) == 1:
        finer = [ranges[0][0], *(place for ends in pairwise(ranges[0]) for place in (_inside(*ends), ends[1]))]
        error += abs(mpmath.quad(lambda x: f(x) / rough, finer) - first)
    return first * rough, (error + mpmath.mpf(10) ** (_DOUBTED - mpmath.mp.dps)) * rough


def _inside(start: Any, end: Any) -> Any:
    if mpmath.isinf(start):
        return end + mpmath.sign(start)
    return start + mpmath.sign(end) if mpmath.isinf(end) else (2 * start + end) / 3


def _envelopes(f: Callable[..., Any], side: Any) -> list[Any]:
    return [max(abs(f(mpmath.mpf(side * (place + step)))) for step in range(4)) for place in _PLACES]


def _is_brief(f: Callable[..., Any], *ends: Any) -> bool:
    return all(_envelopes(f, mpmath.sign(end))[0] < mpmath.eps for end in ends if mpmath.isinf(end))


def _check_it_shrinks(f: Callable[..., Any], *ends: Any) -> None:
    """mpmath's extrapolation would give a value to a series that diverges."""
    for side in (mpmath.sign(end) for end in ends if mpmath.isinf(end)):
        near, far = _envelopes(f, side)
        if far * _SHRINKS > near:
            raise Undefined


def _oscillating(f: Callable[..., Any], low: Any, high: Any, frequency: Any) -> tuple[Any, Any]:
    _check_it_shrinks(f, low, high)
    with mpmath.workdps(_NESTED_DIGITS):
        first, second = (mpmath.quadosc(f, [low, high], omega=frequency / k) for k in (1, 2))
        return first, abs(first - second) + abs(first) * mpmath.mpf(10) ** (_DOUBTED - _NESTED_DIGITS)


def _sum(f: Callable[..., Any], ends: list[Any]) -> tuple[Any, Any]:
    _check_it_shrinks(f, *ends)
    first = mpmath.nsum(f, ends)
    with mpmath.extradps(_DOUBTED):
        return first, abs(mpmath.nsum(f, ends) - first)
