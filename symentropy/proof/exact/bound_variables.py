"""Integrals and sums, nested or not: their variables are named afresh, and they are closed from the inside out."""

from __future__ import annotations

from functools import cache, lru_cache

import sympy as sp

from symentropy.proof.exact.closed_integrals import closed_integral
from symentropy.proof.exact.closed_sums import closed_sum
from symentropy.time_limits import within_share

_SERIES = (sp.Integral, sp.Sum)
#: A limit: one closed form is sought for this share of the time that is left.
_SHARE = 1 / 4


def in_closed_form(expression: sp.Expr) -> sp.Expr:
    """The expression with each integral and sum in closed form, as far as that goes."""
    return _renamed(expression).replace(lambda node: isinstance(node, _SERIES), _closed_in_time)


def _closed_in_time(node: sp.Expr) -> sp.Expr:
    return within_share(_SHARE, lambda: _closed(node), node)


@lru_cache(maxsize=256)
def _closed(node: sp.Expr) -> sp.Expr:
    close, value = closed_sum if isinstance(node, sp.Sum) else closed_integral, node.function
    for limit in node.limits:
        closed = None if value.has(*_SERIES, sp.Product) else close(value, *limit)
        value = node.func(value, limit) if closed is None else closed
    return value


def _renamed(node: sp.Basic) -> sp.Basic:
    """A variable's own assumptions give way to what its range implies. Integrals that differ only in it become one."""
    if not node.has(*_SERIES):
        return node
    if not isinstance(node, _SERIES):
        return node.func(*map(_renamed, node.args))
    *inner, (variable, low, high) = node.limits
    body = node.func(node.function, *inner) if inner else node.function
    facts = _facts(isinstance(node, sp.Sum), low, high)
    unique = sp.Dummy(**dict.fromkeys(facts, True))
    body, final = _renamed(body.subs(variable, unique)), _variable(_height(body), facts)
    return node.func(body.xreplace({unique: final}), (final, _renamed(low), _renamed(high)))


def _facts(is_a_sum: bool, *ends: sp.Expr) -> tuple[str, ...]:
    if not all(end.is_extended_real for end in ends):
        return ()
    if not is_a_sum:  # the ends themselves count for nothing
        return ("positive",) if all(end.is_extended_nonnegative for end in ends) else ("real",)
    kind = "integer" if all(end.is_integer or end.is_infinite for end in ends) else "real"
    signs = [fact for fact in ("positive", "nonnegative") if all(getattr(end, f"is_extended_{fact}") for end in ends)]
    return kind, *signs[:1]


def _height(node: sp.Basic) -> int:
    """How many variables are bound, one inside another."""
    return max(map(_height, node.args), default=0) + (len(node.limits) if isinstance(node, _SERIES) else 0)


@cache
def _variable(height: int, facts: tuple[str, ...]) -> sp.Symbol:
    return sp.Dummy(f"v{height}", **dict.fromkeys(facts, True))
