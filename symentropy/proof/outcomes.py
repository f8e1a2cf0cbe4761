"""Deciding one named statement, and the record of what became of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import sympy as sp

from symentropy.errors import ParameterError
from symentropy.proof.functions import Proviso, plain
from symentropy.proof.prover import TIME_LIMIT, Judgement, OutOfTime, judge
from symentropy.proof.search.witnesses import Witness
from symentropy.proof.statements import Relation, Statement

VERDICTS = ("proved", "checked", "refuted")


@dataclass(frozen=True)
class Fact:
    """A theorem or a definition that is trusted without proof, by its name and its text, for a claim to rest on."""

    name: str
    text: str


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
    rests_on: tuple[Assertion | Fact, ...] = ()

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
    #: The names of the claims that it rests on, and of the facts that it or they trust.
    rests_on: tuple[str, ...] = ()
    trusts: tuple[str, ...] = ()
    #: If it was only checked, how.
    tried: str = ""

    @property
    def as_expected(self) -> bool:
        """A proof is welcome where only a check was expected, since the prover grows."""
        return self.verdict == self.expected or (self.verdict, self.expected) == ("proved", "checked")


def grounds(claim: Assertion) -> list[Assertion | Fact]:
    """All that a claim rests on, directly or through other claims: as declared, and as its formulas' provisos say."""
    found: dict[Assertion | Fact, None] = {}
    waiting = [claim]
    while waiting:
        for ground in _direct_grounds(waiting.pop()):
            if ground == claim:
                raise ParameterError(f"the claim {claim.name} rests on itself, through other claims")
            if ground not in found:
                found[ground] = None
                waiting += [ground] if isinstance(ground, Assertion) else []
    return sorted(found, key=lambda ground: ground.name)


def _direct_grounds(claim: Assertion) -> list[Assertion | Fact]:
    """What a claim declares and its provisos name, but for itself: a claim uses the formula that it justifies."""
    statement = statement_of(claim)
    parts = [side for each in statement.relations for side in (*each.sides, *each.given.values())]
    bases = {proviso.basis for proviso in sp.Tuple(*parts).atoms(Proviso)} - {None, claim}
    return [*claim.rests_on, *bases]


@cache
def statement_of(claim: Assertion) -> Statement:
    """A claim's statement, which is built once in a process."""
    statement = claim.statement()
    if not isinstance(statement, Statement):
        raise ParameterError("a claim must return a statement, such as equal(left, right)")
    return statement


@cache
def _judgement(claim: Assertion, time_limit: float) -> Judgement:
    return judge(statement_of(claim), time_limit)


def decide(claim: Assertion, time_limit: float = TIME_LIMIT) -> Outcome:
    """Judge one claim in this process. Its verdict is no stronger than those of the claims that it rests on."""
    try:
        outcome, found = _by_itself(claim, time_limit), grounds(claim)
    except OutOfTime as error:
        return outcome_of(claim, "timeout", str(error))
    except (Exception, SystemExit) as error:
        cause = str(error) if isinstance(error, ParameterError) else f"{type(error).__name__}: {error}"
        return outcome_of(claim, "error", " ".join(cause.split()))
    lemmas = [ground for ground in found if isinstance(ground, Assertion)]
    facts = tuple(ground.name for ground in found if isinstance(ground, Fact))
    outcome = replace(outcome, rests_on=tuple(lemma.name for lemma in lemmas), trusts=facts)
    for lemma in lemmas:
        verdict = _verdict(lemma, time_limit)
        if verdict not in ("proved", "checked"):
            return replace(outcome, verdict="error", detail=f"it rests on {lemma.name}, which does not hold")
        if (verdict, outcome.verdict) == ("checked", "proved"):
            outcome = replace(outcome, verdict="checked", detail=f"it rests on {lemma.name}, which is only checked")
    return outcome


def _verdict(lemma: Assertion, time_limit: float) -> str:
    try:
        return _judgement(lemma, time_limit).verdict
    except ParameterError:
        return "error"


def _by_itself(claim: Assertion, time_limit: float) -> Outcome:
    judgement = _judgement(claim, time_limit)
    forms: list[Form] = []
    if judgement.relation and claim.correction:
        index = statement_of(claim).relations.index(judgement.relation)
        mended = statement_of(claim.correction).relations
        forms = [_form(judgement.relation), _form(mended[min(index, len(mended) - 1)])]
    advice = 'no exact proof was found; use Rationals for floats, or declare expect="checked"'
    detail = advice if (judgement.verdict, claim.expected) == ("checked", "proved") else ""
    return replace(outcome_of(claim, judgement.verdict, detail, judgement.witness, *forms), tried=judgement.tried)


def outcome_of(claim: Assertion, verdict: str, detail: str, witness: Witness | None = None, *forms: Form) -> Outcome:
    about = claim.name, claim.where, claim.description, claim.scope, claim.expected, claim.erratum
    printed, corrected = forms or (None, None)
    return Outcome(*about, verdict, detail, witness, printed, corrected)


def _form(relation: Relation) -> Form:
    """The typed side of an equation, or the whole of an inequality."""
    left, right = plain(relation.left), plain(relation.right)
    if relation.operator == "~":
        figure = str(sp.Float(right, 15)).rstrip("0")
        return Form(figure, figure)
    if relation.operator == "=":
        return Form(sp.sstr(right), sp.latex(right))
    whole = sp.Rel(left, right, relation.operator, evaluate=False)
    return Form(sp.sstr(whole, full_prec=False), sp.latex(whole))
