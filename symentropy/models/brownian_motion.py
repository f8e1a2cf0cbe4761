"""Arithmetic Brownian motion."""

from __future__ import annotations

import numpy as np

from symentropy import inputs
from symentropy.forces.linear import Frame, LinearForce
from symentropy.laws.labels import labelled
from symentropy.models.gaussian_model import GaussianModel
from symentropy.problem.equation import Equation


class Brownian(GaussianModel):
    """Brownian motion with a drift, dY = mu dt + sigma dW, in one dimension.

    Parameters
    ----------
    mu : the drift.
    sigma : the volatility, which is positive.

    >>> import symentropy as se
    >>> se.Brownian(mu=1, sigma=2).heat(y0=0, t1=0, t2=1).mean()
    0.5
    """

    def __init__(self, mu: object, sigma: object) -> None:
        self._given = {"mu": inputs.number("mu", mu), "sigma": inputs.positive("sigma", sigma)}
        frame = Frame(np.array([self._given["sigma"]]))
        drift, _ = frame.moved(np.array([self._given["mu"]]), np.zeros(1))
        self._equation = Equation(
            1, frame.kappa, LinearForce(np.zeros(1), pull=drift.item() / frame.kappa, frame=frame)
        )

    def _describe(self) -> str:
        return labelled("Brownian", self._given)

    def __repr__(self) -> str:
        return f"Brownian(mu={inputs.brief(self._given['mu'])}, sigma={inputs.brief(self._given['sigma'])})"
