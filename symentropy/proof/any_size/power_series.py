"""Whether a rational expression in matrices is zero, whatever their size and however its inverses are nested.

About a point at which each square matrix is a multiple of the identity, and each other one is zero, the expression is
a power series in letters that do not commute. Striking the first letter off its words, again and again, gives series
that span a space of finite dimension. The expression is zero if none of those has a constant term (Schützenberger).
Its entries are rational functions, so they then vanish wherever they are defined, and not only near that point.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import reduce
from typing import TypeAlias

import sympy as sp
from sympy.polys.domains import Domain
from sympy.polys.domains.domainelement import DomainElement

from symentropy.proof.any_size.matrix_symbols import MatrixFunction, SymmetricMatrix, is_matrix

#: Limits on work: so many points are tried, in case an inverse does not exist at one; and so many states are allowed.
_POINTS, _MOST_STATES = 3, 20_000

#: A series, as a combination of states. State 0 is the series 1, and no other has a constant term.
_Series: TypeAlias = dict[int, DomainElement]


class _GivesUp(Exception):
    """An inverse does not exist at this point, or there are too many states."""


def multiple_of_one(symbol: sp.MatrixExpr, attempt: int) -> sp.Expr:
    """A matrix's value at one of the points."""
    return sp.Integer(sum(map(ord, str(symbol))) % (17 + 6 * attempt) + 2 if symbol.is_square else 0)


def is_zero_series(expression: sp.MatrixExpr, scalar: Callable[[sp.Expr], sp.Expr]) -> bool:
    """Whether the expression is shown to be zero. `scalar` rewrites a scalar factor in symbols that commute."""
    products = expression.atoms(sp.MatMul)
    factors = sorted({each for product in products for each in product.args if not is_matrix(each)}, key=str)
    if all(factor.is_Rational for factor in factors):  # this is far quicker
        field, values = sp.QQ, [*map(sp.QQ.from_sympy, factors)]
    else:
        field, values = sp.sfield([*map(scalar, factors)], domain=sp.QQ)
    for attempt in range(_POINTS):
        automaton = _Automaton(field, dict(zip(factors, values)), attempt)
        try:
            return automaton.is_zero(automaton.series(expression, False))
        except _GivesUp:
            continue
    return False


def _combined(*terms: tuple[DomainElement, _Series]) -> _Series:
    total: _Series = {}
    for factor, series in terms:
        for state, coefficient in series.items():
            total[state] = total.get(state, 0) + factor * coefficient
    return {state: coefficient for state, coefficient in total.items() if coefficient}


class _Automaton:
    """A weighted automaton. Each state is a sum of letters times series: `moves` holds those."""

    def __init__(self, field: Domain, scalars: Mapping[sp.Expr, DomainElement], attempt: int) -> None:
        self.field, self.scalars, self.attempt = field, scalars, attempt
        self.moves: list[dict[object, _Series]] = [{}]
        self.known: dict[tuple[sp.MatrixExpr, bool], _Series] = {}

    def new_state(self) -> int:
        if len(self.moves) > _MOST_STATES:
            raise _GivesUp
        self.moves.append({})
        return len(self.moves) - 1

    def series(self, node: sp.Basic, is_transposed: bool) -> _Series:
        if (node, is_transposed) not in self.known:
            self.known[node, is_transposed] = self._series(node, is_transposed)
        return self.known[node, is_transposed]

    def _series(self, node: sp.Basic, is_transposed: bool) -> _Series:
        one = {0: self.field.one}
        if not is_matrix(node):
            return _combined((self.scalars[node], one))
        if isinstance(node, sp.Identity | sp.ZeroMatrix):
            return one if isinstance(node, sp.Identity) else {}
        if isinstance(node, sp.Transpose):
            return self.series(node.arg, not is_transposed)
        if isinstance(node, sp.MatAdd):
            return _combined(*((1, self.series(term, is_transposed)) for term in node.args))
        if isinstance(node, sp.MatMul):
            factors = node.args[:: -1 if is_transposed else 1]
            return reduce(self.product, (self.series(factor, is_transposed) for factor in factors))
        if isinstance(node, sp.MatPow) and node.exp.is_Integer:
            base = self.series(node.base, is_transposed)
            return reduce(self.product, [base if node.exp > 0 else self.inverse(base)] * abs(int(node.exp)), one)
        state = self.new_state()
        self.moves[state][node, is_transposed and not isinstance(node, SymmetricMatrix | MatrixFunction)] = one
        return _combined((int(multiple_of_one(node, self.attempt)), one), (1, {state: self.field.one}))

    def product(self, first: _Series, second: _Series) -> _Series:
        """The product of two series. Each state of the first gets a copy that stands for it times the second."""
        copies, waiting = {0: second}, []

        def times_second(series: _Series) -> _Series:
            for state in series.keys() - copies.keys():
                copies[state] = {self.new_state(): self.field.one}
                waiting.append(state)
            return _combined(*((coefficient, copies[state]) for state, coefficient in series.items()))

        result = times_second(first)
        while waiting:
            state = waiting.pop()
            (copy,) = copies[state]
            self.moves[copy] = {letter: times_second(rest) for letter, rest in self.moves[state].items()}
        return result

    def inverse(self, series: _Series) -> _Series:
        """The inverse of c + f, where f has no constant term: the h with h = (1 − f h)/c."""
        if 0 not in series:
            raise _GivesUp
        state = self.new_state()
        result = {0: 1 / series[0], state: self.field.one}
        rest = self.product({key: -value / series[0] for key, value in series.items() if key}, result)
        self.moves[state] = self.struck(rest)
        return result

    def struck(self, series: _Series) -> dict[object, _Series]:
        """For each letter, what is left of the words that start with it."""
        letters = dict.fromkeys(letter for state in series for letter in self.moves[state])
        return {
            letter: _combined(*((value, self.moves[state].get(letter, {})) for state, value in series.items()))
            for letter in letters
        }

    def is_zero(self, series: _Series) -> bool:
        basis: dict[int, _Series] = {}
        waiting = [series]
        while waiting:
            series = waiting.pop()
            while series and (pivot := max(series)) in basis:
                series = _combined((1, series), (-series[pivot] / basis[pivot][pivot], basis[pivot]))
            if 0 in series:
                return False
            if series:
                basis[max(series)] = series
                waiting += self.struck(series).values()
        return True
