"""The removable singularities of a formula: where it is 0/0, as sin(y)/y is, and cancels for some way around.

The terms that are singular together are gathered into one function of one argument. That may be a variable, or
something like y − t or y1² + y2². Next to the singular places the function is evaluated by its series.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import islice, product
from math import prod
from typing import NamedTuple

import sympy as sp

from symentropy.formulas.local_series import Series, Singularity, U, singularity_at, vanishes_at
from symentropy.formulas.measured_nodes import masked
from symentropy.formulas.real_calculus import Branch, degree_bound, linear_slope

#: Limits on work: the arguments that are tried, the terms of a product that is multiplied out, and the degree of a
#: denominator that is factored.
_MOST_ARGUMENTS, _MOST_TERMS, _MOST_DEGREE = 16, 64, 12
#: Limit: a periodic denominator is looked at in these quarters of a turn.
_QUARTERS = range(-8, 17)


class Removable(NamedTuple):
    """A `function` of U, where U is `argument`, with its singularities. A `symbol` stands for it in the formula."""

    symbol: sp.Symbol
    function: sp.Expr
    argument: sp.Expr
    singularities: tuple[Singularity, ...]

    def in_pieces(self) -> sp.Expr:
        """The function of its argument, with a branch for each series."""
        plain = formula = self.function.xreplace({U: self.argument})
        for place, below, above in self.singularities:
            distance = self.argument - place
            if below == above:
                formula = _within(above, distance, formula)
                continue
            lower, upper = (_within(side, distance, plain) for side in (below, above))
            near = Branch(-distance, lower, upper) if above else Branch(distance, upper, lower)
            radius = max(side.radius for side in (below, above) if side)
            formula = Branch(sp.Rational(radius) ** 2 - distance**2, near, formula)
        return formula


def _within(series: Series | None, distance: sp.Expr, formula: sp.Expr) -> sp.Expr:
    if series is None:
        return formula
    return Branch(sp.Rational(series.radius) ** 2 - distance**2, series(distance, sp.Rational), formula)


@lru_cache(maxsize=256)
def removables(formula: sp.Basic) -> tuple[sp.Basic, tuple[Removable, ...]]:
    """The formula with a symbol for each part that has a removable singularity, and those parts."""
    formula, nodes = masked(formula)
    if nodes:
        formula, parts = removables(formula)
        return formula.xreplace(nodes), tuple(part._replace(argument=part.argument.xreplace(nodes)) for part in parts)
    found: list[Removable] = []
    if _denominators(formula):
        formula = formula.replace(lambda node: node.is_Mul, _without_overflow)
        for argument, change in islice(_changes_of_variable(formula), _MOST_ARGUMENTS):
            count, search = len(found), _Search(argument, found)
            gathered = search.gathered(formula.xreplace(change))
            formula = gathered.xreplace({U: argument}) if len(found) > count else formula
    return formula, tuple(found)


def substituted(formula: sp.Basic, point: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
    """The formula with values for some variables, by its limit if it has a removable singularity there."""
    rest, parts = removables(formula)
    values = {}
    for part in parts:
        there = part._replace(argument=part.argument.xreplace(point))
        values[part.symbol] = (
            there.in_pieces() if there.argument.is_number else part.function.xreplace({U: there.argument})
        )
    return rest.xreplace({**point, **values})


def singularities_in(formula: sp.Basic, variable: sp.Symbol) -> list[Singularity]:
    """The removable singularities whose places are values of one variable."""
    return [each for part in removables(formula)[1] if part.argument == variable for each in part.singularities]


def divides_by_zero(formula: sp.Basic, variable: sp.Symbol) -> bool:
    """Whether a denominator is seen to vanish at some value of one variable."""
    return bool(_places(formula.xreplace({variable: U})))


def with_signs(formula: sp.Expr) -> sp.Expr:
    """The formula with sign(f) for each f/abs(f), which has a value on each side of a zero of f."""

    def cancelled(node: sp.Expr) -> sp.Expr:
        powers = [factor.as_base_exp() for factor in node.args]
        for (size, m), (base, n) in product(powers, powers):
            if size.func is sp.Abs and m.is_Integer and n.is_Integer and m * n < 0:
                (inner,), ratio = size.args, _ratio(base, size.args[0])
                if ratio is not None:
                    return node / (size**m * base**n) * ratio**n * size ** (m + n) * sp.sign(inner) ** (n % 2)
        return node

    return formula.replace(lambda node: node.is_Mul, cancelled) if formula.has(sp.Abs) else formula


def _without_overflow(term: sp.Expr) -> sp.Expr:
    """A product with 1/(a exp(−x) + b) for each exp(x)/(a + b exp(x)), which would be ∞/∞ once x is large."""
    for growth, factor in product(term.args, term.args):
        base, power = factor.as_base_exp()
        if growth.func is sp.exp and base.is_Add and power.is_Integer and power < 0:
            for inner in base.atoms(sp.exp):
                count = _ratio(growth.args[0], inner.args[0])
                if count is not None and count.is_Integer and 0 < count <= -power:
                    scaled = sp.Add(*(each / inner for each in base.args))
                    return term / growth * (base / scaled) ** count
    return term


def _ratio(first: sp.Expr, second: sp.Expr) -> sp.Expr | None:
    """The number that one formula is times another, if that is plain."""
    (a, top), (b, bottom) = first.primitive(), second.primitive()
    return a / b if top == bottom else -a / b if top == -bottom else None


def _denominators(formula: sp.Basic) -> set[sp.Expr]:
    """The parts at whose zeros a formula has no value."""
    bases = {node.base for node in formula.atoms(sp.Pow) if not (node.exp.is_Rational and node.exp > 0)}
    return {each for each in bases | {node.args[0] for node in formula.atoms(sp.log)} if each.free_symbols}


def _changes_of_variable(formula: sp.Basic) -> Iterator[tuple[sp.Expr, dict[sp.Expr, sp.Expr]]]:
    """Each argument that is worth trying, with the replacement that writes the formula in U."""
    denominators = _denominators(formula)
    variables = sorted(sp.Tuple(*denominators).free_symbols, key=str)
    yield from ((variable, {variable: U}) for variable in variables)
    inner = {node.args[0] for node in formula.atoms(sp.Function) if len(node.args[0].free_symbols) > 1}
    for argument in sorted(denominators | inner, key=lambda each: (sp.count_ops(each), sp.default_sort_key(each))):
        is_solved = len(argument.free_symbols) == 1 and argument.is_polynomial() and degree_bound(argument) <= 2
        for variable in [] if is_solved else sorted(argument.free_symbols & {*variables}, key=str):
            slope, offset = linear_slope(argument, variable), argument.as_independent(variable, as_Add=True)[0]
            if slope is not None and (slope.is_number or offset == 0):
                yield argument, {variable: (U - offset) / slope}
        if argument in denominators and argument.is_Add and not is_solved:
            ratios = {node: _ratio(node, argument) for node in formula.atoms(sp.Add)}
            yield argument, {node: ratio * U for node, ratio in ratios.items() if ratio is not None}


@lru_cache(maxsize=1024)
def _zeros(denominator: sp.Expr) -> frozenset[sp.Expr]:
    """The zeros of a formula in U that lie where a polynomial in it is zero, one, or some quarters of a turn."""
    places = {sp.S.Zero}
    for node in sp.preorder_traversal(denominator):
        if node.is_Add:
            places |= _roots(node)
        if isinstance(node, sp.log):
            places |= _roots(node.args[0] - 1)
        if isinstance(node, sp.sin | sp.cos | sp.tan) and linear_slope(node.args[0], U) is not None:
            places.update(*(_roots(node.args[0] - quarter * sp.pi / 2) for quarter in _QUARTERS))
    return frozenset(place for place in places if vanishes_at(denominator, place))


def _roots(formula: sp.Expr) -> set[sp.Expr]:
    """The real roots of a polynomial's factors of the first and second degrees."""
    if (slope := linear_slope(formula, U)) is not None:
        return {-formula.xreplace({U: sp.S.Zero}) / slope}
    is_plain = all(node.is_Rational for node in formula.atoms() - {U}) and not formula.atoms(sp.Function)
    if not (is_plain and all(node.exp.is_Integer and node.exp > 0 for node in formula.atoms(sp.Pow))):
        return set()
    factors = sp.Poly(formula, U).factor_list()[1] if formula.has(U) and degree_bound(formula) <= _MOST_DEGREE else []
    simple = [each for each, _ in factors if each.degree() == 1 or (each.degree() == 2 and each.discriminant() > 0)]
    return {root for each in simple for root in sp.roots(each)}


