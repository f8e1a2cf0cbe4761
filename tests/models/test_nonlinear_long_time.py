"""Large deviations under any force in one dimension, against closed forms, Fourier modes and the linear engine."""

import json
import math
from functools import cache

import numpy as np
import pytest
from known import ROOT
from matplotlib.figure import Figure
from scipy import optimize, special, stats

import symentropy as se

D, INF = se.Diffusion, math.inf
ROWS = [row for row in json.loads((ROOT / "tests/data/long_time.json").read_text()) if "period" in row["model"]]
#: A term that changes no digit, but keeps a model from the linear engine.
NUDGE = " + 1e-30 cos(y)"


@cache
def model(potential, **options):
    return D(potential=potential, **options)


def ring(depth=2, force=1.5):
    return model(f"-{depth} cos(y)", force=force, period="2 pi")


def by_fourier_modes(twist, gain=0.0):
    """The principal eigenvalue of (∂ + twist)² + (1.5 − 2 sin y)(∂ + twist) + gain × cos y."""
    slopes = twist + 1j * np.arange(-40, 41)
    up, down = np.eye(81, k=-1), np.eye(81, k=1)
    matrix = np.diag(slopes**2 + 1.5 * slopes) + 1j * (up - down) * slopes + gain * (up + down) / 2
    return np.linalg.eigvals(matrix).real.max()


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["name"])
def test_the_rings_of_the_reference_table(row):
    posed = D(**{name: value for name, value in row["model"].items() if name != "class"})
    start = row["start"] if row["start"] == "stationary" else posed.periodic(row["start"]["periodic"])
    limit = posed.long_time(row["quantity"], start, **row["options"])
    found = [limit.mean(), limit.var(), *limit.scgf(row["lambda"])]
    assert found == pytest.approx([row["mean"], row["var"], *row["scgf"]], rel=1e-7, abs=1e-15)


def test_a_current_with_a_rate_is_the_eigenvalue_of_its_fourier_modes():
    limit, lam = ring().long_time("current", field="1 + sin(y)", rate="3 cos(y)"), np.array([-9, -1, 0.01, 0.7, 12])
    assert limit.scgf(lam) == pytest.approx(
        [by_fourier_modes(each, 3 * each) for each in lam], rel=limit.error, abs=1e-15
    )


def test_the_rate_function_is_the_legendre_transform_of_that_eigenvalue():
    limit, s = ring().long_time("current", field="1"), [-4, 0, 0.3, 0.75, 9]
    peaks = [-optimize.minimize_scalar(lambda lam, each=each: by_fourier_modes(lam) - lam * each).fun for each in s]
    assert limit.rate_function(s) == pytest.approx(peaks, rel=limit.error, abs=1e-11)


def test_gallavotti_and_cohen_against_a_solver_that_does_not_know_it():
    """The entropy's scgf at λ is matched with Fourier modes at −1 − λ, whose matrix has no such symmetry built in."""
    lam = np.array([-2.5, -0.8, -0.3, 1])
    mirrored = [by_fourier_modes(1.5 * (-1 - each)) for each in lam]
    for kind in ("path", "medium", "housekeeping"):
        assert ring().long_time("entropy", kind=kind).scgf(lam) == pytest.approx(mirrored, rel=1e-8, abs=1e-15)
    assert ring().long_time("entropy", kind="excess").rate_function([0, 0.1]).tolist() == [0, INF]


@pytest.mark.parametrize(("depth", "force"), [(2, 1.5), (30, 1.5), (3, -12), (1, 0)])
def test_the_drift_and_the_diffusion_of_stratonovich_and_reimann(depth, force):
    """Over the higher barrier the drift is 1e-23, and keeps its digits."""
    y, (z, weights) = np.arange(256)[:, None] * math.pi / 128, special.roots_legendre(300)
    z, weights = math.pi * (z + 1), math.pi * weights

    def energy(y):
        return -depth * np.cos(y) - force * y

    forward, backward = np.exp(energy(y) - energy(y - z)) @ weights, np.exp(energy(y + z) - energy(y)) @ weights
    drift, diffusion = (
        -math.expm1(-2 * math.pi * force) / forward.mean(),
        (forward**2 * backward).mean() / forward.mean() ** 3,
    )
    limit = ring(depth, force).long_time("current", field="1")
    assert [limit.mean(), limit.var()] == pytest.approx([drift, 2 * diffusion], rel=1e-10, abs=0)
    assert limit.scgf(1e-6) == pytest.approx(1e-6 * drift + 1e-12 * diffusion, rel=limit.error, abs=0)


