"""Whatever SciPy offers as a start means the same in a law and in `simulate`."""

import copy
import math
import pickle
import sys
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, special, stats
from scipy.stats._distr_params import distcont

import symentropy as se
from symentropy import progress

TRAP, QUARTIC, DRIVEN = se.OrnsteinUhlenbeck(1), se.Diffusion(potential="y^4"), se.Diffusion(potential="(1 + t) y^4")
GAMMA, DWEIBULL = stats.make_distribution(stats.gamma), stats.make_distribution(stats.dweibull)
HISTOGRAM = stats.rv_histogram(([1, 3, 0, 2], [0, 0.3, 1, 1.2, 2]), density=False)
NORMAL = stats.Normal()


class Parabola(stats.rv_continuous):
    """A user's own family, which has only a density."""

    def _pdf(self, x):
        return 6 * x * (1 - x)


def check_one_start(start, cdf=None, allowed=1e-8):
    """The start's cdf is SciPy's, and its paths begin with draws from that. Kolmogorov's bound fails one in 10⁴."""
    draws = np.sort(TRAP.simulate(start, [0], 4000, random_state=1)[:, 0])
    ranks = np.arange(40, draws.size, 160)
    found = TRAP.state(start, 0).cdf(draws[ranks])
    assert found == pytest.approx((cdf or start.cdf)(draws[ranks]), abs=allowed)
    assert found == pytest.approx(ranks / draws.size, abs=0.035)


STARTS = {
    "von Mises": stats.vonmises(2, loc=3),
    "von Mises, by names": stats.vonmises(kappa=0.5, scale=2, loc=-5),
    "von Mises on the line": stats.vonmises_line(2, 3, 0.5),
    "wrapped Cauchy": stats.wrapcauchy(0.4, loc=-2, scale=1.5),
    "histogram": HISTOGRAM(5, scale=3),
    "a density alone": Parabola(a=0, b=1)(loc=2),
    "no far quantiles": stats.norminvgauss(1.25, 0.5),
    "Cauchy": stats.cauchy(2, 0.7),
    "a pole": stats.dgamma(0.3, loc=1 / 3),
    "a moved pole": 2 * DWEIBULL(c=0.5) + 1,
    "a cube": NORMAL**3,
    "a gap": stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=2, b=3)]),
    "a pole on one side": stats.Mixture([NORMAL, GAMMA(a=0.5) + 1]),
    "a spike": stats.Mixture([GAMMA(a=0.5), stats.Normal(mu=5, sigma=1e-3)], weights=[0.99, 0.01]),
    "truncated": stats.truncate(NORMAL, 1, 2),
    "mirrored": 1 - 2 * GAMMA(a=2),
    "folded": stats.abs(stats.Normal(mu=1)),
    "a logarithm": stats.log(GAMMA(a=2)),
    "an order statistic": stats.order_statistic(NORMAL, r=2, n=5),
}


@pytest.mark.parametrize("name", STARTS)
def test_a_starts_draws_follow_its_density(name):
    check_one_start(STARTS[name])


def test_paths_may_start_from_tails_that_are_too_heavy_for_a_law():
    check_one_start(stats.levy(), allowed=2e-6)


#: SciPy takes from a millisecond to a tenth of a second for each value of these densities.
COSTLY = {"ksone", "kstwo", "levy_stable", "studentized_range"}


@pytest.mark.slow
@pytest.mark.parametrize(("name", "shapes"), [each for each in distcont if each[0] not in COSTLY])
def test_the_draws_of_every_family_follow_its_density(name, shapes):
    check_one_start(getattr(stats, name)(*shapes, loc=2.3, scale=0.7), allowed=2e-6 if "levy" in name else 1e-8)


def test_paths_from_a_moved_circular_start_pass_the_test_of_their_law():
    start = stats.vonmises(4, loc=3)
    law = TRAP.heat(start, 0, 0.5)
    square = 9 + integrate.quad(lambda y: y**2 * stats.vonmises.pdf(y, 4), -np.pi, np.pi)[0]
    assert law.mean() == pytest.approx((square - 1) * -math.expm1(-1) / 2, abs=1e-8)
    first, last = TRAP.simulate(start, [0, 0.5], 500, random_state=0).T
    assert stats.kstest((first**2 - last**2) / 2, law.cdf).pvalue > 1e-3


def test_a_moved_histogram_has_its_jumps_at_the_moved_edges():
    start = HISTOGRAM(loc=1, scale=0.5)
    assert TRAP.state(start, 0).cdf([1.15, 1.5, 1.6]) == pytest.approx([1 / 6, 4 / 6, 4 / 6], abs=1e-13)
    assert TRAP.heat(start, 0, 0.5).mean() == pytest.approx((start.moment(2) - 1) * -math.expm1(-1) / 2, abs=1e-9)


