"""Seeded Gaussian laws and points from the hard regimes, for the tests and the accuracy sweeps."""

import math

import numpy as np

import symentropy as se

QUANTITIES = ["logpdf", "logcdf", "logsf"]


def hard_law(seed):
    """θ over 8 decades, θt₁ from 1e-6 to 20, windows from 1e-9 to inf, and θy0² up to 1e4."""
    rng = np.random.default_rng(seed)
    dimension = rng.choice([1, 1, 1, 2, 3])
    theta = 10 ** rng.uniform(-4, 4) * np.append(1, 10 ** rng.uniform(0, 1, dimension - 1))
    t1 = 10 ** rng.uniform(-6, math.log10(20)) / theta[0]
    t2 = math.inf if rng.random() < 0.1 else t1 + 10 ** rng.uniform(-9, 2) / theta[0]
    y0 = np.sqrt(10 ** rng.uniform(-3, 4, dimension) / theta) * rng.choice([-1, 1]) * (rng.random() > 0.15)
    return se.OrnsteinUhlenbeck(theta).entropy(y0, t1, t2)


def hard_points(law, seed):
    """One point in each region, by its name."""
    rng = np.random.default_rng([seed, 1])
    mean, std = law.mean(), law.std()
    return {
        "next to the spike": law.spike + std * rng.choice([-1, 1]) * 10 ** rng.uniform(-7, -2),
        "bulk": mean + std * rng.uniform(-3, 3),
        "left tail": mean - std * rng.uniform(3, 30),
        "right tail": mean + std * rng.uniform(3, 30),
        "far left tail": mean - std * rng.uniform(30, 500),
        "far right tail": mean + std * rng.uniform(30, 500),
    }


def log_error(value, truth):
    """The error in a logarithm, relative to max(1, |logarithm|). It is never NaN, which `max` could drop."""
    truth = float(truth)
    error = 0.0 if value == truth else abs(value - truth) / max(1, abs(truth))
    return math.inf if math.isnan(error) else error


def worst_error(law, s):
    """The greatest error of the three float64 logarithms at a point, against the reference."""
    truths = law.reference(18).values(QUANTITIES, s)
    return max(log_error(getattr(law, name)(s), truth) for name, truth in zip(QUANTITIES, truths))


def check_digits(seed):
    """Assert that a 50-digit value is the rounded 100-digit one, and say whether it could be certified."""
    law = hard_law(seed)
    s = list(hard_points(law, seed).values())[seed % 6]
    name = ["pdf", "cdf", "sf"][seed // 6 % 3]
    short, long = (getattr(law.reference(digits), name)(s) for digits in (50, 100))
    assert str(short) == str(type(long)(long, 50)), (seed, short, long)
    try:
        enclosure = law.reference(50).certify(s, name)
    except se.AccuracyError:
        return False
    assert enclosure.lower <= long <= enclosure.upper, (seed, enclosure, long)
    assert enclosure.upper - enclosure.lower <= 1e-50 * long, (seed, enclosure)
    return True


def random_force(seed):
    """A confining force, with a start and a window."""
    rng = np.random.default_rng(seed)
    a, b, c, d = rng.uniform([0.3, -1, 0.5, -1], [2, 1, 2.5, 1]).round(2)
    wall = [
        f"-{a}*y",
        f"-{a}*y^3 + {abs(b)}*y",
        f"-{a + 1}*tanh(y)",
        f"-{a + 2}*y/(1 + y^2)",
        f"-{a}*y - sign(y - {d})",
    ]
    ripple = [f"{b}*sin({c}*y)*exp(-y^2/8)", f"{b}*exp(-(y - {d})^2)", f"{b}/(1 + y^4)"]
    t1 = float(10 ** rng.uniform(-1.5, 0))
    return (
        f"{wall[seed % 5]} + {ripple[seed % 3]}",
        float(rng.uniform(-2, 2)),
        t1,
        t1 * float(rng.uniform(1.5, 4)),
    )
