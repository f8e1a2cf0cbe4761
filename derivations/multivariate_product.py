"""Section 4.2: the product approximation in d dimensions, and its kernels for every d.

In the eigenbasis of θ every matrix in it is diagonal, so the kernels work one axis at a time.
"""

import sympy as sp

from symentropy.codegen import Definition, expm1, kernel, log1p, rewritten
from symentropy.derivations import ou, product
from symentropy.derivations.calculus import log_normal
from symentropy.derivations.foundations import stationary
from symentropy.derivations.multivariate_ou import EVERY_D, symmetric, vector
from symentropy.derivations.symbols import ELAPSED, Y0, half, q, r, tau, theta, y
from symentropy.proof import Statement, all_of, claim, equal

s = sp.Symbol("s", positive=True)
#: One axis's share of ρ is its entry of φ = √q/(I + √q), divided by d.
phi = r / (1 + r)
stiffness = theta * r / (1 - q)
log_front = -sp.log(1 - q) / 2


def log_g(distance: sp.Expr, rho: sp.Expr, log_ratio: sp.Expr, log_omegas: sp.Expr) -> sp.Expr:
    """The printed ln g for one axis; log_ratio is ln(|θ/2π|/f∞(μ∞)²)."""
    return log_front - stiffness * distance**2 / 2 + rho * log_ratio - log_omegas


def gradient(scalar: sp.Expr, place: sp.Matrix) -> sp.Matrix:
    """∇ of a scalar."""
    return sp.Matrix([scalar.diff(coordinate) for coordinate in place])


def divergence(field: sp.Matrix, place: sp.Matrix) -> sp.Expr:
    """∇· of a vector."""
    return field.jacobian(place).trace()


def _arbitrary(size: int) -> tuple[sp.Matrix, sp.Expr, sp.Expr, sp.Matrix]:
    """Coordinates, any stationary density, any g, and the force that goes with the density."""
    place = vector("y", size)
    density, g = (sp.Function(name, positive=True)(*place) for name in ("f_infinity", "g"))
    return place, density, g, gradient(sp.log(density), place)


@claim("Section 4.2, equation (46), equation (47), equation (48)", scope="d = 2, 3")
def multivariate_backward_equation() -> Statement:
    """For a conservative force f∞ is stationary, and g obeys the backward equation."""
    statements = []
    for place, density, g, force in map(_arbitrary, (2, 3)):
        rate = divergence(gradient(density * g, place) - force * density * g, place)
        backward = force.dot(gradient(g, place)) + divergence(gradient(g, place), place)
        statements += [equal(rate / density, backward), equal(gradient(density, place), force * density)]
    return all_of(statements)


@claim("Section 4.2, equation (49)", scope="d = 2, 3")
def two_forms_of_the_matrix_theta() -> Statement:
    """⟨−∇A⟩ = ⟨AA⟩, because the integrands differ by second derivatives of f∞."""
    return all_of(
        equal((force.jacobian(place) + force * force.T) * density, sp.hessian(density, [*place]))
        for place, density, _, force in map(_arbitrary, (2, 3))
    )


@claim("Section 4.2, equation (54)", scope="d = 2, any force")
def vector_equation_for_H() -> Statement:
    """It follows from the backward equation."""
    place, _, g, _ = _arbitrary(2)
    force = sp.Matrix([sp.Function(f"A_{i}", real=True)(*place) for i in (1, 2)])
    field = -gradient(g, place) / g
    rate = force.dot(gradient(g, place)) + divergence(gradient(g, place), place)
    return equal(
        -gradient(rate / g, place),
        gradient(force.dot(field) + divergence(field, place) - field.dot(field), place),
    )


def log_omega(force: sp.Expr, end: sp.Expr, centre: sp.Expr) -> sp.Expr:
    """One axis's term of ln Ω, along the straight line from the stationary mean."""
    return sp.integrate(sp.expand((end - centre) * phi * force.subs(y, centre + s * (end - centre))), (s, 0, 1))


@claim("Section 4.2, equation (50), equation (51), equation (53), equation (55)", scope=EVERY_D)
def multivariate_product_is_exact_for_ou() -> Statement:
    """The factor that carries ρ is then one, and g and H are OU's."""
    log_ratio = sp.log(theta / (2 * sp.pi)) - 2 * log_normal(0, 0, 1 / theta)
    omegas = sum(log_omega(-theta * y, end, sp.S.Zero) for end in (y, Y0))
    exact = ou.log_g(Y0, y, r)
    return (
        equal(log_ratio, 0)
        & equal(exact, log_g(y - Y0, sp.Symbol("rho", positive=True), log_ratio, omegas), ELAPSED)
        & equal(-exact.diff(y), stiffness * (y - Y0) + phi * -theta * y, ELAPSED)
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
    series = sp.series(phi.subs(product.DECAY), tau, 0, 2).removeO()
    return equal(series, half - theta * tau / 4) & equal(sp.limit(phi.subs(product.DECAY), tau, sp.oo), 0)


def _curl(matrix: sp.Matrix, slope: sp.Matrix) -> sp.Matrix:
    """The antisymmetric part of γ = ∇(φA), for a force of gradient `slope`."""
    place = vector("y", matrix.rows)
    gamma = (matrix * slope * place).jacobian(place).T
    return gamma - gamma.T


@claim("Section 4.2", scope="d = 2, 3")
def curl_is_a_commutator() -> Statement:
    """φA is conservative exactly where φ and ∇A commute."""
    pairs = ((symmetric("phi", size), symmetric("J", size)) for size in (2, 3))
    return all_of(equal(_curl(matrix, slope), slope * matrix - matrix * slope) for matrix, slope in pairs)


@claim("Section 4.2", scope="d = 2, 3")
def curl_is_small() -> Statement:
    """It is O(τ); and it vanishes for a spherical model, and where ∇A = −θ, as for OU and on average."""
    statements = []
    for size in (2, 3):
        rates, slope = sp.symbols(f"theta_1:{size + 1}", positive=True), symmetric("J", size)
        matrix = sp.diag(*(phi.subs(product.DECAY).subs(theta, rate) for rate in rates))
        spherical = matrix.subs(dict.fromkeys(rates, theta))
        curls = [_curl(matrix, slope).subs(tau, 0), _curl(spherical, slope), _curl(matrix, -sp.diag(*rates))]
        statements += [equal(curl, sp.zeros(size)) for curl in curls]
    return all_of(statements)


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
