"""A static linear force, A = pull − θ(Y − centre), in exact numbers. A diagonal matrix is held as a vector."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.generated.mpmath_kernels import changes_of_variable as kernels
from symentropy.inputs import Exact, ExactArray, Floats
from symentropy.numerics.matrices import (
    RATIONALS,
    dense,
    exact_inverse,
    fractions,
    is_nearly_symmetric,
    is_symmetric,
    mapped,
    symmetrised,
)

#: Limits on the dimension: of a diagonal matrix, and of a full one.
MAX_DIAGONAL, MAX_FULL = 10_000, 1000
#: The limit on axes that are coupled, and so need high precision. The cost is cubic, and some seconds at this many.
MAX_COUPLED = 64
#: For each dimension, an eigenvalue is known to two roundings of the greatest entry.
_ROUNDING = 4e-16


class Frame:
    """The coordinates Y = b⁻¹X, in which dX = −aX dt + b dW has the same noise along every axis."""

    def __init__(self, b: ExactArray) -> None:
        self.is_diagonal = b.ndim == 1
        if self.is_diagonal and not b.all():
            raise ParameterError("b must be invertible, but it has a zero on its diagonal")
        if not self.is_diagonal and len(b) > MAX_COUPLED:
            raise ParameterError(f"a full matrix b is past the limit of {MAX_COUPLED} on the dimension")
        self.b = fractions(b)
        self.inverse = 1 / self.b if self.is_diagonal else exact_inverse("b", b)
        self.kappa: Exact = kernels.sde_kappa(RATIONALS)

    def theta(self, a: ExactArray) -> ExactArray:
        """The θ that a becomes in this frame."""
        if not self.is_diagonal:
            return np.asarray(kernels.sde_theta(fractions(dense(a)), self.b, self.inverse))
        if a.ndim == 1 or (self.b == self.b[0]).all():
            return np.asarray(kernels.sde_theta_if_b_commutes(a))
        return np.asarray(kernels.sde_theta_entry(a, self.b[:, None], self.b, RATIONALS))

    def moved(self, mean: ExactArray, covariance: ExactArray) -> tuple[ExactArray, ExactArray]:
        """The mean and the covariance of Y, from those of X."""
        if self.is_diagonal:
            by_row = self.b if covariance.ndim == 1 else self.b[:, None]
            moved_mean = kernels.sde_mean_entry(mean, self.b, RATIONALS)
            return moved_mean, kernels.sde_covariance_entry(covariance, by_row, self.b, RATIONALS)
        if covariance.any():  # a point is spared two exact products of matrices
            covariance = kernels.sde_covariance(fractions(dense(covariance)), self.inverse)
        return kernels.sde_mean(fractions(mean), self.inverse), covariance


@dataclass(frozen=True, eq=False)
class LinearForce:
    """A trap, whose θ is stable and which has no pull; or free motion in one dimension, whose θ is zero."""

    theta: ExactArray
    #: The least real part of an eigenvalue of θ.
    slowest: float = 0.0
    centre: ExactArray | None = None
    pull: Exact = 0
    #: The change from the caller's coordinates to Y, if they differ.
    frame: Frame | None = None

    @cached_property
    def rounded_centre(self) -> Floats:
        """The centre in doubles."""
        return np.zeros(len(self.theta)) if self.centre is None else self.centre.astype(float)

    def to_y(self, x: Floats) -> Floats:
        """The caller's positions in the frame. The coordinates lie along a last axis."""
        return mapped(None if self.frame is None else self.frame.inverse, x)

    def to_x(self, y: Floats) -> Floats:
        """Positions in the frame, as the caller's."""
        return mapped(None if self.frame is None else self.frame.b, y)

    def force(self, y: Floats) -> Floats:
        """A, in doubles."""
        return float(self.pull) - mapped(self.theta, y - self.rounded_centre)


def check_rates(name: str, matrix: ExactArray) -> None:
    """Refuse a diagonal matrix with an entry that is not positive."""
    if matrix.ndim == 1 and (least := min(matrix.tolist())) <= 0:
        raise ParameterError(f"{name} must be positive, not {inputs.brief(least)}")


def trap(name: str, theta: ExactArray, frame: Frame | None = None) -> LinearForce:
    """The force −θY, if θ is stable and not too large. Errors call θ by `name`."""
    check_rates(name, theta)
    if theta.ndim == 1:
        return LinearForce(theta, float(min(theta.tolist())), frame=frame)
    if len(theta) > MAX_COUPLED:
        if not is_nearly_symmetric(theta):
            raise ParameterError(f"a non-symmetric {name} is past the limit of {MAX_COUPLED} on the dimension")
        theta = symmetrised(name, theta)
    rounded = theta.astype(float)
    slowest = float((np.linalg.eigvalsh(rounded) if is_symmetric(theta) else np.linalg.eigvals(rounded)).real.min())
    if slowest <= (rounding := _ROUNDING * len(theta) * np.abs(rounded).max()):
        value = f"{slowest:.3g}" if slowest < -rounding else "0, to within the rounding of a double"
        least = f"; the least is {value}" if frame is None else ""
        raise ParameterError(f"{name} must be a stable matrix, whose eigenvalues have positive real parts{least}")
    return LinearForce(theta, slowest, frame=frame)
