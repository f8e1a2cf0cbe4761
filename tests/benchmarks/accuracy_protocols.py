"""The stated error of a law under a noisy log, against its true error.

A trap on the domain (−∞, ∞) goes to the solver for any force, which averages over the knots. The same trap with no
domain goes to the linear solver, which steps from knot to knot, and is right to 1e-10.
"""

import sys
import time
import warnings

import numpy as np

import symentropy as se

END = 3
#: The points of a log, its noise, the size of its signal, what is logged, the quantity and the start.
CASES = [
    (200, 0.02, 0, ["c"], "work", "stationary"),
    (500, 0.05, 1, ["k"], "work", "stationary"),
    (3000, 0.02, 0, ["c"], "work", "stationary"),
    (3000, 0.03, 1, ["k", "temperature"], "entropy", "stationary"),
    (10_000, 0.02, 1, ["k"], "heat", 1),
    (10_000, 0.02, 1, ["k", "c"], "work", "stationary"),
    (30_000, 0.05, 0, ["k"], "work", "stationary"),
    (20_000, 0.01, 1, ["steps"], "work", "stationary"),
    (100_000, 0.01, 1, ["k"], "work", "stationary"),
]


def logs(count, noise, swing, names):
    times, generator = np.linspace(0, END, count), np.random.default_rng(count)
    signals = {
        "k": 2 + swing * np.sin(times),
        "c": swing * np.sin(2 * times),
        "temperature": 1 + swing * np.cos(times) / 2,
    }
    if names == ["steps"]:
        names, signals = ["k"], {"k": 2 + swing * np.sign(np.sin(4 * times + 1))}
    return {"k": 2, "c": 0} | {
        name: (times, signals[name] + noise * generator.standard_normal(count)) for name in names
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for *log, quantity, start in [CASES[int(each)] for each in sys.argv[1:]] or CASES:
        found, seconds, points = [], [], None
        for domain in (None, ("-inf", "inf")):
            began = time.process_time()
            law = getattr(se.Diffusion(potential="k (y - c)^2/2", domain=domain, **logs(*log)), quantity)(start, 0, END)
            points = points if found else law.mean() + law.std() * np.linspace(-3, 3, 13)
            found.append(law.cdf(points))
            seconds.append(time.process_time() - began)
        gap = np.abs(found[0] - found[1]).max()
        verdict = "holds" if gap <= law.error else "MISSED"
        print(
            f"{log!s:45}{quantity:8} error {gap:.1e}, stated {law.error:.1e} {verdict};"
            f" {seconds[0]:.1f} s linear, {seconds[1]:.1f} s any force",
            flush=True,
        )
