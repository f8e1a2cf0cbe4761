"""A distribution held as probabilities in bins: the result of quasi-Monte Carlo, and of the paper's double sum."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Complexes, Floats, Function, Span
from symentropy.numerics.atoms import Atom, probability_up_to
from symentropy.numerics.cumulants import cumulants_from
from symentropy.numerics.evaluator import Estimate

#: A tolerance: more probability than this outside the bins is refused wherever it would matter.
_MAX_OUTSIDE = 1e-4
#: Tolerances: the tails below the floor may have at most this share in an average. An exponential weighs the tails so
#: steeply that the mgf keeps the second factor above the floor.
_THIN_SHARE, _MGF_MARGIN = 0.01, 100
#: A limit: the bins give skewness and kurtosis. Higher cumulants rest on tails that they do not resolve.
MAX_BINNED_ORDER = 4
#: A bin's share of the entropy errs as the root of its width at worst, next to a spike. The error is then this
#: many times the change from doubling the widths. More than the second figure, a tolerance, brings a warning.
_ENTROPY_DOUBT, _ENTROPY_ERROR = 1 / (math.sqrt(2) - 1), 0.02
#: The two Gauss–Legendre nodes on (0, 1).
_GAUSS = 0.5 + np.array([-1, 1]) / math.sqrt(12)
#: A limit: off the real axis, the errors of the cdf and of the bins may make up this part of M(Re λ).
_MGF_ERROR = 0.03
_NONE = np.empty(0)


class Histogram(Estimate):
    """The pdf is constant on each bin. The probability outside the bins is kept, in `outside`."""

    floor = 1e-6

    def __init__(self, edges: Floats, masses: Floats, cumulants: Sequence[float], atoms: Floats = _NONE) -> None:
        """`masses` has one entry below the first edge, one for each bin, and one above the last edge.

        `cumulants` are the first two or more, found without the bins. Each of the `atoms` is the upper edge of a
        thin bin, whose mass is all at that edge.
        """
        self.edges, self.mass = edges, float(masses.sum())
        self._masses, self._cumulants = masses / self.mass, cumulants
        self._lower, self._upper = np.cumsum(self._masses)[:-1], np.cumsum(self._masses[::-1])[::-1][1:]
        self._thin_bins = np.searchsorted(edges, atoms)

    @property
    def atoms(self) -> tuple[Atom, ...]:
        return tuple(Atom(float(self.edges[k]), float(self._masses[k])) for k in self._thin_bins)

    def _off_the_thin_bins(self, points: Floats, side: int) -> Floats:
        """The points, with any inside the bin of an atom moved to its lower edge, or for side = 1 to the atom."""
        for k in self._thin_bins:
            is_inside = (self.edges[k - 1] <= points) & (points < self.edges[k])
            points = np.where(is_inside, self.edges[k - (side < 0)], points)
        return points

    @property
    def outside(self) -> tuple[float, float]:
        """The probability below the first bin, and above the last."""
        return float(self._masses[0]), float(self._masses[-1])

    def error_at(self, s: float) -> float:
        """The error at the edges, plus that of a straight line across the bin of s: at worst, all of its mass."""
        k = int(np.clip(np.searchsorted(self.edges, s), 1, self.edges.size - 1)) - 1
        heights = (self._masses[1:-1] / np.diff(self.edges))[max(k - 1, 0) : k + 2]
        unevenness = np.ptp(heights) / (2 * heights.min() + 1e-300) if heights.size > 1 else 1
        return self.error + float(self._masses[k + 1] * min(1, unevenness))

    def pdf_error_at(self, s: float) -> float:
        """The pdf is a bin's average, so it errs as the cdf does, over part of a bin."""
        k = int(np.clip(np.searchsorted(self.edges, s), 1, self.edges.size - 1))
        return float(2 * self.error_at(s) / (self.edges[k] - self.edges[k - 1]))

    @property
    def _mgf_at_minus_one(self) -> float | None:
        """M(−1), if it is known without the bins. For an entropy it rests on the far left tail, which they miss."""
        return None

    def _check_inside(self, points: Floats) -> None:
        beyond = (points < self.edges[0]) & (points > -np.inf), (points > self.edges[-1]) & (points < np.inf)
        for chosen, mass in zip(beyond, self.outside):
            self._check_outside(mass * chosen.any())

    def _check_outside(self, mass: float) -> None:
        if mass > _MAX_OUTSIDE:
            raise self._outside_error(mass)

    def _outside_error(self, mass: float) -> AccuracyError:
        span = f"[{self.edges[0]:g}, {self.edges[-1]:g}]"
        return AccuracyError(f"a probability of {mass:.2g} lies outside the bins on {span}; widen the span")

    def log_density(self, points: Floats) -> Floats:
        self._check_inside(points)
        heights = np.pad(self._masses[1:-1] / np.diff(self.edges), 1)
        with np.errstate(divide="ignore"):
            return np.where(np.isnan(points), np.nan, np.log(heights[np.searchsorted(self.edges, points, "right")]))

    def logit(self, points: Floats) -> Floats:
        self._check_inside(points)
        points = self._off_the_thin_bins(points, -1)
        lower = np.interp(points, self.edges, self._lower, 0, 1)
        upper = np.interp(points, self.edges, self._upper, 1, 0)
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(lower) - np.log(upper))

    def quantiles(self, logits: Floats) -> Floats:
        with np.errstate(over="ignore"):
            tail = 1 / (1 + np.exp(np.abs(logits)))
        for side, mass in zip((-1, 1), self.outside):
            if ((tail > 0) & (np.where(side * logits > 0, tail, 1 - tail) < mass)).any():
                raise self._outside_error(mass)
        left, right = np.interp(tail, self._lower, self.edges), np.interp(-tail, -self._upper, self.edges)
        return np.where(np.isinf(logits), logits, np.where(logits < 0, left, right))

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        self._check_outside(sum(self.outside))
        draws = np.interp(generator.uniform(self._lower[0], self._lower[-1], count), self._lower, self.edges)
        return self._off_the_thin_bins(draws, 1)

    def drawn_density(self, points: Floats) -> Floats:
        """The pdf is noisy from bin to bin, so it is averaged between the points that are drawn."""
        return np.asarray(np.gradient(self.drawn_cdf(points) - probability_up_to(self.atoms, points), points))

    def cumulant(self, n: int) -> float:
        if n <= len(self._cumulants):
            return self._cumulants[n - 1]
        if n > MAX_BINNED_ORDER:
            raise AccuracyError(f"a binned law has cumulants only up to its limit of order {MAX_BINNED_ORDER}")
        self._check_outside(sum(self.outside))
        distances = self._middles - self.mean()
        higher = [self._average(distances**k, f"the cumulant of order {n}") for k in range(3, n + 1)]
        return float(cumulants_from([1, 0, self._cumulants[1], *higher])[n])

    def mgf(self, points: Complexes) -> Complexes:
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(self.cgf(points)))

    def cgf(self, points: Complexes) -> Complexes:
        """The greatest term is taken out of the sum, against overflow; and the mean, to keep the phase small."""
        values = np.full(points.shape, np.nan, np.result_type(points, float))
        for index in np.flatnonzero(~np.isnan(points)):
            lam = points[index]
            if lam == -1 and self._mgf_at_minus_one is not None:
                values[index] = math.log(self._mgf_at_minus_one)
                continue
            with np.errstate(all="ignore"):
                exponents = lam * (self._middles - self.mean())
                top = exponents.real[self._masses > 0].max()
                total = self._average(np.exp(exponents - top), f"the mgf at {lam:g}", _MGF_MARGIN)
                values[index] = lam * self.mean() + top + np.log(total)
                self._check_frequency(lam, self._masses * np.exp(exponents.real - top))
        return values

    def _check_frequency(self, lam: complex, weights: Floats) -> None:
        """Refuse an mgf that oscillates too quickly for the error of the cdf, or for bins of these weights."""
        phases = abs(lam.imag) * np.pad(np.diff(self.edges), 1)
        of_the_bins = np.average(np.minimum(phases**2 / 24, 1), weights=np.nan_to_num(weights))
        if lam.imag and not of_the_bins + abs(lam.imag) * self.std() * self.error < _MGF_ERROR:
            raise AccuracyError(f"the mgf at {lam:g} oscillates too quickly for the limit of what the bins resolve")

    def expectation(self, function: Function, bounds: Span, conditional: bool) -> float:
        integral = self._integral(function, bounds)
        if not conditional:
            return integral
        probability = self._integral(np.ones_like, bounds)
        self.resolved(np.log([max(probability, self.floor / 2)]))
        return integral / probability

    def _integral(self, function: Function, bounds: Span) -> float:
        """Two nodes in each bin, or in the part of it that lies within the bounds."""
        self._check_inside(np.array(bounds))
        self._check_outside(sum(mass for mass, bound in zip(self.outside, bounds) if math.isinf(bound)))
        low, high = self._off_the_thin_bins(np.array([np.nextafter(bounds[0], -np.inf), bounds[1]]), -1)
        cuts = np.clip(self.edges, low if low < np.nextafter(bounds[0], -np.inf) else bounds[0], high)
        used = (np.diff(cuts) > 0) & (self._masses[1:-1] > 0)
        nodes = cuts[:-1][used, None] + np.diff(cuts)[used, None] * _GAUSS
        values = np.zeros(self._masses.size)
        shares = (np.diff(cuts) / np.diff(self.edges))[used]
        values[1:-1][used] = (
            function(self._off_the_thin_bins(nodes.ravel(), 1)).reshape(nodes.shape).mean(axis=1) * shares
        )
        for end in (0, -1):  # what lies outside the bins is taken to lie on their edge
            if self._masses[end] and bounds[0] < self.edges[end] < bounds[1]:
                values[end] = function(self.edges[[end]])[0]
        return float(self._average(values, "this expectation"))

    def differential_entropy(self) -> float:
        self._check_outside(sum(self.outside))
        entropy = _entropy_of_bins(self.edges, self._lower)
        coarser = max(_entropy_of_bins(self.edges[k::2], self._lower[k::2]) for k in (0, 1))
        if (doubt := _ENTROPY_DOUBT * abs(entropy - coarser)) > _ENTROPY_ERROR:
            message = f"the bins do not resolve this density, so its entropy may be off by {doubt:.1g}"
            warnings.warn(message, stacklevel=3)
        return entropy

    @property
    def _middles(self) -> Floats:
        """A place for each of the masses."""
        return np.concatenate([self.edges[:1], (self.edges[:-1] + self.edges[1:]) / 2, self.edges[-1:]])

    def _average(self, values: Complexes, what: str, margin: float = 1) -> Complexes:
        """The mean of one value for each of the masses, unless it rests on the thin tails."""
        terms = np.where(self._masses > 0, values, 0) * self._masses
        is_thin = np.minimum(self._lower[:-1], self._upper[1:]) < margin * self.floor
        is_thin[self._thin_bins - 1] = False
        in_tails = np.abs(terms[np.pad(is_thin, 1, constant_values=True)]).sum()
        if not in_tails <= _THIN_SHARE * np.abs(terms).sum() < math.inf:
            raise AccuracyError(f"{what} rests on tails past the limit of what the bins resolve")
        return np.asarray(terms.sum())


def _entropy_of_bins(edges: Floats, cdf: Floats) -> float:
    masses = np.diff(cdf)
    filled = masses > 0
    return float(masses[filled] @ np.log(np.diff(edges)[filled] / masses[filled]))
