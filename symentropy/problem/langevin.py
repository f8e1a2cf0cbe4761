"""A Langevin equation of which only paths can be had, as data. Its time is t itself.

    overdamped:   dY = b dt + √(2D) dW,
    with a mass:  dY = V dt,    dV = (b − γV) dt + √(2D) dW.

Each coordinate has its own drift b, diffusivity D and damping γ. Without a mass D does not depend on the position.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from symentropy.inputs import Floats, Span

if TYPE_CHECKING:
    from symentropy.numerics.programs import Program
    from symentropy.problem.measured_protocol import Reading


class Coefficients(ABC):
    """b, D and any γ, over a stretch of time in which they are smooth."""

    is_constant: bool
    #: The measured protocols in them. They are smooth only between the knots of those.
    readings: tuple[Reading, ...] = ()

    @abstractmethod
    def __call__(self, t: Floats, y: Floats) -> Floats:
        """Along a last axis: b of each coordinate, then D, then any γ. Times have such an axis of length one."""

    @abstractmethod
    def program(self) -> Program | None:
        """The coefficients as instructions for a loop in C. On a ring they cover the turn from 0."""


class LangevinSegment(NamedTuple):
    """A stretch of time with no kink or jump."""

    coefficients: Coefficients
    span: Span


class LangevinEquation(ABC):
    """The equation, with its domain. Walls and a period are for one dimension."""

    has_mass: bool
    is_driven: bool
    walls: Span
    period: float
    #: A unit for each position, in which all have the same mobility; or if there are masses, the same mass.
    units: Floats

    @abstractmethod
    def segments(self, end: Fraction) -> list[LangevinSegment]:
        """The segments from time zero to `end`."""
