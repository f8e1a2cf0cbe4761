"""The law of a sum of chi-square terms."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from symentropy.generated.numpy_kernels import chi_square as kernels
from symentropy.inputs import Floats
from symentropy.laws.law import Law, sample_plan
from symentropy.methods.cross_checks import rough_routes as cross_checks
from symentropy.methods.inversion import contour
from symentropy.methods.quadratic_forms.rounded_terms import RoundedTerms
from symentropy.numerics.tabulation import tabulate

#: From this many points on, fitting a table pays.
_MANY = 400
_BLOCK = 1 << 15


class ChiSquareSum(Law):
    """A generalized chi-square law. With no terms at all it is a point mass."""

    def __init__(self, terms: RoundedTerms) -> None:
        self._terms = terms

    @abstractmethod
    def _precisely(self, quantity: str, point: complex) -> Any:
        """One value in higher precision, for the rare point that float64 cannot resolve."""

    @property
    def _is_point(self) -> bool:
        return not self._terms.table.size

    def _log_density(self, points: Floats) -> Floats:
        return self._evaluate(points, "logpdf")

    def _logit(self, points: Floats) -> Floats:
        return self._evaluate(points, "logit")

    def _log_density_and_logit(self, points: Floats) -> tuple[Floats, Floats]:
        if points.size >= _MANY:
            return super()._log_density_and_logit(points)
        log_density, logit = contour.invert(self._terms, self._terms.scaled(points), True)
        return log_density - self._terms.exponent * math.log(2), self._mend(logit, points, "logit")

    def _evaluate(self, points: Floats, quantity: str) -> Floats:
        terms = self._terms
        if self._is_point:
            beyond = np.sign(points - self.mean())
            reached = beyond == 0 if quantity == "logpdf" else beyond >= 0
            return np.where(np.isnan(points), np.nan, np.where(reached, np.inf, -np.inf))
        if points.size < _MANY:
            return self._mend(self._invert(terms, terms.scaled(points), quantity), points, quantity)
        first, *others = self._anchors()
        values = self._look_up(first, points, quantity)
        for spike in self.spikes if others else ():  # a table about another anchor cannot see it
            values[points == spike] = np.nan
        missing = np.flatnonzero(np.isnan(values))
        for anchor in others * (missing.size >= _MANY):
            values[missing] = self._look_up(anchor, points[missing], quantity)
            missing = missing[np.isnan(values[missing])]
        rest, places = np.unique(points[missing], return_inverse=True)
        values[missing] = self._mend(self._invert(terms, terms.scaled(rest), quantity), rest, quantity)[places]
        return values

    def _invert(self, terms: RoundedTerms, scaled: Floats, quantity: str) -> Floats:
        log_density, logit = contour.invert(terms, scaled, quantity == "logpdf")
        return log_density - terms.exponent * math.log(2) if quantity == "logpdf" else logit

    def _mend(self, values: Floats, points: Floats, quantity: str) -> Floats:
        for index in np.flatnonzero(np.isnan(values) & ~np.isnan(points)):
            values[index] = self._precisely(quantity, points[index])
        return values

    def _anchors(self) -> list[int]:
        """The centres at which the law may be sharp. A very non-central term smooths all that follow it."""
        w, _, v = self._terms.table[:, : self._terms.curved]
        with np.errstate(all="ignore"):
            sharp = int(np.count_nonzero(np.cumsum(kernels.noncentrality(w, v)) < 100))
        return [*dict.fromkeys([sharp if self._terms.power < 50 else 0, self._terms.curved])]

    def _look_up(self, k: int, points: Floats, quantity: str) -> Floats:
        moved = self._terms.from_centre(k)
        high, low = self._terms.unscaled(self._terms.centres[:, k])
        return tabulate(lambda x: self._invert(moved, moved.scaled(x), quantity), points, (high, low))(points)

    def support(self) -> tuple[float, float]:
        """The least and the greatest possible value."""
        terms = self._terms
        vertex, w = float(terms.unscaled(terms.centres[0, -1])), terms.table[0]
        return (vertex if (w > 0).all() else -math.inf), (vertex if (w < 0).all() else math.inf)

    @property
    def spikes(self) -> tuple[float, ...]:
        """The point at which the density is infinite, if there is one."""
        terms, (low, high) = self._terms, self.support()
        infinite = terms.has_vertex and (terms.power < 1 or (terms.power == 1 and high == -low))
        return (float(terms.unscaled(terms.centres[0, -1])),) * infinite

    def _mgf(self, points: Any) -> Any:
        values = np.empty(points.shape, np.result_type(points, float))
        stride = max(_BLOCK // max(self._terms.table.shape[1], 1), 1)
        for start in range(0, points.size, stride):
            with np.errstate(all="ignore"):
                values[start : start + stride] = self._mgf_block(points[start : start + stride])
        return values

    def _mgf_block(self, points: Any) -> Any:
        terms = self._terms
        w, df, v = terms.table
        lam = terms.unscaled(points.real) + 1j * terms.unscaled(points.imag)
        column = lam[:, None]
        anchored = np.abs(w * column) > 0.5
        parts: Any = np.where(anchored, kernels.anchored_cgf(column, w, df, v), kernels.centred_cgf(column, w, df, v))
        linear = lam * terms.centres[0, anchored.sum(axis=1)]
        values = np.exp(parts.sum(axis=1) + linear)
        values = values if np.iscomplexobj(points) else values.real
        nearness = 1 - 2 * w * column.real
        sensitivity = np.abs(linear) + ((df + np.abs(parts)) * np.abs(2 * w * column / (1 - 2 * w * column))).sum(1)
        beyond = (nearness < -1e-14).any(axis=1)
        values[beyond] = np.inf
        doubtful = ~(sensitivity + np.abs(parts).sum(axis=1) < 1e3) & ~beyond & ~np.isnan(points)
        for index in np.flatnonzero(doubtful & (points.imag == 0)):
            values[index] = self._precisely("mgf", points[index].real)
        return values

    def _sample(self, count: int, generator: np.random.Generator) -> Floats:
        terms = self._terms
        w, df, v = terms.table
        with np.errstate(all="ignore"):
            nc = kernels.noncentrality(w, v)
        # From the vertex, a draw keeps its accuracy next to the spike; far off centre it would cancel.
        anchored = int(np.cumprod(nc < 1e6).sum())
        total = np.zeros(count)
        for j in range(w.size):
            if j < anchored or (df[j] < 1 and w[j]):
                total += w[j] * generator.noncentral_chisquare(df[j], nc[j], count)
                total -= kernels.offset(w[j], df[j], v[j]) if j >= anchored else 0
            else:
                z = generator.standard_normal(count)
                others = generator.chisquare(df[j] - 1, count) if df[j] > 1 else 0
                total += kernels.draw(z, others, w[j], df[j], v[j])
        return terms.unscaled(total + terms.centres[0, anchored])

    def pdf_fft(self, s: object, span: tuple[float, float] | None = None, size: int = 1 << 14) -> Any:
        """The density by a Hann-windowed FFT of `size` points over `span`. Warns of aliasing."""
        return cross_checks.by_fft(self, s, span, size)

    def pdf_saddlepoint(self, s: object) -> Any:
        """The saddlepoint approximation to the density."""
        return cross_checks.by_saddlepoint(self._terms, s)

    def rvs_compound_poisson(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Random draws as Proposition 2 builds them: the central law, plus a Poisson number of jumps."""
        shape, generator = sample_plan(size, random_state)
        return cross_checks.by_compound_poisson(self._terms, math.prod(shape), generator).reshape(shape)[()]