def test_hops_over_a_high_barrier_are_a_poisson_process():
    limit, lam = ring(30).long_time("current", field="1"), np.array([-2, -0.4, 0.3, 1])
    hops = np.expm1(2 * math.pi * lam) + math.exp(-3 * math.pi) * np.expm1(-2 * math.pi * lam)
    forward = limit.mean() / (2 * math.pi) / -math.expm1(-3 * math.pi)
    assert limit.scgf(lam) == pytest.approx(forward * hops, rel=limit.error, abs=0)


@pytest.mark.parametrize(
    ("of", "start", "options"),
    [
        ("heat", {}, {}),
        ("heat", {"y0": 2}, {}),
        ("heat", {"y0": 0, "cov0": 3}, {}),
        ("entropy", {"y0": 1, "cov0": 3}, {}),
        ("entropy", {"y0": 1, "cov0": 0.2}, {}),
        pytest.param("current", {}, {"rate": "y^2 + y"}, marks=pytest.mark.slow),
        ("current", {}, {"rate": "y^2", "field": "3 y"}),
        pytest.param("current", {"y0": 0, "cov0": 4}, {"rate": "-y^2", "field": "-y"}, marks=pytest.mark.slow),
    ],
)
def test_a_trap_has_the_strip_and_the_values_of_the_linear_engine(of, start, options):
    linear, limit = (
        model("y^2" + term, temperature=1.5, kappa=0.7).long_time(of, **start, **options) for term in ("", NUDGE)
    )
    assert (linear.error, limit.error) == (1e-10, 1e-8)
    assert limit.strip == pytest.approx(linear.strip, rel=1e-8, abs=1e-15)
    lam = np.clip(linear.strip, -1, 1) * 0.7
    s = linear.mean() + np.array([-0.4, 0.5])
    assert limit.scgf(lam) == pytest.approx(linear.scgf(lam), rel=limit.error, abs=1e-15)
    assert limit.rate_function(s) == pytest.approx(linear.rate_function(s), rel=limit.error, abs=1e-15)
    assert [*map(limit.cumulant, (1, 2, 7))] == pytest.approx(
        [*map(linear.cumulant, (1, 2, 7))], rel=limit.error, abs=1e-15
    )


@pytest.mark.parametrize(
    ("potential", "of", "start", "options", "strip"),
    [
        ("(y^2 - 1)^2", "heat", "stationary", {}, (-1, 1)),
        ("(y^2 - 1)^2", "heat", 1, {}, (-1, INF)),
        ("(y^2 - 1)^2", "entropy", "stationary", {}, (-INF, INF)),
        ("(y^2 - 1)^2", "entropy", stats.norm(), {}, (-INF, 0)),  # ln(f₀/f∞) grows as y⁴
        ("(y^2 - 1)^2", "entropy", stats.beta(3, 2), {}, (-1.5, INF)),  # ∫f₀^(1 + λ) diverges at the zero y²
        ("(y^2 - 1)^2", "current", "stationary", {"field": "y^3"}, (-4, 4)),
        ("cosh(y)", "heat", "stationary", {}, (-1, 1)),
        ("y^4", "current", 0, {"rate": "y^4"}, (-INF, INF)),
        ("y^4", "current", 0, {"rate": "y^6"}, (-INF, 4)),
        ("y^2", "current", 0, {"rate": "y^4"}, (-INF, 0)),
        ("y^2" + NUDGE, "current", stats.laplace(), {"rate": "y^2"}, (-INF, 0)),  # the descent from y gains y²/4
        ("abs(y)", "current", 0, {"rate": "y"}, (0, 0)),
        ("abs(y)", "current", 0, {"rate": "abs(y)"}, (-INF, 0)),
    ],
)
def test_where_the_scgf_ends_on_the_line(potential, of, start, options, strip):
    limit = model(potential).long_time(of, start, **options)
    beyond = [end + step for end, step in zip(strip, (-1e-6, 1e-6)) if abs(end) < INF]
    assert limit.strip == strip and limit.scgf(beyond).tolist() == [INF] * len(beyond)


