import warnings

import numpy as np
import pytest
from scipy import stats

import symentropy as se

S = np.array([-1, 0, 1, 2])


def test_the_fft_matches_the_contour_away_from_the_spike(off_centre):
    with warnings.catch_warnings(action="error"):
        assert off_centre.pdf_fft(S) == pytest.approx(off_centre.pdf(S), rel=1e-4, abs=0)


def test_the_fft_warns_of_aliasing_which_folds_the_spike_back():
    law = se.VarianceGamma(0, 20, 0, shift=6.3)
    with pytest.warns(UserWarning, match="aliasing"):
        assert law.pdf_fft(-3.7, span=(-5, 5), size=1024) > 5


def test_the_saddlepoint_of_a_gamma_law_errs_by_stirlings_formula():
    law, s = se.GeneralizedChiSquare([1], df=10), np.array([0.5, 10, 80])
    stirling = 24 / (np.sqrt(2 * np.pi) * 5**4.5 * np.exp(-5))
    assert law.pdf_saddlepoint(s) == pytest.approx(stats.chi2(10).pdf(s) * stirling, rel=1e-9, abs=0)


def test_the_compound_poisson_sampler_follows_the_cdf():
    law = se.OrnsteinUhlenbeck(1).entropy(2, 0.5, 1)
    assert stats.kstest(law.rvs_compound_poisson(20_000, random_state=0), law.cdf).pvalue > 0.001
    with pytest.raises(se.AccuracyError, match="jumps"):
        se.OrnsteinUhlenbeck(1).entropy(1, 0.5, 32).rvs_compound_poisson(5)
