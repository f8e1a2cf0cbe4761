"""Starts, walls, rings and measured potentials in one dimension."""

import json
import math
import pickle

import numpy as np
import pytest
import sympy as sp
from known import ROOT
from line_cases import LINE, against_a_twin, slow, without_a_twin
from scipy import integrate, interpolate, special, stats

import symentropy as se
from symentropy import Diffusion
from symentropy import OrnsteinUhlenbeck as OU

EXPERIMENTS = json.loads((ROOT / "tests/data/experiments.json").read_text())
RING = Diffusion(force="1.5 - 2 sin(y)", period="2 pi")
S = np.array([-1.5, -0.3, 0.1, 0.45, 1.2])


def model_of(row):
    return getattr(se, row["class"])(**{name: value for name, value in row.items() if name != "class"})


def start_of(model, start):
    if start == "stationary":
        return model.stationary()
    if "scipy" in start:
        return getattr(stats, start["scipy"])(*start["args"])
    return start["y0"] if "y0" in start else model_of(start["equilibrium_of"]).stationary()


@pytest.mark.parametrize("row", EXPERIMENTS, ids=lambda row: f"{row['name']}: {row['quantity']}")
def test_the_table_of_experiments_holds(row):
    model = model_of(row["model"])
    law = getattr(model, row["quantity"])(start_of(model, row["start"]), row["t1"], row["t2"])
    is_driven = "t" in row["model"].get("potential", "")
    assert law.cdf(row["s"]) == pytest.approx(row["cdf"], abs=1e-6 if is_driven else 5e-8)
    assert (law.mean(), law.var()) == pytest.approx((row["mean"], row["var"]), abs=1e-6 if is_driven else 1e-7)
    assert law.error < (1e-6 if is_driven else 1e-8)


@pytest.mark.parametrize("seed", [0, 2, 3, 6, 7, 12])
def test_a_seeded_experiment_agrees_with_its_linear_twin(seed):
    assert against_a_twin(seed).holds


@pytest.mark.parametrize("seed", [197, *slow(121)])
def test_the_fluctuation_theorem_holds_on_the_pdf_itself(seed):
    assert without_a_twin(seed).holds


@pytest.mark.slow
def test_a_linear_model_takes_any_start():
    start, typed = stats.triang(0.3, -1, 3), Diffusion(drift="-2 x", volatility="3")
    assert OU.from_sde(2, 3).entropy(start, 0, 1).cdf(S) == pytest.approx(typed.entropy(start, 0, 1).cdf(S), abs=1e-9)
    assert OU(1).heat(stats.laplace(), 0, 1).mean() == pytest.approx((2 - 1) * (1 - math.exp(-2)) / 2, abs=1e-9)
    assert se.Brownian(1, 2).heat(stats.uniform(), 0, 3).cdf(S) == pytest.approx(
        stats.norm(1.5, 3**0.5).cdf(S), abs=1e-9
    )


def test_a_wide_start_falls_into_a_steep_well():
    """In the end the mean entropy is the start's relative entropy, and ⟨y⁴⟩ = 3."""
    law = Diffusion(potential="y^4/4").entropy(0, 0, 30, cov0=1)
    log_mass = math.log(special.gamma(0.25) / 2**0.5)
    assert law.mean() == pytest.approx(3 / 4 + log_mass - stats.norm.entropy(), abs=1e-9)


def test_a_free_expansion_produces_ln_two_and_breaks_the_fluctuation_theorem():
    box, half = Diffusion("0", domain=(0, 2)), stats.uniform(0, 1)
    assert box.entropy(half, 0, "inf").support() == pytest.approx([math.log(2)] * 2, rel=1e-14, abs=0)
    modes = np.arange(1, 99, 2) * math.pi / 2
    stays = 0.5 + np.sum(np.exp(-0.6 * modes**2) / modes**2)
    assert box.entropy(half, 0, 0.3).mgf(-1) == pytest.approx(stays, abs=1e-9)
    assert box.heat(1, 0, 1).support() == (0, 0)


