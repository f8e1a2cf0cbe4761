"""Section 3.2: the product approximation to the transition density, for any force in one dimension."""

from collections.abc import Callable

import sympy as sp

from symentropy.derivations import facts, ou
from symentropy.derivations.calculus import backward, log_normal
from symentropy.derivations.foundations import force, g, stationary
from symentropy.derivations.symbols import ELAPSED, Y0, q, r, tau, theta, y
from symentropy.proof import Formula, Statement, claim, equal

level, mu = sp.symbols("y_infinity mu", real=True)
A = sp.Function("A", real=True)(y)
DECAY = {r: sp.exp(-theta * tau)}


def h_flux(h: sp.Expr, force: sp.Expr) -> sp.Expr:
    """The right side of the equation for h = −∂ ln g."""
    return (force * h + h.diff(y) - h**2).diff(y)


def ansatz(force: sp.Expr) -> sp.Expr:
    """The approximation to h."""
    return theta * r * (y - Y0) / (1 - q) + r / (1 + r) * force


def log_g(at_y: sp.Expr, at_start: sp.Expr) -> sp.Expr:
    """ln g from the ansatz, given ln f∞ at the two points.

    Integrating over y leaves a function of Y₀ and τ. Reciprocity fixes its dependence on Y₀, and
    being exact for OU its dependence on τ.
    """

    def shape(at_y: sp.Expr, at_start: sp.Expr) -> sp.Expr:
        return -sp.integrate(ansatz(0), (y, Y0, y)).factor() - r / (1 + r) * (at_y + at_start)

    normal = log_normal(y, 0, 1 / theta)
    constant = (ou.log_g(Y0, y, r) - shape(normal, normal.subs(y, Y0))).subs({y: 0, Y0: 0})
    return shape(at_y, at_start) + constant


general = log_g(sp.log(stationary(y)), sp.log(stationary(Y0)))
_gaussian = sp.exp(-theta * r * (y - Y0) ** 2 / 2 / (1 - q)) / sp.sqrt(1 - q)
printed_g = _gaussian * (theta / (2 * sp.pi) / (stationary(y) * stationary(Y0))) ** (r / (1 + r))
printed_f = (
    (theta / (2 * sp.pi)) ** (r / (1 + r))
    * _gaussian
    * stationary(y) ** (1 / (1 + r))
    * stationary(Y0) ** (-r / (1 + r))
)

FORMULAS = [
    Formula("product_h", ansatz(A), "The paper's approximation to h = −∂ ln g."),
    Formula("product_log_g", general, "The product approximation to ln g, in one dimension."),
]


@claim("Section 3.2, equation (36)")
def equation_for_h() -> Statement:
    """It follows from the backward equation, for any force."""
    relative = g(tau, y)
    h = -sp.log(relative).diff(y)
    return equal(-(backward(relative, A, y) / relative).diff(y), (A * h + h.diff(y) - h**2).diff(y))


@claim("Section 3.2, equation (37)")
def h_for_ou() -> Statement:
    """The printed h is that of OU with any level, solves the equation for h, and vanishes at long times."""
    printed = theta * r * (y - Y0) / (1 - q) + theta * r * (level - y) / (1 + r)
    h = -ou.log_g(Y0 - level, y - level, r).diff(y)
    return (
        equal(h, printed, ELAPSED)
        & equal(h.subs(DECAY).diff(tau), h_flux(printed, theta * (level - y)), DECAY)
        & equal(h.subs(r, 0), 0)
    )


def _laurent(function: Callable[[sp.Expr], sp.Expr], order: int) -> sp.Matrix:
    """The coefficients of τ⁻², τ⁻¹ and so on up to τ^order, in a function of the ansatz."""
    singular, regular = (
        sp.series(part.subs(DECAY), tau, 0, 3).removeO() for part in (ansatz(A).diff(Y0), ansatz(A).diff(A))
    )
    h = singular * (Y0 - y) + regular * A
    expanded = sp.expand(function(h))
    return sp.Matrix([expanded.coeff(tau, n) for n in range(-2, order + 1)])


