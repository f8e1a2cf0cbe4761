"""The orders of the spectral elements, the Padé step and the transition matrix, against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

from symentropy.forces.potential_1d import Potential1D
from symentropy.forces.ring import Ring
from symentropy.numerics.panels import between
from symentropy.solvers.fokker_planck.spectral_elements.markov_chain import MarkovChain, node_logs
from symentropy.solvers.fokker_planck.spectral_elements.mesh import AdvectionRegions, Mesh, adapted_mesh
from symentropy.solvers.fokker_planck.spectral_elements.pade import PadeStep
from symentropy.solvers.fokker_planck.spectral_elements.transition_matrix import TransitionMatrix

Y, Y0, TAU = np.linspace(-3, 4, 701), 0.37, 0.03


class Trap(Potential1D):
    def force(self, y):
        return -y

    def log_shape(self, y):
        return -y * y / 2


class Slope(Potential1D):
    bounds = 0.0, 2.0

    def force(self, y):
        return 1.5 + 0 * y

    def log_shape(self, y):
        return 1.5 * y


def even_mesh(low, high, count, is_closed=False):
    return Mesh(between(low, high, np.linspace(low, high, count + 1)), is_closed=is_closed)


def advanced(chain, state, time, steps):
    step = PadeStep(chain, time / steps)
    for _ in range(steps):
        state = step(state)
    return state


def g_of(chain, state, y):
    values, logs = chain.read(state, y)
    return values[:, 0] * np.exp(-logs)


def mehler(tau, y, y0):
    return stats.norm(y0 * math.exp(-tau), math.sqrt(-math.expm1(-2 * tau))).pdf(y)


def by_pade_steps(mesh):
    chain = MarkovChain(mesh, node_logs(mesh, Trap().log_shape))
    state = advanced(chain, mesh.state_of(np.array([Y0]), np.ones(1))[:, None], TAU, 30)
    return g_of(chain, state, Y) * np.exp(Trap().log_shape(Y))


def by_squaring(mesh):
    return TransitionMatrix(AdvectionRegions(Trap()), mesh, TAU, 40)(np.array([Y0]), Y)[0]


@pytest.mark.parametrize("solve", [by_pade_steps, by_squaring])
def test_the_spectral_elements_are_of_order_17(solve):
    coarse, fine = (np.abs(solve(even_mesh(-4, 5, count)) - mehler(TAU, Y, Y0)).max() for count in (8, 16))
    assert math.log2(coarse / fine) == pytest.approx(17, abs=1)
    assert fine < 1e-11


def test_the_pade_step_is_of_order_15():
    """cos(πy) is a mode of free diffusion between reflecting walls."""
    mesh, y = even_mesh(0, 1, 4), np.linspace(0, 1, 41)
    chain = MarkovChain(mesh, 0 * mesh.places)
    mode = (np.exp(chain.log_equilibrium) * np.cos(np.pi * np.append(mesh.places[:, :-1], 1)))[:, None]
    coarse, fine = (
        np.abs(g_of(chain, advanced(chain, mode, 8 / np.pi**2, steps), y) * math.exp(8) - np.cos(np.pi * y)).max()
        for steps in (2, 3)
    )
    assert math.log(coarse / fine, 1.5) == pytest.approx(15, abs=0.5)


def test_a_periodic_boundary_condition_wraps_a_drifting_normal_and_the_matrix_counts_its_turns():
    ring, mesh, y = Ring(Slope()), even_mesh(0, 2, 6, is_closed=True), np.linspace(0, 1.99, 50)
    unrolled, turns = stats.norm(Y0 + 1.5 * 0.4, 0.8**0.5), y + 2 * np.arange(-4, 5)[:, None]
    chain = MarkovChain(mesh, node_logs(mesh, ring.log_shape), ring.tilt)
    state = advanced(chain, mesh.state_of(np.array([Y0]), np.ones(1))[:, None], 0.4, 20)
    assert g_of(chain, state, y) * np.exp(1.5 * y) == pytest.approx(unrolled.pdf(turns).sum(axis=0), abs=1e-11)
    matrix = TransitionMatrix(AdvectionRegions(ring), mesh, 0.4, 80)
    assert matrix(np.array([Y0]), turns.ravel())[0] == pytest.approx(unrolled.pdf(turns.ravel()), rel=1e-8, abs=0)


def test_long_elements_carry_a_particle_down_an_advection_dominated_wall():
    regions, y, y0 = AdvectionRegions.above(Trap(), (-5, 5), 4), np.linspace(-3, 4, 29), np.array([-30.0, 12, 40])
    mesh = adapted_mesh(regions, (-45, 45), 4, 30, 8)
    assert len(mesh.elements) < 45**2 / 8 / 3  # an ordinary element spans at most 8 kT
    truth = mehler(4, y, y0[:, None])
    assert TransitionMatrix(regions, mesh, 4, 30)(y0, y) == pytest.approx(truth, abs=1e-8)
