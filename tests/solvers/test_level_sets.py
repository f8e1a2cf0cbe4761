import math
import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from known import NONLINEAR
from line_cases import LINE
from scipy import integrate, stats

import symentropy as se
from symentropy.numerics.panels import between
from symentropy.solvers.endpoint.level_sets import axes, joint
from symentropy.solvers.endpoint.level_sets.rectangles import Rectangles

MODELS = {
    "dry-friction": se.DryFriction,
    "sech-power": se.SechPower,
    "student-t": se.StudentT,
    "double-well": se.DoubleWell,
}


def test_the_level_sets_converge_as_the_16th_power_of_the_width_of_a_panel():
    problem = se.Diffusion("-y", domain=LINE).entropy(1, 0.25, 0.5)._evaluator.problem
    truth, errors = se.OrnsteinUhlenbeck(1).entropy(1, 0.25, 0.5), []
    s, both = truth.ppf([0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99]), axes.both_axes(problem, axes.Accuracy(34))
    transitions = problem.density.transitions(problem.window, (both[0].panels.span, both[1].panels.span), 34, 1)
    for count in (3, 6):
        even = [replace(a, panels=between(*a.panels.span, np.linspace(*a.panels.span, count + 1))) for a in both]
        rectangles = Rectangles(joint._joint_on(problem, *even, transitions, 1e-20), np.empty(0))
        errors.append(np.abs(rectangles.tails(s) - [truth.cdf(s), truth.sf(s)]).max())
    assert math.log2(errors[0] / errors[1]) == pytest.approx(16, abs=1.5)
    assert rectangles.pdf(s) == pytest.approx(truth.pdf(s), abs=1e-8)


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


#: A domain keeps this linear force from its closed form.
SOLVED_TRAP = se.Diffusion(drift="-2.5 x", volatility="sqrt(2)", domain=LINE)


@pytest.mark.parametrize("density", ["exact", "product"])
@pytest.mark.parametrize("window", [(1, 0.25, 0.5), (0, 2, 4), (1, 1e-4, 1), (1, 0.5, math.inf), (6, 0.1, 0.2)])
def test_a_linear_force_gives_the_ou_law(window, density):
    law, truth = SOLVED_TRAP.entropy(*window, density=density), se.OrnsteinUhlenbeck(2.5).entropy(*window)
    s = truth.mean() + truth.std() * np.linspace(-4, 4, 30)
    assert law.cdf(s) == pytest.approx(truth.cdf(s), abs=1e-9)
    assert law.pdf(s) == pytest.approx(truth.pdf(s), abs=1e-8 / truth.std())
    assert law.ppf([0.01, 0.7]) == pytest.approx(truth.ppf([0.01, 0.7]), abs=1e-8 * truth.std())
    assert [law.cumulant(n) for n in (1, 2, 3)] == pytest.approx(
        [truth.cumulant(n) for n in (1, 2, 3)], rel=1e-6, abs=0
    )
    assert law.mgf(-1) == pytest.approx(1, abs=1e-9)
    assert law._evaluator.takes_mgf_from_the_theorem == (density == "exact")


@pytest.mark.parametrize(("y0", "t2"), [(1, 1), (6, "inf"), (0.7, 0.3)])
def test_the_flat_bottom_of_a_quartic_well_is_a_spike_of_the_heat(y0, t2):
    assert se.Diffusion("-y^3").heat(y0, 0, t2).spikes == pytest.approx((y0**4 / 4,), abs=1e-9)


def test_the_cgf_of_the_heat_from_far_up_a_well_is_finite_where_the_mgf_is_not():
    """In the end y⁴/4 has the law gamma(1/4), so the heat from y = 8 is 1024 less that."""
    law, lam = se.Diffusion("-y^3").heat(8, 0, "inf"), np.array([1, 0.5, -0.8])
    truth = 1024 * lam - np.log1p(lam) / 4
    assert law.cgf(lam) == pytest.approx(truth, abs=1e-9)
    assert law.mgf(lam) == pytest.approx([math.inf, math.exp(truth[1]), 0], rel=1e-9, abs=0)
    assert np.exp(law.cgf(1 + 0.1j) - 1024 * (1 + 0.1j)) == pytest.approx((2 + 0.1j) ** -0.25, abs=1e-9)
    assert not law._evaluator.takes_mgf_from_the_theorem


@pytest.mark.slow
def test_the_cgf_of_a_tilted_ring_over_a_long_window():
    law = se.Diffusion("1", period=60).entropy("stationary", 0, 4e4)
    assert law.cgf(0.02) == pytest.approx(4e4 * 0.02 * 1.02, abs=1e-8)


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
    np.testing.assert_array_equal(law.sf(np.linspace(-2e3, -1e3, 200)), 1)
    np.testing.assert_array_equal(law.cdf([-math.inf, math.inf, math.nan]), [0, 1, math.nan])


@cache
def product_law():
    return se.SechPower().entropy(0, 0.125, 0.25, density="product")


@pytest.mark.parametrize(
    ("method", "value"), [("logcdf", -200), ("logpdf", 200), ("ppf", 1e-40), ("cumulant", 9), ("mgf", 40)]
)
def test_what_the_law_cannot_resolve_is_refused(method, value):
    with pytest.raises(se.AccuracyError, match="limit"):
        getattr(product_law(), method)(value)


def test_the_papers_double_well_is_far_off():
    gap, at = se.DoubleWell().approximation_gap(1.5, 0.5, 1)
    exact, product = (se.DoubleWell().entropy(1.5, 0.5, 1, density=name) for name in ("exact", "product"))
    assert gap == pytest.approx(abs(exact.cdf(at) - product.cdf(at)), rel=1e-6, abs=0)
    assert gap > 0.790657785 - 0.586075644


def test_an_mgf_that_diverges_only_beyond_the_grid_is_refused():
    """Student's tails fall as a power, and no faster than a normal one in a finite time."""
    model = se.StudentT(nu=40)
    for law in model.current(0, 0, "inf", field="1"), model.current(0, 0, 1, field="y^2"):
        with pytest.raises(se.AccuracyError, match="is infinite"):
            law.mgf(0.01)


def test_a_field_whose_integral_cannot_be_taken_far_out_keeps_its_mgf():
    law = se.Diffusion(potential="y^4").current(0, 0, 1, field="exp(sin(y))")
    assert law.mgf(0.5) == pytest.approx(law.expect(lambda s: np.exp(s / 2)), rel=1e-6, abs=0)
