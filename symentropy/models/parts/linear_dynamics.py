"""The equations of motion whose positions are jointly normal."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.generated.mpmath_kernels import changes_of_variable as changes
from symentropy.generated.mpmath_kernels import worked_systems
from symentropy.generated.mpmath_kernels.brownian import brownian_age
from symentropy.inputs import Exact, ExactArray, Floats
from symentropy.models.parts.dynamics import Dynamics, ForceDynamics
from symentropy.models.parts.quantities import Window
from symentropy.models.parts.starts import NormalStart, Start
from symentropy.numerics.matrices import (
    RATIONALS,
    dense,
    exact_inverse,
    fractions,
    is_nearly_symmetric,
    is_symmetric,
    symmetrised,
)
from symentropy.solvers.fokker_planck.normal_densities import CentredNormal, log_normal_transition
from symentropy.solvers.linear import steady_states
from symentropy.solvers.linear.frames import Frame
from symentropy.solvers.linear.principal_axes import MAX_LATENESS
from symentropy.solvers.linear.window import MAX_COUPLED, LinearProblem, Moments, NormalOrigin

if TYPE_CHECKING:
    from symentropy.formulas.typed_linear import TypedLinear
    from symentropy.solvers.linear.mean_path import DrivenProblem
    from symentropy.solvers.simulation.regimes import Regime

#: For each dimension, an eigenvalue is known to two roundings of the greatest entry.
_ROUNDING = 4e-16


@dataclass(frozen=True)
class FreeDynamics(Dynamics):
    """dY = mu dt + sigma dW, on the line."""

    description = "Brownian motion"

    mu: Exact
    sigma: Exact

    @property
    def dimension(self) -> int:
        return 1

    @property
    def rate(self) -> float:
        return float(changes.unit_noise_by_time(self.mu, self.sigma, RATIONALS)[0])

    def walked(self, x: Floats, times: Floats, generator: np.random.Generator) -> Iterator[Floats]:
        for step in np.diff(times, prepend=0):
            x = x + generator.normal(float(self.mu) * step, float(self.sigma) * math.sqrt(step), x.shape)
            yield x

    def on_a_line(self) -> Dynamics:
        from symentropy.models.parts.line_dynamics import linear_on_a_line

        kappa, pull = changes.unit_noise_by_time(self.mu, self.sigma, RATIONALS)
        return linear_on_a_line(kappa, pull=pull)

    def entropy_rate(self, start: Start, t: Exact) -> float:
        age = brownian_age(t, start.origin.covariance.item(), self.sigma, RATIONALS)
        return inputs.to_float(worked_systems.free_entropy_rate(self.mu, self.sigma, age, RATIONALS))

    def steady_entropy_rate(self) -> float:
        """There is no steady state, but the rate tends to that of the heat."""
        return inputs.to_float(worked_systems.free_heat(self.mu, self.sigma, 1, RATIONALS)[1])


class NormalDynamics(ForceDynamics):
    """A force that is linear in the position."""

    @abstractmethod
    def moments(self, origin: NormalOrigin, t: Exact) -> Moments:
        """Those at a time, in the coordinates of unit noise, which are the caller's if there is no frame."""

    @cached_property
    def _steady_density(self) -> tuple[Floats, CentredNormal]:
        origin = self.steady_start().origin
        return origin.mean.astype(float), CentredNormal(origin.covariance.astype(float))

    @property
    def stationary_mean(self) -> float | Floats:
        mean, _ = self._steady_density
        return float(mean[0]) if self.dimension == 1 else mean.copy()

    def log_stationary(self, positions: Floats) -> Floats:
        mean, normal = self._steady_density
        return normal.log_density(positions - mean)

    def log_transition(self, name: str, t: float, ends: Floats, starts: Floats, may_underflow: bool) -> Floats:
        return log_normal_transition(partial(self.moments, t=t), ends, starts)

    def log_density(self, start: Start, t: Exact, y: Floats) -> Floats:
        mean, covariance = self.moments(start.origin, t)
        return CentredNormal(covariance).log_density(y - mean.astype(float))


