"""Adaptive bisection, the piecewise Chebyshev type, and the integral that is built from both."""

import numpy as np
import pytest
from scipy import special

from symentropy.errors import AccuracyError
from symentropy.numerics.chebyshev import PiecewiseChebyshev
from symentropy.numerics.panels import between, bisect, truncation_error
from symentropy.numerics.primitive import Primitive
from symentropy.numerics.scan import Scan


def fitted(function, low, high, limit=200):
    def assess(panels):
        values = function(panels.nodes)
        return truncation_error(values) < 1e-14, ~(truncation_error(values) < 1e-14), values

    return PiecewiseChebyshev.through(*bisect(between(low, high, []), assess, limit, "too rough"))


def test_bisection_closes_in_on_a_corner_and_gives_up_at_its_limit():
    y = np.linspace(-1, 2, 301)
    assert fitted(lambda y: np.abs(y - 0.1), -1, 2)(y) == pytest.approx(np.abs(y - 0.1), abs=1e-13)
    with pytest.raises(AccuracyError, match="too rough"):
        fitted(lambda y: np.abs(y - 0.1), -1, 2, limit=20)


def test_a_series_has_the_derivative_the_integrals_and_the_inverse_of_its_function():
    erf, y = fitted(special.erf, -3, 4), np.linspace(-2, 2, 41)
    assert erf.derivative()(y) == pytest.approx(2 * np.exp(-y * y) / np.pi**0.5, abs=1e-12)
    assert erf.derivative().integral(-1)(y) == pytest.approx(special.erf(y) - special.erf(4), abs=1e-13)
    assert erf.inverse(np.array([*special.erf(y), -2, 2])) == pytest.approx([*y, -3, 4], abs=1e-13)
    np.testing.assert_array_equal(erf.padded(np.array([-9, np.nan, 9]), (5, 6)), [5, np.nan, 6])


def test_the_inverse_converges_where_the_slope_vanishes():
    values = np.array([-1e-9, 1e-12, 1e-6])
    assert fitted(lambda y: y**3, -1, 1.3).inverse(values) ** 3 == pytest.approx(values, abs=1e-14)


def test_a_primitive_does_not_depend_on_what_was_asked_before():
    y = np.array([-4, -1, 0.3, 1, 2, 4.0])
    first, second = (Primitive(lambda y: 1 / np.hypot(1, y), [], "it", 0.0, Scan()) for _ in range(2))
    assert second.inverse(np.array([-20.0, 30])) == pytest.approx(np.sinh([-20, 30]), rel=1e-13, abs=0)
    assert [first(each) for each in y[[2, 3, 1, 4, 5, 0]]] == [*second(y[[2, 3, 1, 4, 5, 0]])]
    assert first(y) == pytest.approx(np.arcsinh(y), abs=2e-15)
