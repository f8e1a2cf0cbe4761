"""A protocol: smooth segments of time, each with its force field. Where two fields differ at a join, U jumps.

Times are τ = κt, and positions are in the coordinates of unit noise, in which dY = DA dτ + √(2D) dW. The force A and
its potential are *reduced*: they are over the temperature T, and have what the change of coordinate adds. A constant T
is taken into κ, and then the diffusivity D is one. Otherwise D is T(τ).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Exact, Floats, Function, Span
from symentropy.numerics.stacked.number_types import SoftwareFloats

if TYPE_CHECKING:
    from symentropy.forces.linear import LinearForce
    from symentropy.forces.mapped_potential import MappedPotential
    from symentropy.numerics.programs import Program
    from symentropy.numerics.stacked.resolution import Unresolved
    from symentropy.problem.measured_protocol import Reading

#: The times of a protocol's kinks and jumps are known in this type, which is far wider than any reference value.
AT_A_CUT = SoftwareFloats(448)
#: Two roundings of a double.
_ROUNDING = Fraction(1, 2**52)


class ForceField(ABC):
    """A force that is smooth in time. Above one dimension a position has its coordinates along a last axis, and a
    time and a potential have such an axis of length one."""

    #: Whether the force and the diffusivity stay as they are. The potential may still rise as a whole.
    is_constant: bool
    #: Whether T and D are one, and the mobility is constant, and no force drives; U is then the reduced potential.
    has_unit_temperature = True
    #: The measured protocols in it. It is smooth only between their knots.
    readings: tuple[Reading, ...] = ()

    @abstractmethod
    def force(self, tau: Floats | float, y: Floats) -> Floats:
        """A, at times and places that broadcast."""

    @abstractmethod
    def potential(self, tau: Floats | float) -> Function | None:
        """The reduced potential as a function of the place, if it has a formula."""

    def energy(self, tau: Floats | float) -> Function | None:
        """U as a function of the place, if it was given."""
        return self.potential(tau)

    def conservative_force(self, tau: Floats | float, y: Floats) -> Floats:
        """−∂U/∂y."""
        return self.force(tau, y)

    @property
    def has_constant_energy(self) -> bool:
        """Whether U stays as it is, but for rising as a whole."""
        return self.is_constant

    def temperature(self, tau: Floats | float) -> Floats | float:
        """T."""
        return 1.0

    def diffusivity(self, tau: Floats | float) -> Floats | float:
        """D."""
        return 1.0

    @abstractmethod
    def frozen(self, tau: float) -> MappedPotential:
        """In one dimension, the potential of one moment, held for ever."""

    def sharp_arguments(self, tau: Floats) -> Floats:
        """Along a first axis, the arguments through which the force may change abruptly as they pass near zero."""
        return np.empty((0, *np.shape(tau)))

    def program(self) -> Program | None:
        """The force as instructions for a loop in C, if it has a formula. On a ring they cover the turn from 0."""
        return None


@dataclass(frozen=True, eq=False)
class ConstantField(ForceField):
    """The field of an equation that nothing drives. `mapped` is its potential, in one dimension."""

    function: Function
    mapped: MappedPotential | None = None
    is_constant = True

    def force(self, tau: Floats | float, y: Floats) -> Floats:
        return self.function(y + np.zeros_like(tau) if self.mapped and np.shape(tau) != np.shape(y) else y)

    def potential(self, tau: Floats | float) -> Function | None:
        return self._energy if self.mapped else None

    def _energy(self, y: Floats) -> Floats:
        return -self.frozen(0.0).potential.log_shape(y)

    def frozen(self, tau: float) -> MappedPotential:
        assert self.mapped is not None
        return self.mapped


@dataclass(frozen=True, eq=False)
class ConstantFieldInABath(ConstantField):
    """The reduced field of a static potential in one dimension, at a temperature, beside a uniform driving force."""

    bath: float = 1.0
    driving: float = 0.0
    has_unit_temperature = False

    def energy(self, tau: Floats | float) -> Function:
        return self._own_energy

    def _own_energy(self, y: Floats) -> Floats:
        return self.bath * self._energy(y) + self.driving * y

    def conservative_force(self, tau: Floats | float, y: Floats) -> Floats:
        return self.bath * self.force(tau, y) - self.driving

    def temperature(self, tau: Floats | float) -> float:
        return self.bath


class Segment(NamedTuple):
    """A stretch of time with no kink or jump. It holds its end, but not its start."""

    field: ForceField
    start: Fraction
    end: Fraction

    @property
    def span(self) -> Span:
        """The two ends, in doubles."""
        return float(self.start), float(self.end)


class Protocol(ABC):
    """A force that changes in time."""

    @property
    @abstractmethod
    def periods(self) -> tuple[Fraction, ...] | None:
        """Lengths of τ of which each common multiple is a period; or None, if its form shows none."""

    @property
    @abstractmethod
    def at_all_times(self) -> ForceField:
        """One field with all the kinks and jumps in it, which is only for values at single times."""

    @abstractmethod
    def segments(self, end: Fraction) -> list[Segment]:
        """The segments up to a time. The first has no length, and holds the field just before time zero."""

    @abstractmethod
    def initial_linear_force(self) -> LinearForce:
        """For a linear protocol, the force just before time zero, exactly. It is refused unless it is stable."""


def within(segments: Sequence[Segment], start: Fraction, end: Fraction) -> list[Segment]:
    """The parts of the segments that lie between two times."""
    parts = [Segment(field, max(first, start), min(last, end)) for field, first, last in segments]
    return [part for part in parts if part.start < part.end]


def just_before(segments: Sequence[Segment], time: Fraction) -> ForceField:
    """The force field just before a time."""
    return next(segment.field for segment in segments if segment.end >= time)


def differ_by_a_rounding(switch: Fraction, time: Fraction) -> bool:
    """Whether a time is that of a switch but for the rounding of doubles, as 0.1 + 0.2 is 0.3."""
    return abs(switch - time) <= _ROUNDING * time


def at_a_switch(segments: Sequence[Segment], time: Fraction) -> Fraction:
    """The time; or the start of a segment, if only a rounding to a double parts them."""
    return next((segment.start for segment in segments if differ_by_a_rounding(segment.start, time)), time)


def refusal(failure: Unresolved, kappa: Exact) -> ParameterError:
    """The error for a protocol that no panels of time can resolve."""
    from symentropy.numerics.stacked.resolution import MAX_TIME_PANELS

    if failure.place is None:
        cause = "the protocol changes too often, or its formula cancels too much,"
        return ParameterError(f"{cause} for the limit of {MAX_TIME_PANELS} panels of time")
    return ParameterError(f"the protocol blows up, or has no value, at t = {failure.place / float(kappa):.8g}")
