"""An enclosure holds mpmath's value, and is narrow."""

import mpmath
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from symentropy.proof.enclosing.discs import Disc, Unclear, Undefined, working_bits
from symentropy.proof.enclosing.evaluation import Evaluation, as_sympy
from symentropy.proof.enclosing.integration import enclosed

z, t, k = sp.Symbol("z"), sp.Symbol("t", real=True), sp.Symbol("k", integer=True)
ANYWHERE = [
    sp.exp,
    sp.log,
    sp.sqrt,
    sp.cbrt,
    sp.sin,
    sp.cos,
    sp.tan,
    sp.tanh,
    sp.coth,
    sp.asin,
    sp.acos,
    sp.atan,
    sp.asinh,
]
ANYWHERE += [sp.acosh, sp.atanh, sp.erf, sp.erfc, sp.erfi, sp.Abs, sp.arg, lambda z: z**z, lambda z: sp.besselj(2, z)]
ON_THE_LINE = [sp.gamma, lambda x: sp.besseli(x, 1 + x**2), lambda x: sp.besselk(x, 3), lambda x: sp.besselk(2, x**2)]
ON_THE_LINE += [
    lambda x: sp.loggamma(x**2),
    lambda x: sp.zeta(1 + x**2),
    lambda x: sp.atan2(x, -2),
    lambda x: sp.Ei(x**2),
]
parts = st.fractions(-6, 6, max_denominator=50).map(sp.Rational)


def holds(disc, truth, width):
    with working_bits(200), mpmath.workdps(80):
        centre, radius = (
            mpmath.mpmathify(as_sympy(each).evalf(80)) for each in (disc, Disc(disc.radius * disc.greatest**0))
        )
        return abs(centre - truth) <= radius + 1e-70 * abs(truth) and radius <= width * max(abs(truth), 1)


@given(parts, parts | st.just(sp.S.Zero))
def test_every_function_holds_its_value(real, imaginary):
    point, count = real + sp.I * imaginary, 0
    for function in ANYWHERE + ([] if imaginary else ON_THE_LINE):
        try:
            with working_bits(192):
                disc = Evaluation({z: point})(function(z))
        except (Unclear, Undefined):
            continue
        with mpmath.workdps(80):
            truth = mpmath.mpmathify(function(point).evalf(80))
        assert holds(disc, truth, 1e-15), function(z)
        count += 1
    assert count > 15


@pytest.mark.parametrize(
    ("node", "truth", "width"),
    [
        (sp.Integral(1 / (1 + 25 * t**2), (t, -1, 1)), 2 * sp.atan(5) / 5, 1e-11),
        (sp.Integral(sp.Abs(t - sp.Rational(1, 3)) + sp.floor(t), (t, 2, 0)), -sp.Rational(22, 9), 1e-9),
        (sp.Integral(sp.sqrt(t), (t, 0, 1)), sp.Rational(2, 3), 1e-9),
        (sp.Integral(sp.exp(-(t**4)), (t, -sp.oo, sp.oo)), 2 * sp.gamma(sp.Rational(5, 4)), 1e-11),
        (sp.Integral(1 / (1 + t**3), (t, 0, sp.oo)), 2 * sp.pi / sp.sqrt(27), 1e-11),
        (sp.Sum((-1) ** k / k**2, (k, 1, sp.oo)), -(sp.pi**2) / 12, 1e-2),
    ],
    ids=range(6),
)
def test_an_integral_or_a_sum_holds_its_value(node, truth, width):
    with working_bits(128):
        disc = Evaluation({}, enclosed)(node)
    with mpmath.workdps(80):
        assert holds(disc, mpmath.mpmathify(truth.evalf(80)), width)
