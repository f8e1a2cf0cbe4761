import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from known import published

import symentropy as se


def test_published_values_hold():
    for row in published("bessel-k"):
        truth = float(row["log"])
        assert abs(se.log_bessel_k(row["nu"], row["x"]) - truth) <= 1e-13 * max(1, abs(truth))
        assert float(se.log_bessel_k(row["nu"], row["x"], digits=25)) == pytest.approx(truth, rel=3e-16, abs=0)


def test_a_large_order():
    assert se.log_bessel_k(37634, 4236) == pytest.approx(70531.357338524991, rel=1e-15, abs=0)


@given(st.floats(-200, 200), st.floats(-320, 12))
def test_both_precisions_match_mpmath(nu, exponent):
    x = 10**exponent
    with mpmath.workdps(45):
        truth = mpmath.log(mpmath.besselk(nu, x))
        assert abs(se.log_bessel_k(nu, x) - truth) <= 1e-13 * max(1, abs(truth))
        assert abs(se.log_bessel_k(nu, x, digits=35) / truth - 1) < 1e-35


def test_a_value_near_zero_among_huge_terms():
    nu, x = 1e6, 662743.4
    with mpmath.workdps(40):  # Debye's expansion, whose next term is below 1e-19
        z = mpmath.mpf(x) / nu
        p = 1 / mpmath.sqrt(1 + z * z)
        series = 1 - (3 * p - 5 * p**3) / (24 * nu) + (81 * p**2 - 462 * p**4 + 385 * p**6) / (1152 * nu**2)
        truth = mpmath.log(mpmath.sqrt(mpmath.pi * p / (2 * nu)) * series) - nu * (1 / p + mpmath.log(z * p / (1 + p)))
    assert se.log_bessel_k(nu, x) == pytest.approx(float(truth), rel=1e-13, abs=0)


def test_the_ends():
    np.testing.assert_array_equal(se.log_bessel_k([0, 2, 1], [0, math.inf, math.nan]), [math.inf, -math.inf, math.nan])
    assert se.log_bessel_k(0, "inf", digits=10) == -mpmath.inf
    with pytest.raises(se.ParameterError, match="x must"):
        se.log_bessel_k(1, -1)
