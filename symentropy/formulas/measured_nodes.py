"""A measured protocol as a node of a formula. However many points it has, SymPy sees one function of time."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from math import comb

import numpy as np
import sympy as sp

from symentropy.errors import ParameterError
from symentropy.problem.measured_protocol import FEW_PIECES, MeasuredProtocol, Reading

#: Tolerance: a protocol keeps its last value for this part of its time, for the sake of printed digits; but for no more
#: than the second part of its last step. The solvers look past the end of a window by less than the third part.
_OVERHANG, _OF_A_STEP, _LEAST_OVERHANG = 1e-5, 0.1, 1e-8


class _Source(sp.AtomicExpr):  # type: ignore[misc]
    """The measurements, as a leaf of a formula."""

    is_commutative = True
    protocol: MeasuredProtocol

    def __new__(cls, protocol: MeasuredProtocol) -> _Source:
        made: _Source = super().__new__(cls)
        made.protocol = protocol
        return made

    def __getnewargs__(self) -> tuple[MeasuredProtocol]:
        return (self.protocol,)

    def _hashable_content(self) -> tuple[str]:
        return (self.protocol.digest,)

    def _sympystr(self, printer: object) -> str:
        return self.protocol.name


class Measured(sp.Function):  # type: ignore[misc]
    """Measured(time, source, order) is a derivative of a protocol that has no jump. It has kinks at its knots."""

    is_real = True

    @classmethod
    def eval(cls, time: sp.Expr, source: _Source, order: sp.Integer) -> sp.Expr | None:
        return sp.Rational(float(source.protocol(np.float64(time), int(order)))) if time.is_number else None

    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        time, source, order = self.args
        return self.func(time, source, order + 1) * time.diff(variable)

    @property
    def protocol(self) -> MeasuredProtocol:
        """The measurements."""
        found: MeasuredProtocol = self.args[1].protocol
        return found

    @property
    def reading(self) -> Reading:
        """The node as a function of the one variable of its time, in which that must be linear."""
        (variable,) = self.args[0].free_symbols
        offset, later = (Fraction(self.args[0].xreplace({variable: sp.Integer(each)})) for each in (0, 1))
        return Reading(self.protocol, later - offset, offset, int(self.args[2]))


class WholeTable(Measured):
    """A protocol with its jumps and its ends. It is a switch, whose branches are its stretches, numbered from zero."""

    def _edges(self) -> list[Fraction]:
        return [*map(Fraction, self.protocol.knots[self.protocol.breaks])]

    def branch_at(self, time: Fraction) -> int:
        """The stretch that holds one of the protocol's own times. The first and the last are what lies outside it."""
        knots = self.protocol.knots
        overhang = max(min(_OVERHANG * knots[-1], _OF_A_STEP * (knots[-1] - knots[-2])), _LEAST_OVERHANG * knots[-1])
        if time > knots[-1] + overhang:
            raise ParameterError(
                f"{self.protocol.name} is known only until t = {knots[-1]:.10g}, but is needed until {float(time):.8g}"
            )
        return bisect_left(self._edges(), time)

    def branches(self, start: Fraction, end: Fraction) -> Iterator[tuple[int, Fraction]]:
        """Each branch between two values of the variable, with the value at which it ends."""
        _, speed, offset, _ = self.reading
        edges, last = self._edges(), self.branch_at(speed * end + offset)
        for index in range(self.branch_at(speed * start + offset), last):
            yield index, (edges[index] - offset) / speed
        yield last, end

    def branch(self, index: int) -> sp.Expr:
        """The formula of one branch: a number, a polynomial, or a node that has no jump."""
        if index in (0, len(self.protocol.breaks)):
            return sp.Rational(self.protocol.outside[bool(index)])
        stretch, time = _stretch(self.args[1], index - 1), self.args[0]
        if not np.ptp(stretch.protocol.coefficients):
            return sp.Rational(stretch.protocol.outside[0])
        if stretch.protocol.knots.size > 2:
            return Measured(time, stretch, 0)
        low, high = map(sp.Rational, stretch.protocol.knots)
        terms, degree = np.array([*map(sp.Rational, stretch.protocol.coefficients[:, 0])]), stretch.protocol.degree
        return sp.Add(
            *(comb(degree, k) * np.diff(terms, k)[0] * ((time - low) / (high - low)) ** k for k in range(degree + 1))
        )


@lru_cache(maxsize=64)
def _stretch(source: _Source, index: int) -> _Source:
    return _Source(source.protocol.stretch(index))


def node_of(protocol: MeasuredProtocol, time: sp.Symbol) -> sp.Expr:
    """A protocol as a formula in the time. One that repeats is stretched by a rounding, to its exact period."""
    if protocol.period is None:
        return WholeTable(time, _Source(protocol), 0)
    period = sp.Rational(*protocol.period.as_integer_ratio())
    speed, pieces = sp.Rational(protocol.knots[-1]) / period, protocol.coefficients
    if pieces.shape[1] > FEW_PIECES and not protocol.jumps.size and pieces[0, 0] == pieces[-1, -1] and np.ptp(pieces):
        return Measured(speed * time, _Source(protocol), 0)
    return WholeTable(speed * (time - period * sp.floor(time / period, evaluate=False)), _Source(protocol), 0)


def masked(formula: sp.Basic) -> tuple[sp.Basic, dict[sp.Symbol, Measured]]:
    """The formula with a symbol for each measured node, and the node that each symbol stands for."""
    nodes = sorted(formula.atoms(Measured), key=sp.default_sort_key)
    symbols = {node: sp.Symbol(f"measured_{k}", real=True) for k, node in enumerate(nodes)}
    return formula.xreplace(symbols) if nodes else formula, {symbol: node for node, symbol in symbols.items()}


def readings_in(formulas: sp.Basic) -> tuple[Reading, ...]:
    """The measured protocols in the formulas of one segment."""
    return tuple(node.reading for node in masked(formulas)[1].values())
