"""Whether what `given` puts in the place of a symbol has that symbol's assumptions."""

from __future__ import annotations

from functools import lru_cache
from itertools import chain

import sympy as sp

from symentropy.errors import ParameterError
from symentropy.proof.enclosing import balls
from symentropy.proof.enclosing.evaluation import Evaluation
from symentropy.proof.exact.regularity import is_positive, is_real
from symentropy.proof.functions import plain
from symentropy.proof.search.estimates import estimated
from symentropy.proof.search.trial_points import TrialPoints, trial_functions, with_functions

#: A guess at the precision. A point at which it is too low is passed over.
_BITS = 256
#: The assumptions that an enclosure can show to be broken.
_SEEN_IN_A_BALL = ("real", "positive", "negative", "nonnegative", "nonpositive", "zero")


@lru_cache(maxsize=1024)
def check_assumptions(symbol: sp.Expr, value: sp.Expr) -> None:
    """Refuse a value that breaks the symbol's assumptions, by which SymPy has already simplified the statement."""
    if has_its_assumptions(symbol, value):
        return
    assumed = _assumed(symbol)
    value = plain(with_functions(value, trial_functions(value, 1)))
    points = TrialPoints(sp.Tuple(value))
    for point in chain(
        points.simple(), points.ties(), points.roots_and_kinks(value), points.landmarks(), points.drawn()
    ):
        try:
            with balls.balls(_BITS):
                broken = _broken(assumed, Evaluation(point, estimated)(value))
        except balls.NoValue:
            continue
        if broken:
            place = ", ".join(f"{name} = {number}" for name, number in point.items())
            raise ParameterError(
                f"given breaks an assumption: {symbol} is {broken}, but {value} is not{f' at {place}' if place else ''}"
            )


def _assumed(symbol: sp.Expr) -> dict[str, bool]:
    facts = symbol.assumptions0 if symbol.is_Symbol else dict(symbol.func.default_assumptions)
    return {fact: holds for fact, holds in facts.items() if holds is not None and "hermitian" not in fact}


@lru_cache(maxsize=1024)
def has_its_assumptions(symbol: sp.Expr, value: sp.Expr) -> bool:
    """Whether the value is proved to have the assumptions of a real or a positive symbol."""
    assumed = _assumed(symbol)
    if assumed.items() <= sp.Dummy(real=True).assumptions0.items():
        return not assumed.get("real") or is_real(value)
    return assumed.items() <= sp.Dummy(positive=True).assumptions0.items() and is_positive(value)


def _broken(assumed: dict[str, bool], value: balls.Ball) -> str | None:
    """An assumption that the value certainly breaks, in words."""
    if balls.is_exact(value):
        like, facts = balls.as_sympy(value), [*assumed]
    elif balls.is_nonreal(value):
        like, facts = 1 + sp.I, [*_SEEN_IN_A_BALL]
    elif balls.is_real(value):
        like, facts = sp.Integer(balls.sign(value)), [*_SEEN_IN_A_BALL]
        if assumed.get("integer") and not value.contains_integer():
            return "integer"
    else:
        return None
    wrong = [fact for fact in facts if fact in assumed and getattr(like, f"is_{fact}") is (not assumed[fact])]
    wrong.sort(key=lambda fact: (not assumed[fact], fact not in ("positive", "negative", "integer", "real"), fact))
    return (wrong[0] if assumed[wrong[0]] else f"never {wrong[0]}") if wrong else None
