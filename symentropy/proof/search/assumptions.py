"""Whether what `given` puts in the place of a symbol has that symbol's assumptions."""

from __future__ import annotations

from functools import lru_cache
from itertools import chain

import sympy as sp

from symentropy.errors import ParameterError
from symentropy.proof.enclosing.discs import Disc, Unclear, Undefined, working_bits
from symentropy.proof.enclosing.evaluation import Evaluation, as_sympy
from symentropy.proof.exact.regularity import is_positive, is_real
from symentropy.proof.functions import plain
from symentropy.proof.search.estimates import estimated
from symentropy.proof.search.trial_functions import trial_functions, with_functions
from symentropy.proof.search.trial_points import TrialPoints

_BITS = 256
#: What a sign, or a number's being real, says of the other facts that can be seen in an enclosure.
_SEEN_IN_A_DISC = ("real", "positive", "negative", "nonnegative", "nonpositive", "zero")


@lru_cache(maxsize=1024)
def check_assumptions(symbol: sp.Expr, value: sp.Expr) -> None:
    """SymPy has already simplified the statement by them, so it means nothing where they are broken."""
    if has_its_assumptions(symbol, value):
        return
    assumed = _assumed(symbol)
    value = plain(with_functions(value, trial_functions(value, 1)))
    points = TrialPoints(sp.Tuple(value))
    for point in chain(
        points.simple(), points.ties(), points.roots_and_kinks(value), points.landmarks(), points.drawn()
    ):
        try:
            with working_bits(_BITS):
                broken = _broken(assumed, Evaluation(point, estimated)(value))
        except (Unclear, Undefined):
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
    """Whether that is proved, for the two usual kinds of symbol."""
    assumed = _assumed(symbol)
    if assumed.items() <= sp.Dummy(real=True).assumptions0.items():
        return not assumed.get("real") or is_real(value)
    return assumed.items() <= sp.Dummy(positive=True).assumptions0.items() and is_positive(value)


def _broken(assumed: dict[str, bool], value: Disc) -> str | None:
    if value.is_exact:
        like, facts = as_sympy(value), [*assumed]
    elif value.imag.least > 0:
        like, facts = 1 + sp.I, [*_SEEN_IN_A_DISC]
    elif value.is_real:
        like, facts = sp.Integer(value.sign()), [*_SEEN_IN_A_DISC]
        if assumed.get("integer") and int(value.ends[0] // 1) == int(value.ends[1] // 1) and value.ends[0] % 1:
            return "integer"
    else:
        return None
    wrong = [fact for fact in facts if fact in assumed and getattr(like, f"is_{fact}") is (not assumed[fact])]
    wrong.sort(key=lambda fact: (not assumed[fact], fact not in ("positive", "negative", "integer", "real"), fact))
    return (wrong[0] if assumed[wrong[0]] else f"never {wrong[0]}") if wrong else None
