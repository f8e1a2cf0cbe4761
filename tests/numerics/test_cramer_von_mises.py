"""The tail of the Cramér–von Mises statistic, against simulation, its corner, and the limit law."""

import math

import numpy as np
import pytest
from scipy import special, stats

from symentropy.laws.cramer_von_mises import survival


def simulated(statistic, size, crowding, count):
    """The tail and its relative standard error, by importance sampling of spacings that crowd towards either end."""
    means = 1 / (1 + crowding * np.sin(np.linspace(np.pi / 2, 0, size + 1)) ** 1.5)
    spacings = np.random.default_rng(size).standard_exponential((count, size + 1)) * means
    spacings /= spacings.sum(axis=1, keepdims=True)
    squares = 1 / (12 * size) + ((spacings[:, :-1].cumsum(axis=1) - (np.arange(size) + 0.5) / size) ** 2).sum(axis=1)
    logs = [-np.log(each).sum() - (size + 1) * np.log(spacings @ (1 / each)) for each in (means, means[::-1])]
    weights = 2 * np.exp(-np.logaddexp(*logs)) * (squares > statistic)
    return weights.mean(), weights.std() / weights.mean() / math.sqrt(count)


@pytest.mark.parametrize(
    ("size", "statistic", "crowding", "allowed"),
    [
        *[(10, statistic, 0, 0.02) for statistic in (0.02, 0.07, 0.2, 0.3)],
        (10, 0.45, 2, 0.02),
        (10, 0.8, 5, 0.02),
        (10, 2, 20, 0.05),
        (10, 3, 150, 0.05),
        (14, 2, 20, 0.05),
        (20, 0.45, 1, 0.02),
        (20, 3, 18, 0.05),
        (60, 4, 7, 0.05),
    ],
)
def test_the_tail_is_that_of_simulated_samples(size, statistic, crowding, allowed):
    expected, error = simulated(statistic, size, crowding, 200_000)
    assert error < 0.025
    assert survival(statistic, size) == pytest.approx(expected, rel=allowed + 2 * error, abs=0)


@pytest.mark.parametrize("size", [10, 15, 30])
def test_the_corner_is_the_volume_of_two_simplices(size):
    """Near n/3, W² falls short by Σ aⱼsⱼ, in which the product of the aⱼ = (n² − j²)/n is (2n − 1)!/nⁿ⁻¹."""
    deficit = 1e-5
    expected = 2 * deficit**size * size ** (size - 1) / math.factorial(2 * size - 1)
    assert survival(size / 3 - deficit, size) == pytest.approx(expected, rel=0.01, abs=0)


@pytest.mark.parametrize("statistic", [0.01, 0.05, 0.2, 0.46, 1.2, 3])
def test_a_large_sample_has_the_law_of_anderson_and_darling(statistic):
    k = np.arange(40)
    z = (4 * k + 1) ** 2 / (16 * statistic)
    terms = special.binom(k - 0.5, k) * np.sqrt(4 * k + 1) * np.exp(-z) * special.kv(0.25, z)
    assert survival(statistic, 10**9) == pytest.approx(1 - terms.sum() / np.pi / statistic**0.5, rel=1e-6, abs=0)


def test_a_middling_sample_agrees_with_scipy_where_that_is_reliable():
    found = stats.cramervonmises(np.linspace(0.01, 0.87, 200), "uniform")
    assert 0.5 < found.statistic < 1.5
    assert survival(found.statistic, 200) == pytest.approx(found.pvalue, rel=0.01, abs=0)


@pytest.mark.parametrize("size", [10, 11, 77, 480, 3000, 100_000])
def test_the_tail_falls_from_one_to_zero(size):
    statistics = np.sort([*np.geomspace(1e-3, 200, 25), *(size / 3 * (1 - np.geomspace(1e-15, 0.5, 8)))])
    tails = [survival(each, size) for each in statistics]
    assert (tails[0], tails[-1]) == (1, 0)
    assert (np.diff(tails) <= 0).all()


def test_the_tail_does_not_jump_where_large_sizes_are_interpolated():
    assert survival(120, 8001) == pytest.approx(survival(120, 8000), rel=0.01, abs=0)
