"""The equations of motion in one dimension, for any force."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import Exact, Floats
from symentropy.models.parts.dynamics import ForceDynamics, NonlinearDynamics
from symentropy.models.parts.starts import DensityStart, Start
from symentropy.models.parts.stationary import SteadyDistribution
from symentropy.progress import watched

if TYPE_CHECKING:
    from symentropy.forces.mapped_potential import MappedPotential
    from symentropy.forces.potential_1d import Potential1D
    from symentropy.solvers.feynman_kac.drives import Drive, Segment
    from symentropy.solvers.fokker_planck.densities import TransitionDensity
    from symentropy.solvers.fokker_planck.origins import Origin
    from symentropy.solvers.simulation.regimes import Regime

#: A driven transition density is right in absolute terms, so its logarithm is given only down to this, over its peak.
_LOG_DRIVEN_FLOOR = -12
#: The force just after a time is that of this part of it later.
_A_MOMENT = Fraction(1, 10**12)
#: A force that does not confine has no well, so a path's steps go by how far it diffuses, over this.
_FREE_STEPS = 2


@dataclass(frozen=True)
class LineDynamics(NonlinearDynamics):
    """A force that does not change, on any interval."""

    description = "a nonlinear force on a domain"

    mapped: MappedPotential
    kappa: Exact
    #: The exact density in closed form, if there is one. Otherwise the solver finds it.
    closed_form: TransitionDensity | None = None

    @classmethod
    def of(cls, line: Potential1D, kappa: Exact, closed_form: TransitionDensity | None = None) -> Self:
        """For a caller who works in y."""
        from symentropy.forces.mapped_potential import MappedPotential

        return cls(MappedPotential.of(line), kappa, closed_form)

    @property
    def dimension(self) -> int:
        return 1

    @property
    def mean_square_force(self) -> float:
        return self.mapped.potential.theta

    @property
    def stationary_mean(self) -> float:
        return self.mapped.steady.moment(1)

    def log_stationary(self, positions: Floats) -> Floats:
        return self.mapped.log_steady(positions[..., 0])

    def log_weight(self, positions: Floats) -> Floats:
        return self.mapped.log_weight(positions[..., 0])

    def as_y(self, positions: Floats) -> Floats:
        return self.mapped.to_y(positions[..., 0])

    def density(self, name: str) -> TransitionDensity:
        from symentropy.solvers.fokker_planck.densities import ProductDensity
        from symentropy.solvers.fokker_planck.exact_density import ExactDensity

        return (
            ProductDensity(self.mapped.potential)
            if name == "product"
            else self.closed_form or ExactDensity(self.mapped.potential)
        )

    def log_transition(self, name: str, t: float, ends: Floats, starts: Floats, may_underflow: bool) -> Floats:
        self.mapped.check_inside(starts[..., 0])
        if t == math.inf and (self.mapped.potential.tilt or not self.mapped.potential.confines):
            return self.log_stationary(ends) + 0 * starts[..., 0]
        return super().log_transition(name, t, ends, starts, may_underflow)

    def regimes(self, t: Exact) -> Sequence[Regime]:
        from symentropy.solvers.simulation.regimes import unchanging

        return [unchanging(self.mapped.potential.force, self.rate * float(t))]

    def walked(self, x: Floats, times: Floats, generator: np.random.Generator) -> Iterator[Floats]:
        return _walked(self.mapped, self.regimes(times[-1]), x, self.rate * times, generator)

    def unrolled(self, paths: Floats) -> Floats:
        return self.mapped.unrolled(paths)

    def origin(self, start: Start) -> Origin:
        """A start, in y."""
        from symentropy.solvers.fokker_planck.placing import placed

        return placed(start.on_a_line(), self.mapped)

    def steady_state(self) -> SteadyDistribution:
        self.mapped.steady.check_confines()
        return _LineState(self.mapped)

    @watched()
    def entropy_rate(self, start: Start, t: Exact) -> float:
        from symentropy.solvers.fokker_planck.entropy_rate import entropy_rate

        return float(self.kappa) * entropy_rate(self.mapped.potential, self.origin(start), float(self.kappa * t))

    def steady_entropy_rate(self) -> float:
        return float(self.kappa) * self.mapped.potential.entropy_rate


def _walked(
    mapped: MappedPotential, regimes: Sequence[Regime], x: Floats, taus: Floats, generator: np.random.Generator
) -> Iterator[Floats]:
    from symentropy.solvers.simulation.inner_steps import Walker

    mapped.check_inside(x)
    line = mapped.potential
    width = line.width if line.confines else max(line.width, math.sqrt(taus[-1]) / _FREE_STEPS)
    stepper = Walker(regimes, width, line.bounds, line.corners, line.period)
    return (
        np.clip(mapped.coordinate_map.to_x(y), *mapped.walls)
        for y in stepper.positions(mapped.to_y(x), taus, generator)
    )


class OpenLineDynamics(LineDynamics):
    """On the whole line, with a stationary density. This is the paper's case, and so has its approximation too."""

    description = "a nonlinear force on the line"


class RingDynamics(LineDynamics):
    """On a ring, round which a current flows if the force is tilted."""

    description = "a force on a ring"
    usual_kind = "path"


def linear_on_a_line(
    kappa: Exact, pull: Exact = 0, stiffness: Exact = 0, centre: Exact = 0, stretch: Exact = 1
) -> LineDynamics:
    """A linear force on y, which is `stretch` times the caller's position."""
    from symentropy.forces.coordinate_maps import PulledBackPotential, Rescaling
    from symentropy.forces.kernel_potential import KernelPotential
    from symentropy.forces.mapped_potential import MappedPotential
    from symentropy.generated.mpmath_kernels import boundaries as precise
    from symentropy.generated.numpy_kernels import boundaries

    line, coordinate_map = (
        KernelPotential(boundaries.linear_line, precise.linear_line, pull, stiffness, centre),
        Rescaling(float(stretch)),
    )
    return LineDynamics(MappedPotential(line, coordinate_map, PulledBackPotential(line, coordinate_map)), kappa)


