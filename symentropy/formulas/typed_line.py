"""A user's force on the line."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property

import numpy as np
import sympy as sp

from symentropy.errors import AccuracyError
from symentropy.formulas.compiled import Compiled
from symentropy.formulas.features import break_points, narrow_features
from symentropy.formulas.real_calculus import antiderivative
from symentropy.inputs import Floats, Function
from symentropy.methods.equilibrium.line import NO_REFERENCE, Line, PreciseForce
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number
from symentropy.numerics.primitive import Primitive
from symentropy.numerics.scan import zeros

#: If a formula for the potential is larger than this in the well, its rounding would swamp the well's shape.
_LARGEST_OFFSET = 1000


class TypedLine(Line):
    """Its potential is in closed form if one was given or found, and is otherwise tabulated."""

    def __init__(self, force: sp.Expr, y: sp.Symbol, potential: sp.Expr | None = None) -> None:
        self._formula, self._variable = force, y
        self._shape_formula = antiderivative(force, y) if potential is None else -potential
        self._force = Compiled(force, [y])
        self._exact_breaks = tuple(break_points(force, y))
        self.breaks = tuple(map(float, self._exact_breaks))
        self.narrows = tuple(narrow_features(force, y))

    def force(self, y: Floats) -> Floats:
        return np.asarray(self._force(y))

    def log_shape(self, y: Floats) -> Floats:
        return np.asarray(self._log_shape(y))

    @cached_property
    def _log_shape(self) -> Function:
        bottoms = zeros(self._force, falling_only=True)
        well = bottoms[0] if bottoms else 0.0
        if self._shape_formula is not None:
            formula = Compiled(self._shape_formula, [self._variable])
            if abs(formula(well)) < _LARGEST_OFFSET:
                return formula
        return Primitive(self._force, self.breaks + self.narrows, "the force", well)

    @cached_property
    def theta(self) -> float:
        return super().theta

    def precise_force(self) -> PreciseForce:
        if self._shape_formula is None:
            return super().precise_force()
        if not all(isinstance(point, Fraction) for point in self._exact_breaks):
            raise AccuracyError(f"{NO_REFERENCE}: the force has a corner whose place is known only in float64")
        return PreciseForce(self._precisely, self._exact_breaks)

    @cached_property
    def _in_mpmath(self) -> list[Compiled]:
        return [Compiled(formula, [self._variable], "mpmath") for formula in (self._shape_formula, self._formula)]

    def _precisely(self, y: Number) -> tuple[Number, Number]:
        log_shape, force = self._in_mpmath
        return log_shape(y, MPFR), force(y, MPFR)
