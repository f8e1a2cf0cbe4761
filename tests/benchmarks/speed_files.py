"""Grading a file of ten million rows, against numpy's reading of it."""

import contextlib
import io
import tempfile
from pathlib import Path

import numpy as np
from timing import best_time, row, verdict

import symentropy as se
from symentropy.cli.main import main

ROWS, TIMES = 10**7, np.arange(100) / 100
FLAGS = ["--theta", "1", "--y0", "1", "--t1", "0.25", "--t2", "0.5"]


def graded(path, kind):
    with contextlib.redirect_stdout(io.StringIO()):
        assert main(["compare", str(path), kind, *FLAGS]) == 0


def write(path, header, form, columns):
    with path.open("w") as stream:
        stream.write(f"{header}\n")
        for part in zip(*(np.array_split(column, 100) for column in columns)):
            stream.write("".join(map(form.format, *(each.tolist() for each in part))))


if __name__ == "__main__":
    model, size = se.OrnsteinUhlenbeck(1), ROWS // TIMES.size
    tracks = np.repeat(np.arange(size), TIMES.size), np.tile(TIMES, size), model.simulate(1, TIMES, size, 0).ravel()
    values = [model.entropy(1, 0.25, 0.5).rvs(ROWS, 0)]
    files = {
        ("--samples", "all digits"): ("entropy", "{}\n", values),
        ("--samples", "8 decimals"): ("entropy", "{:.8f}\n", values),
        ("--paths", "all digits"): ("particle,t,x", "{},{},{}\n", tracks),
        ("--paths", "8 decimals"): ("particle,t,x", "{},{},{:.8f}\n", tracks),
    }
    with tempfile.TemporaryDirectory() as folder:
        for (kind, digits), content in files.items():
            write(path := Path(folder) / "data.csv", *content)
            peer, _ = best_time(lambda path=path: np.loadtxt(path, delimiter=",", skiprows=1), 2)
            ours, _ = best_time(lambda path=path, kind=kind: graded(path, kind), 2)
            row(f"numpy.loadtxt of {ROWS} rows, with {digits}", peer)
            row(f"the whole of compare {kind}", ours)
            verdict(kind, peer / ours, 1 / 3)
