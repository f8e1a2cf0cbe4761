"""Section 4.3.1: the Student t model in d dimensions.

With u = yᵀay/ν the density depends on u alone, so each average is one radial integral, for every d.
"""

import sympy as sp

from symentropy.codegen import Definition, kernel, log1p, rewritten
from symentropy.derivations import examples, facts
from symentropy.derivations.examples import t
from symentropy.derivations.integrals import beta_integral, half_line_integral, log_gaussian_integral
from symentropy.derivations.symbols import lam, nu, u1, x
from symentropy.derivations.vectors import EVERY_D, a, column, d
from symentropy.proof import Statement, claim, dot, equal, gradient

determinant = sp.Symbol("det_a", positive=True)
shape = (1 + t) ** (-(nu + d) / 2)

# The volume between u = t and t + dt goes as a power of t, and the average of yyᵀ there as t a⁻¹. Their constants are
# those that give the mass and the variance of exp(−u), which is a product of d normal densities.
_power = t ** (d / 2 - 1)
_one_axis = log_gaussian_integral(-(x**2) / nu + lam * x, x)
_normal_mass = sp.exp(d * _one_axis.subs(lam, 0)) / sp.sqrt(determinant)
shell = _power * _normal_mass / half_line_integral(_power * sp.exp(-t), t)
spread = t * _one_axis.diff(lam, 2) * _normal_mass / half_line_integral(t * shell * sp.exp(-t), t)

mass = beta_integral(shell * shape, t)
#: A = pull × ay.
pull = sp.factor(2 * shape.diff(t) / (nu * shape))
theta_factor = beta_integral(pull**2 * spread * shell * shape, t) / mass
_RADIAL = [facts.POLAR_COORDINATES, facts.PRINCIPAL_AXES]


@claim("Section 4.3.1", scope=EVERY_D, rests_on=_RADIAL)
def multivariate_student_normalisation() -> Statement:
    """The constant of the density, which at d = 1 is that of section 3.3.3."""
    printed = sp.gamma((nu + d) / 2) * sp.sqrt(determinant) / (sp.gamma(nu / 2) * (nu * sp.pi) ** (d / 2))
    return equal(1 / mass, printed) & equal(mass.subs({d: 1, determinant: 1}), examples.student_mass)


@claim("Section 4.3.1", scope=EVERY_D, rests_on=_RADIAL)
def multivariate_student_theta_and_covariance() -> Statement:
    """θ = (ν + d)/(ν + d + 2) a, and for ν > 2 the covariance is ν/(ν − 2) a⁻¹."""
    covariance = beta_integral(spread * shell * shape, t) / mass
    return equal(theta_factor, (nu + d) / (nu + d + 2)) & equal(covariance, nu / (nu - 2), {nu: 2 + u1})


@claim("Section 4.3.1", scope=EVERY_D)
def multivariate_student_force() -> Statement:
    """The force is the gradient of ln f∞."""
    place = column("y")
    u = dot(place, a * place) / nu
    force = gradient(sp.expand_log(sp.log(shape)).xreplace({t: u}), place)
    return equal(force, -(nu + d) / nu / (1 + u) * a * place) & equal(force, pull.xreplace({t: u}) * a * place)


#: The average of the force along the line from the origin to y is mean_pull × ay.
_s = sp.Symbol("s", positive=True)
mean_pull = sp.integrate(sp.factor(_s * pull.subs(t, _s**2 * t)), (_s, 0, 1))


@claim("Section 4.3.1", scope=EVERY_D)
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