@dataclass(frozen=True)
class LinearDynamics(NormalDynamics):
    """dY = −κθY dt + √(2κ) dW. A diagonal matrix is held as a vector."""

    description = "a linear force"

    theta: ExactArray
    kappa: Exact
    #: The least real part of an eigenvalue of theta.
    slowest: float
    #: The change from the caller's coordinates to Y, if they differ: by a matrix, or by where the force vanishes.
    frame: Frame | None = None
    centre: ExactArray | None = None

    @property
    def dimension(self) -> int:
        return len(self.theta)

    def problem(self, origin: NormalOrigin, window: Window) -> LinearProblem:
        """A start and a window, in the coordinates Y and the time κt."""
        tau1, length = window.scaled(self.kappa)
        if self.centre is not None:
            origin = origin._replace(mean=fractions(origin.mean) - self.centre)
        if self.frame is not None:
            origin = self.frame.moved(origin)
        if origin.is_steady_under(self.theta):
            tau1 = 0.0
        if self.slowest * inputs.to_float(tau1) > MAX_LATENESS:
            raise ParameterError(f"t1 is past the limit of {MAX_LATENESS:g} relaxation times")
        return LinearProblem(self.theta, origin, tau1, length, None if self.frame is None else self.frame.inverse)

    @cached_property
    def _steady_origin(self) -> NormalOrigin:
        origin = steady_states.steady_origin(self.theta, None if self.frame is None else self.frame.b)
        return origin if self.centre is None else origin._replace(mean=self.centre)

    def on_a_line(self) -> Dynamics:
        from symentropy.models.parts.line_dynamics import linear_on_a_line

        stretch = 1 if self.frame is None else abs(self.frame.inverse.item())
        centre = 0 if self.centre is None else self.centre.item()
        return linear_on_a_line(self.kappa, stiffness=self.theta.item(), centre=centre, stretch=stretch)

    def steady_start(self) -> Start:
        return NormalStart(self._steady_origin)

    @property
    def mean_square_force(self) -> float | Floats:
        theta = dense(self.theta).astype(float)
        squares = theta @ dense(self._steady_origin.covariance).astype(float) @ theta.T
        return float(squares[0, 0]) if self.dimension == 1 else np.asarray(squares)

    @cached_property
    def _rounded_centre(self) -> Floats:
        return np.zeros(self.dimension) if self.centre is None else self.centre.astype(float)

    def in_unit_noise(self, positions: Floats) -> Floats:
        return positions if self.frame is None else _times(self.frame.inverse.astype(float), positions)

    def _force(self, y: Floats) -> Floats:
        return -_times(self.theta.astype(float), y - self._rounded_centre)

    def regimes(self, t: Exact) -> Sequence[Regime]:
        from symentropy.solvers.simulation.regimes import unchanging

        return [unchanging(self._force, math.inf)]

    def walked(self, x: Floats, times: Floats, generator: np.random.Generator) -> Iterator[Floats]:
        from symentropy.solvers.simulation.linear_paths import constant_hops, hopped

        hops = constant_hops(self.theta.astype(float), self.rate * times)
        back = np.ones(self.dimension) if self.frame is None else self.frame.b.astype(float)
        places = hopped(self.in_unit_noise(x) - self._rounded_centre, hops, generator)
        return (_times(back, y + self._rounded_centre) for y in places)

    def moments(self, origin: NormalOrigin, t: Exact) -> Moments:
        if t == math.inf:
            return self._steady_origin.in_mpfr()
        return steady_states.moments_at_first(self.problem(origin, Window(t, t)), self.centre)

    def entropy_rate(self, start: Start, t: Exact) -> float:
        return float(self.kappa * steady_states.rate_at_first(self.problem(start.origin, Window(t, t))))


def _times(matrix: Floats, points: Floats) -> Floats:
    return points * matrix if matrix.ndim == 1 else points @ matrix.T


class BalancedDynamics(LinearDynamics):
    """θ is symmetric, so the force has a potential, and there is detailed balance."""


class RotatingDynamics(LinearDynamics):
    """θ is not symmetric, so a current circulates even in the steady state."""

    warning = (
        "this model has no detailed balance, so the default kind='total', which sees only the two ends of a path, "
        'misses the entropy that its steady current produces; kind="path" counts all of it. Name a kind to silence this'
    )

    def steady_entropy_rate(self) -> float:
        return self.entropy_rate(self.steady_start(), 0.0)


