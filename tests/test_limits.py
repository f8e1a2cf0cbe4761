import pytest
from limits import LIMITS

import symentropy as se


@pytest.mark.parametrize("name", LIMITS)
def test_just_past_a_limit_the_refusal_names_it(name):
    attempt, figure = LIMITS[name]
    with pytest.raises((se.ParameterError, se.AccuracyError), match="limit") as refusal:
        attempt()
    assert figure in str(refusal.value)
