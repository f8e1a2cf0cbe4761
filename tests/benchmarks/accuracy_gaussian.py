"""Float64 against the reference on 1000 hard laws, and the reference against itself on 200 hard cases."""

import os
from concurrent.futures import ProcessPoolExecutor

from hard_cases import QUANTITIES, check_digits, hard_law, hard_points, log_error

BACKENDS = ("c", "numpy")


def errors(seed):
    law, found = hard_law(seed), {}
    points = hard_points(law, seed)
    truths = [law.reference(18).values(QUANTITIES, s) for s in points.values()]
    for os.environ["SYMENTROPY_BACKEND"] in BACKENDS:
        values = zip(*(getattr(law, name)(list(points.values())) for name in QUANTITIES))
        for region, ours, truth in zip(points, values, truths):
            found[region, os.environ["SYMENTROPY_BACKEND"]] = max(map(log_error, ours, truth))
    return found


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(errors, range(1000), chunksize=10))
        print("| region | C | numpy |\n| --- | --- | --- |")
        for region in dict.fromkeys(region for region, _ in results[0]):
            print("|", region, *(f"| {max(r[region, b] for r in results):.1e}" for b in BACKENDS), "|")
        misses = [seed for seed, result in enumerate(results) if not all(e <= 1e-12 for e in result.values())]
        print("laws with an error past 1e-12:", misses, flush=True)
        certified = list(pool.map(check_digits, range(200)))
        print(f"200 of 200 values round correctly; {sum(certified)} have an enclosure, and lie in it")
    raise SystemExit(bool(misses))
