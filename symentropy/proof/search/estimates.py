"""Values by mpmath where there is no enclosure. Their errors are only estimated, so they can never refute.

An integral takes tanh–sinh quadrature, which suits a singular end or an infinite range, or `quadosc` if it oscillates
for ever. A sum takes the extrapolation of `nsum`. Each is done in two ways, whose difference is taken as its error.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from typing import TypeAlias

import mpmath
import sympy as sp
from sympy.printing.pycode import MpmathPrinter

from symentropy.proof.enclosing.balls import Ball, Undefined, abs_upper, around, as_sympy
from symentropy.proof.enclosing.evaluation import Evaluation
from symentropy.proof.exact.splitting import roots

_Number: TypeAlias = mpmath.mpf | mpmath.mpc
_Function: TypeAlias = Callable[..., _Number]
#: A value and its error.
_Estimate: TypeAlias = tuple[_Number, mpmath.mpf]

#: Tolerances: the digits of an estimate; those of a nested or oscillating integral; and how many are not trusted.
_DIGITS, _NESTED_DIGITS, _DOUBTED = 32, 22, 6
#: A tolerance: an error of more than this part of a value may mean that there is no value.
_WILD = 1e-6
#: A limit on work: mpmath may take for ever over a special function of a larger argument.
_LARGEST = 1000
#: A limit: mpmath's quadrature misjudges its own error if a parameter is further from one than this factor.
_MODERATE = 30
#: A test of convergence: a sum's terms, or an integrand's amplitude, must shrink by this factor between two places.
_SHRINKS, _PLACES = 5, (100, 10**5)
_FAILURES = (ArithmeticError, ValueError, TypeError, NameError, NotImplementedError, mpmath.libmp.NoConvergence)


def estimated(node: sp.Expr, at: Evaluation) -> Ball:
    """The fallback of an Evaluation for which an estimate will do."""
    values = {symbol: at(symbol) for symbol in node.free_symbols}
    is_a_series = isinstance(node, sp.Integral | sp.Sum)
    if node.is_Function and any(abs_upper(at(each)) > _LARGEST for each in node.args if isinstance(each, sp.Expr)):
        raise Undefined
    if is_a_series and not all(x == 0 or 1 < _MODERATE * abs(x) < _MODERATE**2 for x in values.values()):
        raise Undefined
    try:
        with mpmath.workdps(_NESTED_DIGITS if is_a_series and len(node.variables) > 1 else _DIGITS):
            fixed = node.xreplace({symbol: as_sympy(value) for symbol, value in values.items()})
            value, error = _series(fixed) if isinstance(fixed, sp.Integral | sp.Sum) else (_number(fixed), 0)
            if not mpmath.isfinite(value) or error > _WILD * max(abs(value), _WILD**2):
                raise Undefined
            error += abs(value) * mpmath.mpf(10) ** (_DOUBTED - mpmath.mp.dps)
            return around(value, error, is_complex=bool(value.imag))
    except _FAILURES:
        raise Undefined from None


def _number(constant: sp.Expr) -> _Number:
    if constant in (sp.oo, -sp.oo):
        return mpmath.inf if constant > 0 else -mpmath.inf
    return mpmath.mpmathify(constant.evalf(mpmath.mp.dps, strict=True))


def _function(expression: sp.Expr, *variables: sp.Symbol) -> _Function:
    # To put terms in order, the printer would evaluate every integral.
    printer = MpmathPrinter({"order": "none", "fully_qualified_modules": False, "allow_unknown_functions": True})
    function: _Function = sp.lambdify(variables, expression, "mpmath", printer=printer, docstring_limit=0)
    return function


@lru_cache(maxsize=256)
def _series(node: sp.Expr) -> _Estimate:
    """An integral or a sum that has no free symbol."""
    f = _function(node.function, *node.variables)
    ranges = [[_number(end) for end in ends] for _, *ends in node.limits]
    if isinstance(node, sp.Sum):
        return _sum(f, *ranges)
    if len(ranges) > 1:
        return _quadrature(f, *ranges)
    (x,), (low, high) = node.variables, ranges[0]
    frequencies = [each.args[0].diff(x) for each in node.function.atoms(sp.sin, sp.cos) if each.has(x)]
    oscillates = frequencies and all(each.is_number for each in frequencies)
    if oscillates and mpmath.isinf(high - low) and not _decays_at_once(f, low, high):
        return _oscillating(f, low, high, min(abs(_number(each)) for each in frequencies))
    return _quadrature(f, _cuts(node.function, x, low, high))


def _cuts(integrand: sp.Expr, x: sp.Symbol, low: _Number, high: _Number) -> list[_Number]:
    """The limits of an integral, and between them the kinks and peaks that can be found."""
    inner = [each.args[0] for each in integrand.atoms(sp.Abs, sp.sign, sp.Heaviside)]
    inner += [each.args[0] - each.args[1] for each in integrand.atoms(sp.Max, sp.Min, sp.core.relational.Relational)]
    inner += [each.args[0].diff(x) for each in integrand.atoms(sp.exp)]
    places = {mpmath.mpf(0), *(_number(root) for each in inner for root in roots(each, x) if root.is_number)}
    between = sorted((place for place in places if min(low, high) < place < max(low, high)), reverse=high < low)
    return [low, *between, high]


def _quadrature(f: _Function, *ranges: list[_Number]) -> _Estimate:
    """An integral by two sets of nodes. The integrand is scaled, since mpmath's tolerance is absolute."""
    rough = abs(mpmath.quad(lambda *x: abs(f(*x)), *ranges, maxdegree=3)) or 1
    first, error = mpmath.quad(lambda *x: f(*x) / rough, *ranges, error=True)
    if len(ranges) == 1:
        finer = [ranges[0][0], *(place for ends in pairwise(ranges[0]) for place in (_inside(*ends), ends[1]))]
        error += abs(mpmath.quad(lambda x: f(x) / rough, finer) - first)
    return first * rough, (error + mpmath.mpf(10) ** (_DOUBTED - mpmath.mp.dps)) * rough


