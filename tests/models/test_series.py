"""`observe_series`: one long record, cut into independent windows."""

import math
import warnings

import numpy as np
import pytest
from benchmarks.accuracy_series import failures, trap_records
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import symentropy as se
from symentropy import Diffusion, ParameterError
from symentropy import OrnsteinUhlenbeck as OU
from symentropy.solvers.simulation.mixing import mixing_of

STEADY = "stationary"
HEAT = OU(1).heat(STEADY, 0, 1)
TIMES = np.arange(20_000) / 10
(RECORD,) = trap_records(1, TIMES.size, 0.1)
#: The heat of a window is the fall of y²/2 across it. With four relaxation times between them, there is one in five.
HEATS = (RECORD[::50] ** 2 - RECORD[10::50] ** 2) / 2


def mixing(model, y0=STEADY):
    return mixing_of(model._equation, model._start(y0, None).distribution, 0)


def claimed_bias(warning):
    return float(str(warning.message).split("the mean by ")[1].split(",")[0])


def passes(law, times, record):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return law.test(law.observe_series(times, record), 0.01).passed


@pytest.mark.parametrize(
    ("build", "y0", "rate"),
    [
        (lambda: OU([2, 5], kappa=3), STEADY, 6),
        (lambda: OU([[1, 3], [-3, 1]]), STEADY, 1),
        (lambda: Diffusion(potential="y^2/2", mass=2), STEADY, 1 / 4),
        (lambda: Diffusion(force="0", domain=(0, 2), kappa=3), STEADY, 3 * math.pi**2 / 4),
        (lambda: Diffusion(force="30", period="pi"), STEADY, 4),
        # Kramers's rate both ways, with its first correction in 1/barrier.
        (lambda: Diffusion(potential="20 (y^2 - 1)^2"), STEADY, 80 * 2**0.5 / math.pi * math.exp(-20) * (1 - 3 / 160)),
        (lambda: Diffusion(potential="(2 + sin(5 t)) y^2/2"), "periodic(2 pi/5)", 2),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                (lambda: Diffusion(drift="0.3 - x", volatility="sqrt(2x)", domain=(0, "inf")), STEADY, 1),
                (lambda: Diffusion(potential="y1^2/4 + y2^4"), STEADY, 1 / 2),
                (lambda: Diffusion(potential="(y1 + y2)^2/8 + (y1 - y2)^4"), STEADY, 1 / 2),
                (lambda: Diffusion(potential="(y1 + y2)^2/8 + (y1 - y2)^4 + y3^2"), STEADY, 1 / 2),
                (lambda: Diffusion(potential="(y - 9 sin(3 t))^2", domain=(-30, 30)), "periodic(2 pi/3)", 2),
                (lambda: Diffusion(force="3 + sin(2 pi t)", period="2 pi"), "periodic(1)", 1),
            ]
        ),
    ],
)
def test_the_time_of_relaxation_is_that_of_the_slowest_mode(build, y0, rate):
    assert mixing(build(), y0).relaxation * rate == pytest.approx(1, abs=0.03)


def test_critical_damping_needs_a_longer_pause():
    """The position's correlation is (1 + 2t) exp(−2t), which is still 9% after four relaxation times."""
    pause = mixing(Diffusion(potential="y^2/2", mass=0.25)).pause
    assert 0.005 < (1 + 2 * pause) * math.exp(-2 * pause) < math.exp(-4)


@pytest.mark.parametrize("origin", [0, -7.03, 1.7e9])
def test_each_value_is_that_of_a_window_wherever_the_clock_begins(origin):
    assert HEAT.observe_series(origin + TIMES, RECORD) == pytest.approx(HEATS, abs=1e-12)


def test_times_that_were_rounded_in_print_are_an_even_clock():
    law = OU(3).heat(STEADY, 0, "1/3")
    assert law.observe_series((TIMES / 3).round(4), RECORD) == pytest.approx(3 * HEATS, abs=1e-12)


def test_a_start_that_equals_the_stationary_state_serves():
    assert OU(1).heat(0, 2, 3, cov0=1).observe_series(TIMES, RECORD) == pytest.approx(HEATS, abs=1e-12)


def test_several_records_give_all_their_windows():
    assert HEAT.observe_series(TIMES, [RECORD, 2 * RECORD]) == pytest.approx([*HEATS, *4 * HEATS], abs=1e-11)


