import numpy as np
import pytest
from finite_differences import cdf_of_the_position
from scipy import interpolate

import symentropy as se


@pytest.mark.parametrize(
    ("points", "potential"),
    [
        (41, lambda y: y**4),
        (101, lambda y: y**4),
        (61, lambda y: (y / 1.5) ** 8),
        (41, lambda y: 10 * np.maximum(np.abs(y) - 1, 0) ** 2),
    ],
)
def test_the_heat_of_a_table_with_a_flat_minimum_is_within_its_error_up_to_the_greatest_value(points, potential):
    y = np.linspace(-2, 2, points)
    law, spline = se.Diffusion(potential=(y, potential(y))).heat(1, 0, 0.5), interpolate.CubicSpline(y, potential(y))
    position, least = cdf_of_the_position(spline, (-2, 2), 1, 0.5), spline(np.linspace(-2, 2, 10**5)).min()
    for level in [1.0, 1e-3, 1e-6, 1e-8, -1e-8, least / 2]:
        edges = np.array([-2, *spline.solve(level, extrapolate=False), 2])
        truth = np.diff(position(edges)) @ (spline((edges[1:] + edges[:-1]) / 2) >= level)
        assert law.cdf(spline(1) - level) == pytest.approx(truth, abs=min(law.error, 1e-4))
