"""Randomised quasi-Monte Carlo, under the product density and under the exact one."""

from functools import cache, partial

import numpy as np
import pytest
from known import NONLINEAR
from scipy import special, stats
from scipy.stats import qmc
from space_cases import Trap, order_of

import symentropy as se
from symentropy.forces.student import StudentPotential
from symentropy.solvers.endpoint.end_terms import ProductProblem
from symentropy.solvers.endpoint.quasi_monte_carlo.binned_sample import BinnedSample, inner_points
from symentropy.solvers.endpoint.quasi_monte_carlo.exact_histogram import ExactHistogram
from symentropy.solvers.endpoint.quasi_monte_carlo.exact_pairs import GridProblem, WindowSolution, draw_functional
from symentropy.solvers.endpoint.quasi_monte_carlo.product_histogram import Proposal, fitted_proposal
from symentropy.solvers.fokker_planck.finite_volumes.initial import (
    BoltzmannDistribution,
    EvolvedDistribution,
    NormalDistribution,
)
from symentropy.solvers.fokker_planck.finite_volumes.remeshing import RemeshingSchedule
from symentropy.solvers.fokker_planck.finite_volumes.time_integration import WorkLimit
from symentropy.solvers.fokker_planck.product_nd import ProductDensityND

IN_2D, IN_3D = (case for case in NONLINEAR if "a" in case)
TRAP, OTHER = Trap([[2, 0.5], [0.5, 1]]), Trap([[1, -0.6], [-0.6, 1.5]], [0.3, 0.2])
POINT = np.array([1.0, -1]), np.zeros((2, 2))
FROM_A_POINT = NormalDistribution(*POINT)


@pytest.mark.parametrize("case", [IN_2D, pytest.param(IN_3D, marks=pytest.mark.slow)], ids=["d=2", "d=3"])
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


def test_the_students_force_is_the_slope_of_its_density():
    matrix, y = np.array([[1, 0.5], [0.5, 2]]), np.array([1.0, -2])
    logpdf = stats.multivariate_t(shape=np.linalg.inv(matrix), df=5).logpdf
    slope = (logpdf(y + 1e-5 * np.eye(2)) - logpdf(y - 1e-5 * np.eye(2))) / 2e-5
    assert StudentPotential(5, matrix).force(y) == pytest.approx(slope, abs=1e-8)


def test_the_products_mgf_at_minus_one_is_the_direct_sum_over_pairs():
    law = partial(se.StudentT(a=[1, 2]).entropy, [0, 0], 0.125, 0.25, density="product")
    by_reciprocity, summed = law(tolerance=5e-3).mgf(-1), law(method="stratified", n=3000).mgf(-1)
    assert by_reciprocity == pytest.approx(summed, abs=3e-3)
    assert abs(summed - 1) > 0.01


def test_a_spike_at_the_end_of_the_support_cannot_hide_in_a_bin():
    law = se.Diffusion("-y1, -10 y2").entropy([0, 0], 0.5, 5, density="product")
    truth = se.OrnsteinUhlenbeck([1, 10]).entropy([0, 0], 0.5, 5)
    s = truth.ppf(1 - np.geomspace(1e-5, 0.9, 300))
    assert law.cdf(s) == pytest.approx(truth.cdf(s), abs=5e-4)


def assert_converges(draw, dimension, batch, truth):
    """At the rate n^(−0.55), which over so few doublings is known only roughly."""
    sample, counts, errors = BinnedSample(draw, dimension, 100, batch), [], []
    cdf = truth.cdf(sample.edges)
    for _ in range(5):
        sample.double()
        counts.append(sample.count)
        errors.append(np.linalg.norm(sample.cdfs() - cdf))
    assert order_of(counts, errors) == pytest.approx(0.6, abs=0.1)
    return sample


def test_the_product_densitys_sample_converges_faster_than_monte_carlo_in_three_dimensions():
    trap, start = Trap([[2, 0.5, 0], [0.5, 1, 0.3], [0, 0.3, 1.5]], [0, 1, 0]), np.array([1.0, -1, 0.5])
    proposal = fitted_proposal(ProductProblem(ProductDensityND(trap), start, 0.25, 0.25))
    sample = assert_converges(proposal.draw, proposal.dimension, 1024, trap.law(start, 0, 0.25, 0.25, 1, 0))
    assert sample.masses.sum() == pytest.approx(1, abs=3e-3)


def test_a_pairs_weight_is_its_joint_density_over_that_of_two_student_vectors():
    problem = ProductProblem(ProductDensityND(TRAP), POINT[0], 0.25, 0.5)
    pairs, log_weights, _ = Proposal(problem, np.zeros(4), 2 * np.eye(4)).pairs(np.linspace(0.1, 0.9, 6)[None])
    y1, y2 = halves = pairs.reshape(2, 2)
    first, second = (stats.multivariate_normal(*TRAP.after(y, 0, t)) for y, t in [(POINT[0], 0.25), (y1, 0.5)])
    proposed = stats.multivariate_t(shape=4 * np.eye(2), df=2).logpdf(halves).sum()
    assert log_weights == pytest.approx([first.logpdf(y1) + second.logpdf(y2) - proposed], abs=1e-12)


def test_the_product_density_of_a_linear_force_is_normal():
    y = np.array([[0, 0], [1, -2], [2, 1.5]])
    found = ProductDensityND(OTHER).log_g(0.3, y, POINT[0]) + OTHER.log_stationary(y)
    assert found == pytest.approx(stats.multivariate_normal(*OTHER.after(*POINT, 0.3)).logpdf(y), abs=1e-12)


