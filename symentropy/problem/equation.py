"""The Langevin equation dY = κA(Y, t) dt + √(2κ) dW, as data. Solvers count time as τ = κt.

In one dimension any temperature, and a mobility that varies, are brought to nearly that form (protocol.py). A linear
equation may also have a temperature and a mobility for each coordinate, and masses. It is then known only as a
`LinearSystem`, its κ is one, and its dimension is that of its state. Any other equation is known only as a
`LangevinEquation`, which has paths and no laws.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from symentropy.errors import NoLaw, ParameterError
from symentropy.forces.linear import LinearForce
from symentropy.inputs import Exact, Floats
from symentropy.numerics.matrices import is_symmetric
from symentropy.numerics.multiprecision.arithmetic import Number
from symentropy.problem.protocol import ConstantField, ForceField, Protocol, Segment, at_a_switch

if TYPE_CHECKING:
    from symentropy.forces.mapped_potential import MappedPotential
    from symentropy.forces.potential_nd import PotentialND
    from symentropy.numerics.scan import Scan
    from symentropy.problem.coefficients import Coefficients
    from symentropy.problem.langevin import LangevinEquation
    from symentropy.problem.linear_system import LinearSystem

#: The cells of a grid are a power of the dimension, so this is the limit of the finite volumes.
MAX_GRID_DIMENSION = 3
#: Tolerance: just after a time is this part of it later.
_A_MOMENT = Fraction(1, 10**9)

#: ln g as a function of (τ, y, y₀), where g is the transition density over the stationary one.
LogG = Callable[[Number, Number, Number], Number]


@dataclass(eq=False)  # it is never changed, but a frozen class takes five times as long to build
class Equation:
    """The mobility κ, and the force in each of the forms that it has. A typed harmonic trap has two or three."""

    dimension: int
    mobility: Exact
    #: A static force that is linear in the position.
    linear: LinearForce | None = None
    #: A static force in one dimension, with its domain: the line, an interval with reflecting walls, or a ring.
    potential_1d: MappedPotential | None = None
    #: For that force, ln g in doubles and in MPFR, if it has a closed form.
    closed_form: tuple[LogG, LogG] | None = None
    #: A confining potential in several dimensions; or what builds it, if that may never be needed.
    potential_nd: PotentialND | Callable[[], PotentialND] | None = None
    #: The equation of each coordinate, if that potential is a sum over them. Like ones are one object.
    axes: tuple[Equation, ...] = ()
    #: A force that changes in time.
    protocol: Protocol | None = None
    #: What builds the general form of a linear equation. That takes SymPy, and a static trap seldom needs it.
    build_system: Callable[[], LinearSystem] | None = None
    #: If that system has one overdamped coordinate, what builds the equation in the form that any force has.
    build_general: Callable[[], Equation] | None = None
    #: In one dimension, the field of a static force whose U is not its reduced potential.
    static_field: ForceField | None = None
    #: Whether that coordinate has a force beside its potential; and a mobility that depends on the place.
    has_driving_force: bool = False
    has_varying_mobility: bool = False
    #: Whether its protocol changes only the temperature.
    has_static_forces: bool = False
    #: For a typed equation in one dimension, what builds its formulas in any precision, from a scan of its domain.
    build_coefficients: Callable[[Scan], Coefficients] | None = None
    #: The form that gives paths alone, for when the temperature falls to zero; and if it is the only form, the cause.
    build_langevin: Callable[[], LangevinEquation] | None = None
    why_no_law: str = ""
    #: For such an equation, just before time zero: one whose stationary state is Boltzmann's law of the positions, and
    #: the spread of any velocities under Maxwell's. It is refused unless those laws are steady.
    build_equilibrium: Callable[[], tuple[Equation, Floats]] | None = None

    @cached_property
    def langevin(self) -> LangevinEquation:
        """The form that gives paths alone."""
        assert self.build_langevin is not None
        return self.build_langevin()

    def check_has_laws(self) -> None:
        """Refuse an equation of which only paths can be had."""
        if self.why_no_law:
            raise NoLaw(self.why_no_law)

    def has_only_paths(self, t: Exact) -> bool:
        """Whether nothing but paths can be had up to a time."""
        if self.build_langevin is None:
            return False
        try:
            self.check_has_laws()
            self.segments(t)
        except NoLaw:
            return True
        return False

    @cached_property
    def general(self) -> Equation:
        """The equation in the form that the solvers for any force take, if it has one; or else itself."""
        if self.build_general is None:
            return self
        return replace(self.build_general(), build_coefficients=self.build_coefficients)

    @property
    def has_unit_temperature(self) -> bool:
        """Whether it is overdamped, at the reference temperature, with one mobility and no force beside a potential."""
        if self.is_only_a_system or self.static_field is not None:
            return False
        return self.protocol is None or self.protocol.segments(Fraction(0))[0].field.has_unit_temperature

    @cached_property
    def system(self) -> LinearSystem:
        """For a linear equation, its general form."""
        assert self.build_system is not None
        return self.build_system()

    @property
    def is_only_a_system(self) -> bool:
        """Whether it is linear, and is neither a trap, nor a protocol, nor free motion on a line, with unit noise."""
        return self.build_system is not None and self.linear is None and self.protocol is None

    @property
    def is_driven(self) -> bool:
        """Whether something in it changes in time."""
        if self.why_no_law:
            return self.langevin.is_driven
        return self.system.is_driven if self.is_only_a_system else self.protocol is not None

    @property
    def has_mass(self) -> bool:
        """Whether the state lists velocities after the positions."""
        return self.langevin.has_mass if self.why_no_law else self.is_only_a_system and self.system.has_mass

    @property
    def is_linear(self) -> bool:
        """Whether the force is linear in the position, and has no walls."""
        return self.linear is not None or self.build_system is not None

    @property
    def is_free(self) -> bool:
        """Whether it is Brownian motion with a constant drift."""
        return self.linear is not None and not self.linear.slowest

    @property
    def rotates(self) -> bool:
        """Whether a static linear force has a curl, so that a current circulates even in the steady state."""
        return self.dimension > 1 and self._has_a_curl

    @cached_property
    def _has_a_curl(self) -> bool:
        return self.linear is not None and not is_symmetric(self.linear.theta)

    @property
    def is_on_a_ring(self) -> bool:
        """Whether the position is periodic."""
        return self.dimension == 1 and not self.is_linear and self.mapped.period < math.inf

    @property
    def has_walls_or_a_period(self) -> bool:
        """Whether the position is kept to less than the whole line."""
        is_open = self.dimension > 1 or self.is_linear
        return not is_open and (self.is_on_a_ring or self.mapped.walls != (-math.inf, math.inf))

    @property
    def is_confined(self) -> bool:
        """Whether it has a static potential that holds the particle without walls, as the paper assumes."""
        mapped = self.potential_1d
        if mapped is None:
            return self.potential_nd is not None
        return not self.has_walls_or_a_period and mapped.potential.confines

    @property
    def description(self) -> str:
        """What a refusal calls this kind of equation."""
        if self.is_only_a_system:
            return "a linear Langevin equation" + " with a mass" * self.has_mass
        if self.protocol is not None:
            return f"a driven {'linear' if self.is_linear else 'nonlinear'} force"
        if self.linear is not None:
            return "Brownian motion" if self.is_free else "a linear force"
        if self.is_on_a_ring:
            return "a force on a ring"
        if self.dimension == 1:
            return f"a nonlinear force on {'the line' if self.is_confined else 'a domain'}"
        if self.axes:
            return "a nonlinear force that is a sum over its coordinates"
        is_few = self.dimension <= MAX_GRID_DIMENSION
        return f"a nonlinear force {'in two or three' if is_few else 'that couples more than three'} dimensions"

    @cached_property
    def mapped(self) -> MappedPotential:
        """In one dimension, the potential just before time zero, with the map to the coordinate of unit noise."""
        if self.protocol is not None:
            return self.protocol.segments(Fraction(0))[0].field.frozen(0.0)
        if self.potential_1d is not None:
            return self.potential_1d
        from symentropy.forces.kernel_potential import linear_potential

        assert self.linear is not None
        return linear_potential(self.linear)

    @cached_property
    def potential(self) -> PotentialND:
        """In several dimensions, the potential as a whole."""
        assert self.potential_nd is not None
        return self.potential_nd() if callable(self.potential_nd) else self.potential_nd

    @property
    def initial_linear_force(self) -> LinearForce:
        """For a linear equation, the force just before time zero."""
        return self.linear or self._force_before_the_protocol

    @cached_property
    def _force_before_the_protocol(self) -> LinearForce:
        assert self.protocol is not None
        return self.protocol.initial_linear_force()

    def to_y(self, x: Floats) -> Floats:
        """The caller's positions in the coordinates of unit noise."""
        if self.linear is not None:
            return self.linear.to_y(x)
        return x if self.is_linear or self.dimension > 1 else self.mapped.to_y(x)

    def tau(self, t: Exact) -> Fraction:
        """A finite time as τ, without rounding."""
        if t == math.inf:
            raise ParameterError(
                f"the time must be finite for {'a driven model' if self.is_driven else self.description}"
            )
        return Fraction(self.mobility) * Fraction(t)

    def segments(self, t: Exact) -> list[Segment]:
        """The segments of the protocol up to a time. The first has no length, and holds the force just before zero.

        A last segment that only the rounding of the time lets in is left out.
        """
        end = self.tau(t)
        if self.protocol is None:
            return [Segment(self._constant_field, Fraction(0), each) for each in sorted({Fraction(0), end})]
        segments = self.protocol.segments(end)
        return segments[:-1] if len(segments) > 2 and at_a_switch(segments[-1:], end) != end else segments

    def field_after(self, t: Exact) -> ForceField | None:
        """The field just after a time, if the protocol has a kink or a jump then."""
        if self.protocol is None:
            return None
        tau = self.tau(t)
        after = self.protocol.segments(tau * (1 + _A_MOMENT))[-1]
        return after.field if at_a_switch([after], tau) == after.start else None

    @cached_property
    def _constant_field(self) -> ForceField:
        if self.static_field is not None:
            return self.static_field
        if self.dimension == 1:
            return ConstantField(self.mapped.potential.force, self.mapped)
        return ConstantField(self.potential.force if self.linear is None else self.linear.force)
