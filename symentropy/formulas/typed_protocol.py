"""A typed force that changes in time, as a protocol of smooth force fields."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial

import numpy as np
import sympy as sp

from symentropy.errors import NoLaw, ParameterError
from symentropy.forces.linear import LinearForce
from symentropy.forces.mapped_potential import CoordinateMap, MappedPotential
from symentropy.formulas.compiled import Compiled
from symentropy.formulas.domains import Region, coordinate_map_for, typed_potential, unrolled
from symentropy.formulas.equations import Bath, TypedEquation
from symentropy.formulas.ingredients import TIME, rational
from symentropy.formulas.instructions import program_of
from symentropy.formulas.lamperti import lamperti_formulas
from symentropy.formulas.measured_nodes import readings_in
from symentropy.formulas.periods import periods_in
from symentropy.formulas.polynomials import without_a_constant
from symentropy.formulas.singularities import substituted
from symentropy.formulas.switches import just_before_zero, sharp_arguments, smooth_parts
from symentropy.formulas.time_limit import time_limited
from symentropy.formulas.typed_linear import linear_force
from symentropy.inputs import Exact, Floats, Function
from symentropy.numerics.programs import Program, Table
from symentropy.problem.measured_protocol import Reading, knots_within
from symentropy.problem.protocol import ForceField, Protocol, Segment

#: Limit: a temperature is looked at so many times in each segment, and then in as many about the coldest of those.
_LOOKS = 1001
#: Limit: a temperature below this part of the segment's highest counts as zero.
_FROZEN = 1e-9


class TypedProtocol(Protocol):
    """A protocol in the time τ = κt. Its formulas are the reduced potential and the force's components, or zero and the
    drift; and then those of any `Bath`."""

    def __init__(self, typed: TypedEquation, kappa: Exact, domain: Region, is_linear: bool) -> None:
        if typed.volatility is not None and typed.volatility.has(TIME):
            raise ParameterError("the volatility cannot hold the time t; if t is a parameter, give it a value")
        self.typed, self.kappa, self.domain = typed, kappa, domain
        potential = without_a_constant(typed.potential or sp.S.Zero)
        formulas = sp.Tuple(potential, *(typed.force or [typed.drift]), *(typed.bath or ()))
        self._formulas = formulas.xreplace({TIME: TIME / rational(kappa)})
        self._fields: dict[sp.Tuple, _TypedField] = {}
        self._warm_until = Fraction(-1)
        self._check_warm(Fraction(0))
        self.coordinate_map = None
        if typed.volatility is not None:
            self.coordinate_map = coordinate_map_for(self.at(just_before_zero(self._formulas), 0.0), kappa, domain)
        if not is_linear:
            self.segments(Fraction(0))[0].field.frozen(0.0)  # a force that is not finite is refused now

    @time_limited
    def at(self, formulas: sp.Tuple, tau: float) -> TypedEquation:
        """The reduced equation that the formulas of one segment make at one time."""
        potential, *force = substituted(formulas[: 1 + len(self.typed.coordinates)], {TIME: rational(tau)})
        if sp.Tuple(potential, *force).has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I):
            raise ParameterError(f"the protocol blows up, or has no value, at t = {tau / self.kappa:.6g}")
        typed = replace(self.typed, potential=None if self.typed.potential is None else potential)
        return replace(typed, force=force) if typed.volatility is None else replace(typed, drift=force[0])

    def segments(self, end: Fraction) -> list[Segment]:
        self._check_warm(end)
        parts = smooth_parts(self._formulas, end, self.kappa)
        for formulas in {part.formulas for part in parts} - self._fields.keys():
            self._fields[formulas] = (_FieldInABath if self.typed.bath else _TypedField)(self, formulas)
        return [Segment(self._fields[formulas], start, stop) for formulas, start, stop in parts]

    @cached_property
    def periods(self) -> tuple[Fraction, ...] | None:
        return periods_in(self._formulas)

    @cached_property
    def at_all_times(self) -> ForceField:
        return (_FieldInABath if self.typed.bath else _TypedField)(self, self._formulas)

    def _check_warm(self, end: Fraction) -> None:
        """Refuse a temperature that is not positive until a time, since the reduced force is over it."""
        if self.typed.bath is None or end <= self._warm_until:
            return
        temperature = Bath(*self._formulas[2:]).temperature
        for (formula,), start, stop in smooth_parts(sp.Tuple(temperature), end, self.kappa):
            if stop > self._warm_until:
                tau, least, highest = _coldest(formula, float(start), float(stop))
                if not least > _FROZEN * highest:
                    when = f"at t = {tau / self.kappa:.6g}" if stop else "just before t = 0"
                    found = f"but it is {round(least, 9) + 0:.3g} {when}"
                    if least < -_FROZEN * highest:
                        raise ParameterError(f"temperature cannot be negative, {found}")
                    if self.typed.volatility is not None:
                        raise ParameterError(f"with a kappa that varies, temperature must be positive, {found}")
                    raise NoLaw(f"for a law, temperature must be positive under a nonlinear force or walls, {found}")
        self._warm_until = end

    def initial_linear_force(self) -> LinearForce:
        force = just_before_zero(self._formulas)[1:]
        return linear_force(self.at(sp.Tuple(0, *force), 0.0), "the stiffness at t = 0")


def _coldest(temperature: sp.Expr, start: float, stop: float) -> tuple[float, float, float]:
    """The time at which a temperature is least, that value, and the greatest."""
    if temperature.is_number:
        return start, float(temperature), float(temperature)
    function, taus = Compiled(temperature, [TIME]), np.linspace(start, stop, _LOOKS)
    taus = np.union1d(taus, knots_within(readings_in(temperature), Fraction(start), Fraction(stop)))
    values = function(taus)
    coldest = int(values.argmin())
    closer = np.linspace(taus[max(coldest - 1, 0)], taus[min(coldest + 1, taus.size - 1)], _LOOKS)
    closer = np.append(closer, taus[coldest])
    return float(closer[function(closer).argmin()]), float(function(closer).min()), float(values.max())


class _TypedField(ForceField):
    """The formulas of one segment. Each is compiled when it is first needed."""

    def __init__(self, protocol: TypedProtocol, formulas: sp.Tuple) -> None:
        self._protocol, self._formulas, self._variables = protocol, formulas, [TIME, *protocol.typed.coordinates]
        self._force = formulas[1 : len(self._variables)]
        self.is_constant = not self._force.has(TIME)
        self._frozen: dict[float, MappedPotential] = {}

    @cached_property
    def readings(self) -> tuple[Reading, ...]:  # type: ignore[override]
        return readings_in(self._formulas)

    @cached_property
    def _components(self) -> list[Compiled]:
        lamperti, force = self._protocol.coordinate_map, self._force
        if lamperti is not None:
            force = [lamperti_formulas(force[0], lamperti.volatility, lamperti.x, lamperti.kappa).force]
        return [Compiled(component, self._variables) for component in force]

    @cached_property
    def _potential(self) -> Compiled:
        return Compiled(self._formulas[0], self._variables)

    @cached_property
    def _sharp(self) -> list[Compiled]:
        return [Compiled(each, [TIME]) for each in sharp_arguments(self._formulas) if each.free_symbols == {TIME}]

    def force(self, tau: Floats | float, y: Floats) -> Floats:
        lamperti, period = self._protocol.coordinate_map, self._protocol.domain.period
        x = y if lamperti is None else lamperti.to_x(y)
        values = [
            self._evaluated(each, tau, x if period == math.inf else np.mod(x, period)) for each in self._components
        ]
        return values[0] if len(values) == 1 else np.concatenate(values, axis=-1)

    def program(self) -> Program | None:
        if (lamperti := self._protocol.coordinate_map) is None:
            return program_of(self._components)
        line = self._protocol.segments(Fraction(0))[0].field.frozen(0.0).potential
        return program_of(self._components, Table(lamperti.to_x, line.bounds, line.width, line.cut_points))

    def _evaluated(self, formula: Compiled, tau: Floats | float, y: Floats) -> Floats:
        count = len(self._variables) - 1
        coordinates = [y] if count == 1 else np.split(y, count, axis=-1)
        return np.broadcast_to(formula(tau, *coordinates), np.broadcast_shapes(np.shape(tau), np.shape(coordinates[0])))

    def potential(self, tau: Floats | float) -> Function | None:
        has_a_formula = self._protocol.typed.potential is not None and self._protocol.coordinate_map is None
        return partial(self._unrolled, self._potential, tau) if has_a_formula else None

    def _unrolled(self, potential: Compiled, tau: Floats | float, x: Floats) -> Floats:
        if (period := self._protocol.domain.period) == math.inf:
            return self._evaluated(potential, tau, x)
        return unrolled(potential, period, tau, x)

    def sharp_arguments(self, tau: Floats) -> Floats:
        return np.array([each(tau) for each in self._sharp]).reshape(len(self._sharp), *np.shape(tau))

    def frozen(self, tau: float) -> MappedPotential:
        protocol, tau = self._protocol, 0.0 if self.is_constant else tau
        if tau not in self._frozen:
            typed = protocol.at(self._formulas, tau)
            self._frozen[tau] = typed_potential(typed, protocol.kappa, protocol.domain, protocol.coordinate_map)
        return self._frozen[tau]


class _FieldInABath(_TypedField):
    """The formulas of one segment of an equation that has been reduced to unit temperature."""

    has_unit_temperature = False

    def __init__(self, protocol: TypedProtocol, formulas: sp.Tuple) -> None:
        super().__init__(protocol, formulas)
        self._bath = Bath(*formulas[2:])
        self._compiled: dict[sp.Expr, Compiled] = {}
        self.is_constant &= not self._bath.temperature.has(TIME)

    def _of(self, formula: sp.Expr) -> Compiled:
        if formula not in self._compiled:
            self._compiled[formula] = Compiled(formula, self._variables)
        return self._compiled[formula]

    @property
    def _map(self) -> CoordinateMap:
        return self._protocol.coordinate_map or CoordinateMap()

    @property
    def has_constant_energy(self) -> bool:
        return not self._bath.conservative_force.has(TIME)

    def energy(self, tau: Floats | float) -> Function:
        return partial(self._energy_at, tau)

    def _energy_at(self, tau: Floats | float, y: Floats) -> Floats:
        return self._unrolled(self._of(self._bath.energy), tau, self._map.to_x(y))

    def conservative_force(self, tau: Floats | float, y: Floats) -> Floats:
        x, period = self._map.to_x(y), self._protocol.domain.period
        in_x = self._evaluated(self._of(self._bath.conservative_force), tau, x if period == math.inf else x % period)
        return np.asarray(in_x * np.exp(-self._map.log_stretch(x)))

    def temperature(self, tau: Floats | float) -> Floats | float:
        return self._in_time(self._bath.temperature, tau)

    def diffusivity(self, tau: Floats | float) -> Floats | float:
        return self._in_time(self._bath.diffusivity, tau)

    def _in_time(self, formula: sp.Expr, tau: Floats | float) -> Floats | float:
        values: Floats | float = self._of(formula)(tau, 0.0) if formula.free_symbols else float(formula)
        return values