@claim("Section 3.2, equation (38)")
def short_time_expansion() -> Statement:
    """The ansatz starts (y − Y₀)/2τ + A/2, whatever θ is, and solves the equation at orders τ⁻² and τ⁻¹."""
    return equal(_laurent(lambda h: h, 0), sp.Matrix([0, (y - Y0) / 2, A / 2])) & equal(
        _laurent(lambda h: h.diff(tau), -1), _laurent(lambda h: h_flux(h, A), -1)
    )


@claim("Section 3.2, equation (38)")
def next_order_measures_the_distance_from_ou() -> Statement:
    """What is left at order τ⁰ vanishes with the derivative of A + θy, which is the departure from OU."""
    residual = _laurent(lambda h: h.diff(tau) - h_flux(h, A), 0)[-1]
    departure = (A + theta * y).diff(y)
    return equal(residual, -departure * (theta * (y - Y0) / 4 + A / 2) - departure.diff(y) / 2)


@claim("Section 3.2, equation (39)", rests_on=[facts.DIVERGENCE_THEOREM])
def two_forms_of_theta() -> Statement:
    """⟨−A′⟩ = ⟨A²⟩, because the two integrands differ by the derivative of f∞′."""
    return equal((force**2 + force.diff(y)) * stationary(y), stationary(y).diff(y, 2))


@claim("Section 3.2, equation (34), equation (35)")
def product_formula() -> Statement:
    """The printed f and g are what the ansatz integrates to."""
    return (
        equal(-general.diff(y), ansatz(force), ELAPSED)
        & equal(sp.exp(general), printed_g, ELAPSED)
        & equal(sp.exp(general) * stationary(y), printed_f, ELAPSED)
    )


@claim("Section 3.2, equation (34)")
def product_formula_is_exact_for_ou() -> Statement:
    """For every reversion level."""
    normal = sp.Lambda(y, sp.exp(log_normal(y, level, 1 / theta)))
    return equal(sp.exp(ou.log_density(Y0 - level, y - level, r)), printed_f.replace(stationary, normal), ELAPSED)


@claim("Section 3.2, equation (35)")
def product_formula_is_reciprocal() -> Statement:
    """g is symmetric in y and Y₀."""
    return equal(sp.exp(general), printed_g.subs({y: Y0, Y0: y}, simultaneous=True), ELAPSED)


@claim("Section 3.2, equation (34)")
def product_formula_at_both_ends_of_time() -> Statement:
    """It tends to f∞, and as τ → 0 to the heat kernel times √(f∞(y)/f∞(Y₀)), a delta function of unit mass."""
    here, there = sp.symbols("l l_0", real=True)
    log_f = log_g(here, there) + here
    beside_heat = (log_f - log_normal(y, Y0, 2 * tau)).subs(DECAY)
    # That is linear in the two logarithms and in (y − Y₀)², so its limit is taken one coefficient at a time.
    parts = {
        here: beside_heat.diff(here),
        there: beside_heat.diff(there),
        (y - Y0) ** 2 / 2: beside_heat.diff(y, 2),
    }
    parts[1] = beside_heat.subs({here: 0, there: 0, y: Y0})
    start = sum(term * sp.limit(coefficient, tau, 0) for term, coefficient in parts.items())
    return equal(log_f.subs(r, 0), here) & equal(start, (here - there) / 2)


@claim("Section 3.2, equation (34)")
def product_formula_gives_brownian_motion() -> Statement:
    """With f∞ ∝ exp(μy) formally, θ → 0 gives the right density, up to a factor that does not depend on y."""
    slope = (log_g(mu * y, mu * Y0) + mu * y).diff(y).subs(DECAY)
    return equal(sp.limit(slope, theta, 0), log_normal(y, Y0 + mu * tau, 2 * tau).diff(y))
