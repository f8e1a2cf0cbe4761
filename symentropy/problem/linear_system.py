"""Any linear Langevin equation, dz = (b − θz) dτ + √(2D) dW, and the functionals that are quadratic in its paths.

The state z is the position, followed by the velocity if there is a mass. D may be singular, and b, θ and D may all
depend on the time τ. A *form* is the matrix F of ½xᵀFx, where x is the distance from some place, with a 1 appended.
The coordinates of a place lie along its last axis.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from fractions import Fraction
from typing import NamedTuple

from symentropy.numerics.stacked.number_types import Numbers, NumberType
from symentropy.problem.functional import Functional
from symentropy.problem.measured_protocol import Reading


class Coefficients(NamedTuple):
    """At some times and places: θ, the drift b − θz as a column, and D."""

    theta: Numbers
    pull: Numbers
    diffusion: Numbers


class LinearDynamics(ABC):
    """The coefficients on a stretch of time on which they are smooth, in any type of number."""

    dimension: int
    #: Whether θ or D changes, which moves the covariance; and whether nothing changes at all.
    changes_the_spread: bool
    is_constant: bool
    #: The number of baths. They shake the last coordinates of the state, one each.
    baths: int
    #: The measured protocols in the coefficients, which are smooth only between their knots.
    readings: tuple[Reading, ...] = ()

    @property
    @abstractmethod
    def is_balanced(self) -> bool:
        """Whether the coefficients of each moment are known to have detailed balance."""

    @abstractmethod
    def terms(self, tau: Numbers, place: Numbers, numbers: NumberType) -> Coefficients:
        """The coefficients at some times and places."""

    @abstractmethod
    def rates(self, tau: Numbers, place: Numbers, numbers: NumberType) -> Coefficients:
        """The coefficients' rates of change at fixed places."""

    @abstractmethod
    def sharp_arguments(self, tau: Numbers, numbers: NumberType) -> Numbers:
        """The arguments of the formulas' exp, tanh and the like, along a last axis."""


class Gains(NamedTuple):
    """For ∫g∘dz + ∫r dτ, at some times and places: the gradient of g, g as a column, their rates, and r as a form."""

    gradient: Numbers
    field: Numbers
    gradient_rate: Numbers
    field_rate: Numbers
    rate: Numbers


class Shape(NamedTuple):
    """What the formulas of an integrand show. Where they leave a doubt, it has the more general shape."""

    #: Whether g is not a gradient; and whether, after integrating by parts, the rate is quadratic in the state.
    winds: bool
    is_curved: bool
    #: Whether g is not zero; whether it depends on the state; and whether it depends on time.
    has_field: bool
    has_gradient: bool
    field_changes: bool
    #: Whether r is not zero; whether it is anything but a rise of U as a whole; and whether it depends on time.
    has_rate: bool
    rate_follows_the_path: bool
    rate_changes: bool
    #: The multiple of ∇ ln f∞ that must be added to g, for f∞ has no formula. The rest of the shape allows for it.
    stationary_slope: float


class LinearIntegrand(ABC):
    """What a functional gains on such a stretch of time."""

    #: The measured protocols in its terms, and in those of the equation.
    readings: tuple[Reading, ...] = ()

    @property
    @abstractmethod
    def shape(self) -> Shape:
        """What its formulas show."""

    @abstractmethod
    def terms(self, tau: Numbers, place: Numbers, numbers: NumberType) -> Gains:
        """The field and the rate at some times and places."""

    @abstractmethod
    def potential(self, tau: Numbers, place: Numbers, numbers: NumberType) -> Numbers:
        """U as a form. It is zero if it was not given, or if the functional does not see it change."""

    @abstractmethod
    def sharp_arguments(self, tau: Numbers, numbers: NumberType) -> Numbers:
        """The arguments of the formulas' exp, tanh and the like, along a last axis."""


class LinearPiece(NamedTuple):
    """A stretch of time with no kink or jump. It holds its end, but not its start."""

    dynamics: LinearDynamics
    integrand: LinearIntegrand | None
    start: Fraction
    end: Fraction


class LinearSystem(ABC):
    """The equation at all times."""

    #: Whether a coefficient or the potential holds the time, and whether the state has velocities.
    is_driven: bool
    has_mass: bool

    @abstractmethod
    def pieces(self, end: Fraction, functional: Functional | None = None) -> list[LinearPiece]:
        """The pieces up to a time. The first has no length, and is what holds just before time zero."""

    @abstractmethod
    def piece_at(self, tau: Fraction, functional: Functional | None = None) -> LinearPiece:
        """What holds at one time, as a piece with no length."""

    @abstractmethod
    def is_steady(self, functional: Functional) -> bool:
        """Whether after time zero only b changes, and that at a constant rate; and the integrand is a polynomial."""
