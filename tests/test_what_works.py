"""Keeps the manual's table of models, starts and quantities true."""

import itertools
import re
import warnings
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from known import ROOT
from scipy import integrate, linalg, stats

import symentropy as se

QUANTITIES = ("entropy", "heat", "work", "excess", "current")
STARTS = ("point", "normal", "stationary", "density")
PAGE = (ROOT / "docs/quantities.md").read_text("utf-8").partition("## What works with what")[2]
LINES = re.findall(r"^\| ([^|]+) \| (`.+`) \| ([a-z, ]+) \|" + r" (\S+) \|" * len(QUANTITIES) + "$", PAGE, re.MULTILINE)
#: One row for each example on a line of the table.
ROWS = [
    (f"{name} {k}", example, STARTS if starts == "any" else starts.split(", "), *figures)
    for name, examples, starts, *figures in LINES
    for k, example in enumerate(re.findall(r"`(.+?)`", examples), 1)
]


def cells():
    """Every cell with every start. The quick tests take the refusals, the zeros, and one start of many cells."""
    for (name, example, starts, *figures), start, k in itertools.product(ROWS, STARTS, range(len(QUANTITIES))):
        promise = figures[k] if start in starts else "no"
        is_quick = (start, k) == ("point", 0) or promise in ("0", "no") or (start, promise) == ("normal", "1e-10")
        if figures[k] != "0" or start in starts:
            marks = [] if is_quick else [pytest.mark.slow]
            yield pytest.param(
                example, start, QUANTITIES[k], promise, id=f"{name}-{start}-{QUANTITIES[k]}", marks=marks
            )


@cache
def model_of(example):
    return eval(example, {name: getattr(se, name) for name in se.__all__})


def law_of(example, start, quantity, **options):
    model = model_of(example)
    point = [0.5] * model.dimension
    y0 = {"stationary": "stationary", "density": stats.beta(2, 3)}.get(start, point)
    if quantity == "current" and example not in LINEAR and model.dimension == 1:
        options |= {"field": "1", "rate": "sin(y)"}
    elif quantity == "current":
        options["field"] = ["y1"] * (1 if "mass" in example else model.dimension)
    elif quantity in ("excess", "medium", "housekeeping"):
        quantity, options["kind"] = "entropy", quantity
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "this model has no detailed balance|the product")
        return getattr(model, quantity)(y0, 0.25, 0.5, cov0=0.2 if start == "normal" else None, **options)


class Langevin(NamedTuple):
    """A linear example, as functions of the time and the position. It has at most one mass, in one dimension."""

    force: Callable
    potential: Callable = lambda t, y: 0
    temperature: tuple = (1, 1)
    kappa: float = 1
    mass: float = 0

    def drift(self, t, z):
        force = np.array(self.force(t, z), float)
        return np.hstack([z[1], (force - z[1] / self.kappa) / self.mass]) if self.mass else self.kappa * force

    def diffusion(self):
        temperature = np.array(self.temperature)
        return np.diag([0, *temperature / self.kappa / self.mass**2] if self.mass else self.kappa * temperature)

    def heat_field(self, t, z):
        return np.hstack([self.force(t, z), [-self.mass * z[-1]] * bool(self.mass)])

    def energy(self, t, z):
        return self.potential(t, z) + self.mass * z[-1] ** 2 / 2

    def stationary(self, t):
        origin = np.zeros(len(self.diffusion()))
        theta = -gradient(self.drift, t, origin)
        return linalg.solve(theta, self.drift(t, origin)), linalg.solve_continuous_lyapunov(theta, 2 * self.diffusion())

    def stationary_slope(self, t, z):
        """∇ln f∞. For free motion the force stands in for it."""
        if not gradient(self.drift, t, z).any():
            return self.heat_field(t, z)
        mean, covariance = self.stationary(t)
        return linalg.solve(covariance, mean - z)


LINEAR = {
    "OrnsteinUhlenbeck([[1, 1], [-1, 1]])": Langevin(lambda t, y: [-y[0] - y[1], y[0] - y[1]]),
    'Diffusion(potential="(y1 - t)^2 + y2^2")': Langevin(
        lambda t, y: [2 * (t - y[0]), -2 * y[1]], lambda t, y: (y[0] - t) ** 2 + y[1] ** 2
    ),
    'Diffusion(potential="y1^2 + y2^2", force="y2, 0", temperature=[1, 3])': Langevin(
        lambda t, y: [y[1] - 2 * y[0], -2 * y[1]], lambda t, y: y @ y, temperature=(1, 3)
    ),
    'Diffusion(potential="(y - t)^2/2", mass=2)': Langevin(
        lambda t, y: [t - y[0]], lambda t, y: (y[0] - t) ** 2 / 2, temperature=(1,), mass=2
    ),
    "Brownian(mu=1, sigma=1)": Langevin(lambda t, y: [2], temperature=(1,), kappa=0.5),
    "Brownian(mu=[1, 2], sigma=1)": Langevin(lambda t, y: [2, 4], kappa=0.5),
}


