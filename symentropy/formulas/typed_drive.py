"""A user's force in one dimension that changes in time."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial

import numpy as np
import sympy as sp

from symentropy.errors import ParameterError
from symentropy.forces.mapped_potential import MappedPotential
from symentropy.formulas.compiled import Compiled
from symentropy.formulas.domains import Region, coordinate_map_for, typed_potential
from symentropy.formulas.equations import Equation
from symentropy.formulas.ingredients import TIME, rational
from symentropy.formulas.lamperti import lamperti_formulas
from symentropy.formulas.switches import just_before_zero, sharp_arguments, stretches_until
from symentropy.inputs import Exact, Floats, Function
from symentropy.solvers.feynman_kac.drives import Segment


class TypedDrive:
    """It is a `Drive`. Its formulas are the potential and the force, or zero and the drift, in the time τ = κt."""

    def __init__(self, equation: Equation, kappa: Exact, domain: Region) -> None:
        if equation.volatility is not None and equation.volatility.has(TIME):
            raise ParameterError("the volatility cannot hold the time t; if t is a parameter, give it a value")
        self.equation, self.kappa, self.domain = equation, kappa, domain
        formulas = sp.Tuple(equation.potential or 0, *(equation.force or [equation.drift]))
        self._formulas = formulas.xreplace({TIME: TIME / rational(kappa)})
        self._landscapes: dict[sp.Tuple, _TypedLandscape] = {}
        first = self.at(just_before_zero(self._formulas), 0.0)
        self.coordinate_map = None if equation.volatility is None else coordinate_map_for(first, kappa, domain)
        self.segments(Fraction(0))[0].field.frozen(0.0)  # a force that is not finite is refused now

    def at(self, formulas: sp.Tuple, tau: float) -> Equation:
        """The equation that some of its formulas make at one time."""
        potential, pull = formulas.xreplace({TIME: rational(tau)})
        if sp.Tuple(potential, pull).has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I):
            raise ParameterError(f"the protocol blows up, or has no value, at t = {tau / self.kappa:.6g}")
        if self.equation.volatility is not None:
            return replace(self.equation, drift=pull)
        return replace(self.equation, force=[pull], potential=None if self.equation.potential is None else potential)

    def segments(self, end: Fraction) -> list[Segment]:
        stretches = stretches_until(self._formulas, end, self.kappa)
        for formulas in {stretch.formulas for stretch in stretches} - self._landscapes.keys():
            self._landscapes[formulas] = _TypedLandscape(self, formulas)
        return [Segment(self._landscapes[formulas], start, stop) for formulas, start, stop in stretches]


class _TypedLandscape:
    """It is a `Landscape`."""

    def __init__(self, drive: TypedDrive, formulas: sp.Tuple) -> None:
        self._drive, self._formulas, self._variables = drive, formulas, [TIME, *drive.equation.coordinates]
        self.is_constant = not formulas[1].has(TIME)
        self._frozen: dict[float, MappedPotential] = {}

    @cached_property
    def _force(self) -> Compiled:
        coordinate_map, pull = self._drive.coordinate_map, self._formulas[1]
        force = (
            pull
            if coordinate_map is None
            else lamperti_formulas(pull, coordinate_map.volatility, coordinate_map.x, coordinate_map.kappa).force
        )
        return Compiled(force, self._variables)

    @cached_property
    def _potential(self) -> Compiled:
        return Compiled(self._formulas[0], self._variables)

    @cached_property
    def _sharp(self) -> list[Compiled]:
        return [Compiled(each, [TIME]) for each in sharp_arguments(self._formulas) if each.free_symbols == {TIME}]

    def force(self, tau: Floats | float, y: Floats) -> Floats:
        coordinate_map, period = self._drive.coordinate_map, self._drive.domain.period
        x = y if coordinate_map is None else coordinate_map.to_x(y)
        values = self._force(tau, x if period == math.inf else np.mod(x, period))
        return np.broadcast_to(values, np.broadcast_shapes(np.shape(tau), np.shape(y)))

    def potential(self, tau: Floats | float) -> Function | None:
        return None if self._drive.equation.potential is None else partial(self._potential_at, tau)

    def _potential_at(self, tau: Floats | float, y: Floats) -> Floats:
        if (period := self._drive.domain.period) == math.inf:
            return np.asarray(self._potential(tau, y) + 0 * y)
        turns, places = np.divmod(y, period)
        return np.asarray(
            self._potential(tau, places) + turns * (self._potential(tau, period) - self._potential(tau, 0))
        )

    def sharp_arguments(self, tau: Floats) -> Floats:
        return np.array([each(tau) for each in self._sharp]).reshape(len(self._sharp), *np.shape(tau))

    def frozen(self, tau: float) -> MappedPotential:
        drive, tau = self._drive, 0.0 if self.is_constant else tau
        if tau not in self._frozen:
            self._frozen[tau] = typed_potential(
                drive.at(self._formulas, tau), drive.kappa, drive.domain, drive.coordinate_map
            )
        return self._frozen[tau]