def test_a_missing_end_loses_its_window_and_a_missing_middle_does_not():
    record = RECORD.copy()
    record[[5, 60, 100]] = np.nan
    assert HEAT.observe_series(TIMES, record) == pytest.approx(np.delete(HEATS, [1, 2]), abs=1e-12)


def test_a_record_in_bursts_has_a_window_in_each():
    is_kept = np.arange(TIMES.size) % 73 < 12
    values = HEAT.observe_series(TIMES[is_kept], RECORD[is_kept])
    assert values == pytest.approx((RECORD[::73] ** 2 - RECORD[10::73] ** 2) / 2, abs=1e-12)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(1, 30), st.floats(0.2, 5), st.floats(0, 0.3), st.floats(-1e3, 1e3))
def test_windows_are_whole_and_are_parted_by_the_relaxation(steps, theta, dropped, origin):
    """On the record y = t the heat of a window tells where it began."""
    times, length = TIMES[:5000][np.random.default_rng(steps).random(5000) >= dropped], steps / 10
    heats = OU(theta).heat(STEADY, 0, length).observe_series(origin + times, times)
    starts = -heats / theta / length - length / 2
    assert np.isin((10 * starts).round(5), (10 * times).round(5)).all()
    assert np.isin((10 * starts + steps).round(5), (10 * times).round(5)).all()
    assert np.diff(starts).min() > length + 3.99 / theta


def test_a_window_that_ends_between_samples_has_its_whole_variance():
    """A straight line between the samples would lose a sixth of it."""
    law, times = se.Brownian(mu=1, sigma=2).heat(0, 0, 0.15), np.arange(60_000) / 10
    record = times + 2 * np.cumsum(np.random.default_rng(0).normal(0, 0.1**0.5, times.size))
    values = law.observe_series(times, record)
    assert (values.size, values.var()) == (20_000, pytest.approx(0.15, abs=0.005))
    assert np.array_equal(values, law.observe_series(times, record))


@pytest.mark.parametrize("dropped", [0.3, 0.9])
def test_a_sum_bridges_dropped_frames(dropped):
    times, law = np.arange(400_000) / 200, OU(1).current(STEADY, 0, 2, rate="y^2")
    (record,), is_kept = trap_records(1, times.size, 1 / 200), np.random.default_rng(0).random(times.size) > dropped
    assert law.observe_series(times[is_kept], record[is_kept]).size > 100
    assert passes(law, times[is_kept], record[is_kept])


def test_windows_keep_the_phase_of_a_cycle_that_is_no_multiple_of_the_step():
    """The periodic state of this trap is a stationary record, plus the mean path (cos t + sin t)/2 times 5."""
    law, times = Diffusion(potential="(y - 5 cos(t))^2/2").work("periodic(2 pi)", 1, 3), 1234.567 + TIMES
    record = RECORD + 5 * (np.cos(times) + np.sin(times)) / 2
    assert law.observe_series(times, record).size == 159
    assert passes(law, times, record)
    assert not passes(law, times + 1, record)


def test_a_dragged_trap_is_steady_as_seen_from_the_trap():
    model, times = Diffusion(potential="(y - 2 t)^2/2"), 50 + TIMES
    assert passes(model.work(-2, 0, 1, cov0=1), times, RECORD + 2 * times - 2)
    with pytest.raises(ParameterError, match="give y0 = -2 and cov0 = 1"):
        model.work(STEADY, 0, 1).observe_series(times, RECORD)


def test_free_motion_is_moved_to_the_start():
    law, record = se.Brownian(mu=1, sigma=1).entropy(3, 0.2, 0.5), RECORD[:60]
    moved = 3 + record.reshape(10, 6) - record[::6, None]
    assert law.observe_series(TIMES[:60], record) == pytest.approx(law.delta_s(moved[:, 2], moved[:, 5]), abs=1e-12)


def test_a_wrapped_ring_gives_the_values_of_one_that_counts_its_turns():
    ring, times = Diffusion(force="1.5", period="2 pi"), TIMES / 2
    record, law = (
        1.5 * times + np.cumsum(np.random.default_rng(0).normal(0, 0.1**0.5, times.size)),
        ring.heat(STEADY, 0, 3),
    )
    values = law.observe_series(times, record)
    assert values[0] == pytest.approx(1.5 * (record[60] - record[0]), abs=1e-9)
    assert law.observe_series(times, (record + math.pi) % (2 * math.pi) - math.pi) == pytest.approx(values, abs=1e-9)
    with pytest.raises(ParameterError, match="too long to count its turns"):
        law.observe_series(times[::20], record[::20] % (2 * math.pi))


