import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from known import simulate
from scipy import linalg, stats

import symentropy as se
from symentropy import OrnsteinUhlenbeck as OU

SHEAR = np.array([[1.0, 2.0], [0.0, 1.0]])


def test_an_endless_window_is_one_chi_square():
    law, q = OU(1).entropy(0, 0.5, math.inf), math.exp(-1)
    assert law.support() == (-math.inf, law.spike)
    assert law.spike == pytest.approx(-math.log(1 - q) / 2, rel=1e-15, abs=0)
    assert law.cdf(-1) == pytest.approx(stats.chi2(1).sf(2 * (law.spike + 1) / q), rel=1e-13, abs=0)
    assert law.sf(law.spike) == 0


def test_time_enters_only_as_kappa_t():
    assert OU(2, kappa=4).entropy(1, 0.125, 0.25).cdf(0) == OU(2).entropy(1, 0.5, 1).cdf(0)


@given(st.integers(0, 1000), st.booleans(), st.sampled_from(["total", "excess"]))
def test_rotating_the_axes_changes_nothing(seed, symmetric, kind):
    rng = np.random.default_rng(seed)
    turn, y0, noise = (
        stats.special_ortho_group.rvs(3, random_state=rng),
        rng.normal(size=3),
        rng.normal(size=(3, 3)),
    )
    theta = np.diag(rng.uniform(0.5, 3, 3)) + (not symmetric) * (noise - noise.T)
    cov0 = noise @ noise.T if seed % 2 else np.zeros((3, 3))
    plain = OU(theta).entropy(y0, 0.25, 0.75, cov0=cov0, kind=kind)
    turned = OU(turn @ theta @ turn.T).entropy(turn @ y0, 0.25, 0.75, cov0=turn @ cov0 @ turn.T, kind=kind)
    assert turned.logcdf([-3, 0, 2]) == pytest.approx(plain.logcdf([-3, 0, 2]), rel=1e-10, abs=1e-12)
    assert turned.mgf(-1) == pytest.approx(1, rel=1e-12, abs=0)


def test_a_large_full_matrix_agrees_with_its_eigenvalues():
    rates, turn = np.linspace(1, 3, 100), stats.special_ortho_group.rvs(100, random_state=0)
    matrix = turn * rates @ turn.T
    law, truth = OU(matrix).entropy(turn.sum(axis=1), 0.25, 0.5), OU(rates).entropy(np.ones(100), 0.25, 0.5)
    assert law.logcdf([0, 30]) == pytest.approx(truth.logcdf([0, 30]), rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("theta", "options"),
    [
        (np.diag([1.0, 3.0]), {}),
        (SHEAR, {}),
        (SHEAR, {"kind": "excess"}),
        (np.array([[2, 0.5], [0.5, 1]]), {"cov0": 0.25}),
    ],
)
def test_the_entropy_of_simulated_paths_follows_the_cdf(theta, options):
    law = OU(theta).entropy([1, -1], 0.25, 0.75, **options)
    start = np.random.default_rng(5).normal([1, -1], options.get("cov0", 0) ** 0.5, (4000, 2))
    assert stats.kstest(law.delta_s(*simulate(lambda y: -y @ theta.T, start, 0.25, 0.75)), law.cdf).pvalue > 0.001


@pytest.mark.parametrize(("a", "b"), [(SHEAR, np.array([[1, 0.5], [-1, 2]])), (np.diag([1, 2]), np.diag([3, -0.5]))])
def test_from_sde_works_in_the_callers_coordinates(a, b):
    law = OU.from_sde(a, b).entropy([1, 2], 0.25, 0.5, cov0=[0.5, 0.125])
    start = np.random.default_rng(5).normal([1, 2], np.sqrt([0.5, 0.125]), (4000, 2))
    paths = simulate(lambda x: -x @ a.T, start, 0.25, 0.5, noise=lambda _, dw: dw @ b.T)
    assert stats.kstest(law.delta_s(*paths), law.cdf).pvalue > 0.001


def test_delta_s_is_the_definition():
    y1, y2, y0 = np.array([0.3, -1]), np.array([1, 0.5]), np.array([1, 1])
    stationary = linalg.solve_continuous_lyapunov(SHEAR, 2 * np.eye(2))

    def log_f(t, end, start):
        decay = linalg.expm(-SHEAR * t)
        return stats.multivariate_normal(decay @ start, stationary - decay @ stationary @ decay.T).logpdf(end)

    truth = log_f(0.25, y1, y0) + log_f(0.5, y2, y1) - log_f(0.75, y2, y0) - log_f(0.5, y1, y2)
    assert OU(SHEAR).entropy(y0, 0.25, 0.75).delta_s(y1, y2) == pytest.approx(truth, rel=1e-12, abs=0)


def test_the_symmetrised_shear_is_the_papers():
    assert OU(SHEAR).symmetrised().theta.tolist() == [[0.5, 0.5], [0.5, 1.5]]


