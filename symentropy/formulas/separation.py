"""A force in several dimensions whose coordinates each move on their own."""

from __future__ import annotations

import sympy as sp

from symentropy.formulas import ingredients
from symentropy.formulas.equations import TypedEquation
from symentropy.formulas.real_calculus import degree_bound

#: A polynomial is expanded, to see whether the other coordinates cancel, only up to this degree and this size.
_MOST_DEGREE, _MOST_OPERATIONS = 8, 60


def separated(equation: TypedEquation) -> list[TypedEquation] | None:
    """An equation in y for each coordinate, if the potential is a sum over them."""
    y, equations = ingredients.coordinate("y"), []
    for own, component in zip(equation.coordinates, equation.force):
        others = {*equation.coordinates} - {own}
        if (force := _without(others, component)) is None:
            return None
        potential = _own_terms(equation.potential, own, others)
        equations.append(
            TypedEquation([y], [force.xreplace({own: y})], None if potential is None else potential.xreplace({own: y}))
        )
    return equations


def _without(others: set[sp.Symbol], component: sp.Expr) -> sp.Expr | None:
    if component.has(*others) and component.is_polynomial(*component.free_symbols):
        is_small = degree_bound(component) <= _MOST_DEGREE and sp.count_ops(component) <= _MOST_OPERATIONS
        component = sp.expand(component) if is_small else component
    return None if component.has(*others) else component


def _own_terms(potential: sp.Expr | None, own: sp.Symbol, others: set[sp.Symbol]) -> sp.Expr | None:
    """One coordinate's terms of a potential that is written as a sum; or else None, and the force serves."""
    if potential is None:
        return None
    constant, rest = potential.as_independent(own, *others, as_Add=False)
    terms = [term for term in sp.Add.make_args(rest) if term.has(own)]
    return None if any(term.has(*others) for term in terms) or not terms else constant * sp.Add(*terms)
