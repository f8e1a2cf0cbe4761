"""A user's force in several dimensions, checked for a curl and for confinement."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations, pairwise

import numpy as np
import sympy as sp

from symentropy.errors import AccuracyError, ParameterError
from symentropy.forces.averages_nd import (
    MAX_RULE_NODES,
    NO_STATIONARY_DENSITY,
    Averager,
    Averages,
    unit_rule,
)
from symentropy.forces.potential_nd import PotentialND, Wells
from symentropy.formulas.compiled import Compiled
from symentropy.formulas.equations import TypedEquation
from symentropy.formulas.features import may_be_sharp, sharp_places
from symentropy.formulas.pieces import Branch
from symentropy.formulas.real_calculus import degree_bound
from symentropy.inputs import Floats
from symentropy.solvers.fokker_planck.finite_volumes.boltzmann import (
    boltzmann_covariance,
    boltzmann_mean,
    boltzmann_sample,
    log_partition_of,
)

#: Nodes along a straight line, for a force that is no polynomial. Each is tried against the next, in turn.
_LINE_NODES = (24, 48, 96, 192)
#: Two rules must agree on ln f∞ to this in the bulk, which is well below the error of any law in several dimensions.
_LINE_ERROR = 2e-5
#: The bulk is probed at normal points with this many times the stationary spread.
_BULK = 1.5
#: The force is probed at so many seeded points, whose distances, over its extent, have logarithms in this range.
_PROBES, _LOG_DISTANCES = 256, (-4, -1)
#: Slopes come from differences over this step, and are then right to _SLOPE_ERROR, or to _ROUNDING of the force.
_STEP, _SLOPE_ERROR, _ROUNDING = 1e-5, 1e-6, 1e-14
#: A curl must show at more than this share of the probes, since a few may straddle a corner.
_CURLED_SHARE = 0.02
#: The force confines if y·A is below −d, with a margin that keeps out the border, over so many doublings of y on end.
_LEAST_PULL, _DOUBLINGS = 1.001, 20
#: The radii that are tried, which cover any units.
_RADII = 2.0 ** np.arange(-340, 340)
#: Two minima are one if the square of their distance, in widths, is below this.
_SAME_WELL = 0.01
#: The frame of the user's call, past this class and the model.
_CALLER = 5

#: Nodes and weights.
_Rule = tuple[Floats, Floats]


class TypedPotentialND(PotentialND):
    """Without a potential, ln f∞ is the work of the force along the straight line from the origin."""

    def __init__(self, equation: TypedEquation) -> None:
        self.dimension = len(equation.coordinates)
        self.has_corners = sp.Tuple(*equation.force).has(sp.sign, sp.Abs, Branch)
        self.may_be_sharp = may_be_sharp(sp.Tuple(*equation.force))
        self._components = [Compiled(component, equation.coordinates) for component in equation.force]
        self._shape = None if equation.potential is None else Compiled(-equation.potential, equation.coordinates)
        with np.errstate(all="ignore"):
            self._extent = self._confining_radius()
            self._hints = sharp_places(sp.Tuple(*equation.force), equation.coordinates, self._extent)
            probes = self._probes_about_the_origin()
            self._check_finite(probes)
            self._check_no_curl(probes, np.full(self.dimension, self._extent))
            self._settle(_rules_for(equation.force, equation.coordinates))

    def _settle(self, rules: Sequence[_Rule]) -> None:
        """Take the first rule along a line that agrees with the next, where the stationary density lies."""
        bulk = self._average_by(rules[0])
        if self._shape or len(rules) == 1:
            return
        works = [self._work(bulk, rule) for rule in rules]
        errors = [np.nanmax(np.abs(coarse - fine)) for coarse, fine in pairwise(works)]
        best = next((k for k, error in enumerate(errors) if error < _LINE_ERROR), len(errors))
        if best:
            self._average_by(rules[best])
        if best == len(errors):
            message = f"this force is rough, so its stationary density may err by {errors[-1]:.0e}; give its potential"
            warnings.warn(message, stacklevel=_CALLER)

    def _average_by(self, rule: _Rule) -> Floats:
        """Begin the stationary averages under this rule, and give some points of the bulk."""
        self._line_rule = rule
        self._averager = Averager(self._log_shape, self.force, self.dimension, self._extent, self._hints)
        _, mean, _, covariance = self._averager.rough
        normal = np.random.default_rng(0).normal(size=(_PROBES, self.dimension))
        bulk = mean + _BULK * normal @ np.linalg.cholesky(covariance).T
        self._check_no_curl(bulk, np.sqrt(covariance.diagonal()))
        return np.asarray(bulk)

    @property
    def wells(self) -> Wells:
        return Wells(self._averager.minima, self._averager.rough.theta)

    def energy(self, y: Floats) -> Floats:
        return -self._log_shape(y)

    @property
    def _by_the_rule(self) -> Averages | None:
        """A rule that is fitted to one well could pass over a narrow one elsewhere."""
        places, stiffness = self.wells if self.may_be_sharp else (np.zeros((1, 1)), np.ones((1, 1)))
        is_one_well = (np.ptp(places, axis=0) ** 2 * stiffness.diagonal() < _SAME_WELL).all()
        return self._averager.settled if is_one_well or not self._hints.size else None

    @cached_property
    def _log_mass(self) -> float:
        """A product rule is the better for a kink along an axis, and a lattice for heavy tails and for narrow wells."""
        settled = self._by_the_rule
        return settled.log_mass if settled else log_partition_of(self)

    def log_stationary(self, y: Floats) -> Floats:
        return self._log_shape(y) - self._log_mass

    @cached_property
    def mean(self) -> Floats:
        settled = self._by_the_rule
        return settled.mean if settled else boltzmann_mean(self)

    @property
    def theta(self) -> Floats:
        if (settled := self._averager.settled) is None:
            raise AccuracyError(
                f"theta, which the product density needs, did not settle within the limit of {MAX_RULE_NODES} nodes: "
                "the force may be rough, its wells narrow and far apart, or the tails too heavy to have a mean"
            )
        return settled.theta

    @cached_property
    def covariance(self) -> Floats:
        return boltzmann_covariance(self)

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        return boltzmann_sample(self, count, generator)

    def mean_force(self, y: Floats) -> Floats:
        return self._force_along(self.mean, y, self._line_rule)

    def force(self, y: Floats) -> Floats:
        return np.stack([component(*np.moveaxis(y, -1, 0)) for component in self._components], axis=-1)

    def _force_along(self, start: Floats, y: Floats, rule: _Rule) -> Floats:
        """The average of the force along the straight line from the start to y."""
        forces = (weight * self.force(start + node * (y - start)) for node, weight in zip(*rule))
        return np.asarray(sum(forces))

    def _log_shape(self, y: Floats) -> Floats:
        if self._shape:
            return np.asarray(self._shape(*np.moveaxis(y, -1, 0)))
        return self._work(y, self._line_rule)

    def _work(self, y: Floats, rule: _Rule) -> Floats:
        return np.asarray((self._force_along(np.zeros(self.dimension), y, rule) * y).sum(axis=-1))

    def _probes_about_the_origin(self) -> Floats:
        generator = np.random.default_rng(0)
        directions = generator.normal(size=(_PROBES, self.dimension))
        return self._extent * directions * np.exp(generator.uniform(*_LOG_DISTANCES, (_PROBES, 1)))

    def _check_finite(self, probes: Floats) -> None:
        if not np.isfinite(self.force(probes)).all():
            raise ParameterError("the force must be real and finite everywhere")

    def _check_no_curl(self, probes: Floats, lengths: Floats) -> None:
        """`lengths` are those over which the force changes. A force from a potential needs no check."""
        if self._shape:
            return
        steps = _STEP * lengths.min() * np.eye(self.dimension)
        changes = np.stack([self.force(probes + step) - self.force(probes - step) for step in steps], axis=-1)
        noise = _SLOPE_ERROR * np.abs(changes).max(axis=(1, 2)) + _ROUNDING * np.abs(self.force(probes)).max(axis=1)
        for i, j in combinations(range(self.dimension), 2):
            if np.mean(np.abs(changes[:, i, j] - changes[:, j, i]) > noise) > _CURLED_SHARE:
                raise ParameterError(
                    f"the force is not conservative: dA{i + 1}/dy{j + 1} differs from dA{j + 1}/dy{i + 1}; "
                    "OrnsteinUhlenbeck takes linear forces of any kind"
                )

    def _confining_radius(self) -> float:
        """Beyond it the force pulls back. A valley that never rises most often lies along an axis or a diagonal."""
        lattice = np.indices([3] * self.dimension).reshape(self.dimension, -1).T - 1.0
        random = np.random.default_rng(0).normal(size=(_PROBES // 4, self.dimension))
        directions = np.concatenate([random, lattice[lattice.any(axis=1)]])
        points = _RADII[:, None, None] * directions / np.linalg.norm(directions, axis=1, keepdims=True)
        pulls = -(self.force(points) * points).sum(axis=-1)
        is_held = ~(pulls <= self.dimension * _LEAST_PULL).any(axis=1)  # a force that overflows gives no evidence
        lasts = np.lib.stride_tricks.sliding_window_view(is_held, _DOUBLINGS).all(axis=1)
        if (first := np.flatnonzero(lasts & np.isfinite(pulls[: lasts.size]).any(axis=1))).size:
            return float(_RADII[first[0]])
        self._extent = 1.0
        self._check_finite(self._probes_about_the_origin())
        self._check_no_curl(self._probes_about_the_origin(), np.ones(self.dimension))
        raise ParameterError(NO_STATIONARY_DENSITY)


def _rules_for(force: Sequence[sp.Expr], coordinates: Sequence[sp.Symbol]) -> list[_Rule]:
    """Rules on (0, 1): an exact one for a polynomial, and else some crowded near 0, where a line meets the wells."""
    if all(component.is_polynomial(*coordinates) for component in force):
        return [unit_rule(max(map(degree_bound, force)) // 2 + 1)]
    return [(nodes**2, 2 * nodes * weights) for nodes, weights in map(unit_rule, _LINE_NODES)]
