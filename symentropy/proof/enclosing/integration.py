"""Enclosures of definite integrals and of infinite sums.

A finite range goes to Arb's `acb.integral`: adaptive Gauss–Legendre quadrature, whose error falls geometrically with
the number of nodes and is bounded by the integrand's size on an ellipse in which it is analytic. Where it is not
analytic, a subinterval is bisected, and in the end bounded by its width times the integrand's size. An infinite tail is
bounded by comparison with a power, once the normal form shows that the integrand falls faster than that.
"""

from __future__ import annotations

import sympy as sp
from flint import acb

from symentropy.proof.enclosing import balls
from symentropy.proof.enclosing.balls import Ball, Indeterminate, NoValue, as_sympy, is_exact, sign
from symentropy.proof.enclosing.evaluation import Evaluation, NoEnclosure
from symentropy.proof.exact.normal_form import sign_of
from symentropy.proof.exact.regularity import is_analytic, is_real
from symentropy.proof.functions import NOT_SMOOTH

#: The relative tolerance that the quadrature aims at, which is beyond the digits to which estimates are compared.
_TOLERANCE = 1e-18
#: Limits on work: the evaluations of one integrand, and the terms of an infinite sum that are added.
_MOST_EVALUATIONS, _MOST_TERMS = 5000, 2**10
#: A tail is tried from each of these points on, until it is negligible. It must fall at least as this power.
_TAIL_STARTS, _NEGLIGIBLE, _TAIL_POWER = (2**4, 2**7, 2**10, 2**20, 2**40), 1e-26, sp.Rational(5, 4)


def enclosed(node: sp.Expr, at: Evaluation) -> Ball:
    """The fallback of an Evaluation whose result must be rigorous: it encloses a single integral or an infinite sum."""
    if not isinstance(node, sp.Integral | sp.Sum) or len(node.limits) > 1 or node.function.has(sp.Integral):
        raise NoEnclosure(type(node).__name__)
    f, ((x, low, high),) = node.function, node.limits
    if isinstance(node, sp.Sum):
        return _infinite_sum(f, x, low, high, at)
    if low is sp.oo or high is -sp.oo:
        return -enclosed(sp.Integral(f, (x, high, low)), at)
    tails = acb(0)
    if high is sp.oo:
        high, tail = _tail(f, x, at, None if low is -sp.oo else at(low), _TAIL_STARTS)
        tails += tail
    if low is -sp.oo:
        minus_low, tail = _tail(f.xreplace({x: -x}), x, at, -at(high), _TAIL_STARTS)
        low, tails = -minus_low, tails + tail
    return _quadrature(f, x, at(low), at(high), at) + tails


def _infinite_sum(term: sp.Expr, k: sp.Symbol, low: sp.Expr, high: sp.Expr, at: Evaluation) -> Ball:
    if high is not sp.oo or low is -sp.oo or abs(at.whole(low)) > _MOST_TERMS / 2:
        raise NoEnclosure("Sum")
    last, tail = _tail(term, k, at, at(low), tuple(start for start in _TAIL_STARTS if start <= _MOST_TERMS))
    return tail + sum(at.extended({k: n})(term) for n in range(at.whole(low), last + 1))


def _tail(f: sp.Expr, x: sp.Symbol, at: Evaluation, low: Ball | None, starts: tuple[int, ...]) -> tuple[sp.Expr, acb]:
    """A point R above `low`, and a ball that holds the integral past R. If xᵖ|f| falls, it is under R|f(R)|/(p − 1)."""
    values = {symbol: at(symbol) for symbol in f.free_symbols - {x}}
    best = None
    if all(map(is_exact, values.values())):
        fixed = {symbol: as_sympy(value) for symbol, value in values.items()}
        envelope, is_complex = _envelope(f).xreplace(fixed), not is_real(f.xreplace(fixed))
        for start in starts:
            if (low is None or balls.real(low) < start) and _falls_from(envelope, x, start):
                size = balls.abs_upper(Evaluation({x: start})(envelope * x / (_TAIL_POWER - 1)))
                best = sp.Integer(start), balls.around(0, size, is_complex=is_complex)
                if size < _NEGLIGIBLE:
                    break
    if best is None:
        raise NoEnclosure("an endless integral or sum")
    return best


def _envelope(f: sp.Expr) -> sp.Expr:
    """A product without its oscillating factors, which are at most one in size."""

    def oscillates(factor: sp.Expr) -> bool:
        base, power = factor.as_base_exp()
        if base == -1:
            return bool(is_real(power))
        return isinstance(base, sp.sin | sp.cos) and is_real(base) and bool(power.is_positive)

    return sp.Mul(*(factor for factor in sp.Mul.make_args(f) if not oscillates(factor)))


def _falls_from(f: sp.Expr, x: sp.Symbol, start: int) -> bool:
    """Whether the logarithmic derivative of xᵖ|f| is proved not to be positive beyond the start."""
    u = sp.Dummy(positive=True)
    rate = _TAIL_POWER / (start + u)
    for factor in sp.Mul.make_args(f.subs(x, start + u)):
        base, power = factor.as_base_exp()
        if not factor.has(u):
            continue
        if not (is_real(power) and is_analytic(factor, u)) or sign_of(base) not in (
            (1, -1) if power.is_Integer else (1,)
        ):
            return False
        rate += power * base.diff(u) / base + (power.diff(u) * sp.log(base) if power.has(u) else 0)
    return sign_of(rate, strict=False) == -1


def _quadrature(f: sp.Expr, x: sp.Symbol, low: Ball, high: Ball, at: Evaluation) -> acb:
    if not (balls.is_real(low) and balls.is_real(high)):
        raise NoEnclosure("an integral between complex limits")

    def integrand(z: acb, must_be_analytic: bool) -> acb:
        try:
            formula = _analytic_piece(f, x, at.extended({x: z.real})) if must_be_analytic else f
            return acb(at.extended({x: z})(formula))
        except NoEnclosure:
            raise
        except NoValue:
            return acb("nan")

    value = acb.integral(
        integrand, low, high, rel_tol=_TOLERANCE, abs_tol=0, eval_limit=_MOST_EVALUATIONS, use_heap=True
    )
    if not value.is_finite():
        raise NoEnclosure("an integral of an unbounded function")
    return value


def _analytic_piece(node: sp.Expr, x: sp.Symbol, at: Evaluation) -> sp.Expr:
    """A formula with no kink or jump in x, which agrees with this one all along the real interval that x is given."""
    if not node.has(x) or not node.has(*NOT_SMOOTH):
        return node
    if isinstance(node, sp.Piecewise):
        return _analytic_piece(at.branch(node), x, at)
    parts = [_analytic_piece(each, x, at) for each in node.args]
    if isinstance(node, sp.Abs):
        return sign(at(node.args[0])) * parts[0]
    if isinstance(node, sp.Max | sp.Min) and len(parts) == 2:
        return parts[int((sign(at(node.args[0] - node.args[1])) < 0) == isinstance(node, sp.Max))]
    if isinstance(node, NOT_SMOOTH):
        if not is_exact(at(node)):
            raise Indeterminate
        return as_sympy(at(node))
    return node.func(*parts)
