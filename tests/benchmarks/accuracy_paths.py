"""Work, heat and path entropy in float64, against the reference route on 200 seeded systems."""

import sys
import time
from concurrent.futures import ProcessPoolExecutor

from hard_cases import QUANTITIES, log_error
from path_cases import REGIONS, hard_path_law, hard_path_points

import symentropy as se

TARGETS = {False: 1e-12, True: 1e-10}


def errors(seed):
    began = time.perf_counter()
    law, is_driven = hard_path_law(seed)
    reference, found = law.reference(16), {}
    for region, s in hard_path_points(law, seed).items():
        ours = (getattr(law, name)(s) for name in QUANTITIES)
        found[region] = max(map(log_error, ours, reference.values(QUANTITIES, s)))
    print(f"seed {seed}: {max(found.values()):.1e}, in {time.perf_counter() - began:.0f} s", file=sys.stderr)
    return is_driven, found


def long_driven_error(window):
    """A driven window so long is beyond the reference route. A force that barely changes has a constant one's law."""
    laws = [se.Diffusion(f"-y1 - y2/2, y1/2 - (1 + {rate} t) y2") for rate in (0, "1e-40")]
    constant, driven = (model.entropy([1, 2], 0.5, window, kind="path") for model in laws)
    s = [constant.mean() + constant.std() * distance for distance in (-20, 0.5, 20)]
    return max(map(log_error, driven.logpdf(s), constant.reference(16).logpdf(s)))


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        long_windows = pool.map(long_driven_error, [1e4, 1e2])
        results, long_errors = list(pool.map(errors, range(200))), [*long_windows]
    print("| region, in standard deviations | constant | driven |\n| --- | --- | --- |")
    for region in REGIONS:
        worst = (max(found[region] for is_driven, found in results if is_driven == which) for which in TARGETS)
        print("|", region, *(f"| {error:.1e}" for error in worst), "|")
    print("driven, over 1e4 and 1e2 relaxation times:", *(f"{error:.1e}" for error in long_errors))
    misses = [seed for seed, (which, found) in enumerate(results) if not max(found.values()) <= TARGETS[which]]
    print("laws that miss their target:", misses)
    raise SystemExit(bool(misses) or not max(long_errors) <= TARGETS[True])
