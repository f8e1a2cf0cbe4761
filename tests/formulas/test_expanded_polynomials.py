import numpy as np
import pytest
import sympy as sp

import symentropy as se
from symentropy.formulas.compiled import Compiled

y, t, y1, y2 = sp.symbols("y t y1 y2", real=True)


@pytest.mark.parametrize(("given", "centre"), [("potential", 20), ("force", 1000), ("potential", 20 * sp.sqrt(2))])
def test_a_double_well_that_is_multiplied_out_far_away_has_the_law_of_one_at_the_origin(given, centre):
    well = ((y - centre) ** 2 - 1) ** 2
    text = str(sp.expand(well if given == "potential" else -well.diff(y)))
    assert se.Diffusion(**{given: text}).entropy(float(centre + 1), 0.25, 0.5).cdf(0) == pytest.approx(
        0.193945, abs=1e-6
    )


@pytest.mark.parametrize(
    ("formula", "near"),
    [
        ((y - 1000) ** 12 - (y - 1000) ** 2, {y: 1000}),
        ((y**2 - 2500) ** 4 / 10**8, {y: -50}),
        (y**2 * (y - 300) ** 4 / 300**2, {y: 300}),
        ((y - 20 * sp.pi) ** 4, {y: 63}),
        ((2 + sp.sin(t)) * ((y - 500) ** 2 - 1) ** 2 + sp.cos(y), {y: 500, t: 0}),
        ((y - 100 - 50 * t) ** 4, {y: 100, t: 0}),
        ((t - 1000) ** 4 * y**2, {y: 0, t: 1000}),
        (((y1 - 200) ** 2 + (y2 + 300) ** 2 - 1) ** 2, {y1: 200, y2: -300}),
        ((y1 - 200) ** 4 + (y2 - y1 / 2) ** 2, {y1: 200, y2: 100}),
    ],
)
def test_a_polynomial_loses_no_digits_by_being_multiplied_out(formula, near):
    function = Compiled(sp.expand(formula), [*near])
    for offset in np.linspace(-1, 1, 5) / 1.1:
        point = {x: centre + offset / (1 + 50 * (x == t)) for x, centre in near.items()}
        truth = formula.xreplace({x: sp.Rational(value) for x, value in point.items()}).evalf(30)
        assert function(*point.values()) == pytest.approx(float(truth), rel=1e-12, abs=1e-13)


def test_a_coupled_well_in_a_plane_may_be_multiplied_out():
    well = (y1**2 - 1) ** 2 + (y2 - y1 / 2) ** 2
    far = se.Diffusion(potential=sp.expand(well.xreplace({y1: y1 - 2000, y2: y2 - 30})))
    mass = np.pi**1.5 / 2 / np.e**0.5 * float(sp.besseli(-0.25, 0.5) + sp.besseli(0.25, 0.5))
    assert far.stationary_density([2001, 30.5]) == pytest.approx(1 / mass, rel=1e-7, abs=0)


def test_a_quench_may_be_multiplied_out():
    """From equilibrium in z⁴, the mean of z⁴ is a quarter."""
    model = se.Diffusion(potential=f"(1 + Heaviside(t)) ({sp.expand((y - 300) ** 4)})")
    assert model.work("stationary", 0, 0.1).mean() == pytest.approx(0.25, abs=1e-8)


@pytest.mark.slow
def test_a_driven_well_may_be_multiplied_out_and_lack_its_constant():
    well = sp.expand(((y - 1000) ** 2 - 1) ** 2 - 999_999**2 - t * (y - 1000))
    far, near = (
        se.Diffusion(potential=well).work(1001, 0, 0.3),
        se.Diffusion(potential="(y^2 - 1)^2 - t y").work(1, 0, 0.3),
    )
    assert far.cdf([-0.3, -0.2]) == pytest.approx(near.cdf([-0.3, -0.2]), abs=1e-6)


@pytest.mark.parametrize("creep", ["1e-7", "1e-60"])
def test_a_far_root_does_not_spoil_a_polynomial_near_the_origin(creep):
    force = sp.expand((10 + sp.Rational(creep) * t) * (t - y))
    assert Compiled(force, [t, y])(2.0, 0.3) == pytest.approx(17 + 3.4 * float(creep), abs=1e-13)
