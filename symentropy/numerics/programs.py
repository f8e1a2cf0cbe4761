"""A function as straight-line code for a register machine, which a loop in C can run without a compiler.

One function of one variable that has no formula may be looked up in a table of polynomials.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Function, Span
from symentropy.numerics.panels import Assessment, Panels, between, bisect

#: In the order of the enumeration in solvers/simulation/program.c. "branch" is b if a is positive, and otherwise c.
OPERATIONS = (
    *("add", "multiply", "divide", "power", "max", "min", "branch", "table", "abs", "sign", "sqrt"),
    *("exp", "log", "sin", "cos", "tan", "atan", "erf", "sinh", "cosh", "tanh", "asinh"),
)
#: Speed only: the coefficients of one polynomial, as in program.c. More take longer to sum, and fewer to fit.
_ORDER = 8
_NODES = chebyshev.chebpts1(_ORDER)
_TO_POWERS, _TO_SERIES = (
    np.linalg.inv(vander(_NODES, _ORDER - 1)).T for vander in (polynomial.polyvander, chebyshev.chebvander)
)
#: Tolerances: a polynomial's error over the change that matters on its panel, far below what any sample of paths could
#: show; and a hundred roundings of the values.
_ERROR, _ROUNDING = 1e-8, 2e-14
#: Limits: a panel that is rough at this part of the scale holds a singularity; and the panels of one table.
_NARROWEST, _MAX_PANELS = 1e-9, 100_000
#: Speed only: a table reaches so many times the scale beyond the points that have been asked for.
_MARGIN = 8


@dataclass
class Table:
    """A function between two bounds, as polynomials on panels that are fitted as far as it has been asked for.

    `cuts` gives the points of an interval at which it is not smooth, or has a narrow feature. `scale` is a length over
    which it changes. If it `is_a_force`, an error matters only through the work that it does on a panel.
    """

    function: Function
    bounds: Span
    scale: float
    cuts: Callable[[float, float], Iterable[float]] = lambda low, high: ()
    is_a_force: bool = False

    def __post_init__(self) -> None:
        #: For each panel its lower edge, one over its half width, and the coefficients of the powers of the local
        #: coordinate. They are NaN where no polynomial fits, as in the last row, which closes the table.
        self.rows: Floats = np.empty((0, _ORDER + 2))
        self._span: Span | None = None

    @classmethod
    def fixed(cls, rows: Floats) -> Table:
        """A table with these rows, which is never extended."""
        table = cls(np.zeros_like, (-math.inf, math.inf), 1.0)
        table.rows, table._span = rows, table.bounds
        return table

    def extend_to(self, point: float) -> None:
        """Cover a point, with room to spare. Past the limit on panels the table stays as it is."""
        low, high = self._span or (point, point)
        if not math.isfinite(point) or (self._span and low <= point <= high):
            return
        margin = _MARGIN * self.scale + max(high, point) - min(low, point)
        low, high = (
            max(low - margin * (point <= low), self.bounds[0]),
            min(high + margin * (point >= high), self.bounds[1]),
        )
        if not low < high or (low, high) == self._span:
            return
        try:
            panels, values = bisect(between(low, high, self.cuts(low, high)), self._assess, _MAX_PANELS)
        except AccuracyError:
            self._span = -math.inf, math.inf
            return
        last = np.append(np.nextafter(high, math.inf), np.full(_ORDER + 1, np.nan))
        self.rows = np.vstack([np.column_stack([panels.low, 1 / panels.half, values @ _TO_POWERS]), last])
        self._span = low, high

    def _assess(self, panels: Panels) -> Assessment:
        values = self.function(panels.points(_NODES))
        matters = np.ptp(values, axis=1) + self.is_a_force / np.minimum(panels.half, self.scale)
        error = np.abs(values @ _TO_SERIES[:, -2:]).sum(axis=1)
        fits = error <= _ERROR * matters + _ROUNDING * np.abs(values).max(axis=1)
        is_last = fits | (panels.half < _NARROWEST * self.scale) | ~np.isfinite(values).any(axis=1)
        return is_last, ~is_last, np.where(fits[:, None], values, np.nan)


def rows_of(edges: Floats, bernstein: Floats) -> Floats:
    """The rows of a table of polynomials between some edges, from their coefficients in Bernstein's form, by order."""
    degree, rows = len(bernstein) - 1, np.zeros((edges.size, _ORDER + 2))
    rising, falling = (polynomial.Polynomial([0.5, slope]) for slope in (0.5, -0.5))
    powers = [math.comb(degree, k) * (rising**k * falling ** (degree - k)).coef for k in range(degree + 1)]
    rows[:, 0], rows[:-1, 1], rows[:-1, 2 : degree + 3] = edges, 2 / np.diff(edges), bernstein.T @ np.array(powers)
    rows[-1, 1:] = np.nan
    return rows


class Program:
    """A force. Register 0 holds the time, and those after it the coordinates. No register is written twice."""

    def __init__(self, dimension: int, table: Table | None = None) -> None:
        self.table = table
        self.registers = [0.0] * (1 + dimension)
        #: Each is an operation, the register that it writes, and three that it may read.
        self.instructions: list[tuple[int, ...]] = []
        #: The register of each component of the force.
        self.outputs: list[int] = []
        self._known: dict[object, int] = {}

    def constant(self, value: float) -> int:
        """The register of a number."""
        if value not in self._known:
            self._known[value] = len(self.registers)
            self.registers.append(value)
        return self._known[value]

    def apply(self, operation: str, *operands: int) -> int:
        """The register of an operation's result. What has been computed once is not computed again."""
        if (operation, operands) not in self._known:
            self._known[operation, operands] = target = len(self.registers)
            self.registers.append(0.0)
            self.instructions.append((OPERATIONS.index(operation), target, *operands, 0, 0)[:5])
        return self._known[operation, operands]

    def fold(self, operation: str, operands: Iterable[int]) -> int:
        """The register of a sum, a product, a maximum or a minimum of one operand or more."""
        return reduce(lambda first, second: self.apply(operation, first, second), operands)

    def dot(self, first: Iterable[int], second: Iterable[int]) -> int:
        """The register of a sum of products."""
        return self.fold("add", [self.apply("multiply", *pair) for pair in zip(first, second)])


def tabulated(table: Table) -> Program:
    """The program that looks its one coordinate up in a table."""
    program = Program(1, table)
    program.outputs = [program.apply("table", 1)]
    return program
