"""A law does what a frozen SciPy distribution does."""

import math
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from hard_cases import hard_law
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import symentropy as se
from symentropy import GeneralizedChiSquare as G
from symentropy import OrnsteinUhlenbeck as OU

PEERS = [
    (G([3], df=5, shift=1), stats.chi2(5, loc=1, scale=3)),
    (G([2], df=0.02, shift=-7), stats.chi2(0.02, loc=-7, scale=2)),
    (G([1e-30], df=1), stats.chi2(1, scale=1e-30)),
    (G([1], df=400), stats.chi2(400)),
    (G([], sigma=2, shift=1e3), stats.norm(1e3, 2)),
    (se.VarianceGamma(0, 2, 0.5, shift=3), stats.laplace(3, 0.5)),
]
each_peer = pytest.mark.parametrize(("law", "peer"), PEERS, ids=[law.label for law, _ in PEERS])


@pytest.fixture(scope="module")
def linear():
    """One law by the level sets, and exactly."""
    return se.Diffusion("-y").entropy(1, 0.25, 0.5, density="product"), OU(1).entropy(1, 0.25, 0.5)


@each_peer
def test_moments_and_shape_are_scipys(law, peer):
    assert law.stats("mvsk") == pytest.approx(peer.stats("mvsk"), rel=1e-13, abs=0)
    assert [law.moment(n) for n in range(6)] == pytest.approx([peer.moment(n) for n in range(6)], rel=1e-7, abs=0)
    assert (law.stats(), law.stats("km"), law.stats("v")) == (law.stats("mv"), law.stats("mk"), law.var())


@each_peer
def test_the_entropy_is_scipys(law, peer, backend):
    assert law.entropy() == pytest.approx(peer.entropy(), rel=1e-11, abs=0)


def variance_gamma_entropy(nu):
    def integrand(t):
        x = math.exp(t)
        density = (x / 2) ** nu * special.kv(nu, x) / (math.sqrt(math.pi) * math.gamma(nu + 0.5))
        return -2 * x * density * math.log(density)

    return integrate.quad(integrand, -250, 4, points=[-60, -15, -3, 0, 2], epsabs=0, epsrel=1e-13)[0]


@pytest.mark.parametrize(("nu", "figure"), [(0, 1.20410), (-0.4, -2.00848)])
@pytest.mark.parametrize("shift", [0, 5])
def test_the_entropy_is_right_at_a_spike(nu, figure, shift):
    law = se.VarianceGamma(0, 1, nu, shift)
    entropy = law.entropy()
    assert entropy == law.to_scipy().entropy() == pytest.approx(variance_gamma_entropy(nu), rel=1e-11, abs=0)
    assert entropy == pytest.approx(figure, abs=5e-6)


def test_scipys_variable_takes_its_moments_from_the_cumulants():
    assert G([1, -1]).to_scipy().kurtosis() == pytest.approx(9, rel=1e-15, abs=0)
    law = OU(1).entropy(0, 5, 6)
    variable, reference = law.to_scipy(), law.reference(20)
    assert variable.kurtosis() == pytest.approx(float(3 + reference.cumulant(4) / reference.var() ** 2), abs=1e-13)
    assert variable.kurtosis() == pytest.approx(14.659, abs=5e-4)
    assert G([1, -1]).to_scipy().moment(6, kind="central") == 64 * 15**2  # it is twice a product of two normals


def test_a_late_windows_shape_does_not_underflow():
    early, late = OU(1).entropy(0, 30, 31), OU(1).entropy(0, 1000, 1001)
    assert late.var() == 0
    assert late.stats("sk") == pytest.approx(early.stats("sk"), rel=1e-14, abs=0)
    assert late.entropy() == pytest.approx(early.entropy() - 2 * 970, rel=1e-13, abs=0)


