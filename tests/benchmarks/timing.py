"""What the speed benchmarks share. Each compares with a peer in the same run, and reports a ratio."""

import time


def best_time(function, repeats=5, calls=1):
    """The least time of a few runs, for one of the calls in each; and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        for _ in range(calls):
            result = function()
        times.append((time.perf_counter() - start) / calls)
    return min(times), result


def row(name, seconds, error=None):
    print(
        f"  {name:58}{seconds * 1e3:12.3f} ms" + (f"   error {error:.1e}" if error is not None else ""),
        flush=True,
    )


def verdict(what, ratio, target):
    """`ratio` is the peer's time over ours, and should be at least `target`."""
    print(
        f"  {what}: {ratio:.3g}× (target {target:.3g}×) {'holds' if ratio >= target else 'MISSED'}",
        flush=True,
    )
