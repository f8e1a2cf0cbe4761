from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hard_cases import worst_error
from hypothesis import given
from hypothesis import strategies as st

import symentropy as se
from symentropy import native

pytestmark = pytest.mark.skipif(se.backend() != "c", reason="the C extension is not built")


def test_calls_from_several_threads_agree(off_centre):
    arrays = [np.linspace(-3, 3 + k, 300 if k % 2 else 50_000) for k in range(16)]
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(off_centre.logcdf, arrays))
    for s, values in zip(arrays, together):
        np.testing.assert_array_equal(values, off_centre.logcdf(s))


@pytest.mark.parametrize("options", [{"points": "grid"}, {"points": "sobol"}, {"density": "exact"}])
def test_the_double_sum_is_the_same_in_c_and_in_numpy(options, monkeypatch):
    options = {
        "density": "product",
        "method": "stratified",
        "n": 1001,
        "span": (-2, 3),
        "bins": 70,
        **options,
    }
    in_c = se.DryFriction().entropy(1, 0.25, 0.5, **options)
    monkeypatch.setenv("SYMENTROPY_BACKEND", "numpy")
    in_numpy = se.DryFriction().entropy(1, 0.25, 0.5, **options)
    assert in_c.cdf(in_c.edges) == pytest.approx(in_numpy.cdf(in_c.edges), abs=1e-12)
    assert (in_c.mass, in_c.var(), in_c.epsilon) == pytest.approx(
        (in_numpy.mass, in_numpy.var(), in_numpy.epsilon), abs=1e-12
    )


def test_arrays_of_the_wrong_size_are_refused():
    with pytest.raises(ValueError, match="sizes"):
        native.extension(native.TABULATION).look_up(np.zeros(4), 0, 0, 0, np.zeros(24), np.zeros(3))
    with pytest.raises(ValueError, match="sizes"):
        native.extension(native.CONTOUR).invert(
            np.ones(6), np.zeros(6), np.zeros(2), np.zeros(2), np.zeros(2), np.zeros(6), True
        )


terms = st.tuples(st.floats(-8, 0), st.sampled_from([-1, 1]), st.integers(1, 6), st.sampled_from([0, 0.5, 30, 1e5]))


@given(st.lists(terms, min_size=1, max_size=5), st.sampled_from([0, 1e-3, 1]), st.floats(-40, 40))
def test_the_vectorised_integrand_matches_the_reference_for_whole_degrees(rows, sigma, distance):
    exponents, signs, df, nc = np.array(rows).T
    law = se.GeneralizedChiSquare(signs * 10**exponents, df, nc, sigma)
    assert worst_error(law, law.mean() + distance * law.std()) < 1e-13
