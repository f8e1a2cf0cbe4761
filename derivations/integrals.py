"""The four standard integrals on which the rest is built.

Each result carries its conditions of convergence as a proviso. So a claim that uses one is proved only where the
integral converges, and rests on the claim here that justifies it. `plain` drops the provisos, to leave a formula.
"""

import sympy as sp

from symentropy.derivations import facts
from symentropy.derivations.calculus import at_origin, quadratic_form
from symentropy.derivations.symbols import half, nu, u1, u2, u3, x, y
from symentropy.proof import Statement, at_most, claim, equal, plain, provided
from symentropy.proof.functions import Proviso


def provisos_of(formula: sp.Expr) -> sp.Expr:
    """Zero, on the conditions that the formula carries."""
    return sp.Add(*formula.atoms(Proviso))


def log_gaussian_integral(exponent: sp.Expr, *variables: sp.Symbol) -> sp.Expr:
    """ln ∫ exp(exponent) over one or two variables. The exponent is quadratic, and must be negative definite."""
    earlier, exponent = provisos_of(exponent), plain(exponent)
    curvature = -2 * quadratic_form(exponent, *variables)
    if curvature.has(*variables) or len(variables) > 2:
        raise ValueError("the exponent is not quadratic, in one or two variables")
    gradient = sp.Matrix([sp.factor(at_origin(exponent.diff(v), variables)) for v in variables])
    determinant = sp.factor(curvature.det(method="berkowitz"))
    completed = (gradient.T * curvature.adjugate() * gradient)[0] / (2 * determinant)
    width = len(variables) * sp.log(2 * sp.pi) / 2 - sp.log(determinant) / 2
    converges = provided(curvature[0, 0], determinant, by=gaussian_integral)
    return at_origin(exponent, variables) + sp.factor(completed) + width + converges + earlier


def _logarithmic_slope(product: sp.Expr, v: sp.Symbol) -> sp.Expr:
    return sum(factor.diff(v) / factor for factor in sp.Mul.make_args(product))


def half_line_integral(integrand: sp.Expr, v: sp.Symbol) -> sp.Expr:
    """∫ C v^(n−1) exp(−pv − s/v) dv over v > 0: Euler's integral if s = 0, and otherwise Schläfli's."""
    earlier, integrand = provisos_of(integrand), plain(integrand)
    slope = sp.Poly(sp.cancel(v**2 * _logarithmic_slope(integrand, v)), v)
    if slope.degree() != 2:
        raise ValueError("the integrand is not of the standard form")
    minus_p, n_minus_1, s = slope.all_coeffs()
    p, n = -minus_p, n_minus_1 + 1
    constant = integrand.subs(v, 1) * sp.exp(p + s)
    if s == 0:
        return constant * sp.gamma(n) / p**n * sp.exp(provided(p, n, by=euler_integral) + earlier)
    converges = provided(p, 1 / s, by=schlafli_integral)  # where s is zero, K has no value
    return constant * 2 * (s / p) ** (n / 2) * sp.besselk(n, 2 * sp.sqrt(p * s)) * sp.exp(converges + earlier)


def beta_integral(integrand: sp.Expr, v: sp.Symbol) -> sp.Expr:
    """∫ C v^(m−1) (1 + v)^(−m−n) dv over v > 0, which is C B(m, n)."""
    earlier, integrand = provisos_of(integrand), plain(integrand)
    slope = sp.Poly(sp.cancel(v * (1 + v) * _logarithmic_slope(integrand, v)), v)
    if slope.degree() != 1:
        raise ValueError("the integrand is not of the standard form")
    m, n = sp.expand(slope.nth(0) + 1), sp.expand(-slope.nth(1) - 1)
    value = integrand.subs(v, 1) * 2 ** (m + n) * sp.gamma(m) * sp.gamma(n) / sp.gamma(m + n)
    return value * sp.exp(provided(m, n, by=euler_beta_integral) + earlier)


_LINE, _HALF_LINE = (-sp.oo, sp.oo), (0, sp.oo)


@claim("Standard integrals", scope="one variable with a complex slope, and two")
def gaussian_integral() -> Statement:
    """Completing the square gives the integral, for every negative definite exponent."""
    slope = sp.Symbol("z")
    tilt, first, second = sp.symbols("c b_1 b_2", real=True)
    one = -u1 * x**2 + slope * x
    two = -u1 * (x + tilt * y) ** 2 - u2 * y**2 + first * x + second * y
    return equal(sp.Integral(sp.exp(one), (x, *_LINE)), sp.exp(log_gaussian_integral(one, x))) & equal(
        sp.Integral(sp.exp(two), (x, *_LINE), (y, *_LINE)), sp.exp(log_gaussian_integral(two, x, y))
    )


@claim("Standard integrals")
def euler_integral() -> Statement:
    """The integral that defines the Gamma function, rescaled."""
    integrand = u1 ** (nu - 1) * sp.exp(-u2 * u1)
    return equal(sp.Integral(integrand, (u1, *_HALF_LINE)), half_line_integral(integrand, u1))


@claim("Standard integrals", rests_on=[facts.BESSEL_K, facts.DOMINATED_CONVERGENCE, facts.SUBSTITUTION])
def schlafli_integral() -> Statement:
    """With v = √(s/p) exp t, Schläfli's integral is a multiple of ½ ∫ exp(nt − z cosh t) dt, and that is K.

    Bessel's operator turns its integrand into a total derivative. It lies below a Gaussian, so that integrates to
    zero; and for large z it tends to that Gaussian, whose integral is K's asymptote.
    """
    n, t = sp.symbols("n t", real=True)
    z, v = sp.symbols("z v", positive=True)
    exponent = n * t - z * sp.cosh(t)
    f, integrand = sp.exp(exponent), v ** (n - 1) * sp.exp(-u1 * v - u2 / v)
    place, at = sp.sqrt(u2 / u1) * sp.exp(t), 2 * sp.sqrt(u1 * u2)
    multiple = half_line_integral(integrand, v) / sp.besselk(n, at)
    narrowed = sp.limit((exponent + z).subs({t: t * u3, z: u3**-2}), u3, 0)
    return (
        equal(integrand.subs(v, place) * place.diff(t), multiple * half * f.subs(z, at))
        & equal(z**2 * f.diff(z, 2) + z * f.diff(z) - (z**2 + n**2) * f, -((z * sp.sinh(t) + n) * f).diff(t))
        & at_most(exponent, n * t - z * (1 + t**2 / 2))
        & equal(half * sp.Integral(sp.exp(narrowed), (t, *_LINE)), sp.sqrt(sp.pi / 2))
    )


@claim("Standard integrals", rests_on=[facts.TONELLI])
def euler_beta_integral() -> Statement:
    """Euler's integral for the Beta function: one double integral, done in both orders."""
    m, n, t, v = sp.symbols("m n t v", positive=True)
    integrand = t ** (m - 1) * (1 + t) ** (-m - n)
    double = t ** (m - 1) * v ** (m + n - 1) * sp.exp(-(1 + t) * v) / sp.gamma(m + n)
    return equal(sp.Integral(double, (v, *_HALF_LINE)), integrand) & equal(
        sp.Integral(double, (t, *_HALF_LINE), (v, *_HALF_LINE)), beta_integral(integrand, t)
    )
