"""Tails, units, barriers, and late and narrow windows. A domain keeps a linear force from its closed form."""

import json
import math
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known import ROOT
from line_cases import LINE, against_a_twin, slow
from scipy import integrate, special

import symentropy as se
from symentropy import Diffusion, progress
from symentropy import OrnsteinUhlenbeck as OU

TAILS = json.loads((ROOT / "tests/data/tails.json").read_text())
each_trap = pytest.mark.parametrize("trap", [Diffusion("-y"), Diffusion("-y", domain=LINE)], ids=["formula", "solver"])


def close(value, rel):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.mark.parametrize("row", TAILS, ids=lambda row: row["name"])
def test_the_table_of_tails_holds(row):
    law, s = Diffusion(row["model"]["force"]).entropy(row["start"]["y0"], row["t1"], row["t2"]), np.array(row["s"])
    assert [*law.logcdf(s[s < 0]), *law.logsf(s[s > 0])] == pytest.approx(row["log_tail"], abs=1e-6)


@each_trap
def test_a_far_tail_is_right_in_relative_terms(trap):
    law = trap.entropy(1, 0.25, 0.5)
    assert law.cdf(-25) == close(1.7214275e-21, 1e-7)
    assert law.isf(1e-30) == close(OU(1).entropy(1, 0.25, 0.5).isf(1e-30), 1e-8)
    assert abs(law.cdf(-25) - OU(1).entropy(1, 0.25, 0.5).cdf(-25)) < law.error_at(-25) < 1e-26


def test_a_tail_that_is_thinner_than_the_grid_is_right_too():
    assert against_a_twin(24, with_tails=True).holds


def test_next_to_the_top_of_an_endless_window_the_error_is_that_of_s_itself():
    s = 0.46637606478311794
    assert Diffusion("-y").entropy(0, 0.25, "inf").sf(s) == close(1e-6, 3e-3)
    solved = Diffusion("-y", domain=LINE).entropy(0, 0.25, "inf")
    assert abs(solved.sf(s) - 1e-6) < min(solved.error_at(s), 1e-7)


@each_trap
def test_a_late_window_keeps_its_digits(trap):
    assert trap.entropy(0, 20, 40).mean() == close(OU(1).entropy(0, 20, 40).mean(), 1e-8)
    law, truth = trap.entropy(1, 40, 80), OU(1).entropy(1, 40, 80)
    assert law.pdf(law.median()) == close(truth.pdf(truth.ppf(0.5 + 1e-9)), 1e-7)


def test_the_error_covers_the_gap_between_mirror_images():
    laws = [Diffusion(potential="15(y^2-1)^2").entropy(y0, 10, "inf") for y0 in (1, -1)]
    gap = abs(laws[0].cdf(0.6931073) - laws[1].cdf(0.6931073))
    assert all(gap < law.error_at(0.6931073) <= law.error < 1e-4 for law in laws)


@pytest.mark.parametrize(
    ("force", "window"), [("20 y (1 - y^2)", (2, 4)), ("y - y^3", (10, 20)), ("120 y (1 - y^2)", (0.1, 0.2))]
)
def test_a_start_on_top_of_a_barrier_is_one_at_a_wall(force, window):
    law, half = Diffusion(force).entropy(0, *window), Diffusion(force, domain=(0, "inf")).entropy(0, *window)
    s = half.ppf([0.01, 0.3, 0.8])
    assert law.cdf(s) == pytest.approx([0.01, 0.3, 0.8], abs=1e-8)
    assert law.mean() == close(half.mean(), 1e-7)


def slow_mode(height, window):
    """P(Δs < 0) within the first well, and Kramers' rate, when only the slowest mode is left.

    That mode is 1 − rate × T(y), for the time T that is built up here. Δs < 0 if T(Y₁) − T(Y₂) is above the window.
    """
    y = np.linspace(0, 1.8, 360_001)
    weights = np.exp(-height * (y**2 - 1) ** 2)
    beyond = integrate.cumulative_trapezoid(weights[::-1], dx=y[1], initial=0)[::-1]
    times = integrate.cumulative_trapezoid((beyond / weights)[::-1], dx=y[1], initial=0)[::-1]
    below = integrate.cumulative_trapezoid(weights, dx=y[1], initial=0) / beyond[0]
    chance = integrate.trapezoid(weights / beyond[0] * np.interp(-times - window, -times, below, left=0), y)
    return chance, 1 / (times[0] - times[200_000])


