"""A user's formula as a live function."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp

from symentropy.codegen import Kernel, log_cosh
from symentropy.codegen.python_printers import compiled
from symentropy.formulas.local_series import MOST_CANCELLED, SERIES_BITS, Series, U, value_of
from symentropy.formulas.measured_nodes import masked
from symentropy.formulas.polynomials import without_cancellation
from symentropy.formulas.real_calculus import in_sympy
from symentropy.formulas.singularities import Removable, removables
from symentropy.formulas.time_limit import time_limited
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number, precision
from symentropy.numerics.stacked.number_types import DOUBLE, Numbers, NumberType, SoftwareFloats


def _is_log_of_cosh(node: sp.Basic) -> bool:
    """Whether a node is ln cosh, a common potential in which cosh overflows long before its logarithm is large."""
    return isinstance(node, sp.log) and isinstance(node.args[0], sp.cosh)


def _function(expression: sp.Expr, variables: Sequence[sp.Symbol], target: str) -> Callable[..., Any]:
    safe = in_sympy(expression).replace(_is_log_of_cosh, lambda node: log_cosh(*node.args[0].args))
    return compiled(Kernel("formula", "", tuple(variables), (), lambda: safe), target)


class Compiled:
    """An expression as a numpy or an mpmath function, through the kernel generator. It can be pickled.

    It does not cancel at a removable singularity, nor in a polynomial that is multiplied out. For numpy, `definition`
    has the expression in the form that is evaluated, with a symbol for each of the `measured` protocols.
    """

    @time_limited
    def __init__(self, expression: sp.Expr, variables: Sequence[sp.Symbol], target: str = "numpy") -> None:
        self._given = expression, tuple(variables), target
        expression, self.measured = masked(expression)
        self._own_times = [_function(node.args[0], variables[:1], target) for node in self.measured.values()]
        self.definition, variables = (expression, tuple(variables), target), [*self.measured, *variables]
        rest, parts = removables(expression)
        rest = without_cancellation(rest, exactly=target != "numpy")
        if target == "numpy":
            rest, parts = rest.xreplace({part.symbol: part.in_pieces() for part in parts}), ()
            self.definition = rest, *self._given[1:]
        self._parts = [_Precise(part, variables) for part in parts]
        self.function = _function(rest, [*(part.symbol for part in parts), *variables], target)

    def __reduce__(self) -> tuple[Any, ...]:
        return Compiled, self._given

    def __call__(self, *arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            arguments = self._with_measured_values(arguments) if self.measured else arguments
            return self.function(*(part(*arguments) for part in self._parts), *arguments)

    def _with_measured_values(self, arguments: tuple[Any, ...]) -> tuple[Any, ...]:
        """The arguments, after the value of each measured protocol at the time, which is the first of them."""
        time, *others = arguments
        held, numbers = getattr(time, "held", {}), DOUBLE if self._given[2] == "numpy" else others[-1]
        arguments = np.asarray(time) if held else time, *others
        context = () if self._given[2] == "numpy" else (numbers,)
        values = (
            held[node.protocol.name]
            if node.protocol.name in held
            else node.protocol(own_time(arguments[0], *context), int(node.args[2]), numbers)
            for node, own_time in zip(self.measured.values(), self._own_times)
        )
        return *values, *arguments


class _Precise:
    """A function with removable singularities, in any arithmetic. Past a long double, more bits replace its series."""

    def __init__(self, part: Removable, variables: Sequence[sp.Symbol]) -> None:
        self._part = part
        self._argument, self._far = (
            _function(part.argument, variables, "mpmath"),
            _function(part.function, [U], "mpmath"),
        )

    def __call__(self, *arguments: Any) -> Numbers:
        u, numbers = self._argument(*arguments), arguments[-1]
        arithmetic = numbers if isinstance(numbers, NumberType) else SoftwareFloats(numbers.prec)
        places = np.ravel(u)
        values = np.array(np.broadcast_to(self._far(places, arithmetic), places.shape))
        for place, below, above in self._part.singularities:
            with precision(arithmetic.bits + SERIES_BITS):
                distances = places - arithmetic.convert(value_of(place, 0))
            is_above = distances >= 0 if above else distances > 0
            for series, is_its_side in [(below, ~is_above), (above, is_above)]:
                if series and (is_near := is_its_side & (abs(distances) < float(series.radius))).any():
                    values[is_near] = self._near(series, places[is_near], distances[is_near], arithmetic)
        return values.reshape(np.shape(u))[()]

    def _near(self, series: Series, places: Numbers, distances: Numbers, numbers: NumberType) -> Numbers:
        if numbers.bits <= SERIES_BITS:
            return series(distances, numbers.convert)
        return numbers.convert([self._patiently(series, *pair, numbers.bits) for pair in zip(places, distances)])

    def _patiently(self, series: Series, u: Number, distance: Number, bits: int) -> Number:
        if not distance:
            return series(distance, MPFR.convert)
        with precision(bits + MOST_CANCELLED * (MPFR.mag(MPFR.convert(series.radius)) - MPFR.mag(distance) + 2)):
            return value_of(self._part.function, u)
