"""A user's formulas, turned into a force: checked, differentiated or integrated, and compiled."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symentropy.codegen import Kernel, log_cosh
from symentropy.codegen.python_printers import compiled
from symentropy.derivations.transforms import force_of_potential, lamperti_force, stationary_force
from symentropy.errors import AccuracyError, ParameterError
from symentropy.inputs import Floats
from symentropy.methods.equilibrium.line import SCAN, Line, Well, zeros
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number
from symentropy.numerics.panels import Primitive


class Compiled:
    """An expression as a numpy function, through the kernel generator. It can be pickled."""

    def __init__(self, expression: sp.Expr, variables: Sequence[sp.Symbol], target: str = "numpy") -> None:
        self.definition = expression, tuple(variables), target
        self.function = compiled(Kernel("formula", "", tuple(variables), (), lambda: expression), target)

    def __reduce__(self) -> tuple[Any, ...]:
        return Compiled, self.definition

    def __call__(self, *arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return self.function(*arguments)


def real_derivative(expression: sp.Expr, variable: sp.Symbol, name: str) -> sp.Expr:
    """The derivative of a real formula, which may have corners but no jumps."""
    if any(step.has(variable) for step in expression.atoms(sp.sign)):
        raise ParameterError(f"{name} must be continuous: write it with abs, not sign")
    # SymPy would allow for complex arguments inside Abs.
    size = sp.Function("size")
    slope = expression.replace(sp.Abs, size).diff(variable)
    slope = slope.replace(sp.Subs, lambda derivative, _, point: sp.sign(point[0]))
    return slope.replace(sp.Derivative, lambda call, *_: sp.sign(call.args[0])).replace(size, sp.Abs)


def force_from(potential: sp.Expr, variables: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """A = −∇ potential."""
    return force_of_potential(potential, variables, lambda f, v: real_derivative(f, v, "potential"))


def antiderivative(force: sp.Expr, y: sp.Symbol) -> sp.Expr | None:
    """∫ force dy if every term is in a short table, or else None. SymPy's own search has no time bound."""
    if force.is_polynomial(y) and sp.count_ops(force) < 12 and sp.degree(force, y) < 12:
        force = sp.expand(force)
    total = sp.S.Zero
    for term in sp.Add.make_args(force):
        constant, part = term.as_independent(y, as_Add=False)
        if (primitive := antiderivative(part, y) if part.is_Add else _tabulated(part, y)) is None:
            return None
        total += constant * primitive
    return total


def _tabulated(part: sp.Expr, y: sp.Symbol) -> sp.Expr | None:
    base, exponent = part.as_base_exp()
    if part == 1:
        return y
    if exponent.is_Integer and exponent > 0 and base.is_polynomial(y) and not base.diff(y).has(y):
        return base ** (exponent + 1) / ((exponent + 1) * base.diff(y))
    table = {
        sp.sign: sp.Abs,
        sp.tanh: log_cosh,
        sp.cos: sp.sin,
        sp.sinh: sp.cosh,
        sp.cosh: sp.sinh,
        sp.exp: sp.exp,
    }
    table |= {sp.sin: lambda x: -sp.cos(x), sp.Abs: lambda x: x * sp.Abs(x) / 2}
    if part.func in table and part.args[0].is_polynomial(y) and not (slope := part.args[0].diff(y)).has(y):
        return table[part.func](part.args[0]) / slope
    top, bottom = sp.fraction(part)
    if bottom.has(y) and bottom.is_positive and part.is_rational_function(y) and sp.count_ops(part) < 12:
        ratio = sp.cancel(top / bottom.diff(y))
        return None if ratio.has(y) else ratio * sp.log(bottom)
    return None


def break_points(expressions: Sequence[sp.Expr], y: sp.Symbol) -> list[Fraction | float]:
    """Where the formulas are not smooth. A point is a Fraction if it is known exactly."""
    whole = sp.Tuple(*expressions)
    arguments = {node.args[0] for node in whole.atoms(sp.sign, sp.Abs)}
    arguments |= {node.base for node in whole.atoms(sp.Pow) if not node.exp.is_Integer}
    points: dict[float, Fraction | float] = {}
    for argument in sorted((each for each in arguments if each.has(y)), key=sp.default_sort_key):
        slope, offset = (argument.diff(y), argument.subs(y, 0)) if argument.is_polynomial(y) else (y, y)
        if slope.is_Rational and offset.is_Rational and slope:
            root = Fraction(int((-offset / slope).p), int((-offset / slope).q))
            points[float(root)] = root
        else:
            points |= {x: x for x in zeros(Compiled(argument, [y])) if all(abs(x - p) > 1e-12 for p in points)}
    return [points[key] for key in sorted(points)]


def narrow_features(force: sp.Expr, y: sp.Symbol) -> list[float]:
    """Points around each place where a function's argument sweeps through its whole range very quickly."""
    cuts: list[float] = []
    arguments = {node.args[0] for node in force.atoms(sp.exp, sp.tanh, sp.cosh, sp.erf)}
    for argument in sorted(
        (each for each in arguments if each.has(y) and not each.has(sp.sign)), key=sp.default_sort_key
    ):
        value, distances = Compiled(argument, [y]), 2.0 ** np.arange(-30, 0)
        for place in [*zeros(value)[:8], *zeros(Compiled(real_derivative(argument, y, "force"), [y]))[:8]]:
            width = distances[np.abs(value(place + distances) - value(place)) < 1].max(initial=0)
            if 0 < width < 0.02 and abs(value(place)) < 30 and all(abs(place - cut) > 16 * width for cut in cuts):
                cuts += [place + width * k for k in (-12, -3, 3, 12)]
    return cuts