@pytest.mark.parametrize("height", [20, 30])
def test_behind_a_high_barrier_the_law_is_that_of_the_slowest_mode(height):
    law = Diffusion(potential=f"{height}(y^2-1)^2").entropy(1, 0.5, 1)
    within_the_well, rate = slow_mode(height, 0.5)
    assert law.cdf(0) == pytest.approx(within_the_well, abs=rate + 3e-10)  # the crossings are of that order
    assert height == 30 or law.mean() == close(3.19e-7, 2e-3)


def test_a_barrier_of_30_kt_is_crossed_at_kramers_rate():
    crossed = -np.expm1(-slow_mode(30, 1)[1] * np.array([1e11, 2e11])) / 2
    mixing = -crossed * np.log(crossed) - (1 - crossed) * np.log1p(-crossed)
    assert Diffusion(potential="30(y^2-1)^2").entropy(1, 1e11, 2e11).mean() == close(mixing[1] - mixing[0], 1e-7)


@pytest.mark.parametrize(
    ("model", "question", "mean"),
    [
        ({"potential": "3((y/L)^2-1)^2", "L": 1e-10, "kappa": 1e-20}, (5e-11, 0.05, 0.2), 0.48334288),
        ({"drift": "-6000 x", "volatility": "7e-7"}, (2e-8, 1e-4, 2e-4), 1.05730723),
        ({"drift": "-x", "volatility": "1e-9"}, (1e-9, 0.1, 0.2), 0.37327479),
    ],
)
def test_metres_will_do(model, question, mean):
    assert Diffusion(**model).entropy(*question).mean() == pytest.approx(mean, abs=1e-8)


def in_units(kind, length, time):
    rate, ends = length**2 / time, (0.1 * time, 0.4 * time)
    if kind == "well":
        model = Diffusion(potential="((y/L)^2 - 1)^2 + abs(y/L - 1/3) + exp(-(30 y/L)^2)", L=length, kappa=rate)
    elif kind == "root":
        model = Diffusion(drift="(L - x)/T", volatility="sqrt(L x/T)", domain=(0, "inf"), L=length, T=time)
    elif kind == "ring":
        model = Diffusion("(1 - 2 sin(y/L))/L", period="2 pi L", L=length, kappa=rate)
    else:
        model = Diffusion(potential="(y/L)^4/4 - y t/(L T)", L=length, T=time, kappa=rate)
    return model.entropy(length / 2, *ends).cdf([-0.5, 0.2, 0.9])


@pytest.mark.parametrize(
    ("kind", "length", "time"), [("well", 3e-9, 7e4), ("root", 2e7, 1e-6), ("ring", 1e-7, 3e-9), ("driven", 7e-6, 2e8)]
)
def test_units_do_not_matter(kind, length, time):
    tolerance = 1e-6 if kind == "driven" else 1e-8
    assert in_units(kind, length, time) == pytest.approx(in_units(kind, 1, 1), abs=tolerance)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["well", "root", "ring", "driven"])
def test_random_units_do_not_matter(kind):
    usual = in_units(kind, 1, 1)

    @settings(max_examples=2 if kind == "driven" else 4)
    @given(st.floats(-10, 10).filter(lambda power: abs(power) > 4), st.floats(-10, 10))
    def agrees(length, time):
        assert in_units(kind, 10**length, 10**time) == pytest.approx(usual, abs=1e-6 if kind == "driven" else 1e-8)

    agrees()


