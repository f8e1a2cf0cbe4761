"""A user's force on the line, or between walls."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property

import numpy as np
import sympy as sp

from symentropy.errors import AccuracyError
from symentropy.forces import wells
from symentropy.forces.potential_1d import NO_REFERENCE, Potential1D, PreciseForce
from symentropy.forces.wells import inside, singular_ends
from symentropy.formulas.compiled import Compiled
from symentropy.formulas.features import break_points, check_continuous, narrow_features
from symentropy.formulas.instructions import program_of
from symentropy.formulas.real_calculus import antiderivative
from symentropy.inputs import Floats, Function, Span
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number, precision
from symentropy.numerics.primitive import Primitive
from symentropy.numerics.programs import Program
from symentropy.numerics.scan import WHOLE_LINE, Scan

#: If a formula for the potential is larger than this in the well, its rounding would swamp the well's shape.
_LARGEST_OFFSET = 1000
#: A symmetry that doubles show is tried again in so many bits, at these distances in widths, and must hold to half.
_MIRROR_BITS, _MIRRORED_AT = 256, (0.3, 0.7, 1.3)


class TypedPotential1D(Potential1D):
    """The potential of a typed force: in closed form if one was given or found, and otherwise tabulated."""

    def __init__(
        self, force: sp.Expr, y: sp.Symbol, potential: sp.Expr | None = None, bounds: Span = WHOLE_LINE
    ) -> None:
        self._formula, self._variable, self.bounds = force, y, bounds
        self._shape_formula = antiderivative(force, y) if potential is None else -potential
        self._force = Compiled(force, [y])
        self.scan = wells.natural_scan(self._force, bounds)
        wells.check_finite(self._force, self.scan)
        self.singular_ends = singular_ends(self._force, self.scan)
        self._inside = inside(bounds, self.singular_ends)
        self._exact_breaks = tuple(break_points(sp.Tuple(force, potential or 0), y, self.scan))
        self.breaks = tuple(map(float, self._exact_breaks))
        self.narrow_features = tuple(narrow_features(force, y, self.scan))
        if potential is not None:
            check_continuous("potential", potential, y, self.breaks, self.scan.unit)

    def force(self, y: Floats) -> Floats:
        return np.asarray(self._force(y))

    def program(self) -> Program | None:
        return program_of([self._force])

    def log_shape(self, y: Floats) -> Floats:
        if self.bounds == WHOLE_LINE:
            return np.asarray(self._log_shape(y))
        return np.asarray(
            self._log_shape(np.clip(y, *self._inside)) + sum(end.log_factor(y) for end in self.singular_ends)
        )

    @cached_property
    def _log_shape(self) -> Function:
        (low, high), unit = self.bounds, self.scan.unit
        well = wells.well_places(self._force, self.scan)[0]
        origin = well if low < well < high else well + (unit if well == low else -unit)
        if self._shape_formula is not None:
            formula = Compiled(self._shape_formula, [self._variable])
            if abs(formula(origin)) < _LARGEST_OFFSET:
                return formula
        first_shell = min(unit, wells.stiff_length(self._force, origin, unit))
        return Primitive(
            self._force, self.breaks + self.narrow_features, "the force", origin, Scan(first_shell, self._inside)
        )

    @cached_property
    def theta(self) -> float:
        return super().theta

    def is_symmetric_about(self, centre: float) -> bool:
        """An asymmetry below the rounding of doubles still decides a late window."""
        if not super().is_symmetric_about(centre):
            return False
        force = Compiled(self._formula, [self._variable], "mpmath")
        with precision(_MIRROR_BITS):
            distances = [MPFR.convert(self.width * each) for each in _MIRRORED_AT]
            sums = [force(centre + distance, MPFR) + force(centre - distance, MPFR) for distance in distances]
            return not any(abs(each) * self.width > 2.0 ** (-_MIRROR_BITS / 2) for each in sums)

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
