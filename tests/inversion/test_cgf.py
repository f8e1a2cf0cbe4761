"""The cgf of a linear model's law, against closed forms."""

import math

import mpmath as mp
import numpy as np
import pytest

import symentropy as se

#: In the strip of the vortex: next to zero, where the mgf overflows or underflows, and many turns up or down.
POINTS = [1e-300, -1e-12, 1e-9j, 4e-5, 1e-4, 0.2, -0.5, 0.1 + 3j, -0.3 - 40j]


@pytest.fixture(autouse=True)
def enough_digits():
    with mp.workdps(350):
        yield


@pytest.fixture(scope="module")
def vortex():
    return se.OrnsteinUhlenbeck([[1, 1], [-1, 1]]).entropy("stationary", 0, 10**4, kind="path")


def vortex_cgf(lam, window=10**4):
    """Lévy's area for an OU process. In the strip the root has a positive real part, so the branch is continuous."""
    root = mp.sqrt(1 - 4 * lam * (1 + lam))
    return window * (1 - root) - mp.log(((1 + root) ** 2 - (1 - root) ** 2 * mp.exp(-2 * root * window)) / (4 * root))


def chi_square_cgf(lam, weight, df, nc):
    return nc * weight * lam / (1 - 2 * weight * lam) - df * mp.log(1 - 2 * weight * lam) / 2


def error(value, truth):
    return abs(value / truth - 1)


@pytest.mark.parametrize("lam", POINTS)
def test_a_vortex_has_its_closed_form_where_the_mgf_overflows(vortex, lam):
    assert error(vortex.cgf(lam), vortex_cgf(mp.mpmathify(lam))) < 1e-13


def test_a_vortex_is_infinite_outside_its_strip_and_its_mgf_is_the_exponential(vortex):
    np.testing.assert_array_equal(vortex.cgf([0, 0.21, -2, -math.inf, math.nan]), [0, *[math.inf] * 3, math.nan])
    assert vortex.cgf(1 + 1j) == math.inf
    assert vortex.mgf([0, 0.2, -0.5, 1e-3]).tolist() == [1, math.inf, 0, np.exp(vortex.cgf(1e-3))]


@pytest.mark.parametrize("lam", ["0.2", "1e-6", "1e-200"])
def test_a_vortex_has_its_closed_form_to_many_digits(vortex, lam):
    reference, truth = vortex.reference(20), vortex_cgf(mp.mpf(lam))
    assert error(reference.cgf(lam), truth) < 1e-20
    assert error(reference.mgf(lam), mp.exp(truth)) < 1e-20


def test_a_reference_knows_its_zeros_and_its_infinities(vortex, off_centre):
    for reference in (vortex.reference(10), off_centre.reference(10)):
        assert reference.cgf([0, -1, 1e6, "-inf"]).tolist() == [0, 0, mp.inf, mp.inf]
        assert mp.isnan(reference.cgf("nan"))
    assert se.GeneralizedChiSquare([1]).reference(10).cgf(["1/2", "-inf"]).tolist() == [mp.inf, -mp.inf]


@pytest.mark.parametrize("window", [200, pytest.param(10**4, marks=pytest.mark.slow)])
def test_the_work_of_a_dragged_trap_is_normal_over_a_long_time(window):
    law, lam = se.Diffusion(potential="(y - t)^2/2").work("stationary", 0, window), np.array([1, -3, 1e-200, 2j])
    assert law.cgf(lam) == pytest.approx((window - 1) * lam * (1 + lam), rel=1e-13, abs=0)


def test_the_work_of_a_breathing_trap_has_its_free_energy():
    law = se.Diffusion(potential="(1 + t) y^2/2").work("stationary", 0, "1/4")
    assert law.cgf([-1, -math.inf]) == pytest.approx([-math.log(1.25) / 2, -math.inf], rel=1e-11, abs=0)


@pytest.mark.parametrize("lam", [*POINTS, 0.25 - 1e-12, -0.99])
def test_a_sum_of_chi_squares_has_its_closed_form_on_the_continuous_branch(lam):
    law = se.GeneralizedChiSquare([2, "-1/2"], df=[3000, 5], nc=[7, 0], sigma=3, shift=-1)
    point = mp.mpmathify(lam)
    truth = chi_square_cgf(point, 2, 3000, 7) + chi_square_cgf(point, -0.5, 5, 0) + 9 * point**2 / 2 - point
    assert error(law.cgf(lam), truth) < 1e-14
    assert isinstance(lam, complex) or error(law.reference(30).cgf(lam), truth) < 1e-30


def test_with_no_mean_the_cgf_keeps_its_digits_next_to_zero():
    law = se.GeneralizedChiSquare([1, -1])
    assert law.cgf(1e-100) == pytest.approx(2e-200, rel=1e-15, abs=0)
    assert law.cgf([0.5, -0.6, 1 + 1j]).tolist() == [math.inf] * 3


def test_next_to_a_pole_the_cgf_does_not_magnify_the_rounding_of_a_weight():
    lam = 1.5 - 1e-12
    assert error(se.GeneralizedChiSquare(["1/3"]).cgf(lam), chi_square_cgf(mp.mpf(lam), mp.mpf(1) / 3, 1, 0)) < 1e-15