def test_at_an_infinite_tilt_the_scgf_is_its_limit():
    assert model("(y^2 - 1)^2").long_time("heat", 1).scgf([-INF, INF]).tolist() == [INF, 0]
    assert model("y^4").long_time("current", 0, rate="y^4").scgf([-INF, INF]).tolist() == [-INF, INF]


def test_the_heat_of_a_well_has_only_wings():
    well = model("(y^2 - 1)^2")
    assert well.long_time("heat").rate_function([-2, 0, 3]).tolist() == [2, 0, 3]
    assert well.long_time("heat", 1).rate_function([-2, 0, 3]).tolist() == [2, 0, INF]


def test_dry_friction_has_the_scgf_of_airys_function():
    """With κ = (−λ)^(1/3), the eigenfunction is exp(|y|/2) Ai(κ|y| + (K + 1/4)/κ²), and it has no slope at zero."""

    def slope(z, kappa):
        return special.airy(z)[0] / 2 + kappa * special.airy(z)[1]

    limit = model("abs(y)").long_time("current", rate="abs(y)")
    exact = [optimize.brentq(slope, -1.02, 9, args=(k,), xtol=1e-15) * k**2 - 1 / 4 for k in (0.3, 1, 2)]
    assert limit.scgf([-0.027, -1, -8]) == pytest.approx(exact, rel=limit.error, abs=1e-15)
    assert limit.rate_function([-1, 0, 1, 5]).tolist() == pytest.approx([INF, INF, 0, 0], abs=1e-20)


def test_a_lost_bound_state_leaves_the_edge_of_the_continuum():
    """Under dry friction the time on one side has K = λ/2 + λ²/4 while |λ| < 1, and then the particle stays far out."""
    limit, s = model("abs(y)").long_time("current", rate="heaviside(y)"), np.array([0, 0.1, 0.6, 1])
    assert limit.scgf([-3, -0.1, 0.8, 2]) == pytest.approx([-0.25, -0.0475, 0.56, 1.75], rel=limit.error, abs=1e-15)
    assert limit.rate_function(s) == pytest.approx((s - 0.5) ** 2, rel=limit.error, abs=1e-15)


def test_under_a_bounded_force_the_heat_has_the_branches_of_free_motion():
    """In a unit of time, a climb at the speed v costs (v + 1)²/4; a start at the height vt and a fall cost as much."""
    assert model("abs(y)").long_time("heat").scgf([-3, 0.5, 2]) == pytest.approx([6, 0, 2], abs=1e-8)
    above_a_wall = model("y", kappa="y/(y + 2)", domain=(0, "inf"))
    assert above_a_wall.long_time("heat", 3).scgf([-2, 0.5, 3]) == pytest.approx([2, 0, 0], abs=1e-8)
    assert above_a_wall.long_time("current", rate="y").var() == pytest.approx(
        8, rel=1e-10, abs=1e-15
    )  # 2∫(y exp(−y))²/(κ exp(−y))


def test_a_singular_wall_ends_the_strip_by_hardys_inequality():
    """For the radius of a trap in four dimensions, ψ is a power of y, or the exponential of its square."""
    radial, lam = model("y^2/2 - 3 log(y)", domain=(0, "inf")), np.array([-2, 0.1])
    inverse, square = (radial.long_time("current", rate=rate) for rate in ("1/y^2", "y^2"))
    assert (inverse.strip, square.strip) == ((-INF, 1), (-INF, 0.25))
    assert inverse.scgf(lam) == pytest.approx(1 - np.sqrt(1 - lam), rel=inverse.error, abs=1e-15)
    assert square.scgf(lam) == pytest.approx(2 - 2 * np.sqrt(1 - 4 * lam), rel=square.error, abs=1e-15)


