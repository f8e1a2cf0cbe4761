"""Named statements and formulas, each with its place in a text."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import sympy as sp

from symentropy.errors import ParameterError
from symentropy.proof.functions import Proviso, plain
from symentropy.proof.outcomes import VERDICTS, Assertion, Fact, decide
from symentropy.proof.reports import claim_markdown
from symentropy.proof.statements import Statement, expression


class Claim(Assertion):
    """An assertion as a derivation declares it. A notebook shows it with its verdict."""

    correction: Claim | None

    def _repr_markdown_(self) -> str:
        return claim_markdown(decide(self))


@dataclass(frozen=True)
class Formula:
    """A derived expression that `symentropy show` can print."""

    name: str
    expression: sp.Expr
    description: str = ""

    def __post_init__(self) -> None:
        if isinstance(self.expression, sp.Expr | sp.MatrixBase):
            object.__setattr__(self, "expression", plain(self.expression))

    def _repr_latex_(self) -> str:
        return f"$${sp.latex(self.expression)}$$"


def claim(
    where: str = "", *, expect: str = "proved", scope: str = "", rests_on: Sequence[Claim | Fact] = ()
) -> Callable[[Callable[[], Statement]], Claim]:
    """Turn a function that returns a statement into a claim of the same name.

    `where` is its place in the text, and `scope` says for which cases it is made, as in "d = 2, 3".
    `rests_on` lists the claims and the trusted facts by which its words follow from its statement.
    """
    _check(where, expect, rests_on)
    return lambda build: Claim(
        build.__name__, where, _summary(build), build, expect, scope, None, _true_forms(rests_on)
    )


def erratum(
    where: str = "", *, expect: str = "proved", scope: str = "", rests_on: Sequence[Claim | Fact] = ()
) -> Callable[[Callable[[], tuple[Statement, Statement]]], Claim]:
    """Turn a function that returns (as printed, as corrected) into two claims.

    The first must be refuted, and the second get the verdict `expect`.
    """
    _check(where, expect, rests_on)

    def decorate(build: Callable[[], tuple[Statement, Statement]]) -> Claim:
        name, summary, build = build.__name__, _summary(build), cache(build)
        corrected = Claim(
            f"{name}_corrected", where, summary, lambda: build()[1], expect, scope, None, _true_forms(rests_on)
        )
        return Claim(
            f"{name}_as_printed", where, summary, lambda: build()[0], "refuted", scope, corrected, _true_forms(rests_on)
        )

    return decorate


def provided(*conditions: sp.Expr, by: Claim | None = None) -> sp.Expr:
    """Zero, to be added to a formula that holds only where the conditions are positive, such as that of an integral.

    A claim that uses the formula is proved only if they are on its domain. It also rests on the claim `by`.
    """
    if not conditions or not isinstance(by, Claim | None):
        raise ParameterError("provided takes one condition or more, and perhaps by=, a claim")
    for condition in map(expression, conditions):
        if condition.is_positive is False:
            raise ParameterError(f"this diverges: it needs {condition} to be positive")
    return _proviso_by(by)(*conditions)


@cache
def _proviso_by(basis: Claim | None) -> type[Proviso]:
    return type(f"provided_by_{basis.name}", (Proviso,), {"basis": basis}) if basis else Proviso


def _check(where: str, expect: str, rests_on: object) -> None:
    if not (isinstance(rests_on, list | tuple) and all(isinstance(each, Claim | Fact) for each in rests_on)):
        raise ParameterError("rests_on must be a list of claims and facts")
    if not isinstance(where, str):
        raise ParameterError('a claim is declared with its place, as in @claim("Section 2")')
    if expect not in VERDICTS:
        raise ParameterError(f"expect must be one of {', '.join(VERDICTS)}, not {expect!r}")


def _true_forms(grounds: Sequence[Claim | Fact]) -> tuple[Claim | Fact, ...]:
    """To rest on an erratum is to rest on its correction."""
    return tuple(each.correction or each if isinstance(each, Claim) else each for each in grounds)


def _summary(function: Callable[[], object]) -> str:
    return " ".join((inspect.getdoc(function) or "").split())
