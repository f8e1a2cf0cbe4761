import math
import pickle
from functools import cache

import numpy as np
import pytest
from hard_cases import QUANTITIES, hard_law, hard_points, log_error
from hypothesis import example, given
from hypothesis import strategies as st
from known import each_ou_case, ou_law, published
from scipy import stats

import symentropy as se

seeds = st.integers(0, 10**6)


@each_ou_case
def test_the_table_holds_within_its_tolerance(case, backend):
    law = ou_law(case)
    assert se.backend() == backend
    for name in QUANTITIES:
        values = getattr(law, name)([point["s"] for point in case["points"]])
        for value, point in zip(values, case["points"]):
            assert abs(value - float(point[name])) <= point["tolerance"]
    assert law.spike == pytest.approx(float(case["spike"]), rel=1e-15, abs=0)
    assert [law.cumulant(n) for n in (1, 2, 3, 4)] == pytest.approx([*map(float, case["cumulants"])], rel=1e-14, abs=0)


def test_published_values_hold(backend):
    for row in published("chi-square"):
        law = se.GeneralizedChiSquare(*(row[name] for name in ("weights", "df", "nc", "sigma", "shift")))
        assert getattr(law, row["method"])(row["at"]) == pytest.approx(float(row["recomputed"]), rel=1e-10, abs=0)


@cache
def hard_references(seed):
    law = hard_law(seed)
    points = [*hard_points(law, seed).values()]
    return law, points, np.array([law.reference(18).values(QUANTITIES, s) for s in points])


@pytest.mark.parametrize(
    "seed", [*range(0, 1000, 106), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(53, 1000, 106))]
)
def test_a_slice_of_the_sweep_matches_the_reference(seed, backend):
    law, points, truths = hard_references(seed)
    for name, column in zip(QUANTITIES, truths.T):
        assert max(map(log_error, getattr(law, name)(points), column)) < 1e-12


@pytest.mark.parametrize(("df", "nc"), [(0.01, 0), (1, 0), (2, 0), (3.5, 7), (1e4, 0)])
def test_one_term_is_scipys_chi_square(df, nc, backend):
    law, peer = se.GeneralizedChiSquare([3], df, nc, shift=1), stats.ncx2(df, nc, loc=1, scale=3)
    s = 1 + 3 * np.array([2**-20, 0.5, 1, 1.125]) * math.ceil(df + nc)
    for name in ("pdf", "cdf", "sf"):
        assert getattr(law, name)(s) == pytest.approx(getattr(peer, name)(s), rel=1e-10, abs=1e-300)
    assert law.support() == (1, math.inf)
    assert (law.cdf(1), law.pdf(0.5)) == (0, 0)
    assert law.pdf(1) == (math.inf if df < 2 else pytest.approx(1 / 6, rel=1e-6, abs=0) if df == 2 else 0)


def test_the_normal_term_alone_is_normal(backend):
    s = np.array([-300, -1, 2, 9])
    assert se.GeneralizedChiSquare([], sigma=2, shift=2).logcdf(s) == pytest.approx(
        stats.norm(2, 2).logcdf(s), rel=1e-13, abs=0
    )


def test_order_one_half_is_two_exponentials(backend):
    law, s = se.VarianceGamma(a=-0.5, b=2, nu=0.5, shift=1), np.array([-3, 1, 1.5])
    assert law.pdf(s) == pytest.approx(3.75 / 4 * np.exp(-0.5 * (s - 1) - 2 * np.abs(s - 1)), rel=1e-13, abs=0)
    assert law.cdf(1) == pytest.approx(0.625, rel=1e-13, abs=0)


def test_the_spike_the_limits_and_nan(backend):
    law = se.OrnsteinUhlenbeck(1).entropy(0, 0.125, 0.25)
    s = [-math.inf, law.spike, math.inf, math.nan]
    np.testing.assert_array_equal(law.pdf(s), [0, math.inf, 0, math.nan])
    q1, q2 = math.exp(-0.25), math.exp(-0.5)
    a = -(1 - q2) / (2 * q2)
    below = math.acos(a / math.sqrt((1 - q2) / (q2 * (q1 - q2)) + a * a)) / math.pi
    np.testing.assert_allclose(law.cdf(s), [0, below, 1, math.nan], rtol=1e-13)
    np.testing.assert_array_equal(law.ppf([0, 1, math.nan]), [-math.inf, math.inf, math.nan])


