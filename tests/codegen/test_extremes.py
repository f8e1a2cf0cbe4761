"""numpy, mpmath and C agree from the least double to infinity."""

import itertools
import math
import sys

import numpy as np
import pytest
import sympy as sp
from targets import ANYWHERE, OF_TWO, OF_TWO_REALS, ON_THE_LINE, in_all_targets, x, y, z

from symentropy.codegen import kernel
from symentropy.codegen.python_printers import compiled
from symentropy.codegen.vocabulary import REAL_ONLY, REAL_OR_COMPLEX

INF, QUARTER = math.inf, sp.Rational(1, 4)
SIZES = [5e-324, 1e-310, 1e-300, 1e-155, 1e-20, 0.75, 1.0, 30.5, 171.5, 709.9, 712.5, 1e10 + 0.5, 1e155, 1.7e308, INF]
FEWER = [5e-324, 1e-300, 1e-5, 0.25, 3.0, 200.5, 1e10, 1.7e308, INF]
PARTS = [0.0, 5e-324, -1e-300, 1e-20, 0.75, -30.0, 720.0, -1e155, 1.7e308]

ON_THE_PLANE = [*ANYWHERE, sp.cosh, sp.csch, sp.sec, sp.csc, sp.arg, sp.Abs, sp.re, sp.im, sp.conjugate]
COMPOSITIONS = [sp.sinc(x) ** 2, (sp.sin(x) / x) ** 2, (x * sp.csch(x)) ** 2, sp.sech(x) ** 2, x * sp.coth(x)]
COMPOSITIONS += [sp.log(f(x)) for f in (sp.gamma, lambda a: sp.factorial(a + 2), sp.cosh, sp.erfc)]
COMPOSITIONS += [sp.log(1 + sp.exp(x)), sp.log(sp.exp(x) + sp.exp(-x)), 1 / (1 + sp.exp(-x)), sp.exp(-(x**2))]
COMPOSITIONS += [x**3, x**-2, x ** (6 * QUARTER), x ** (-6 * QUARTER), 2**x, x**x]
ORDERS = [0, QUARTER, -QUARTER, 1, -3, 10 * QUARTER, -10 * QUARTER, 40]
OF_X = [f(x) for f in ON_THE_PLANE + ON_THE_LINE[:-1]] + COMPOSITIONS
OF_X += [f(order, x) for f in (sp.besseli, sp.besselk) for order in ORDERS]
OF_X_AND_Y = [f(x, y) for f in OF_TWO + OF_TWO_REALS]
OF_Z = [f(z) for f in ON_THE_PLANE]


def signed(sizes):
    return [0.0, math.nan, *sizes, *(-size for size in sizes)]


def agrees(value, truth, is_complex):
    """Below the least normal double a value may be flushed to zero, and a complex overflow has no direction."""
    if np.isnan(truth):
        return np.isnan(value)
    if np.isinf(truth):
        return not np.isfinite(value) if is_complex else value == truth
    return abs(value / 4 - truth / 4) <= 1e-11 * abs(truth / 4) + sys.float_info.min / 4


def disagreements(folder, formulas, points):
    """Where doubles differ from mpmath. It may raise only at a pole, which is at zero or is one of Γ."""
    found = []
    for formula, values in zip(formulas, in_all_targets(folder, formulas)):
        for point in points:
            if formula.has(sp.besseli(x, y), sp.besselk(x, y)) and abs(point[0]) > 1000:
                continue
            try:
                *doubles, truth = values(*point, bits=80)
            except (ZeroDivisionError, ValueError) as error:
                is_a_pole = "pole" in str(error) or point[-1 if formula.has(z) else 0] == 0
                found += [] if is_a_pole else [(formula, point, error)]
                continue
            if not all(agrees(value, truth, formula.has(z)) for value in doubles):
                found.append((formula, point, doubles, truth))
    return found


def test_every_printed_function_is_tried():
    tried = sp.Tuple(*OF_X, *OF_X_AND_Y, *OF_Z)
    assert {f.__name__ for f in REAL_ONLY + REAL_OR_COMPLEX if not tried.has(f)} == {"log_gamma"}  # log(gamma(x))


def test_functions_of_one_real_argument_agree(tmp_path):
    assert disagreements(tmp_path, OF_X, [(at,) for at in signed(SIZES)]) == []


@pytest.mark.slow
def test_functions_of_two_real_arguments_agree(tmp_path):
    assert disagreements(tmp_path, OF_X_AND_Y, [*itertools.product(signed(FEWER), repeat=2)]) == []


@pytest.mark.slow
def test_functions_of_a_complex_argument_agree(tmp_path):
    assert disagreements(tmp_path, OF_Z, [(0.0, 0.0, complex(a, b)) for a in PARTS for b in PARTS]) == []


def test_the_one_answer_is_the_right_one(tmp_path):
    """Each value is a limit, or the leading term of a series."""
    cases = [
        (sp.sinc(x) ** 2, (1e-300,), 1),
        (sp.sinc(x), (-INF,), 0),
        (sp.besseli(QUARTER, x), (1e-300,), 5e-301**0.25 / math.gamma(1.25)),
        (sp.besseli(0, x), (INF,), INF),
        (sp.besseli(1, x), (-INF,), -INF),
        (sp.besselk(0, x), (INF,), 0),
        (sp.besselk(0, x), (2.0**-1074,), 1075 * math.log(2) - np.euler_gamma),
        (sp.loggamma(x), (2.0**-1074,), 1074 * math.log(2)),
        (sp.log(sp.gamma(x)), (-1.5,), math.log(4 * math.sqrt(math.pi) / 3)),
        (sp.log(1 + sp.exp(x)), (1e300,), 1e300),
        (sp.atan2(x, y), (INF, -INF), 3 * math.pi / 4),
        (x**y, (-0.25, INF), 0),
        (sp.atan(z), (0, 0, 1e-300j), 1e-300j),
        (sp.acosh(z), (0, 0, -1e-300j), -0.5j * math.pi),
    ]
    for (formula, point, truth), values in zip(cases, in_all_targets(tmp_path, [case[0] for case in cases])):
        assert values(*point) == pytest.approx([truth] * 3, rel=1e-12, abs=0), formula


@pytest.mark.parametrize("target", ["numpy", "mpmath"])
def test_loggamma_of_a_large_whole_number_does_not_overflow(target):
    n = sp.Symbol("n", integer=True, positive=True)
    value = compiled(kernel(n)(lambda: sp.loggamma(n + 1)), target)(1000)
    assert value == pytest.approx(math.log(math.factorial(1000)), rel=1e-14, abs=0)
