"""Arithmetic Brownian motion."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.generated.mpmath_kernels.brownian import brownian_terms
from symentropy.generated.numpy_kernels.brownian import brownian_delta_s, brownian_step
from symentropy.inputs import Exact, Floats
from symentropy.laws.gaussian import KINDS, GaussianEntropy, by_method
from symentropy.methods.quadratic_forms.terms import Term, Terms, gather


@dataclass(frozen=True)
class _Passage:
    y0: Exact
    t1: Exact
    mu: Exact
    sigma: Exact
    age: Exact
    window: Exact
    dimension = 1
    certifiable = True

    def terms(self, mp: Any) -> Terms:
        spike, mean, w_plus, v_plus, w_minus, v_minus = brownian_terms(self.mu, self.sigma, self.age, self.window, mp)
        return gather([Term(w_plus, 1.0, v_plus), Term(w_minus, 1.0, v_minus)], mp, mean, spike, spike)

    def delta_s(self, y1: Floats, y2: Floats) -> Floats:
        parameters = self.y0, self.t1, self.mu, self.sigma, self.age, self.window
        return np.asarray(brownian_delta_s(y1[..., 0], y2[..., 0], *map(float, parameters)))

    def transition(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        y0, t1, mu, sigma, age, window = map(float, (self.y0, self.t1, self.mu, self.sigma, self.age, self.window))
        (mean, spread), (drift, noise) = (
            brownian_step(mu, sigma, t1, age),
            brownian_step(mu, sigma, window, window),
        )
        one = np.ones((1, 1))
        return (y0 + mean) * one[0], spread * one, one, drift * one[0], noise * one


class Brownian:
    """dY = mu dt + sigma dW, in one dimension."""

    def __init__(self, mu: object, sigma: object) -> None:
        self._mu, self._sigma = inputs.number("mu", mu), inputs.positive("sigma", sigma)

    def __repr__(self) -> str:
        return f"Brownian(mu={inputs.brief(self._mu)}, sigma={inputs.brief(self._sigma)})"

    def entropy(
        self,
        y0: object,
        t1: object,
        t2: object,
        *,
        cov0: object = None,
        kind: str = "total",
        method: str | None = None,
        **options: Any,
    ) -> Any:
        """The law of the entropy produced in [t1, t2], from y0 or from a normal start of variance cov0.

        The two kinds of entropy are the same here. method="stratified" gives the paper's double sum.
        """
        inputs.choice("kind", kind, KINDS)
        start = inputs.vector("y0", y0, 1).item()
        spread = 0.0 if cov0 is None else inputs.non_negative("cov0", inputs.array("cov0", cov0, 1).item())
        first, second = inputs.times(t1, t2, spread_start=spread > 0)
        if second == math.inf:
            raise ParameterError("t2 must be finite: Brownian motion produces entropy without bound")
        age = Fraction(first) + Fraction(spread) / Fraction(self._sigma) ** 2
        passage = _Passage(start, first, self._mu, self._sigma, age, inputs.elapsed(1.0, first, second))
        return by_method(
            GaussianEntropy(passage, inputs.window_label("Brownian", [start], first, second)), method, options
        )
