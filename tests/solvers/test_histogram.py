"""A law in bins, against the normal law whose probabilities it holds."""

import numpy as np
import pytest
from scipy import stats

import symentropy as se
from symentropy.solvers.endpoint.histogram import Histogram


class Normal(Histogram):
    error = 0.0

    def __init__(self, mean):
        edges = mean + np.linspace(-8, 8, 4001)
        super().__init__(edges, np.diff([0, *stats.norm(mean).cdf(edges), 1]), [mean, 1])


def test_the_cgf_is_finite_where_the_mgf_overflows_or_underflows():
    law, lam = Normal(1e4), np.array([0.5, -1, 0.3 + 0.5j])
    assert law.cgf(lam) == pytest.approx(1e4 * lam + lam**2 / 2, abs=1e-5)
    assert law.mgf(lam[:2].real).tolist() == [np.inf, 0]


def test_the_mgf_is_the_exponential_of_the_cgf():
    law, lam = Normal(1), np.array([0, 0.5, -1, 2j, np.nan])
    assert law.mgf(lam) == pytest.approx(np.exp(lam + lam**2 / 2), abs=1e-5, nan_ok=True)
    assert not law.takes_mgf_from_the_theorem


@pytest.mark.parametrize("lam", [3, -1000, np.inf])
def test_a_cgf_that_rests_on_the_far_tails_is_refused(lam):
    with pytest.raises(se.AccuracyError, match="rests on tails"):
        Normal(1e4).cgf(np.array([lam], float))
