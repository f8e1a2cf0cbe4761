import math

import numpy as np
import pytest

import symentropy as se


@pytest.mark.parametrize("window", [(1, 0.125, 0.25), (64, 0.125, 0.25), (1, 0.5, 32), (1, 0.5, math.inf), (1, 16, 17)])
@pytest.mark.parametrize("name", ["logpdf", "logcdf", "logsf"])
def test_long_arrays_agree_with_single_points(window, name, backend):
    law = se.OrnsteinUhlenbeck(1).entropy(*window)
    special = [law.spike, math.nan, math.inf, -math.inf, 1e300, law.support()[1]]
    s = np.concatenate([special, law.mean() + law.std() * np.random.default_rng(0).standard_t(3, 30_000)])
    chosen = np.r_[: len(special), 100 : s.size : 300]
    np.testing.assert_allclose(getattr(law, name)(s)[chosen], getattr(law, name)(s[chosen]), rtol=1e-13, atol=1e-13)


def test_many_copies_of_one_point(off_centre, backend):
    assert off_centre.cdf(np.zeros(5000)) == pytest.approx(0.2248943508927592, rel=1e-13, abs=0)
