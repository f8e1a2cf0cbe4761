"""The entropy production and the heat of Brownian motion with a drift, dX = mu dt + sigma dW, exactly.

The potential U is linear, so a difference of U is normal. With g = f exp(U), where f is the density of the position,
ln g(t₁, X₁) − ln g(t₂, X₂) is a sum of two noncentral chi-square terms, from derivations/brownian.py.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from symentropy.generated.mpmath_kernels.brownian import brownian_age, brownian_terms
from symentropy.generated.mpmath_kernels.worked_systems import free_heat
from symentropy.generated.numpy_kernels.brownian import brownian_delta_s
from symentropy.inputs import MAX_DIGITS, Exact, Floats
from symentropy.inversion.terms import Term, Terms, gather
from symentropy.inversion.zeros import KnownZeros
from symentropy.numerics.matrices import RATIONALS


@dataclass(frozen=True)
class FreeMotion:
    """The terms of ln g₁ − ln g₂, from a start of mean y0 and variance cov0, between t1 and t1 + window."""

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

    @property
    def zeros(self) -> KnownZeros:
        return KnownZeros(is_symmetric=not self.mu, has_unit_mgf_at_minus_one=True)

    def terms(self, mp: Any) -> Terms:
        spike, mean, w_plus, v_plus, w_minus, v_minus = brownian_terms(self.mu, self.sigma, self.age, self.window, mp)
        return gather([Term(w_plus, 1.0, v_plus), Term(w_minus, 1.0, v_minus)], mp, mean, spike, spike)

    def of_pairs(self, y1: Floats, y2: Floats) -> Floats:
        parameters = self.y0, self.t1, self.mu, self.sigma, self.age, self.window
        return np.asarray(brownian_delta_s(y1[..., 0], y2[..., 0], *map(float, parameters)))


@dataclass(frozen=True)
class FreeDisplacement(FreeMotion):
    """The one term of a multiple of U(X₁) − U(X₂)."""

    weight: float = 1

    @property
    def zeros(self) -> KnownZeros:
        mean = free_heat(self.mu, self.sigma, self.window, RATIONALS)[1] * Fraction(self.weight)
        return KnownZeros(mean, is_normal=True, has_unit_mgf_at_minus_one=self.weight == 1)

    def terms(self, mp: Any) -> Terms:
        _, mean, variance = free_heat(self.mu, self.sigma, self.window, mp)
        mean, term = mean * self.weight, Term(mp.convert(0), 1.0, variance * self.weight * self.weight)
        return gather([term], mp, mean, mean, None if self.mu else Fraction(0))

    def of_pairs(self, y1: Floats, y2: Floats) -> Floats:
        force = free_heat(self.mu, self.sigma, self.window, RATIONALS)[0]
        return np.asarray(self.weight * float(force) * (y2[..., 0] - y1[..., 0]))
