"""Statements on branch cuts, with singular integrands, and with sums that may run backwards.

The values of the integrals are the classical ones, and those of the sums follow Karr's convention, as SymPy's do.
"""

import sympy as sp
from sympy import Abs, I, Integral, Product, Sum, acos, acosh, asin, atanh, cos, exp, log, oo, pi, sin, sqrt

from symentropy.proof import at_most, equal, increasing

x, t = sp.symbols("x t", real=True)
u, z = sp.Symbol("u", positive=True), sp.Symbol("z")
k, m, n = sp.symbols("k m n", integer=True)
half, third, tenth = sp.Rational(1, 2), sp.Rational(1, 3), sp.Rational(1, 10)

FALSE = {
    "acosh below -1": equal(acosh(x), log(x + sqrt(x**2 - 1))),
    "the real part of acosh": equal(sp.re(acosh(x)), log(Abs(x + sqrt(x**2 - 1)))),
    "sinh of acosh": equal(sp.sinh(acosh(x), evaluate=False), sqrt(x**2 - 1)),
    "acosh of a far argument": equal(acosh(x / 50 + 1), log(x / 50 + 1 + sqrt((x / 50 + 1) ** 2 - 1))),
    "acosh below its cut": equal(acosh(-1 - u), acosh(1 + u) - I * pi),
    "asech": equal(sp.asech(x), log(1 / x + sqrt(1 / x**2 - 1))),
    "acos beyond 1": equal(acos(x), sp.Piecewise((-I * acosh(x), x > 1), (acos(x), True))),
    "asinh on its cut": equal(sp.asinh(z), log(z + sqrt(z + I) * sqrt(z - I))),
    "atanh beyond 1": equal(atanh(x), log((1 + x) / (1 - x)) / 2),
    "a product of roots in a logarithm": equal(log(sqrt(x) * sqrt(x - 1)), log(x * (x - 1)) / 2),
    "acosh through exp": equal(log(exp(acosh(x))), log(x + sqrt(x**2 - 1))),
    "acosh under a root": equal(sqrt(exp(acosh(x))), sqrt(x + sqrt(x**2 - 1))),
    "acosh, only far below -1": equal(log(exp(acosh(x + 5000))), log(x + 5000 + sqrt((x + 5000) ** 2 - 1))),
    "the floor of acosh": equal(
        sp.floor(acosh(x) + half), sp.Piecewise((sp.floor(acosh(x) + half), x >= -1), (0, True))
    ),
    "only the side of a cut": equal(
        log(sp.cbrt(-u) * sp.cbrt(-u - 1) * sp.cbrt(-u - 2)), log(u * (u + 1) * (u + 2)) / 3 - I * pi
    ),
    "a root of a phase": equal(sqrt(-exp(I * x) * (cos(x) - I * sin(x))), -I),
    "a reversed sum is not empty": equal(Sum(1, (k, 1, n)), sp.Max(n, 0)),
    "a reversed sum of squares": at_most(0, Sum(k**2, (k, m, n))),
    "a reversed sum of exponentials": equal(Abs(Sum(exp(k), (k, 0, n))), Sum(exp(k), (k, 0, n))),
    "a reversed product": at_most(1, Product(1 + k**2, (k, 1, n))),
    "a reversed inner sum": at_most(0, Sum(Sum(1, (m, 5, k)), (k, 0, n**2))),
    "fixed reversed limits": equal(Sum(k, (k, 5, 2)), 0),
    "an empty sum is not positive": increasing(0, Sum(exp(k), (k, 1, n**2))),
    "a reversed sum in an integral": equal(Integral(Sum(t**k, (k, 3, 0)) * exp(sin(t)), (t, 0, 1)), 0),
    "a reversed integral": at_most(0, Integral(exp(sin(t)), (t, 0, x))),
    "a root across zero": equal(Integral(sqrt(t**2), (t, -1, x)), (x**2 - 1) / 2),
}
TRUE = {
    "acosh on the line": equal(acosh(-1 - u), acosh(1 + u) + I * pi),
    "a root on its cut": equal(sqrt(exp(acosh(-1 - u))), I * sqrt(1 + u + sqrt(u**2 + 2 * u))),
    "acos beyond 1": equal(acos(1 + u), I * acosh(1 + u)),
    "asin beyond 1": equal(asin(1 + u), pi / 2 - I * acosh(1 + u)),
    "a logarithm inside": equal(Integral(log(Abs(t - third)), (t, 0, 1)), log(third) / 3 + 2 * log(2 * third) / 3 - 1),
    "the logarithm of a square": equal(Integral(log((t - 1) ** 2), (t, 0, 3)), 4 * log(2) - 6),
    "a moving logarithm": equal(Integral(log((t - u) ** 2), (t, 0, 3 * u)), u * (6 * log(u) + 4 * log(2) - 6)),
    "the logarithm of a cosine": equal(Integral(log(Abs(cos(t))), (t, 0, pi)), -pi * log(2)),
    "three logarithms of a sine": equal(Integral(log(sin(t) ** 2), (t, 1, 1 + 3 * pi)), -6 * pi * log(2)),
    "a logarithm that only touches zero": equal(Integral(log(1 + cos(t)), (t, 0, 2 * pi)), -2 * pi * log(2)),
    "the potential of a ring": equal(Integral(log(Abs(cos(t) - third)), (t, 0, pi)), -pi * log(2)),
    "a logarithm on a half-line": equal(Integral(log(Abs(1 - t**2)) / (1 + t**2), (t, 0, oo)), pi * log(2) / 2),
    "a logarithm that turns complex": equal(Integral(log(t - 1), (t, 0, 3)), 2 * log(2) - 3 + I * pi),
    "an inverse root inside": equal(Integral(1 / sqrt(Abs(t - third)), (t, 0, 1)), 2 * (1 + sqrt(2)) / sqrt(3)),
    "a strong singularity inside": equal(Integral(Abs(t - 1) ** (tenth - 1), (t, 0, 2)), 20),
    "strong singularities at the ends": equal(
        Integral((t * (1 - t)) ** (tenth - 1), (t, 0, 1)), sp.gamma(tenth) ** 2 / sp.gamma(2 * tenth)
    ),
    "a slow tail": equal(Integral(t ** (-tenth) / (1 + t), (t, 0, oo)), pi / sin(pi * tenth)),
    "Bessel K inside": equal(Integral(sp.besselk(0, Abs(t - 1)) * exp(-Abs(t - 1)), (t, -oo, oo)), 2),
    "the jumps of floor": equal(Integral(sp.floor(t**2), (t, 0, 2)), 5 - sqrt(2) - sqrt(3)),
    "the kinks of a sine": equal(Integral(Abs(sin(t)), (t, 0, 10)), 7 + cos(10)),
    "a cosine transform": equal(Integral(cos(u * t) / (1 + t**2), (t, -oo, oo)), pi * exp(-u)),
    "a sine transform": equal(Integral(t * sin(u * t) / (1 + t**2), (t, 0, oo)), pi * exp(-u) / 2),
    "a transform with a phase": equal(Integral(exp(I * u * t) / (1 + t**2), (t, -oo, oo)), pi * exp(-u)),
    "a wave with a singular end": equal(Integral(cos(t) / sqrt(t), (t, 0, oo)), sqrt(pi / 2)),
    "a wave with a mean": equal(Integral(sin(t) ** 2 / t**2, (t, 0, oo)), pi / 2),
    "two waves": equal(Integral(sin(t) * cos(3 * t) / t, (t, 0, oo)) + 1, 1),
    "a fast wave that dies away": equal(Integral(exp(-t) * sin(20 * t) / t, (t, 0, oo)), sp.atan(20)),
    "a series that starts late": equal(Sum(sp.Heaviside(k - 80, 0) / 2 ** (k - 80), (k, 0, oo)), 1),
    "Gauss's sum for any n": equal(Sum(k, (k, 1, n)), n * (n + 1) / 2),
    "fixed reversed limits": equal(Sum(k, (k, 5, 2)), -7),
    "a reversed product": equal(Product(exp(k), (k, 1, -3)), exp(3)),
}
#: Each may be refuted or refused.
NOT_TRUE = {
    "a principal value": equal(Integral(1 / t, (t, -1, 1)), 0),
    "a principal value off zero": equal(Integral(1 / (t - 1), (t, 0, 2)) + 1, 1),
    "a pole of the tangent": equal(Integral(sp.tan(t), (t, 0, pi)) + 1, 1),
    "a double pole": equal(Integral(1 / t**2, (t, -1, 1)), -2),
    "tails that cancel": equal(Integral(t / (1 + t**2), (t, -oo, oo)) + 1, 1),
    "a pole under a wave": equal(Integral(cos(t) / t, (t, -oo, oo)) + 1, 1),
    "a jump that moves": equal(
        sp.Derivative(Integral(sp.atan(1 / (t - x)), (t, 0, 1)), x), Integral(1 / (1 + (t - x) ** 2), (t, 0, 1))
    ),
    "a wrong transform": equal(Integral(cos(t) / (1 + t**2), (t, -oo, oo)), pi * exp(-1) + tenth**12),
    "a wave that does not fall": equal(Integral(sin(t), (t, 0, oo)), 1),
    "a late series is not empty": equal(Sum(sp.Heaviside(k - 80, 0) / 2 ** (k - 80), (k, 0, oo)) + 1, 1),
    "a wrong logarithm": equal(Integral(log((t - 1) ** 2), (t, 0, 3)), 4 * log(2) - 6 + tenth**10),
    "a sum down to minus infinity": equal(Sum(2**k, (k, 0, -oo)), 2),
    "a sum down from infinity": equal(Sum(half**k, (k, oo, 0)), 2),
    "an endless reversed sum is not empty": equal(Sum(2**k, (k, 0, -oo)) + 1, 1),
}
#: Each may be checked or refused, but must not seem false.
NOT_FALSE = {
    "nearly a pole": equal(Integral((t * (1 - t)) ** (tenth**3 - 1), (t, 0, 1)), sp.beta(tenth**3, tenth**3)),
    "a very slow tail": equal(Integral(1 / (t * log(t) ** 2), (t, 2, oo)), 1 / log(2)),
    "Fresnel's integral": equal(Integral(sin(t**2), (t, 0, oo)), sqrt(pi / 8)),
    "a slow series": equal(Sum(k ** sp.Rational(-11, 10), (k, 1, oo)), sp.zeta(sp.Rational(11, 10))),
    "a Fourier series": equal(Sum(sin(k) / k, (k, 1, oo)), (pi - 1) / 2),
    "a singular diagonal": equal(Integral(log(Abs(t - x)), (t, 0, 1), (x, 0, 1)), -3 * half),
}
