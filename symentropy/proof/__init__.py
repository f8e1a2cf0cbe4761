"""Claims, provers and reports. Knows no physics; docs/derivations.md is the guide."""

from symentropy.proof.claims import Claim, Formula, claim, erratum
from symentropy.proof.prover import Judgement, judge
from symentropy.proof.statements import (
    Statement,
    all_of,
    at_most,
    equal,
    increasing,
    misprint,
    rounds_to,
)

__all__ = [
    "Claim",
    "Formula",
    "Judgement",
    "Statement",
    "all_of",
    "at_most",
    "claim",
    "equal",
    "erratum",
    "increasing",
    "judge",
    "misprint",
    "rounds_to",
]
