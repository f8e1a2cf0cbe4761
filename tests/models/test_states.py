"""The distribution of the position at a time, from any start, and as a start itself."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, linalg, stats

import symentropy as se

Y = np.array([-1.3, -0.2, 0.4, 1.1, 2.5])
#: A domain keeps a linear force from the Gaussian solvers.
OPEN = ("-inf", "inf")


def trap_normal(mean, variance, t, theta=1.0):
    decay = math.exp(-theta * t)
    return stats.norm(mean * decay, math.sqrt(variance * decay**2 + (1 - decay**2) / theta))


def assert_is(state, truth, tolerance):
    assert state.pdf(Y) == pytest.approx(truth.pdf(Y), abs=tolerance)
    assert state.cdf(Y) == pytest.approx(truth.cdf(Y), abs=tolerance)
    assert state.sf(Y) == pytest.approx(truth.sf(Y), abs=tolerance)
    assert state.ppf([0.01, 0.5, 0.9]) == pytest.approx(truth.ppf([0.01, 0.5, 0.9]), abs=100 * tolerance)
    assert (state.mean(), state.var()) == pytest.approx((truth.mean(), truth.var()), abs=10 * tolerance)
    assert stats.kstest(state.rvs(4000, random_state=0), truth.cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("model", "truth", "tolerance"),
    [
        (se.OrnsteinUhlenbeck(2, kappa=0.5), trap_normal(1, 0.3, 0.35, 2), 1e-14),
        (se.Diffusion("-2 y", kappa=0.5, domain=OPEN), trap_normal(1, 0.3, 0.35, 2), 1e-9),
        (se.OrnsteinUhlenbeck.from_sde(1, 3), trap_normal(1, 0.3, 0.7 * 4.5, 1 / 4.5), 1e-14),
        (se.Brownian(-1, 2), stats.norm(0.3, math.sqrt(0.3 + 4 * 0.7)), 1e-14),
        (se.Diffusion("t - y"), trap_normal(2 - 0.3 * math.exp(0.7), 0.3, 0.7), 1e-11),
        (se.Diffusion("t - y", domain=OPEN), trap_normal(2 - 0.3 * math.exp(0.7), 0.3, 0.7), 1e-7),
    ],
)
def test_a_linear_force_keeps_a_normal_start_normal_by_every_solver(model, truth, tolerance):
    assert_is(model.state(1, 0.7, cov0=0.3), truth, tolerance)
    assert model.transition_density(0.7, Y, 1, cov0=0.3) == pytest.approx(truth.pdf(Y), abs=tolerance)


def test_the_state_of_a_square_root_process_is_a_noncentral_chi_square():
    model, scale = se.Diffusion(drift="0.8 - x", volatility="sqrt(2x)", domain=(0, "inf")), (1 - math.exp(-0.6)) / 2
    truth = stats.ncx2(1.6, 1.5 * math.exp(-0.6) / scale, scale=scale)
    assert_is(model.state(1.5, 0.6), truth, 1e-7)
    assert model.stationary().cdf([1e-30, 1e-9, 0.5]) == pytest.approx(
        stats.gamma(0.8).cdf([1e-30, 1e-9, 0.5]), rel=1e-6, abs=0
    )


def test_on_a_ring_the_state_is_of_the_turn_that_begins_at_zero():
    state, turns = se.Diffusion("1.5", period="2 pi").state(5, 1), 2 * math.pi * np.arange(-3, 4)[:, None]
    free, y = stats.norm(6.5, math.sqrt(2)), np.array([0.3, 3, 6])
    assert state.pdf(y - 2 * math.pi) == pytest.approx(free.pdf(y + turns).sum(axis=0), abs=1e-9)
    assert state.cdf(y) == pytest.approx((free.cdf(y + turns) - free.cdf(turns)).sum(axis=0), abs=1e-9)


@pytest.mark.parametrize(
    ("model", "truth"),
    [(se.DryFriction(), stats.laplace()), (se.StudentT(3), stats.t(3)), (se.StudentT(1), stats.cauchy())],
)
def test_a_stationary_state_has_its_cdf_and_quantiles(model, truth):
    state = model.stationary()
    assert state.cdf([-np.inf, *Y, np.inf]) == pytest.approx([0, *truth.cdf(Y), 1], abs=1e-9)
    assert state.ppf([0, 0.01, 0.7]) == pytest.approx(truth.ppf([0, 0.01, 0.7]), rel=1e-7, abs=0)


def test_the_density_from_a_uniform_start_is_the_average_of_those_from_its_points():
    def from_a_point(y0, y):
        return trap_normal(y0, 0, 0.4).pdf(y) / 2

    truth = np.array([integrate.quad(from_a_point, -1, 1, args=(y,))[0] for y in Y])
    model = se.OrnsteinUhlenbeck(1)
    assert model.transition_density(0.4, Y, stats.uniform(-1, 2)) == pytest.approx(truth, abs=1e-9)
    assert model.log_transition_density(0.4, Y, stats.uniform(-1, 2)) == pytest.approx(np.log(truth), abs=1e-7)


def test_beads_at_two_temperatures_have_the_moments_of_the_lyapunov_equation():
    a, b, y0 = np.array([[2, -1], [-0.5, 3]]), np.array([[1, 0.3], [0, 2]]), np.array([1, -2])
    decay, steady = linalg.expm(-0.4 * a), linalg.solve_continuous_lyapunov(a, b @ b.T)
    truth = stats.multivariate_normal(decay @ y0, steady - decay @ steady @ decay.T)
    model, points = se.OrnsteinUhlenbeck.from_sde(a, b), np.array([[0, 0], [1, -1]])
    assert model.state(y0, 0.4).cov() == pytest.approx(truth.cov, abs=1e-14)
    assert model.transition_density(0.4, points, y0) == pytest.approx(truth.pdf(points), rel=1e-12, abs=0)


def test_a_sum_over_coordinates_has_a_state_with_independent_coordinates():
    state = se.Diffusion(potential="abs(y1) + y2^2").state([1, 2], 0.5)
    assert state.mean() == pytest.approx([se.DryFriction().state(1, 0.5).mean(), 2 / math.e], abs=1e-8)
    with pytest.raises(se.ParameterError, match="one dimension only"):
        state.cdf(0)


def test_a_coupled_state_has_its_density_and_starts_another_potential():
    """From a start that is not normal, a linear force moves the moments as it moves a normal one's."""
    first, theta = se.Diffusion(potential="abs(y1 - 1) + y2^2").stationary(), np.array([[2, -1], [-1, 2]])
    state, decay = se.Diffusion(potential="y1^2 + y2^2 - y1 y2").state(first, 0.3), linalg.expm(-0.3 * theta)
    assert state.mean() == pytest.approx(decay @ [1, 0], abs=2e-4)
    assert state.rvs(4000, random_state=0).mean(axis=0) == pytest.approx(decay @ [1, 0], abs=0.05)
    student = se.StudentT(nu=8, a=[1, 2])
    assert student.state([1, 0], 0.3).pdf([0, 0]) == student.transition_density(0.3, [0, 0], [1, 0])


