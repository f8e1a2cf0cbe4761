import math
import pickle

import numpy as np
import pytest
from known import NONLINEAR
from scipy import integrate, stats

import symentropy as se

MODELS = {
    "dry-friction": se.DryFriction,
    "sech-power": se.SechPower,
    "student-t": se.StudentT,
    "double-well": se.DoubleWell,
}


@pytest.mark.parametrize("density", ["exact", "product"])
@pytest.mark.parametrize(
    "case", [case for case in NONLINEAR if "a" not in case], ids=lambda c: f"{c['model']} {c['y0']}"
)
def test_the_table_holds(case, density):
    model = MODELS[case["model"]]() if case["model"] in MODELS else se.Diffusion(force=case["model"])
    law = model.entropy(case["y0"], case["t1"], case["t2"], **({"density": density} if density == "product" else {}))
    assert model.theta == pytest.approx(case["theta"], abs=1e-11)
    assert law.cdf(case["s"]) == pytest.approx(case[density]["cdf"], abs=2e-8)
    assert (law.mean(), law.mass) == pytest.approx((case[density]["mean"], case[density]["mass"]), abs=2e-8)
    assert law.error < 1e-8


@pytest.mark.parametrize("density", ["exact", "product"])
@pytest.mark.parametrize("window", [(1, 0.25, 0.5), (0, 2, 4), (1, 1e-4, 1), (1, 0.5, math.inf), (6, 0.1, 0.2)])
def test_a_linear_force_gives_the_ou_law(window, density):
    where = {"domain": ("-inf", "inf"), "drift": "-2.5 x", "volatility": "sqrt(2)"}  # which has no closed form here
    law, truth = (
        se.Diffusion(**where).entropy(*window, density=density),
        se.OrnsteinUhlenbeck(2.5).entropy(*window),
    )
    s = truth.mean() + truth.std() * np.linspace(-4, 4, 30)
    assert law.cdf(s) == pytest.approx(truth.cdf(s), abs=1e-9)
    assert law.pdf(s) == pytest.approx(truth.pdf(s), abs=1e-8 / truth.std())
    assert law.ppf([0.01, 0.7]) == pytest.approx(truth.ppf([0.01, 0.7]), abs=1e-8 * truth.std())
    assert [law.cumulant(n) for n in (1, 2, 3)] == pytest.approx(
        [truth.cumulant(n) for n in (1, 2, 3)], rel=1e-6, abs=0
    )
    assert law.mgf(-1) == pytest.approx(1, abs=1e-9)


def test_the_spike_the_mgf_and_the_entropy_of_pairs_are_those_of_ou():
    law, truth = (
        se.Diffusion("-y", kappa=2).entropy(1, 0.1, 0.2),
        se.OrnsteinUhlenbeck(1, kappa=2).entropy(1, 0.1, 0.2),
    )
    assert law.singular_points == law.spikes == pytest.approx((truth.spike,), abs=1e-9)
    assert law.pdf(law.spikes[0]) == math.inf
    assert law.mgf([-0.5, 0.3]) == pytest.approx(truth.mgf([-0.5, 0.3]), rel=1e-8, abs=0)
    assert law.delta_s([0, 3], [[1], [-2]]) == pytest.approx(truth.delta_s([0, 3], [[1], [-2]]), abs=1e-8)
    assert law.mean_from_marginals() == pytest.approx(truth.mean(), abs=1e-9)


def test_the_pdf_integrates_to_the_cdf_when_a_turning_point_sits_on_a_panels_edge():
    law = se.DryFriction().entropy(2, 0.5, 1)
    assert integrate.fixed_quad(law.pdf, 0.4, 0.9, n=60)[0] == pytest.approx(law.cdf(0.9) - law.cdf(0.4), abs=1e-6)


def test_long_arrays_draws_and_pickling():
    law = pickle.loads(pickle.dumps(se.Diffusion("y - y^3").entropy(1, 0.25, 0.5, density="product")))
    draws = law.rvs(3000, random_state=0)
    assert stats.kstest(draws, law.cdf).pvalue > 0.001
    assert law.cdf(draws)[:50] == pytest.approx(law.cdf(draws[:50]), abs=1e-9)
    np.testing.assert_array_equal(law.cdf([-math.inf, math.inf, math.nan]), [0, 1, math.nan])


@pytest.mark.parametrize(
    ("method", "value"), [("logcdf", -200), ("logpdf", 200), ("ppf", 1e-40), ("cumulant", 9), ("mgf", 40)]
)
def test_what_the_law_cannot_resolve_is_refused(method, value):
    with pytest.raises(se.AccuracyError, match="limit"):
        getattr(se.SechPower().entropy(0, 0.125, 0.25, density="product"), method)(value)


def test_the_papers_double_well_is_far_off():
    gap, at = se.DoubleWell().approximation_gap(1.5, 0.5, 1)
    exact, product = (se.DoubleWell().entropy(1.5, 0.5, 1, density=name) for name in ("exact", "product"))
    assert gap == pytest.approx(abs(exact.cdf(at) - product.cdf(at)), rel=1e-6, abs=0)
    assert gap > 0.790657785 - 0.586075644
