"""No wrong verdict on branch cuts, singular integrands or reversed sums; and quadrature knows its own error."""

import runpy
from pathlib import Path

import mpmath
import pytest
import sympy as sp

from symentropy import ParameterError
from symentropy.proof import equal, judge
from symentropy.proof.prover import is_proved
from symentropy.proof.search.quadrature import integral

STATEMENTS = runpy.run_path(str(Path(__file__).with_name("hard_statements.py")))
#: Each of these takes half a second or more.
SLOW = {"a slow tail", "Bessel K inside", "a cosine transform", "a sine transform", "a transform with a phase"}
SLOW |= {"two waves", "a fast wave that dies away", "a slow series", "a singular diagonal", "nearly a pole"}
SLOW |= {"a Fourier series", "strong singularities at the ends", "a root on its cut"}
t = sp.Symbol("t", real=True)


def each(kind):
    cases = STATEMENTS[kind].items()
    return pytest.mark.parametrize(
        "statement", [pytest.param(case, id=name, marks=[pytest.mark.slow] * (name in SLOW)) for name, case in cases]
    )


def verdict_or_reason(statement):
    try:
        return judge(statement).verdict
    except ParameterError as error:
        return str(error)


@each("FALSE")
def test_what_is_false_is_refuted(statement):
    assert judge(statement).verdict == "refuted"


@each("TRUE")
def test_what_is_true_is_proved_or_checked(statement):
    assert judge(statement).verdict in ("proved", "checked")


@each("NOT_TRUE")
def test_what_cannot_be_refuted_for_certain_is_not_accepted(statement):
    assert verdict_or_reason(statement) not in ("proved", "checked")


@each("NOT_FALSE")
def test_what_is_true_but_out_of_reach_does_not_seem_false(statement):
    answer = verdict_or_reason(statement)
    assert answer != "refuted"
    assert "seems false" not in answer


def test_leibnizs_rule_still_serves_a_smooth_integrand():
    x = sp.Symbol("x", real=True)
    slope = sp.Derivative(sp.Integral(sp.atan(sp.sin(x * t)), (t, 0, 1)), x)
    assert is_proved(*equal(slope, sp.Integral(t * sp.cos(x * t) / (1 + sp.sin(x * t) ** 2), (t, 0, 1))).relations)


@pytest.mark.parametrize(
    ("integrand", "low", "high", "truth", "most"),
    [
        (sp.log(sp.sin(t) ** 2), 1, 1 + sp.pi, -2 * sp.pi * sp.log(2), 1e-20),
        (t ** sp.Rational(-9, 10), 0, 1, 10, 1e-20),
        (t ** sp.Rational(-99, 100), 0, 1, 100, 100),
        (t ** sp.Rational(-101, 100), 1, sp.oo, 100, 100),
        (sp.cos(t) / (1 + t**2), sp.oo, -sp.oo, -sp.pi / sp.E, 1e-20),
        (sp.cos(2000 * t), 0, 1, sp.sin(2000) / 2000, 1),
    ],
    ids=str,
)
def test_the_stated_error_of_a_quadrature_covers_the_true_one(integrand, low, high, truth, most):
    with mpmath.workdps(32):
        value, error = integral(integrand, t, sp.S(low), sp.S(high))
        assert abs(value - mpmath.mpf(sp.N(truth, 40))) <= error < most
