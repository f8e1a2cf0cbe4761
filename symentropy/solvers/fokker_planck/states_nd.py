"""The distribution of the position in several dimensions, under a constant confining potential.

It solves the Fokker–Planck equation ∂f/∂τ = ∇·(f∇U + ∇f): one coordinate at a time if U is a sum over them, and
otherwise by finite volumes of order eight.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Exact, Floats
from symentropy.numerics.matrices import dense
from symentropy.problem.distributions import Distribution, History, Normal
from symentropy.problem.equation import MAX_GRID_DIMENSION, Equation
from symentropy.progress import counted, watched
from symentropy.solvers.fokker_planck import states_1d
from symentropy.solvers.fokker_planck.product_nd import ProductDensityND
from symentropy.solvers.simulation import adaptive_steps

if TYPE_CHECKING:
    from symentropy.solvers.fokker_planck.finite_volumes.initial import EvolvedDistribution
    from symentropy.solvers.fokker_planck.finite_volumes.remeshing import InitialDistribution

#: The limit on distinct starts of a transition density, each of which needs a solution of its own.
MAX_GRID_STARTS = 200
#: So many starts are always solved from, since a density that is right in absolute terms is so only from its start.
_FEW_STARTS = 8


class _Independent(Distribution):
    """A product of distributions, one for each coordinate."""

    def __init__(self, factors: tuple[Distribution, ...], history: History) -> None:
        self.dimension, self._factors, self.history = len(factors), factors, history

    @property
    def factors(self) -> tuple[Distribution, ...]:
        return self._factors

    def mean_vector(self) -> Floats:
        return np.concatenate([factor.mean_vector() for factor in self.factors])

    def covariance_matrix(self) -> Floats:
        return np.concatenate([factor.covariance_matrix() for factor in self.factors])

    def log_density(self, positions: Floats, may_underflow: bool = False) -> Floats:
        return np.asarray(sum(x.log_density(positions[..., [k]], may_underflow) for k, x in enumerate(self.factors)))

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        return np.hstack([factor.sample(count, generator) for factor in self.factors])


class _Boltzmann(Distribution):
    """The stationary density of a potential that couples its coordinates."""

    def __init__(self, equation: Equation) -> None:
        self.dimension, self.history, self._potential = equation.dimension, History(equation), equation.potential

    def mean_vector(self) -> Floats:
        return self._potential.mean

    def covariance_matrix(self) -> Floats:
        return self._potential.covariance

    def log_density(self, positions: Floats, may_underflow: bool = False) -> Floats:
        return self._potential.log_stationary(positions)

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        return self._potential.sample(count, generator)


class _Evolved(Distribution):
    """The state at a time under a potential that couples its coordinates, or from a start that does."""

    def __init__(self, equation: Equation, initial: Distribution, t: Exact) -> None:
        self.dimension, self.history = equation.dimension, History(equation, initial, t)
        self._solution, self._initial, self._t = _evolved(equation, initial, t), initial, float(t)
        self._equation = equation

    def mean_vector(self) -> Floats:
        return self._solution.mean

    def covariance_matrix(self) -> Floats:
        return self._solution.covariance

    def log_density(self, positions: Floats, may_underflow: bool = False) -> Floats:
        return self._solution.log_density(positions, may_underflow)

    @watched()
    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        """The ends of simulated paths."""
        starts = self._initial.sample(count, generator)
        return adaptive_steps.paths(self._equation, starts, np.array([self._t]), generator)[:, 0]


@watched()
def stationary(equation: Equation) -> Distribution:
    """The stationary state."""
    if not equation.axes:
        return _Boltzmann(equation)
    distinct = {axis: states_1d.stationary(axis) for axis in dict.fromkeys(equation.axes)}
    return _Independent(tuple(distinct[axis] for axis in equation.axes), History(equation))


@watched()
def mean_square_force(equation: Equation) -> Floats:
    """The stationary mean of AAᵀ."""
    return (
        np.diag([axis.mapped.potential.theta for axis in equation.axes]) if equation.axes else equation.potential.theta
    )


@watched()
def state(equation: Equation, initial: Distribution, t: Exact) -> Distribution:
    """The distribution at a positive time."""
    if equation.axes and initial.factors:
        pairs = [*zip(equation.axes, initial.factors)]
        distinct = {pair: states_1d.state(*pair, t) for pair in dict.fromkeys(pairs)}
        return _Independent(tuple(distinct[pair] for pair in pairs), History(equation, initial, t))
    if equation.dimension > MAX_GRID_DIMENSION:
        raise ParameterError("above three dimensions a state needs independent coordinates, or a linear force")
    return _Evolved(equation, initial, t)


def grid_initial(initial: Distribution) -> InitialDistribution:
    """A distribution as the finite volumes take it."""
    from symentropy.solvers.fokker_planck.finite_volumes.initial import BoltzmannDistribution, NormalDistribution

    if initial.normal is not None:
        return NormalDistribution(initial.mean_vector(), dense(initial.covariance_matrix()))
    assert initial.history is not None
    equation, earlier, t = initial.history
    return BoltzmannDistribution(equation.potential) if earlier is None else _evolved(equation, earlier, t)


def _evolved(equation: Equation, initial: Distribution, t: Exact) -> EvolvedDistribution:
    from symentropy.solvers.fokker_planck.finite_volumes.initial import EvolvedDistribution

    return EvolvedDistribution(equation.potential, grid_initial(initial), float(equation.tau(t)))


@watched()
def log_transition(equation: Equation, t: float, ends: Floats, starts: Floats, may_underflow: bool) -> Floats:
    """ln of the transition density, between lists of positions."""
    if equation.axes:
        parts = ((axis, t, ends[:, [k]], starts[:, [k]], may_underflow) for k, axis in enumerate(equation.axes))
        return np.asarray(sum(states_1d.log_transition(*part) for part in parts))
    values, is_known = np.full(len(ends), np.nan), ~np.isnan(ends + starts).any(axis=1)
    if t == math.inf:
        return np.where(is_known, equation.potential.log_stationary(ends), np.nan)
    values[is_known] = _between_points(equation, t, ends[is_known], starts[is_known], may_underflow)
    return values


def _between_points(equation: Equation, t: float, ends: Floats, starts: Floats, may_underflow: bool) -> Floats:
    """ln f. By detailed balance ln f + U is symmetric, so if the starts are too many, the ends take their place."""
    shifts, energy = np.zeros(len(ends)), equation.potential.energy
    if len(np.unique(starts, axis=0)) > max(_FEW_STARTS, len(np.unique(ends, axis=0))):
        starts, ends, may_underflow, shifts = ends, starts, False, energy(starts) - energy(ends)
    distinct, which = np.unique(starts, axis=0, return_inverse=True)
    if len(distinct) > MAX_GRID_STARTS:
        raise ParameterError(f"the distinct starts in one call are past the limit of {MAX_GRID_STARTS}")
    values = np.empty(len(ends))
    for k, start in enumerate(counted("starts", distinct)):
        point = Normal(start, np.zeros(equation.dimension))
        values[which == k] = _evolved(equation, point, t).log_density(ends[which == k], may_underflow)
    return values + shifts


def log_product(equation: Equation, t: float, ends: Floats, starts: Floats, may_underflow: bool) -> Floats:
    """ln of the paper's product approximation to the transition density, between lists of positions."""
    log_g = ProductDensityND(equation.potential).log_g(float(equation.mobility) * t, ends, starts)
    log_stationary = equation.potential.log_stationary(ends)
    return np.where(log_stationary == -np.inf, -np.inf, log_stationary + log_g)


def steady_entropy_rate(equation: Equation) -> float:
    """The mean rate of the path entropy in the steady state, which detailed balance makes zero."""
    return 0.0


@watched()
def entropy_rate(equation: Equation, initial: Distribution, t: Exact) -> float:
    """The mean rate of the path entropy at a time, as the sum over independent coordinates."""
    if not equation.axes:
        raise ParameterError(f"there is no method for the rate of entropy under {equation.description}")
    if initial.factors is None:
        raise ParameterError("the rate of entropy in several dimensions needs a start with independent coordinates")
    return sum(states_1d.entropy_rate(axis, factor, t) for axis, factor in zip(equation.axes, initial.factors))
