"""Compiles exported laws into one shared library, and compares their functions with Python's."""

import ctypes
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from symentropy.laws.state import State
from symentropy.laws.to_c import state_to_c

STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
FUNCTIONS = ("pdf", "cdf", "sf", "ppf")


def write(law, folder, name):
    if isinstance(law, State):
        return state_to_c(law._distribution, law.ppf, repr(law), folder, name)
    return law.to_c(folder, name)


def compiled(folder, names):
    """By name, the four functions of each law, on arrays. All share one run of the compiler proper."""
    Path(folder, "all.c").write_text("".join(f'#include "{name}.c"\n' for name in names))
    command = ["cc", "-std=c99", *STRICT, "-O1", "-shared", "-fPIC", "all.c", "-lm", "-o", "all.so"]
    subprocess.run(command, cwd=folder, check=True)
    library = ctypes.CDLL(str(Path(folder, "all.so")))

    def on_arrays(symbol):
        function = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)((symbol, library))
        return lambda points: np.reshape([function(x) for x in np.ravel(points).tolist()], np.shape(points))

    return {name: SimpleNamespace(**{f: on_arrays(f"{name}_{f}") for f in FUNCTIONS}) for name in names}


def assert_agrees(law, c, tolerance, least, nearest=0.0):
    """In the bulk, in both tails down to the `least` probability, and next to each spike and atom.

    The tails and the pdf are compared in relative terms. Python's pdf may be noisy within `nearest` of those points.
    """
    generator = np.random.default_rng(1)
    far = np.exp(generator.uniform(np.log(least), np.log(0.02), 8))
    p = np.concatenate([far, generator.uniform(0.02, 0.98, 12), 1 - np.maximum(far, 1e-13)])
    points, width = law.ppf(p), np.ptp(law.ppf([0.001, 0.999])) or 1
    assert (np.abs(c.ppf(p) - points) <= tolerance * np.maximum(np.abs(points), width)).all()

    sharp = np.array([*getattr(law, "spikes", ()), *(value for value, _ in getattr(law, "atoms", ()))])[:3]
    distances = width * np.array([0.0123, 1.1e-3, 1.2e-4, 1.3e-6, 1.4e-9, 1.5e-12, 1e-15])
    beside = np.add.outer(sharp, [0, *distances, *-distances]).ravel()
    points = np.concatenate([points, beside, np.nextafter(sharp, np.inf), np.nextafter(sharp, -np.inf)])
    points = points[(points == 0) | (np.abs(points) > 1e-280 * width)]
    is_clear = np.abs(np.subtract.outer(points, sharp)).min(axis=1, initial=np.inf) >= nearest * width
    for name in ("cdf", "sf"):
        ours, theirs = getattr(c, name)(points), getattr(law, name)(points)
        is_relative = is_clear & (theirs > least / 2)
        assert (np.abs(ours - theirs) <= tolerance * np.where(is_relative, theirs, 1)).all(), name
    np.testing.assert_allclose(c.pdf(points[is_clear]), law.pdf(points[is_clear]), tolerance, tolerance * least / width)

    special = [np.nan, -np.inf, np.inf]
    np.testing.assert_array_equal([c.pdf(special), c.cdf(special)], [[np.nan, 0, 0], [np.nan, 0, 1]])
    np.testing.assert_array_equal(c.sf(special), [np.nan, 1, 0])
    np.testing.assert_array_equal(c.ppf([0, 1, np.nan, -0.1, 1.1, np.inf]), [*law.ppf([0, 1]), *[np.nan] * 4])
