"""A force as paths meet it, and the heat that it takes from one. Times are τ = κt, and the noise is √2."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial.legendre import leggauss

from symentropy.inputs import Floats, Function
from symentropy.numerics.stacked.number_types import DOUBLE
from symentropy.solvers.feynman_kac.drives import ForceField, Segment
from symentropy.solvers.linear.segments import LinearSegment, SmoothForce

#: Of times and of points, whose coordinates lie along a last axis. The times have such an axis too, of length one.
InTimeAndSpace: TypeAlias = Callable[[Floats, Floats], Floats]

#: The rule for the work of a force along a straight step, if there is no potential.
_ABSCISSAS, _WEIGHTS = leggauss(3)


class Regime(NamedTuple):
    """A stretch of time with no kink or jump. The potential, if there is one, has a last axis of length one."""

    force: InTimeAndSpace
    start: float
    end: float
    is_constant: bool
    potential: InTimeAndSpace | None = None
    #: Whether the two ends of a stretch fix its heat.
    is_conservative: bool = False

    def heat(self, taus: Floats, paths: Floats) -> Floats:
        """∫A∘dY along straight steps, with A averaged over the two ends of each. The paths are by time, then axis."""
        earlier, later = paths[:, :-1], paths[:, 1:]
        falls = (self._fall(each[:, None], earlier, later) for each in (taus[:-1], taus[1:]))
        return np.asarray(sum(falls) / 2)

    def _fall(self, taus: Floats, earlier: Floats, later: Floats) -> Floats:
        if self.potential is not None:
            return np.asarray((self.potential(taus, earlier) - self.potential(taus, later)).sum(axis=(1, 2)))
        steps, middles = later - earlier, (earlier + later) / 2
        forces = sum(weight / 2 * self.force(taus, middles + x / 2 * steps) for x, weight in zip(_ABSCISSAS, _WEIGHTS))
        return np.asarray((forces * steps).sum(axis=(1, 2)))


def unchanging(force: Function, end: float) -> Regime:
    """For a force of the position alone."""
    return Regime(partial(_at_any_time, force), 0.0, end, True)


def _at_any_time(force: Function, _: Floats, y: Floats) -> Floats:
    return force(y)


def of_stage(segment: Segment) -> Regime:
    """For a protocol in one dimension."""
    field, start, end = segment
    potential = None if field.potential(float(start)) is None else partial(_stage_potential, field)
    is_exact = field.is_constant and potential is not None
    return Regime(field.force, float(start), float(end), field.is_constant, potential, is_exact)


def _stage_potential(field: ForceField, taus: Floats, y: Floats) -> Floats:
    potential = field.potential(taus)
    assert potential is not None
    return potential(y)


def of_phase(segment: LinearSegment, has_potential: bool) -> Regime:
    """For a protocol that is linear in the position."""
    force = segment.force
    potential = partial(_phase_potential, force) if has_potential else None
    is_exact = force.is_constant and not force.rotates
    return Regime(
        partial(_phase_force, force), float(segment.start), float(segment.end), force.is_constant, potential, is_exact
    )


def _expansion(force: SmoothForce, taus: Floats, y: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """About the first path, so that nothing cancels: the offsets from it, θ times those, and its own A and U."""
    centres = y[0]
    with DOUBLE.scope():
        terms = force.terms(taus[:, 0], centres, DOUBLE)
    offsets = y - centres
    turned = np.einsum("tij,ptj->pti", np.asarray(terms.theta), offsets, optimize=True)
    return offsets, turned, np.asarray(terms.pull)[..., 0], np.asarray(terms.potential)


def _phase_force(force: SmoothForce, taus: Floats, y: Floats) -> Floats:
    _, turned, pull, _ = _expansion(force, taus, y)
    return pull - turned


def _phase_potential(force: SmoothForce, taus: Floats, y: Floats) -> Floats:
    offsets, turned, pull, potential = _expansion(force, taus, y)
    return np.asarray(potential + ((turned / 2 - pull) * offsets).sum(axis=-1))[..., None]


def heat_along(regimes: Sequence[Regime], taus: Floats, paths: Floats) -> Floats:
    """From the first time to the last. Where a regime ends between two of them, the path is taken to be straight."""
    total = np.zeros(len(paths))
    for regime in regimes:
        start, end = max(regime.start, taus[0]), min(regime.end, taus[-1])
        if start < end:
            inner = (start < taus) & (taus < end)
            places = np.concatenate([_at(taus, paths, start), paths[:, inner], _at(taus, paths, end)], axis=1)
            total += regime.heat(np.array([start, *taus[inner], end]), places)
    return total


def _at(taus: Floats, paths: Floats, tau: float) -> Floats:
    k = min(int(np.searchsorted(taus, tau, "right")), taus.size - 1)
    share = (tau - taus[k - 1]) / (taus[k] - taus[k - 1])
    return np.asarray((1 - share) * paths[:, k - 1 : k] + share * paths[:, k : k + 1])


def energy_before(regimes: Sequence[Regime], tau: float, y: Floats) -> Floats:
    """U at a list of points, just before a time: a jump at that time has not yet come."""
    potential = next(regime for regime in regimes if regime.end >= tau).potential
    assert potential is not None
    return potential(np.array([[tau]]), y[:, None])[:, 0, 0]
