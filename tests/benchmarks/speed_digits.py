"""Reference values for the double well, against the simulation that gives three digits."""

import resource

import numpy as np
from speed_paths import PATHS, STEPS, baseline
from timing import best_time, row, verdict

import symentropy as se


def thirty_digits():
    well = se.Diffusion(potential="(y^2 - 1)^2")
    entropy = well.entropy(1, "1/4", "1/2").reference(30)
    return well.state(1, "1/2").reference(30).pdf(np.linspace(-2, 2, 100)), entropy.mean(), entropy.mgf("-1/2")


def one_cdf():
    return se.Diffusion(potential="(y^2 - 1)^2").entropy(1, "1/4", "1/2").reference(20).cdf(0)


def ring_scgf():
    ring = se.Diffusion(potential="-2 cos(y)", force="1.5", period="2 pi")
    return ring.long_time("current", field="1").reference(50).scgf("1/2")


#: Each task, with the most baselines that it should take.
TASKS = {
    "30 digits: the density at 100 points, the mean entropy, an mgf": (thirty_digits, 10),
    "20 digits: the entropy's cdf at one point": (one_cdf, 50),
    "50 digits: the scgf of a tilted ring": (ring_scgf, None),
}

if __name__ == "__main__":
    peer, _ = best_time(baseline, 2)
    row(f"baseline: {PATHS} Euler paths of {STEPS} steps", peer)
    for name, (task, most) in TASKS.items():
        seconds, _ = best_time(task, 1)
        row(name, seconds)
        if most:
            verdict(f"{seconds / peer:.1f} baselines, beside {most}", most * peer / seconds, 1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    verdict(f"a peak of {peak:.0f} MB, beside 1 GB", 1000 / peak, 1)
