"""The loops that step paths: C against its numpy twin, singular ends against exact laws, and long runs."""

import math
import signal
import subprocess
import sys
import threading
from types import SimpleNamespace

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, linalg, stats

import symentropy as se
from symentropy import Diffusion, native
from symentropy.forces.wells import SingularEnd
from symentropy.formulas.compiled import Compiled
from symentropy.formulas.instructions import program_of
from symentropy.numerics.programs import Program, Table, tabulated
from symentropy.solvers.simulation import bessel, compiled_steps, heun, pace
from symentropy.solvers.simulation.step_rules import Stepping

needs_c = pytest.mark.skipif(se.backend() != "c", reason="the C extension is not built")
HALF_LINE, GRID = (0, "inf"), np.linspace(-2, 2, 41)
KINDS = {
    "typed": (lambda: Diffusion(potential="(y^2 - 1)^2"), 1),
    "powers": (lambda: Diffusion("-y^5 + (1 + y^2)^(-3/2) + (2 + y^2)^(1/3) + 2^(-y^2) + 1/(3 + y^2)^2"), 0.3),
    "functions": (lambda: Diffusion("-sinh(y) + erf(y) + atan(2y) + tanh(3y) + asinh(y/2) + log(2 + cos(y))"), 0.3),
    "more functions": (lambda: Diffusion("-y + exp(sin(y)) + sech(y) + tan(y/3 + pi/2)", domain=(1, 4)), 2),
    "pieces": (lambda: Diffusion("-sign(y) - max(y, 0.2) - min(y, 0) abs(y) + Piecewise((1, y > 0.1), (0, True))"), 0),
    "driven": (lambda: Diffusion(potential="y^4 - Heaviside(t) sin(9t) y + t y^2"), 1),
    "ring": (lambda: Diffusion("30 - 2 sin(3y)", period="2 pi/3"), 0),
    "sawtooth": (lambda: Diffusion("Piecewise((-3, y < 0.3), (2, True))", period=1), 0.1),
    "walls": (lambda: Diffusion("-1", domain=(0, 1)), 0),
    "volatility": (lambda: Diffusion(drift="-x", volatility="sqrt(1 + x^2)"), 1),
    "driven volatility": (lambda: Diffusion(drift="t - x", volatility="sqrt(1 + x^2)"), 1),
    "measured": (lambda: Diffusion(potential=(GRID, GRID**4)), 1),
    "built in": (se.DryFriction, 0.1),
    "built in, from afar": (se.DoubleWell, 30),
    "coupled": (lambda: Diffusion(potential="(y1^2 - 1)^2 + (y2 - y1)^2"), [1, 0]),
    "student": (lambda: se.StudentT(5, [[2, 1], [1, 2]]), [0, 0]),
}


@needs_c
@pytest.mark.parametrize("kind", KINDS)
def test_one_path_in_c_is_that_of_numpy_from_the_same_seed(kind, monkeypatch):
    build, start = KINDS[kind]
    model, times = build(), [0, 0.01, 0.05, 0.2]
    with monkeypatch.context() as patch:
        patch.setattr(heun, "paths", lambda *_: pytest.fail("numpy took the steps"))
        in_c = model.simulate(start, times, 1, 3)
    monkeypatch.setenv("SYMENTROPY_BACKEND", "numpy")
    assert in_c == pytest.approx(model.simulate(start, times, 1, 3), abs=1e-7)


def test_a_seed_repeats_a_run_and_the_paths_of_a_run_differ():
    model = Diffusion(potential="y1^4 + abs(y2)")
    first, again, other = (model.simulate([0, 1], [0, 0.1], 50, seed) for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first[:, 0] == [0, 1]).all()
    assert np.unique([first[:, 1], other[:, 1]]).size == 200
    assert model.simulate([0, 1], [0], 2).shape == (2, 1, 2)
    assert model.simulate([0, 1], [0, 1], 0).shape == (0, 2, 2)


def test_paths_run_on_across_the_jumps_of_a_protocol():
    """Between far walls the force is free to push by ±50, which the mean follows."""
    model, times = Diffusion("50 sign(sin(10 pi t))", domain=(-20, 20)), [0.05, 0.1, 0.15, 0.15001, 0.4]
    assert model.simulate(0, times, 400, 0).mean(axis=0) == pytest.approx([2.5, 5, 2.5, 2.5, 0], abs=0.15)


def in_c(program, force, start, times):
    loop, generator = native.extension(native.HEUN), np.random.default_rng(0)
    stepping = Stepping(lambda tau, y: force(y), 0.01)
    return compiled_steps.paths(
        loop, program, stepping, np.array([[start]]), np.array(times), generator, lambda _: None
    )


@needs_c
def test_where_the_program_has_no_value_numpys_force_is_taken():
    y = sp.Symbol("y", real=True)
    program = program_of([Compiled(sp.sin(y) / y, [y])])
    from_zero, from_beside = (in_c(program, lambda y: np.sinc(y / np.pi), y0, [0, 1.0]) for y0 in (0.0, 1e-12))
    assert from_zero == pytest.approx(from_beside, abs=1e-10)
    assert program_of([Compiled(sp.loggamma(y), [y])]) is None