@given(st.integers(-3, 3), st.floats(0.01, 20), st.sampled_from([0, 0.3, 2]))
def test_a_state_of_an_equal_model_only_adds_its_time(y0, t, t1):
    later = se.OrnsteinUhlenbeck(1).entropy(se.OrnsteinUhlenbeck(1).state(y0, t), t1, t1 + 1)
    whole = se.OrnsteinUhlenbeck(1).entropy(y0, t + t1, t + t1 + 1)
    assert (later.mean(), later.std()) == pytest.approx((whole.mean(), whole.std()), rel=1e-12, abs=0)


def test_a_models_own_state_loses_no_accuracy_and_keeps_the_callers_clock():
    well = se.DryFriction()
    law, whole = well.entropy(well.state(well.state(2, 0.125), 0.375), 0, 0.5), well.entropy(2, 0.5, 1)
    assert law.cdf(0.1) == whole.cdf(0.1)
    assert law.observe([0, 0.5], [[1.5, 0.7]]) == whole.delta_s(1.5, 0.7)
    assert well.entropy_rate(well.state(2, 0.5), 0) == well.entropy_rate(2, 0.5)
    assert "y0 = the state at t = 0.375 from (y0 = the state at t = 0.125 from (y0 = 2))" in law.label


@pytest.mark.parametrize("force", ["-y", "t - y"])
def test_a_computed_state_starts_another_model(force):
    solved, exact = (se.Diffusion(force, **shape).state(1, 0.5) for shape in ({"domain": OPEN}, {}))
    law, truth = (se.OrnsteinUhlenbeck(3).heat(state, 0, 0.3) for state in (pickle.loads(pickle.dumps(solved)), exact))
    assert np.abs(law.cdf(Y) - truth.cdf(Y)).max() <= max(map(law.error_at, Y)) < 1e-6


def test_a_reference_has_no_more_digits_than_its_start():
    trap = se.OrnsteinUhlenbeck(1)
    law = trap.entropy(se.OrnsteinUhlenbeck(1).state(1, "1/8"), 0, "1/8")
    assert str(law.reference(40).cdf(0)) == str(trap.entropy(1, "1/8", "1/4").reference(40).cdf(0))
    for start, digits in [(se.OrnsteinUhlenbeck(2).state(1, 1), 60), (se.Diffusion("t - y").state(1, 1), 20)]:
        with pytest.raises(se.AccuracyError, match="the start is a computed state"):
            trap.heat(start, 0, 1).reference(digits)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: se.DryFriction().state(1, 0), "t must be positive when the start is a point"),
        (lambda: se.Diffusion("t - y").state(1, "inf"), "t must be a finite number"),
        (lambda: se.Brownian(0, 1).state(1, "inf"), "no stationary"),
        (lambda: se.Diffusion("-y", domain=(0, 1)).state(2, 1), "must lie in the domain"),
        (lambda: se.DryFriction().transition_density(1, 0, "stationary", density="product"), "from a distribution"),
        (lambda: se.StudentT(a=[1] * 4).state([0] * 4, 1), "above three dimensions"),
        (lambda: se.OrnsteinUhlenbeck([1, 2]).state(se.StudentT(a=[1, 2]).stationary(), 1), "needs a start at a point"),
    ],
)
def test_a_state_that_cannot_be_had_is_refused_with_the_cause(ask, words):
    with pytest.raises(se.ParameterError, match=words):
        ask()