def test_equilibrium_produces_no_entropy_and_no_work_but_some_heat():
    model = se.DryFriction()
    assert model.entropy(stats.laplace(), 0, 1).support() == model.work("stationary", 0, 1).support() == (0, 0)
    assert model.heat("stationary", 0, "inf").cdf(S) == pytest.approx(stats.laplace.cdf(S), abs=1e-9)


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        (
            Diffusion(drift="2 (0.04 - x)", volatility="0.3 sqrt(x)", domain=(0, "inf")),
            stats.gamma(16 / 9, scale=0.0225),
        ),
        (Diffusion(drift="0.2 - x", volatility="sqrt(x - x^2)", domain=(0, 1)), stats.beta(0.4, 1.6)),
        (Diffusion("-tan(y)", domain=("-pi/2", "pi/2")), stats.anglit(scale=2)),
        (Diffusion("-y", domain="-1 2"), stats.truncnorm(-1, 2)),
        (Diffusion(drift="x (1 - x)", volatility="x/2", domain=(0, math.inf)), stats.gamma(7, scale=1 / 8)),
    ],
)
def test_a_stationary_state_on_a_domain_is_the_known_one(model, truth):
    state, x = model.stationary(), np.append(truth.ppf([1e-3, 0.2, 0.7, 0.999]), -5)
    assert state.pdf(x) == pytest.approx(truth.pdf(x), rel=1e-9, abs=0)
    assert (state.mean(), state.var()) == pytest.approx((truth.mean(), truth.var()), abs=1e-9)
    assert stats.kstest(state.rvs(2000, random_state=0), truth.cdf).pvalue > 0.001


def test_the_square_root_process_has_its_chi_square_transition():
    model, x = (
        Diffusion(drift="2 (0.04 - x)", volatility="0.8 sqrt(x)", domain=(0, "inf")),
        np.array([1e-9, 0.01, 0.3, 2]),
    )
    scale = 0.64 * (1 - math.exp(-1)) / 8
    truth = stats.ncx2(0.5, 0.09 * math.exp(-1) / scale, scale=scale)
    assert model.log_transition_density(0.5, x, 0.09) == pytest.approx(truth.logpdf(x), abs=1e-7)
    assert model.transition_density(0.5, -1, 0.09) == 0


@pytest.mark.parametrize("dimension", [0.5, 3])
def test_the_bessel_process_spreads_as_brownian_motion_does(dimension):
    model = Diffusion(drift=f"{(dimension - 1) / 2}/x", volatility="1", domain=(0, "inf"))
    assert model.entropy(0, 0.25, 0.5).mean() == pytest.approx(dimension / 2 * math.log(2), abs=1e-9)
    assert model.entropy_rate(0, 2) == pytest.approx(dimension / 4, rel=1e-7, abs=0)


def test_wright_fisher_is_the_same_from_either_end():
    model = Diffusion(drift="0.3 (1 - 2x)", volatility="sqrt(x (1 - x))", domain=(0, 1))
    assert model.entropy(0.2, 0.1, 0.3).cdf(S) == pytest.approx(model.entropy(0.8, 0.1, 0.3).cdf(S), abs=1e-9)


def test_a_rings_steady_rate_is_stratonovichs_current_times_its_tilt():
    orders = np.arange(-40, 41)
    velocity = 1 / np.sum((-1.0) ** orders * special.iv(orders, 2) ** 2 * 1.5 / (1.5**2 + orders**2))
    assert RING.entropy_rate() == pytest.approx(1.5 * velocity, rel=1e-12, abs=0)
    assert RING.entropy("stationary", 0, 20).mean() == pytest.approx(20 * 1.5 * velocity, rel=1e-9, abs=0)
    assert RING.entropy_rate(1, 40) == pytest.approx(1.5 * velocity, rel=1e-8, abs=0)
    assert RING.transition_density(40, S, 1) == pytest.approx(RING.stationary().pdf(S), rel=1e-8, abs=0)


def test_a_steady_ring_obeys_the_detailed_fluctuation_theorem():
    law, s = pickle.loads(pickle.dumps(RING.entropy("stationary", 0, 1))), np.array([0.7, 4, 11, 19])
    assert law.logpdf(s) - law.logpdf(-s) == pytest.approx(s, abs=1e-6)
    assert law.delta_s(1, 1 + 2 * math.pi) == pytest.approx(3 * math.pi, abs=1e-8)
    assert RING.entropy("stationary", 0, 1, kind="excess").support() == (0, 0)


