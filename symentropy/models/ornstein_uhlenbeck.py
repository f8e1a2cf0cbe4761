"""The Ornstein–Uhlenbeck process, in any dimension."""

from __future__ import annotations

from typing import Self

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.inputs import ExactArray, Floats
from symentropy.laws.labels import labelled
from symentropy.models.gaussian_model import GaussianModel
from symentropy.models.parts.linear_dynamics import LinearDynamics, check_rates, stable_dynamics
from symentropy.models.parts.starts import MAX_DIAGONAL, MAX_FULL
from symentropy.numerics.matrices import is_symmetric
from symentropy.solvers.linear.frames import Frame
from symentropy.solvers.linear.window import rounded_stationary_precision


class OrnsteinUhlenbeck(GaussianModel):
    """dY = −κθY dt + √(2κ) dW, where theta is a rate, a list of rates, or any stable matrix."""

    _dynamics: LinearDynamics

    def __init__(self, theta: object, kappa: object = 1) -> None:
        rate = inputs.positive("kappa", kappa)
        self._dynamics = stable_dynamics(
            "theta", inputs.diagonal_or_square("theta", theta, MAX_DIAGONAL, MAX_FULL), rate
        )
        #: The parameters as the caller gave them.
        self._given: dict[str, object] = {"theta": self._dynamics.theta, "kappa": None if rate == 1 else rate}

    @classmethod
    def from_sde(cls, a: object, b: object) -> Self:
        """The process dX = −aX dt + b dW, for an invertible b. Its y0, cov0 and delta_s are in terms of X."""
        drift = inputs.diagonal_or_square("a", a, MAX_DIAGONAL, MAX_FULL)
        noise = inputs.diagonal_or_square("b", b, MAX_DIAGONAL, MAX_FULL)
        size = max(len(drift), len(noise))
        if {len(drift), len(noise)} - {1, size}:
            raise ParameterError(f"a and b must have the same dimension, not {len(drift)} and {len(noise)}")
        check_rates("a", drift)
        frame = Frame(_repeated(noise, size))
        theta = inputs.diagonal_or_square("a", frame.theta(_repeated(drift, size)), MAX_DIAGONAL, MAX_FULL)
        return cls._of(stable_dynamics("a", theta, frame.kappa, frame), {"a": drift, "b": noise})

    @classmethod
    def _of(cls, dynamics: LinearDynamics, given: dict[str, object]) -> Self:
        model = cls.__new__(cls)
        model._dynamics, model._given = dynamics, given
        return model

    @property
    def theta(self) -> float | Floats:
        """The rate, the rates or the matrix, in float64."""
        theta = self._dynamics.theta
        return float(theta[0]) if theta.size == 1 else theta.astype(float)

    @property
    def kappa(self) -> float:
        """The rate constant: time enters only as κt."""
        return float(self._dynamics.kappa)

    def _describe(self) -> str:
        return labelled("OU", self._given)

    def __repr__(self) -> str:
        if self._dynamics.frame is not None:  # theta and kappa alone would describe another model
            return f"<{self._describe()}>"
        return f"OrnsteinUhlenbeck(theta={inputs.brief(np.asarray(self.theta).tolist())}, kappa={self.kappa:g})"

    def symmetrised(self) -> Self:
        """The symmetric generator with the same stationary law, which is the paper's approximation."""
        dynamics = self._dynamics
        if is_symmetric(dynamics.theta):
            return self
        theta = inputs.diagonal_or_square("theta", rounded_stationary_precision(dynamics.theta), MAX_FULL)
        return self._of(
            stable_dynamics("theta", theta, dynamics.kappa, dynamics.frame), {**self._given, "symmetrised": "yes"}
        )


def _repeated(matrix: ExactArray, size: int) -> ExactArray:
    return np.repeat(matrix, size) if len(matrix) == 1 else matrix