def _inside(start: _Number, end: _Number) -> _Number:
    if mpmath.isinf(start):
        return end + mpmath.sign(start)
    return start + mpmath.sign(end) if mpmath.isinf(end) else (2 * start + end) / 3


def _envelopes(f: _Function, side: _Number) -> list[_Number]:
    return [max(abs(f(mpmath.mpf(side * (place + step)))) for step in range(4)) for place in _PLACES]


def _decays_at_once(f: _Function, *ends: _Number) -> bool:
    return all(_envelopes(f, mpmath.sign(end))[0] < mpmath.eps for end in ends if mpmath.isinf(end))


def _check_it_shrinks(f: _Function, *ends: _Number) -> None:
    """Refuse a series that seems to diverge, to which mpmath's extrapolation would give a value."""
    for side in (mpmath.sign(end) for end in ends if mpmath.isinf(end)):
        near, far = _envelopes(f, side)
        if far * _SHRINKS > near:
            raise Undefined


def _oscillating(f: _Function, low: _Number, high: _Number, frequency: _Number) -> _Estimate:
    _check_it_shrinks(f, low, high)
    with mpmath.workdps(_NESTED_DIGITS):
        first, second = (mpmath.quadosc(f, [low, high], omega=frequency / k) for k in (1, 2))
        return first, abs(first - second) + abs(first) * mpmath.mpf(10) ** (_DOUBTED - _NESTED_DIGITS)


def _sum(f: _Function, ends: list[_Number]) -> _Estimate:
    _check_it_shrinks(f, *ends)
    first = mpmath.nsum(f, ends)
    with mpmath.extradps(_DOUBTED):
        return first, abs(mpmath.nsum(f, ends) - first)
