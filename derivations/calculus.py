"""The operators of a diffusion, and the three standard integrals on which the rest is built."""

from collections.abc import Sequence

import sympy as sp

from symentropy.derivations.symbols import half, nu, u1, u2, x
from symentropy.proof import Statement, claim, equal


def forward(f: sp.Expr, force: sp.Expr, y: sp.Symbol) -> sp.Expr:
    """The right side of the Fokker–Planck equation."""
    return -(force * f).diff(y) + f.diff(y, 2)


def backward(g: sp.Expr, force: sp.Expr, y: sp.Symbol) -> sp.Expr:
    """The right side of its adjoint."""
    return force * g.diff(y) + g.diff(y, 2)


def log_normal(y: sp.Expr, mean: sp.Expr, variance: sp.Expr) -> sp.Expr:
    """The logarithm of a normal density."""
    return -((y - mean) ** 2) / (2 * variance) - sp.log(2 * sp.pi * variance) / 2


def quadratic_form(quadratic: sp.Expr, *variables: sp.Symbol) -> sp.Matrix:
    """The symmetric matrix of the second-degree terms."""
    return (sp.hessian(quadratic, variables) / 2).applyfunc(sp.factor)


def at_origin(expression: sp.Expr, variables: Sequence[sp.Symbol]) -> sp.Expr:
    """The expression with those variables set to zero."""
    return expression.subs(dict.fromkeys(variables, 0))


def log_gaussian_integral(exponent: sp.Expr, *variables: sp.Symbol) -> sp.Expr:
    """ln ∫ exp(exponent) over all the variables, for a negative definite quadratic exponent."""
    curvature = -2 * quadratic_form(exponent, *variables)
    if curvature.has(*variables):
        raise ValueError("the exponent is not quadratic")
    gradient = sp.Matrix([sp.factor(at_origin(exponent.diff(v), variables)) for v in variables])
    determinant = sp.factor(curvature.det(method="berkowitz"))
    completed = (gradient.T * curvature.adjugate() * gradient)[0] / (2 * determinant)
    width = len(variables) * sp.log(2 * sp.pi) / 2 - sp.log(determinant) / 2
    return at_origin(exponent, variables) + sp.factor(completed) + width


def half_line_integral(integrand: sp.Expr, v: sp.Symbol) -> sp.Expr:
    """∫ C v^(n−1) exp(−pv − s/v) dv over v > 0: Euler's integral if s = 0, and otherwise Schläfli's."""
    logarithmic_derivative = sum(factor.diff(v) / factor for factor in sp.Mul.make_args(integrand))
    slope = sp.Poly(sp.cancel(v**2 * logarithmic_derivative), v)
    if slope.degree() != 2:
        raise ValueError("the integrand is not of the standard form")
    minus_p, n_minus_1, s = slope.all_coeffs()
    p, n = -minus_p, n_minus_1 + 1
    constant = integrand.subs(v, 1) * sp.exp(p + s)
    if s == 0:
        return constant * sp.gamma(n) / p**n
    return constant * 2 * (s / p) ** (n / 2) * sp.besselk(n, 2 * sp.sqrt(p * s))


@claim("Standard integrals")
def gaussian_integral() -> Statement:
    """Completing the square agrees with direct integration."""
    exponent = -u1 * x**2 + u2 * x
    direct = sp.integrate(sp.exp(exponent), (x, -sp.oo, sp.oo))
    return equal(sp.exp(log_gaussian_integral(exponent, x)), direct)


@claim("Standard integrals")
def euler_integral() -> Statement:
    """The integral that defines the Gamma function, rescaled."""
    integrand = u1 ** (nu - half) * sp.exp(-u2 * u1)
    return equal(half_line_integral(integrand, u1), sp.integrate(integrand, (u1, 0, sp.oo)))


@claim("Standard integrals", expect="checked")
def schlafli_integral() -> Statement:
    """Schläfli's integral for the Bessel function K (DLMF 10.32.10)."""
    v = sp.Symbol("v", positive=True)
    integrand = v ** (x - 1) * sp.exp(-u1 * v - u2 / v)
    return equal(sp.Integral(integrand, (v, 0, sp.oo)), half_line_integral(integrand, v))