def test_the_time_in_half_a_box_cannot_pass_all_of_it():
    """With a = √(λ − K) and b = √K, the slopes match if a tan a = b tanh b. To stay in one half costs (π/2)²."""

    def mismatch(growth, lam):
        return math.sqrt(lam - growth) * math.tan(math.sqrt(lam - growth)) - math.sqrt(growth) * math.tanh(
            math.sqrt(growth)
        )

    limit = model("0", domain=(-1, 1)).long_time("current", rate="heaviside(y)")
    exact = [optimize.brentq(mismatch, max(lam - 2.46, 0), lam, args=(lam,), xtol=1e-14) for lam in (0.5, 40)]
    assert limit.scgf([0.5, 40]) == pytest.approx(exact, rel=limit.error, abs=1e-15)
    assert limit.rate_function([-0.1, 0, 1, 1.001]) == pytest.approx(
        [INF, math.pi**2 / 4, math.pi**2 / 4, INF], rel=1e-9, abs=1e-15
    )


@pytest.mark.slow
def test_the_time_in_one_of_two_deep_wells_is_that_of_two_states():
    """The scgf bends within 1e-11 of zero. Two states that swap at the rate k have the variance 1/4k."""
    limit, s = model("30 (y^2 - 1)^2").long_time("current", rate="heaviside(y)"), np.array([0.05, 0.3, 0.9])
    swaps = 1 / (4 * limit.var())
    lam = swaps * np.array([-4, 0.1, 3])
    assert swaps == pytest.approx(math.sqrt(240 * 120) / (2 * math.pi) * math.exp(-30), rel=0.02, abs=0)  # Kramers
    assert limit.scgf(lam) == pytest.approx(lam / 2 - swaps + np.hypot(lam / 2, swaps), rel=limit.error, abs=0)
    assert limit.rate_function(s) == pytest.approx(swaps * (np.sqrt(s) - np.sqrt(1 - s)) ** 2, rel=1e-7, abs=0)


def test_no_value_depends_on_what_was_asked_before():
    first, second = (ring().long_time("current", field="1") for _ in range(2))
    first.rate_function(np.linspace(-40, 40, 9))
    assert (first.scgf(0.3), first.rate_function(2)) == (second.scgf([0.3, 1])[0], second.rate_function([2, 0])[0])


@pytest.mark.parametrize("options", [{"rate": "heaviside(y)"}, {"rate": "y"}, {"field": "1"}, {"rate": "abs(y)"}])
def test_a_plot_has_a_finite_curve_whatever_the_strip(options):
    left, right = model("abs(y)").long_time("current", **options).plot(axes=Figure().subplots(1, 2))
    assert np.isfinite(left.lines[0].get_ydata()).sum() > 100 and np.isfinite(right.lines[0].get_ydata()).all()


def test_the_command_line_prints_only_right_digits(command):
    words = [
        "law diffusion",
        ["--potential=-2 cos(y)", "--period", "2 pi"],
        "--force 1.5 --of current --field 1 --long-time",
    ]
    status, out, _ = command(*words, "--scgf 2")
    assert status == 0 and {"0.7434864", "2.6829473", "6.555045"} <= {*out.split()}
    assert "0.743486367706254" in command(*words, "--digits 15 --format json")[1]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ring().long_time("current", period=1, rate="cos(2 pi t)").reference(20), "no reference values"),
        (lambda: model("y^4").long_time("entropy", 1), "needs a start with a density"),
        (lambda: model("y^4 - t y").long_time("work"), "steady, or that repeat"),
        (lambda: model("y^4").long_time("current", rate="y heaviside(t - 5)"), "steady, or that repeat"),
        (lambda: model("0", domain=(-1, 1)).long_time("heat", 3), "must lie in the domain"),
        (lambda: model("cos(y)", domain=("-inf", "inf")).long_time("current", 0, field="1"), "force that confines"),
        (lambda: model("abs(y)").long_time("current", rate="cos(y)").strip, "has no limit"),
        (lambda: model("y^2").long_time("current", rate="y^2 cos(y)").strip, "oscillates"),
        (lambda: model("abs(y)^1.5").long_time("entropy", 0, cov0=1).strip, "too weak"),
        (lambda: model("2 log(1 + y^2)").long_time("current", rate="y").var(), "does not converge"),
    ],
)
def test_a_refusal_names_its_cause(call, cause):
    with pytest.raises((se.ParameterError, se.AccuracyError), match=cause):
        call()


