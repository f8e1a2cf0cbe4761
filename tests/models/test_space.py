"""The exact law in several dimensions."""

import json
import math
import pickle
import re

import numpy as np
import pytest
from known import ROOT
from scipy import stats
from space_cases import TURN, straight, true_error, turned, turned_back

import symentropy as se
from symentropy import Diffusion, StudentT
from symentropy import OrnsteinUhlenbeck as OU

TABLE = json.loads((ROOT / "tests/data/space.json").read_text())
WELL, PLANE = "(u^2 - 1)^2 + v^2", StudentT(a=[1, 2])
STIFFNESS, TRAP = np.array([[2, 0.5], [0.5, 1]]), Diffusion(potential="y1^2 + y1 y2/2 + y2^2/2")
CAUCHY = Diffusion(potential="3/2 log(1 + y1^2 + y2^2)")
slow = pytest.mark.slow


@pytest.mark.parametrize(
    "row",
    [pytest.param(TABLE[0], marks=slow), pytest.param(TABLE[1], marks=slow), *TABLE[2:]],
    ids=[f"{row['name']} from {row['start']['y0']}" for row in TABLE],
)
def test_the_table_of_simulations_holds(row):
    arguments = dict(row["model"])
    law = getattr(se, arguments.pop("class"))(**arguments).entropy(row["start"]["y0"], row["t1"], row["t2"])
    assert law.cdf(row["s"]) == pytest.approx(row["cdf"], abs=2e-3)
    assert (law.mean(), law.expect()) == pytest.approx([row["mean"]] * 2, abs=2e-3)
    assert (law.density, law.error <= 1e-3) == ("exact", True)


@pytest.mark.parametrize(
    ("formula", "quantity", "y0", "times"),
    [
        (WELL, "entropy", [3, 3], (0.1, 0.3)),
        pytest.param(WELL, "entropy", [1, 1], (0.25, math.inf), marks=slow),
        pytest.param(WELL, "heat", [1, 1], (0, 1), marks=slow),
        pytest.param(WELL, "entropy", [1, 1], (0.25, 0.2525), marks=slow),
        pytest.param(WELL, "entropy", [1, 1], (0.25, 1000), marks=slow),
        pytest.param("abs(u) + v^2", "heat", [1, 0], (0.25, 0.5), marks=slow),
    ],
)
def test_the_error_covers_the_gap_to_a_twin(formula, quantity, y0, times):
    law, truth = (
        getattr(turned(formula), quantity)(turned_back(y0), *times),
        getattr(straight(formula), quantity)(y0, *times),
    )
    assert true_error(law, truth) <= law.error <= 1e-3
    assert law.mean() == pytest.approx(truth.mean(), abs=law.error * truth.std())


@pytest.mark.parametrize(
    ("y0", "times", "cov0"),
    [
        ([1, -1], (12, 20), None),
        ([1, -1], (0.5, 0.501), None),
        ([1, -1], (0.25, math.inf), None),
        ([1, 0], (0, 0.5), [[1, -0.6], [-0.6, 0.5]]),
        ([1, 0], (0, 0.5), [[1, 0.99], [0.99, 1]]),
        pytest.param([1, 0], (0.2, 0.5), [[1, 1], [1, 1]], marks=slow),
    ],
    ids=["late", "narrow", "endless", "normal", "thin", "flat"],
)
def test_a_coupled_trap_on_grids_has_the_gaussian_law(y0, times, cov0):
    law = TRAP.entropy(y0, *times, cov0=cov0, tolerance=3e-3)
    assert hasattr(law, "edges")
    assert true_error(law, OU(STIFFNESS).entropy(y0, *times, cov0=cov0)) <= law.error <= 3e-3


def test_a_quench_from_a_boltzmann_density_on_grids_has_the_gaussian_law():
    before = Diffusion(potential="1e-40 y1^4 + (y1 - 1)^2/2 + (y2 - y1 + 1)^2").stationary()
    truth = OU(STIFFNESS).entropy([1, 0], 0, 0.3, cov0=[[1, 1], [1, 1.5]])
    law = TRAP.entropy(before, 0, 0.3, tolerance=3e-3)
    assert hasattr(law, "edges")
    assert true_error(law, truth) <= law.error <= 3e-3


@slow
def test_a_quench_from_a_nonlinear_equilibrium_matches_its_twin():
    before, after = "u^4 + v^2/2", WELL
    law = turned(after).entropy(turned(before).stationary(), 0, 0.3, tolerance=2e-3)
    assert true_error(law, straight(after).entropy(straight(before).stationary(), 0, 0.3)) <= law.error


