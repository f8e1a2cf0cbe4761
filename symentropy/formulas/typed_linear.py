"""A user's force that is linear in the position: A = b − θy, where b and θ may hold the time."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import numpy as np
import sympy as sp

from symentropy import inputs
from symentropy.derivations.transforms import unit_noise_in_time
from symentropy.errors import ParameterError
from symentropy.forces.linear import MAX_COUPLED, LinearForce, trap
from symentropy.formulas.equations import TypedEquation
from symentropy.formulas.ingredients import TIME
from symentropy.formulas.real_calculus import Branch
from symentropy.formulas.switches import InTime, sharp_arguments
from symentropy.formulas.time_limit import time_limited
from symentropy.inputs import Exact, ExactArray
from symentropy.numerics.matrices import exact_inverse
from symentropy.numerics.stacked.number_types import Numbers, NumberType
from symentropy.numerics.stacked.stacks import stack
from symentropy.problem.protocol import ForceTerms, LinearField

#: An irrational coefficient is kept to so many digits, which are more than any reference value has.
_DIGITS = inputs.MAX_DIGITS + 100
#: One over this counts as zero. As a fraction, the far tail of a narrow pulse would fill the memory.
_VAST = 10**_DIGITS
#: A formula with fewer operations than this, and no high power, is quick to expand.
_SMALL = 24


def as_linear(typed: TypedEquation, kappa: Exact) -> tuple[TypedEquation, Exact] | None:
    """The equation as a force, with its mobility, if that force is linear and the noise is constant."""
    if typed.volatility is not None:
        if not typed.volatility.is_number or typed.volatility == 0:
            return None
        rate, component = unit_noise_in_time(typed.drift, typed.volatility)
        typed, kappa = TypedEquation(typed.coordinates, [component]), _exact(rate)
    # Both sides of a branch must be linear, and its test must not hold the position.
    mixed = [each.replace(Branch, lambda test, a, b: sp.sign(test) * a + sp.cos(test) * b) for each in typed.force]
    if not all(component.is_polynomial(*typed.coordinates) for component in mixed):
        return None
    if any(each.diff(y).has(*typed.coordinates) for each in mixed for y in each.free_symbols - {TIME}):
        return None
    return typed, kappa


def coefficients(typed: TypedEquation) -> tuple[ExactArray, ExactArray]:
    """θ and the column b of a constant linear force, as exact numbers."""
    force = sp.Matrix(typed.force)
    parts = -force.jacobian(typed.coordinates), force.xreplace(dict.fromkeys(typed.coordinates, sp.S.Zero))
    theta, offset = (np.array([*map(_exact, each)]).reshape(each.shape) for each in parts)
    return theta, offset


def linear_force(typed: TypedEquation, name: str) -> LinearForce:
    """The trap of a constant linear force. Errors call its θ by `name`."""
    matrix, offset = coefficients(typed)
    force = trap(f"for a stationary density, {name}", inputs.diagonal_or_square(name, matrix, MAX_COUPLED))
    return replace(force, centre=exact_inverse(name, matrix) @ offset[:, 0]) if offset.any() else force


def _exact(number: sp.Expr) -> Fraction:
    value = number if number.is_Rational else number.evalf(_DIGITS)
    if abs(value) > _VAST:
        raise ParameterError(f"a coefficient of the force is past the limit of {inputs.PARAMETER_RANGE:g}")
    ratio = sp.Rational(0 if abs(value) * _VAST < 1 else value)
    return Fraction(int(ratio.p), int(ratio.q))


class _TypedLinearField(LinearField):
    """The coefficients of one segment, whose formulas are U and then the components of A."""

    @time_limited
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


#: Compiling takes longer than most laws, so models with the same formulas share the result.
linear_field = lru_cache(maxsize=64)(_TypedLinearField)
