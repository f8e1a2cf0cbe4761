"""The cdf of α(Y₁) − β(Y₂) to many digits, by level sets.

    cdf(s) = ∫ dξ₁ ∫ (the joint density) dξ₂    over β(ξ₂) ≥ α(ξ₁) − s.

The inner integral is a difference of primitives between the roots of β. The outer one goes as a square root where
α − s meets an extremum of β, so it is cut there, and each piece is integrated in the angle whose cosine ξ₁ is.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterator
from functools import cached_property, partial
from itertools import groupby, pairwise
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr

from symentropy.inputs import Exact, Mask
from symentropy.numerics.multiprecision.arithmetic import MPFR, Number, precision
from symentropy.numerics.multiprecision.balls import flint, midpoint
from symentropy.numerics.multiprecision.elements import Elements, TooManyElements, horner
from symentropy.numerics.multiprecision.roots import rising_root
from symentropy.progress import counted
from symentropy.solvers.many_digits import spans
from symentropy.solvers.many_digits.atoms import side_of_an_atom
from symentropy.solvers.many_digits.coordinates import Coordinate
from symentropy.solvers.many_digits.evolution import terms_for
from symentropy.solvers.many_digits.generator import seconds_for
from symentropy.solvers.many_digits.joint import Joint, rank_of
from symentropy.solvers.many_digits.mesh import LN_10, Demands, Mesh, breaks_of, mesh_for, working_precision
from symentropy.solvers.many_digits.problem import PreciseProblem
from symentropy.solvers.many_digits.windows import ABOVE_THE_NOISE, EndTerm, WindowRun

#: Limit: the intervals of one piece of the outer integral. More than this means that noise has been met.
_MOST_INTERVALS = 100
#: Speed only: the outer rule has so many nodes for each digit.
_NODES_A_DIGIT = 1.5


class _Polynomials:
    """An end term on each element, with its first two derivatives, in that element's own coordinate."""

    def __init__(self, term: EndTerm, elements: Elements) -> None:
        self._weights = [weight for weight, _ in term.logarithms]
        values = np.stack([elements.powers(each) for each in (term.smooth, *(f for _, f in term.logarithms))], axis=1)
        slopes = values[..., 1:] * np.arange(1, values.shape[-1]).astype(object)
        bends = slopes[..., 1:] * np.arange(1, slopes.shape[-1]).astype(object)
        self._orders = [each.tolist() for each in (values, slopes, bends)]

    def _each(self, order: int, element: int, local: Number) -> list[Number]:
        return [horner(polynomial, local) for polynomial in self._orders[order][element]]

    def value(self, element: int, local: Number) -> Number:
        smooth, *others = self._each(0, element, local)
        return smooth + sum(weight * gmpy2.log(abs(f)) for weight, f in zip(self._weights, others))

    def slope(self, element: int, local: Number) -> Number:
        (_, *values), (smooth, *slopes) = (self._each(order, element, local) for order in range(2))
        return smooth + sum(weight * df / f for weight, f, df in zip(self._weights, values, slopes))

    def bend(self, element: int, local: Number) -> Number:
        (_, *values), (_, *slopes), (smooth, *bends) = (self._each(order, element, local) for order in range(3))
        parts = zip(self._weights, values, slopes, bends)
        return smooth + sum(weight * (ddf / f - (df / f) ** 2) for weight, f, df, ddf in parts)


class _Cell(NamedTuple):
    """A part of an element on which an end term is monotone: its two ends, and the term's values there."""

    element: int
    ends: tuple[Number, Number]
    values: tuple[Number, Number]
    turn: int = 0

    @property
    def direction(self) -> int:
        return int(gmpy2.sign(self.values[1] - self.values[0]))

    def root(self, term: _Polynomials, level: Number) -> Number:
        """Where the term has a level, or else the nearer end."""
        return rising_root(partial(term.value, self.element), level, *self.ends[:: self.direction or 1])