@pytest.mark.parametrize(
    ("name", "window", "cov0"),
    [("heat", (14, 0, 1), 0), ("heat", (20, 1e-3, 1), 0), ("entropy", (14, 0.5, 1), 1e-4)],
)
def test_a_start_far_above_where_the_particle_ends_meets_no_wall(name, window, cov0):
    law, truth = (getattr(model, name)(*window, cov0=cov0) for model in (Diffusion("-y", domain=LINE), OU(1)))
    s = truth.ppf([0.01, 0.3, 0.9])
    assert np.abs(law.cdf(s) - truth.cdf(s)).max() < law.error < 1e-8


@pytest.mark.parametrize("t2", [0.2525, *slow(0.25025)])
def test_a_narrow_window(t2):
    law, truth = Diffusion("-y", domain=LINE).entropy(1, 0.25, t2), OU(1).entropy(1, 0.25, t2)
    s = truth.ppf([0.001, 0.2, 0.6, 0.99])
    assert np.abs(law.cdf(s) - truth.cdf(s)).max() < law.error < 1e-8


def test_an_infinite_mgf_is_refused():
    with pytest.raises(se.AccuracyError, match="infinite"):
        Diffusion("-y", domain=LINE).entropy(1, 0.01, 0.02).mgf(2)
    assert Diffusion("-y").entropy(1, 0.01, 0.02).mgf(2) == math.inf


@pytest.mark.slow
def test_a_rippled_well():
    law = Diffusion(potential="y^2/2 + cos(20y)/2").entropy(1, 1, 2)
    assert law.mean() == pytest.approx(law.mean_from_marginals(), abs=1e-9)


@pytest.mark.parametrize("far", [4.2, *slow(6)])
def test_the_entropy_of_a_pair_far_up_a_wall_comes_by_reciprocity(far):
    model = Diffusion(potential="3(y^2-1)^2")
    log_g = [
        model.log_transition_density(t, 0.5, y) - model.log_stationary_density(0.5)
        for t, y in [(0.05, [0.5, far]), (0.2, 0.5)]
    ]
    assert model.entropy(0.5, 0.05, 0.2).delta_s([0.5, far], [0.5, 0.5]) == pytest.approx(log_g[0] - log_g[1], abs=1e-7)
    with pytest.raises(se.AccuracyError, match="at y = 40"):
        se.StudentT().entropy(0, 0.05, 0.2).delta_s([0.5, 40], 0.5)


@pytest.mark.parametrize("potential", ["4e-21 (y^2 - 1)^2", "4e-21 (y - t)^2"])
def test_a_potential_in_joules_gets_a_warning(potential):
    with pytest.warns(UserWarning, match="kT"):
        law = Diffusion(potential=potential).entropy(1, 0.1, 0.2)
    assert law.mean() == pytest.approx(math.log(2) / 2, abs=1e-6)


def test_long_work_shows_progress_only_at_a_terminal(monkeypatch, capsys):
    monkeypatch.setattr(progress, "PATIENCE", 0)
    Diffusion("-y^3").entropy(1, 0.25, 0.5)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    Diffusion("-y^3").entropy(1, 0.25, 0.5)
    shown = capsys.readouterr().err
    assert "steps of the density" in shown
    assert shown.endswith("\r\x1b[K")


@pytest.mark.parametrize("power", [4, 6])
def test_the_pdf_keeps_the_mass_at_a_flat_minimum(power):
    """In equilibrium y^n is a gamma variable of shape 1/n, and a difference of two has a Bessel function's density."""
    law, shape = Diffusion(potential=f"y^{power}").heat("stationary", 0, math.inf), 1 / power
    s = np.array([1e-3, 0.03, 0.4, 1.0, 3.0])
    truth = (s / 2) ** (shape - 0.5) * special.kv(shape - 0.5, s) / (math.sqrt(math.pi) * math.gamma(shape))
    assert law.pdf(s) == pytest.approx(truth, rel=1e-7, abs=0)
    assert law.pdf(-s) == pytest.approx(truth, rel=1e-7, abs=0)


@pytest.mark.slow
def test_a_spread_start_keeps_its_deepest_tails():
    law, twin = (model.heat(0.2, 0, 0.016, cov0=0.14) for model in (Diffusion("-y", domain=LINE), OU(1)))
    assert law.logsf(twin.isf(1e-30)) == pytest.approx(math.log(1e-30), abs=1e-6)
