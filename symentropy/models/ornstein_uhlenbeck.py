"""The Ornstein–Uhlenbeck process, in any dimension."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.inputs import ExactArray, Floats
from symentropy.laws.gaussian import KINDS, GaussianEntropy, by_method
from symentropy.methods.quadratic_forms import coupled_axes
from symentropy.methods.quadratic_forms.principal_axes import MAX_LATENESS, PrincipalAxes

#: The most rates in a list, and the largest symmetric matrix.
MAX_RATES, MAX_SYMMETRIC = 10_000, 1000


class OrnsteinUhlenbeck:
    """dY = −κθY dt + √(2κ) dW, where theta is a rate, a list of rates, or any stable matrix."""

    def __init__(self, theta: object, kappa: object = 1) -> None:
        self._kappa = inputs.positive("kappa", kappa)
        self._theta = inputs.diagonal_or_square("theta", theta, MAX_RATES, MAX_SYMMETRIC)
        #: The map from the caller's coordinates to Y, for a model made by `from_sde`.
        self._frame: ExactArray | None = None
        if self._theta.ndim == 1:
            for rate in self._theta[self._theta <= 0][:1]:
                raise ParameterError(f"theta must be positive, not {inputs.brief(rate)}")
            self._symmetric, self._slowest = True, float(self._theta.min())
            return
        rounded = self._theta.astype(float)
        self._symmetric = bool((self._theta == self._theta.T).all())
        if not self._symmetric and self.dimension > coupled_axes.MAX_COUPLED:
            if np.abs(rounded - rounded.T).max() > 1e-14 * np.abs(rounded).max():
                raise ParameterError(
                    f"a non-symmetric theta is past the limit of {coupled_axes.MAX_COUPLED} on the dimension"
                )
            self._theta, self._symmetric = inputs.symmetrised("theta", self._theta), True
        self._slowest = float((np.linalg.eigvalsh if self._symmetric else np.linalg.eigvals)(rounded).real.min())
        if self._slowest <= 4e-16 * self.dimension * np.abs(rounded).max():
            raise ParameterError(
                "theta must be a stable matrix, whose eigenvalues have positive real parts; "
                f"the least is {self._slowest:.3g}"
            )

    @classmethod
    def from_sde(cls, a: object, b: object) -> OrnsteinUhlenbeck:
        """The process dX = −aX dt + b dW, for an invertible b. Its y0, cov0 and delta_s are in terms of X."""
        drift, noise = (inputs.diagonal_or_square(n, m, MAX_RATES, MAX_SYMMETRIC) for n, m in [("a", a), ("b", b)])
        size = max(len(drift), len(noise))
        if {len(drift), len(noise)} - {1, size}:
            raise ParameterError(f"a and b must have the same dimension, not {len(drift)} and {len(noise)}")
        drift, noise = (np.repeat(each, size) if len(each) == 1 else each for each in (drift, noise))
        # With κ = 1/2 the change of variable Y = b⁻¹X is rational, so nothing is rounded.
        if noise.ndim == 1:
            if not noise.all():
                raise ParameterError("b must be invertible, but it has a zero on its diagonal")
            frame = 1 / inputs.fractions(noise)
            uniform = drift.ndim == 1 or (noise == noise[0]).all()
            theta = drift if uniform else inputs.fractions(drift) * frame[:, None] / frame
        else:
            frame = coupled_axes.exact_inverse("b", noise)
            theta = frame @ inputs.fractions(inputs.dense(drift)) @ inputs.fractions(noise)
        try:
            model = cls(2 * theta, kappa=Fraction(1, 2))
        except ParameterError as error:
            raise ParameterError(str(error).replace("theta", "a").split(", not ")[0].split("; ")[0]) from None
        model._frame = frame
        return model

    @property
    def dimension(self) -> int:
        """The number of coordinates."""
        return len(self._theta)

    @property
    def theta(self) -> float | Floats:
        """The rate, the rates or the matrix, in float64."""
        return float(self._theta[0]) if self.dimension == 1 else self._theta.astype(float)

    @property
    def kappa(self) -> float:
        """The rate constant: time enters only as κt."""
        return float(self._kappa)

    def __repr__(self) -> str:
        return f"OrnsteinUhlenbeck(theta={inputs.brief(np.asarray(self.theta).tolist())}, kappa={self.kappa:g})"

    def symmetrised(self) -> OrnsteinUhlenbeck:
        """The symmetric generator with the same stationary law, which is the paper's approximation."""
        if self._symmetric:
            return self
        model = OrnsteinUhlenbeck(coupled_axes.stationary_precision(self._theta), self._kappa)
        model._frame = self._frame
        return model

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
        """The law of the entropy produced in [t1, t2], from y0 or from a normal start of covariance cov0.

        `kind` is "total" (the paper's first definition) or "excess" (ln g₁/g₂). They differ only if
        theta is not symmetric. t2 may be inf, and t1 may be 0 if cov0 is positive definite.
        method="stratified" gives the paper's double sum in place of the exact law, as a cross-check.
        """
        inputs.choice("kind", kind, KINDS)
        if method == "stratified" and kind == "total" and not self._symmetric:
            raise ParameterError(
                "method='stratified' needs a Δs that splits in two: a symmetric theta, or kind='excess'"
            )
        given = start = inputs.vector("y0", y0, self.dimension)
        spread, definite = self._covariance(cov0)
        first, second = inputs.times(t1, t2, spread_start=definite)
        tau1, window = inputs.elapsed(self._kappa, 0.0, first), inputs.elapsed(self._kappa, first, second)
        if self._slowest * inputs.to_float(tau1) > MAX_LATENESS:
            raise ParameterError(f"t1 is past the limit of {MAX_LATENESS:g} relaxation times")
        if self._frame is not None:
            start, spread = _moved(self._frame, inputs.fractions(start), inputs.fractions(spread))
        label = inputs.window_label("OU", given, first, second)
        if spread.ndim == 1 and (self._theta.ndim == 1 or (self._symmetric and (spread == spread[0]).all())):
            axes = PrincipalAxes(self._theta, start, spread, tau1, window, self._frame)
            return by_method(GaussianEntropy(axes, label, axes.in_float64()), method, options)
        coupled = coupled_axes.CoupledAxes(self._theta, start, spread, tau1, window, kind, self._frame)
        return by_method(GaussianEntropy(coupled, label), method, options)

    def _covariance(self, cov0: object) -> tuple[ExactArray, bool]:
        """The start's covariance, as its diagonal if it has nothing else, and whether it is definite."""
        if cov0 is None:
            return np.zeros(self.dimension), False
        spread = inputs.diagonal_or_square("cov0", cov0, MAX_RATES, MAX_SYMMETRIC)
        if len(spread) not in (1, self.dimension):
            raise ParameterError(f"cov0 must be a variance, or match the dimension {self.dimension}, not {len(spread)}")
        if spread.ndim == 1:
            least, noise = float(spread.min()), 0.0
            spread = np.repeat(spread, self.dimension) if len(spread) == 1 else spread
        else:
            spread = inputs.symmetrised("cov0", spread)
            rounded = spread.astype(float)
            scales = np.sqrt(np.where(rounded.diagonal() > 0, rounded.diagonal(), 1))
            least, noise = np.linalg.eigvalsh(rounded / np.outer(scales, scales))[0], 1e-15 * self.dimension
        if least < -noise or not math.isfinite(least):
            raise ParameterError("cov0 must be a covariance, but it has a negative variance in some direction")
        return spread, bool(least > noise)


def _moved(frame: ExactArray, start: ExactArray, spread: ExactArray) -> tuple[Any, Any]:
    """A mean and a covariance under a linear map."""
    if frame.ndim == 1:
        return frame * start, spread * frame**2 if spread.ndim == 1 else spread * np.outer(frame, frame)
    return frame @ start, frame @ inputs.dense(spread) @ frame.T if spread.any() else spread
