from types import SimpleNamespace
from unittest.mock import Mock

import flint
import mpmath as mp
import pytest
from hard_cases import check_digits

import symentropy as se
from symentropy.inversion import certify
from symentropy.numerics.multiprecision.arithmetic import precision
from symentropy.numerics.multiprecision.balls import balls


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


def test_the_bound_on_the_rest_of_the_contour_holds_by_itself(monkeypatch):
    """The radius of the quadrature would hide a bound that is too small, so here the quadrature is made much finer."""

    def finer(function, start, end, **_):
        return flint.acb.integral(function, start, end, rel_tol=1e-18, abs_tol=1e-18)

    acb = Mock(side_effect=flint.acb, integral=finer)
    monkeypatch.setattr(certify, "flint", SimpleNamespace(arb=flint.arb, acb=acb))
    with precision(100), balls(100) as arithmetic:
        ball = certify._ball(se.GeneralizedChiSquare([1, -1], df=[2, 4])._source, "cdf", 0, 3, 64, arithmetic)
        assert ball.contains(0.75)
        assert ball.rad() < 1e-9
