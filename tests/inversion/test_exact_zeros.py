"""A reference value of zero is known to be zero, or comes with a warning that says what is known."""

import warnings
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest

import symentropy as se

OU = se.OrnsteinUhlenbeck
CHAIN = 2 * np.eye(6) - np.eye(6, k=1) - np.eye(6, k=-1)
PAIR, CURL = [[2, -1], [-1, 2]], [[1, 1], [-1, 1]]


@pytest.fixture(autouse=True)
def no_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", "a model that is given by its drift")
        yield


def driven(potential):
    return se.Diffusion(potential=potential)


@pytest.mark.parametrize(
    "build",
    [
        lambda: OU(1).heat("stationary", 0, 1),
        lambda: OU([1, 3], kappa="1/7").heat("stationary", 2, "inf"),
        lambda: OU(3).heat(0, 0.5, 1, cov0="1/3"),
        lambda: OU(CHAIN).heat("stationary", 0, 1),
        lambda: OU(PAIR).heat([0, 0], 0, 1, cov0="2/3 1/3; 1/3 2/3"),
        lambda: OU.from_sde(a=[1, 2], b=[3, 1]).heat("stationary", 0, 1),
        lambda: driven("3 (y - 1)^2").heat("stationary", 0, 1),
        lambda: driven("(1 + Heaviside(t - 5)) y^2/2").heat("stationary", 0, 1),
    ],
)
def test_the_heat_in_equilibrium_is_symmetric_about_zero(build):
    law = build()
    reference = law.reference(30)
    zeros = reference.mean(), reference.cumulant(3), reference.cumulant(11), reference.median(), reference.logit(0)
    assert [*map(str, zeros), str(reference.spike)] == ["0"] * 6
    assert law.cdf([-2, -0.3]) == pytest.approx(law.sf([2, 0.3]), rel=1e-12, abs=0)
    assert reference.cumulant(4) > 0


@pytest.mark.parametrize(
    ("model", "y0"), [(OU(1), 1), (OU([2, 2]), [1, 0]), (OU([1, 4]), [-1, "1/2"]), (OU("5/2 3/2; 3/2 5/2"), None)]
)
def test_the_mean_heat_is_zero_from_a_start_that_has_the_mean_energy_of_equilibrium(model, y0):
    law = model.heat(y0, 0, 1) if y0 else model.heat(["1/2", "-1/2"], 0, 1, cov0="3/8 -1/8; -1/8 3/8")
    assert str(law.reference(30).mean()) == "0"
    assert law.expect() == pytest.approx(0, abs=1e-10)
    assert law.reference(10).cumulant(3) != 0


def test_a_start_that_only_nearly_has_a_symmetry_keeps_its_small_mean():
    """The mean heat is (θ (y0² + cov0) − 1) (1 − exp(−2θt)) / 2."""
    for theta, y0, cov0 in [(3, 0, 1 / 3), (1, 1 + Fraction(1, 10**60), 0), (1, Fraction(1, 10**40), 1)]:
        excess = theta * (Fraction(y0) ** 2 + Fraction(cov0)) - 1
        truth = float(excess) * -np.expm1(-2 * theta) / 2
        assert float(OU(theta).heat(y0, 0, 1, cov0=cov0).reference(20).mean()) == pytest.approx(truth, rel=1e-14, abs=0)
    assert OU([1, 2]).heat([0, 1], 0, 1).reference(10).mean() > 0  # only the total energy is that of equilibrium
    assert OU(CURL).heat("stationary", 0, 1).reference(10).mean() == 2


@pytest.mark.parametrize(
    "build",
    [
        lambda: OU(1).entropy(1, 0.5, "inf"),
        lambda: OU(CHAIN).entropy([1] * 6, 0.5, 1, cov0=[1, 2, 3, 4, 5, 6]),
        lambda: OU(CURL).entropy([1, 0], 0.5, 1, kind="total"),
        lambda: OU(CURL).entropy([1, 0], 0.5, 1, kind="excess"),
        lambda: OU(CURL).entropy("stationary", 0, 1, kind="path"),
        lambda: se.Brownian(1, 2).entropy(0, 1, 2),
        lambda: se.Brownian(1, 2).heat(0, 1, 2),
        lambda: driven("(y - t)^2/2").entropy(1, 0.5, 1),
        lambda: driven("(1 + t) y^2/2").entropy("stationary", 0, 1),
    ],
)
def test_the_cgf_of_an_entropy_is_zero_at_minus_one(build):
    law = build()
    assert str(law.reference(30).cgf(-1)) == "0"
    assert law.mgf(-1) == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize(
    "build",
    [
        lambda: OU(PAIR).entropy([1, 0], 0, 1, cov0="2/3 1/3; 1/3 2/3"),
        lambda: OU(2).entropy(1, 0, 1, cov0="1/2"),
        lambda: se.Brownian(1, 2).heat(0, 0, 1),
        lambda: driven("(y - t Heaviside(t))^2/2").work(2, 0, 1),
        lambda: driven("(y - t)^2/2").entropy("stationary", 0, 1),
    ],
)
def test_a_normal_law_has_no_cumulant_beyond_the_variance(build):
    law = build()
    assert [str(law.reference(30).cumulant(n)) for n in (3, 4)] == ["0", "0"]
    assert law.cdf(law.mean() + 2 * law.std()) == pytest.approx(float(mp.ncdf(2)), abs=1e-10)


def test_a_zero_that_is_not_known_says_how_small_it_is():
    with pytest.warns(UserWarning, match=r"given as 0, but all that is known is that its size is below 1e-10\d{3}$"):
        assert se.GeneralizedChiSquare([2, -1], df=[1, 8]).reference(20).cumulant(3) == 0


def test_the_error_of_steps_of_time_is_not_given_as_digits():
    """The work of a dragged trap has the cgf λ (1 + λ) / e, which vanishes at −1 by Jarzynski's equality."""
    reference = driven("(y - t)^2/2").work("stationary", 0, 1).reference(20)
    with pytest.warns(UserWarning, match=r"its size is below 1e-5\d$"):
        assert reference.cgf(-1) == 0
    assert float(reference.cgf(-1 - Fraction(1, 10**25))) == pytest.approx(1e-25 / np.e, rel=1e-14, abs=0)
    with pytest.raises(se.AccuracyError, match="did not settle"):
        reference.cgf(-1 - Fraction(1, 10**45))
