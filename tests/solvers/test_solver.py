import numpy as np
import pytest
from hard_cases import random_force
from known import simulate
from line_cases import slow, theorem_error
from scipy import integrate, special, stats

import symentropy as se


def sech_squared(t, y, y0):
    u, root = y - y0, np.sqrt(t)
    free = np.cosh(y0) / np.cosh(y) * np.exp(-t) * stats.norm.pdf(u, scale=np.sqrt(2 * t))
    return free + (special.erfc(np.abs(u) / (2 * root) - root) - special.erfc(np.abs(u) / (2 * root) + root)) / (
        4 * np.cosh(y) ** 2
    )


def dry_friction(t, y, y0):
    free = stats.norm.pdf(y - y0, scale=np.sqrt(2 * t)) * np.exp(-t / 4 + (abs(y0) - np.abs(y)) / 2)
    return free + np.exp(-np.abs(y)) / 2 * stats.norm.cdf((t - np.abs(y) - abs(y0)) / np.sqrt(2 * t))


CLOSED = [("-2*tanh(y)", se.SechPower, sech_squared), ("-sign(y)", se.DryFriction, dry_friction)]


@pytest.mark.parametrize(("force", "model", "formula"), CLOSED)
@pytest.mark.parametrize("t", [1e-4, 0.1, 2, 50])
def test_the_solver_and_the_kernels_match_the_closed_forms_far_into_the_tails(force, model, formula, t):
    y = 0.5 + min(np.sqrt(t), 2) * np.linspace(-25, 25, 41)
    for each in (se.Diffusion(force), model()):
        assert each.log_transition_density(t, y, 0.5) == pytest.approx(np.log(formula(t, y, 0.5)), abs=1e-8)


@pytest.mark.parametrize(("force", "model"), [case[:2] for case in CLOSED])
@pytest.mark.parametrize("window", [(2, 0.5, 1), (1, 5, 10)])
def test_the_solvers_law_matches_the_closed_forms(force, model, window):
    truth = model().entropy(*window)
    s = truth.mean() + truth.std() * np.linspace(-3, 3, 13)
    assert se.Diffusion(force).entropy(*window).cdf(s) == pytest.approx(truth.cdf(s), abs=1e-8)


def test_a_rescaled_sech_squared_has_the_closed_form_too():
    y = np.linspace(-2, 2, 9)
    solved = se.Diffusion("-4 tanh(2y)").transition_density(0.1, y, 0.3)
    assert se.SechPower(gamma=2, delta=8).transition_density(0.1, y, 0.3) == pytest.approx(solved, rel=1e-8, abs=0)


def test_a_stiff_well_stays_positive_and_underflows_only_where_it_must():
    model, y = se.Diffusion("y - y**3"), np.linspace(-12, 12, 961)
    density = model.transition_density(0.3, y, 1)
    assert (density[np.abs(y) < 6] > 0).all()
    assert (density[np.abs(y) > 8] == 0).all()
    assert integrate.trapezoid(density, y) == pytest.approx(1, abs=1e-10)
    with pytest.raises(se.AccuracyError, match="tail"):
        model.log_transition_density(1e-4, 5, 1)


def test_chapman_kolmogorov_holds_for_heavy_tails():
    model, y = se.StudentT(nu=1), np.linspace(-25, 25, 501)
    first, second = model.transition_density(1, y, 2), model.transition_density(2, -3, y)
    assert integrate.trapezoid(first * second, y) == pytest.approx(model.transition_density(3, -3, 2), rel=1e-8, abs=0)


#: One of each kind of wall, and every kind of ripple.
QUICK_SEEDS = [0, 4, 13, 16, 27]


@pytest.mark.parametrize("seed", [*QUICK_SEEDS, *slow(*sorted({*range(30)} - {*QUICK_SEEDS}))])
def test_the_fluctuation_relation_holds_for_random_forces(seed):
    force, *window = random_force(seed)
    assert theorem_error(se.Diffusion(force).entropy(*window)) < 1e-7


@pytest.mark.parametrize("seed", [1, *slow(0, 3, 4)])
def test_simulated_paths_follow_the_law(seed):
    force, y0, t1, t2 = random_force(seed)
    law, text = se.Diffusion(force).entropy(y0, t1, t2), force.replace("^", "**")
    paths = simulate(eval(f"lambda y: {text}", dict(vars(np))), np.full(1500, y0), t1, t2, seed=seed)
    assert stats.kstest(law.delta_s(*paths), law.cdf).pvalue > 0.001
