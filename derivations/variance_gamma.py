"""Lemma 1: the K, or Variance-Gamma, law, as a normal law whose variance has a Gamma law."""

import sympy as sp

from symentropy.codegen import Definition, kernel, rewritten
from symentropy.derivations import facts
from symentropy.derivations.calculus import log_normal
from symentropy.derivations.integrals import half_line_integral, log_gaussian_integral
from symentropy.derivations.symbols import between, half, lam, u1, u2, u3, x
from symentropy.proof import Formula, Statement, all_of, claim, equal, erratum, misprint, plain, rounds_to

a = sp.Symbol("a", real=True)
b, v = sp.symbols("b v", positive=True)

#: |a| < b and ν > −1/2.
PARAMETERS = {a: (u1 - u2) / 2, b: (u1 + u2) / 2}
order = sp.Symbol("nu", real=True)
ORDER = {order: u3 - half}
#: The strip |a + λ| < b.
STRIP = {lam: between(-b - a, b - a)}

rate = (b**2 - a**2) / 2
mixing = rate ** (order + half) * v ** (order - half) * sp.exp(-rate * v) / sp.gamma(order + half)
conditional = sp.exp(-((x - a * v) ** 2) / (2 * v)) / (sp.sqrt(2 * sp.pi) * sp.sqrt(v))

density = half_line_integral(mixing * conditional, v)
_conditional_cgf = sp.expand(log_gaussian_integral(log_normal(x, a * v, v) + lam * x, x))
mgf = half_line_integral(mixing * sp.exp(_conditional_cgf), v)


def bessel_form(x: sp.Expr, a: sp.Expr, b: sp.Expr, nu: sp.Expr, power: sp.Expr) -> sp.Expr:
    """The density as Lemma 1 and Proposition 3 write it, with |x/2b| to the given power."""
    front = (b**2 - a**2) ** (nu + half) / (sp.sqrt(sp.pi) * sp.gamma(nu + half))
    return front * sp.exp(a * x) * sp.Abs(x / (2 * b)) ** power * sp.besselk(nu, b * sp.Abs(x))


FORMULAS = [
    Formula("variance_gamma_density", bessel_form(x, a, b, order, order), "Lemma 1, corrected."),
]


@erratum("Section 2.2, Lemma 1, equation (11)")
def lemma_1_density() -> tuple[Statement, Statement]:
    """The power of |x/2b| is ν, not 2ν."""
    printed, corrected = (bessel_form(x, a, b, order, power) for power in (2 * order, order))
    return misprint(density, printed=printed, corrected=corrected, given=PARAMETERS | ORDER)


@claim("Section 2.2, Lemma 1, equation (12)", rests_on=[facts.TONELLI])
def lemma_1_mgf() -> Statement:
    """The mgf of the corrected density, on its strip |a + λ| < b."""
    printed = ((b**2 - a**2) / (b**2 - (lam + a) ** 2)) ** (order + half)
    return equal(mgf, printed, PARAMETERS | ORDER | STRIP) & equal(mgf.subs(lam, 0), 1, PARAMETERS | ORDER)


@claim("Section 2.2, Lemma 1", rests_on=[lemma_1_mgf])
def lemma_1_mean_and_variance() -> Statement:
    """The first two cumulants."""
    slope = sp.cancel(sum(factor.diff(lam) / factor for factor in sp.Mul.make_args(plain(mgf))))
    return equal(slope.subs(lam, 0), (2 * order + 1) * a / (b**2 - a**2), PARAMETERS) & equal(
        slope.diff(lam).subs(lam, 0), (2 * order + 1) * (b**2 + a**2) / (b**2 - a**2) ** 2, PARAMETERS
    )


elementary = sp.sqrt(sp.pi / (2 * v)) * sp.exp(-v)


@claim("Section 2.2", rests_on=[facts.BESSEL_K])
def order_one_half_is_double_exponential() -> Statement:
    """K of order 1/2 is the decaying elementary solution of Bessel's equation, so the law is two exponentials."""
    bessel = v**2 * elementary.diff(v, 2) + v * elementary.diff(v) - (v**2 + half**2) * elementary
    law = density.subs(order, half).replace(sp.besselk, lambda _, z: elementary.subs(v, z))
    return all_of(
        [
            equal(bessel, 0),
            equal(sp.limit(sp.besselk(half, v) / elementary, v, sp.oo), 1),
            equal(law, (b**2 - a**2) / (2 * b) * sp.exp(a * x - b * sp.Abs(x)), PARAMETERS),
        ]
    )


@claim("Section 2.2, Lemma 1", expect="checked", rests_on=[order_one_half_is_double_exponential])
def lemma_1_printed_mass() -> Statement:
    """With ν = 1/2, a = −1/2 and b = 2, the printed density has mass 0.3312."""
    printed = bessel_form(x, -half, sp.Integer(2), half, sp.S.One).replace(
        sp.besselk, lambda _, z: elementary.subs(v, z)
    )
    return rounds_to(sp.Integral((printed.subs(x, v) + printed.subs(x, -v)), (v, 0, sp.oo)), "0.3312")


weight_plus, weight_minus, log_k = sp.symbols("w_plus w_minus log_k", real=True)


@kernel(a, b, order)
def chi_square_terms() -> dict[str, sp.Expr]:
    """The law as a sum of two chi-squares: each weight is half the reciprocal of a pole of the mgf."""
    poles = sorted(sp.solve(b**2 - (lam + a) ** 2, lam), key=lambda pole: -pole.coeff(b))
    return {"w_plus": 1 / (2 * poles[0]), "w_minus": 1 / (2 * poles[1]), "df": 2 * order + 1}


@kernel(x, weight_plus, weight_minus, order, log_k)
def log_density() -> Definition:
    """ln of the density at x from the spike, given the two weights and log_k = ln K(nu, b |x|)."""
    upper, lower = sp.symbols("upper lower", positive=True)
    derived = density.replace(sp.besselk, lambda *_: sp.exp(log_k))
    emitted = (
        (order + half) * sp.log(upper * lower)
        + (lower - upper) * x / 2
        + order * sp.log(sp.Abs(x) / (upper + lower))
        + log_k
        - sp.log(sp.pi) / 2
        - sp.loggamma(order + half)
    )
    return rewritten(
        value=(sp.log(derived), emitted),
        steps={upper: 1 / (2 * weight_plus), lower: -1 / (2 * weight_minus)},
        given={weight_plus: 1 / (2 * (b - a)), weight_minus: -1 / (2 * (b + a))} | PARAMETERS | ORDER,
    )


@kernel(x, weight_plus, weight_minus)
def bessel_argument() -> sp.Expr:
    """b |x|, where 2b is the distance between the poles of the mgf."""
    return sp.Abs(x) * (1 / (2 * weight_plus) - 1 / (2 * weight_minus)) / 2
