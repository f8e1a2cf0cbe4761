"""Definite integrals in closed form, with their conditions of convergence.

Two are taken as known: Gauss's over the real line, and Euler's for Γ. Any other needs an antiderivative, which
SymPy may suggest, but which is accepted only once it is proved to be one, and to be analytic between the limits.
"""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp
from sympy.integrals.manualintegrate import manualintegrate

from symentropy.proof.exact.identities import is_identity
from symentropy.proof.exact.normal_form import sign_of
from symentropy.proof.exact.regularity import is_analytic, is_positive, is_real, limit_at_infinity, limit_at_zero
from symentropy.proof.functions import DEFINITIONS, Proviso, rewritten_by

#: Limits on work, as SymPy might never stop: the operations in an integrand, or a quotient, that it is asked about.
_LONGEST, _LONGEST_QUOTIENT = 10, 7
#: A limit on work: the highest power of x in a Gaussian integral.
_HIGHEST_MOMENT = 40
_IN_EXPONENTIALS = {function: DEFINITIONS[function] for function in (sp.sin, sp.cos, sp.sinh, sp.cosh)}

#: A value, and what must be positive for the integral to converge to it.
_Closed = tuple[sp.Expr, list[sp.Expr]]


def closed_integral(integrand: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    """An integral's value, to which a Proviso is added if it converges only for some values of the other symbols."""
    if not (x.is_real and is_real(low) and is_real(high)):
        return None
    if low is sp.oo or high is -sp.oo:
        backwards = None if low == high else closed_integral(integrand, x, high, low)
        return None if backwards is None else -backwards
    factor, integrand = integrand.as_independent(x, as_Add=False)
    value = _by_a_standard_form(integrand, x, low, high)
    value = _by_an_antiderivative(integrand, x, low, high) if value is None else value
    return None if value is None else factor * value


def _by_a_standard_form(integrand: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    if low is -sp.oo and high is sp.oo:
        y = sp.Dummy(real=True)
        whole = _term_by_term(integrand.subs(x, y), y, _gauss)
        if whole is not None:
            return whole
        halves = [_by_a_standard_form(integrand, x, *ends) for ends in ((low, sp.S.Zero), (sp.S.Zero, high))]
        return None if any(half is None for half in halves) else sp.Add(*halves)
    if high is not sp.oo and low is not -sp.oo:
        return None
    u = sp.Dummy(positive=True)
    return _term_by_term(integrand.subs(x, low + u if high is sp.oo else high - u), u, _euler)


def _term_by_term(
    integrand: sp.Expr, x: sp.Symbol, rule: Callable[[sp.Expr, sp.Expr, sp.Symbol], _Closed | None]
) -> sp.Expr | None:
    """An integral by one rule for all of its terms, each a constant times a power of x times an exponential."""
    terms = sp.Add.make_args(sp.expand(rewritten_by(_IN_EXPONENTIALS, integrand), power_exp=False, log=False))
    total, conditions = sp.S.Zero, []
    for term in terms:
        constant, rest = term.as_independent(x, as_Add=False)
        shape = _power_and_exponent(rest, x)
        closed = shape and rule(*shape, x)
        if not closed:
            return None
        total += constant * closed[0]
        conditions += [each for each in closed[1] if not is_positive(each)]
    if not conditions:
        return total
    # Terms that diverge may converge together, and a condition that never holds is no use.
    if len(terms) > 1 or not all(is_real(each) and sign_of(each, strict=False) not in (0, -1) for each in conditions):
        return None
    return total + Proviso(*conditions)


def _power_and_exponent(product: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    power = exponent = sp.S.Zero
    for factor in sp.Mul.make_args(product):
        base, raised = factor.as_base_exp()
        if base == x and not raised.has(x):
            power += raised
        elif base.is_positive and not base.has(x):
            exponent += raised * sp.log(base)
        else:
            return None
    return power, sp.expand(exponent)


def _real_part(value: sp.Expr) -> sp.Expr:
    return value if is_real(value) else sp.re(value)


def _gauss(power: sp.Expr, exponent: sp.Expr, x: sp.Symbol) -> _Closed | None:
    """∫ xⁿ exp(−ax² + bx + c) over the real line: each factor x is a derivative in b."""
    if not (exponent.is_polynomial(x) and sp.degree(exponent, x) == 2):
        return None
    if not (power.is_Integer and 0 <= power <= _HIGHEST_MOMENT):
        return None
    minus_a, b, c = map(sp.factor, sp.Poly(exponent, x).all_coeffs())
    slope = sp.Dummy()
    value = sp.sqrt(sp.pi) / sp.sqrt(-minus_a) * sp.exp(c - slope**2 / (4 * minus_a))
    return value.diff(slope, power).xreplace({slope: b}), [_real_part(-minus_a)]


def _euler(power: sp.Expr, exponent: sp.Expr, u: sp.Symbol) -> _Closed | None:
    """∫ uⁿ exp(c − p uᵏ) over u > 0."""
    c, varying = exponent.as_independent(u, as_Add=True)
    minus_p, monomial = sp.factor_terms(sp.collect(varying, u)).as_independent(u, as_Add=False)
    base, k = monomial.as_base_exp()
    if base != u or k.has(u) or not (k.is_positive or k.is_negative):
        return None
    order = sp.expand((power + 1) / k)
    return sp.exp(c) * sp.gamma(order) / (abs(k) * (-minus_p) ** order), [_real_part(-minus_p), _real_part(order)]


def _by_an_antiderivative(integrand: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    u, y = sp.Dummy(positive=True), sp.Dummy(real=True)
    place = _half_line_map(u, low, high)
    if not is_analytic(integrand.subs(x, place), u):
        return None
    inside = sp.Dummy(positive=True) if is_positive(place) else y
    primitive = _suggested(integrand.subs(x, inside), inside)
    if primitive is None or not is_identity(primitive.diff(inside) - integrand.subs(x, inside)):
        return None
    along = primitive.subs(inside, place)
    if not is_analytic(along, u) or _may_divide_by_zero(primitive, inside):
        return None
    first, last = limit_at_zero(along, u), limit_at_infinity(along, u)
    return None if first is None or last is None else last - first


def _half_line_map(u: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """A point that goes from one limit to the other as u goes from zero to infinity."""
    if low is -sp.oo:
        return u - 1 / u if high is sp.oo else high - 1 / u
    return low + u if high is sp.oo else (low + high * u) / (1 + u)


def _may_divide_by_zero(primitive: sp.Expr, x: sp.Symbol) -> bool:
    """exp(ax)/a is no antiderivative at a = 0, where the integral still has a value."""
    divisors = [each.base for each in primitive.atoms(sp.Pow) if each.exp.is_negative and each.free_symbols]
    return any(not each.has(x) and sign_of(each) not in (1, -1) for each in divisors)


def _suggested(integrand: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    if integrand.is_polynomial(x):
        return sp.Poly(integrand, x).integrate().as_expr()
    divides = any(each.exp.is_negative and each.base != x and each.has(x) for each in integrand.atoms(sp.Pow))
    if sp.count_ops(integrand) > (_LONGEST_QUOTIENT if divides else _LONGEST):
        return None
    primitive = manualintegrate(integrand, x)
    return None if primitive.has(sp.Integral, sp.Piecewise) else primitive