def _places(formula: sp.Basic) -> frozenset[sp.Expr]:
    """The values of U at which a formula has no value, whatever its other variables are."""
    return frozenset().union(*(_zeros(each) for each in _denominators(formula) if each.free_symbols == {U}))


def _is_infinite(node: sp.Basic) -> bool:
    """Whether a node is the logarithm or the inverse of something whose limit is zero, and so gains nothing by it."""
    inner = node.args[0]
    return bool(inner in _denominators(node) and inner.free_symbols == {U} and _zeros(inner) & _places(inner))


def _split(term: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The factors of a term that hold other variables than U, and the rest."""
    others, own = sp.sift(sp.Mul.make_args(term), lambda factor: bool(factor.free_symbols - {U}), binary=True)
    return sp.Mul(*others), sp.Mul(*own)


def _multiplied_out(term: sp.Expr) -> list[sp.Expr]:
    """The terms of a product, in which the sums that hold both U and other variables are multiplied out."""
    factors = [
        [part for each in factor.args for part in _multiplied_out(each)]
        if factor.is_Add and {U} < factor.free_symbols
        else [factor]
        for factor in sp.Mul.make_args(term)
    ]
    return [sp.Mul(*each) for each in product(*factors)] if prod(map(len, factors)) <= _MOST_TERMS else [term]


class _Search:
    """A search for the functions of one argument that have removable singularities. It adds them to `found`."""

    def __init__(self, argument: sp.Expr, found: list[Removable]) -> None:
        self._argument, self._found = argument, found

    def gathered(self, node: sp.Basic) -> sp.Basic:
        """A node, with a symbol for each such function."""
        if not _places(node):
            return node
        if not isinstance(node, sp.Expr) or node.is_Matrix or isinstance(node, Branch):
            return self._inside(node)
        singular, regular = sp.sift(sp.Add.make_args(node), lambda term: bool(_places(_split(term)[1])), binary=True)
        for terms in (singular, [part for term in singular for part in _multiplied_out(term)]):
            groups = [(factor, sp.Add(*own)) for factor, own in _groups(terms)]
            if all(_singularities(function) for _, function in groups):
                break
        else:
            groups = [(factor, sp.Add(*own)) for factor, own in _groups(singular)]
        mended = [self.gathered(factor) * self._symbol_for(function) for factor, function in groups]
        return sp.Add(*map(self._inside, regular), *mended)

    def _inside(self, node: sp.Basic) -> sp.Basic:
        if not _places(node) or _is_infinite(node):
            return node
        if node.is_Matrix:
            return node.applyfunc(self.gathered)
        parts = tuple(map(self.gathered, node.args))
        return node if parts == node.args else node.func(*parts)

    def _symbol_for(self, function: sp.Expr) -> sp.Expr:
        if not (singularities := _singularities(function)):
            return sp.Add(*map(self._inside, sp.Add.make_args(function)))
        symbol = sp.Symbol(f"removable_{len(self._found)}", real=True)
        self._found.append(Removable(symbol, function, self._argument, singularities))
        return symbol


def _groups(terms: list[sp.Expr]) -> Iterator[tuple[sp.Expr, list[sp.Expr]]]:
    """The terms that may cancel one another: each common factor, and the functions of U that it multiplies.

    Those like exp(−1/U) and ln U are kept apart, since they would leave the others with no series.
    """
    groups: dict[tuple[sp.Expr, bool], dict[frozenset[sp.Expr], list[sp.Expr]]] = defaultdict(dict)
    for factor, own in map(_split, terms):
        alike = groups[factor, any(_places(each) == _places(own) for each in own.atoms(sp.Function))]
        sharing = [places for places in alike if places & _places(own)]
        members = [own, *(member for places in sharing for member in alike.pop(places))]
        alike[_places(own).union(*sharing)] = members
    return ((factor, members) for (factor, _), alike in groups.items() for members in alike.values())


def _singularities(function: sp.Expr) -> tuple[Singularity, ...]:
    found = (singularity_at(function, place) for place in sorted(_places(function), key=float))
    return tuple(each for each in found if each)
