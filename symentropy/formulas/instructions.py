"""A user's force as instructions for the register machine, with which paths are stepped in C."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import sympy as sp

from symentropy.formulas.compiled import Compiled
from symentropy.formulas.ingredients import TIME
from symentropy.formulas.measured_nodes import Measured
from symentropy.formulas.real_calculus import Branch, Larger
from symentropy.numerics.programs import OPERATIONS, Program, Table, rows_of

_FOLDED = {sp.Add: "add", sp.Max: "max", Larger: "max", sp.Min: "min"}
_APPLIED = {Branch: "branch", sp.Abs: "abs"} | {
    getattr(sp, name): name for name in OPERATIONS[OPERATIONS.index("sign") :]
}
#: SymPy writes tan(π/2 − y) as cot(y), for example.
_RECIPROCALS = {sp.cot: sp.tan, sp.coth: sp.tanh, sp.sec: sp.cos, sp.csc: sp.sin, sp.sech: sp.cosh, sp.csch: sp.sinh}


def program_of(components: Sequence[Compiled], coordinate_map: Table | None = None) -> Program | None:
    """The program of a force, or None if it has a function that the machine lacks.

    With a `coordinate_map`, the formulas are in the coordinate x that this table gives for y.
    """
    nodes = [*{node: None for each in components for node in each.measured.values()}]
    if nodes and coordinate_map is not None:  # the machine has one table
        return None
    coordinates = [each for each in components[0].definition[1] if each != TIME]
    program = Program(len(coordinates), coordinate_map)
    known = {symbol: k for k, symbol in enumerate([TIME, *coordinates])}
    if coordinate_map is not None:
        known[coordinates[0]] = program.apply("table", 1)
    known |= _looked_up(program, nodes)
    formulas = (sp.S(each.definition[0]).xreplace(each.measured) for each in components)
    try:
        program.outputs = [_Translator(program, known).register(formula) for formula in formulas]
    except NotImplementedError:
        return None
    return program


def _looked_up(program: Program, nodes: Sequence[Measured]) -> dict[sp.Expr, int]:
    """The register of each measured protocol. They lie one after another in the program's table."""
    registers, rows, reached = {}, [], 0.0
    for node in nodes:
        knots, (_, speed, offset, _) = node.protocol.knots, node.reading
        time = program.apply("multiply", 0, program.constant(float(speed)))
        time = program.apply("add", time, program.constant(float(offset)))
        if node.protocol.period is not None:
            time = _remainder(program, time, knots[-1])
        registers[node] = program.apply("table", program.apply("add", time, program.constant(reached - knots[0])))
        rows.append(rows_of(knots - knots[0] + reached, node.protocol.coefficients))
        reached += 2 * (knots[-1] - knots[0])
    if nodes:
        program.table = Table.fixed(np.vstack(rows))
    return registers


def _remainder(program: Program, time: int, period: float) -> int:
    """The register of mod(time, period), as the arctangent of a tangent, since the machine has no floor."""
    half = program.constant(period / 2)
    earlier = program.apply("add", time, program.constant(-period / 2))
    angle = program.apply("multiply", earlier, program.constant(math.pi / period))
    turned = program.apply("atan", program.apply("tan", angle))
    return program.apply("add", program.apply("multiply", turned, program.constant(period / math.pi)), half)


class _Translator:
    """Appends the instructions of expressions to a program. `known` has the registers of those that are done."""

    def __init__(self, program: Program, known: dict[sp.Expr, int]) -> None:
        self._program, self._known = program, known

    def register(self, node: sp.Expr) -> int:
        if node not in self._known:
            self._known[node] = self._translated(node)
        return self._known[node]

    def _translated(self, node: sp.Expr) -> int:
        program = self._program
        if node.is_number:
            return program.constant(float(node))
        if node.is_Mul or node.is_Pow:
            return self._product(sp.Mul.make_args(node))
        if node.func in _FOLDED:
            return program.fold(_FOLDED[node.func], map(self.register, node.args))
        if node.func in _APPLIED:
            return program.apply(_APPLIED[node.func], *map(self.register, node.args))
        if node.func in _RECIPROCALS:
            inverse = program.apply(_APPLIED[_RECIPROCALS[node.func]], self.register(node.args[0]))
            return program.apply("divide", program.constant(1.0), inverse)
        raise NotImplementedError(node.func)

    def _product(self, factors: Sequence[sp.Expr]) -> int:
        program, above, below = self._program, list[int](), list[int]()
        for factor in factors:
            if not factor.is_Pow or factor.is_number:
                above.append(self.register(factor))
            elif factor.exp.is_Number and factor.exp < 0:
                below.append(self._power(self.register(factor.base), -factor.exp))
            else:
                above.append(self._power(self.register(factor.base), factor.exp))
        top = program.fold("multiply", above or [program.constant(1.0)])
        return program.apply("divide", top, program.fold("multiply", below)) if below else top

    def _power(self, base: int, exponent: sp.Expr) -> int:
        """Whole and half powers are taken by repeated squaring, which is several times as fast as C's pow."""
        program = self._program
        if not (exponent.is_Rational and exponent.q <= 2 and exponent > 0):
            return program.apply("power", base, self.register(exponent))
        if exponent.q == 2:
            return self._power(program.apply("sqrt", base), 2 * exponent)
        if exponent == 1:
            return base
        half = self._power(base, exponent // 2)
        return program.fold("multiply", [half, half, *[base] * (exponent.p % 2)])