@pytest.mark.parametrize("t1", [3, 4, 60, 150])
def test_a_late_windows_mean_keeps_its_digits(t1):
    with mp.workdps(400):
        first, second = (-(mp.log(1 - q) + q) / 2 for q in (mp.exp(-2 * t1), mp.exp(-2 * t1 - 2)))
        assert OU(1).entropy(0, t1, t1 + 1).mean() == pytest.approx(float(first - second), rel=1e-15, abs=0)


def check_expectations(seed):
    law = hard_law(seed)
    mean, std = law.mean(), law.std()
    rounding = 1e-11 + 1e-14 * abs(mean) / std
    assert law.expect(lambda s: 1) == pytest.approx(1, rel=1e-11, abs=0)
    assert law.expect(lambda s: (s - mean) ** 2) == pytest.approx(law.var(), rel=rounding, abs=0)
    assert law.expect(lambda s: s < mean - std) == pytest.approx(law.cdf(mean - std), rel=10 * rounding, abs=0)


@pytest.mark.parametrize("examples", [12, pytest.param(40, marks=pytest.mark.slow)])
def test_expectations_give_back_the_mass_the_variance_and_a_tail(examples):
    settings(max_examples=examples)(given(st.integers(0, 10**6))(check_expectations))()


def test_the_fluctuation_relation_is_an_expectation(off_centre):
    assert off_centre.expect(lambda s: math.exp(-s)) == pytest.approx(1, rel=1e-11, abs=0)
    assert off_centre.expect() == pytest.approx(off_centre.mean(), rel=1e-11, abs=0)


def test_bounds_and_conditions_hold_far_into_a_tail():
    exponential = G([0.5], df=2)
    assert exponential.expect(lb=1, ub=2) == pytest.approx(2 / math.e - 3 / math.e**2, rel=1e-12, abs=0)
    assert exponential.expect(lambda s: 1, lb=600) == pytest.approx(math.exp(-600), rel=1e-11, abs=0)
    assert exponential.expect(lb=5000, conditional=True) == pytest.approx(5001, rel=1e-11, abs=0)
    assert exponential.expect(ub=1e-40, conditional=True) == pytest.approx(0.5e-40, rel=1e-11, abs=0)
    assert exponential.expect(ub=-1) == 0
    assert math.isnan(exponential.expect(ub=-1, conditional=True))


@pytest.mark.parametrize("func", [lambda s: math.exp(s), lambda s: np.exp(2 * s), lambda s: 1 / (s - 0.7) ** 2])
def test_an_expectation_that_diverges_is_refused(func):
    with pytest.raises(se.AccuracyError):
        G([0.5], df=2).expect(func)


@pytest.mark.parametrize(
    ("law", "func"),
    [
        (G([1], df=2), lambda s: 1 / s),
        (G([1], df=4), lambda s: 1 / s**2),
        (G([1]), lambda s: s**-0.5),
        (G([1], df=2, shift=1), lambda s: 1 / (s - 1)),
        (G([], sigma=1), lambda s: 1 / abs(s)),
        (G([], sigma=1), lambda s: 1 / s),
    ],
)
def test_a_pole_at_the_spike_that_diverges_is_refused(law, func):
    with pytest.raises(se.AccuracyError):
        law.expect(func)


@pytest.mark.parametrize(("df", "power"), [(3, -1), (1, -0.4), (1, -0.49), (0.05, 0.01), (20, -9.5)])
def test_a_pole_at_the_spike_that_converges_is_integrated(df, power):
    truth = 2**power * math.gamma(df / 2 + power) / math.gamma(df / 2)
    assert G([1], df=df).expect(lambda s: s**power) == pytest.approx(truth, rel=1e-11, abs=0)
    assert G([1], df=df).expect(math.log) == pytest.approx(float(mp.log(2) + mp.psi(0, df / 2)), rel=1e-11, abs=0)