def test_a_state_under_a_volatility_has_the_density_of_its_own_coordinate():
    """ln X is a harmonic trap, so from a lognormal start X stays lognormal."""
    model = se.Diffusion(drift="x (1 - log(x))", volatility="sqrt(2) x", domain=(0, "inf"))
    state, truth = model.state(stats.lognorm(0.5), 0.5), trap_normal(0, 0.25, 0.5)
    assert state.pdf(np.exp(Y)) == pytest.approx(truth.pdf(Y) / np.exp(Y), abs=1e-7)


def test_a_driven_transition_density_follows_each_of_several_starts():
    truth = stats.norm(Y * math.exp(-1) + math.exp(-1), math.sqrt(1 - math.exp(-2)))
    assert se.Diffusion("t - y").transition_density(1, 0.3, Y) == pytest.approx(truth.pdf(0.3), abs=1e-12)


@pytest.mark.parametrize("first", [se.Diffusion("0", domain=(0, 1)), se.Diffusion("0", period=1)], ids=["box", "ring"])
def test_a_release_from_a_bounded_state_loses_the_paths_that_cannot_be_reversed(first):
    """Once the state is uniform, M(−1) is the chance of being back in (0, 1) after twice the window."""
    law = se.Diffusion("-y", domain=OPEN).entropy(first.state(0.3, 5), 0, 0.25)
    back, _ = integrate.quad(lambda y0: np.ptp(trap_normal(y0, 0, 0.5).cdf([0, 1])), 0, 1)
    assert law.mgf(-1) == pytest.approx(back, abs=1e-6)


@pytest.mark.filterwarnings("ignore:the start's heavy tails")
def test_a_start_on_a_half_line_is_one_still_when_its_heavy_tail_is_cut_off():
    start = stats.lomax(8)
    back, _ = integrate.quad(lambda y0: start.pdf(y0) * trap_normal(y0, 0, 1).sf(0), 0, math.inf)
    assert se.Diffusion("-y").entropy(start, 0, 0.5).mgf(-1) == pytest.approx(back, abs=1e-6)


def test_a_moment_that_heavy_tails_spoil_is_refused_or_comes_with_a_warning():
    assert se.Diffusion("-y").state(stats.t(5), 0).var() == pytest.approx(5 / 3, rel=1e-8, abs=0)
    with pytest.raises(se.AccuracyError, match="this moment is infinite"):
        se.Diffusion("-y").state(stats.t(2), 0).var()
    later = se.Diffusion("-y^3").state(stats.t(5), 1)
    later.cdf(0)
    with pytest.warns(UserWarning, match="heavy tails are cut off"):
        later.var()


def test_the_state_at_time_zero_lies_in_the_domain():
    assert se.Diffusion("0", period=1).state(stats.uniform(2, 0.5), 0).mean() == pytest.approx(0.25, abs=1e-9)
    with pytest.raises(se.ParameterError, match="outside the domain"):
        se.Diffusion("0", domain=(0, 1)).state(stats.uniform(2, 0.5), 0).mean()


def test_the_extreme_quantiles_of_a_state_are_the_ends_of_its_domain():
    assert se.Diffusion("-y^3").state(1, 0.5).ppf([0, 1]).tolist() == [-math.inf, math.inf]
    assert se.Diffusion("-y^3", domain=(0, 30)).state(1, 0.5).ppf([0, 1]).tolist() == [0, 30]


def test_a_reference_has_by_default_the_digits_of_a_computed_start():
    assert se.OrnsteinUhlenbeck(1).entropy(se.Diffusion("-(1 + t) y").state(1, 0.5), 0, 1).reference().digits == 9


def test_a_typed_trap_lists_the_spike_that_its_pdf_has():
    """After a full relaxation the entropy is ln g at t1, whose greatest value is the spike."""
    law, first = se.Diffusion("-y").entropy(1, 0.5, math.inf), trap_normal(1, 0, 0.5)
    greatest = first.mean() ** 2 / (1 - first.var()) / 2 - math.log(first.std())
    assert [*law.singular_points, law.readout().summary()["spike"]] == pytest.approx([greatest] * 2, rel=1e-12, abs=0)
    with pytest.raises(se.ParameterError, match="s must be a real number"):
        law.error_at([0, 1])


def test_a_moment_is_refused_if_the_motion_itself_has_made_the_tails_too_heavy():
    growth = se.Diffusion(drift="0.1 x", volatility="x", domain=(0, "inf"))
    assert growth.state(1, 0.2).var() == pytest.approx(math.exp(0.04) * math.expm1(0.2), abs=1e-7)
    with pytest.raises(se.AccuracyError, match="rests on tails"):
        growth.state(1, 10).var()