def test_scipys_normal_is_a_start_and_an_equilibrium_produces_no_entropy():
    by_scipy = PLANE.heat(stats.multivariate_normal([1, 0], 0.5), 0, 0.5, tolerance=1e-2)
    assert by_scipy.cdf(0.1) == PLANE.heat([1, 0], 0, 0.5, cov0=0.5, tolerance=1e-2).cdf(0.1)
    assert PLANE.entropy(StudentT(a=[1, 2], kappa=3).stationary(), 0, 1).support() == (0, 0)
    assert straight(WELL).entropy("stationary", 0, 1).support() == (0, 0)


def test_the_heat_in_equilibrium_is_symmetric_even_with_tails_that_have_no_mean():
    law = CAUCHY.heat("stationary", 0, 3, tolerance=5e-3)
    s = np.array([0.3, 1, 2])
    assert law.cdf(-s) == pytest.approx(law.sf(s), abs=2 * law.error)


@pytest.mark.parametrize("length", [1e-9, pytest.param(1e12, marks=slow)])
def test_units_do_not_matter(length):
    model = Diffusion(potential="((y1/L)^2 - 1)^2 + (y2/L - y1/L/2)^2", L=length, kappa=1000 * length**2)
    law, row = model.entropy([length, 0], 0.25e-3, 0.5e-3, tolerance=5e-3), TABLE[3]
    assert law.cdf(row["s"]) == pytest.approx(row["cdf"], abs=law.error + 1e-3)


def test_the_same_call_gives_the_same_numbers_and_survives_a_pickle():
    first, second = (PLANE.entropy([1, 1], 0.25, 0.5, tolerance=1e-2) for _ in range(2))
    assert (
        first.cdf([0, 1]).tolist()
        == second.cdf([0, 1]).tolist()
        == pickle.loads(pickle.dumps(first)).cdf([0, 1]).tolist()
    )


def test_a_tolerance_out_of_reach_is_refused_with_one_that_is_not():
    with pytest.raises(se.AccuracyError, match=r"tolerance=\S+ is within reach"):
        PLANE.entropy([1, 1], 0.25, 0.5, tolerance=1e-8)


@slow
def test_the_tolerance_that_a_refusal_offers_is_met():
    with pytest.raises(se.AccuracyError) as refusal:
        turned(WELL).entropy(turned_back([1, 1]), 0.25, 0.5, tolerance=1e-8)
    offer = float(re.search(r"tolerance=(\S+)", str(refusal.value))[1])
    law = turned(WELL).entropy(turned_back([1, 1]), 0.25, 0.5, tolerance=offer)
    assert true_error(law, straight(WELL).entropy([1, 1], 0.25, 0.5)) <= law.error <= offer


def test_the_transition_density_and_the_entropy_of_pairs_match_a_twin():
    y = np.array([[1, 1], [-1, 0.5], [0, -1], [2, 2.5]])
    found = turned(WELL).log_transition_density(0.3, turned_back(y), turned_back([1, 1]))
    assert found == pytest.approx(straight(WELL).log_transition_density(0.3, y, [1, 1]), abs=1e-4)
    law = turned(WELL).entropy(turned_back([1, 1]), 0.25, 0.5, tolerance=1e-2)
    truth = sum(
        Diffusion(potential=each).entropy(1, 0.25, 0.5).delta_s(y[:3, k], y[1:, k])
        for k, each in enumerate(["(y^2 - 1)^2", "y^2"])
    )
    assert law.delta_s(turned_back(y[:3]), turned_back(y[1:])) == pytest.approx(truth, abs=1e-4)


def test_far_out_a_density_is_zero_and_its_logarithm_is_refused():
    assert PLANE.transition_density(0.1, [[50, 0], [np.inf, 0]], [0, 0]).tolist() == [0, 0]
    with pytest.raises(se.AccuracyError, match=r"at \(50, 0\)"):
        PLANE.log_transition_density(0.1, [50, 0], [0, 0])


@pytest.mark.parametrize("rates", [[2, 2, 2, 2], pytest.param([1, 2, 1, 2, 1, 2], marks=slow)], ids=["4", "6"])
def test_a_sum_over_coordinates_has_their_accuracy_in_any_dimension(rates):
    quartic = "1e-40 y1^4 + " + " + ".join(f"{rate} y{k + 1}^2/2" for k, rate in enumerate(rates))
    law, truth = (model.entropy([1] * len(rates), 0.25, 0.5) for model in (Diffusion(potential=quartic), OU(rates)))
    assert true_error(law, truth) <= law.error < 1e-7
    assert law.stats("mvsk") == pytest.approx(truth.stats("mvsk"), abs=1e-8)
    assert law.pdf([0, 2]) == pytest.approx(truth.pdf([0, 2]), abs=1e-7)


