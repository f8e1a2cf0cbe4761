from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import gmpy2
import mpmath as mp
import pytest
from hard_cases import QUANTITIES
from known import OU, ou_law

import symentropy as se
from symentropy.numerics.multiprecision.agreement import settle


@pytest.fixture(autouse=True)
def enough_digits():
    with mp.workdps(600):
        yield


def close(value, truth, digits):
    return abs(value - mp.mpf(truth)) <= abs(mp.mpf(truth)) * mp.mpf(10) ** -digits


# Every other case is quick. In float64, test_inversion.py has them all.
@pytest.mark.parametrize(
    "case", [pytest.param(case, id=case["name"], marks=[pytest.mark.slow] * (k % 2)) for k, case in enumerate(OU, 1)]
)
def test_the_table_is_matched_to_33_digits(case):
    reference = ou_law(case).reference(35)
    for point in case["points"]:
        for name, value in zip(QUANTITIES, reference.values(QUANTITIES, point["s"])):
            assert close(value, point[name], 33), (point["s"], name)
    assert all(close(reference.cumulant(n), truth, 33) for n, truth in enumerate(case["cumulants"], 1))
    assert close(reference.spike, case["spike"], 33)
    assert close(reference.mgf(-1), 1, 35)


def test_a_string_is_exact_and_a_float_is_its_binary_value(off_centre):
    reference = off_centre.reference(50)
    assert str(reference.pdf("0.3")).startswith("1.90364162359080969314539951494081906136479809716")
    assert reference.pdf(Fraction(3, 10)) == reference.pdf("3/10") == reference.pdf("0.3")
    assert reference.pdf(0.3) == reference.pdf(mp.mpf(0.3)) != reference.pdf("0.3")


@pytest.mark.slow
def test_500_digits_match_the_incomplete_gamma_function():
    value = se.GeneralizedChiSquare(["1/3"], df=5).reference(500).sf("2.1")
    assert close(value, mp.gammainc(mp.mpf(5) / 2, mp.mpf("3.15"), regularized=True), 500)
    assert len(str(value)) == 502


def test_a_probability_of_1e_minus_100000_and_its_quantiles():
    reference = se.GeneralizedChiSquare([1]).reference(40)
    s = reference.isf("1e-100000")
    assert close(mp.erfc(mp.sqrt(s / 2)), "1e-100000", 33)
    assert close(reference.sf(s), mp.erfc(mp.sqrt(s / 2)), 40)
    assert close(reference.ppf("1e-100000"), mp.pi / 2 * mp.mpf("1e-200000"), 40)


@mp.workdps(125)
def test_next_to_the_spike_the_density_is_bessel_k():
    law = se.Brownian(0, 1).entropy(0, 1, 2)
    offset = mp.mpf(10) ** -80
    assert close(
        law.reference(30).pdf(mp.log(2) / 2 + offset),
        mp.sqrt(2) / mp.pi * mp.besselk(0, mp.sqrt(2) * offset),
        30,
    )
    assert close(law.reference(30).median(), mp.log(2) / 2, 30)
    assert law.reference(30).cumulant(3) == 0


def test_the_ends_and_the_poles():
    reference = se.GeneralizedChiSquare(["0.1"], df=2).reference(20)
    assert [*reference.cdf(["-inf", 0, "inf"]), reference.pdf(-1), reference.mgf(5)] == [0, 0, 1, 0, mp.inf]
    assert close(reference.pdf(0), 5, 20)
    assert mp.isnan(reference.pdf("nan"))


def test_the_callers_precision_is_untouched_even_across_threads(off_centre):
    before = gmpy2.get_context().precision
    with mp.workdps(7), ThreadPoolExecutor(4) as pool:
        values = list(pool.map(lambda digits: str(off_centre.reference(digits).cdf(0)), [20, 60] * 4))
        assert (mp.mp.dps, gmpy2.get_context().precision) == (7, before)
    assert {value[:21] for value in values} == {"0.2248943508927591959"}
    assert isinstance(off_centre.reference(20).mean(), mp.mpf)


def test_evaluations_that_never_agree_raise_at_the_cap():
    with pytest.raises(se.AccuracyError, match="did not settle"):
        settle(lambda working, attempt: mp.mpf(attempt + 1), 10, "it")


CENTRAL = ["contour", "branch cut", "real-line convolution"]


@pytest.mark.parametrize(
    ("y0", "quantity", "s", "routes"),
    [
        *((0, "pdf", s, ["contour", "Bessel closed form", *CENTRAL[1:]]) for s in ("-40", "0.288")),
        (0, "logcdf", "-40", CENTRAL),
        (2, "sf", "0.288", CENTRAL[::2]),
        pytest.param(0, "logcdf", "0.288", CENTRAL, marks=pytest.mark.slow),
        pytest.param(2, "sf", "-40", CENTRAL[::2], marks=pytest.mark.slow),
    ],
)
def test_every_route_that_applies_agrees(y0, quantity, routes, s):
    checks = se.OrnsteinUhlenbeck(1).entropy(y0, 0.125, 0.25).reference(25).cross_check(s, quantity)
    assert [(route.name, route.agreement) for route in checks] == [(name, 25) for name in routes]


def test_the_density_integrates_back_to_its_mass_its_mean_and_its_mgf():
    integrals = se.GeneralizedChiSquare([1], df=6).reference(10).integrated_back()
    for name, truth in {"mass": 1, "mean": 6, "M(-1)": 1 / 27}.items():
        assert integrals[name] == pytest.approx((truth, truth), rel=1e-11, abs=0)


def test_a_point_mass_has_its_limits():
    reference = se.GeneralizedChiSquare([], shift="1/3").reference(20)
    assert [*reference.cdf([0, "1/3", 1]), *reference.pdf([0, "1/3"]), reference.std()] == [0, 1, 1, 0, mp.inf, 0]
    assert close(reference.ppf(0.1), mp.mpf(1) / 3, 20)
    assert [str(reference.certify("1/3", name)) for name in ("pdf", "sf")] == ["[inf, inf]", "[0, 0]"]


def test_a_thousand_dimensions_match_the_bessel_form_without_overflow():
    law = se.OrnsteinUhlenbeck([1] * 1000).entropy([0] * 1000, 0.125, 0.25)
    contour, bessel = law.reference(30).cross_check(200)
    assert (bessel.name, bessel.agreement) == ("Bessel closed form", 30)
    assert law.pdf(200) == pytest.approx(float(contour.value), rel=1e-12, abs=0)