@pytest.mark.parametrize("func", [math.sqrt, math.log, lambda s: s**-0.5])
@pytest.mark.parametrize("ub", [0.5, 3, 1e300, math.inf])
def test_the_function_is_called_only_between_the_bounds_and_may_be_singular_there(func, ub):
    def integrand(u):
        return 2 * u * func(u * u) * math.exp(-((u * u - 1) ** 2) / 2) / math.sqrt(2 * math.pi)

    truth = integrate.quad(integrand, 0, min(ub, 25) ** 0.5, epsabs=1e-13, epsrel=0, limit=200)[0]
    assert G([], sigma=1, shift=1).expect(func, 0, ub) == pytest.approx(truth, rel=1e-11, abs=0)
    assert G([], sigma=1, shift=-1).expect(lambda s: func(-s), -ub, 0) == pytest.approx(truth, rel=1e-11, abs=0)


@pytest.mark.parametrize("y0", [100, 150, 200, 1000])
def test_an_expectation_that_lies_where_the_density_underflows_is_refused(y0):
    with pytest.raises(se.AccuracyError, match="mgf"):
        OU(1).entropy(y0, 0.1, 0.2).expect(lambda s: np.exp(-s))


def test_an_integrand_may_revive_far_out():
    truth = 1 + 1e30 * stats.norm.sf(10)
    assert G([], sigma=1).expect(lambda s: 1 + 1e30 * (s > 10)) == pytest.approx(truth, rel=1e-11, abs=0)


def test_a_conditional_mean_is_normalised_and_lies_in_its_window(off_centre):
    windows = [
        (se.VarianceGamma(0, 1, -0.45, shift=1), 1, 2),
        (G([1], df=100), 0, 1e-20),
        (off_centre, 1, 1 + 1e-6),
        (off_centre, 1, 1 + 1e-13),
        (G([], sigma=1), 100, 101),
    ]
    for law, lb, ub in windows:
        assert law.expect(lambda s: 1, lb, ub, conditional=True) == 1
        assert lb < law.expect(None, lb, ub, conditional=True) < ub
    assert off_centre.expect(lambda s: 1, 1, 1 + 2**-40) == pytest.approx(off_centre.pdf(1) * 2**-40, rel=1e-11, abs=0)
    with pytest.raises(se.AccuracyError, match="between the bounds"):
        off_centre.expect(lb=1e20, conditional=True)


def test_a_high_moment_survives_cancellation():
    n, w = 300, Fraction(1, 200)
    truth = sum(math.comb(n, k) * (-w) ** k * math.prod(range(1, 2 * k, 2)) for k in range(n + 1))
    assert G([w], shift=-1).moment(n) == pytest.approx(float(truth), rel=1e-15, abs=0)
    assert G([1], shift=-1).moment(1) == 0


def test_bins_that_cannot_resolve_a_spike_warn_about_the_entropy():
    with pytest.warns(UserWarning, match="entropy may be off"):
        OU(1).entropy(1, 0.125, math.inf, method="stratified").entropy()


def test_masks_survive_in_a_list_and_over_text(off_centre):
    points = np.ma.array([0.25, -999], mask=[False, True])
    assert off_centre.cdf([points, points]).mask.tolist() == [[False, True]] * 2
    assert off_centre.cdf(np.ma.array(["1/4", "none"], mask=[False, True])).tolist() == [off_centre.cdf(0.25), None]


def test_a_model_from_an_sde_shows_its_noise():
    assert repr(OU.from_sde(2, 3)) == "<OU, a = 2, b = 3>"


def test_a_point_mass_has_its_limits():
    law = G([], shift=2)
    assert (law.moment(3), law.entropy(), law.expect(math.exp), law.expect(lb=3)) == (8, -math.inf, math.exp(2), 0)
    assert law.expect(lb=2, ub=2, conditional=True) == 2
    assert np.isnan(law.stats("sk")).all()