@pytest.mark.parametrize(
    "law",
    [
        OU(3).entropy(0, 0, 1, cov0=Fraction(1, 3)),
        OU([[2, 1], [1, 1]]).entropy([0, 0], 0, 1, cov0=[[1, -1], [-1, 2]]),
        OU(SHEAR).entropy([0, 0], 0.5, 1, cov0=[[3, -1], [-1, 1]], kind="excess"),
    ],
)
def test_a_start_in_equilibrium_produces_nothing(law):
    assert (law.mean(), law.var(), law.median(), law.mgf(3), *law.support(), *law.rvs(2)) == (
        0,
        0,
        0,
        1,
        0,
        0,
        0,
        0,
    )
    assert law.cdf([-1e-300, 0]).tolist() == law.reference(10).cdf([-1e-300, 0]).tolist() == [0, 1]


def test_a_trap_that_is_only_moved_gives_a_normal_law():
    law = OU(2).entropy(3, 0, 0.25, cov0=0.5)
    mean = 9 * (1 - math.exp(-1))
    assert law.logcdf([-5, 4]) == pytest.approx(stats.norm(mean, math.sqrt(2 * mean)).logcdf([-5, 4]), rel=1e-13, abs=0)


def test_brownian_motion_has_the_papers_mgf_and_matches_simulation():
    law, lam = se.Brownian(mu=1, sigma=2).entropy(5, 1, 3), 0.4
    below = 1 - 2 / 3 * lam**2
    assert law.mgf(lam) == pytest.approx(
        3 ** (lam / 2) * below**-0.5 * math.exp(lam * (lam + 1) / below), rel=1e-14, abs=0
    )
    spread = se.Brownian(1, 2).entropy(5, 0, 2, cov0=3)
    paths = simulate(lambda y: 1, np.random.default_rng(1).normal(5, 3**0.5, 4000), 0, 2, lambda _, dw: 2 * dw, steps=1)
    assert stats.kstest(spread.delta_s(*paths), spread.cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: OU(0), "theta must be positive"),
        (lambda: OU(math.nan), "theta must be a finite"),
        (lambda: OU("fast"), "theta must be a number"),
        (lambda: OU(None), "theta must be a real number"),
        (lambda: OU(True), "theta must be a real number"),
        (lambda: OU([]), "theta must be"),
        (lambda: OU([[1, 2], [3]]), "ragged"),
        (lambda: OU([[1, 2, 3], [4, 5, 6]]), "square"),
        (lambda: OU([[0, 1], [-1, 0]]), "stable"),
        (lambda: OU([[1, 2], [2, 1]]), "stable"),
        (lambda: OU(1, kappa=-1), "kappa"),
        (lambda: OU(1).entropy(0, 0, 1), "t1 must be positive"),
        (lambda: OU(1).entropy(0, 1, 1), "t2 must be later"),
        (lambda: OU(1).entropy(0, 1, math.nan), "t2"),
        (lambda: OU(1).entropy(1j, 1, 2), "y0"),
        (lambda: OU([1, 2]).entropy([1, 2, 3], 1, 2), "y0 must be a vector of length 2"),
        (lambda: OU(1).entropy(0, 1, 2, cov0=-1), "cov0 must be a covariance"),
        (lambda: OU([1, 2]).entropy([0, 0], 1, 2, cov0=[[1, 2], [2, 1]]), "cov0 must be a covariance"),
        (lambda: OU([1, 2]).entropy([0, 0], 1, 2, cov0=[[1, 0.5], [0, 1]]), "cov0 must be a symmetric"),
        (lambda: OU([1, 2]).entropy([0, 0], 0, 2, cov0=[[1, 1], [1, 1]]), "t1 must be positive"),
        (lambda: OU(1).entropy(0, 1, 2, kind="both"), "kind"),
        (lambda: OU(1).entropy(0, 1, 2, bins=5), "stratified"),
        (lambda: OU(1).entropy(0, 1, 2).delta_s([1, 2], [1, 2, 3]), "shapes"),
        (lambda: OU.from_sde(1, [[1, 1], [1, 1]]), "b must be invertible"),
        (lambda: OU.from_sde(-1, 1), "a must be positive"),
        (lambda: se.Brownian(0, 0), "sigma"),
        (lambda: se.Brownian(0, 1).entropy(0, 1, math.inf), "t2 must be finite"),
        (lambda: se.GeneralizedChiSquare([1, 2], df=[1, 2, 3]), "df"),
        (lambda: se.GeneralizedChiSquare([1], nc=-1), "nc"),
        (lambda: se.VarianceGamma(2, 2, 1), "a must lie"),
        (lambda: se.VarianceGamma(0, 2, -0.5), "nu"),
    ],
)
def test_bad_input_names_its_cause(build, cause):
    with pytest.raises(se.ParameterError, match=cause):
        build()


@pytest.mark.parametrize(
    ("theta", "y0", "options", "variance"),
    [
        ([[1, 1], [-1, 1]], [1e-100, 0], {"cov0": 1, "kind": "excess"}, 1e-200 * (1 - math.exp(-2))),
        ([1, 1], [0, 0], {"cov0": [[1, 1e-140], [1e-140, 1]]}, 1e-280 * (1 - math.exp(-4))),
        ([[1, 1], [-1, 1]], [1e100, 0], {"cov0": 1, "kind": "excess"}, 1e200 * (1 - math.exp(-2))),
    ],
)
def test_coupled_axes_keep_the_slightest_and_the_largest_departures(theta, y0, options, variance):
    assert OU(theta).entropy(y0, 0, 1, **options).var() == pytest.approx(variance, rel=1e-14, abs=0)
