"""Sums in closed form. Each formula is proved by induction, but for the series of exp, which is taken as known."""

from __future__ import annotations

import sympy as sp
from sympy.concrete.gosper import gosper_term

from symentropy.proof.exact.identities import is_identity
from symentropy.proof.exact.normal_form import sign_of
from symentropy.proof.exact.regularity import is_analytic, is_positive, is_real, limit_at_infinity
from symentropy.proof.functions import Proviso

#: Limits on work: the terms of a sum that is written out, and the operations in a term for which a formula is sought.
_FEW_TERMS, _LONGEST = 64, 40


def closed_sum(term: sp.Expr, k: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    """The sum up to a whole number or to infinity, with a Proviso if it converges only for some parameters."""
    count = high - low + 1
    if count.is_Integer and 0 <= count <= _FEW_TERMS:
        return sp.Add(*(term.subs(k, low + step) for step in range(count)))
    if not low.is_integer or not (high is sp.oo or (count.is_integer and count.is_nonnegative)):
        return None
    if sp.count_ops(term) > _LONGEST:
        return None
    n = sp.Dummy(integer=True, nonnegative=True)
    shifted = term.subs(k, low + n)
    value = _polynomial_times_a_power(shifted, n, count)
    value = _telescoped(shifted, n, count) if value is None else value
    return _exponential_series(shifted, n) if value is None and high is sp.oo else value


def _ratio_and_rest(term: sp.Expr, n: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """r and f, such that the term is rⁿ f for every whole n."""
    ratio = rest = sp.S.One
    for factor in sp.Mul.make_args(sp.factor_terms(term)):
        base, exponent = factor.as_base_exp()
        slope = exponent.diff(n)
        if base.has(n) or slope.has(n) or slope == 0:
            rest *= factor
        else:
            ratio, rest = ratio * base**slope, rest * base ** exponent.subs(n, 0)
    return ratio, rest


def _polynomial_times_a_power(term: sp.Expr, n: sp.Symbol, count: sp.Expr) -> sp.Expr | None:
    """The first n terms add up to q(n) rⁿ − q(0), for the polynomial q with r q(n + 1) − q(n) = p(n)."""
    ratio, rest = _ratio_and_rest(term, n)
    if not rest.is_polynomial(n):
        return None
    partial, left = sp.S.Zero, sp.Poly(rest, n)
    for degree in range(max(left.degree(), 0), -1, -1):
        lead = left.nth(degree)
        step = lead * n ** (degree + 1) / (degree + 1) if ratio == 1 else lead * n**degree / (ratio - 1)
        partial += step
        left = sp.Poly(sp.expand(left.as_expr() - (ratio * step.subs(n, n + 1) - step)), n)
    if not is_identity(ratio * partial.subs(n, n + 1) - partial - rest):
        return None
    if count is sp.oo:
        room = 1 - ratio**2
        if not is_real(ratio) or sign_of(room, strict=False) in (0, -1):
            return None
        return -partial.subs(n, 0) + (0 if is_positive(room) else Proviso(room))
    value = partial.subs(n, count) * ratio**count - partial.subs(n, 0)
    if ratio == 1 or sign_of(ratio - 1) in (1, -1):
        return value
    at_one = _polynomial_times_a_power(rest, n, count)
    return sp.Piecewise((at_one, sp.Eq(ratio, 1)), (value, True))


def _telescoped(term: sp.Expr, n: sp.Symbol, count: sp.Expr) -> sp.Expr | None:
    """The sum of a rational term, by Gosper's algorithm."""
    factor = gosper_term(term, n) if term.is_rational_function(n) else None
    if factor is None:
        return None
    partial, u = sp.factor(factor * term), sp.Dummy(positive=True)
    start = partial.subs(n, 0)
    has_no_pole = is_analytic(partial.subs(n, u), u, *partial.free_symbols) and is_analytic(start, *start.free_symbols)
    if not has_no_pole or start.has(sp.nan, sp.zoo) or not is_identity(partial.subs(n, n + 1) - partial - term):
        return None
    end = limit_at_infinity(partial.subs(n, u), u) if count is sp.oo else partial.subs(n, count)
    return None if end is None else end - start


def _exponential_series(term: sp.Expr, n: sp.Symbol) -> sp.Expr | None:
    """Σ p(n) rⁿ/n!, in which each factor n is r ∂/∂r."""
    ratio, rest = _ratio_and_rest(term.replace(sp.gamma, lambda x: sp.factorial(x - 1)) * sp.factorial(n), n)
    if not rest.is_polynomial(n):
        return None
    r = sp.Dummy()
    total, moment = sp.S.Zero, sp.exp(r)
    for coefficient in reversed(sp.Poly(rest, n).all_coeffs()):
        total, moment = total + coefficient * moment, r * moment.diff(r)
    return total.xreplace({r: ratio})