def test_the_level_sets_have_the_exact_laws_moments_entropy_and_expectations(linear):
    law, truth = linear
    assert law.stats("mvsk") == pytest.approx(truth.stats("mvsk"), rel=1e-8, abs=0)
    assert law.entropy() == pytest.approx(truth.entropy(), abs=1e-6)
    assert law.expect(math.cos) == pytest.approx(truth.mgf(1j).real, abs=1e-7)
    assert law.expect(lambda s: math.exp(-1.3 * s)) == pytest.approx(truth.mgf(-1.3), abs=1e-6)
    with pytest.raises(se.AccuracyError, match="tails"):
        law.expect(lambda s: math.exp(-1.8 * s))


@pytest.mark.parametrize(
    ("lb", "ub"), [("singular point", 2), *(pytest.param(0, ub, marks=pytest.mark.slow) for ub in (1, math.inf))]
)
def test_the_level_sets_have_the_exact_laws_conditional_expectations(linear, lb, ub):
    lb = linear[0].singular_points[0] if lb == "singular point" else lb
    ours, theirs = (each.expect(math.sqrt, lb, ub, conditional=True) for each in linear)
    assert ours == pytest.approx(theirs, abs=1e-6)


@pytest.mark.parametrize(
    ("model", "t2"),
    [
        (se.DryFriction(), 1),
        (se.DoubleWell(), math.inf),
        pytest.param(se.DryFriction(), math.inf, marks=pytest.mark.slow),
        pytest.param(se.DoubleWell(), 1, marks=pytest.mark.slow),
    ],
    ids=repr,
)
def test_a_law_with_many_singular_points_integrates_back(model, t2):
    law = model.entropy(1.5, 0.5, t2)
    assert law.expect(lambda s: 1 + s * s) == pytest.approx(1 + law.moment(2), abs=1e-6)


def test_a_binned_law_has_them_to_two_digits():
    truth = OU([1, 2]).entropy([1, 1], 0.25, 0.5)
    sampled = se.Diffusion("-y1, -2 y2").entropy([1, 1], 0.25, 0.5, density="product")
    summed = OU([1, 2]).entropy([1, 1], 0.25, 0.5, method="stratified", span=(-15, 15))
    for law in (sampled, summed):
        assert law.stats("mvsk") == pytest.approx(truth.stats("mvsk"), rel=0.02, abs=0.02)
        assert law.entropy() == pytest.approx(truth.entropy(), abs=0.01)
        assert law.expect(math.cos, lb=0) == pytest.approx(truth.expect(math.cos, lb=0), abs=2e-3)


def test_scipys_keywords_work_beside_ours(off_centre):
    for law in (off_centre, off_centre.reference(10)):
        for name in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "logit"):
            assert getattr(law, name)(x=0) == getattr(law, name)(s=0) == getattr(law, name)(0)
        for name in ("ppf", "isf"):
            assert getattr(law, name)(q=0.25) == getattr(law, name)(p=0.25) == getattr(law, name)(0.25)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda law: law.cdf(0, x=0), "as s or as x"),
        (lambda law: law.ppf(), "as p or as q"),
        (lambda law: law.moment(-1), "order"),
        (lambda law: law.stats("mean"), "letters"),
        (lambda law: law.expect(3), "function"),
        (lambda law: law.expect(lambda s: 1j * s), "real number"),
        (lambda law: law.expect(lb=1, ub=0), "lb must be at most ub"),
        (lambda law: OU([1, 2]).entropy(np.ma.array([1.0, 2.0], mask=[0, 1]), 1, 2), "masked"),
        (lambda law: OU(1).entropy(0, np.ma.masked, 2), "t1"),
    ],
)
def test_bad_input_names_its_cause(off_centre, call, cause):
    with pytest.raises(se.ParameterError, match=cause):
        call(off_centre)