def gradient(linear, t, z):
    return np.transpose([linear(t, step) - linear(t, 0 * z) for step in np.eye(len(z))])


def average(quadratic, t, mean, covariance):
    """The mean of a quadratic, from its values at pairs of points that have the right mean and covariance."""
    steps = np.linalg.cholesky(len(mean) * covariance).T
    return np.mean([quadratic(t, mean + step) for step in (*steps, *-steps)])


def linear_mean(example, start, quantity):
    """From the differential equations of the first two moments. The work comes from the first law."""
    model = LINEAR[example]
    noise = model.diffusion()
    d = len(noise)
    field = {
        "entropy": lambda t, z: model.heat_field(t, z) / model.temperature,
        "excess": model.stationary_slope,
        "current": lambda t, z: z[0] * np.array([1, 0] if model.mass else [1] * d),
    }.get(quantity, model.heat_field)

    def moments(state):
        return state[:d], state[d:-1].reshape(d, d)

    def slopes(t, state):
        mean, covariance = moments(state)
        flow, slope = gradient(model.drift, t, mean) @ covariance, gradient(field, t, mean)
        gain = field(t, mean) @ model.drift(t, mean) + np.trace(slope @ (flow.T + noise))
        return np.hstack([model.drift(t, mean), (2 * noise + flow + flow.T).ravel(), gain])

    given = np.full(d, 0.5), 0.2 * (start == "normal") * np.eye(d)
    mean, covariance = model.stationary(0) if start == "stationary" else given
    first, times = np.hstack([mean, covariance.ravel(), 0]), [0.25, 0.5]
    ends = integrate.solve_ivp(slopes, (0, 0.5), first, "DOP853", times, rtol=1e-13, atol=1e-15).y.T
    totals = ends[:, -1]
    if quantity == "work":
        totals += [average(model.energy, t, *moments(end)) for t, end in zip(times, ends)]
    if quantity in ("entropy", "excess"):
        totals += [np.linalg.slogdet(moments(end)[1])[1] / 2 for end in ends]
    return totals[1] - totals[0]


def test_the_table_was_read_whole():
    assert len(LINES) == PAGE.count("\n| ") - 2
    assert {start for row in ROWS for start in row[2]} == {*STARTS}
    assert {row[1] for row in ROWS if "1e-10" in row} <= LINEAR.keys()


@pytest.mark.parametrize(("example", "start", "quantity", "promise"), [*cells()])
def test_a_cell_is_true(example, start, quantity, promise):
    if promise == "no":
        with pytest.raises(se.ParameterError):
            law_of(example, start, quantity)
        return
    law = law_of(example, start, quantity)
    if promise == "0":
        assert law.support() == (0, 0)
    elif promise == "product":
        assert law.density == "product"
    else:
        assert law.density == "exact"
        assert max(map(law.error_at, law.mean() + law.std() * np.array([-1, 0.3, 1]))) <= float(promise)
        if example in LINEAR and start != "density":  # an exact law's `error` is only a constant
            law = law_of(example, start, quantity, kind="path") if quantity == "entropy" else law
            assert law.expect(lambda s: s) == pytest.approx(linear_mean(example, start, quantity), abs=float(promise))


def is_refused(call, *arguments, **options):
    try:
        call(*arguments, **options)
    except se.ParameterError:
        return True
    return False


@pytest.mark.parametrize(
    "row", [pytest.param(row, id=row[0], marks=[pytest.mark.slow] * (row[1] not in LINEAR)) for row in ROWS]
)
def test_the_medium_and_the_housekeeping_entropy_work_where_the_heat_and_the_excess_entropy_do(row):
    figures = dict(zip(QUANTITIES, row[3:]))
    assert is_refused(law_of, row[1], "point", "medium") == (figures["heat"] == "no")
    assert is_refused(law_of, row[1], "point", "housekeeping") == ("no" in (figures["heat"], figures["excess"]))


@pytest.mark.parametrize("row", [pytest.param(row, id=row[0]) for row in ROWS if "t" not in re.findall(r"\w+", row[1])])
def test_long_times_and_periodic_states_work_where_a_current_does(row):
    model, has_no_current = model_of(row[1]), row[-1] == "no"
    assert is_refused(model.long_time, "heat", [0.5] * model.dimension) == has_no_current
    assert is_refused(model.periodic, 1) == (has_no_current or "Brownian" in row[1])
    if model.dimension > 1:
        assert is_refused(law_of, row[1], "point", "heat", bath=1) == (row[1] not in LINEAR)
