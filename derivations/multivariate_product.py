"""Section 4.2: the product approximation in d dimensions, and its kernels for every d.

In the eigenbasis of θ every matrix in it is diagonal, so the kernels work one axis at a time.
"""

import sympy as sp

from symentropy.codegen import Definition, expm1, kernel, log1p, rewritten
from symentropy.derivations import facts, multivariate_ou, product
from symentropy.derivations.foundations import stationary
from symentropy.derivations.symbols import ELAPSED, Y0, half, q, r, tau, theta, y
from symentropy.derivations.vectors import (
    EVERY_D,
    NIL,
    ONE,
    ORIGIN,
    a,
    column,
    d,
    divergence,
    log_normal,
    of_a,
    square,
)
from symentropy.proof import Statement, all_of, claim, dot, equal, gradient, jacobian, symmetric_matrix
from symentropy.proof.any_size.words import eigenvalue_of

s = sp.Symbol("s", positive=True)
#: One axis's share of ρ is its entry of φ = √q/(I + √q), divided by d.
phi = r / (1 + r)
stiffness = theta * r / (1 - q)
log_front = -sp.log(1 - q) / 2


def log_g(distance: sp.Expr, rho: sp.Expr, log_ratio: sp.Expr, log_omegas: sp.Expr) -> sp.Expr:
    """The printed ln g for one axis; log_ratio is ln(|θ/2π|/f∞(μ∞)²)."""
    return log_front - stiffness * distance**2 / 2 + rho * log_ratio - log_omegas


# Any stationary density, any g and any force, each with its derivatives, at any place.
place, start = column("y"), column("Y_0")
density, g = sp.symbols("f_infinity g", positive=True)
density_slope, g_slope, any_force = map(column, ("Df", "Dg", "A"))
density_hessian, g_hessian = (symmetric_matrix(name, d) for name in ("DDf", "DDg"))
FIELDS = {
    density: density_slope,
    density_slope: density_hessian,
    g: g_slope,
    g_slope: g_hessian,
    any_force: square("DA"),
}
force = gradient(sp.log(density), place, FIELDS)


def backward(field: sp.MatrixExpr) -> sp.Expr:
    """The right side of the backward equation for g."""
    return dot(field, gradient(g, place, FIELDS)) + divergence(gradient(g, place, FIELDS), place, FIELDS)


@claim("Section 4.2, equation (46), equation (47), equation (48)", scope=EVERY_D)
def multivariate_backward_equation() -> Statement:
    """For a conservative force f∞ is stationary, and g obeys the backward equation."""
    rate = divergence(gradient(density * g, place, FIELDS) - density * g * force, place, FIELDS)
    return equal(rate / density, backward(force)) & equal(gradient(density, place, FIELDS), density * force)


@claim("Section 4.2, equation (49)", scope=EVERY_D, rests_on=[facts.DIVERGENCE_THEOREM])
def two_forms_of_the_matrix_theta() -> Statement:
    """⟨−∇A⟩ = ⟨AA⟩, because the integrands differ by second derivatives of f∞."""
    return equal(density * (jacobian(force, place, FIELDS) + force * force.T), density_hessian)


@claim("Section 4.2, equation (54)", scope="every d, any force")
def vector_equation_for_H() -> Statement:
    """It is the gradient of this equation for −ln g, which follows from the backward equation."""
    field = -gradient(sp.log(g), place, FIELDS)
    return equal(-backward(any_force) / g, dot(any_force, field) + divergence(field, place, FIELDS) - dot(field, field))


def of_theta(formula: sp.Expr) -> sp.MatrixExpr:
    """A formula for one axis, as a function of the matrix θ, which for OU is a."""
    return of_a(formula.subs(product.DECAY))


def log_omega(end: sp.MatrixExpr) -> sp.Expr:
    """ln Ω for OU, along the straight line from the stationary mean. The force there is s times that at its end."""
    return sp.Integral(s, (s, 0, 1)) * dot(end, of_theta(phi) * -a * end)


@claim("Section 4.2, equation (50), equation (51), equation (53), equation (55)", scope=EVERY_D)
def multivariate_product_is_exact_for_ou() -> Statement:
    """The factor that carries ρ is then one, and g and H are OU's."""
    log_ratio = sp.Trace(of_a(sp.log(theta / (2 * sp.pi)))) - 2 * log_normal(ORIGIN, ORIGIN, a.inv())
    exact = multivariate_ou.log_g(start, place, of_theta(r))
    pull = of_theta(stiffness) * (place - start)
    printed = sp.Trace(of_theta(log_front)) - dot(place - start, pull) / 2 - log_omega(place) - log_omega(start)
    return (
        equal(log_ratio, 0) & equal(exact, printed) & equal(-gradient(exact, place), pull + of_theta(phi) * -a * place)
    )


