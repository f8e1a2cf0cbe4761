"""Stationary averages in several dimensions, by a product rule that is fitted to the density and then refined."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy import optimize

from symentropy.errors import ParameterError
from symentropy.inputs import Floats, Function

NO_STATIONARY_DENSITY = "the force has no stationary density: it must pull back in every direction, harder than -d/|y|"

#: Two rules must agree to this, which is far below the error of any law in several dimensions.
_TOLERANCE = 1e-6
#: The most nodes in a rule, which take some seconds; and on half of one axis, where numpy's rule stays accurate.
MAX_RULE_NODES, _MAX_ON_AN_AXIS = 1 << 23, 200
#: Nodes on each half of each axis: while the rule is being fitted, and then as it is refined.
_FITTING_COUNTS = (12, 12)
_REFINING_COUNTS = (12, *(int(16 * 1.4**k) for k in range(12)))
#: The deepest well is sought from so many points, and all the wells from so many. One this much higher is empty.
_SEARCHES, _THOROUGH_SEARCHES, _SHALLOW = 4, 36, 25
#: A first width along an axis is that at which ln f∞ has fallen by this: two standard deviations of a normal law.
_FIRST_FALL = 2
#: A mean or a correlation below this part of the spread is taken as zero, so that a corner there stays on an edge.
_SLIGHT = 0.05
#: A mean below this part of the spread is rounding error on an exact zero.
_ZERO_MEAN = 1e-12
#: Nodes this far below the top, in ln f∞, have no weight. The force may overflow there.
_NEGLIGIBLE = 60
#: The second moment only shapes the rule, so heavy tails are tempered beyond this squared distance.
_TEMPERING = 50


class Averages(NamedTuple):
    """ln of the normalising constant; the means of y and of AAᵀ; and a tempered covariance."""

    log_mass: float
    mean: Floats
    theta: Floats
    covariance: Floats

    def dimensionless(self) -> Floats:
        """All that must settle, in units in which one tolerance serves."""
        scale = np.sqrt(self.theta.diagonal())
        correlations = self.theta / np.outer(scale, scale)
        return np.array([self.log_mass, *(self.mean * scale), *correlations.ravel(), *np.log(scale)])


def unit_rule(count: int) -> tuple[Floats, Floats]:
    """Gauss–Legendre nodes and weights on (0, 1)."""
    nodes, weights = leggauss(min(count, _MAX_ON_AN_AXIS))
    return (nodes + 1) / 2, weights / 2


def least_in_size(function: Callable[[Floats], float], start: Floats) -> Floats:
    """A point near the start at which a function is nearest to zero."""
    with np.errstate(all="ignore"):
        return np.asarray(optimize.minimize(lambda z: abs(function(z)), start, method="Powell").x)


class Averager:
    """The averages under exp(log_shape), whose gradient is the force.

    Its wells lie within `extent` of the origin, or else near one of the `hints`.
    """

    def __init__(self, log_shape: Function, force: Function, dimension: int, extent: float, hints: Floats) -> None:
        self._hints = hints
        self._log_shape, self._force, self._dimension, self._extent = log_shape, force, dimension, extent
        self._rule = self._first_rule()
        for count in _FITTING_COUNTS:
            #: Those of a coarse rule.
            self.rough = self._rule.averages(count)
            self._rule = self._rule.fitted_to(self.rough)

    def _descended(self, searches: int) -> Floats:
        """The minima that so many searches end at, the deepest first."""
        starts = np.random.default_rng(0).normal(size=(searches, self._dimension))
        starts *= np.where(np.arange(searches) % 3 == 2, 0.3, 1)[:, None]

        starts = np.concatenate([starts, self._hints / self._extent])

        def energy(z: Floats) -> tuple[Floats, Floats]:
            return -self._log_shape(self._extent * z), -self._extent * self._force(self._extent * z)

        with np.errstate(all="ignore"):
            fits = [optimize.minimize(energy, start, jac=True) for start in starts]
        fits = sorted((fit for fit in fits if np.isfinite(fit.fun)), key=lambda fit: fit.fun)
        if not fits:
            raise ParameterError(NO_STATIONARY_DENSITY)
        return np.array([self._extent * fit.x for fit in fits if fit.fun < fits[0].fun + _SHALLOW])

    def _first_rule(self) -> _ProductRule:
        centre, distances = self._descended(_SEARCHES)[0], self._extent * 2.0 ** np.arange(-30, 30, 0.5)
        points = centre + distances[:, None, None] * np.eye(self._dimension)
        fallen = self._log_shape(centre) - self._log_shape(points) > _FIRST_FALL
        return _ProductRule(self._log_shape, self._force, centre, np.diag(distances[fallen.argmax(axis=0)]))

    @cached_property
    def minima(self) -> Floats:
        """Those that hold any probability."""
        return self._descended(_THOROUGH_SEARCHES)

    @cached_property
    def settled(self) -> Averages | None:
        """Those on which two rules agree, if any do."""
        previous = None
        for count in _REFINING_COUNTS:
            if (2 * count) ** self._dimension > MAX_RULE_NODES:
                break
            with np.errstate(all="ignore"):
                current = self._rule.averages(count)
            if previous and np.abs(current.dimensionless() - previous.dimensionless()).max() < _TOLERANCE:
                is_zero = np.abs(current.mean) * np.sqrt(current.theta.diagonal()) < _ZERO_MEAN
                return current._replace(mean=np.where(is_zero, 0, current.mean))
            previous = current
        return None


@dataclass(frozen=True)
class _ProductRule:
    """Nodes at centre + frame z. Each half of each axis of z has a Gauss–Legendre rule, mapped to reach infinity."""

    log_shape: Function
    force: Function
    centre: Floats
    frame: Floats

    def fitted_to(self, averages: Averages) -> _ProductRule:
        """The rule that is centred on this mean, and stretched to this covariance."""
        spread = np.sqrt(averages.covariance.diagonal())
        centre = np.where(np.abs(averages.mean) < _SLIGHT * spread, 0, averages.mean)
        covariance = np.where(np.abs(averages.covariance) > _SLIGHT * np.outer(spread, spread), averages.covariance, 0)
        return _ProductRule(self.log_shape, self.force, centre, np.linalg.cholesky(covariance))

    def averages(self, count: int) -> Averages:
        """The sums go one slice of the grid at a time, which bounds the memory."""
        u, unit_weights = unit_rule(count)
        half_axis = 2 * u / (1 - u**2)
        nodes = np.append(half_axis, -half_axis)
        weights = np.tile(unit_weights * 2 * (1 + u**2) / (1 - u**2) ** 2, 2)
        others = len(self.centre) - 1
        index = np.indices([nodes.size] * others).reshape(others, -1).T
        rest, rest_weights = nodes[index], weights[index].prod(axis=1)
        slices = [self._slice(np.insert(rest, 0, node, axis=1), w * rest_weights) for node, w in zip(nodes, weights)]

        tops, *sums = map(np.array, zip(*slices))
        mass, first, second, theta = (np.tensordot(np.exp(tops - tops.max()), each, 1) for each in sums)
        offset = first / mass
        covariance = second / mass - np.outer(offset, offset)
        log_mass = float(tops.max() + np.log(mass * abs(np.linalg.det(self.frame))))
        averages = Averages(log_mass, self.centre + offset, theta / mass, covariance)
        if not np.isfinite(averages.dimensionless()).all():
            raise ParameterError(NO_STATIONARY_DENSITY)
        is_definite = np.linalg.eigvalsh(covariance)[0] > 0
        return averages if is_definite else averages._replace(covariance=self.frame @ self.frame.T)

    @cached_property
    def _at_centre(self) -> float:
        return float(self.log_shape(self.centre))

    def _slice(self, z: Floats, weights: Floats) -> tuple[float, float, Floats, Floats, Floats]:
        """The greatest ln f∞ at these nodes; and relative to it the sums of 1, y, yyᵀ and AAᵀ, about the centre."""
        y = z @ self.frame.T
        logs = np.nan_to_num(self.log_shape(self.centre + y), nan=-np.inf, neginf=-np.inf)
        top = logs.max()
        kept = logs > max(top, self._at_centre) - _NEGLIGIBLE
        z, y, masses = z[kept], y[kept], weights[kept] * np.exp(logs[kept] - top)
        force = self.force(self.centre + y)
        tempered = masses / (1 + (z**2).sum(axis=1) / _TEMPERING)
        return top, masses.sum(), masses @ y, y.T * tempered @ y, force.T * masses @ force
