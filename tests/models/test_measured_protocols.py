"""Tables and splines in time, against the same protocol as a formula, and against equations that are solved here."""

import math
import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import interpolate

import symentropy as se
from symentropy.formulas.protocol_tables import read_protocol

TRAP, WELL = "k y^2/2", "k y^2/2 + y^4/4"
ON_THE_LINE = {"domain": ("-inf", "inf")}  # this hands a trap to the solver for any force


def noisy(count, noise, end=2.0, swing=1.0, seed=0):
    times = np.linspace(0, end, count)
    return times, 2 + swing * np.sin(3 * times) + noise * np.random.default_rng(seed).standard_normal(count)


def work_mgf(times, stiffness, lam, parts=4):
    """For U = k y²/2 from equilibrium. The tilted density has the variance p/q and the mass 1/√q, where
    p′ = 2q − 2kp and q′ = −λk′p. Runge–Kutta steps follow those."""
    steps = np.repeat(np.diff(times) / parts, parts)[:, None, None]
    edges = np.interp(np.arange(steps.size + 1) / parts, np.arange(times.size), stiffness)
    first, last = edges[:-1, None, None], edges[1:, None, None]

    def rates(k):
        return np.block([[-2 * k * steps, 2 * steps], [-lam * (last - first), 0 * steps]])

    a = rates(first)
    b = rates((first + last) / 2) @ (np.eye(2) + a / 2)
    c = rates((first + last) / 2) @ (np.eye(2) + b / 2)
    state = np.array([1 / stiffness[0], 1])
    for change in (a + 2 * b + 2 * c + rates(last) @ (np.eye(2) + c)) / 6:
        state = state + change @ state
    return state[1] ** -0.5


def test_the_work_under_a_noisy_log_solves_the_riccati_equation():
    times, stiffness = noisy(700, 0.03)
    law = se.Diffusion(potential=TRAP, k=(times, stiffness)).work("stationary", 0, 2)
    assert law.mgf(0.4) == pytest.approx(work_mgf(times, stiffness, 0.4), abs=1e-10)
    assert law.cgf(-1) == pytest.approx(math.log(stiffness[0] / stiffness[-1]) / 2, abs=1e-11)  # Jarzynski's equality