class _LineState:
    """It is a `SteadyDistribution`."""

    dimension = 1

    def __init__(self, mapped: MappedPotential) -> None:
        self._mapped = mapped

    @cached_property
    def start(self) -> Start:
        from symentropy.solvers.fokker_planck.origins import stationary_origin

        return DensityStart(stationary_origin(self._mapped.steady), self.sample)

    @property
    def mean(self) -> Floats:
        return np.array([self._mapped.steady.moment(1)])

    @property
    def covariance(self) -> Floats:
        return np.array([self._mapped.steady.moment(2, float(self.mean[0]))])

    def log_density(self, places: Floats) -> Floats:
        return self._mapped.log_steady(places[..., 0])

    def sample(self, count: int, generator: np.random.Generator) -> Floats:
        return self._mapped.steady.sample(count, generator)


@dataclass(frozen=True)
class DrivenLineDynamics(ForceDynamics):
    """A force that changes in time."""

    description = "a driven nonlinear force"
    usual_kind = "path"

    drive: Drive
    kappa: Exact

    @cached_property
    def at_first(self) -> LineDynamics:
        """The force just before time zero."""
        (before,) = self.drive.segments(Fraction(0))
        return LineDynamics(before.field.frozen(0.0), self.kappa)

    @property
    def dimension(self) -> int:
        return 1

    @property
    def mean_square_force(self) -> float:
        return self.at_first.mean_square_force

    @property
    def stationary_mean(self) -> float:
        return self.at_first.stationary_mean

    def log_stationary(self, positions: Floats) -> Floats:
        return self.at_first.log_stationary(positions)

    def steady_state(self) -> SteadyDistribution:
        return self.at_first.steady_state()

    def segments(self, t: Exact) -> list[Segment]:
        """Those up to a time."""
        from symentropy.solvers.feynman_kac.drives import at_a_switch

        if t == math.inf:
            raise ParameterError("the time must be finite for a driven model")
        segments = self.drive.segments(Fraction(self.kappa) * Fraction(t))
        ends_at_a_switch = len(segments) > 2 and at_a_switch(segments[-1:], segments[-1].end) != segments[-1].end
        return segments[:-1] if ends_at_a_switch else segments

    def regimes(self, t: Exact) -> Sequence[Regime]:
        from symentropy.solvers.simulation.regimes import of_stage

        return [*map(of_stage, self.drive.segments(Fraction(self.kappa) * Fraction(t)))]

    def walked(self, x: Floats, times: Floats, generator: np.random.Generator) -> Iterator[Floats]:
        return _walked(self.at_first.mapped, self.regimes(times[-1]), x, self.rate * times, generator)

    def unrolled(self, paths: Floats) -> Floats:
        return self.at_first.unrolled(paths)

    def in_unit_noise(self, positions: Floats) -> Floats:
        return self.at_first.mapped.to_y(positions)

    def log_density(self, start: Start, t: Exact, y: Floats) -> Floats:
        from symentropy.solvers.feynman_kac.densities_in_time import density_after

        origin, (_, *segments) = self.at_first.origin(start), self.segments(t)
        density = density_after(segments, origin) if t else origin
        return density.log_density_on(self.at_first.mapped.potential.period, y[:, 0])

    @watched()
    def log_transition(self, name: str, t: float, ends: Floats, starts: Floats, may_underflow: bool) -> Floats:
        from symentropy.solvers.feynman_kac.densities_in_time import density_after
        from symentropy.solvers.fokker_planck.origins import PointOrigin
        from symentropy.solvers.fokker_planck.placing import placed

        mapped, (_, *segments), x = self.at_first.mapped, self.segments(t), ends[..., 0]
        values = np.where(mapped.is_outside(x), -np.inf, np.nan)
        for start in np.unique(starts[np.isfinite(starts)]):
            at = (starts[..., 0] == start) & ~mapped.is_outside(x) & np.isfinite(x)
            density = density_after(segments, placed(PointOrigin(float(start)), mapped))
            logs = density.log_density_on(mapped.potential.period, mapped.to_y(x[at]))
            if not may_underflow and (lost := x[at][logs + math.log(density.width) < _LOG_DRIVEN_FLOOR]).size:
                raise AccuracyError(
                    f"a driven density is right in absolute terms, and at y = {lost[0]:.6g} is past its limit"
                )
            values[at] = logs + mapped.coordinate_map.log_stretch(x[at])
        return values

    @watched()
    def entropy_rate(self, start: Start, t: Exact) -> float:
        """At a jump, it is the rate just after."""
        from symentropy.solvers.feynman_kac.densities_in_time import density_after, rate_after
        from symentropy.solvers.feynman_kac.drives import at_a_switch
        from symentropy.solvers.fokker_planck.entropy_rate import entropy_rate

        tau, origin = Fraction(self.kappa) * Fraction(t), self.at_first.origin(start)
        *_, following = self.drive.segments(
            tau + _A_MOMENT * (tau or Fraction(self.at_first.mapped.potential.width**2))
        )
        _, *earlier = self.segments(t)
        if at_a_switch([following], tau) != following.start:
            return float(self.kappa) * rate_after(earlier, origin)
        line = following.field.frozen(float(following.start)).potential
        return float(self.kappa) * entropy_rate(line, density_after(earlier, origin) if earlier else origin, 0.0)

    def steady_entropy_rate(self) -> float:
        raise ParameterError("a driven model has no steady rate; give a start and a time, as entropy_rate(y0, t)")
