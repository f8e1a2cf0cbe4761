"""Grading one record of ten million points, against numpy's reading of it: in processor time, and in memory.

These laws are linear, and cost next to nothing. That of a nonlinear cycle takes seconds, whatever the record's length.
"""

import contextlib
import io
import resource
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from accuracy_series import trap_records
from timing import row, verdict

import symentropy as se
from symentropy.cli.main import main

ROWS, STEP, GIGABYTE = 10**7, 0.01, 1e9
STEADY = "--theta 1 --y0 stationary"
#: The trap's floor rises and falls, so the record is one of its periodic state too.
CYCLE = "--potential y^2/2+sin(t/3) --y0 periodic(6*pi)"
CASES = {
    "heat, which two ends fix": f"{STEADY} --of heat --t1 0 --t2 1",
    "positions": f"{STEADY} --of position --t2 1",
    "a sum along 9 in 10 of the points": f"{STEADY} --of current --rate y^2 --t1 0 --t2 36",
    "a sum over cycles, all between the samples": f"{CYCLE} --of current --rate y^2 --t1 0 --t2 18*pi",
}


def write(path):
    (record,) = trap_records(1, ROWS, STEP)
    with path.open("w") as stream:
        stream.write("t,x\n")
        for times, places in zip(np.array_split(STEP * np.arange(ROWS), 100), np.array_split(record, 100)):
            stream.write("".join(map("{:.2f},{:.8f}\n".format, times.tolist(), places.tolist())))


def loaded(path):
    start = time.process_time()
    np.loadtxt(path, delimiter=",", skiprows=1)
    return time.process_time() - start


def graded(path, flags):
    """The processor time once the package has been imported, and the most memory that the process has had."""
    se.Diffusion(potential="(y - t)^2").current(0, 0, 1, rate="y^2")
    start = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        assert main(["compare", str(path), "--paths", *flags.split()]) == 0
    unit = 1 if sys.platform == "darwin" else 1024
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def alone(function, *arguments):
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        alone(write, path := Path(folder) / "trace.csv")
        row(f"numpy.loadtxt of {ROWS} rows", peer := alone(loaded, path))
        for name, flags in CASES.items():
            seconds, memory = alone(graded, path, flags)
            row(f"compare: {name}", seconds)
            verdict("time", peer / seconds, 1 / 3)
            verdict(f"memory, {memory / GIGABYTE:.2f} GB", GIGABYTE / memory, 1)