def test_a_start_that_scipy_cannot_pickle_is_named_and_can_still_be_copied():
    law = TRAP.heat(GAMMA(a=3.0), 0, 0.5)
    with pytest.raises(se.ParameterError, match=r"start Gamma\(a=3.0\) cannot be"):
        pickle.dumps(law)
    assert copy.deepcopy(law).cdf(1) == law.cdf(1)


@pytest.mark.parametrize("start", [stats.vonmises(2, loc=3), stats.truncate(NORMAL, 1, 2)])
def test_any_other_start_is_pickled_with_its_draws(start):
    state = TRAP.state(start, 0)
    assert np.array_equal(pickle.loads(pickle.dumps(state)).rvs(3, 0), state.rvs(3, 0))


@pytest.mark.filterwarnings("ignore:the cdf is uncertain")
@pytest.mark.parametrize(
    "start",
    [
        stats.uniform(1, 1e-9),
        pytest.param(stats.norm(1, 1e-9), marks=pytest.mark.slow),
        pytest.param(stats.beta(0.5, 2, 1, 1e-9), marks=pytest.mark.slow),
    ],
)
def test_a_very_narrow_start_has_the_heat_of_a_point(start):
    """From y = 1 the heat is 1 − Y⁴, so its cdf is the probability that |Y| is great."""
    law, heats, end = QUARTIC.heat(start, 0, 0.5), np.array([-1, 0.1, 0.9]), QUARTIC.state(1, 0.5)
    radii = (1 - heats) ** 0.25
    assert law.cdf(heats) == pytest.approx(end.cdf(-radii) + end.sf(radii), abs=min(law.error, 1e-7))


def test_a_very_narrow_start_has_the_rate_of_its_shape():
    assert QUARTIC.entropy_rate(stats.uniform(1, 1e-9), 0) == math.inf
    assert QUARTIC.entropy_rate(stats.logistic(1, 1e-9), 0) == pytest.approx(1e18 / 3, rel=1e-3, abs=0)


def heat_cdf_in_a_trap(start, heat, t):
    """For a start that is even: (Y₀² − Y²)/2 is below the heat if |Y|, which is normal given Y₀, is great enough."""

    def given(y):
        radius, mean, width = math.sqrt(max(y * y - 2 * heat, 0)), y * math.exp(-t), math.sqrt(-math.expm1(-2 * t))
        return 2 * start.pdf(y) * (special.ndtr((mean - radius) / width) + special.ndtr((-mean - radius) / width))

    edges = [0, math.sqrt(2 * abs(heat)), 30]
    return sum(integrate.quad(given, *span, epsabs=1e-11)[0] for span in pairwise(edges))


def test_a_density_with_a_pole_and_long_tails_has_a_heat():
    start = stats.dweibull(0.7)
    law = se.Diffusion(potential="y^2/2").heat(start, 0, 0.5)
    assert law.mean() == pytest.approx((math.gamma(1 + 2 / 0.7) - 1) * -math.expm1(-1) / 2, abs=1e-8)
    assert law.error < 1e-8
    for heat in (-0.5, 0.1, 4):
        assert law.cdf(heat) == pytest.approx(heat_cdf_in_a_trap(start, heat, 0.5), abs=law.error + 1e-10)


@pytest.mark.slow
def test_the_entropy_from_a_pole_has_the_mean_of_two_relative_entropies():
    start, later = stats.dgamma(0.5, scale=0.2), TRAP.state(stats.dgamma(0.5, scale=0.2), 0.5)
    y = np.linspace(-9, 9, 601)
    last = np.trapezoid(later.pdf(y) * (np.log(later.pdf(y)) + y**2 / 2), y)
    assert TRAP.entropy(start, 0, 0.5).mean() == pytest.approx(start.var() / 2 - start.entropy() - last, abs=1e-7)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the cdf is uncertain")
def test_tails_too_high_for_a_mesh_are_cut_off_with_a_warning():
    start = stats.dweibull(0.7)
    with pytest.warns(UserWarning, match="heavy tails are cut off"):
        law = se.Diffusion(potential="y^2/2 + 1e-12 cos(y)").heat(start, 0, 0.5)
    assert law.cdf(0.1) == pytest.approx(heat_cdf_in_a_trap(start, 0.1, 0.5), abs=min(law.error, 1e-6))


def test_a_pole_is_followed_through_a_change_of_coordinate():
    start = stats.Mixture([stats.Uniform(a=1, b=3), stats.make_distribution(stats.beta)(a=0.5, b=2) + 1.5])
    state = se.Diffusion(drift="2 - x", volatility="sqrt(2x)", domain=(0, "inf")).state(start, 0.5)
    assert state.mean() == pytest.approx(2 - 0.15 * math.exp(-0.5), abs=1e-8)


def test_the_error_of_a_law_covers_the_tails_that_are_cut_off():
    with pytest.warns(UserWarning, match="cut off|uncertain"):
        law = TRAP.heat(stats.t(3), 0, 0.5)
    assert law.cdf(4) == pytest.approx(heat_cdf_in_a_trap(stats.t(3), 4, 0.5), abs=min(law.error, 1e-5))


