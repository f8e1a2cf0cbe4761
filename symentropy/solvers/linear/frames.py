"""The frame Y = b⁻¹X, in which dX = −aX dt + b dW has unit noise. All its arithmetic is exact."""

from __future__ import annotations

import numpy as np

from symentropy.errors import ParameterError
from symentropy.generated.mpmath_kernels import changes_of_variable as kernels
from symentropy.inputs import Exact, ExactArray
from symentropy.numerics.matrices import RATIONALS, dense, exact_inverse, fractions
from symentropy.solvers.linear.window import NormalOrigin

#: The entries of an exact inverse grow with the dimension, and at this one it takes seconds.
MAX_FULL_NOISE = 64


class Frame:
    """It is made from b. A diagonal matrix is held as a vector, and is worked on entry by entry."""

    def __init__(self, b: ExactArray) -> None:
        self.is_diagonal = b.ndim == 1
        if self.is_diagonal and not b.all():
            raise ParameterError("b must be invertible, but it has a zero on its diagonal")
        if not self.is_diagonal and len(b) > MAX_FULL_NOISE:
            raise ParameterError(f"a full matrix b is past the limit of {MAX_FULL_NOISE} on the dimension")
        self.b = fractions(b)
        self.inverse = 1 / self.b if self.is_diagonal else exact_inverse("b", b)
        self.kappa: Exact = kernels.sde_kappa(RATIONALS)

    def theta(self, a: ExactArray) -> ExactArray:
        """θ in this frame."""
        if not self.is_diagonal:
            return np.asarray(kernels.sde_theta(fractions(dense(a)), self.b, self.inverse))
        if a.ndim == 1 or (self.b == self.b[0]).all():
            return np.asarray(kernels.sde_theta_if_b_commutes(a))
        return np.asarray(kernels.sde_theta_entry(a, self.b[:, None], self.b, RATIONALS))

    def moved(self, origin: NormalOrigin) -> NormalOrigin:
        """A start in X, as one in Y."""
        mean, covariance = self._moved(origin.mean, origin.covariance)
        if origin.steady is None:
            return NormalOrigin(mean, covariance)
        outer = np.eye(len(mean), dtype=int) if origin.stretch is None else origin.stretch
        stretch = self.inverse[:, None] * outer if self.is_diagonal else self.inverse @ outer
        return NormalOrigin(mean, covariance, origin.steady, None if (stretch == np.eye(len(mean))).all() else stretch)

    def _moved(self, mean: ExactArray, covariance: ExactArray) -> tuple[ExactArray, ExactArray]:
        if self.is_diagonal:
            by_row = self.b if covariance.ndim == 1 else self.b[:, None]
            moved_mean = kernels.sde_mean_entry(mean, self.b, RATIONALS)
            return moved_mean, kernels.sde_covariance_entry(covariance, by_row, self.b, RATIONALS)
        if covariance.any():  # a point start is spared two exact products of matrices
            covariance = kernels.sde_covariance(fractions(dense(covariance)), self.inverse)
        return kernels.sde_mean(fractions(mean), self.inverse), covariance