@needs_c
def test_a_table_grows_with_the_path_and_is_seldom_asked_to():
    asked = []
    table = Table(lambda y: 9 + np.sin(y), (-math.inf, math.inf), 1.0)
    by_table = in_c(tabulated(table), lambda y: asked.append(y) or 9 + np.sin(y), 0.0, [0, 100.0])
    program = Program(1)
    program.outputs = [program.apply("add", program.constant(9.0), program.apply("sin", 1))]
    assert by_table == pytest.approx(in_c(program, None, 0.0, [0, 100.0]), abs=1e-5)
    assert by_table > 800
    assert len(asked) < 10


@needs_c
def test_a_program_that_reads_past_its_registers_is_refused():
    program = Program(1)
    program.outputs = [program.apply("add", 1, 7)]
    with pytest.raises(ValueError, match="sizes"):
        in_c(program, None, 0.0, [0, 1.0])


def cir(level, start, t):
    """The model dX = (level − X) dt + √(2X) dW, and its law at a time."""
    scale = -math.expm1(-t) / 2
    model = Diffusion(drift=f"{level} - x", volatility="sqrt(2x)", domain=HALF_LINE)
    return model, start, t, stats.ncx2(2 * level, start * math.exp(-t) / scale, scale=scale).cdf


def staying(law, t, **model):
    """A model that starts in its stationary law, which must then stay."""
    return Diffusion(**{"domain": HALF_LINE} | model), law, t, law.cdf


ENDS = {
    "Feller's condition fails": lambda: cir(0.3, 1, 1),
    "Wright-Fisher": lambda: staying(
        stats.beta(0.4, 0.6), 0.3, drift="0.4 - x", volatility="sqrt(2x(1 - x))", domain=(0, 1)
    ),
    "Bessel": lambda: (
        Diffusion("0.5/(2 - y)", domain=("-inf", 2)),
        1.5,
        1,
        lambda y: stats.ncx2(0.5, 1 / 8, scale=2).sf((2 - y) ** 2),
    ),
    "log wall": lambda: staying(stats.gamma(0.3), 0.02, potential="y + 0.7 log(y)"),
    "from the end": lambda: cir(0.1, 0, 0.3),
    "on Feller's border": lambda: cir(1, 0.2, 0.5),
    "all but no pole": lambda: cir(0.5001, 0.2, 0.5),
    "hard repulsion": lambda: cir(3, 0, 0.2),
    "log wall for longer": lambda: staying(stats.gamma(0.3), 0.3, potential="y + 0.7 log(y)"),
    "root wall": lambda: staying(stats.gengamma(2, 0.5, scale=0.25), 0.1, potential="2 sqrt(y)"),
    "root and log wall": lambda: staying(stats.gengamma(1, 0.5, scale=0.25), 0.05, potential="2 sqrt(y) + log(y)/2"),
    "plain wall": lambda: staying(stats.expon(), 0.5, force="-1"),
    "CEV": lambda: staying(
        stats.gengamma(1 / 3, 1.5, scale=1.5 ** (2 / 3)), 0.3, drift="-x", volatility="sqrt(2) x^(1/4)"
    ),
}


def p_value(name, size):
    model, start, t, cdf = ENDS[name]()
    return stats.kstest(model.simulate(start, [t], size, 0)[:, 0], cdf).pvalue


@pytest.mark.parametrize("backend", [pytest.param("c", marks=needs_c), "numpy"])
@pytest.mark.parametrize("name", [*ENDS][:4])
def test_paths_that_reach_a_singular_end_have_the_exact_law(name, backend, monkeypatch):
    monkeypatch.setenv("SYMENTROPY_BACKEND", backend)
    assert p_value(name, 10_000 if backend == "c" else 3000) > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("name", ENDS)
def test_many_paths_that_reach_an_end_have_the_exact_law(name):
    assert p_value(name, 100_000) > 1e-3


@pytest.mark.parametrize(
    ("drift", "mean"), [("0.3 - x", 0.3 + 0.7 / math.e), ("0.3 + t - x", 0.3 + 1.7 / math.e)], ids=["static", "driven"]
)
def test_the_mean_is_right_where_fellers_condition_fails(drift, mean):
    paths = Diffusion(drift=drift, volatility="sqrt(2x)", domain=HALF_LINE).simulate(1, [0, 1], 5000, 0)
    assert paths.min() >= 0
    assert paths.mean(axis=0) == pytest.approx([1, mean], abs=0.04)


def test_a_wall_that_a_protocol_makes_singular_reflects_until_it_absorbs():
    model = Diffusion(potential="Heaviside(t - 0.01) (0.6 + Heaviside(t - 0.5)) log(y)", domain=(0, 1))
    assert stats.kstest(model.simulate(0.1, [0.5], 2000, 0)[:, 0], stats.powerlaw(0.4).cdf).pvalue > 1e-3
    with pytest.raises(se.ParameterError, match=r"from t = 0\.5 the end at 0 absorbs"):
        model.simulate(0.1, [0.6], 5)


