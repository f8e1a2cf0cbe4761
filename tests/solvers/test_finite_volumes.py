"""The finite-volume method and the stationary averages in several dimensions, against closed forms."""

import math
import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import linalg, special, stats
from space_cases import TURN, Trap, order_of

import symentropy as se
from symentropy.forces.averages_nd import ProductRule
from symentropy.formulas.equations import TypedEquation
from symentropy.formulas.typed_potential_nd import TypedPotentialND
from symentropy.solvers.fokker_planck.finite_volumes import pointwise
from symentropy.solvers.fokker_planck.finite_volumes.densities import GridDensity
from symentropy.solvers.fokker_planck.finite_volumes.fluxes import Fluxes
from symentropy.solvers.fokker_planck.finite_volumes.grid import Grid, StretchedAxis
from symentropy.solvers.fokker_planck.finite_volumes.initial import (
    BoltzmannDistribution,
    EvolvedDistribution,
    NormalDistribution,
)
from symentropy.solvers.fokker_planck.finite_volumes.low_rank import LowRankJointDensity
from symentropy.solvers.fokker_planck.finite_volumes.time_integration import TimeIntegrator, WorkLimit

TRAP, OTHER = Trap([[2, 0.5], [0.5, 1]]), Trap([[1, -0.6], [-0.6, 1.5]], [0.3, 0.2])
NORMAL = np.array([0.5, -0.5]), np.array([[0.3, 0.1], [0.1, 0.4]])


def grid_of(count):
    return Grid(np.eye(2), [StretchedAxis(0, 4, -1.3, 2.6 / count, count)] * 2)


def masses_on(grid, moments):
    return stats.multivariate_normal(*moments).pdf(grid.points()) * np.exp(grid.log_volumes())


def integrator(precision):
    return TimeIntegrator(precision, 0, WorkLimit())


@pytest.mark.parametrize(("advection", "order"), [((0, 0), 8), ((50, 50), 7), ((0, 50), 7)])
def test_balanced_fluxes_have_the_order_eight_and_upwind_ones_seven(advection, order):
    errors = []
    for grid in map(grid_of, (64, 96)):
        found = integrator(1e-13).advanced(masses_on(grid, NORMAL), Fluxes(grid, TRAP, advection), 0.1, False)
        errors.append(np.abs(found - masses_on(grid, TRAP.after(*NORMAL, 0.1))).sum())
    assert order_of([64, 96], errors) == pytest.approx(order, abs=0.4)


def test_an_upwind_flux_damps_a_sawtooth_faster_than_diffusion_does():
    grid, steep = Grid(np.eye(2), [StretchedAxis(0, 1e3, -1e-3, 1e-4, 20)] * 2), Trap(np.eye(2), [1e3, 0])
    sawtooth = np.outer((-1.0) ** np.arange(20), np.ones(20))
    rates = Fluxes(grid, steep, (1e4, 0)).outflow(sawtooth) / sawtooth
    assert rates[10, 10] > 1e3 / 0.1 / 4


