"""The Bessel function K, from Schläfli's integral in the form K(ν, x) = ½ ∫ exp(νt − x cosh t) dt.

The integrand has one peak and decays doubly exponentially, so the trapezoid rule suits it.
"""

import sympy as sp

from symentropy.codegen import Definition, kernel, rewritten
from symentropy.derivations import facts
from symentropy.derivations.integrals import half_line_integral
from symentropy.derivations.symbols import nu, u1
from symentropy.proof import Statement, claim, equal

x = sp.Symbol("x", positive=True)
t = sp.Symbol("t", real=True)
exponent = nu * t - x * sp.cosh(t)
peak = sp.asinh(nu / x)


@claim("Beyond the paper", rests_on=[facts.SUBSTITUTION])
def bessel_integral_over_the_line() -> Statement:
    """With v = exp(t) this is Schläfli's integral, and its exponent is stationary at asinh(ν/x)."""
    in_v = u1 ** (nu - 1) * sp.exp(-x * (u1 + 1 / u1) / 2)
    return (
        equal(sp.exp(exponent), (in_v * u1).subs(u1, sp.exp(t)))
        & equal(half_line_integral(in_v, u1) / 2, sp.besselk(nu, x))
        & equal(exponent.diff(t).subs(t, peak), 0)
    )


@kernel(nu, x)
def bessel_peak() -> Definition:
    """Where the exponent nu t - x cosh t is greatest, and minus its second derivative there."""
    large, size = sp.symbols("large size", positive=True)
    far = sp.log(nu) - sp.log(x) + sp.log(1 + size / nu)
    return rewritten(
        place=(peak, sp.Piecewise((peak, nu / 2**500 < x), (far, True))),
        curvature=(-exponent.diff(t, 2).subs(t, peak), size),
        steps={
            large: sp.Piecewise((nu, nu > x), (x, True)),  # the squares must not overflow
            size: large * sp.sqrt((nu / large) ** 2 + (x / large) ** 2),
        },
    )


place, curvature = sp.symbols("place curvature", positive=True)
_AT_PEAK = {place: peak, curvature: sp.sqrt(nu**2 + x**2)}


@kernel(nu, place, curvature)
def bessel_height() -> Definition:
    """ln of the integrand at its peak, with the factor one half."""
    return rewritten(value=(exponent.subs(t, peak) - sp.log(2), nu * place - curvature - sp.log(2)), given=_AT_PEAK)


@kernel(t, nu, x, place, curvature)
def bessel_descent() -> Definition:
    """The exponent at a distance t from its peak, less its value there."""
    near = -2 * curvature * sp.sinh(t / 2) ** 2 - nu * (sp.sinh(t) - t)
    # x goes inside the exponentials: it may be so small that they alone would overflow.
    log_x = sp.Symbol("log_x", real=True)
    far = nu * t + curvature - (sp.exp(log_x + place + t) + sp.exp(log_x - place - t)) / 2
    derived = exponent.subs(t, peak + t) - exponent.subs(t, peak)
    return rewritten(
        value=(derived, sp.Piecewise((near, sp.Abs(t) < 4), (far, True))),
        steps={log_x: sp.log(x)},
        given=_AT_PEAK,
    )
