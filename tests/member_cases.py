"""Seeded laws of every kind, and the check that a law's members agree with each other and with simulated paths."""

import warnings
from contextlib import suppress

import numpy as np
from scipy import stats

import symentropy as se

D, OU, LINE = se.Diffusion, se.OrnsteinUhlenbeck, ("-inf", "inf")


def kinds(a, b, c):
    """For three numbers in [0.5, 2]: by name, a model, a quantity, a start, a window, and the steps to observe it."""
    start, t = c - 1, round(0.2 + 0.3 * b, 2)
    box, bump = f"{5 * a} max(abs(y) - {b}, 0)^2", f"-{2 * a} exp(-y^2/2)"
    return {
        "trap": lambda: (OU(a), "entropy", start, (t / 2, t), 1),
        "axes": lambda: (OU([a, b, c]), "heat", [1, 0, start], (0, t), 1),
        "vortex": lambda: (OU([[a, b], [-b, c]]), "heat", "stationary", (0, t), 400),
        "dragged": lambda: (D(potential=f"({a} + t) (y - {b} t)^2/2"), "work", "stationary", (0, t), 400),
        "well": lambda: (D(potential=f"{a} (y^2 - {b})^2"), "entropy", start, (t / 2, t), 1),
        "flat minimum": lambda: (D(potential=f"{a} y^4"), "heat", start, (0, t), 1),
        "flat bottom": lambda: (D(potential=box), "heat", start / 3, (0, t), 1),
        "terraces": lambda: (D(potential=f"{a} min(max(y, 0), {b})", domain=(-1, 3)), "heat", "stationary", (0, t), 1),
        "half a jump": lambda: (
            D(potential=f"y^2/2 + {a} Heaviside(t) max(y - {start}, 0)^2"),
            "work",
            "stationary",
            (0, t),
            1,
        ),
        "two jumps": lambda: (
            D(potential=f"y^2/2 + {a} (Heaviside(t) - Heaviside(t - {t / 2})) max(y, 0)^2"),
            *("work", "stationary", (0, t), 2),
        ),
        "escape": lambda: (D(potential=bump, domain=LINE), "heat", start, (0, 40 * t), 1),
        "soft wall": lambda: (D(potential=f"{5 * a} exp(-5y)", domain=(0, 10)), "heat", c, (0, 8 * t), 1),
        "ring": lambda: (D(force=f"{a} - {b} sin(y)", period="2 pi"), "entropy", "stationary", (0, t), 1),
        "flat ring": lambda: (D(potential=f"{a} max(cos(y), 0)^2", period="2 pi"), "heat", 2 + c, (0, t), 1),
        "release": lambda: (D(potential=f"{a} y^4"), "entropy", stats.uniform(-b / 2, b), (0, t), 1),
        "protocol": lambda: (D(potential=f"(y^2 - {b})^2/2 - {a} t y"), "work", "stationary", (0, t), 400),
        "sum": lambda: (D(potential=f"{a} y1^4 + {b} y2^2"), "heat", [start, 1], (0, t), 1),
        "flat sum": lambda: (
            D(potential=box.replace("y", "y1") + " + 5 max(abs(y2) - 1, 0)^2"),
            "heat",
            [0, 0],
            (0, t),
            1,
        ),
        "plane": lambda: (se.StudentT(nu=8 * a, a=[1, b]), "heat", [1, start], (0, t), 1),
        "flat plane": lambda: (D(potential=f"{a} max(y1^2 + y2^2 - {b}, 0)^3"), "heat", [0, 0], (0, t / 2), 1),
    }


NAMES = [*kinds(1, 1, 1)]


def seeded(name, seed):
    """A law, and its values along simulated paths."""
    a, b, c = np.round(2 ** np.random.default_rng(seed).uniform(-1, 1, 3), 2)
    model, quantity, start, (t1, t2), steps = kinds(a, b, c)[name]()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the cdf is all but a step")
        law = getattr(model, quantity)(start, t1, t2)
    times = np.linspace(t1, t2, steps + 1)
    return law, law.observe(times, model.simulate(start, times, 500, random_state=seed))


def assert_members_agree(law, simulated, seed):
    """Each figure comes by two routes. Level 1e-6 keeps false alarms below one in a thousand sweeps."""
    tolerance = 30 * law.error if law.dimension > 1 and law.error > 1e-4 and not hasattr(law, "spike") else 1e-6
    mean, std = law.mean(), law.std()
    assert abs(law.expect(lambda s: 1) - 1) < tolerance
    assert abs(law.expect() - mean) < tolerance * std
    checked = 0
    for lam in np.array([-0.1, 0.1, 0.02]) / max(std, 1):
        with suppress(se.AccuracyError):
            assert abs(law.expect(lambda s, lam=lam: np.exp(lam * s)) / law.mgf(lam) - 1) < tolerance
            checked += 1
    assert checked
    p = np.array([0.01, 0.2, 0.5, 0.7, 0.99])
    s, rounding = law.ppf(p), 1e-11 * std
    assert (law.cdf(s - rounding) - 1e-7 <= p).all() and (p <= law.cdf(s + rounding) + 1e-7).all()
    assert law.error < 0.01 or not law.atoms  # a step that is a true atom is no error
    draws = law.rvs(2000, random_state=seed)
    for value, probability in law.atoms:
        assert abs(law.cdf(value) - law.cdf(np.nextafter(value, -np.inf)) - probability) < 10 * tolerance
        assert stats.binomtest(int((draws == value).sum()), draws.size, probability).pvalue > 1e-6
    for values in (draws, simulated):
        assert (report := law.test(values, level=1e-6)).passed, str(report)
    assert not law.test(draws + std).passed
