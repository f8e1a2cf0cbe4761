"""The tables of values that were computed independently of this project, and simulated paths."""

import json
from pathlib import Path

import numpy as np
import pytest

import symentropy as se

ROOT = Path(__file__).parents[1]
OU = json.loads((ROOT / "tests/data/ou.json").read_text())
NONLINEAR = json.loads((ROOT / "tests/data/nonlinear.json").read_text())
OU_FLAGS = "--theta 1 --y0 1 --t1 0.125 --t2 0.25"

each_ou_case = pytest.mark.parametrize("case", OU, ids=[case["name"] for case in OU])


def ou_law(case):
    model = se.OrnsteinUhlenbeck(case["drift"])
    return model.entropy(case["y0"], case["t1"], case["t2"], cov0=case["cov0"], kind=case["kind"])


def published(kind):
    path = ROOT.parent / "shared/reference/published.json"
    if not path.exists():
        pytest.skip("the published values are not beside this checkout")
    return [row for row in json.loads(path.read_text()) if row["law"] == kind]


def simulate(drift, start, t1, t2, noise=lambda y, dw: 2**0.5 * dw, steps=400, seed=0):
    """Positions at t1 and t2, by the Euler–Maruyama scheme. `start` has a row for each path."""
    rng, y, ends = np.random.default_rng(seed), np.array(start, float), []
    for span in (t1, t2 - t1):
        for _ in range(steps):
            y = y + drift(y) * span / steps + noise(y, rng.normal(0, (span / steps) ** 0.5, y.shape))
        ends.append(y)
    return ends