def test_the_same_steps_are_too_coarse_only_for_many_windows():
    law, times = OU(1).current(STEADY, 0, 3, rate="y^2"), np.arange(200_000) / 4
    (record,) = trap_records(1, times.size, 1 / 4)
    assert passes(law, times[:1500], record[:1500])
    with pytest.warns(UserWarning, match="too coarse for this quantity"):
        assert not law.test(law.observe_series(times, record))


def test_ends_between_coarse_samples_bring_a_warning():
    with pytest.warns(UserWarning, match="multiples of that step"):
        OU(10).heat(STEADY, 0, 0.15).observe_series(TIMES, *trap_records(1, TIMES.size, 0.1, 10))


def test_a_frame_or_a_series_stands_for_the_times_and_the_positions():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame({"x": RECORD, "mass": 7.0, "frame": np.arange(TIMES.size), "particle": 0})
    for arguments, options in [
        ([frame], {"dt": 0.1}),
        ([pd.DataFrame({"t": TIMES, "x": RECORD})], {}),
        ([pd.Series(RECORD, TIMES)], {}),
        ([pd.Series(RECORD)], {"dt": 0.1}),
        ([pd.Series(TIMES), frame["x"]], {}),
        ([pd.Index(TIMES), frame[["x"]]], {}),
    ]:
        assert HEAT.observe_series(*arguments, **options) == pytest.approx(HEATS, abs=1e-12)
    tracks = frame.assign(particle=frame["frame"] // 50).sample(frac=1, random_state=0)
    assert HEAT.observe(tracks, dt=0.1, from_first_row=True) == pytest.approx(HEATS, abs=1e-12)
    with pytest.raises(ParameterError, match="dt"):
        HEAT.observe_series(pd.Series(RECORD))
    with pytest.raises(ParameterError, match="not dates"):
        HEAT.observe_series(pd.to_timedelta(TIMES, "s"), RECORD)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: HEAT.observe_series(TIMES[:40], RECORD[:40]), "too short.*a length of 46, with one every 5"),
        (lambda: HEAT.observe_series(TIMES, np.nan * RECORD), "fewer than two positions"),
        (lambda: HEAT.observe_series(TIMES, RECORD[1:]), r"series must have the shape \(20000\)"),
        (lambda: HEAT.observe_series(RECORD), "give the times and then"),
        (lambda: HEAT.observe_series(TIMES, RECORD, dt=1), "dt is an option for a DataFrame"),
        (lambda: HEAT.observe_series(20 * TIMES, RECORD), "shorter than the record's step, 2"),
        (lambda: OU(1).heat(1, 0, 1).observe_series(TIMES, RECORD), 'give y0 as "stationary"'),
        (lambda: OU(1).heat(OU(2).stationary(), 0, 1).observe_series(TIMES, RECORD), 'give y0 as "stationary"'),
        (lambda: se.DoubleWell().heat(stats.norm(), 0, 1).observe_series(TIMES, RECORD), 'give y0 as "stationary"'),
        (lambda: OU(1).heat(STEADY, 0, "inf").observe_series(TIMES, RECORD), "never ends"),
        (lambda: se.Brownian(1, 1).heat(0, 0, 1, cov0=1).observe_series(TIMES, RECORD), "y0 = 0 and no cov0"),
        (
            lambda: Diffusion(potential="(y - 5 cos(t))^2/2").work(STEADY, 0, 1).observe_series(TIMES, RECORD),
            "periodic",
        ),
        (lambda: mixing(Diffusion(potential="40 (y^2 - 1)^2")), "all but never crossed"),
    ],
)
def test_a_refusal_names_its_cause(ask, words):
    with pytest.raises(ParameterError, match=words):
        ask()


