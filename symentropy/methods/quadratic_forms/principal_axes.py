"""OU processes that split into independent scalar ones (Proposition 3)."""

from __future__ import annotations

import math
from collections import defaultdict
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.generated.mpmath_kernels.ou_terms import ou_terms
from symentropy.generated.numpy_kernels.ou_terms import ou_delta_s
from symentropy.inputs import Exact, ExactArray, Floats
from symentropy.methods.quadratic_forms.coupled_axes import CoupledAxes
from symentropy.methods.quadratic_forms.terms import Term, Terms, gather
from symentropy.numerics.multiprecision import linear_algebra
from symentropy.numerics.multiprecision.arithmetic import MPFR, precision

#: Beyond so many relaxation times, exp(−2θτ) leaves the range of MPFR.
MAX_LATENESS = 1e8
#: Up to this dimension a float64 law finds the axes of a full matrix in high precision too.
_EXTENDED = 64
MAX_REFERENCE_MATRIX = 200


class PrincipalAxes:
    """A diagonal theta with a diagonal cov0, or a symmetric theta with an isotropic one."""

    def __init__(
        self,
        theta: ExactArray,
        start: ExactArray,
        spread: ExactArray,
        tau1: Exact,
        window: Exact,
        frame: ExactArray | None,
    ) -> None:
        self.theta, self.start, self.spread, self.frame = theta, start, spread, frame
        self.tau1, self.window = tau1, window
        self.dimension, self.certifiable = len(theta), theta.ndim == 1
        self._spectra: dict[int, tuple[list[Any], list[Any]]] = {}

    @cached_property
    def rounded_axes(self) -> tuple[Floats, Floats | None]:
        """The rates in float64, and the rotation to their axes."""
        rounded = self.theta.astype(float)
        return (rounded, None) if rounded.ndim == 1 else tuple(np.linalg.eigh(rounded))  # type: ignore[return-value]

    def in_float64(self) -> PrincipalAxes:
        """A large full matrix is turned to its axes by LAPACK, which is exact for a matrix within rounding of it."""
        if self.theta.ndim == 1 or self.dimension <= _EXTENDED:
            return self
        rates, rotation = self.rounded_axes
        return PrincipalAxes(rates, self.start.astype(float) @ rotation, self.spread, self.tau1, self.window, None)

    def _groups(self, mp: Any) -> list[tuple[Any, Any, Any, Any, int]]:
        """(θ, y0, cov0, 1 − θ cov0, multiplicity). Equal axes can be turned so that y0 lies along one."""
        if self.theta.ndim == 1:
            pooled: dict[tuple[Exact, Exact], list[Exact]] = defaultdict(list)
            for rate, y0, cov0 in zip(self.theta.tolist(), self.start.tolist(), self.spread.tolist()):
                pooled[rate, cov0].append(y0)
            return [
                (
                    rate,
                    _length(starts, mp),
                    cov0,
                    1 - Fraction(rate) * Fraction(cov0) if cov0 else 1,
                    len(starts),
                )
                for (rate, cov0), starts in pooled.items()
            ]
        if self.dimension > MAX_REFERENCE_MATRIX:
            raise ParameterError(
                f"reference values for a full theta are past the limit of {MAX_REFERENCE_MATRIX} on the dimension"
            )
        cov0 = mp.convert(self.spread.tolist()[0])
        # Guard bits cover the condition number, and the growth of an error in θ by θτ in exp(−2θτ).
        bits = -(-mp.prec // 192) * 192 + 128  # nearby precisions share one computation
        with precision(bits):
            if bits not in self._spectra:
                self._spectra[bits] = linear_algebra.eigen(*map(linear_algebra.rounded, (self.theta, self.start)))
            rates, starts = self._spectra[bits]
            distances = [1 - rate * MPFR.convert(self.spread.tolist()[0]) for rate in rates]
        noise, reach = mp.convert(2) ** -(mp.prec + 60), max(map(abs, starts))
        return [
            (rate, y0 * (abs(y0) > noise * reach), cov0, e * (abs(e) > noise), 1)
            for rate, y0, e in zip(rates, starts, distances)
        ]

    def terms(self, mp: Any) -> Terms:
        rows, spike, mean, whole = [], mp.convert(0), mp.convert(0), True
        for rate, y0, cov0, e, count in self._groups(mp):
            axis = ou_terms(rate, y0, cov0, e, self.tau1, self.window, mp)
            central = ou_terms(rate, 0, cov0, e, self.tau1, self.window, mp)[1] if count > 1 else 0
            spike, mean = spike + count * axis[0], mean + axis[1] + (count - 1) * central
            rows += [Term(axis[2], float(count), axis[3]), Term(axis[4], float(count), axis[5])]
            whole &= (axis[2] == 0) == (axis[4] == 0)
        fastest = np.abs(self.theta.astype(float)).sum(axis=tuple(range(1, self.theta.ndim))).max()
        truncated = MAX_LATENESS < fastest * inputs.to_float(self.tau1 + self.window) < math.inf
        # An endless window loses one term of each pair, and with it the vertex moves off the spike.
        return gather(rows, mp, mean, spike, spike if whole else None, bool(truncated))

    def delta_s(self, y1: Floats, y2: Floats) -> Floats:
        rates, rotation = self.rounded_axes
        places = [inputs.mapped(self.frame, y1), inputs.mapped(self.frame, y2), self.start.astype(float)]
        y1, y2, start = places if rotation is None else (place @ rotation for place in places)
        spread = self.spread.astype(float)
        times = float(self.tau1), float(self.window)
        return np.asarray(ou_delta_s(y1, y2, rates, start, spread, 1 - rates * spread, *times).sum(axis=-1))

    def transition(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        return CoupledAxes(
            self.theta, self.start, self.spread, self.tau1, self.window, "total", self.frame
        ).transition()


def _length(coordinates: list[Exact], mp: Any) -> Any:
    return coordinates[0] if len(coordinates) == 1 else mp.sqrt(mp.convert(sum(Fraction(y) ** 2 for y in coordinates)))
