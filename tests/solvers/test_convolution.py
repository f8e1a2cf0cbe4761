"""The convolution of logit tables, against gamma laws, whose shapes add."""

import math

import numpy as np
import pytest
from scipy import stats

from symentropy import Diffusion
from symentropy.solvers.endpoint import convolution
from symentropy.solvers.endpoint.convolution import Convolved


def table_of(law, least=1e-20):
    return convolution.LogitTable(lambda s: law.logcdf(s) - law.logsf(s), law.ppf([0.2, 0.8]), [0.0], least)


def test_a_sum_is_right_in_both_tails_even_if_a_term_has_an_infinite_density():
    total, truth = table_of(stats.gamma(0.5)) + table_of(stats.gamma(3)), stats.gamma(3.5)
    s = np.append(truth.ppf([1e-9, 1e-3, 0.3, 0.6]), truth.isf([1e-3, 1e-12]))
    assert total.logit(s) == pytest.approx(truth.logcdf(s) - truth.logsf(s), abs=1e-7)
    assert total.log_density(s) == pytest.approx(truth.logpdf(s), abs=1e-6)


def test_the_convolution_is_spectrally_accurate(monkeypatch):
    """A method of order p needs 10^(6/p) times the panels for a millionth of the error. Here p is above 12."""
    truth, errors, counts = stats.gamma(7), [], []
    s = truth.ppf(np.linspace(0.01, 0.99, 99))
    for tolerance in (1e-4, 1e-10):
        monkeypatch.setattr(convolution, "TABLE_ERROR", tolerance)
        monkeypatch.setattr(convolution, "_LOGIT_ERROR", tolerance)
        total = table_of(stats.gamma(3)) + table_of(stats.gamma(4))
        errors.append(np.abs(1 / (1 + np.exp(-total.logit(s))) - truth.cdf(s)).max())
        counts.append(len(total.panels))
        assert errors[-1] < tolerance
    assert counts[1] < 10 ** (6 / 12) * counts[0]


def test_the_cgf_of_a_sum_is_finite_where_its_mgf_overflows():
    """In the end y⁴/4 has the law gamma(1/4), so the heat from y = 6 is 324 less that."""
    total = Convolved([Diffusion("-y^3").heat(6, 0, "inf")._evaluator] * 3, 5.0)
    lam = np.array([1, 0.25])
    truth = 5 * lam + 3 * (324 * lam - np.log1p(lam) / 4)
    assert total.cgf(lam) == pytest.approx(truth, abs=1e-9)
    assert total.mgf(lam) == pytest.approx([math.inf, math.exp(truth[1])], rel=1e-9, abs=0)
    sf = 1 / (1 + np.exp(total.logit(977 - stats.gamma(0.75).ppf([0.1, 0.8]))))
    assert sf == pytest.approx([0.1, 0.8], abs=total.error)  # though each term is all but a step at its top
    assert not total.takes_mgf_from_the_theorem


def test_a_sum_of_entropies_says_that_its_mgf_at_minus_one_is_the_theorems():
    assert Convolved([Diffusion("-y^3").entropy(0, 1, 2)._evaluator], 0.0).takes_mgf_from_the_theorem


@pytest.mark.slow
def test_the_cgf_of_64_coordinates():
    law = Diffusion(", ".join(f"-y{k}^3" for k in range(1, 65))).heat([4] * 64, 0, "inf")
    assert law.cgf(0.25) == pytest.approx(64 * (16 - math.log(1.25) / 4), abs=1e-9)
