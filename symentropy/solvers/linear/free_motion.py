"""The entropy and the heat of Brownian motion with a drift."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from symentropy.generated.mpmath_kernels.brownian import brownian_age, brownian_terms
from symentropy.generated.mpmath_kernels.worked_systems import free_heat
from symentropy.generated.numpy_kernels.brownian import brownian_delta_s, brownian_step
from symentropy.inputs import MAX_DIGITS, Exact, Floats
from symentropy.inversion.terms import Term, Terms, gather
from symentropy.numerics.matrices import RATIONALS
from symentropy.solvers.linear.window import NormalStep


@dataclass(frozen=True)
class FreeMotion:
    """dY = mu dt + sigma dW, from a start of mean y0 and variance cov0, between t1 and t1 + window."""

    mu: Exact
    sigma: Exact
    y0: Exact
    cov0: Exact
    t1: Exact
    window: Exact
    certifiable = True
    max_digits = MAX_DIGITS

    @property
    def age(self) -> Fraction:
        """The time since the point start that stands for this one."""
        return Fraction(brownian_age(self.t1, self.cov0, self.sigma, RATIONALS))

    def in_float64(self) -> FreeMotion:
        return self

    def terms(self, mp: Any) -> Terms:
        spike, mean, w_plus, v_plus, w_minus, v_minus = brownian_terms(self.mu, self.sigma, self.age, self.window, mp)
        return gather([Term(w_plus, 1.0, v_plus), Term(w_minus, 1.0, v_minus)], mp, mean, spike, spike)

    def of_pairs(self, y1: Floats, y2: Floats) -> Floats:
        parameters = self.y0, self.t1, self.mu, self.sigma, self.age, self.window
        return np.asarray(brownian_delta_s(y1[..., 0], y2[..., 0], *map(float, parameters)))

    def step(self) -> NormalStep:
        mu, sigma, window = float(self.mu), float(self.sigma), float(self.window)
        moved, variance = brownian_step(mu, sigma, float(self.t1), float(self.age))
        drift, noise = brownian_step(mu, sigma, window, window)
        one = np.ones((1, 1))
        return NormalStep((float(self.y0) + moved) * one[0], variance * one, one, drift * one[0], noise * one)


class FreeHeat(FreeMotion):
    """The heat of the same motion, which is normal."""

    def terms(self, mp: Any) -> Terms:
        _, mean, variance = free_heat(self.mu, self.sigma, self.window, mp)
        return gather([Term(mp.convert(0), 1.0, variance)], mp, mean, mean, None if self.mu else Fraction(0))

    def of_pairs(self, y1: Floats, y2: Floats) -> Floats:
        force = free_heat(self.mu, self.sigma, self.window, RATIONALS)[0]
        return np.asarray(float(force) * (y2[..., 0] - y1[..., 0]))
