"""Observed paths on a ring: true ones are taken as they stand, and wrapped ones are unwrapped or caught."""

import math

import numpy as np
import pytest

import symentropy as se
from symentropy.solvers.simulation.wrapping import unwrapped

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def restored(force, times, paths):
    return unwrapped(se.Diffusion(force=str(force), period="2 pi")._equation, np.array(times), paths[..., None])[..., 0]


def drifting(force, times, size, start=0.0):
    """Exact paths under a constant force."""
    gaps = np.diff(times, prepend=0)
    kicks = np.sqrt(2 * gaps) * np.random.default_rng(0).standard_normal((size, gaps.size))
    return start + np.cumsum(force * gaps + kicks, axis=1)


def test_a_law_observes_its_own_paths_at_two_far_times():
    ring = se.Diffusion(force="40", period="2 pi")
    paths = ring.simulate(0, [0, 0.1], 100, 0)
    assert ring.heat(0, 0, 0.1).observe([0, 0.1], paths) == pytest.approx(40 * paths[:, 1], abs=1e-9)


@pytest.mark.parametrize("size", [1, 1000])
@pytest.mark.parametrize(("force", "times"), [(40, [0, 0.1]), (-40, [0, 0.1]), (40, [0, 1e-3, 2e-3, 3e-3, 0.1])])
def test_a_strong_force_may_carry_paths_over_half_a_turn_between_two_times(force, times, size):
    paths = drifting(force, times, size)
    assert np.ptp(paths) < math.tau
    assert (restored(force, times, paths) == paths).all()


def test_a_protocol_may_carry_paths_over_half_a_turn_between_two_times():
    force, paths = "40 Heaviside(t - 0.1)", drifting(40, [0, 0.1], 100)
    assert (restored(force, [0.1, 0.2], paths) == paths).all()
    with pytest.raises(se.ParameterError, match="wrapped"):
        restored(force, [0, 0.1], paths)


@pytest.mark.parametrize(("force", "t2", "size"), [(50, 0.1, 3000), (60, 0.1, 100), (100, 0.1, 1), (1, 3, 100)])
def test_paths_that_were_wrapped_between_far_times_are_refused(force, t2, size):
    paths = drifting(force, [0, t2], size)
    assert paths.max() > math.tau
    with pytest.raises(se.ParameterError, match="wrapped"):
        restored(force, [0, t2], paths % math.tau)


def test_wrapped_paths_that_never_leap_bring_a_warning():
    paths = (drifting(40, [0, 0.1], 100) + math.pi) % math.tau - math.pi
    with pytest.warns(UserWarning, match="stay within one turn"):
        restored(40, [0, 0.1], paths)


def test_short_steps_are_unwrapped_under_a_strong_force():
    times = np.linspace(0, 0.1, 21)
    paths = drifting(100, times, 20)
    assert restored(100, times, paths % math.tau) == pytest.approx(paths, abs=1e-12)


def test_wrapped_steps_of_about_a_whole_turn_are_not_taken_for_short_ones():
    ring, times = se.Diffusion(potential="cos(y) - 20 y", period="2 pi"), 0.3 * np.arange(5)
    with pytest.raises(se.ParameterError, match="too long to count"):
        ring.heat(0.3, 0, times[-1]).observe(times, ring.simulate(0.3, times, 200, 0) % (2 * np.pi))
