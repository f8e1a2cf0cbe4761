"""The members of a law agree with each other, and with its own simulated paths."""

import pytest
from member_cases import NAMES, assert_members_agree, seeded

import symentropy as se

QUICK = ["trap", "terraces", "soft wall", "protocol", "flat sum"]


@pytest.mark.parametrize("name", QUICK)
def test_the_members_of_a_law_agree(name):
    assert_members_agree(*seeded(name, 1000), 1000)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(200))
def test_the_members_of_two_hundred_laws_agree(seed):
    assert_members_agree(*seeded(NAMES[seed % len(NAMES)], seed), seed)


@pytest.mark.parametrize("level", [0.1, 0.03, 1e-3])
def test_a_few_far_values_have_a_true_p_value(level):
    """Ten equal values at this level of the cdf. Their statistic is surely reached if all lie below that level, on one
    side or the other; and only if all lie below ten times as much."""
    law = se.GeneralizedChiSquare(0.5, df=2)
    check = next(each for each in law.test([law.ppf(level)] * 10).checks if each.name == "Cramer-von Mises")
    assert 2 * level**10 < check.p_value < 2 * (10 * level) ** 10
    assert min(each.p_value for each in law.test([1e3] * 10).checks[:2]) > 0
