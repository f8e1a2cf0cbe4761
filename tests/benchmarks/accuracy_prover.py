"""Many random statements and random kernels. Any wrong verdict, or any disagreement between targets, fails."""

import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from random_statements import verdict
from targets import disagreements

STATEMENTS, KERNELS = 600, 3000

if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        verdicts = [*pool.map(verdict, range(STATEMENTS))]
    for (is_true, said), count in sorted(Counter(verdicts).items()):
        print(f"{count:4} {'true' if is_true else 'false'} statements were {said}")
    right = [(True, "proved"), (True, "checked"), (False, "refuted")]
    wrong = [seed for seed, each in enumerate(verdicts) if each not in right]
    with tempfile.TemporaryDirectory() as folder:
        found, count = disagreements(Path(folder), range(KERNELS))
    print(f"{KERNELS} kernels: the targets disagree on {len(found)} of {count} values", *found, sep="\n")
    sys.exit(f"wrong: the statements of the seeds {wrong}, or the kernels above" if wrong or found else 0)
