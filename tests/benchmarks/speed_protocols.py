"""A law under a noisy log, against the same law under the log's formula; and how its time grows with the points."""

import warnings

import numpy as np
from timing import best_time, row, verdict

import symentropy as se

END, NOISE = 5, 0.02


def cdf(potential, **values):
    return se.Diffusion(potential=potential, **values).work("stationary", 0, END).cdf(0)


def log(count):
    times = np.linspace(0, END, count)
    return times, 2 + np.sin(times) + NOISE * np.random.default_rng(0).standard_normal(count)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for potential in ("k y^2/2", "k y^2/2 + y^4/4"):
        print(potential)
        typed, _ = best_time(lambda potential=potential: cdf(potential.replace("k", "(2 + sin(t))")), 1)
        row("k = 2 + sin t", typed)
        seconds = {}
        for count in (10**4, 10**5):
            seconds[count], _ = best_time(lambda potential=potential, count=count: cdf(potential, k=log(count)), 1)
            row(f"a noisy log of {count} points", seconds[count])
        verdict("ten times the time of a tenth of the points", 10 * seconds[10**4] / seconds[10**5], 1)
        verdict("the formula", typed / seconds[10**5], 1 / 20)
