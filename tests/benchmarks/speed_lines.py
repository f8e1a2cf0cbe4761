"""Laws of nonlinear experiments in one dimension, against the simulation that gives three digits of them."""

import resource
import subprocess
import sys
import tempfile

import numpy as np
from speed_paths import PATHS, STEPS, baseline
from timing import best_time, row, verdict

import symentropy as se


def tilted_well():
    model = se.Diffusion(potential="(y^2 - 1)^2 - t y")
    return model.work(model.stationary(), 0, 1.5).cdf(np.linspace(-3, 3, 200))


def ring():
    model = se.Diffusion(force="1.5 - 2 sin(y)", period="2 pi")
    return model.entropy(model.stationary(), 0, 1).cdf(np.linspace(-8, 16, 200))


def narrow_window():
    return se.Diffusion(force="-y^3").entropy(1, 0.25, 0.2525).cdf(np.linspace(-0.5, 0.5, 200))


def narrow_window_and_far_points():
    return se.Diffusion(force="-y^3").entropy(1, 0.25, 0.2525).cdf(np.linspace(-3, 6, 200))


def plot_of_a_quench():
    law = se.Diffusion(potential="(y^2 - 1)^2").entropy(se.Diffusion(potential="2 y^2").stationary(), 0, 0.5)
    with tempfile.TemporaryDirectory() as folder:
        law.plot(path=f"{folder}/quench.png")


def far_tails():
    return se.Diffusion(force="y - y^3").entropy(1, 0.25, 0.5).ppf(1e-30)


TARGETS = {tilted_well: 1, ring: 2, narrow_window: 1, narrow_window_and_far_points: 1, plot_of_a_quench: 1}

if __name__ == "__main__" and len(sys.argv) > 1:
    globals()[sys.argv[1]]()
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)
elif __name__ == "__main__":
    print("Building a model and its law, and its cdf at 200 points")
    peer, _ = best_time(baseline, 2)
    row(f"baseline: {PATHS} Euler paths of {STEPS} steps", peer)
    for task, target in TARGETS.items():
        seconds, _ = best_time(task, 3)
        row(task.__name__, seconds)
        verdict(task.__name__, peer / seconds, target)
        peak = subprocess.run([sys.executable, __file__, task.__name__], check=True, capture_output=True, text=True)
        print(f"  peak memory: {int(peak.stdout)} MB (target 500)")
    row("a law and its quantile at 1e-30", best_time(far_tails, 2)[0])
