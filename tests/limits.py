"""Each stated limit, just past its edge: a function that must be refused, and what its message names."""

import io
import tempfile
from contextlib import redirect_stderr
from pathlib import Path

import numpy as np
import sympy as sp
from scipy import stats

import symentropy as se
from symentropy import OrnsteinUhlenbeck as OU
from symentropy.cli.main import main


def law(**options):
    return OU(1).entropy(1, 1, 2, **options)


def full(size, skew=0.0):
    return np.eye(size) + np.full((size, size), 1e-4) + skew * np.eye(size, k=1)


def refused(*words, content=b""):
    with tempfile.TemporaryDirectory() as folder, redirect_stderr(io.StringIO()) as err:
        (path := Path(folder, "file")).write_bytes(content)
        if main([word.replace("FILE", str(path)) for word in words]) == 2:
            raise se.ParameterError(err.getvalue())


LIMITS = {
    "digits": (lambda: law().reference(1001), "1000"),
    "digits, nonlinear": (lambda: se.DryFriction().entropy(0, 1, 2).reference(61), "60"),
    "rates": (lambda: OU([1] * 10_001), "10000"),
    "symmetric matrix": (lambda: OU(full(1001)), "1000"),
    "reference for a full matrix": (
        lambda: OU(full(201)).entropy(np.ones(201), 1, 2).reference(10).mean(),
        "200",
    ),
    "non-symmetric matrix": (lambda: OU(full(65, 0.1)), "64"),
    "coupling cov0": (lambda: OU([1] * 65).entropy([0] * 65, 1, 2, cov0=full(65)), "64"),
    "full b": (lambda: OU.from_sde(1, full(65)), "64"),
    "chi-square terms": (lambda: se.GeneralizedChiSquare([1] * 20_001), "20000"),
    "lateness": (lambda: OU(1).entropy(0, 1.01e8, 2e8), "1e+08"),
    "size of a parameter": (lambda: OU(1.1e150), "1e±150"),
    "size of a number": (lambda: law().cdf("1e1000001"), "1000000"),
    "length of a number": (lambda: law().cdf("1" * 4001), "4000"),
    "order of a cumulant": (lambda: law().cumulant(1001), "1000"),
    "draws": (lambda: law().rvs(10**8 + 1), "100000000"),
    "FFT": (lambda: law().pdf_fft(0, size=2**22 + 1), "4194304"),
    "Bessel": (lambda: se.log_bessel_k(1, "2e400", digits=5), "1e400"),
    "grid": (lambda: se.reference_table("bessel-k", {"nu": 1}, "1:2:100001"), "100000"),
    "rows": (lambda: se.reference_table("bessel-k", {}, "1:2:1001", vary={"nu": "1:2:100"}), "100000"),
    "jobs": (lambda: refused("reference", "bessel-k", "--nu", "1", "--at", "1", "--jobs", "257"), "256"),
    "rows to compare": (
        lambda: refused("compare", "FILE", content=b"s,pdf\n" + b"1,1\n" * 100_001),
        "100000",
    ),
    "file to compare": (lambda: refused("compare", "FILE", content=b" " * (2**26 + 1)), "64 MiB"),
    "points of the double sum": (lambda: law(method="stratified", n=200_001), "200000"),
    "bins": (lambda: law(method="stratified", bins=10**6 + 1), "1000000"),
    "dimension of the double sum": (lambda: OU([1] * 5).entropy([0] * 5, 1, 2, method="stratified"), "4"),
    "Student t": (lambda: se.StudentT(a=[1] * 11), "10"),
    "typed dimension": (lambda: se.Diffusion(potential="(y1^2 + y2^2 + y3^2 + y4^2 + y5^2)^2").stationary(), "4"),
    "typed linear dimension": (lambda: se.Diffusion(potential="y1^2 + y65^2"), "64"),
    "digits, with rotation": (lambda: OU("1,1;0,1").heat([0, 0], 0, 1).reference(201), "200"),
    "digits, driven": (lambda: se.Diffusion("t - y").heat(0, 0, 1).reference(41), "40"),
    "cumulant of a path": (lambda: OU("1,1;0,1").heat([0, 0], 0, 1).cumulant(101), "100"),
    "driven time": (lambda: se.Diffusion("t - y").heat(0, 0, 200_001), "200000"),
    "jumps": (lambda: se.Diffusion("sign(sin(t)) - y").heat(0, 0, 6300), "2000"),
    "length of a formula": (lambda: se.Diffusion("-y" + " " * 1999), "2000"),
    "nesting": (lambda: se.Diffusion("(" * 17 + "y" + ")" * 17), "16"),
    "power": (lambda: se.Diffusion("-y^65"), "64"),
    "SymPy terms": (lambda: se.Diffusion(sp.Add(*sp.symbols("a:3001"))), "3000"),
    "narrow window": (lambda: se.SechPower().entropy(0, 1, 1 + 1e-8), "4000 panels"),
    "solver's nodes": (lambda: se.Diffusion("-y - sin(y)").entropy(stats.laplace(0, 100), 0, 1), "60000 nodes"),
    "a start's tails": (lambda: se.Diffusion("-y").entropy(stats.cauchy(), 0, 1), "too heavy"),
    "wrapping a start": (lambda: se.Diffusion("1", period=1).entropy(0, 0, 1, cov0=1e4), "2000 turns"),
    "pieces": (lambda: se.Diffusion(f"-max({'y, ' * 16}1)"), "16"),
    "points of a table": (lambda: se.Diffusion(potential=(np.arange(10_001), np.zeros(10_001))), "10000"),
    "panels of a protocol": (lambda: se.Diffusion("sin(t) + t/10^6 - y^3").heat(0, 0, 1e5), "5000"),
    "steps of a protocol": (lambda: se.Diffusion("t/10^6 - y^3").heat(0, 0, 1e6), "20000"),
    "solver's tail": (lambda: se.StudentT().log_transition_density(0.01, 6, 0), "900"),
    "solver's starts": (
        lambda: se.StudentT().transition_density(1, np.arange(2001), np.arange(2001)),
        "2000",
    ),
}
