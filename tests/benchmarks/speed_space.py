"""The exact law in two and three dimensions, against the simulation that gives three digits in one."""

import resource

import numpy as np
from speed_paths import PATHS, STEPS, baseline
from timing import best_time, row, verdict

import symentropy as se

#: How many times as fast as the baseline each must be.
TARGETS = {2: 1, 3: 1 / 5}


def student(d):
    return se.StudentT(a=[1, 2, 3][:d]).entropy([1] * d, 0.25, 0.5).cdf(np.linspace(-3, 5, 200))


def ten_wells():
    model = se.Diffusion(potential=" + ".join(f"(y{k}^2 - 1)^2" for k in range(1, 11)))
    return model.entropy([1] * 10, 0.25, 0.5).cdf(np.linspace(-3, 8, 200))


if __name__ == "__main__":
    print("Building a model and its law, and its cdf at 200 points")
    peer, _ = best_time(baseline, 2)
    row(f"baseline: {PATHS} Euler paths of {STEPS} steps", peer)
    for d, target in TARGETS.items():
        seconds, _ = best_time(lambda d=d: student(d), 3)
        row(f"Student t in {d} dimensions", seconds)
        verdict(f"{d} dimensions", peer / seconds, target)
    row("a double well along each of ten axes", best_time(ten_wells, 2)[0])
    print(f"  peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB (target 2000)")
