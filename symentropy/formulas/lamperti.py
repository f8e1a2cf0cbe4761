"""The change to unit noise: dX = drift dt + volatility dW, seen in the coordinate y = ψ(x)."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy as sp

from symentropy.derivations.transforms import lamperti_force, stationary_force
from symentropy.errors import AccuracyError, ParameterError
from symentropy.formulas.compiled import Compiled
from symentropy.formulas.equations import Equation
from symentropy.formulas.grammar import rational
from symentropy.formulas.real_calculus import real_derivative
from symentropy.formulas.typed_line import TypedLine
from symentropy.inputs import Exact, Floats
from symentropy.methods.equilibrium.line import Line
from symentropy.methods.equilibrium.wells import MODERATE, Well, well_at
from symentropy.numerics.primitive import Primitive
from symentropy.numerics.scan import PER_BINADE, SCAN, zeros

#: ψ is tabulated this far at once, so that a volatility which all but vanishes nearby is refused as such.
_FIRST_REACH = 63.0
#: A turning point at which the volatility is below this part of its value a unit away is a zero.
_VANISHING = 1e-12
#: Over the last two binades of the scan, linear growth is a factor of four. The rest is a margin for lower terms.
_BINADES, _LINEAR_GROWTH = 2, 4.1


class LampertiFormulas(NamedTuple):
    """All as functions of x: dy/dx, the force on y, and the slope of ln of the stationary density of x."""

    stretch: sp.Expr
    force: sp.Expr
    log_stationary_slope: sp.Expr


def lamperti_formulas(drift: sp.Expr, volatility: sp.Expr, x: sp.Symbol, kappa: sp.Expr) -> LampertiFormulas:
    """The formulas of derivations/transforms.py, for a user's drift and volatility."""
    slope = real_derivative(volatility, x, "volatility")
    stretch, force = lamperti_force(drift, volatility, slope, kappa)
    return LampertiFormulas(stretch, force, stationary_force(drift, volatility, slope))


class LampertiLine(Line):
    """The force on y. Averages are taken in x, on the line `original`, whose stationary density is that of X."""

    def __init__(self, equation: Equation, kappa: Exact) -> None:
        (x,) = equation.coordinates
        formulas = lamperti_formulas(equation.drift, _made_positive(equation.volatility, x), x, rational(kappa))
        self.original = TypedLine(formulas.log_stationary_slope, x)
        self._force_at_x, self._stretch = Compiled(formulas.force, [x]), Compiled(formulas.stretch, [x])
        try:
            self.psi = Primitive(self._stretch, self.original.breaks, "1/volatility")
            self.psi(np.array([-_FIRST_REACH, _FIRST_REACH]))
        except AccuracyError:
            raise ParameterError("volatility must not vanish, but it comes within rounding of zero") from None
        self.breaks = tuple(self.psi(np.array(self.original.breaks)).tolist())
        self.narrows = tuple(self.psi(np.array(self.original.narrows)).tolist())

    def force(self, y: Floats) -> Floats:
        return np.asarray(self._force_at_x(self.psi.inverse(y)))

    def log_shape(self, y: Floats) -> Floats:
        x = self.psi.inverse(y)
        return np.asarray(self.original.log_stationary(x) - np.log(self._stretch(x)))

    @cached_property
    def wells(self) -> tuple[Well, ...]:
        in_x = zeros(self._force_at_x, falling_only=True) or [well.place for well in self.original.wells]
        return tuple(well_at(place, self.log_shape) for place in self.psi(np.array(in_x)).tolist())

    @property
    def log_mass(self) -> float:
        return 0.0

    @cached_property
    def theta(self) -> float:
        return self.original.average(lambda x: self._force_at_x(x) ** 2)


def _made_positive(volatility: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The volatility or its negative, which is the same noise. It must keep its sign, and grow no faster than |x|."""
    if not Compiled(volatility, [x])(0.0) > 0:
        volatility = -volatility
    function = Compiled(volatility, [x])
    _check_never_vanishes(function, Compiled(real_derivative(volatility, x, "volatility"), [x]))
    values, step = function(SCAN), _BINADES * PER_BINADE
    for outer, inner in [(values[0], values[step]), (values[-1], values[-1 - step])]:
        if not (inner and math.isfinite(outer) and abs(outer / inner) < _LINEAR_GROWTH):
            raise ParameterError("volatility must stay away from zero, and grow no faster than |x|")
    return volatility


def _check_never_vanishes(volatility: Compiled, slope: Compiled) -> None:
    not_positive = SCAN[~(volatility(SCAN) > 0) & (np.abs(SCAN) < MODERATE)]
    # A zero that does not change the sign is a turning point.
    turns = np.array(zeros(slope))
    touching = turns[np.abs(volatility(turns)) < _VANISHING * np.abs(volatility(turns + 1))]
    if places := [*not_positive, *zeros(volatility), *touching]:
        nearest = min(places, key=abs)
        raise ParameterError(f"volatility must be real and never vanish, but that fails at x = {nearest:.3g}")
