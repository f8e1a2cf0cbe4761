"""What `mypy --strict` makes of a user's program, with the package installed."""

import os
import re
import shutil
import subprocess
import sys

from known import ROOT

RIGHT = """
import math
from fractions import Fraction
from typing import assert_type

import numpy as np

import symentropy as se

model = se.OrnsteinUhlenbeck(theta=1)
law = model.entropy(y0=1, t1=0.125, t2=0.25, cov0=3, kind="excess")
p: float = law.cdf(0.0) + law.spike + law.mean()
assert_type(law, se.GaussianLaw)
assert_type(law.cdf(0.0), float)
assert_type(law.pdf(x="1/3") + law.ppf(q=Fraction(1, 2)) + law.mgf(-1) + law.rvs() + law.delta_s(0, 1), float)
assert_type(law.moment(4) + law.stats("k") + law.entropy() + law.expect(math.cos, lb=0), float)
mean, variance = law.stats()
shapes = law.cdf([0, 1]).shape + law.sf(np.zeros(3)).shape + law.rvs(3, random_state=0).shape
digits: int = law.reference(30).cdf(0).digits

well = se.Diffusion(force="y - k y^3", k=2)
exact, summed = well.entropy(1, 0.25, 0.5), well.entropy(1, 0.25, 0.5, density="product", method="stratified", n=100)
assert_type(exact.error + exact.singular_points[0] + summed.epsilon + well.transition_density(1, 0, 1), float)
trap = se.Diffusion(potential="(y - t)^2")
work = trap.work(trap.stationary(), 0, 1)
heat: se.ExactLaw = model.heat(1, 0, 1)
assert_type(work.error + well.heat(well.stationary(), 0, 1).cdf(0), float)
assert_type(work.cdf(0) + model.entropy(1, 1, 2, kind="path").mean() + trap.entropy_rate(1, 1), float)
assert_type(trap.entropy(1, 1, 2, kind="path").cdf(0) + trap.stationary().pdf(0), float)
laws: list[se.Law] = [law, exact, summed, se.VarianceGamma(0, 1, 0)]
assert_type(se.log_bessel_k(0, 1), float)
records: list[dict[str, str]] = se.read_table("table.csv").records()
"""
WRONG = [
    "law.cfd(0)",
    "model.entropy(1, 1, 2, cov_0=3)",
    'model.entropy(1, 1, 2, kind="totl")',
    "se.OrnsteinUhlenbek(1)",
    "law.cdf(y=0)",
    "text: str = law.cdf(0.0)",
    'well.entropy(1, 1, 2, density="exakt")',
    'well.entropy(1, 1, 2, method="stratified", bin=3)',
    'se.Brownian(0, 1).entropy(1, 1, 2, method="stratifed")',
    "law.reference().cfd(0)",
    "exact.reference().cfd(0)",
    "exact.mas",
    "trap.wrok(0, 0, 1)",
    "work.reference().cfd(0)",
]


def test_a_right_program_passes_and_each_misspelling_is_an_error(tmp_path):
    shutil.copytree(ROOT / "symentropy", tmp_path / "site/symentropy", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "program.py").write_text(RIGHT + "\n".join(WRONG))
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    words = [sys.executable, "-m", "mypy", "--strict", "program.py"]
    report = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True).stdout
    first = RIGHT.count("\n") + 1
    faulted = {int(line) for line in re.findall(r"^program.py:(\d+): error", report, re.MULTILINE)}
    assert faulted == {*range(first, first + len(WRONG))}, report
    assert "in 1 file" in report