def seeded_problem(seed):
    """A model, the options of a current, and its scgf by Fourier's or Chebyshev's collocation."""
    generator = np.random.default_rng(seed)
    a, b, c, d, e = np.round(generator.uniform(-2, 2, 5), 2).tolist()
    rate, temperature = f"{d} sin(y) + {e} cos(2 y)", float(np.round(generator.uniform(0.5, 2), 2))
    options = {"potential": f"{a} cos(y) + {b} sin(2 y)/2", "temperature": temperature, "kappa": 0.8}
    if is_a_ring := seed % 3 == 0:
        y, pull = np.arange(101) * 2 * math.pi / 101, c
        slope = np.fft.ifft(np.fft.fftfreq(101, 1 / 101)[:, None] * 1j * np.fft.fft(np.eye(101), axis=0), axis=0).real
        options |= {"force": c, "period": "2 pi"}
    else:
        half = 2 if seed % 3 == 1 else 4.6
        y = half * np.polynomial.chebyshev.chebpts2(120)
        slope = np.polynomial.chebyshev.chebval(y / half, np.polynomial.chebyshev.chebder(np.eye(120))).T / half
        slope, pull = slope @ np.linalg.inv(np.polynomial.chebyshev.chebvander(y / half, 119)), -(y**3)
        options |= {"potential": options["potential"] + " + y^4/4"} | ({"domain": (-2, 2)} if half == 2 else {})

    def scgf(lam):
        twisted = slope + lam * is_a_ring * np.eye(len(y))
        force, gain = pull + a * np.sin(y) - b * np.cos(2 * y), lam * (d * np.sin(y) + e * np.cos(2 * y))
        matrix = 0.8 * (temperature * twisted @ twisted + force[:, None] * twisted) + np.diag(gain)
        if not is_a_ring:
            ends = [0, -1]
            matrix = matrix[1:-1, 1:-1] - matrix[1:-1][:, ends] @ np.linalg.solve(
                slope[ends][:, ends], slope[ends, 1:-1]
            )
        return np.linalg.eigvals(matrix).real.max()

    return D(**options), {"field": "1", "rate": rate}, scgf


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_a_seeded_scgf_is_within_its_error_of_a_dense_eigenvalue(seed):
    posed, options, scgf = seeded_problem(seed)
    limit, lam = posed.long_time("current", **options), [-4.3, -0.6, 0.2, 1.7]
    assert limit.scgf(lam) == pytest.approx([*map(scgf, lam)], rel=limit.error, abs=1e-10)


@pytest.mark.slow
def test_gallavotti_and_cohen_hold_for_a_cycle_only_if_it_is_its_own_reverse():
    """The entropy's two values come from separate marches through the cycle, which know of no symmetry."""
    for force, is_symmetric in [("2 sin(t)", True), ("2 sin(t) + sin(2 t)", False)]:
        limit = model("sin(y) + sin(2 y)/4", force=force, period="2 pi").long_time("entropy", "periodic(2 pi)")
        at_minus_one, left, right = limit.scgf([-1, -1.3, 0.3])
        assert abs(at_minus_one) < 1e-8 and (abs(left - right) < 1e-8) == is_symmetric


@pytest.mark.slow
def test_a_shaken_trap_has_the_wings_of_the_linear_engine():
    linear, limit = (model("(y - cos(t))^2/2" + term).long_time("heat", "periodic(2 pi)") for term in ("", NUDGE))
    assert limit.strip == linear.strip == (-1, 1)
    assert limit.rate_function([-2, 0, 0.5, 3]) == pytest.approx(
        linear.rate_function([-2, 0, 0.5, 3]), rel=limit.error, abs=1e-15
    )


@pytest.mark.slow
def test_an_engine_has_the_cumulants_of_the_linear_engine_but_no_known_strip():
    linear, limit = (
        model("(2 + sin(t)) y^2/2" + term, temperature="1 + cos(t)/2").long_time("work", "periodic(2 pi)")
        for term in ("", NUDGE)
    )
    assert [*map(limit.cumulant, (1, 2, 3))] == pytest.approx(
        [*map(linear.cumulant, (1, 2, 3))], rel=limit.error, abs=1e-15
    )
    with pytest.raises(se.AccuracyError, match="not known where the scgf ends"):
        limit.scgf(0.1)
