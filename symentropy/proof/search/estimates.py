"""Values by mpmath where there is no enclosure. Their errors are only estimated, so they can never refute.

A single integral takes the rules of `quadrature.py`, and a multiple one mpmath's own. A sum takes the extrapolation of
`nsum` in two precisions, whose difference is taken as its error.
"""

from __future__ import annotations

from functools import lru_cache

import mpmath
import sympy as sp

from symentropy.proof.enclosing.balls import Ball, Undefined, abs_upper, around, as_sympy
from symentropy.proof.enclosing.evaluation import Evaluation
from symentropy.proof.search.quadrature import (
    Estimate,
    Function,
    Number,
    check_it_shrinks,
    cuts,
    in_mpmath,
    integral,
    number,
)

#: Tolerances: the digits of an estimate; those of a multiple integral; and how many are not trusted.
_DIGITS, _NESTED_DIGITS, _DOUBTED = 32, 22, 6
#: A tolerance: an error of more than this part of a value may mean that there is no value.
_WILD = 1e-6
#: A limit on work: mpmath may take for ever over a special function of a larger argument, or a sum of more terms.
_LARGEST = 1000
#: A limit: mpmath's quadrature misjudges its own error if a parameter is further from one than this factor.
_MODERATE = 30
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
            fixed = node.xreplace({symbol: _as_a_fraction(value) for symbol, value in values.items()})
            value, error = _series(fixed) if isinstance(fixed, sp.Integral | sp.Sum) else (number(fixed), 0)
            if not (mpmath.isfinite(value) and error <= _WILD * max(abs(value), _WILD**2)):
                raise Undefined
            error += abs(value) * mpmath.mpf(10) ** (_DOUBTED - mpmath.mp.dps)
            return around(value, error, is_complex=bool(value.imag))
    except _FAILURES:
        raise Undefined from None


def _as_a_fraction(value: Ball) -> sp.Expr:
    """A ball's midpoint. A Float would round differently in a limit and in an integrand that is singular there."""
    middle = as_sympy(value)
    return middle.xreplace({part: sp.Rational(part) for part in middle.atoms(sp.Float)})


@lru_cache(maxsize=256)
def _series(node: sp.Expr) -> Estimate:
    """An integral or a sum that has no free symbol."""
    term = node.function.replace(sp.Sum, _forwards)
    if isinstance(node, sp.Integral) and len(node.limits) == 1:
        return integral(term, *node.limits[0])
    if isinstance(node, sp.Sum):
        return _sum(term, *node.limits)
    f, ranges = in_mpmath(term, *node.variables), [[number(end) for end in ends] for _, *ends in node.limits]
    return _multiple_integral(f, *ranges)


def _forwards(term: sp.Expr, *limits: sp.Tuple) -> sp.Expr:
    """A sum by Karr's convention, in ranges that run forwards. SymPy's printer takes any other for an empty one."""
    for k, low, high in limits:
        term = -sp.Sum(term, (k, high + 1, low - 1)) if (high - low).is_negative else sp.Sum(term, (k, low, high))
    return term


def _multiple_integral(f: Function, *ranges: list[Number]) -> Estimate:
    """The integrand is scaled, since mpmath's tolerance is absolute. Short of that, its error is too hopeful."""
    rough = abs(mpmath.quad(lambda *x: abs(f(*x)), *ranges, maxdegree=3)) or 1
    value, error = mpmath.quad(lambda *x: f(*x) / rough, *ranges, error=True)
    if error > (rounding := mpmath.mpf(10) ** (_DOUBTED - mpmath.mp.dps)):
        raise Undefined
    return value * rough, (error + rounding) * rough


def _sum(term: sp.Expr, limits: sp.Tuple) -> Estimate:
    """The terms are added as far as the last kink or peak, of which extrapolation from the first few knows nothing."""
    k, low, high = limits[0], number(limits[1]), number(limits[2])
    f, is_stepped = in_mpmath(term, k), term.has(sp.gamma, sp.loggamma, sp.floor, sp.ceiling, sp.frac, sp.Mod)
    for end in filter(mpmath.isinf, (low, high)):
        check_it_shrinks(f, 0, int(mpmath.sign(end)))
    inside = [] if is_stepped else cuts(term, k, low, high)
    places = [*filter(mpmath.isfinite, (low, high)), *inside] or [0]
    offset = mpmath.frac(next(filter(mpmath.isfinite, (low, high, 0))))
    first, last = mpmath.floor(min(places) - offset) + offset, mpmath.ceil(max(places) - offset) + offset
    if last - first > _LARGEST:
        raise Undefined

    def total() -> Number:
        tails = [ends for ends in ([low, first - 1], [last + 1, high]) if ends[0] < ends[1]]
        return mpmath.fsum([*map(f, mpmath.arange(first, last + 1)), *(mpmath.nsum(f, ends) for ends in tails)])

    value = total()
    with mpmath.extradps(_DOUBTED):
        return value, abs(total() - value)