@pytest.mark.slow
@pytest.mark.parametrize("count", [40, 3000, 20_000])
def test_the_transform_is_right_far_up_the_imaginary_axis(count):
    times, stiffness = noisy(count, 0.02, swing=0)
    law = se.Diffusion(potential=TRAP, k=(times, stiffness)).work("stationary", 0, 2)
    assert law.mgf(30j) == pytest.approx(work_mgf(times, stiffness, 30j, 400_000 // count), abs=1e-10)


def test_a_spline_of_a_cubic_is_that_cubic_under_masses_and_two_baths():
    times, kind = np.linspace(0, 1, 30), {"potential": "k y1^2/2 + (y1 - y2)^2", "mass": 1}
    heat = interpolate.CubicSpline(times, 1 + times**2)
    measured = se.Diffusion(**kind, k=interpolate.CubicSpline(times, 1 + times**3), temperature=[heat, 2])
    typed = se.Diffusion(potential="(1 + t^3) y1^2/2 + (y1 - y2)^2", mass=1, temperature=["1 + t^2", 2])
    assert measured.state("stationary", 1).cov() == pytest.approx(typed.state("stationary", 1).cov(), abs=1e-11)


def test_a_dense_table_under_a_nonlinear_force_is_its_formula():
    times = np.linspace(0, 1, 400)
    measured = se.Diffusion(potential=WELL, k=(times, 1 + 2 * times)).work("stationary", 0, 1)
    typed = se.Diffusion(potential="(1 + 2t) y^2/2 + y^4/4").work("stationary", 0, 1)
    assert measured.mean() == pytest.approx(typed.mean(), abs=1e-6)


def test_noise_does_work_under_the_solver_for_any_force():
    times, stiffness = noisy(1500, 0.03, end=0.5)
    law = se.Diffusion(potential=TRAP, k=(times, stiffness), **ON_THE_LINE).work("stationary", 0, 0.5)
    step = 1e-3j
    mean = np.log(work_mgf(times, stiffness, step)).imag / step.imag
    smooth = se.Diffusion(potential=TRAP, k=noisy(1500, 0, end=0.5)).work("stationary", 0, 0.5).mean()
    assert law.mean() == pytest.approx(mean, abs=1e-4 * law.std()) != pytest.approx(smooth, abs=1e-3 * law.std())


def test_a_repeated_time_is_a_jump():
    model = se.Diffusion(potential=TRAP, k=([0, 0, 1, 1, 2], [1, 2, 2, 4, 4]))
    assert model.work("stationary", 0, 0.5).mean() == pytest.approx(1 / 2, abs=1e-13)
    variance = 1 / 2 + math.exp(-4) / 2
    assert model.work("stationary", 0.5, 2).mean() == pytest.approx(variance, abs=1e-13)
    assert model.work("stationary", 0.5, 1, closed="left").support() == (0, 0)


def test_a_log_rests_where_its_values_do():
    times = np.linspace(0, 2, 201)
    model = se.Diffusion(potential=TRAP, k=(times, 1 + np.minimum(times, 1) ** 2))
    assert model.work("stationary", 1.25, 2).support() == (0, 0)
    assert model.work("stationary", 0, 2).support() == (0, math.inf)


@given(st.lists(st.tuples(st.floats(0.01, 3), st.floats(-5, 5)), min_size=5, max_size=30), st.integers(0, 6))
@settings(max_examples=25)
def test_every_kind_of_spline_is_read_as_scipy_evaluates_it(points, kind):
    steps, values = np.transpose(points)
    times = np.cumsum(steps) - steps[0]
    spline = [
        interpolate.CubicSpline,
        interpolate.PchipInterpolator,
        interpolate.Akima1DInterpolator,
        interpolate.make_interp_spline,
        interpolate.InterpolatedUnivariateSpline,
        interpolate.interp1d,
        lambda *table: interpolate.interp1d(*table, kind="cubic"),
    ][kind](times, values)
    places = np.linspace(0, times[-1], 50)
    expected = spline(places)
    assert read_protocol("k", spline)(places) == pytest.approx(expected, abs=1e-9 * (1 + np.abs(expected).max()))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (([0, 2, 1], [1, 1, 1]), "must not decrease, but 1 follows 2"),
        (([0, 1, 2], [1, math.nan, 1]), "point 2 of the table of k is not finite"),
        (([0, 1, 1, 1, 2], [1, 2, 3, 4, 5]), "three values at t = 1"),
        (([1, 2], [1, 2]), "time begins at 0"),
        (([0], [1]), "two different times"),
        (([0, 1, 2], [1, 2]), "of one length"),
        (np.array([[0, 1], [2, 3]]), "two readings"),
        ((np.arange(100_002), np.ones(100_002)), "limit of 100,000 points"),
        ((np.repeat(np.arange(600), 2), np.arange(1200)), "limit of 500"),
        (interpolate.interp1d([0, 1, 2], [1, 2, 4], "previous"), "linear, quadratic or cubic"),
        (([0, 0.5], [1, 2]), "known only until t = 0.5, but is needed until 1"),
    ],
)
def test_a_table_that_cannot_be_used_is_refused_with_its_cause(table, cause):
    with pytest.raises(se.ParameterError, match=cause):
        se.Diffusion(potential=TRAP, k=table).work("stationary", 0, 1)


def test_what_cannot_be_measured_is_refused():
    table = noisy(20, 0)
    with pytest.raises(se.ParameterError, match="kappa cannot change in time"):
        se.Diffusion(potential="y^2", kappa=table)
    with pytest.raises(se.ParameterError, match="closed form needs a formula"):
        se.symbolic.Diffusion(potential=TRAP, k=table)
    with pytest.raises(se.ParameterError, match="cannot decide abs"):
        se.Diffusion(potential="max(k, 2) y^2", k=table).state(0, 1)
    for force in ("y^2", "y^4"):
        with pytest.raises(se.ParameterError, match="cannot be negative"):
            se.Diffusion(potential=force, temperature=(table[0], 1 - 2 * (np.arange(20) == 7))).state(0, 1).var()


@pytest.mark.parametrize(("cycles", "last"), [(1, 201), (1, 200), (3, 601)])
def test_a_logged_cycle_repeats_from_a_periodic_start(cycles, last):
    """A trap at cos t is followed by the mean (cos t + sin t)/2. Straight lines shrink a cosine by sinc²."""
    times = np.linspace(0, 2 * math.pi * cycles, 200 * cycles + 1)[:last]
    model = se.Diffusion(potential="(y - c)^2/2", c=(times, np.cos(times)))
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        later = model.state(model.periodic("2 pi"), 20)
    assert later.mean() == pytest.approx(np.sinc(1 / 200) ** 2 * (math.cos(20) + math.sin(20)) / 2, abs=1e-6)
    assert ["straight line" in str(each.message) for each in told] == [True] * (last == 200)
    assert "repeated" in repr(later)


def test_noisy_cycles_are_averaged_aloud_and_others_are_refused():
    times = np.linspace(0, 10, 1001)
    values = np.cos(2 * math.pi * times) + 0.05 * np.random.default_rng(1).standard_normal(times.size)
    model = se.Diffusion(potential="(y - c)^2/2", c=(times, values))
    with pytest.warns(UserWarning, match=r"mean of 10 cycles of its log, from which the log departs by 0\.04"):
        assert model.periodic(1).mean() == pytest.approx(1 / (1 + 4 * math.pi**2), abs=0.006)
    for period, cause in [(1.05, "does not repeat with the period 1.05"), (11, "short of the period")]:
        with pytest.raises(se.ParameterError, match=cause):
            model.periodic(period)