def every_function_of_points(law):
    reference, model, plane = law.reference(10), se.SechPower(), se.StudentT(a=[1, 2])
    names = ["pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "logit", "ppf", "isf", "mgf", "cgf"]
    return [
        *(getattr(each, name) for each in (law, reference) for name in names),
        *(law.pdf_fft, law.pdf_saddlepoint, model.stationary_density, model.log_stationary_density),
        lambda x: law.interval(x)[0],
        lambda x: reference.interval(x)[1],
        lambda x: law.mgf(1j * x),
        lambda x: law.delta_s(x, 1),
        lambda x: model.transition_density(x, 0, 1),
        lambda x: model.log_transition_density(1, 0, x),
        lambda x: plane.transition_density(1, np.ma.column_stack([x, np.ones(len(x))]), [0, 0]),
        lambda x: se.log_bessel_k(1, x),
        lambda x: se.log_bessel_k(x, 1, digits=10),
    ]


def test_a_masked_array_keeps_its_mask_and_what_is_under_it_is_never_used(off_centre):
    points = np.ma.array([0.25, -1e20, 0.5], mask=[False, True, False])
    for function in every_function_of_points(off_centre):
        values = function(points)
        assert values.mask.tolist() == [False, True, False]
        assert values.compressed().tolist() == function(points.compressed()).tolist()
    assert off_centre.cdf(np.ma.masked) is np.ma.masked


class Labelled:
    """What xarray gives for one element: an array with no axes that is no numpy array."""

    ndim = 0

    def __init__(self, value):
        self.value = value

    def __array__(self, dtype=None, copy=None):
        return np.array(self.value, dtype)


def test_an_array_with_no_axes_is_a_number(off_centre):
    law = OU(Labelled(1)).entropy(Labelled(1.0), Labelled(0.125), Labelled(0.25))
    assert law.cdf(Labelled(0)) == off_centre.cdf(0)


def test_an_xarray_value_is_a_time(off_centre):
    times = pytest.importorskip("xarray").DataArray([0.125, 0.25], attrs={"units": "s"})
    assert OU(1).entropy(1, times[0], times[1]).cdf(0) == off_centre.cdf(0)


@pytest.mark.parametrize(
    ("build", "label"),
    [
        (lambda: OU("1/3", 2).entropy(1, 1, 1 + 1e-9), "OU, theta = 1/3, kappa = 2, y0 = 1, t in [1, 1.000000001]"),
        (
            lambda: OU([[1, 2], [0, 1]]).entropy([1, 0], 0, "inf", cov0="0.1", kind="excess"),
            "OU, theta = ((1, 2), (0, 1)), y0 = (1, 0), cov0 = (0.1, 0.1), t in [0, inf], excess entropy",
        ),
        (
            lambda: OU.from_sde(range(1, 6), 3).entropy([0] * 5, 1, 2),
            "OU, a = (1, 2, 3, 4, ...), b = 3, y0 = (0, 0, 0, 0, ...), t in [1, 2]",
        ),
        (
            lambda: se.Brownian(1, 2).entropy(0, 1, 2, method="stratified", n=100),
            "Brownian, mu = 1, sigma = 2, y0 = 0, t in [1, 2], double sum",
        ),
        (
            lambda: se.Diffusion("-k y", k=2).entropy(1, 0.25, 0.5, density="product"),
            "diffusion, force = -k y, k = 2, y0 = 1, t in [0.25, 0.5], product approximation",
        ),
        (
            lambda: se.SechPower(kappa=3).entropy(0, 1, 2),
            "sech-power, gamma = 1, delta = 2, kappa = 3, y0 = 0, t in [1, 2]",
        ),
        (lambda: G([1, -2], sigma=3), "generalized chi-square, weights = (1, -2), df = 1, nc = 0, sigma = 3"),
        (lambda: se.VarianceGamma(0, 1, 0.5, 2), "Variance-Gamma, a = 0, b = 1, nu = 0.5, shift = 2"),
    ],
)
def test_a_label_shows_the_parameters(build, label):
    law = build()
    assert (law.label, repr(law)) == (label, f"<{label}>")
