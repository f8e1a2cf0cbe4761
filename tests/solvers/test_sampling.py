import numpy as np
import pytest
from known import NONLINEAR
from scipy import stats

import symentropy as se


@pytest.mark.parametrize("case", [case for case in NONLINEAR if "a" in case], ids=["d=2", "d=3"])
def test_the_table_holds_and_the_law_says_that_it_is_an_approximation(case):
    law = se.StudentT(a=case["a"]).entropy(case["y0"], case["t1"], case["t2"], density="product")
    assert law.cdf(case["s"]) == pytest.approx(case["product"]["cdf"], abs=5e-4)
    assert law.mean() == pytest.approx(case["product"]["mean"], abs=5e-4)
    assert law.error <= 5e-4
    assert "approximation" in repr(law)


def test_a_coupled_linear_force_gives_the_ou_law():
    model, matrix = se.Diffusion(force="-2 y1 - y2/2 + 2, -y1/2 - y2 + 1/2"), np.array([[2, 0.5], [0.5, 1]])
    assert model.theta == pytest.approx(matrix, abs=1e-6)
    assert model.stationary_mean == pytest.approx([1, 0], abs=1e-6)
    assert model.stationary_density([1.5, 1]) == pytest.approx(
        stats.multivariate_normal([1, 0], np.linalg.inv(matrix)).pdf([1.5, 1]), rel=1e-6, abs=0
    )
    law, truth = (
        model.entropy([2, -1], 0.25, 0.5, density="product", tolerance=2e-3),
        se.OrnsteinUhlenbeck(matrix).entropy([1, -1], 0.25, 0.5),
    )
    s = np.linspace(-3, 3, 50)
    assert law.cdf(s) == pytest.approx(truth.cdf(s), abs=2e-3)
    assert (law.mass, law.mgf(-1), law.mean_from_marginals()) == pytest.approx((1, 1, truth.mean()), abs=2e-3)
    assert law.delta_s([1, 2], [0, 1]) == pytest.approx(truth.delta_s([0, 2], [-1, 1]), abs=1e-5)


def test_a_typed_potential_finds_the_students_theta_and_omega():
    typed, built_in = (
        se.Diffusion(potential="7/2 log(1 + (y1^2 + y1 y2 + 2 y2^2)/5)"),
        se.StudentT(5, [[1, 0.5], [0.5, 2]]),
    )
    y = [[0, 0], [1, -2], [4, 3]]
    assert typed.theta == pytest.approx(built_in.theta, abs=1e-6)
    assert typed.transition_density(0.5, y, [1, 1], density="product") == pytest.approx(
        built_in.transition_density(0.5, y, [1, 1], density="product"), rel=1e-5, abs=0
    )


def test_a_spike_at_the_end_of_the_support_cannot_hide_in_a_bin():
    law = se.Diffusion("-y1, -10 y2").entropy([0, 0], 0.5, 5, density="product")
    truth = se.OrnsteinUhlenbeck([1, 10]).entropy([0, 0], 0.5, 5)
    s = truth.ppf(1 - np.geomspace(1e-5, 0.9, 300))
    assert law.cdf(s) == pytest.approx(truth.cdf(s), abs=5e-4)
