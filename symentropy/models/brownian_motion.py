"""Arithmetic Brownian motion."""

from __future__ import annotations

from symentropy import inputs
from symentropy.laws.labels import labelled
from symentropy.models.gaussian_model import GaussianModel
from symentropy.models.parts.linear_dynamics import FreeDynamics


class Brownian(GaussianModel):
    """dY = mu dt + sigma dW, in one dimension."""

    _dynamics: FreeDynamics

    def __init__(self, mu: object, sigma: object) -> None:
        self._dynamics = FreeDynamics(inputs.number("mu", mu), inputs.positive("sigma", sigma))

    def _describe(self) -> str:
        return labelled("Brownian", {"mu": self._dynamics.mu, "sigma": self._dynamics.sigma})

    def __repr__(self) -> str:
        return f"Brownian(mu={inputs.brief(self._dynamics.mu)}, sigma={inputs.brief(self._dynamics.sigma)})"
