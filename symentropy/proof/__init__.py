"""Claims, provers and reports. Knows no physics; docs/proofs.md is the guide.

A statement is made by `equal`, `at_most`, `increasing` or `rounds_to`, and several are joined by `&` or `all_of`.
`judge` decides one. `claim` and `erratum` give one a name, for `symentropy verify`. `symmetric_matrix`,
`diagonal_matrix`, `function_of`, `dot`, `gradient` and `jacobian` are for algebra and calculus in any dimension.
"""

from symentropy.proof.any_size.matrix_symbols import (
    diagonal_matrix,
    dot,
    function_of,
    gradient,
    jacobian,
    symmetric_matrix,
)
from symentropy.proof.claims import Claim, Formula, claim, erratum, provided
from symentropy.proof.functions import plain
from symentropy.proof.outcomes import Fact
from symentropy.proof.prover import Judgement, judge
from symentropy.proof.statements import Statement, all_of, at_most, equal, increasing, misprint, rounds_to

__all__ = [
    "Claim",
    "Fact",
    "Formula",
    "Judgement",
    "Statement",
    "all_of",
    "at_most",
    "claim",
    "diagonal_matrix",
    "dot",
    "equal",
    "erratum",
    "function_of",
    "gradient",
    "increasing",
    "jacobian",
    "judge",
    "misprint",
    "plain",
    "provided",
    "rounds_to",
    "symmetric_matrix",
]