@pytest.mark.parametrize("count", [4, pytest.param(200, marks=pytest.mark.slow)])
def test_a_right_stiffness_passes_and_twice_or_half_of_it_fails(count):
    laws = [OU(theta).heat(STEADY, 0, 1) for theta in (1, 2, 0.5)]
    (alarms, *caught), _ = failures(laws, TIMES, trap_records(count, TIMES.size, 0.1))
    assert alarms <= stats.binom.ppf(0.995, count, 0.01)
    assert caught == [min(count, 40)] * 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "y0", "ask", "step"),
    [
        ({"potential": "(y^2 - 1)^2 + y sin(pi t)"}, "periodic(2)", {"tolerance": 1e-3}, 0.07),
        ({"force": "-1", "domain": (0, 2)}, STEADY, {"field": "1"}, 0.03),
        ({"drift": "1.3 - x", "volatility": "sqrt(2x)", "domain": (0, "inf")}, STEADY, {"field": "1"}, 0.13),
        ({"potential": "y^2/2", "mass": 1, "temperature": 2}, STEADY, {"field": "1"}, 0.13),
    ],
)
def test_records_of_any_model_pass_with_windows_that_end_between_samples(model, y0, ask, step):
    model, times = Diffusion(**model), 3.3 + step * np.arange(12_000)
    law = (model.current if "field" in ask else model.work)(y0, 0, 2, **ask)
    assert passes(law, times, model.simulate(y0, times, 1, 0)[0])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the record is too coarse for windows")  # which it is for fifty records
def test_a_record_passes_across_jumps_of_the_stiffness_and_is_told_their_true_bias():
    model, times = Diffusion(potential="(1 + 2 Heaviside(mod(t, 2) - 1)) y^2/2"), 3.3 + 0.13 * np.arange(12_000)
    law = model.work("periodic(2)", 0, 2, closed="left")
    with pytest.warns(UserWarning, match="too coarse for the protocol") as caught:
        one = law.observe_series(times, model.simulate("periodic(2)", times, 1, 0)[0])
        many = law.observe_series(times, model.simulate("periodic(2)", times, 50, 1))
    assert law.test(one, 0.01).passed
    assert claimed_bias(caught[0]) == pytest.approx(law.mean() - many.mean(), rel=0.3, abs=0)


def test_a_linear_sum_is_the_midpoint_rule_and_the_trapezoid_rule():
    times, paths = TIMES[:11], 5 + RECORD[:66].reshape(3, 11, 2)
    law = OU([1, 2]).current(STEADY, 0, 1, field=["t y2", "1 + t^2 y1"], rate="t y1 y2 + y1")
    middles, steps = (paths[:, :-1] + paths[:, 1:]) / 2, np.diff(paths, axis=1)
    fields = [np.stack([t * middles[..., 1], 1 + t**2 * middles[..., 0]], axis=-1) for t in (times[:-1], times[1:])]
    rates = times * paths[..., 0] * paths[..., 1] + paths[..., 0]
    expected = (sum(fields) / 2 * steps).sum(axis=(1, 2)) + np.trapezoid(rates, times)
    with warnings.catch_warnings(action="ignore"):
        assert law.observe(times, paths) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("potential", "options"), [("(y - c)^2/2", {}), ("(y - c)^2/2", {"mass": 0.3}), ("y^4/4 - c y", {})]
)
def test_jumps_between_the_samples_bring_a_warning_with_the_size_of_their_bias(potential, options):
    model = Diffusion(potential=potential, c=([0, 0.25, 0.25, 1.25, 1.25, 2], [0, 0, 2, 2, 0, 0]), **options)
    law, times = model.work("periodic(2)", 0, 2, tolerance=1e-2), np.arange(80) / 4
    records = model.simulate("periodic(2)", times, 150, random_state=0)
    with warnings.catch_warnings(action="error"):
        on_the_jumps = law.observe_series(times, records)
    with pytest.warns(UserWarning, match="too coarse for the protocol") as caught:
        between_them = law.observe_series(times[::2], records[:, ::2])
    assert 1 / 2 < claimed_bias(caught[-1]) / (on_the_jumps.mean() - between_them.mean()) < 2


@pytest.mark.filterwarnings("ignore:the record is too coarse for windows")  # their ends are the jumps
@pytest.mark.parametrize("potential", ["y^2/2", pytest.param("y^4/4", marks=pytest.mark.slow)])
def test_jumps_of_the_temperature_between_the_samples_bring_that_warning_too(potential):
    model = Diffusion(potential=potential, temperature=([0, 0.25, 0.25, 1.25, 1.25, 2], [1, 1, 4, 4, 1, 1]))
    law, times = model.heat("periodic(2)", 0.25, 1.25), np.arange(800) / 20
    records = model.simulate("periodic(2)", times, 600, random_state=0)
    with pytest.warns(UserWarning, match="too coarse for the protocol") as caught:
        between_them = law.observe_series(times[::2], records[:, ::2])
    assert 1 / 2 < claimed_bias(caught[-1]) / (between_them.mean() - law.observe_series(times, records).mean()) < 2
