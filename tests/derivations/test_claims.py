import json
from dataclasses import replace

import sympy as sp

from symentropy.cli.built_in import claim_sources, in_reading_order
from symentropy.proof import Statement, judge
from symentropy.proof.normal_form import is_zero


def test_every_claim_has_its_expected_verdict(command):
    status, out, _ = command("verify --format json --time-limit 200")
    outcomes = json.loads(out)
    assert [o["name"] for o in outcomes if o["verdict"] != o["expected"]] == []
    assert status == 0
    assert sum(o["verdict"] == "proved" for o in outcomes) >= 60
    for outcome in outcomes:
        assert outcome["erratum"] == (outcome["verdict"] == "refuted")
        assert not outcome["erratum"] or (outcome["witness"] and outcome["printed"] != outcome["corrected"])


def with_one_power_raised(node):
    if node.is_Pow and node.base.free_symbols:
        return node * node.base
    for index, part in enumerate(node.args if node.is_Add or node.is_Mul else ()):
        if (raised := with_one_power_raised(part)) is not None:
            return node.func(*node.args[:index], raised, *node.args[index + 1 :])
    return None


def mutants(relation):
    """An inequality reversed; an equation with a wrong sign, a wrong factor and a wrong exponent."""
    right = relation.right
    if relation.operator in ("<", "<="):
        return [replace(relation, left=right, right=relation.left)]
    if right == 0 or (sp.count_ops(right) < 60 and not right.has(sp.Integral) and is_zero(relation.resolve(right))):
        return [replace(relation, right=right + 1)]
    bumped = with_one_power_raised(right) or right**2
    return [replace(relation, right=wrong) for wrong in (-right, 2 * right, bumped) if wrong != right]


def test_no_mutant_of_any_claim_survives():
    survivors, count = [], 0
    for claim in in_reading_order(claim_sources()):
        relations = () if claim.erratum else claim.statement().relations
        for index, relation in enumerate(relations):
            for mutant in mutants(relation):
                count += 1
                if judge(Statement((mutant,))).verdict != "refuted":
                    survivors.append((claim.name, index, mutant.right))
    assert survivors == []
    assert count > 600
