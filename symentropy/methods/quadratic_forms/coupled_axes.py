"""OU processes that do not split into scalar ones: a non-symmetric theta, or a start that couples the axes.

The small weights of such a law are differences of large numbers, so it is always built in MPFR.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.generated.mpmath_kernels import coupled_ou as kernels
from symentropy.inputs import Exact, ExactArray, Floats
from symentropy.methods.quadratic_forms.terms import Term, Terms, gather
from symentropy.numerics.multiprecision import linear_algebra as la
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number, precision
from symentropy.numerics.multiprecision.linear_algebra import Matrix

MAX_COUPLED = 64
#: The most bits spent on weights that decay with time.
_MAX_DECAY_BITS = 4096


@dataclass(frozen=True)
class _Form:
    """Δs = constant + gradient·u + u·matrix·u, where u = (y₁, y₂) − centre has the covariance factor·factorᵀ."""

    spike: Number
    constant: Number
    centre: Matrix
    gradient: Matrix
    matrix: Matrix
    factor: Matrix


class CoupledAxes:
    """The entropy of any stable OU process, from any normal start."""

    certifiable = False

    def __init__(
        self,
        theta: ExactArray,
        start: ExactArray,
        spread: ExactArray,
        tau1: Exact,
        window: Exact,
        kind: str,
        frame: ExactArray | None,
    ) -> None:
        self.dimension = len(theta)
        if self.dimension > MAX_COUPLED:
            raise ParameterError(f"a cov0 that couples the axes is past the limit of {MAX_COUPLED} on the dimension")
        self.theta, self.start, self.spread = inputs.dense(theta), start, inputs.dense(spread)
        self.tau1, self.window, self.kind, self.frame = tau1, window, kind, frame
        self._known: dict[int, Terms] = {}

    def _scale_bits(self) -> tuple[int, bool]:
        """How many bits below one a true weight may lie, and whether that estimate had to be capped."""
        rounded = self.theta.astype(float)
        rates, norm = np.linalg.eigvals(rounded).real, np.abs(rounded).sum(axis=1).max()
        times = [inputs.to_float(t) for t in (self.tau1, self.window) if 0 < t < math.inf]
        decay = 3 * rates.max() * sum(times)
        sizes = np.abs([*(norm * t for t in times), norm / rates.min(), norm * self.spread.astype(float).max() or 1])
        # A departure from equilibrium may be as slight as the finest detail of an entry, squared.
        scaled = [(self.theta, 1 / norm), (self.spread, norm), (self.start, math.sqrt(norm))]
        details = [
            abs(math.log2(abs(x)) + math.log2(unit))
            + (0 if isinstance(x, float) else min(x.denominator.bit_length(), 600))
            for entries, unit in scaled
            for x in entries[entries != 0].tolist()
        ]
        bits = min(decay, _MAX_DECAY_BITS) + 2 * np.abs(np.log2(sizes)).sum() + max(0, 2 * max(details) - 32)
        return int(bits), bool(decay > _MAX_DECAY_BITS)

    def _form(self) -> _Form:
        theta, start, size = la.rounded(self.theta), la.rounded(self.start), self.dimension
        first_decay, first_noise = propagate(theta, self.tau1)
        decay, noise = propagate(theta, self.window)
        first = kernels.covariance_after(la.rounded(self.spread), first_decay, first_noise)
        factors = [_factor(each) for each in (first, kernels.covariance_after(first, decay, noise), noise)]
        system = kernels.system_form(*map(la.inverse_from_factor, factors[:2]))
        zero = la.rounded(np.zeros((size, size)))
        if self.kind == "total":
            n11, n12, n22 = kernels.total_form(decay, la.inverse_from_factor(factors[2]))
        else:
            n12 = zero
            n11, n22 = kernels.excess_form(la.inverse_from_factor(_factor(propagate(theta, math.inf)[1])))
        medium = np.block([[n11, n12], [n12.T, n22]])
        centre = np.concatenate([first_decay @ start, decay @ (first_decay @ start)])
        spike = gmpy2.fsum(map(gmpy2.log, factors[1].diagonal() / factors[0].diagonal()))
        matrix = medium + np.block([[system[0], zero], [zero, system[1]]])
        factor = np.block([[factors[0], zero], [decay @ factors[0], factors[2]]])
        return _Form(spike, spike + centre @ medium @ centre, centre, 2 * (medium @ centre), matrix, factor)

    def terms(self, mp: Any) -> Terms:
        target = -(-mp.prec // 192) * 192  # nearby precisions share one computation, which is costly
        if target not in self._known:
            self._known[target] = self._terms(target)
        return self._known[target]

    def _terms(self, target: int) -> Terms:
        scale, truncated = self._scale_bits()
        with precision(target + 2 * scale + 64):
            form = self._form()
            whitened = form.factor.T @ form.matrix @ form.factor
            weights, slopes = la.eigen((whitened + whitened.T) / 2, form.gradient @ form.factor)
            # What lies below this is rounding error on an exact zero.
            floor = mpfr(2) ** -(target + scale)
            rows = [Term(w * (abs(w) > floor), 1.0, b**2 * (abs(b) > floor)) for w, b in zip(weights, slopes)]
            if truncated and not any(abs(row.w) > floor * 2**target for row in rows):
                raise ParameterError(
                    f"t1 is past the limit of {_MAX_DECAY_BITS // 3} relaxation times for coupled axes"
                )
            spike, mean = (x * (abs(x) > floor) for x in (form.spike, form.constant + gmpy2.fsum(weights)))
            return gather(rows, MPFR, mean, spike, truncated=truncated)

    @cached_property
    def _rounded_form(self) -> tuple[float, Floats, Floats, Floats]:
        with precision(128 + 2 * self._scale_bits()[0]):
            form = self._form()
        return (
            float(form.constant),
            form.centre.astype(float),
            form.gradient.astype(float),
            form.matrix.astype(float),
        )

    def delta_s(self, y1: Floats, y2: Floats) -> Floats:
        constant, centre, gradient, matrix = self._rounded_form
        u = np.concatenate([inputs.mapped(self.frame, y1), inputs.mapped(self.frame, y2)], axis=-1) - centre
        return np.asarray(constant + ((u @ matrix + gradient) * u).sum(axis=-1))

    def transition(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        frame = np.eye(self.dimension) if self.frame is None else inputs.dense(self.frame).astype(float)
        with precision(128):
            theta, back = la.rounded(self.theta), la.rounded(np.linalg.inv(frame))
            (first, early), (decay, noise) = propagate(theta, self.tau1), propagate(theta, self.window)
            spread = kernels.covariance_after(la.rounded(self.spread), first, early)
            mean, decay = (
                (back @ first @ la.rounded(self.start)).astype(float),
                (back @ decay).astype(float) @ frame,
            )
            spread, noise = ((back @ each @ back.T).astype(float) for each in (spread, noise))
        return mean, spread, decay, 0 * mean, noise


def _factor(covariance: Matrix) -> Matrix:
    factor = la.cholesky(covariance)
    if factor is None:
        raise ParameterError("cov0 must be a covariance, and positive definite if t1 is zero")
    return factor


def propagate(theta: Matrix, time: Exact) -> tuple[Matrix, Matrix]:
    """exp(−θτ), and the covariance that the noise builds up in that time.

    Taylor series give both for a short step, which is then doubled. Nothing is subtracted and no
    eigenvector is needed, so a defective matrix is no harder than any other.
    """
    one, tiny = la.identity(len(theta)), mpfr(2) ** -MPFR.prec
    if not time:
        return one, 0 * one
    norm = np.abs(theta).sum(axis=1).max()
    span = 1 / norm if time == math.inf else mpfr(time)
    doublings = max(0, MPFR.mag(span * norm) + math.isqrt(MPFR.prec) * 3 // 4)
    step = span / mpfr(2) ** doublings
    decay, noise = decay_term, noise_term = one, 2 * step * one
    n = 1
    while la.largest(decay_term) > tiny or la.largest(noise_term) > tiny * step:
        decay_term = -(theta @ decay_term) * (step / n)
        noise_term = kernels.covariance_drift(theta, noise_term) * (step / (n + 1))
        decay, noise, n = decay + decay_term, noise + noise_term, n + 1
    for _ in range(doublings + 200 * (time == math.inf)):
        decay, noise = decay @ decay, kernels.covariance_after(noise, decay, noise)
        if la.largest(decay) < tiny:
            return 0 * one, noise
    if time == math.inf or not la.largest(noise) < 1e300:
        raise ParameterError("theta must be a stable matrix, whose eigenvalues have positive real parts")
    return decay, noise


def stationary_precision(theta: ExactArray) -> Floats:
    """The inverse of the stationary covariance, rounded to float64."""
    with precision(320):
        inverse = la.inverse_from_factor(_factor(propagate(la.rounded(theta), math.inf)[1]))
        inverse[np.abs(inverse) < la.largest(inverse) * 1e-70] = 0
        return np.asarray(((inverse + inverse.T) / 2).astype(float))


def exact_inverse(name: str, matrix: ExactArray) -> ExactArray:
    """The inverse in rational arithmetic, by Gauss–Jordan elimination."""
    size = len(matrix)
    if size > MAX_COUPLED:
        raise ParameterError(f"a full matrix {name} is past the limit of {MAX_COUPLED} on the dimension")
    work = np.frompyfunc(gmpy2.mpq, 1, 1)(np.hstack([matrix, np.eye(size)]))
    for j in range(size):
        pivot = next((i for i in range(j, size) if work[i, j]), None)
        if pivot is None:
            raise ParameterError(f"{name} must be invertible, but it is singular")
        work[[j, pivot]] = work[[pivot, j]]
        row = work[j] / work[j, j]
        work -= np.outer(work[:, j], row)
        work[j] = row
    return np.array([[Fraction(int(x.numerator), int(x.denominator)) for x in row] for row in work[:, size:]])