def test_a_start_on_an_end_that_is_out_of_reach_is_refused():
    with pytest.raises(se.ParameterError, match="no path can start at 0"):
        Diffusion(drift="x (1 - x)", volatility="x/2", domain=HALF_LINE).simulate(0, [1])


def test_the_split_step_has_weak_order_two():
    """For the CIR process a step is linear in z, so its mean follows if each chi-square is replaced by its own."""
    stepping = Stepping(lambda tau, y: (0.3 * tau - 0.4) / y - y / 2, 1, (0, math.inf))
    means, errors = SimpleNamespace(noncentral_chisquare=np.add), []
    for steps in (8, 16, 32):
        z, step = np.ones((1, 1)), np.full((1, 1), 1 / steps)
        for k in range(steps):
            z = bessel.split_step(stepping, SingularEnd(0, 1, 1e-12, -0.4), k * step, 0 * step, step, z, means)
        errors.append(abs(z.item() - (1.2 + 0.4 / math.e)))  # dz/dτ = 1.2 + 0.6 τ − z
    assert -np.diff(np.log2(errors)) == pytest.approx(2, abs=0.1)


@needs_c
def test_a_long_track_under_a_fast_protocol_follows_it():
    """The period of the force is far below the spacing at which a protocol this long is first looked at."""
    times = 2 * np.pi / 100 * np.arange(0, 6000, 0.5)
    track = Diffusion("-y + 30 sin(100 t)", domain=(-8, 8)).simulate(0, times, 1, 0)[0]
    assert np.mean(track[1::2] - track[::2]) == pytest.approx(2 * 30 / 100, abs=0.012)


@needs_c
def test_a_long_track_down_a_washboard_has_the_velocity_of_stratonovichs_formula():
    resistance = integrate.dblquad(
        lambda z, y: np.exp(3 * (np.cos(y) - np.cos(y + z)) - 3 * z), 0, math.tau, 0, math.tau
    )
    velocity = math.tau * -math.expm1(-3 * math.tau) / resistance[0]
    end = Diffusion("3 - 3 sin(y)", domain=("-inf", "inf")).simulate(0, [5e4], 1, 0).item()
    assert end / 5e4 == pytest.approx(velocity, abs=0.03)


@needs_c
def test_a_path_that_blows_up_is_refused():
    with pytest.raises(se.AccuracyError, match="ran away"):
        Diffusion("y^3", domain=("-inf", "inf")).simulate(3, [1], 1, 0)


@pytest.mark.parametrize("theta", [[[2, 1], [0, 1]], [[2, 1], [1, 3]], [[2, 0], [0, 1]]])
def test_exact_steps_at_uneven_times_have_the_exact_decay_and_noise(theta):
    times, theta = np.cumsum(np.random.default_rng(0).uniform(0, 0.01, 200)), np.array(theta)
    paths, moved = (se.OrnsteinUhlenbeck(theta).simulate(y0, times, 500, 0) for y0 in ([0, 0], [1, 2]))
    assert (moved - paths)[0] == pytest.approx(linalg.expm(-times[:, None, None] * theta) @ [1, 2], abs=1e-13)
    decays, steady = (
        linalg.expm(-np.diff(times)[:, None, None] * theta),
        linalg.solve_continuous_lyapunov(theta, 2 * np.eye(2)),
    )
    kicks = paths[:, 1:, :, None] - decays @ paths[:, :-1, :, None]
    normals = np.linalg.inv(np.linalg.cholesky(steady - decays @ steady @ decays.mT)) @ kicks
    assert np.cov(normals.reshape(-1, 2).T) == pytest.approx(np.eye(2), abs=0.02)


@pytest.mark.parametrize("backend", [pytest.param("c", marks=needs_c), "numpy"])
def test_a_run_of_minutes_is_forecast_and_then_stopped_by_ctrl_c(backend, monkeypatch):
    forecasts, shares = [], []
    ctrl_c = threading.Thread(target=signal.raise_signal, args=[signal.SIGINT])

    def report(noun, done, total):
        shares.append(done / total)
        if len(shares) == 3:
            ctrl_c.start()

    monkeypatch.setenv("SYMENTROPY_BACKEND", backend)
    monkeypatch.setattr(pace, "forecast", lambda work, seconds: forecasts.append((len(shares), seconds)))
    monkeypatch.setattr(pace, "report", report)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            Diffusion("-y^3").simulate(0, [1e4], 1000)
    finally:
        signal.signal(signal.SIGINT, before)
    assert forecasts[0][0] == 0
    assert forecasts[0][1] > 10
    assert shares[-1] < 0.5


def test_a_built_in_model_is_simulated_without_sympy():
    script = "import sys, symentropy as se; se.DoubleWell().simulate(1, [1]); assert 'sympy' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)