def test_a_ring_may_have_a_volatility_a_sawtooth_or_a_wrapped_start():
    stretched = Diffusion(drift="3 - 4 sin(x/2)", volatility="sqrt(8)", period="4 pi")
    assert stretched.entropy(1, 0.25, 1).cdf(S) == pytest.approx(RING.entropy(0.5, 0.25, 1).cdf(S), abs=1e-9)
    assert stretched.stationary().pdf(2 * S) == pytest.approx(RING.stationary().pdf(S) / 2, rel=1e-10, abs=0)
    sawtooth = Diffusion(potential="Piecewise((y, y < 1), (2 - y, True))", period=2)
    assert sawtooth.stationary().pdf(2.5) == pytest.approx(math.exp(-0.5) / (2 - 2 / math.e), rel=1e-12, abs=0)
    flat, relative_entropy = Diffusion("0", period="2 pi"), math.log(2 * math.pi) - stats.vonmises(2).entropy()
    assert flat.entropy(stats.vonmises(2, 1), 0, "inf").mean() == pytest.approx(relative_entropy, abs=1e-9)
    assert flat.entropy(1, 0, 1, cov0=2).cdf(S) == pytest.approx(flat.entropy(1, 1, 2).cdf(S), abs=1e-9)


def test_the_rate_of_entropy_is_that_of_the_linear_model():
    model = Diffusion("-y", domain=LINE)
    for start, t, more in [(1, 0.3, {}), (1, 20, {}), (1, 0, {"cov0": 0.3})]:
        assert model.entropy_rate(start, t, **more) == pytest.approx(
            OU(1).entropy_rate(start, t, **more), rel=1e-8, abs=0
        )
    assert model.entropy_rate(stats.uniform(), 0) == math.inf


@pytest.mark.parametrize(
    "potential",
    [
        "y^2/2 + (y - 1) Heaviside(y - 1)",
        "max(y^2/2, y^2/2 + y - 1)",
        "y^2/2 - min(0, 1 - y, 5)",
        "Piecewise((y^2/2, y <= 1), (y^2/2 + y - 1, True))",
        "y^2/2 + piecewise((0, (y < -3) | (-3 <= y < 1)), (sqrt(y - 1)^2, y > 0 and y > 1/2), (9, otherwise))",
        sp.Symbol("y") ** 2 / 2 + sp.Piecewise((sp.Symbol("y") - 1, sp.Symbol("y") > 1), (0, True)),
    ],
)
def test_a_potential_may_be_in_pieces(potential):
    truth = Diffusion(potential="y^2/2 + (y - 1 + abs(y - 1))/2").transition_density(0.3, S, 1)
    assert Diffusion(potential=potential).transition_density(0.3, S, 1) == pytest.approx(truth, rel=1e-8, abs=0)


Y = np.linspace(-2, 2, 9)
CUBIC = Y**3 / 3 - Y


@pytest.mark.parametrize(
    "measured",
    [
        (Y, CUBIC),
        np.column_stack([Y, CUBIC])[::-1].tolist(),
        interpolate.CubicSpline(Y, CUBIC),
        interpolate.make_interp_spline(Y, CUBIC, k=5),
        interpolate.UnivariateSpline(Y, CUBIC, s=0),
    ],
)
def test_a_measured_cubic_is_that_cubic_between_walls(measured):
    law, truth = Diffusion(potential=measured).heat(0.5, 0, 1), Diffusion("1 - y^2", domain=(-2, 2)).heat(0.5, 0, 1)
    assert np.abs(law.cdf(S) - truth.cdf(S)).max() < min(law.error, 1e-7)


def test_a_noisy_table_and_a_measured_ring():
    y = np.linspace(-2, 2, 40)
    noisy = interpolate.CubicSpline(y, (y**2 - 1) ** 2 + np.random.default_rng(0).normal(0, 0.1, y.size))
    log_mass = math.log(integrate.quad(lambda y: math.exp(-noisy(y)), -2, 2, points=y, limit=200)[0])
    law = Diffusion(potential=(y, noisy(y))).entropy(stats.uniform(0, 1), 0, 40)
    assert law.mean() == pytest.approx(noisy.integrate(0, 1) + log_mass, abs=1e-6)
    angles = np.linspace(-math.pi, math.pi, 101)
    ring = Diffusion(potential=(angles, -2 * np.cos(angles) - 1.5 * angles), period="2 pi")
    assert ring.entropy_rate() == pytest.approx(RING.entropy_rate(), rel=1e-6, abs=0)


