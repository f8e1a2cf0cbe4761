"""A potential with a cone's tip in several dimensions. From the tip, its law is that of the radius alone."""

import numpy as np
import pytest

import symentropy as se


@pytest.mark.parametrize(
    ("potential", "radial_force", "dimension"),
    [
        ("5(sqrt(y1^2 + y2^2) - 1)^2", "10 (1 - y) + 1/y", 2),
        pytest.param("5(sqrt(y1^2 + y2^2 + y3^2) - 1)^2", "10 (1 - y) + 2/y", 3, marks=pytest.mark.slow),
        pytest.param("2 sqrt(y1^2 + y2^2)", "1/y - 2", 2, marks=pytest.mark.slow),
    ],
)
def test_the_entropy_from_the_tip_of_a_cone_is_that_of_the_radius(potential, radial_force, dimension):
    law = se.Diffusion(potential=potential).entropy([0] * dimension, 0.25, 0.5)
    radial = se.Diffusion(force=radial_force, domain=(0, "inf")).entropy(1e-4, 0.25, 0.5)
    s = radial.mean() + radial.std() * np.linspace(-3, 3, 41)
    assert np.abs(law.cdf(s) - radial.cdf(s)).max() < law.error < 1e-3
