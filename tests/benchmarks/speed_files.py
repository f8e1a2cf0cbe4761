"""Reading and grading a file of ten million rows, against numpy's reading of it, in processor time.

A word on the command line keeps only the cases that hold it, as in `speed_files.py record`.
"""

import contextlib
import io
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.signal import lfilter
from timing import row, verdict

import symentropy as se
from symentropy.cli.main import main

ROWS, TIMES, STEP = 10**7, np.arange(100) / 100, 0.01
MODEL = se.OrnsteinUhlenbeck(1)
FROM_A_POINT = ["--theta", "1", "--y0", "1", "--t1", "0.25", "--t2", "0.5"]
STATIONARY = ["--paths", "--theta", "1", "--y0", "stationary", "--t1", "0", "--t2", "0.5", "--of", "heat"]
#: The peak of the whole command's memory, by Linux's count for the new process alone.
PEAK = """
import re, sys
from symentropy.cli.main import main
assert main(sys.argv[1:]) == 0
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def values():
    return [MODEL.entropy(1, 0.25, 0.5).rvs(ROWS, 0)]


def tracks():
    size = ROWS // TIMES.size
    return np.repeat(np.arange(size), TIMES.size), np.tile(TIMES, size), MODEL.simulate(1, TIMES, size, 0).ravel()


def record():
    kicks, decay = np.random.default_rng(0).normal(size=ROWS), np.exp(-STEP)
    kicks[1:] *= np.sqrt(1 - decay**2)
    return np.arange(ROWS) * STEP, lfilter([1], [1, -decay], kicks)


#: The header, the form of a row, the columns, and the flags.
CASES = {
    "a sample, all digits": ("entropy", "{}\n", values, ["--samples", *FROM_A_POINT]),
    "a sample, 8 decimals": ("entropy", "{:.8f}\n", values, ["--samples", *FROM_A_POINT]),
    "tracks, all digits": ("particle,t,x", "{},{},{}\n", tracks, ["--paths", *FROM_A_POINT]),
    "tracks, 8 decimals": ("particle,t,x", "{},{},{:.8f}\n", tracks, ["--paths", *FROM_A_POINT]),
    "a record, as savetxt writes it": ("t,x", "{:.18e},{:.18e}\n", record, STATIONARY),
    "a record, 6 decimals": ("t,x", "{:.2f},{:.6f}\n", record, STATIONARY),
    "a record, as a bare column": ("x", "{1:.6f}\n", record, [*STATIONARY, "--dt", str(STEP)]),
}


def write(path, header, form, columns):
    with path.open("w") as stream:
        stream.write(f"{header}\n")
        for part in zip(*(np.array_split(column, 100) for column in columns)):
            stream.write("".join(map(form.format, *(each.tolist() for each in part))))


def least_time(function):
    times = []
    for _ in range(2):
        start = time.process_time()
        function()
        times.append(time.process_time() - start)
    return min(times)


def measure(name, path, flags):
    words = ["compare", str(path), *flags]

    def graded():
        with contextlib.redirect_stdout(io.StringIO()):
            assert main(words) == 0

    peer, ours = least_time(lambda: np.loadtxt(path, delimiter=",", skiprows=1)), least_time(graded)
    row(f"numpy.loadtxt of {name}", peer)
    if "record" in name:
        row("read_paths", least_time(lambda: se.read_paths(path, dt=STEP if "--dt" in flags else None)))
    row("the whole of compare", ours)
    verdict(name, peer / ours, 1 / 3)
    if "record" in name and sys.platform == "linux":
        printed = subprocess.run([sys.executable, "-c", PEAK, *words], capture_output=True, check=True).stdout
        peak = 1024 * int(printed.split()[-1])
        verdict(f"1 GB over its peak of {peak / 1e6:.0f} MB", 1e9 / peak, 1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name, (header, form, columns, flags) in CASES.items():
            if all(word in name for word in sys.argv[1:]):
                write(path := Path(folder) / "data.csv", header, form, columns())
                measure(name, path, flags)