def test_period_and_domain_are_still_parameters_where_a_formula_uses_them():
    assert Diffusion("-y/period - domain y", period=2, domain=1).theta == pytest.approx(1.5, abs=1e-12)
    assert Diffusion("0", domain=(0, "2 L"), L=2).stationary_mean == pytest.approx(2, abs=1e-12)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: Diffusion("-y", domain=(1, 0)), "lower end"),
        (lambda: Diffusion("-y", domain=3), "two ends"),
        (lambda: Diffusion("-y", domain=(0, "y")), "must be a number"),
        (lambda: Diffusion("1", domain=(0, 1), period=1), "either"),
        (lambda: Diffusion("1", period=-1), "positive"),
        (lambda: Diffusion("sin(y)", period=6.28), "does not repeat"),
        (lambda: Diffusion("tan(y)", period="pi"), "finite"),
        (lambda: Diffusion("-y1, -y2", domain=(0, 1)), "one dimension"),
        (lambda: Diffusion("-2/y", domain=(0, 1)), "absorbs"),
        (lambda: Diffusion(drift="-x", volatility="sqrt(x)", domain=(0, "inf")), "absorbs"),
        (lambda: Diffusion("1/y", domain=(-1, 1)), "finite inside its domain"),
        (lambda: Diffusion("0", domain=(0, 1)).entropy(2, 1, 2), "must lie in the domain"),
        (lambda: Diffusion("0", domain=(0, 1)).entropy(0.5, 0, 1, cov0=0.1), "0.11 outside"),
        (lambda: Diffusion("1/y", domain=(0, "inf")).stationary(), "no stationary density"),
        (lambda: Diffusion("1/y", domain=(0, "inf")).entropy(1, 1, "inf"), "does not confine"),
        (lambda: Diffusion("1/y", domain=(0, 1)).heat(0, 0, 1), "infinite at y0"),
        (lambda: RING.heat(0, 0, "inf"), "without bound"),
        (lambda: RING.entropy(0, 1, 2, kind="total"), "kind='path'"),
        (lambda: RING.entropy(0, 1, 2, density="product"), "must be 'exact'"),
        (lambda: Diffusion("-y^3").entropy(stats.poisson(2), 0, 1), "continuous"),
        (lambda: Diffusion("-y^3").entropy(stats.gamma(-1), 0, 1), "valid parameters"),
        (lambda: Diffusion(potential="y^2 + Heaviside(y - 1)"), "jumps by 1 at 1"),
        (lambda: Diffusion("Piecewise((-y, y < 0))"), "must be True"),
        (lambda: Diffusion("Piecewise((-y, y), (0, True))"), "expected <"),
        (lambda: Diffusion(potential=([0, 1, 1, 2], [0, 1, 2, 3])), "two values"),
        (lambda: Diffusion(potential=([0, 1, 2, 3], [0, 1, math.inf, 3])), "point 3"),
        (lambda: Diffusion(potential=(Y, CUBIC[1:])), "two columns"),
        (lambda: Diffusion(potential=(Y, CUBIC), domain=(0, 3)), "was measured"),
        (lambda: Diffusion(potential=(Y, CUBIC), period=7), "one period"),
    ],
)
def test_a_refusal_names_its_cause(ask, words):
    with pytest.raises(se.ParameterError, match=words):
        ask()


@pytest.mark.parametrize(
    ("flags", "index"),
    [
        (["--potential", "(y^2 - 1)^2", "--y0", "stationary(potential=2 y^2)"], 0),
        (["--potential", "y^4/4", "--y0", "uniform(-1, 2)"], 1),
        (["--force", "-2 tan(y)", "--domain", "-pi/2", "pi/2", "--y0", "0.5"], 6),
        (["--force", "1.5 - 2 sin(y)", "--period", "2 pi", "--y0", "stationary"], 7),
        (["--potential", "(y^2 - 1)^2 - t y", "--y0", "stationary", "--of", "work"], 12),
    ],
)
def test_the_command_line_poses_the_same_experiments(command, flags, index):
    row = EXPERIMENTS[index]
    words = ["law", "diffusion", *flags, "--t1", row["t1"], "--t2", row["t2"], "--format", "json"]
    status, out, _ = command(words)
    assert (status, json.loads(out)["mean"]) == (0, pytest.approx(row["mean"], abs=1e-7))