@slow
def test_its_tails_are_right_in_relative_terms():
    law, truth = Diffusion("-y1, -2 y2").entropy([1, 1], 0.25, 0.5), OU([1, 2]).entropy([1, 1], 0.25, 0.5)
    tails = np.array([1e-5, 2e-7, 1e-12, 1e-23])
    assert law.cdf(truth.ppf(tails)) == pytest.approx(tails, rel=5e-6, abs=0)
    assert law.sf(truth.isf(tails)) == pytest.approx(tails, rel=5e-6, abs=0)


def test_a_sum_is_recognised_when_it_is_not_written_as_one():
    law = Diffusion(potential="(y1 + y2)^2/4 + (y1 - y2)^2/4 + y2^4").heat([1, 0], 0, 0.5)
    assert law.error < 1e-6


def test_a_stationary_state_in_the_plane_has_its_moments_and_its_draws():
    state, truth = turned(WELL).stationary(), straight(WELL).stationary()
    assert state.cov() == pytest.approx(TURN.T @ truth.cov() @ TURN, abs=1e-6)
    assert state.pdf(turned_back([0.3, 1])) == pytest.approx(truth.pdf([0.3, 1]), abs=1e-6)
    assert stats.kstest((state.rvs(20_000, 0) @ TURN.T)[:, 1], stats.norm(0, 0.5**0.5).cdf).pvalue > 0.01
    assert StudentT(5, [1, 2]).stationary().var() == pytest.approx([5 / 3, 5 / 6], abs=1e-14)
    assert CAUCHY.stationary_density([0, 0]) == pytest.approx(1 / (2 * math.pi), abs=1e-6)


@slow
def test_a_wall_too_thin_for_a_grid_is_refused_and_not_passed_over():
    with pytest.raises(se.AccuracyError, match="no grid"):
        Diffusion(potential="(y1^2 + y2^2)/2 + 20 exp(-(y1^2 + y2^2 - 1)^2/1e-5)").heat([0, 0], 0, 1)


def test_a_thin_wall_on_one_side_breaks_the_symmetry_of_a_line():
    law = Diffusion(potential="y^2/2 + 20 exp(-(y - 1)^2/1e-5)").entropy(0, 0.5, 1.5)
    assert law.mean() == pytest.approx(
        Diffusion(potential="y^2/2", domain=("-inf", 1)).entropy(0, 0.5, 1.5).mean(), abs=1e-3
    )


def test_a_distant_well_is_found():
    model = Diffusion(potential="(y1^2 + y2^2)/2 - 100 exp(-((y1 - 9)^2 + (y2 - 7)^2)/0.5)")
    y = np.stack(np.meshgrid(np.linspace(8.5, 9.5, 201), np.linspace(6.5, 7.5, 201)), axis=-1).reshape(-1, 2)
    energies = (y**2).sum(axis=1) / 2 - 100 * np.exp(-((y - [9, 7]) ** 2).sum(axis=1) / 0.5)
    law = model.heat([0, 0], 0, math.inf, tolerance=1e-2)
    assert law.mean() == pytest.approx(-np.average(energies, weights=np.exp(-energies)), abs=1e-3)


def test_a_late_mean_keeps_its_digits():
    law = TRAP.entropy([1, -1], 40, 41, tolerance=1e-2)
    assert law.mean() == pytest.approx(OU(STIFFNESS).entropy([1, -1], 40, 41).mean(), rel=1e-3, abs=0)


def test_the_product_warns_when_it_is_poor_and_the_gap_says_how_poor():
    with pytest.warns(UserWarning, match="its mass is 0.84.* leaves out"):
        product = PLANE.entropy([0, 0], 0.5, 1, density="product", tolerance=5e-3)
    row = TABLE[1]
    gap, _ = PLANE.approximation_gap([0, 0], 0.5, 1)
    assert 0.02 < np.abs(product.cdf(row["s"]) - row["cdf"]).max() < gap + 5e-3


@pytest.mark.filterwarnings("error")
def test_it_does_not_warn_when_the_force_is_nearly_linear():
    assert StudentT(1000, [1, 2]).entropy([1, 1], 0.25, 0.5, density="product", tolerance=5e-3).density == "product"
