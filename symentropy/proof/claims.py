"""Named statements and formulas, each with its place in a text."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import sympy as sp

from symentropy.errors import ParameterError
from symentropy.proof.outcomes import VERDICTS, Assertion, decide
from symentropy.proof.reports import claim_markdown
from symentropy.proof.statements import Statement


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

    def _repr_latex_(self) -> str:
        return f"$${sp.latex(self.expression)}$$"


def claim(where: str = "", *, expect: str = "proved", scope: str = "") -> Callable[[Callable[[], Statement]], Claim]:
    """Turn a function that returns a statement into a claim of the same name.

    `where` is its place in the text, and `scope` says for which cases it is made, as in "d = 2, 3".
    """
    _check(where, expect)
    return lambda build: Claim(build.__name__, where, _summary(build), build, expect, scope)


def erratum(
    where: str = "", *, expect: str = "proved", scope: str = ""
) -> Callable[[Callable[[], tuple[Statement, Statement]]], Claim]:
    """Turn a function that returns (as printed, as corrected) into two claims.

    The first must be refuted, and the second get the verdict `expect`.
    """
    _check(where, expect)

    def decorate(build: Callable[[], tuple[Statement, Statement]]) -> Claim:
        name, summary, build = build.__name__, _summary(build), cache(build)
        corrected = Claim(f"{name}_corrected", where, summary, lambda: build()[1], expect, scope)
        return Claim(f"{name}_as_printed", where, summary, lambda: build()[0], "refuted", scope, corrected)

    return decorate


def _check(where: str, expect: str) -> None:
    if not isinstance(where, str):
        raise ParameterError('a claim is declared with its place, as in @claim("Section 2")')
    if expect not in VERDICTS:
        raise ParameterError(f"expect must be one of {', '.join(VERDICTS)}, not {expect!r}")


def _summary(function: Callable[[], object]) -> str:
    return " ".join((inspect.getdoc(function) or "").split())