@claim("Section 4.2, equation (51), equation (52), equation (53)", scope="d = 1, any force")
def multivariate_product_generalises_the_scalar_one() -> Statement:
    """In one dimension ρ = φ and Ω = (f∞(y)/f∞(μ∞))^φ, and the mean drops out."""
    at_mean = sp.log(stationary(sp.Symbol("mu", real=True)))
    omegas = sum(phi * (sp.log(stationary(end)) - at_mean) for end in (y, Y0))
    return equal(product.general, log_g(y - Y0, phi, sp.log(theta / (2 * sp.pi)) - 2 * at_mean, omegas), ELAPSED)


@claim("Section 4.2, equation (55)", scope=EVERY_D)
def second_term_of_H_at_both_ends_of_time() -> Statement:
    """φA tends to A/2 as τ → 0, with a first correction of order τ, and vanishes as τ → ∞."""
    share = eigenvalue_of(of_theta(r) * sp.Inverse(ONE + of_theta(r)), theta)
    return (
        equal(of_a(share), of_theta(phi))
        & equal(of_a(sp.series(share, tau, 0, 2).removeO()), ONE / 2 - tau * a / 4)
        & equal(of_a(sp.limit(share, tau, sp.oo)), NIL)
    )


def _curl(matrix: sp.MatrixExpr, slope: sp.MatrixExpr) -> sp.MatrixExpr:
    """The antisymmetric part of γ = ∇(φA), for a force of gradient `slope`."""
    gamma = jacobian(matrix * any_force, place, {any_force: slope}).T
    return gamma - gamma.T


@claim("Section 4.2", scope=EVERY_D)
def curl_is_a_commutator() -> Statement:
    """φA is conservative exactly where φ and ∇A commute."""
    matrix, slope = symmetric_matrix("phi", d), symmetric_matrix("J", d)
    return equal(_curl(matrix, slope), slope * matrix - matrix * slope)


@claim("Section 4.2", scope=EVERY_D)
def curl_is_small() -> Statement:
    """It is O(τ); and it vanishes for a spherical model, and where ∇A = −θ, as for OU and on average."""
    share, slope = phi.subs(product.DECAY), symmetric_matrix("J", d)
    curls = [_curl(of_a(share.subs(tau, 0)), slope), _curl(share * ONE, slope), _curl(of_a(share), -a)]
    return all_of(equal(curl, NIL) for curl in curls)


@kernel(theta, tau)
def product_axis() -> Definition:
    """For one eigenvalue of theta: phi, the Gaussian's precision, and ln of its prefactor."""
    decay, room = sp.symbols("decay room", positive=True)
    return rewritten(
        phi=(phi, decay / (1 + decay)),
        stiffness=(stiffness, theta * decay / room),
        log_front=(log_front, -sp.Piecewise((log1p(-(decay**2)), decay < half), (sp.log(room), True)) / 2),
        steps={decay: sp.exp(-theta * tau), room: -expm1(-2 * theta * tau)},
        given=product.DECAY,
    )


here, there, distance, work, at_mean = sp.symbols("here there distance work at_mean", real=True)
share, precision, front, rho = sp.symbols("phi stiffness log_front rho", real=True)
_NAMED = {share: phi, precision: stiffness, front: log_front}


@kernel(distance, here, there, theta, share, precision, front)
def product_log_g() -> Definition:
    """ln g in one dimension, given ln of the stationary density at the two points, and product_axis."""
    emitted = front - precision * distance**2 / 2 + share * (sp.log(theta / (2 * sp.pi)) - here - there)
    return rewritten(value=(product.log_g(here, there).subs(y, Y0 + distance), emitted), given=_NAMED | ELAPSED)


@kernel(distance, work, at_mean, theta, rho, share, precision, front)
def product_log_g_axis() -> Definition:
    """One axis's term of ln g. `work` is its part of the line integrals of the force from the mean to both
    points, and at_mean is ln of the stationary density at the mean, divided by d."""
    log_ratio = sp.log(theta / (2 * sp.pi)) - 2 * at_mean
    emitted = front - precision * distance**2 / 2 + rho * log_ratio - share * work
    return rewritten(value=(log_g(distance, rho, log_ratio, phi * work), emitted), given=_NAMED | ELAPSED)