def _cells(term: _Polynomials, mesh: Mesh, counts: Mask) -> Iterator[_Cell]:
    """The cells that cover the nodes which count. Two extrema between two nodes are parted by an inflection."""
    for element, flags in enumerate(counts):
        for is_in, group in groupby(zip(flags, mesh.elements.rule.nodes), lambda pair: pair[0]):
            if is_in and len(nodes := [node for _, node in group]) > 1:
                flat = ABOVE_THE_NOISE * mesh.tolerance * len(flags) ** 2
                points = sorted([*nodes, *_zeros(partial(term.bend, element), nodes, flat)])
                for ends in pairwise([nodes[0], *_zeros(partial(term.slope, element), points, flat), nodes[-1]]):
                    yield _Cell(element, ends, (term.value(element, ends[0]), term.value(element, ends[1])))


def _zeros(function: partial[Number], points: list[Number], noise: Number) -> Iterator[Number]:
    signed = [(point, value) for point in points if abs(value := function(point)) > noise]
    for (low, before), (high, after) in pairwise(signed):
        if before * after < 0:
            yield rising_root(function, 0, *((low, high) if after > 0 else (high, low)))


class _Branch(NamedTuple):
    """Adjacent cells on which β is smooth and monotone, in rising order; and the primitives at its two ends."""

    cells: list[_Cell]
    least: Number
    tops: list[Number]
    direction: int
    at_the_bottom: flint.arb_mat
    at_the_top: flint.arb_mat


