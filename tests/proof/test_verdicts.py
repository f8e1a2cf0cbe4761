"""No wrong verdict: on known statements, on others of new shapes, and on random ones."""

import runpy
from pathlib import Path

import pytest
import random_statements
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symentropy import ParameterError
from symentropy.proof import equal, judge
from symentropy.proof.prover import is_proved

FILES = [runpy.run_path(str(Path(__file__).with_name(f"{name}_statements.py"))) for name in ("known", "new")]
#: These have no proof, and a search of five seconds or more.
SLOW = {"an oscillating integral", "an indexed sum", "Mills' bound", "softplus bound", "the binomial theorem"}


def each(kind):
    builds = [(name, build) for file in FILES for name, build in file[kind].items()]
    cases = [pytest.param(build, id=name, marks=[pytest.mark.slow] * (name in SLOW)) for name, build in builds]
    return pytest.mark.parametrize("build", cases)


@each("ILL_POSED")
def test_what_means_nothing_is_refused_with_a_reason(build):
    with pytest.raises(ParameterError) as error:
        judge(build())
    assert "Error" not in str(error.value)


@each("FALSE")
def test_what_is_false_is_refuted_and_has_no_proof(build):
    judgement = judge(build())
    assert judgement.verdict == "refuted"
    assert not is_proved(judgement.relation)


@each("TRUE")
def test_what_is_true_is_proved_or_says_how_it_was_checked(build):
    judgement = judge(build())
    assert (judgement.verdict, bool(judgement.tried)) in [("proved", False), ("checked", True)]


@each("PROVABLE")
def test_what_is_within_reach_is_proved(build):
    assert judge(build()).verdict == "proved"


def test_a_witness_is_found_where_huge_terms_cancel():
    n = sp.Symbol("n", integer=True)
    assert judge(equal(sp.cosh(n) ** 2 - sp.sinh(n) ** 2 + sp.Heaviside(n - 1891, 0), 1)).verdict == "refuted"


@settings(max_examples=30)
@given(st.integers(0, 10**6))
def test_a_random_statement_gets_no_wrong_verdict(seed):
    assert random_statements.verdict(seed) in [(True, "proved"), (True, "checked"), (False, "refuted")]
