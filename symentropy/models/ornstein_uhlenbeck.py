"""The Ornstein–Uhlenbeck process, in any dimension."""

from __future__ import annotations

from typing import Self

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.inputs import Exact, ExactArray, Floats
from symentropy.laws.labels import labelled
from symentropy.methods.quadratic_forms.frames import Frame
from symentropy.methods.quadratic_forms.linear_passage import MAX_COUPLED, rounded_stationary_precision
from symentropy.models.dynamics import LinearDynamics
from symentropy.models.gaussian_model import GaussianModel
from symentropy.models.starts import MAX_DIAGONAL, MAX_FULL
from symentropy.numerics.matrices import is_nearly_symmetric, is_symmetric, symmetrised

#: For each dimension, an eigenvalue is known to two roundings of the greatest entry.
_ROUNDING = 4e-16


class OrnsteinUhlenbeck(GaussianModel):
    """dY = −κθY dt + √(2κ) dW, where theta is a rate, a list of rates, or any stable matrix."""

    _dynamics: LinearDynamics

    def __init__(self, theta: object, kappa: object = 1) -> None:
        rate = inputs.positive("kappa", kappa)
        self._dynamics = _stable("theta", inputs.diagonal_or_square("theta", theta, MAX_DIAGONAL, MAX_FULL), rate)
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
        _check_rates("a", drift)
        frame = Frame(_repeated(noise, size))
        theta = inputs.diagonal_or_square("a", frame.theta(_repeated(drift, size)), MAX_DIAGONAL, MAX_FULL)
        return cls._of(_stable("a", theta, frame.kappa, frame), {"a": drift, "b": noise})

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
        return self._of(_stable("theta", theta, dynamics.kappa, dynamics.frame), {**self._given, "symmetrised": "yes"})


def _repeated(matrix: ExactArray, size: int) -> ExactArray:
    return np.repeat(matrix, size) if len(matrix) == 1 else matrix


def _check_rates(name: str, matrix: ExactArray) -> None:
    if matrix.ndim == 1 and (least := min(matrix.tolist())) <= 0:
        raise ParameterError(f"{name} must be positive, not {inputs.brief(least)}")


def _stable(name: str, theta: ExactArray, kappa: Exact, frame: Frame | None = None) -> LinearDynamics:
    """The dynamics of a theta that is stable, and not too large. Errors call it by `name`."""
    _check_rates(name, theta)
    if theta.ndim == 1:
        return LinearDynamics(theta, kappa, float(min(theta.tolist())), frame)
    if len(theta) > MAX_COUPLED:
        if not is_nearly_symmetric(theta):
            raise ParameterError(f"a non-symmetric {name} is past the limit of {MAX_COUPLED} on the dimension")
        theta = symmetrised(name, theta)
    rounded = theta.astype(float)
    eigenvalues = np.linalg.eigvalsh(rounded) if is_symmetric(theta) else np.linalg.eigvals(rounded)
    slowest = float(eigenvalues.real.min())
    if slowest <= _ROUNDING * len(theta) * np.abs(rounded).max():
        least = f"; the least is {slowest:.3g}" if frame is None else ""
        raise ParameterError(f"{name} must be a stable matrix, whose eigenvalues have positive real parts{least}")
    return LinearDynamics(theta, kappa, slowest, frame)