class LevelSetRun(WindowRun):
    """The cdf in one run, right to about `digits` decimals."""

    def __init__(self, problem: PreciseProblem, coordinate: Coordinate, digits: int) -> None:
        self._turns, lost = _turns_within_reach(problem, coordinate, digits)
        kernel_time = math.inf if problem.opens_at_a_point else problem.duration
        mesh, start = mesh_for(problem, coordinate, digits, Demands(kernel_time=kernel_time, lost_digits=lost))
        with precision(mesh.bits):
            super().__init__(mesh, start, digits)
            rank = min(rank_of(self), mesh.log_m.size)
        self.seconds += seconds_for(mesh, terms_for(mesh.digits) * len(self._turns) * 2 * rank)
        self.seconds += 1e-6 * rank**2 * mesh.log_m.size

    @cached_property
    def _joint(self) -> Joint:
        return Joint(self, self._turns)

    @cached_property
    def _terms(self) -> tuple[_Polynomials, _Polynomials]:
        return _Polynomials(self.first, self.mesh.elements), _Polynomials(self.second, self.mesh.elements)

    def _cells_of(self, term: EndTerm, polynomials: _Polynomials) -> list[_Cell]:
        """Nodes count if they are beside any probability. A logarithm needs them to be known, too."""
        masses = np.abs(term.psi) * self.mesh.root_m * self.mesh.elements.half
        is_heavy = np.broadcast_to((masses.max(axis=1) > gmpy2.exp10(-self.digits))[:, None], masses.shape)
        counts = is_heavy & term.is_known if term.logarithms else is_heavy
        return [*_cells(polynomials, self.mesh, counts)]

    @cached_property
    def _first_cells(self) -> list[_Cell]:
        return self._cells_of(self.first, self._terms[0])

    @cached_property
    def _fall_in_a_turn(self) -> Number:
        return self.mesh.rise_in_a_turn(self.mesh.potential_of_the_field)

    def _primitives(self, cell: _Cell, local: Number) -> flint.arb_mat:
        return self._joint.second((cell.turn - self._turns[0]) * len(self.mesh.elements) + cell.element, local)

    @cached_property
    def _branches(self) -> list[_Branch]:
        breaks = {
            self.mesh.elements.locate(xi + abs(xi) * 1e-20 + 1e-40)[0]
            for xi in breaks_of(self.mesh.problem, self.mesh.coordinate)
        }
        groups: list[list[_Cell]] = []
        for cell in self._cells_of(self.second, self._terms[1]):
            last = groups[-1][-1] if groups else cell
            is_next = (last.element + 1, last.ends[1], cell.ends[0]) == (cell.element, 1, -1)
            if is_next and last.direction == cell.direction and cell.element not in breaks:
                groups[-1].append(cell)
            else:
                groups.append([cell])
        return [self._branch([cell._replace(turn=turn) for cell in cells]) for turn in self._turns for cells in groups]

    def _branch(self, cells: list[_Cell]) -> _Branch:
        direction, fall = cells[0].direction or 1, cells[0].turn * self._fall_in_a_turn
        cells = cells[::direction]
        bottom, top = cells[0].ends[::direction][0], cells[-1].ends[::direction][1]
        tops = [max(cell.values) - fall for cell in cells]
        ends = self._primitives(cells[0], bottom), self._primitives(cells[-1], top)
        return _Branch(cells, min(cells[0].values) - fall, tops, direction, *ends)

    def cdf(self, exact: Exact) -> Number:
        """P(X ≤ exact), or NaN if noise has the upper hand."""
        s = mpfr(exact) + side_of_an_atom(self, self._start, self._turns, exact)
        if gmpy2.is_nan(s):
            return s
        with self.generator.scope():
            if self.mesh.problem.opens_at_a_point:
                return self._below(*self.mesh.elements.locate(self._start), s)
            levels = sorted({value + s for branch in self._branches for value in (branch.least, branch.tops[-1])})
            try:
                return sum(self._over_a_cell(cell, s, levels) for cell in counted("cells", self._first_cells))
            except TooManyElements:
                return math.nan

    def _over_a_cell(self, cell: _Cell, s: Number, levels: list[Number]) -> Number:
        cuts = [cell.root(self._terms[0], level) for level in levels if min(cell.values) < level < max(cell.values)]
        return sum(self._over_a_piece(cell.element, ends, s) for ends in pairwise(sorted({*cell.ends, *cuts})))

    def _over_a_piece(self, element: int, ends: tuple[Number, Number], s: Number) -> Number:
        middle, radius = (ends[0] + ends[1]) / 2, (ends[1] - ends[0]) / 2
        length, tolerance = radius * self.mesh.elements.half[element, 0], gmpy2.exp10(1 - self.digits)
        sums = []

        def integrand(angle: Number) -> Number:
            sine, cosine = gmpy2.sin_cos(angle)
            local = middle - radius * cosine
            return self._below(element, local, s) * horner(self._first_psi[element], local) * length * sine

        def is_resolved(angles: Elements) -> Mask:
            values = np.frompyfunc(integrand, 1, 1)(angles.nodes)
            verdicts = np.asarray(angles.errors(values) * angles.half[:, 0] <= tolerance, bool)
            sums.append((values * angles.weights)[verdicts].sum())
            return verdicts

        Elements.between([mpfr(0), MPFR.pi], round(_NODES_A_DIGIT * self.digits)).bisected(is_resolved, _MOST_INTERVALS)
        return sum(sums)

    @cached_property
    def _first_psi(self) -> list[list[Number]]:
        return [*self.mesh.elements.powers(self.first.psi).tolist()]

    def _below(self, element: int, local: Number, s: Number) -> Number:
        """The integral of K√m over the second ends that make X ≤ s, for one first end."""
        level, row = self._terms[0].value(element, local) - s, None
        for branch in self._branches:
            if level > branch.tops[-1]:
                continue
            bottom = branch.at_the_bottom
            if level > branch.least:
                cell = branch.cells[bisect_left(branch.tops, level)]
                bottom = self._primitives(cell, cell.root(self._terms[1], level + cell.turn * self._fall_in_a_turn))
            part = (branch.at_the_top - bottom) * branch.direction
            row = part if row is None else row + part
        if row is None:
            return mpfr(0)
        return midpoint((row * self._joint.first(element, local).transpose())[0, 0])


def _turns_within_reach(problem: PreciseProblem, coordinate: Coordinate, digits: int) -> tuple[range, float]:
    """The turns of a ring in which a window can end, if it begins in turn zero; and the digits by which √m rises."""
    equation, t = problem.equation, float(problem.duration)
    if not equation.is_a_ring or t == math.inf:
        return range(1), 0
    with precision(working_precision(0)):
        period = mpfr(equation.bounds[1])
        low, high = (
            spans.reach(equation, coordinate, end, side, t, digits * LN_10)
            for end, side in [(0 * period, -1), (period, 1)]
        )
        turns = range(math.floor(low / period), math.ceil(high / period))
    mesh, _ = mesh_for(problem._replace(start=equation, duration=0), coordinate, 8, Demands())
    rise = float(mesh.rise_in_a_turn(mesh.log_m))
    return turns, max(rise * turns[0], rise * turns[-1]) / 2 / LN_10
