"""The verdict on a statement: proved, checked or refuted."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from symentropy.errors import ParameterError
from symentropy.proof.normal_form import is_zero, sign_of
from symentropy.proof.sampling import Witness, sample
from symentropy.proof.statements import Relation, Statement

_GUARD_POINTS = 4
_CHECK_POINTS = 48


@dataclass(frozen=True)
class Judgement:
    """A verdict. A refutation carries the relation that fails and a witness to it."""

    verdict: str
    relation: Relation | None = None
    witness: Witness | None = None


def judge(statement: Statement) -> Judgement:
    """Decide a statement.

    "proved": an exact argument ran for every relation. "refuted": one fails at a point.
    "checked": neither, and the sides agree to 30 digits or more at seeded points.
    """
    if not isinstance(statement, Statement) or not statement.relations:
        raise ParameterError("a claim must return a statement, such as equal(left, right)")
    # Sampling first finds most false statements at once, and is a second opinion on every proof.
    samples: list[tuple[Relation, Witness | int]] = []
    for relation in statement.relations:
        if relation.left != relation.right or relation.operator == "<":
            samples.append((relation, evidence := sample(relation, _GUARD_POINTS)))
            if isinstance(evidence, Witness):
                return Judgement("refuted", relation, evidence)
    verdict = "proved"
    for relation, evidence in samples:
        if not is_proved(relation):
            if not sp.Tuple(relation.left, relation.right).has(sp.Integral):  # quadrature is slow
                evidence = sample(relation, _CHECK_POINTS)
            if isinstance(evidence, Witness):
                return Judgement("refuted", relation, evidence)
            if not evidence:
                raise ArithmeticError("no exact proof was found, and no sample point gave a clear value")
            verdict = "checked"
    return Judgement(verdict)


def is_proved(relation: Relation) -> bool:
    """Whether an exact argument establishes the relation."""
    if relation.operator == "~" or sp.Tuple(relation.left, relation.right).has(sp.Float):
        return False
    gap = relation.resolve(relation.right) - relation.resolve(relation.left)
    if relation.operator == "=":
        return is_zero(gap)
    strict = relation.operator == "<"
    return sign_of(gap, strict) in ((1,) if strict else (0, 1))
