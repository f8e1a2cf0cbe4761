"""Potentials in two and three dimensions, each with a truth that does not come from the finite volumes.

A *twin* is a sum over coordinates. Turned through an angle it couples them, and so goes to the grids, but keeps its
law, which the convolution of one-dimensional laws gives to eight digits.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import sympy as sp
from scipy import linalg

import symentropy as se
from symentropy.forces.potential_nd import PotentialND, Wells

TURN = np.array([[4, 3], [-3, 4]]) / 5


@cache
def straight(formula):
    """The formula is in u, v and w."""
    return se.Diffusion(potential=formula.replace("u", "y1").replace("v", "y2").replace("w", "y3"))


@cache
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


def order_of(sizes, errors):
    """The power of the size as which the errors fall, by least squares."""
    return -np.polyfit(np.log(sizes), np.log(np.abs(errors)), 1)[0]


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


class Trap(PotentialND):
    """U = (y − centre)ᵀ K (y − centre)/2, as the solvers take it, with its closed forms."""

    theta = mean = covariance = None

    def __init__(self, stiffness, centre=0):
        self.theta, self.dimension = np.array(stiffness, float), len(stiffness)
        self.mean, self.covariance = np.zeros(self.dimension) + centre, np.linalg.inv(stiffness)

    @property
    def wells(self):
        return Wells(self.mean[None], self.theta)

    def force(self, y):
        return (self.mean - y) @ self.theta

    def mean_force(self, y):
        return self.force(y) / 2

    def energy(self, y):
        return np.einsum("...i,...i", self.force(y), self.mean - y) / 2

    def log_stationary(self, y):
        return -self.energy(y) - np.linalg.slogdet(2 * np.pi * self.covariance)[1] / 2

    def sample(self, count, generator):
        raise NotImplementedError

    def after(self, mean, covariance, t):
        """The mean and the covariance that a normal law has after a time."""
        decay = linalg.expm(-t * self.theta)
        return self.mean + decay @ (mean - self.mean), self.covariance + decay @ (covariance - self.covariance) @ decay

    def law(self, mean, covariance, t1, window, log_ratio, energy):
        """The law of b(t₁, Y₁) − b(t₂, Y₂), which is a quadratic form in the normal vector (Y₁, Y₂)."""
        m1, c1 = self.after(mean, covariance, t1)
        m2, c2 = self.after(m1, c1, window)
        cross = linalg.expm(-window * self.theta) @ c1
        factor, weight = np.linalg.cholesky(np.block([[c1, cross.T], [cross, c2]])), log_ratio + energy
        first, second = (weight * self.theta - log_ratio * np.linalg.inv(c) for c in (c1, c2))
        squares, axes = np.linalg.eigh(factor.T @ linalg.block_diag(first, -second) @ factor / 2)
        slopes = weight * np.append(-self.force(m1), self.force(m2)) @ factor @ axes
        spreading = np.log(np.linalg.det(c2) / np.linalg.det(c1)) / 2
        constant = log_ratio * spreading + weight * (self.energy(m1) - self.energy(m2))
        offsets = (slopes / squares / 2) ** 2
        return se.GeneralizedChiSquare(squares, 1, offsets, 0, constant - squares @ offsets)
