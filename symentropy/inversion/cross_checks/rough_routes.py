"""The paper's other routes to a Gaussian law (sections 2.3 and 3.1.2), as checks on the Bromwich integral.

They are the discrete Fourier transform of the characteristic function, with a Hann window, whose error is of second
order in the grid's spacing; the saddlepoint approximation; and draws as a compound Poisson sum.
"""

from __future__ import annotations

import math
import warnings

import numpy as np

from symentropy.errors import AccuracyError, ParameterError
from symentropy.generated.numpy_kernels import chi_square as kernels
from symentropy.inputs import Floats, Span
from symentropy.inversion.contour import TiltedRows
from symentropy.inversion.terms import RoundedTerms
from symentropy.numerics.evaluator import Evaluator

#: Limits: an FFT of this size takes seconds, and a count of jumps this large still has all its digits in a double.
MAX_FFT_SIZE, MAX_POISSON_MEAN = 1 << 22, 1e12
#: Tolerances: the probability that the usual span of an FFT leaves out on each side, and that from which it warns.
_LEFT_OUT, _ALIASED = 5e-10, 1e-6


class AliasingWarning(UserWarning):
    """Probability lies outside the span of an FFT, and has been folded into it."""


def by_fft(law: Evaluator, points: Floats, span: Span | None, size: int) -> Floats:
    """The density on a grid by the discrete Fourier transform, interpolated linearly to the points."""
    if span is None:
        extremes = law.quantiles(np.array([1, -1]) * math.log(_LEFT_OUT))
        ends = np.append(extremes, points[np.isfinite(points)])
        span = ends.min() - law.std(), ends.max() + law.std()
    low, high = span
    if not low < high:
        raise ParameterError("span must be (low, high) with low < high, for a law with some spread")
    if ((points < low) | (points > high)).any():
        raise ParameterError(f"s must lie within span = ({low:g}, {high:g})")
    outside = np.exp(-np.logaddexp(0, law.logit(np.array(span)) * [-1, 1])).sum()
    if outside > _ALIASED:
        message = f"aliasing: a probability of {outside:.2g} lies outside span = ({low:g}, {high:g}); widen it"
        warnings.warn(message, AliasingWarning, stacklevel=3)
    frequency = 2 * np.pi * np.fft.rfftfreq(size, (high - low) / size)
    hann = np.cos(np.pi * np.arange(frequency.size) / size) ** 2
    transform = law.mgf(-1j * frequency) * np.exp(1j * frequency * low) * hann
    density = np.fft.irfft(transform, size) * size / (high - low)
    return np.asarray(np.interp(points, np.linspace(low, high, size + 1), np.append(density, density[0])))


def by_saddlepoint(terms: RoundedTerms, points: Floats) -> Floats:
    """The Gaussian approximation to the inversion integral, at its real saddle."""
    if not terms.table.size:
        raise ParameterError("a point mass has no saddlepoint approximation")
    x = terms.scaled(points.ravel())
    density = np.where(np.isnan(x), np.nan, 0.0)
    with np.errstate(all="ignore"):
        tilted = TiltedRows(terms, x, np.where(x >= terms.centres[0, 0], 1.0, -1.0))
        inside = np.isfinite(x) & ~((tilted.top == 0) & terms.has_vertex & (tilted.gaps[:, -1] <= 0))
        tilted = tilted.take(inside)
        # A level just above zero keeps the saddle off the origin, where it could not be the unit.
        if not tilted.find_saddle(level=1e-22, tolerance=1e-11).all():
            raise AccuracyError("the saddlepoint is out of the range of float64; use pdf")
        density[inside] = tilted.c * np.exp(tilted.height) / np.sqrt(2 * math.pi * tilted.curvature)
    return terms.scaled(density).reshape(points.shape)


def by_compound_poisson(terms: RoundedTerms, count: int, generator: np.random.Generator) -> Floats:
    """Draws in which each term is a central chi-square plus a Poisson number of exponential jumps of mean 2w."""
    w, df, v = terms.table
    with np.errstate(all="ignore"):
        means = kernels.noncentrality(w, v)[: terms.quadratic] / 2
    if not means.sum() <= MAX_POISSON_MEAN:
        raise AccuracyError(f"the mean number of jumps is past the limit of {MAX_POISSON_MEAN:g}; use rvs")
    total = np.full(count, terms.centres[0, -1])
    for weight, degrees, mean in zip(w, df, means):
        jumps = generator.gamma(generator.poisson(mean, count), 2.0)  # the sum of that many exponentials
        total += weight * (generator.chisquare(degrees, count) + jumps)
    if not terms.has_vertex:
        total += generator.normal(0, math.sqrt(v[-1]), count)
    return terms.unscaled(total)
