"""Deciding one named statement, and the record of what became of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from symentropy.proof.prover import judge
from symentropy.proof.sampling import Witness
from symentropy.proof.statements import Relation, Statement

VERDICTS = ("proved", "checked", "refuted")


@dataclass(frozen=True)
class Assertion:
    """A statement, built on demand, and the verdict that it should get."""

    name: str
    where: str
    description: str
    statement: Callable[[], Statement]
    expected: str = "proved"
    scope: str = ""
    correction: Assertion | None = None

    @property
    def erratum(self) -> bool:
        """Whether this is a misprint, as printed."""
        return self.correction is not None


@dataclass(frozen=True)
class Form:
    """A formula, as plain text and as LaTeX."""

    text: str
    latex: str


@dataclass(frozen=True)
class Outcome:
    """What became of a claim. Besides the three verdicts there are "error" and "timeout"."""

    name: str
    where: str
    description: str
    scope: str
    expected: str
    erratum: bool
    verdict: str
    detail: str = ""
    witness: Witness | None = None
    printed: Form | None = None
    corrected: Form | None = None

    @property
    def as_expected(self) -> bool:
        return self.verdict == self.expected


def decide(claim: Assertion) -> Outcome:
    """Judge one claim in this process."""
    try:
        statement = claim.statement()
        judgement = judge(statement)
        forms: list[Form] = []
        if judgement.relation and claim.correction:
            index = statement.relations.index(judgement.relation)
            mended = claim.correction.statement().relations
            forms = [_form(judgement.relation), _form(mended[min(index, len(mended) - 1)])]
    except (Exception, SystemExit) as error:
        return outcome_of(claim, "error", " ".join(f"{type(error).__name__}: {error}".split()))
    advice = 'no exact proof was found; use Rationals for floats, or declare expect="checked"'
    detail = advice if (judgement.verdict, claim.expected) == ("checked", "proved") else ""
    return outcome_of(claim, judgement.verdict, detail, judgement.witness, *forms)


def outcome_of(claim: Assertion, verdict: str, detail: str, witness: Witness | None = None, *forms: Form) -> Outcome:
    about = claim.name, claim.where, claim.description, claim.scope, claim.expected, claim.erratum
    return Outcome(*about, verdict, detail, witness, *forms)


def _form(relation: Relation) -> Form:
    """The typed side of an equation, or the whole of an inequality."""
    left, right = relation.left, relation.right
    if relation.operator == "~":
        figure = str(sp.Float(right, 15)).rstrip("0")
        return Form(figure, figure)
    if relation.operator == "=":
        return Form(sp.sstr(right), sp.latex(right))
    whole = sp.Rel(left, right, relation.operator, evaluate=False)
    return Form(sp.sstr(whole, full_prec=False), sp.latex(whole))