def test_a_model_and_its_law_are_pickled_with_their_tables():
    model = se.Diffusion(potential=TRAP, k=noisy(30, 0.1))
    law = model.work("stationary", 0, 1)
    assert (
        repr(pickle.loads(pickle.dumps(model))) == f"<diffusion, potential = {TRAP}, k = a table of 30 points to t = 2>"
    )
    assert pickle.loads(pickle.dumps(law)).cgf(0.1) == law.cgf(0.1)


def test_paths_follow_a_pulse_that_lasts_one_step_of_the_log(backend):
    times = np.linspace(0, 1, 2001)
    pulse = (times, 2000.0 * (np.arange(times.size) == 1000))
    paths = se.Diffusion(force="f - y", f=pulse, **ON_THE_LINE).simulate(0, [1], 400, 0)
    assert paths.mean() == pytest.approx(math.exp(-1 / 2), abs=0.15)
    kicked = se.Diffusion(force="f", f=pulse, mass=1, temperature=0, domain=(-9, 9)).simulate([0, 0], [1])
    assert kicked[0, 0, 1] == pytest.approx(math.exp(-1 / 2), abs=0.01)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the paths are too coarse")  # half of the times would miss half of the noise
@pytest.mark.parametrize(("potential", "hot"), [(TRAP, False), (WELL, False), (WELL, True)])
def test_simulated_paths_under_a_noisy_log_pass_their_law(potential, hot):
    times, stiffness = noisy(1001, 0.1, end=1)
    heat = {"temperature": (times, noisy(1001, 0.1, end=1, seed=1)[1] / 2)} if hot else {}
    model = se.Diffusion(potential=potential, k=(times, stiffness), **heat)
    law = model.work("stationary", 0, 1, tolerance=1e-3)
    assert law.test(law.observe(times, model.simulate("stationary", times, 4000, 2))).passed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "noise", "quantity"), [(60, 0.1, "work"), (3000, 0.02, "entropy"), (8000, 0.02, "heat")]
)
def test_the_stated_error_covers_what_averaging_leaves_out(count, noise, quantity):
    models = (se.Diffusion(potential=TRAP, k=noisy(count, noise), **more) for more in ({}, ON_THE_LINE))
    exact, averaged = (getattr(model, quantity)("stationary", 0, 2) for model in models)
    points = exact.mean() + exact.std() * np.linspace(-3, 3, 13)
    assert np.abs(averaged.cdf(points) - exact.cdf(points)).max() <= averaged.error < 2e-4


@pytest.mark.slow
@pytest.mark.parametrize("potential", [TRAP, WELL])
def test_a_logged_sawtooth_has_the_cycles_and_the_currents_of_its_formula(potential):
    times = np.linspace(0, 1.5, 151)
    measured = se.Diffusion(potential=potential, k=(times, 1 + times), kappa=0.7)
    typed = se.Diffusion(potential=potential.replace("k", "(1 + mod(t, 3/2))"), kappa=0.7)
    with pytest.warns(UserWarning, match="jumps as each cycle begins"):
        work, current = measured.work("periodic(3/2)", 0, 3), measured.current("periodic(3/2)", 0, 2, rate="k y^2")
    assert work.var() == pytest.approx(typed.work("periodic(3/2)", 0, 3).var(), abs=1e-6)
    expected = typed.current("periodic(3/2)", 0, 2, rate="(1 + mod(t, 3/2)) y^2").mean()
    assert current.mean() == pytest.approx(expected, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("potential", [TRAP, WELL])
def test_a_periodic_spline_has_the_long_times_of_its_formula(potential):
    times = np.linspace(-1, 1, 301)
    spline = interpolate.CubicSpline(times, np.resize(2 + np.sin(np.pi * times[:-1]), 301), bc_type="periodic")
    models = (
        se.Diffusion(potential=potential, k=spline),
        se.Diffusion(potential=potential.replace("k", "(2 + sin(pi t))")),
    )
    found, expected = (model.long_time("work", "periodic(2)").scgf(0.2) for model in models)
    assert found == pytest.approx(expected, abs=1e-8)


@pytest.mark.slow
def test_reference_values_of_a_short_table_are_those_of_its_formula():
    times = np.arange(17) / 16
    found = se.Diffusion(potential=TRAP, k=(times, 1 + times), kappa="1/3").work("stationary", 0, 1)
    expected = se.Diffusion(potential="(1 + t) y^2/2", kappa="1/3").work("stationary", 0, 1)
    assert str(found.reference(25).mean()) == str(expected.reference(25).mean())
