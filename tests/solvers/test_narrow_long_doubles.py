"""Where a long double is a double, the laws of whole paths are as right, and seldom need MPFR."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from known import ROOT
from path_cases import system

import symentropy as se
from symentropy.numerics.stacked.number_types import DOUBLE, OtherDoubles, SoftwareFloats

SCRIPT = """
import json, narrow_long_doubles, symentropy as se
from path_cases import system
from symentropy.numerics.stacked import number_types
from symentropy.solvers.linear import collocation

stepped, steps_at = set(), collocation._steps_at
collocation._steps_at = lambda *given: stepped.add(given[-1].bits) or steps_at(*given)
law, dragged = system(1, 1, False, True, True).law("work", 0.25, 1), se.Diffusion(potential="(y - t)^2/2")
found = {"has": number_types.HAS_LONG_DOUBLES, "mgf": law.mgf(-0.25), "cdf": law.cdf(0), "mean": law.mean()}
found["dragged"] = dragged.work("stationary", 0, 1).var()
found["state"] = se.Diffusion(potential="y^2/(2 + 2t)").state(1, 3).var()
found["bits"] = sorted(stepped)
found["slight"] = se.Diffusion(potential="(1 + t/10^6) y^2/2").entropy("stationary", 0, 1).mean()
print(json.dumps(found))
"""


def test_driven_laws_are_right_and_step_in_doubles():
    environment = {**os.environ, "PYTHONPATH": str(ROOT / "tests")}
    found = json.loads(subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment))
    case = system(1, 1, False, True, True)
    law = case.law("work", 0.25, 1)
    assert (found["has"], found["bits"]) == (False, [53])
    assert found["mgf"] == pytest.approx(np.exp(case.cgf("work", -0.25, 0.25, 1)), rel=1e-11, abs=0)
    assert (found["cdf"], found["mean"]) == pytest.approx((law.cdf(0), law.mean()), rel=1e-12, abs=0)
    assert found["dragged"] == pytest.approx(2 / np.e, rel=1e-13, abs=0)
    assert found["state"] == pytest.approx(2 / 3 * (4 - 1 / 16), rel=1e-13, abs=0)  # dC/dt = 2 − 2C/(1 + t)
    # The variance lags by δ = 1e-6 (1 − exp(−2t))/2, and entropy is produced at the rate δ².
    lag = (1 - (1 - np.exp(-2)) + (1 - np.exp(-4)) / 4) / 4
    assert found["slight"] == pytest.approx(1e-12 * lag, rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("potential", "quantity"),
    [("(1 + t/1000) y^2/2", "entropy"), ("(2 + sin(t)) (y - 1000 - t/3)^2/2", "heat"), ("(2 + t) (y - t)^2", "work")],
)
def test_a_second_run_in_doubles_shows_the_size_of_their_error(potential, quantity):
    known = getattr(se.Diffusion(potential=potential), quantity)("stationary", 0, 0.5)._evaluator.known
    lam = (0.1 + 1j * np.geomspace(0.2, 2, 8)) / known.scale.unit
    rough, wide = known.cgf.values(lam, DOUBLE), SoftwareFloats(80)
    error = np.abs(rough - wide.rough(known.cgf.values(lam, wide))).max()
    assert error / 4 < np.abs(rough - known.cgf.values(lam, OtherDoubles())).max() < 30 * error
