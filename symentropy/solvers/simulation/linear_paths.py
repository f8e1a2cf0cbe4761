"""Paths of a linear force. Each step is normal, and is drawn from its exact mean and covariance."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from symentropy.errors import ParameterError
from symentropy.generated.mpmath_kernels.coupled_ou import covariance_drift  # this one takes stacks of matrices
from symentropy.generated.numpy_kernels.coupled_ou import covariance_after
from symentropy.inputs import Floats
from symentropy.numerics.multiprecision import linear_algebra as la
from symentropy.numerics.multiprecision.arithmetic import precision
from symentropy.numerics.stacked.number_types import DOUBLE
from symentropy.numerics.stacked.stacks import stack
from symentropy.solvers.linear.segments import LinearSegment
from symentropy.solvers.linear.window import propagate

#: Enough for float64, after the doublings of a long step.
_BITS = 128
#: Evenly spaced times have a few steps that differ by a rounding, so that many are remembered.
_REMEMBERED = 64
#: A protocol's steps are integrated to this, in pieces of at most a relaxation time, with so many numbers in all.
_STEP_ERROR, _MOST_NUMBERS = 1e-12, 5_000_000


class Hop(NamedTuple):
    """The next position is decay × the last + drift + a normal of this covariance. A diagonal is held as a vector."""

    decay: Floats
    drift: Floats | float
    covariance: Floats

    def then(self, other: Hop) -> Hop:
        covariance = covariance_after(self.covariance, other.decay, other.covariance)
        return Hop(other.decay @ self.decay, other.decay @ self.drift + other.drift, covariance)

    def taken(self, y: Floats, generator: np.random.Generator) -> Floats:
        noise = generator.standard_normal(y.shape)
        if self.decay.ndim == 1:
            return np.asarray(self.decay * y + self.drift + np.sqrt(self.covariance) * noise)
        return np.asarray(y @ self.decay.T + self.drift + noise @ square_root(self.covariance).T)


def square_root(covariance: Floats) -> Floats:
    """A factor of a covariance, which may be singular, or in very different units along its axes."""
    scales = np.sqrt(np.where(covariance.diagonal() > 0, covariance.diagonal(), 1))
    variances, directions = np.linalg.eigh(covariance / np.outer(scales, scales))
    return np.asarray(scales[:, None] * directions * np.sqrt(np.maximum(variances, 0)))


def hopped(y: Floats, hops: Iterable[Hop], generator: np.random.Generator) -> Iterator[Floats]:
    """The positions after each hop."""
    for hop in hops:
        y = hop.taken(y, generator)
        yield y


def constant_hops(theta: Floats, taus: Floats) -> Iterator[Hop]:
    """From time zero to each of some times in turn, under A = −θY."""
    if theta.ndim == 2 and (theta == theta.T).all():
        rates, axes = np.linalg.eigh(theta)
        return (
            Hop(axes * hop.decay @ axes.T, 0.0, axes * hop.covariance @ axes.T) for hop in constant_hops(rates, taus)
        )
    hop = lru_cache(_REMEMBERED)(partial(_along_axes if theta.ndim == 1 else _coupled, theta))
    return map(hop, np.diff(taus, prepend=0).tolist())


def _coupled(theta: Floats, step: float) -> Hop:
    with precision(_BITS):
        decay, covariance = propagate(la.rounded(theta), step)
    return Hop(decay.astype(float), 0.0, covariance.astype(float))


def _along_axes(rates: Floats, step: float) -> Hop:
    distinct, which = np.unique(rates, return_inverse=True)
    hops = [_coupled(np.array([[rate]]), step) for rate in distinct]
    decays, variances = np.array([(hop.decay.item(), hop.covariance.item()) for hop in hops]).T
    return Hop(decays[which], 0.0, variances[which])


def driven_hops(segments: Sequence[LinearSegment], taus: Floats, dimension: int) -> Iterator[Hop]:
    """The same under a protocol."""
    nothing = Hop(np.eye(dimension), np.zeros(dimension), np.zeros((dimension, dimension)))
    pieces = (piece for segment in segments if segment.start < segment.end for piece in _pieces(segment, taus))
    reached = 0.0
    for tau in taus:
        hop = nothing
        while reached < tau:
            reached, piece = next(pieces)
            hop = hop.then(piece)
        yield hop


def _pieces(segment: LinearSegment, taus: Floats) -> Iterator[tuple[float, Hop]]:
    """Short hops, each with its end. They are cut at the times, and at the panels that resolve the protocol."""
    start, end = float(segment.start), float(segment.end)
    edges = start + (end - start) * np.asarray(segment.resolution.edges, float)
    counts = np.maximum(np.ceil(segment.sizes.lengths * segment.sizes.theta), 1)
    if (counts.sum() + taus.size) * segment.force.dimension**2 > _MOST_NUMBERS:
        raise ParameterError(f"the steps of this protocol are past the limit of {_MOST_NUMBERS} numbers")
    inner = np.concatenate([*map(np.linspace, edges[:-1], edges[1:], counts.astype(int) + 1), taus])
    cuts = np.unique([start, end, *inner[(start < inner) & (inner < end)]])
    return zip(cuts[1:], map(Hop, *_integrated(segment, cuts[:-1], np.diff(cuts))))


def _integrated(segment: LinearSegment, starts: Floats, lengths: Floats) -> tuple[Floats, Floats, Floats]:
    """The equations of the mean and the covariance, for all the pieces at once, each in its own units."""
    from scipy.integrate import solve_ivp

    size, steps = segment.force.dimension, lengths[:, None, None]

    def parts(state: Floats) -> list[Floats]:
        return np.split(state.reshape(len(starts), size, -1), [size, size + 1], axis=-1)

    def slopes(share: float, state: Floats) -> Floats:
        with DOUBLE.scope():
            terms = segment.force.terms(starts + share * lengths, np.zeros(size), DOUBLE)
        theta, (decay, drift, covariance) = np.asarray(terms.theta) * steps, parts(state)
        spreading = 2 * np.eye(size) + covariance_drift(stack(theta), stack(covariance))
        return np.concatenate([-theta @ decay, terms.pull * np.sqrt(steps) - theta @ drift, spreading], axis=-1).ravel()

    first = np.tile(np.eye(size, 2 * size + 1), (len(starts), 1, 1)).ravel()
    solution = solve_ivp(slopes, (0, 1), first, "DOP853", t_eval=[1], rtol=_STEP_ERROR, atol=_STEP_ERROR)
    if not solution.success:
        raise ParameterError("the protocol blows up, or has no value, before the last of the times")
    decay, drift, covariance = parts(solution.y[:, 0])
    return decay, (drift * np.sqrt(steps))[..., 0], covariance * steps
