"""How quickly each stated limit is refused, under a 4 GB cap on memory."""

import resource
import sys
from contextlib import suppress
from pathlib import Path

from timing import best_time, row

import symentropy as se

if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
    sys.path.append(str(Path(__file__).parents[1]))
    from limits import LIMITS

    def refuse(attempt):
        with suppress(se.ParameterError, se.AccuracyError):
            attempt()
            sys.exit("it was not refused")

    times = {name: best_time(lambda attempt=attempt: refuse(attempt), 1)[0] for name, (attempt, _) in LIMITS.items()}
    print(f"The slowest of {len(times)} refusals")
    for name in sorted(times, key=times.get)[-3:]:
        row(name, times[name])
