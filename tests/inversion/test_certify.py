import mpmath as mp
import pytest
from hard_cases import check_digits

import symentropy as se


@pytest.mark.parametrize(
    "seed", [*range(0, 200, 46), 159, *(pytest.param(k, marks=pytest.mark.slow) for k in range(23, 200, 46))]
)
def test_50_digits_are_a_rounding_of_100_and_lie_in_the_enclosure(seed):
    assert check_digits(seed)


@pytest.mark.parametrize(
    ("law", "quantity", "s", "truth"),
    [
        (se.GeneralizedChiSquare([2], df="2.5"), "sf", 9, lambda: mp.gammainc(1.25, 2.25, regularized=True)),
        (se.GeneralizedChiSquare([], sigma=3), "cdf", -30, lambda: mp.ncdf(-10)),
        (se.VarianceGamma(-0.5, 2, 0.5), "cdf", 0, lambda: mp.mpf(5) / 8),
        (
            se.Brownian(0, 1).entropy(0, 1, 2),
            "pdf",
            0,
            lambda: mp.sqrt(2) / mp.pi * mp.besselk(0, mp.log(2) / mp.sqrt(2)),
        ),
        (se.GeneralizedChiSquare([1]), "cdf", -1, lambda: 0),
        (se.GeneralizedChiSquare([-1]), "cdf", 0, lambda: 1),
        (se.GeneralizedChiSquare([3], df=2), "pdf", 0, lambda: mp.mpf(1) / 6),
    ],
)
def test_an_enclosure_holds_the_closed_form_and_is_narrow(law, quantity, s, truth):
    enclosure = law.reference(30).certify(s, quantity)
    with mp.workdps(60):
        assert mp.mpf(str(enclosure.lower)) <= truth() <= mp.mpf(str(enclosure.upper))
        assert enclosure.upper - enclosure.lower <= 1e-30 * truth()


def test_a_pole_of_the_density_is_enclosed_as_infinite():
    assert str(se.VarianceGamma(0, 1, 0).reference(10).certify(0)) == "[inf, inf]"


def test_coupled_axes_are_not_certified():
    with pytest.raises(se.AccuracyError, match="cannot certify"):
        se.OrnsteinUhlenbeck([[1, 2], [0, 1]]).entropy([1, 1], 1, 2).reference(20).certify(0)