def test_remapping_has_the_order_eight():
    pairs = [(grid_of(count), grid_of(count * 15 // 8)) for count in (48, 96)]
    errors = [np.abs(old.remapped(masses_on(old, NORMAL), new) - masses_on(new, NORMAL)).sum() for old, new in pairs]
    assert order_of([48, 96], errors) == pytest.approx(8, abs=0.5)


@pytest.mark.parametrize("precision", [1e-4, 1e-12])
def test_the_series_in_time_reaches_a_precision_in_the_root_of_its_logarithm(precision):
    fluxes, solver = Fluxes(grid := grid_of(16), TRAP, (0, 0)), integrator(precision)
    operator = fluxes.outflow(np.eye(grid.size).reshape(-1, *grid.shape)).reshape(grid.size, -1).T
    truth = linalg.expm(-operator) @ (masses := masses_on(grid, NORMAL)).ravel()
    assert solver.advanced(masses, fluxes, 1, False).ravel() == pytest.approx(truth, abs=precision * truth.max())
    assert solver.work.spent / grid.size < math.sqrt(-fluxes.fastest_rate * math.log(precision)) + 8


def test_the_low_rank_density_converges_at_the_second_order_or_better():
    """It is judged by E[Φ(a) | Y₂], where a is linear in Y₁ and so is normal given Y₂."""
    grid, slope, solver = grid_of(48), np.array([1, 0.618]), integrator(1e-9)
    first = GridDensity(grid, masses_on(grid, NORMAL), None, None)
    second, a = solver.solve(first, Fluxes(grid, TRAP, (0, 0)), 0.2), grid.points() @ slope
    cross, (mean, covariance) = slope @ NORMAL[1] @ linalg.expm(-0.2 * TRAP.theta), TRAP.after(*NORMAL, 0.2)
    gain = np.linalg.solve(covariance, cross)
    given = slope @ NORMAL[0] + (grid.points() - mean) @ gain
    truth = special.ndtr(given / math.sqrt(1 + slope @ NORMAL[1] @ slope - gain @ cross)).ravel()
    weighted, errors = (first.masses * special.ndtr(a)).ravel(), []
    for count in (4, 7, 13):
        joint = LowRankJointDensity(first, a, count)
        joint.advance(second, 0.2, solver, 1e-6)
        parts = [weighted @ np.interp(a.ravel(), joint.knots, function) for function in joint.functions]
        errors.append(second.masses.ravel() @ np.abs(weighted.sum() + joint.conditional_means() @ parts - truth))
    assert order_of([3, 6, 12], errors) > 2
    assert errors[-1] < 3e-5


@pytest.mark.parametrize(
    ("initial", "moments"),
    [
        (NormalDistribution(NORMAL[0], np.zeros((2, 2))), (NORMAL[0], 0)),
        (NormalDistribution(NORMAL[0], np.full((2, 2), 0.1)), (NORMAL[0], np.full((2, 2), 0.1))),
        (BoltzmannDistribution(OTHER), (OTHER.mean, OTHER.covariance)),
        (EvolvedDistribution(OTHER, NormalDistribution(*NORMAL), 0.2), OTHER.after(*NORMAL, 0.2)),
    ],
    ids=["point", "flat", "Boltzmann", "evolved"],
)
def test_an_evolved_distribution_in_a_trap_is_normal(initial, moments):
    state, truth = EvolvedDistribution(TRAP, initial, 0.3), stats.multivariate_normal(*TRAP.after(*moments, 0.3))
    assert state.mean == pytest.approx(truth.mean, abs=1e-6)
    assert state.covariance == pytest.approx(truth.cov, abs=1e-6)
    y = truth.rvs((2, 5), random_state=0)
    assert pickle.loads(pickle.dumps(state)).log_density(y, False) == pytest.approx(truth.logpdf(y), abs=2e-5)


@pytest.mark.parametrize(("mean", "time"), [(6, 0.05), (0.5, 0.05), (0.5, 3)], ids=["upwind", "balanced", "late"])
def test_an_evolved_density_is_unchanged_by_becoming_a_start(mean, time):
    before = np.array([mean, -mean]), NORMAL[1]
    state = EvolvedDistribution(OTHER, NormalDistribution(*before), time)
    truth = stats.multivariate_normal(*OTHER.after(*before, time))
    y = truth.rvs(5, random_state=0)
    for each in (state, EvolvedDistribution(TRAP, state, 0)):
        assert each.log_density(y, False) == pytest.approx(truth.logpdf(y), abs=2e-5)


def test_the_grids_are_refined_until_two_agree_at_the_points(monkeypatch):
    monkeypatch.setattr(pointwise, "_AGREEMENT", 1e-8)
    y, truth = NORMAL[0] + np.eye(2), stats.multivariate_normal(*TRAP.after(*NORMAL, 0.02))
    found = EvolvedDistribution(TRAP, NormalDistribution(*NORMAL), 0.02).log_density(y, False)
    assert found == pytest.approx(truth.logpdf(y), abs=2e-9)


def test_far_out_an_evolved_density_underflows_or_is_refused():
    state = EvolvedDistribution(TRAP, NormalDistribution(NORMAL[0], np.zeros((2, 2))), 0.01)
    y = np.array([[50, 0], [np.inf, 0], [np.nan, 0]])
    np.testing.assert_array_equal(state.log_density(y, True), [-np.inf, -np.inf, np.nan])
    with pytest.raises(se.AccuracyError, match=r"at \(50, 0\)"):
        state.log_density(y, False)


def test_a_boltzmann_distribution_on_grids_has_the_traps_moments():
    state = BoltzmannDistribution(OTHER)
    assert state.log_mass == pytest.approx(np.linalg.slogdet(2 * np.pi * OTHER.covariance)[1] / 2, abs=1e-8)
    assert [*state.mean, *state.covariance.flat] == pytest.approx([*OTHER.mean, *OTHER.covariance.flat], abs=1e-7)


def test_a_rounded_corner_gives_the_same_integral_wherever_it_lies_in_a_cell():
    """Without the rounding, these midpoint sums of exp(−|y₁ − c| − |y₂|) would spread over 1%."""
    potential, grid = Trap(np.eye(2)), Grid(np.eye(2), [StretchedAxis(0, 4, -2.3, 4.6 / 60, 60)] * 2)
    potential.has_corners, logs = True, []
    for corner in (0, 0.08, 0.15):
        potential.energy = lambda y, corner=corner: np.abs(y - [corner, 0]).sum(axis=-1)
        logs.append(grid.boltzmann(potential)[1])
    assert logs == pytest.approx([math.log(4)] * 3, abs=2e-3)
    assert np.ptp(logs) < 3e-4


def test_the_product_rule_converges_faster_than_any_power():
    rule = ProductRule(
        lambda y: -((y @ TURN.T - 1) ** 4).sum(axis=-1),
        lambda y: -4 * (y @ TURN.T - 1) ** 3 @ TURN,
        1,
        np.empty((0, 2)),
    )
    log_mass = 2 * math.log(2 * math.gamma(5 / 4))
    errors = [rule.averages(count).log_mass - log_mass for count in (8, 16, 32, 64)]
    assert 4 < order_of([8, 16], errors[:2]) < order_of([16, 32], errors[1:3]) < order_of([32, 64], errors[2:])
    theta = 12 * math.gamma(3 / 4) / math.gamma(1 / 4) * np.eye(2)
    found = rule.converged
    assert [found.log_mass, *found.mean, *found.theta.flat] == pytest.approx(
        [log_mass, *np.ones(2) @ TURN, *theta.flat], abs=1e-6
    )


def test_a_force_without_a_potential_is_integrated_along_lines_until_two_rules_agree():
    """The step in this force is too steep for the first rule."""
    y1, y2 = coordinates = sp.symbols("y1 y2", real=True)
    step = 2 * sp.tanh(4 * (y1 + y2 - 1))
    potential = TypedPotentialND(TypedEquation(coordinates, (-y1 - step, -y2 - step)))
    y = np.array([[0, 0], [1.5, 1], [2, 2], [3, 1]])
    energies = (y**2).sum(axis=1) / 2 + np.log(np.cosh(4 * (y.sum(axis=1) - 1))) / 2
    assert np.ptp(potential.energy(y) - energies) < 2e-5
