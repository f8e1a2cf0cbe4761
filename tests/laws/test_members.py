"""The members of a law agree with each other, and with its own simulated paths."""

import pytest
from member_cases import NAMES, assert_members_agree, seeded

QUICK = ["trap", "terraces", "soft wall", "protocol", "flat sum"]


@pytest.mark.parametrize("name", QUICK)
def test_the_members_of_a_law_agree(name):
    assert_members_agree(*seeded(name, 1000), 1000)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(200))
def test_the_members_of_two_hundred_laws_agree(seed):
    assert_members_agree(*seeded(NAMES[seed % len(NAMES)], seed), seed)