@pytest.mark.parametrize(("t1", "t2"), [(0, 1000), (10, 100_000)])
def test_brownian_heat_is_normal_from_any_start_however_late(t1, t2):
    law, exact = se.Brownian(1, 2).heat(stats.uniform(), t1, t2), stats.norm((t2 - t1) / 2, math.sqrt(t2 - t1))
    levels = np.array([1e-3, 0.3, 0.9])
    assert law.cdf(exact.ppf(levels)) == pytest.approx(levels, abs=1e-8)


def test_a_long_slide_under_a_force_without_a_formula_does_not_overflow():
    state = se.Diffusion(force="2 + 1e-12 cos(y)", domain=("-inf", "inf")).state(stats.uniform(), 150)
    assert (state.mean(), state.var()) == pytest.approx((300.5, 300 + 1 / 12), abs=1e-5)


def driven_average(start, last=np.zeros_like, rate=0, lam=0):
    """E[exp(λW) last(Y)] + rate × E[W] at t = 1/2, where W = ∫Y⁴ dt, under (1 + t) y⁴ and from an even start.

    It solves the backward equation by Chebyshev collocation in x = asinh(y), with a stiff integrator.
    """
    count, end = 100, math.asinh(30)
    x = end * (1 - np.cos(np.pi * np.arange(count + 1) / count)) / 2
    y, signs = np.sinh(x), (-1.0) ** np.arange(count + 1) * np.r_[2, np.ones(count - 1), 2]
    slope = np.outer(signs, 1 / signs) / (x[:, None] - x + np.eye(count + 1))
    slope = (slope - np.diag(slope.sum(axis=1))) / np.cosh(x)[:, None]
    whole = np.vstack([-slope[0, 1:] / slope[0, 0], np.eye(count)])  # there is no slope at zero
    fading = np.exp(-((y[:, None] / 25) ** 30))  # at the far end only the drift is left, which needs no condition
    spread, pull = (fading * slope @ slope @ whole)[1:], (4 * y[:, None] ** 3 * slope @ whole)[1:]
    spread += np.diag(lam * y[1:] ** 4)
    found = integrate.solve_ivp(
        lambda s, u: (spread - (1.5 - s) * pull) @ u + rate * y[1:] ** 4,
        (0, 0.5),
        last(y[1:]),
        "Radau",
        jac=lambda s, u: spread - (1.5 - s) * pull,
        rtol=1e-8,
        atol=1e-10,
    )
    weighted = 2 * start.pdf(y) * np.cosh(x) * (whole @ found.y[:, -1])
    return np.polynomial.Chebyshev.fit(x, weighted, count).integ(lbnd=0)(end)


def test_a_logistic_start_comes_down_a_driven_quartic():
    """The expected value is `driven_average` of y², which the next test finds again."""
    assert DRIVEN.state(stats.logistic(), 0.5).var() == pytest.approx(0.2884327837, abs=1e-7)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the cdf is uncertain")
def test_the_work_from_a_logistic_start_solves_the_backward_equation():
    start = stats.logistic()
    assert driven_average(start, np.square) == pytest.approx(0.2884327837, abs=1e-8)
    law = DRIVEN.work(start, 0, 0.5)
    assert law.error < 1e-4
    assert law.mean() == pytest.approx(driven_average(start, rate=1), abs=1e-6)
    for lam in (-1, -10):
        expected = driven_average(start, np.ones_like, lam=lam)
        assert law.expect(lambda w, lam=lam: np.exp(lam * np.maximum(w, 0))) == pytest.approx(expected, abs=law.error)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the cdf is uncertain")
def test_the_heat_from_a_logistic_start_under_a_faint_drive_is_that_of_the_level_sets():
    heats, static = [-0.5, 0.1, 1, 30, 1000], QUARTIC.heat(stats.logistic(), 0, 0.5)
    law = se.Diffusion(potential="(1 + 1e-9 t) y^4").heat(stats.logistic(), 0, 0.5)
    assert law.cdf(heats) == pytest.approx(static.cdf(heats), abs=min(law.error, 1e-5))


@pytest.mark.slow
def test_the_work_against_a_wall_obeys_jarzynski():
    """The partition function of (1 + t) y on the half line is 1/(1 + t)."""
    law = se.Diffusion(potential="(1 + t) y", domain=(0, "inf")).work("stationary", 0, 1)
    assert law.expect(lambda w: np.exp(-w)) == pytest.approx(1 / 2, abs=1e-6)


@pytest.mark.parametrize("model", [QUARTIC, DRIVEN])
def test_many_starting_points_forecast_their_time_before_the_first(monkeypatch, capsys, model):
    monkeypatch.setattr(progress, "PATIENCE", 0.01)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    model.transition_density(0.1, [0.1, 0.2], [0.4, 0.5])
    assert capsys.readouterr().err.split("\x1b[K")[1].startswith("2 starting points: about")
