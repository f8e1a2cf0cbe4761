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
    """A derived expression that `symentropy show` can print, with its name and a description in words."""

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
    """Turn a function that returns a statement into a claim of the same name, which its docstring describes.

    Parameters
    ----------
    where : str
        The claim's place in the text.
    expect : {"proved", "checked", "refuted"}
        The verdict that it should get. A proof also meets the expectation of a check.
    scope : str
        The cases for which it is made, as in "d = 2, 3".
    rests_on : list of Claim or Fact
        The claims and the trusted facts by which its words follow from its statement.

    Examples
    --------
    >>> from symentropy.proof import increasing
    >>> @claim("Section 1")
    ... def archimedes(): return increasing(sp.pi, sp.Rational(22, 7))
    >>> decide(archimedes).verdict
    'proved'
    """
    grounds = _checked(where, expect, rests_on)
    return lambda build: Claim(build.__name__, where, summary(build), build, expect, scope, None, grounds)


def erratum(
    where: str = "", *, expect: str = "proved", scope: str = "", rests_on: Sequence[Claim | Fact] = ()
) -> Callable[[Callable[[], tuple[Statement, Statement]]], Claim]:
    """Turn a function that returns (as printed, as corrected) into two claims, of which the first must be refuted.

    Parameters
    ----------
    where, expect, scope, rests_on
        As for `claim`. The corrected statement should get the verdict `expect`.

    Examples
    --------
    >>> from symentropy.proof import misprint
    >>> @erratum("Section 1")
    ... def slip(): return misprint(sp.gamma(4), printed=24, corrected=6)
    >>> slip.name, slip.correction.name
    ('slip_as_printed', 'slip_corrected')
    """
    grounds = _checked(where, expect, rests_on)

    def decorate(build: Callable[[], tuple[Statement, Statement]]) -> Claim:
        name, text, build = build.__name__, summary(build), cache(build)
        corrected = Claim(f"{name}_corrected", where, text, lambda: build()[1], expect, scope, None, grounds)
        return Claim(f"{name}_as_printed", where, text, lambda: build()[0], "refuted", scope, corrected, grounds)

    return decorate


def provided(*conditions: sp.Expr, by: Claim | None = None) -> sp.Expr:
    """Zero, to be added to a formula that holds only where the conditions are positive, such as that of an integral.

    Parameters
    ----------
    *conditions : SymPy expressions
        A claim that uses the formula is proved only if these are positive on its domain.
    by : Claim, optional
        The claim that justifies the formula. One that uses the formula rests on it.

    Examples
    --------
    >>> a = sp.Symbol("a", real=True)
    >>> 1 / a + provided(a)
    Proviso(a) + 1/a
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


def _checked(where: str, expect: str, rests_on: object) -> tuple[Claim | Fact, ...]:
    """The grounds of a claim, once its arguments are checked. To rest on an erratum is to rest on its correction."""
    if not (isinstance(rests_on, list | tuple) and all(isinstance(each, Claim | Fact) for each in rests_on)):
        raise ParameterError("rests_on must be a list of claims and facts")
    if not isinstance(where, str):
        raise ParameterError('a claim is declared with its place, as in @claim("Section 2")')
    if expect not in VERDICTS:
        raise ParameterError(f"expect must be one of {', '.join(VERDICTS)}, not {expect!r}")
    return tuple(each.correction or each if isinstance(each, Claim) else each for each in rests_on)


def summary(function: Callable[[], object]) -> str:
    """A function's docstring, on one line."""
    return " ".join((inspect.getdoc(function) or "").split())