def test_the_command_line_reads_a_measured_potential(command, tmp_path):
    np.savetxt(path := tmp_path / "well.csv", np.column_stack([Y, CUBIC]), delimiter=",", header="y,U", comments="")
    _, out, _ = command("law diffusion --y0 0.5 --t1 0 --t2 1 --of heat --at 0.1 --format json", ["--potential", path])
    assert json.loads(out)[0]["cdf"] == pytest.approx(
        Diffusion("1 - y^2", domain=(-2, 2)).heat(0.5, 0, 1).cdf(0.1), abs=1e-7
    )
    path.write_text(path.read_text() + "3,oops\n")
    status, _, error = command("law diffusion --y0 0.5 --t1 1 --t2 2", ["--potential", path])
    assert (status, "line 11" in error) == (2, True)


def test_a_measured_ring_keeps_its_tilt_or_is_refused():
    y = np.linspace(0, 2 * math.pi, 100)
    potential = -2 * np.cos(y) - 1.5 * y
    rounded = Diffusion(potential=(y.round(3), potential), period="2 pi")
    assert rounded.entropy_rate() == pytest.approx(RING.entropy_rate(), rel=1e-3, abs=0)
    assert Diffusion(potential=(y[:-1], np.cos(y[:-1])), period="2 pi").entropy_rate() == 0
    with pytest.raises(se.ParameterError, match="if the ring is tilted"):
        Diffusion(potential=(y[:-1], potential[:-1]), period="2 pi")


@pytest.mark.parametrize("power", [2.02, 2.5, 4])
def test_the_first_rate_in_a_box_is_the_starts_fisher_information(power):
    fisher = 2 * (2 * power - 1) * (2 * power - 2) / (power - 2)
    rate = Diffusion("0", domain=(0, 1)).entropy_rate(stats.beta(power, power), 0)
    assert rate == pytest.approx(fisher, rel=2e-5, abs=0)


def test_a_narrow_part_of_a_mixture_is_found():
    start = stats.Mixture([stats.Normal(), stats.Normal(mu=2.345, sigma=1e-3)], weights=[0.999, 0.001])
    assert OU(1).heat(start, 0, 1).mean() == pytest.approx((start.moment(2) - 1) * (1 - math.exp(-2)) / 2, abs=1e-9)


def test_heavy_tails_are_cut_off_with_a_warning():
    with pytest.warns(UserWarning, match="heavy tails"):
        law = OU(1).heat(stats.t(8), 0, "inf")
    truth = integrate.quad(lambda y: stats.t(8).pdf(y) * stats.chi2(1).sf(y * y - 1), -30, 30, points=[-1, 1])[0]
    assert abs(law.cdf(0.5) - truth) < law.error < 1e-6


@pytest.mark.slow
def test_a_law_that_is_narrower_than_rounding_is_still_given():
    forgotten = Diffusion(potential="y^2/2").entropy(stats.truncnorm(0, math.inf), 0, 50)
    assert forgotten.cdf(math.log(2) + np.array([-1e-9, 1e-9])) == pytest.approx([0, 1], abs=1e-9)
    ring, t2 = Diffusion("1 + 15 sin(y)", period="2 pi"), 1e10
    assert ring.entropy("stationary", 0, t2).mean() == pytest.approx(t2 * ring.entropy_rate(), rel=1e-7, abs=0)


def test_a_start_may_have_a_gap():
    start = stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=5, b=5.1)])
    relative_entropy = math.log(math.sqrt(10) / 2) + start.moment(2) / 2 + math.log(2 * math.pi) / 2
    assert OU(1).entropy(start, 0, 30).mean() == pytest.approx(relative_entropy, abs=1e-8)
    assert se.StudentT().entropy("stationary", 0, 1).support() == (0, 0)
