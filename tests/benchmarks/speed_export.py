"""An exported cdf against C's erf, in one compiled program and in processor time.

Each cdf takes draws from its own law, in random order. erf takes normal draws over √2, as in a normal cdf.
"""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import row, verdict

import symentropy as se

LAWS = {
    "spiked": lambda: se.OrnsteinUhlenbeck(1).entropy(1, 0.125, 0.25),
    "vortex": lambda: se.OrnsteinUhlenbeck([[1, 1], [-1, 1]]).heat("stationary", 0, 1),
    "double_well": lambda: se.DoubleWell().entropy(1, 0.25, 0.5),
    "protocol": lambda: se.Diffusion(potential="(y^2 - 1)^2/2 - t y").work("stationary", 0, 0.5),
    "with_an_atom": lambda: se.Diffusion(potential="5 max(abs(y) - 1, 0)^2").heat(0, 0, 0.5),
    "two_spikes": lambda: se.Diffusion(potential="(y^2 - 1)^2").heat("stationary", 0, 1),
    "in_bins": lambda: se.StudentT(nu=8, a=[1, 1]).heat([1, 0], 0, 0.5),
}
#: Too many points for a processor to learn the branches that they take.
COUNT = 1 << 17
PROGRAM = """
#include <math.h>
#include <stdio.h>
#include <time.h>
#include "law.h"

static double points[3][%d];

int main(void)
{
    const size_t count = sizeof points[0] / sizeof(double);
    double (*const functions[3])(double) = {erf, law_cdf, law_ppf};
    double best[3] = {HUGE_VAL, HUGE_VAL, HUGE_VAL}, total = 0;
    if (fread(points, sizeof points, 1, stdin) != 1)
        return 1;
    for (int run = 0; run < 15; run++)
        for (int k = 0; k < 3; k++) {
            const size_t used = k < 2 ? count : count / 64;
            const clock_t start = clock();
            for (size_t i = 0; i < used; i++)
                total += functions[k](points[k][i]);
            best[k] = fmin(best[k], (double)(clock() - start) / CLOCKS_PER_SEC / used);
        }
    printf("%%g %%g %%g %%g", best[0], best[1], best[2], total);
    return 0;
}
"""

if __name__ == "__main__":
    for name, make in LAWS.items():
        law, generator = make(), np.random.default_rng(0)
        points = [
            generator.normal(size=COUNT) / 2**0.5,
            law.rvs(COUNT, generator),
            generator.uniform(0.01, 0.99, COUNT),
        ]
        with tempfile.TemporaryDirectory() as folder:
            start = time.process_time()
            law.to_c(folder, "law")
            print(name)
            row("writing and verifying the C", time.process_time() - start)
            Path(folder, "main.c").write_text(PROGRAM % COUNT)
            subprocess.run(["cc", "-std=c99", "-O2", "main.c", "law.c", "-lm"], cwd=folder, check=True)
            printed = subprocess.check_output([Path(folder, "a.out")], input=np.array(points).tobytes())
        erf, cdf, ppf, _ = map(float, printed.split())
        for function, seconds in [("erf", erf), ("the cdf", cdf), ("the ppf", ppf)]:
            row(f"a million values of {function}", 1e6 * seconds)
        verdict("as fast as erf", erf / cdf, 1 / 5)