def solved(window, weights, is_joint):
    problem = GridProblem(TRAP, FROM_A_POINT, 0.25, window, *weights)
    schedule = RemeshingSchedule(TRAP, FROM_A_POINT, (0.25, window), 15)
    return WindowSolution(problem, schedule, 1.4, is_joint, WorkLimit()), TRAP.law(*POINT, 0.25, window, *weights)


def test_the_exact_densitys_sample_converges_faster_than_monte_carlo():
    run, truth = solved(0.25, (1, 0), is_joint=True)
    sample = assert_converges(partial(draw_functional, [run], 0), 4, 256, truth)
    assert sample.masses.sum() == pytest.approx(1, abs=4e-4)
    assert sample.cumulants == pytest.approx([*map(truth.cumulant, (1, 2, 3, 4))], rel=0.05, abs=0)
    assert sample.cumulants[0] == pytest.approx(truth.mean(), abs=1.5e-3)


def test_paths_have_the_weak_order_two():
    run, truth = solved(0.5, (1, -2), is_joint=False)
    points = [inner_points(qmc.Sobol(2 + 2 * steps, rng=0), 1 << 15) for steps in (2, 4, 8)]
    samples = [draw_functional([run], steps, uniform)[0] for steps, uniform in zip((2, 4, 8), points)]
    errors = [np.average(values, weights=weights) - truth.mean() for weights, values in samples]
    assert order_of([2, 4, 8], errors) == pytest.approx(2, abs=0.25)


@cache
def weighted(log_ratio, energy):
    return ExactHistogram(GridProblem(TRAP, FROM_A_POINT, 0.25, 0.25, log_ratio, energy), 3e-3)


def assert_is_the_law(histogram, truth):
    s = truth.ppf(np.linspace(0.0005, 0.9995, 400))
    assert np.abs(special.expit(histogram.logit(s)) - truth.cdf(s)).max() <= histogram.error <= 3e-3
    assert histogram.mean() == pytest.approx(truth.mean(), abs=2e-5 * truth.std())


@pytest.mark.parametrize("weights", [(1, -1), (0, -2), (1, 0), pytest.param((-0.5, 3), marks=pytest.mark.slow)])
def test_any_weights_of_the_end_term_give_the_traps_quadratic_form(weights):
    assert_is_the_law(weighted(*weights), TRAP.law(*POINT, 0.25, 0.25, *weights))


@pytest.mark.parametrize(("t1", "window"), [(0.25, np.inf), (100, 1)], ids=["endless", "too late for ln g"])
def test_the_mean_has_its_weights_in_equilibrium_too(t1, window):
    problem = GridProblem(TRAP, FROM_A_POINT, t1, window, -2, 0.5)
    run = WindowSolution(problem, RemeshingSchedule(TRAP, FROM_A_POINT, (t1, window), 15), 1, False, WorkLimit())
    assert run.mean == pytest.approx(TRAP.law(*POINT, t1, min(window, 100), -2, 0.5).mean(), abs=1e-4)


def test_only_the_entropy_takes_its_mgf_from_the_theorem():
    entropy, of_the_system, minus_one = weighted(1, 0), weighted(1, -1), np.array([-1.0])
    assert (entropy.takes_mgf_from_the_theorem, of_the_system.takes_mgf_from_the_theorem) == (True, False)
    assert entropy.mgf(minus_one) == pytest.approx([1], abs=1e-14)
    with pytest.raises(se.AccuracyError, match="rests on tails"):
        of_the_system.mgf(minus_one)


def test_the_functional_of_given_pairs_has_its_weights():
    y = np.array([[0, 0], [1, -1], [0.5, -2], [np.nan, 0]])
    first, second = (stats.multivariate_normal(*TRAP.after(*POINT, t)).logpdf for t in (0.25, 0.5))
    truth = 2 * (first(y[:-1]) - second(y[1:])) + (TRAP.energy(y[:-1]) - TRAP.energy(y[1:]))
    found = GridProblem(TRAP, FROM_A_POINT, 0.25, 0.25, 2, -1).of_pairs(y[:-1], y[1:])
    assert found == pytest.approx(truth, abs=1e-4, nan_ok=True)


def test_a_functional_is_zero_only_without_energy_and_in_equilibrium():
    settled = BoltzmannDistribution(TRAP)
    cases = [
        (settled, 1, 0, True),
        (settled, 1, -1, False),
        (FROM_A_POINT, 0, 0, True),
        (BoltzmannDistribution(OTHER), 1, 0, False),
        (EvolvedDistribution(Trap(TRAP.theta), settled, 1), 1, 0, True),
        (EvolvedDistribution(OTHER, settled, 1), 1, 0, False),
    ]
    assert [GridProblem(TRAP, initial, 0, 1, a, b).is_zero for initial, a, b, _ in cases] == [c[-1] for c in cases]


def test_an_evolved_density_is_a_start_under_another_potential():
    problem = GridProblem(TRAP, EvolvedDistribution(OTHER, FROM_A_POINT, 0.3), 0, 0.4, 1, 0)
    assert_is_the_law(ExactHistogram(problem, 3e-3), TRAP.law(*OTHER.after(*POINT, 0.3), 0, 0.4, 1, 0))


def test_an_evolved_density_under_its_own_potential_is_only_a_later_window():
    problem = GridProblem(TRAP, EvolvedDistribution(TRAP, FROM_A_POINT, 40), 0.5, 1, 1, 0)
    assert (problem.initial, problem.tau1) == (FROM_A_POINT, 40.5)
