"""What the stepped method sees of a force that changes in time. Times are τ = κt, and places are in y."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, Protocol

from symentropy.forces.mapped_potential import MappedPotential
from symentropy.inputs import Floats, Function

#: Two roundings of a double.
_ROUNDING = Fraction(1, 2**52)


class ForceField(Protocol):
    """A force that is smooth in time."""

    #: Whether the force stays as it is. The potential may still rise as a whole.
    is_constant: bool

    def force(self, tau: Floats | float, y: Floats) -> Floats:
        """A, at times and places that broadcast."""

    def potential(self, tau: Floats | float) -> Function | None:
        """U as a function of the place, if it was given."""

    def sharp_arguments(self, tau: Floats) -> Floats:
        """Along a first axis: the arguments through which it may change in a short time, when they pass near zero."""

    def frozen(self, tau: float) -> MappedPotential:
        """The force of one moment, held for ever."""


class Segment(NamedTuple):
    """A stretch of time with no kink or jump."""

    field: ForceField
    start: Fraction
    end: Fraction


class Drive(Protocol):
    """A whole protocol."""

    def segments(self, end: Fraction) -> list[Segment]:
        """Those up to a time. The first has no length, and is what holds just before zero."""


def within(segments: Sequence[Segment], start: Fraction, end: Fraction) -> list[Segment]:
    """The parts that lie between two times."""
    parts = [Segment(field, max(first, start), min(last, end)) for field, first, last in segments]
    return [part for part in parts if part.start < part.end]


def just_before(segments: Sequence[Segment], time: Fraction) -> ForceField:
    """The force just before a time."""
    return next(segment.field for segment in segments if segment.end >= time)


def at_a_switch(segments: Sequence[Segment], time: Fraction) -> Fraction:
    """The time; or the start of a stage, if only a rounding to a double parts them."""
    return next((segment.start for segment in segments if abs(segment.start - time) <= _ROUNDING * time), time)
