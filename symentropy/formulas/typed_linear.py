"""A user's force that is linear in the position: A = b − θy, where b and θ may hold the time."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from symentropy import inputs
from symentropy.derivations.transforms import unit_noise_in_time
from symentropy.errors import ParameterError
from symentropy.formulas.equations import Equation
from symentropy.formulas.ingredients import TIME, rational
from symentropy.formulas.pieces import Branch
from symentropy.formulas.switches import InTime, just_before_zero, sharp_arguments, stretches_until
from symentropy.inputs import Exact, ExactArray
from symentropy.numerics.stacked.number_types import Numbers, NumberType
from symentropy.numerics.stacked.stacks import stack
from symentropy.solvers.linear.segments import ForceTerms, LinearSegment

#: An irrational coefficient is kept to so many digits, which are more than any reference value has.
_DIGITS = inputs.MAX_DIGITS + 100
#: One over this counts as zero. As a fraction, the far tail of a narrow pulse would fill the memory.
_VAST = 10**_DIGITS
#: A formula with fewer operations than this, and no high power, is quick to expand.
_SMALL = 24


class ConstantForce(NamedTuple):
    """θ and b, as exact numbers."""

    theta: ExactArray
    offset: ExactArray


@dataclass(frozen=True)
class TypedLinear:
    """It is a `Schedule`. `formulas` holds U and then the components of A, in the time τ = κt."""

    coordinates: tuple[sp.Symbol, ...]
    formulas: sp.Tuple
    kappa: Exact
    has_potential: bool

    @property
    def is_driven(self) -> bool:
        return bool(self.formulas.has(TIME))

    def at_first(self) -> ConstantForce:
        """The force just before time zero."""
        force = sp.Matrix(just_before_zero(self.formulas)[1:]).xreplace({TIME: sp.S.Zero})
        if force.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I):
            raise ParameterError("the protocol blows up, or has no value, at t = 0")
        theta, offset = -force.jacobian(self.coordinates), force.xreplace(dict.fromkeys(self.coordinates, sp.S.Zero))
        return ConstantForce(*(np.array([*map(_exact, each)]).reshape(each.shape) for each in (theta, offset)))

    def segments(self, end: Fraction) -> list[LinearSegment]:
        return [
            LinearSegment(_smooth_force(formulas, self.coordinates), start, stop, self.kappa)
            for formulas, start, stop in stretches_until(self.formulas, end, self.kappa)
        ]


def as_linear(equation: Equation, kappa: Exact) -> TypedLinear | None:
    """The equation, if its force is linear and its noise is constant."""
    coordinates, force = tuple(equation.coordinates), equation.force
    if equation.volatility is not None:
        if not equation.volatility.is_number or equation.volatility == 0:
            return None
        rate, component = unit_noise_in_time(equation.drift, equation.volatility)
        kappa, force = _exact(rate), [component]
    # Both sides of a branch must be linear, and its test must not hold the position.
    mixed = [component.replace(Branch, lambda test, a, b: sp.sign(test) * a + sp.cos(test) * b) for component in force]
    if not all(component.is_polynomial(*coordinates) for component in mixed):
        return None
    if any(component.diff(y).has(*coordinates) for component in mixed for y in component.free_symbols - {TIME}):
        return None
    formulas = sp.Tuple(equation.potential or 0, *force)
    return TypedLinear(
        coordinates, formulas.xreplace({TIME: TIME / rational(kappa)}), kappa, equation.potential is not None
    )


def _exact(number: sp.Expr) -> Fraction:
    value = number if number.is_Rational else number.evalf(_DIGITS)
    if abs(value) > _VAST:
        raise ParameterError(f"a coefficient of the force is past the limit of {inputs.PARAMETER_RANGE:g}")
    ratio = sp.Rational(0 if abs(value) * _VAST < 1 else value)
    return Fraction(int(ratio.p), int(ratio.q))


class _TypedForce:
    """It is a `SmoothForce`."""

    def __init__(self, formulas: sp.Tuple, coordinates: tuple[sp.Symbol, ...]) -> None:
        potential, force = formulas[0], sp.Matrix(formulas[1:])
        theta = -force.jacobian(coordinates)
        theta_rate, power = theta.applyfunc(_rate), _rate(potential)
        self.dimension = len(coordinates)
        self.rotates = not all(map(_vanishes, theta - theta.T))
        self.stiffens = not all(map(_vanishes, theta_rate))
        self.does_work, self.is_constant = power != 0, not force.has(TIME)
        self._terms = InTime([*theta, *force, *theta_rate, *map(_rate, force), potential, power], coordinates)
        self._sharp = InTime(sharp_arguments(formulas))

    def terms(self, tau: Numbers, place: Numbers, numbers: NumberType) -> ForceTerms:
        size, values = self.dimension, self._terms(numbers, tau, *np.moveaxis(place, -1, 0))
        *matrices, scalars = np.split(values, np.cumsum([size**2, size, size**2, size]), axis=-1)
        theta, pull, theta_rate, pull_rate = (stack(each.reshape(*np.shape(tau), size, -1)) for each in matrices)
        return ForceTerms(theta, pull, theta_rate, pull_rate, scalars[..., 0][()], scalars[..., 1][()])

    def sharp_arguments(self, tau: Numbers, numbers: NumberType) -> Numbers:
        return self._sharp(numbers, tau)


class _Tanh(sp.Function):  # type: ignore[misc]
    """SymPy's own derivative of tanh is 1 − tanh², which cancels as a ramp levels off."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.cosh(self.args[0]) ** -2


def _rate(formula: sp.Expr) -> sp.Expr:
    return formula.replace(sp.tanh, _Tanh).diff(TIME).replace(_Tanh, sp.tanh)


def _vanishes(formula: sp.Expr) -> bool:
    """Only a small formula is expanded, since that has no bound in time."""
    is_small = sp.count_ops(formula) < _SMALL and not any(
        power.exp.is_Integer and power.exp > 2 for power in formula.atoms(sp.Pow)
    )
    return bool(formula == 0 or (is_small and sp.expand(formula) == 0))


_smooth_force = lru_cache(maxsize=64)(_TypedForce)
