"""Observed orders, on errors whose true order is known."""

import math
from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from symentropy.reference.convergence import Convergence, Error, SampledConvergence
from symentropy.reference.solver_files import printing_error

STEPS = [0.4, 0.2, 0.1]


def sampled(values, steps=STEPS):
    return SampledConvergence(steps, [Error(value, noise=1.0) for value in values])


@given(st.floats(0.3, 8), st.floats(-20, 20), st.lists(st.floats(1.1, 4), min_size=1, max_size=5))
def test_the_order_of_a_power_is_found_at_any_steps(order, log_scale, ratios):
    steps = (1 / np.cumprod([1, *ratios])).tolist()
    found = Convergence(steps, [Error(-math.exp(log_scale) * h**order) for h in steps])
    assert [found.order, *found.pairwise] == pytest.approx([order] * len(steps), abs=1e-9)
    assert (found.has_order(order, 0), found.has_order(order + 0.25, 0)) == (True, False)


def test_errors_at_their_floor_are_named_and_left_out_of_the_fit():
    errors = [Error(1e-4), Error(1e-6), Error(2e-7, of_the_reference=1e-7), Error(1e-7, 1e-6, 1e-7)]
    found = Convergence([1, 0.1, 0.01, 0.001], errors)
    assert (found.order, found.pairwise[1:]) == (pytest.approx(2, abs=1e-12), [None, None])
    assert found.remark == "within the reference's own error at 0.01; within rounding at 0.001"


@pytest.mark.parametrize(("first", "verdict"), [(1e-3, True), (1e-12 * 4, None), (1e-13, None)])
def test_a_fall_to_rounding_shows_an_order_only_if_it_is_far_enough(first, verdict):
    assert Convergence([1, 0.5], [Error(first, 1e-12), Error(0, 1e-12)]).has_order(2, 0) is verdict


def test_a_small_term_of_lower_order_fails_at_the_finest_steps():
    steps = [2.0**-k for k in range(9)]
    found = Convergence(steps, [Error(h**2 + h / 200) for h in steps])
    assert found.order > 1.8
    assert found.has_order(2, 0) is False


def test_the_interval_from_two_samples_is_fiellers():
    first, second, z = 20.0, 9.0, NormalDist().inv_cdf(0.975)
    ratios = np.roots([second**2 - z**2, -2 * first * second, first**2 - z**2])
    assert sampled([first, second], [2, 1]).interval() == pytest.approx(np.log2(np.sort(ratios)), abs=1e-3)


def missed(means, order, count, steps=STEPS):
    draws = np.random.default_rng(1).normal(means, size=(count, len(steps)))
    intervals = np.array([sampled(each, steps).interval() for each in draws.tolist()])
    return np.mean((intervals[:, 0] > order) | (intervals[:, 1] < order))


def test_the_interval_misses_the_order_once_in_twenty():
    assert 0.015 < missed([40, 20, 10], 1, 400) < 0.075


@pytest.mark.slow
@pytest.mark.parametrize("order", [0.5, 1, 2])
@pytest.mark.parametrize(("largest", "count"), [(3, 3), (6, 2), (10, 4), (300, 2), (300, 5)])
def test_the_interval_covers_whether_the_errors_are_clear_or_near_the_noise(order, largest, count):
    steps = 2.0 ** -np.arange(count)
    assert missed(largest * steps**order, order, 1000, steps.tolist()) < 0.05 + 3 * math.sqrt(0.05 * 0.95 / 1000)


def test_noise_alone_shows_no_order():
    found = [sampled(each) for each in np.random.default_rng(2).normal(size=(300, 3)).tolist()]
    assert {(each.order, each.interval(), each.has_order(1, 0.001)) for each in found} == {
        (None, (-math.inf, math.inf), None)
    }


def test_one_error_beyond_the_noise_gives_only_a_bound():
    found = sampled([30, 1, 0])
    assert (found.order, found.interval()[0] > 3, found.interval()[1]) == (None, True, math.inf)


def test_errors_that_change_sign_or_do_not_fall_show_no_good_order():
    assert (sampled([30, -9, -8]).order, "change sign" in sampled([30, -9, -8]).remark) == (None, True)
    assert sampled([30, 29, 31]).has_order(1, 0.001) is False


@pytest.mark.parametrize("saved", ["{:.6f}".format, "{:.5e}".format, "{:.17g}".format, np.float32])
def test_the_rounding_of_a_column_is_found_from_its_numbers(saved):
    exact = np.exp(-(np.linspace(0.1, 5, 500) ** 2))
    read = np.array([float(saved(x)) for x in exact])
    misses, bounds = np.abs(read - exact), printing_error(read)
    assert (misses <= bounds).all()
    assert bounds.max() <= max(5 * misses.max(), 1e-16)