class TypedLine(Line):
    """A force on the line, with its potential in closed form if one was given or found."""

    def __init__(self, force: sp.Expr, y: sp.Symbol, potential: sp.Expr | None = None) -> None:
        self.formula, self.variable = force, y
        self.shape_formula = antiderivative(force, y) if potential is None else -potential
        self.exact_breaks = break_points([force], y)
        self.breaks = tuple(map(float, self.exact_breaks))
        self.narrows, self._force = tuple(narrow_features(force, y)), Compiled(force, [y])

    def force(self, y: Floats) -> Floats:
        return np.asarray(self._force(y))

    @cached_property
    def _log_shape(self) -> Compiled | Primitive:
        well = next(iter(zeros(self._force, falling_only=True)), 0.0)
        if self.shape_formula is not None:
            formula = Compiled(self.shape_formula, [self.variable])
            if abs(formula(well)) < 1000:  # or else its rounding would swamp the shape of the well
                return formula
        return Primitive(self._force, self.breaks + self.narrows, "the force", well)

    def log_shape(self, y: Floats) -> Floats:
        return np.asarray(self._log_shape(y))

    @cached_property
    def theta(self) -> float:
        return super().theta

    @cached_property
    def _precise(self) -> tuple[Compiled, Compiled]:
        return Compiled(self.shape_formula, [self.variable], "mpmath"), Compiled(
            self.formula, [self.variable], "mpmath"
        )

    def precisely(self, y: Number) -> tuple[Number, Number]:
        """ln of the stationary density up to a constant, and the force, in MPFR."""
        return self._precise[0](y, MPFR), self._precise[1](y, MPFR)


def lamperti_formulas(drift: sp.Expr, volatility: sp.Expr, x: sp.Symbol, kappa: sp.Expr) -> tuple[sp.Expr, ...]:
    """dy/dx, the force on y as a function of x, and the logarithmic slope of the stationary density of x."""
    slope = real_derivative(volatility, x, "volatility")
    return (*lamperti_force(drift, volatility, slope, kappa), stationary_force(drift, volatility, slope))


class LampertiLine(Line):
    """The force on y = ψ(x), for dX = drift dt + volatility dW. Its stationary law is found in x."""

    def __init__(self, drift: sp.Expr, volatility: sp.Expr, x: sp.Symbol, kappa: sp.Expr) -> None:
        volatility *= _sign_of_volatility(volatility, x)
        stretch, force, in_x = lamperti_formulas(drift, volatility, x, kappa)
        self.original, self._force, self._stretch = (
            TypedLine(in_x, x),
            Compiled(force, [x]),
            Compiled(stretch, [x]),
        )
        try:
            self.psi = Primitive(self._stretch, self.original.breaks, "1/volatility")
            self.psi(np.array([-64.0, 64.0]))
        except AccuracyError:
            raise ParameterError("volatility must not vanish, but it comes within rounding of zero") from None
        self.breaks = tuple(self.psi(np.array(self.original.breaks)).tolist())
        self.narrows = tuple(self.psi(np.array(self.original.narrows)).tolist())

    def force(self, y: Floats) -> Floats:
        return np.asarray(self._force(self.psi.inverse(y)))

    def log_shape(self, y: Floats) -> Floats:
        x = self.psi.inverse(y)
        return np.asarray(self.original.log_stationary(x) - np.log(self._stretch(x)))

    @cached_property
    def wells(self) -> tuple[Well, ...]:
        places = zeros(self._force, falling_only=True) or [well.place for well in self.original.wells]
        return tuple(Well(place, self._width(place)) for place in self.psi(np.array(places)).tolist())

    @property
    def log_mass(self) -> float:
        return 0.0

    @cached_property
    def theta(self) -> float:
        return self.original.average(lambda x: self._force(x) ** 2)

    @property
    def mean(self) -> float:
        """The stationary mean of x, which is the caller's coordinate."""
        return self.original.mean


def _sign_of_volatility(volatility: sp.Expr, x: sp.Symbol) -> int:
    function = Compiled(volatility, [x])
    values = function(SCAN)
    sign = 1 if values[SCAN.size // 2] > 0 else -1
    places = [*SCAN[~(sign * values > 0) & (np.abs(SCAN) < 16)], *zeros(function)]
    # A zero that does not change the sign is a turning point.
    turns = np.array(zeros(Compiled(real_derivative(volatility, x, "volatility"), [x])))
    places += [*turns[np.abs(function(turns)) < 1e-12 * np.abs(function(turns + 1))]]
    if places:
        raise ParameterError(
            f"volatility must be real and never vanish, but that fails at x = {min(places, key=abs):.3g}"
        )
    for end in (values[[0, 64]], values[[-1, -65]]):
        if not (end[1] and math.isfinite(end[0]) and abs(end[0] / end[1]) < 4.1):  # two binades apart
            raise ParameterError("volatility must stay away from zero, and grow no faster than |x|")
    return sign
