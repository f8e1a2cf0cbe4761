"""Potentials in two and three dimensions, each with a truth that does not come from the lattice.

A *twin* is a sum over coordinates. Turned through an angle it couples them, and so goes to the lattices, but keeps its
law, which the convolution of one-dimensional laws gives to eight digits.
"""

from typing import NamedTuple

import numpy as np
import sympy as sp

import symentropy as se

TURN = np.array([[4, 3], [-3, 4]]) / 5


def straight(formula):
    """The formula is in u, v and w."""
    return se.Diffusion(potential=formula.replace("u", "y1").replace("v", "y2").replace("w", "y3"))


def turned(formula):
    formula = formula.replace("u", "((4 y1 + 3 y2)/5)").replace("v", "((4 y2 - 3 y1)/5)")
    return se.Diffusion(potential=formula.replace("w", "y3"))


def turned_back(points):
    """Where the turned model has the points of the straight one."""
    points = np.array(points, float)
    points[..., :2] = points[..., :2] @ TURN
    return points


def true_error(law, truth):
    s = truth.ppf(np.linspace(0.0005, 0.9995, 400))
    return np.abs(law.cdf(s) - truth.cdf(s)).max()


def _seeded_potential(rng, d):
    """Wells, a ring, heavy tails or a bump, with couplings that no turn removes."""
    y = sp.symbols(f"y1:{d + 1}", real=True)
    a, b, c = (sp.Rational(int(each), 10) for each in rng.integers(4, 18, 3))
    rest = sum((each - c * y[0] * y[1] / 4) ** 2 / 2 for each in y[2:])
    square = sum(sp.Rational(int(rng.integers(5, 25)), 10) * each**2 for each in y)
    return y, [
        a * (y[0] ** 2 - 1) ** 2 + b * (y[1] - c * y[0] / 2) ** 2 + rest,
        a * (y[0] ** 2 + y[1] ** 2 - 1) ** 2 / 2 + b * y[0] / 2 + rest,
        (d + 2 * a) / 2 * sp.log(1 + square + y[0] * y[1] / 2),
        square / 2 + 2 * a * sp.exp(-((y[0] - b / 2) ** 2) - y[1] ** 2),
        y[0] ** 2 / 2 + b * (y[1] - a * y[0] ** 2 / 3) ** 2 + rest,
    ][rng.integers(5)]


def simulated_ends(force, start, times, steps, rng):
    """By Heun's rule, written out here so that it shares nothing with the package."""
    y, ends = start, []
    for span in np.diff([0, *times]):
        dt = span / steps
        for _ in range(steps):
            kick, now = np.sqrt(2 * dt) * rng.standard_normal(y.shape), np.array(force(*y))
            y = y + kick + dt * (now + np.array(force(*(y + dt * now + kick)))) / 2
        ends.append(y.T)
    return ends


class Outcome(NamedTuple):
    label: str
    error: float
    #: The mean of the pairs less that of the marginals; and the gap to the simulated cdf, with its standard error.
    in_the_mean: float
    to_the_simulation: float
    standard_error: float


def against_a_simulation(seed, paths):
    rng = np.random.default_rng(seed)
    d = 3 if seed % 4 == 3 else 2
    y, potential = _seeded_potential(rng, d)
    y0, t1 = rng.uniform(-1.3, 1.3, d).round(2), round(rng.uniform(0.1, 0.5), 2)
    times = t1, round(t1 * rng.uniform(1.1, 3), 2)
    law = getattr(se.Diffusion(potential=potential), "heat" if seed % 3 == 2 else "entropy")(y0, *times)
    force, batch = sp.lambdify(y, [-potential.diff(each) for each in y], cse=True), 20_000
    start = np.repeat(y0[:, None], batch, axis=1)
    ends = np.concatenate([simulated_ends(force, start, times, 64, rng) for _ in range(paths // batch)], axis=1)
    levels = np.arange(1, 20) / 20
    found = np.searchsorted(np.sort(law.delta_s(*ends)), law.ppf(levels)) / paths
    in_the_mean = abs(law.expect() - law.mean_from_marginals())
    return Outcome(law.label, law.error, in_the_mean, np.abs(found - levels).max(), 0.5 / paths**0.5)
