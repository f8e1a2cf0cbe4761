"""The law of a Gaussian model: float64 from its rounded terms, and any precision from the same source."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, Protocol

import gmpy2
import numpy as np

from symentropy import inputs
from symentropy.inputs import Floats
from symentropy.methods.inversion.chi_square_sum import ChiSquareSum
from symentropy.methods.inversion.precise_sum import ReferenceLaw
from symentropy.methods.quadratic_forms.rounded_terms import RoundedTerms
from symentropy.methods.quadratic_forms.terms import Source, Terms
from symentropy.numerics.multiprecision.arithmetic import MPFR, precision

#: The terms are found in this precision, so that distances from the spike keep all their digits.
_BITS = 192
_SMALLEST_WEIGHT = 1e-280
KINDS = ("total", "excess")


class GaussianLaw(ChiSquareSum):
    """A sum of chi-square terms that knows its exact parameters."""

    def __init__(self, source: Source, label: str, stand_in: Source | None = None) -> None:
        """`stand_in` is a cheaper source that is good enough for float64."""
        self._source, self._stand_in, self.label = source, stand_in or source, label
        with precision(_BITS):
            self._exact_terms = self._stand_in.terms(MPFR)
            super().__init__(_rounded(self._exact_terms))

    @property
    def spike(self) -> float:
        """Δs*, at which the density is least smooth: infinite, in one dimension."""
        return inputs.to_float(self._exact_terms.spike)

    def reference(self, digits: int = 50) -> ReferenceLaw:
        """The same law in mpmath numbers, with this many correct significant digits."""
        return ReferenceLaw(self._source, digits)

    def _cumulant(self, n: int) -> float:
        with precision(_BITS):
            return float(self._exact_terms.cumulant(n, MPFR))

    def std(self) -> float:
        """The standard deviation."""
        with precision(_BITS):
            return float(gmpy2.sqrt(self._exact_terms.cumulant(2, MPFR)))

    def _precisely(self, quantity: str, point: complex) -> float:
        vertex = self._exact_terms.vertex
        at_vertex = quantity != "mgf" and isinstance(vertex, Fraction) and point == float(vertex)
        return float(getattr(ReferenceLaw(self._stand_in, 17), quantity)(vertex if at_vertex else point))


class Process(Source, Protocol):
    """A source that is the entropy of a diffusion."""

    @property
    def dimension(self) -> int: ...

    def delta_s(self, y1: Floats, y2: Floats) -> Floats:
        """The entropy of pairs whose coordinates lie along the last axis."""

    def transition(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """The mean and covariance of Y₁, and the decay, drift and noise that lead from it to Y₂."""


class GaussianEntropy(GaussianLaw):
    """The law of the entropy that a Gaussian diffusion produces."""

    density = "exact"

    def __init__(self, process: Process, label: str, stand_in: Source | None = None) -> None:
        super().__init__(process, label, stand_in)
        self._process = process

    def delta_s(self, y1: object, y2: object) -> Any:
        """The entropy produced by observed passages from y1 at t1 to y2 at t2."""
        with np.errstate(invalid="ignore", over="ignore"):
            return self._process.delta_s(*inputs.positions(self._process.dimension, y1=y1, y2=y2))[()]


def by_method(law: GaussianEntropy, method: object, options: dict[str, Any]) -> Any:
    """The law itself, or the paper's double sum for the same passage, as a cross-check."""
    inputs.choice("density", options.pop("density", "exact"), ("exact",))
    if method in (None, "inversion") and not options:
        return law
    from symentropy.laws.approximate import StratifiedEntropy
    from symentropy.methods.double_sum import samplers, stratified

    chosen = inputs.choice("method", "inversion" if method is None else method, ("inversion", "stratified"))
    settings = stratified.settings(chosen, options)
    stratified.check_dimension(law._process.dimension)
    return StratifiedEntropy(samplers.NormalSampler(*law._process.transition(), law._process.delta_s), settings, law)


def _rounded(terms: Terms) -> RoundedTerms:
    exponent = MPFR.mag(terms.cumulant(2, MPFR)) // 2 if terms.terms else 0
    unit = gmpy2.mpfr(2) ** -exponent
    rows = [(float(w * unit), float(df), float(v * unit * unit)) for w, df, v in terms.terms]
    curved = [row for row in rows if abs(row[0]) > _SMALLEST_WEIGHT]
    normal = sum(v for _, _, v in rows[len(curved) :])
    table = curved + [(0.0, 1.0, normal)] * (normal > _SMALLEST_WEIGHT)
    centres = [centre * unit for centre in terms.centres(MPFR)[: len(curved) + 1]]
    high = [float(centre) for centre in centres]
    low = [float(centre - part) for centre, part in zip(centres, high)]
    return RoundedTerms(np.array(table).reshape(-1, 3).T.copy(), np.array([high, low]), exponent)
