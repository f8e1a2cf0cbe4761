"""Section 4.3.1: the Student t model in d dimensions.

With u = yᵀay/ν the density depends on u alone, so each average is one radial integral, for every d.
"""

import sympy as sp

from symentropy.codegen import Definition, kernel, log1p, rewritten
from symentropy.derivations import examples
from symentropy.derivations.examples import beta_integral, t
from symentropy.derivations.multivariate_ou import d, symmetric, vector
from symentropy.derivations.multivariate_product import gradient
from symentropy.derivations.symbols import nu, u1
from symentropy.proof import Statement, all_of, claim, equal

determinant = sp.Symbol("det_a", positive=True)
shape = (1 + t) ** (-(nu + d) / 2)
#: The volume between u = t and t + dt.
shell = (nu * sp.pi) ** (d / 2) / (sp.gamma(d / 2) * sp.sqrt(determinant)) * t ** (d / 2 - 1)
mass = beta_integral(shell * shape)
#: A = pull × ay.
pull = sp.factor(2 * shape.diff(t) / (nu * shape))
#: In whitened coordinates the average of yyᵀ over a shell is νu/d times the unit matrix.
theta_factor = beta_integral(sp.factor(pull**2 * nu * t / d) * shell * shape) / mass


@claim("Section 4.3.1", scope="every d")
def multivariate_student_normalisation() -> Statement:
    """The constant of the density, which at d = 1 is that of section 3.3.3."""
    printed = sp.gamma((nu + d) / 2) * sp.sqrt(determinant) / (sp.gamma(nu / 2) * (nu * sp.pi) ** (d / 2))
    return equal(1 / mass, printed) & equal(mass.subs({d: 1, determinant: 1}), examples.student_mass)


@claim("Section 4.3.1", scope="every d")
def multivariate_student_theta_and_covariance() -> Statement:
    """θ = (ν + d)/(ν + d + 2) a, and for ν > 2 the covariance is ν/(ν − 2) a⁻¹."""
    spread = beta_integral(nu * t / d * shell * shape) / mass
    return equal(theta_factor, (nu + d) / (nu + d + 2)) & equal(spread, nu / (nu - 2), {nu: 2 + u1})


@claim("Section 4.3.1", scope="d = 2, 3")
def multivariate_student_force() -> Statement:
    """The force is the gradient of ln f∞."""
    statements = []
    for size in (2, 3):
        matrix, place = symmetric("a", size), vector("y", size)
        u = place.dot(matrix * place) / nu
        log_shape = sp.expand_log(sp.log(shape)).subs({t: u, d: size})
        statements.append(equal(gradient(log_shape, place), -(nu + size) / nu * matrix * place / (1 + u)))
        statements.append(equal(pull.subs({t: u, d: size}), -(nu + size) / nu / (1 + u)))
    return all_of(statements)


#: The average of the force along the line from the origin to y is mean_pull × ay.
_s = sp.Symbol("s", positive=True)
mean_pull = sp.integrate(sp.factor(_s * pull.subs(t, _s**2 * t)), (_s, 0, 1))


@claim("Section 4.3.1", scope="every d")
def multivariate_student_omega() -> Statement:
    """Ω is f∞(y)/f∞(0) to the power η = yᵀaφy / yᵀay."""
    weighted = sp.Symbol("y_a_phi_y", positive=True)
    return equal(sp.exp(mean_pull * weighted), shape ** (weighted / (nu * t)))


log_determinant, u = sp.Symbol("log_det_a", real=True), sp.Symbol("u", positive=True)


@kernel(u, nu, d, log_determinant)
def student() -> Definition:
    """At u = y.a.y / nu: ln of the stationary density; the factors of a.y in the force, and in its
    average along the line from the origin; and the factor of a in theta."""
    log_mass = sp.loggamma(nu / 2) - sp.loggamma((nu + d) / 2) + d * sp.log(nu * sp.pi) / 2 - log_determinant / 2
    at_u = {t: u, determinant: sp.exp(log_determinant)}
    return rewritten(
        log_stationary=(sp.log(shape / mass).subs(at_u), -(nu + d) * log1p(u) / 2 - log_mass),
        pull=(pull.subs(at_u), -(nu + d) / (nu * (1 + u))),
        mean_pull=(mean_pull.subs(at_u), -(nu + d) * log1p(u) / (2 * nu * u)),
        theta_factor=(theta_factor, (nu + d) / (nu + d + 2)),
    )