def test_shapes_and_kinds_of_array_are_kept(off_centre, backend):
    grid = np.arange(-6, 6).reshape(3, 4)
    expected = np.array([[off_centre.cdf(float(s)) for s in row] for row in grid])
    for given_points, truth in [
        (grid, expected),
        (grid.T[::2], expected.T[::2]),
        (tuple(grid[0]), expected[0]),
    ]:
        np.testing.assert_allclose(off_centre.cdf(given_points), truth, rtol=1e-14)
    assert off_centre.pdf(np.empty((0, 2))).shape == (0, 2)
    assert isinstance(off_centre.sf("1/3"), float)


@given(seeds)
def test_the_cdf_is_monotone_and_adds_to_one_with_the_sf(seed):
    law = hard_law(seed)
    s = np.sort([*hard_points(law, seed).values(), *(law.mean() + law.std() * np.linspace(-4, 4, 17))])
    assert (np.diff(law.cdf(s)) >= 0).all()
    assert np.abs(law.cdf(s) + law.sf(s) - 1).max() < 3e-16


@given(seeds, st.floats(-300, -0.01))
@example(710337, -7)  # a cliff, where a long window's support all but ends
def test_quantiles_invert_the_tails_to_the_nearest_doubles(seed, exponent):
    law, p = hard_law(seed), 10**exponent
    for tail, s in [(law.cdf, law.ppf(p)), (law.sf, law.isf(p))]:
        beside = tail(np.nextafter(s, [-math.inf, math.inf]))
        assert beside.min() * (1 - 1e-9) <= p <= beside.max() * (1 + 1e-9)


@given(seeds)
def test_the_mgf_is_one_at_zero_and_minus_one(seed):
    assert hard_law(seed).mgf([0, -1]) == pytest.approx([1, 1], rel=1e-12, abs=0)


def test_the_mgf_on_and_off_its_strip():
    law, lam = se.GeneralizedChiSquare([1], df=3, nc=2), np.array([-2, 0.25, 3j])
    assert law.mgf(lam) == pytest.approx(np.exp(2 * lam / (1 - 2 * lam)) * (1 - 2 * lam) ** -1.5, rel=1e-14, abs=0)
    assert law.mgf([0.5, 7]).tolist() == [math.inf, math.inf]


def test_a_table_for_many_points_matches_scipy(backend):
    s = np.linspace(0.01, 80, 3000)
    law, peer = se.GeneralizedChiSquare([2], df=3), stats.chi2(3, scale=2)
    assert law.logpdf(s) == pytest.approx(peer.logpdf(s), rel=1e-12, abs=0)
    assert law.sf(s) == pytest.approx(peer.sf(s), rel=1e-12, abs=0)


@pytest.mark.parametrize("seed", [0, 1, 2, 7])
def test_draws_follow_the_cdf(seed):
    law = hard_law(seed)
    assert stats.kstest(law.rvs(20_000, random_state=seed), law.cdf).pvalue > 0.001


def test_to_scipy_gives_a_random_variable(off_centre):
    variable = off_centre.to_scipy()
    assert variable.cdf(0) == pytest.approx(0.2248943508927592, rel=1e-13, abs=0)
    assert (2 * variable + 1).mean() == pytest.approx(2 * off_centre.mean() + 1, rel=1e-6, abs=0)
    assert variable.icdf(0.5) == off_centre.median()


def test_a_law_survives_pickling(off_centre):
    copy = pickle.loads(pickle.dumps(off_centre))
    assert copy.cdf(0) == off_centre.cdf(0)
    assert str(pickle.loads(pickle.dumps(copy.reference(30).cdf(0)))) == "0.224894350892759195978065144996"


@pytest.mark.parametrize(
    ("method", "value"), [("ppf", 1.5), ("isf", -1e-9), ("interval", 2), ("cdf", "one"), ("cumulant", 0)]
)
def test_bad_points_are_refused(off_centre, method, value):
    with pytest.raises(se.ParameterError, match="must"):
        getattr(off_centre, method)(value)


def test_far_beyond_the_spike_of_a_long_window_the_tail_is_its_exponential(backend):
    law = se.OrnsteinUhlenbeck(1).entropy(0, 1, 200)
    assert law.logsf(law.spike + np.array([1, 2])) == pytest.approx(-math.exp(400) * np.array([1, 2]), rel=1e-13, abs=0)