@dataclass(frozen=True)
class DrivenDynamics(NormalDynamics):
    """A linear force that changes in time."""

    description = "a driven linear force"
    usual_kind = "path"

    force: TypedLinear
    kappa: Exact

    @property
    def dimension(self) -> int:
        return len(self.force.coordinates)

    def problem(self, origin: NormalOrigin, window: Window) -> DrivenProblem:
        from symentropy.solvers.linear.mean_path import driven_problem

        if window.t2 == math.inf:
            raise ParameterError("the time must be finite for a driven model")
        return driven_problem(self.force, origin, window, self.kappa)

    @cached_property
    def _at_first(self) -> LinearDynamics:
        return constant_dynamics(self.force, "the stiffness at t = 0")

    def steady_start(self) -> Start:
        return self._at_first.steady_start()

    @property
    def mean_square_force(self) -> float | Floats:
        return self._at_first.mean_square_force

    def moments(self, origin: NormalOrigin, t: Exact) -> Moments:
        from symentropy.solvers.linear.snapshots import last_moments

        return last_moments(self.problem(origin, Window(0.0, t)))

    def regimes(self, t: Exact) -> Sequence[Regime]:
        from symentropy.solvers.simulation.regimes import of_phase

        segments = self.force.segments(Fraction(self.kappa) * Fraction(t))
        return [of_phase(segment, self.force.has_potential) for segment in segments]

    def walked(self, x: Floats, times: Floats, generator: np.random.Generator) -> Iterator[Floats]:
        from symentropy.solvers.simulation.linear_paths import driven_hops, hopped

        taus = self.rate * times
        return hopped(x, driven_hops(self.force.segments(Fraction(taus[-1])), taus, self.dimension), generator)

    def entropy_rate(self, start: Start, t: Exact) -> float:
        from symentropy.solvers.linear.mean_path import segment_from
        from symentropy.solvers.linear.snapshots import last_rate

        problem = self.problem(start.origin, Window(0.0, t))
        return float(self.kappa * last_rate(problem, segment_from(self.force, t, self.kappa)))

    def steady_entropy_rate(self) -> float:
        raise ParameterError("a driven model has no steady rate; give a start and a time, as entropy_rate(y0, t)")


def check_rates(name: str, matrix: ExactArray) -> None:
    if matrix.ndim == 1 and (least := min(matrix.tolist())) <= 0:
        raise ParameterError(f"{name} must be positive, not {inputs.brief(least)}")


def stable_dynamics(
    name: str, theta: ExactArray, kappa: Exact, frame: Frame | None = None, centre: ExactArray | None = None
) -> LinearDynamics:
    """The dynamics of a theta that is stable, and not too large. Errors call it by `name`."""
    check_rates(name, theta)
    if theta.ndim == 1:
        return BalancedDynamics(theta, kappa, float(min(theta.tolist())), frame, centre)
    if len(theta) > MAX_COUPLED:
        if not is_nearly_symmetric(theta):
            raise ParameterError(f"a non-symmetric {name} is past the limit of {MAX_COUPLED} on the dimension")
        theta = symmetrised(name, theta)
    rounded, is_balanced = theta.astype(float), is_symmetric(theta)
    slowest = float((np.linalg.eigvalsh(rounded) if is_balanced else np.linalg.eigvals(rounded)).real.min())
    if slowest <= (rounding := _ROUNDING * len(theta) * np.abs(rounded).max()):
        value = f"{slowest:.3g}" if slowest < -rounding else "0, to within the rounding of a double"
        least = f"; the least is {value}" if frame is None else ""
        raise ParameterError(f"{name} must be a stable matrix, whose eigenvalues have positive real parts{least}")
    return (BalancedDynamics if is_balanced else RotatingDynamics)(theta, kappa, slowest, frame, centre)


def constant_dynamics(force: TypedLinear, name: str) -> LinearDynamics:
    """That of a typed force at time zero."""
    matrix, offset = force.at_first()
    theta = inputs.diagonal_or_square(name, matrix, MAX_COUPLED)
    dynamics = stable_dynamics(f"for a stationary density, {name}", theta, force.kappa)
    return replace(dynamics, centre=exact_inverse(name, matrix) @ offset[:, 0]) if offset.any() else dynamics
