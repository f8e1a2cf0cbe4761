"""What the stepped method sees of a force that changes in time. Times are τ = κt, and places are in y."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, Protocol

from symentropy.inputs import Floats, Function
from symentropy.methods.equilibrium.settings import Setting

#: Two roundings of a double.
_ROUNDING = Fraction(1, 2**52)


class Landscape(Protocol):
    """A force that is smooth in time."""

    #: Whether the force stays as it is. The potential may still rise as a whole.
    is_constant: bool

    def force(self, tau: Floats | float, y: Floats) -> Floats:
        """A, at times and places that broadcast."""

    def potential(self, tau: Floats | float) -> Function | None:
        """U as a function of the place, if it was given."""

    def sharp_arguments(self, tau: Floats) -> Floats:
        """Along a first axis: the arguments through which it may change in a short time, when they pass near zero."""

    def frozen(self, tau: float) -> Setting:
        """The force of one moment, held for ever."""


class Stage(NamedTuple):
    """A stretch of time with no kink or jump."""

    landscape: Landscape
    start: Fraction
    end: Fraction


class Drive(Protocol):
    """A whole protocol."""

    def stages(self, end: Fraction) -> list[Stage]:
        """Those up to a time. The first has no length, and is what holds just before zero."""


def within(stages: Sequence[Stage], start: Fraction, end: Fraction) -> list[Stage]:
    """The parts that lie between two times."""
    parts = [Stage(landscape, max(first, start), min(last, end)) for landscape, first, last in stages]
    return [part for part in parts if part.start < part.end]


def just_before(stages: Sequence[Stage], time: Fraction) -> Landscape:
    """The force just before a time."""
    return next(stage.landscape for stage in stages if stage.end >= time)


def at_a_switch(stages: Sequence[Stage], time: Fraction) -> Fraction:
    """The time; or the start of a stage, if only a rounding to a double parts them."""
    return next((stage.start for stage in stages if abs(stage.start - time) <= _ROUNDING * time), time)
