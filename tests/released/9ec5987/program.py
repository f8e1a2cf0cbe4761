"""A user's program, written against the manual of release 9ec5987. It must never be edited.

It uses every documented name, and prints what it got as JSON. `program.json` is what that release printed.
"""

import contextlib
import importlib
import io
import json
import pickle
import pkgutil
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import sympy as sp
from matplotlib.figure import Figure

import symentropy as se
from symentropy import codegen, proof
from symentropy.cli.main import main

got = {}


def keep(name, *values):
    got[name] = [x if isinstance(x, str) else float(x) for value in values for x in np.ravel(value).tolist()]


def refused(error, function, *arguments):
    try:
        function(*arguments)
    except error:
        return "refused"
    return "accepted"


def any_law(name, law):
    points = [-0.5, 0.125]
    for method in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "logit"):
        keep(f"{name}.{method}", getattr(law, method)(points), getattr(law, method)(s="1/8"))
    keep(f"{name}.quantiles", law.ppf(0.3), law.isf(p=[0.3]), law.median(), law.interval(confidence=0.5))
    keep(f"{name}.moments", law.mean(), law.var(), law.std(), law.cumulant(n=2), law.mgf(lam=-0.25))
    keep(f"{name}.shape", law.support(), law.spikes, law.rvs(size=(2, 3), random_state=0).shape, bool(law.label))
    variable = law.to_scipy()
    keep(f"{name}.scipy", variable.icdf(0.3), (2 * variable + 1).mean(), variable.sample(3).shape)
    keep(f"{name}.pickle", pickle.loads(pickle.dumps(law)).cdf(0))


def gaussian_laws():
    model = se.OrnsteinUhlenbeck(theta=1, kappa=1)
    law = model.entropy(y0=1, t1=0.125, t2=0.25, cov0=None, kind="total", method="inversion")
    any_law("ou", law)
    keep("ou", model.theta, model.kappa, model.dimension, law.spike, law.density, law.delta_s(y1=[0, 1], y2=2))
    keep("routes", law.pdf_fft(s=1, span=(-20, 20), size=4096), law.pdf_saddlepoint(s=1))
    keep("jumps", law.rvs_compound_poisson(size=4, random_state=0).shape)
    keep("plot", len(law.plot(law, axes=Figure().subplots(1, 2), span=(-1, 1), path="law.svg", label="OU")))

    shear = se.OrnsteinUhlenbeck("1,2;0,1")
    keep("shear", shear.symmetrised().theta, shear.entropy("1 1", Fraction(1, 4), Decimal("0.75"), kind="excess").var())
    trap = se.OrnsteinUhlenbeck.from_sde(a=[[2, -1], [-1, 2]], b=[1, 3])
    keep("from_sde", trap.kappa, trap.entropy((1, 2), 0, mpmath.mpf(1), cov0=[0.5, 2], kind="total").cdf(0))
    keep("endless", se.OrnsteinUhlenbeck([1, 2]).entropy([1, 0], 0.5, "inf").support())
    free = se.Brownian(mu=1, sigma=2)
    keep("brownian", free.entropy(y0=0, t1=0, t2=2, cov0=3, kind="excess", method=None).cdf(0))
    keep("brownian sum", free.entropy(0, 1, 2, method="stratified", n=400).mean())
    any_law("chi-square", se.GeneralizedChiSquare(weights=[1, -2], df=[1, 3], nc=[0.5, 0], sigma=0, shift=1))
    any_law("variance-gamma", se.VarianceGamma(a=-0.5, b=2, nu=0.5, shift=0.25))
    keep("bessel", se.log_bessel_k(nu=2.5, x=[1, 2]), str(se.log_bessel_k(2.5, "0.1", digits=30)))
    keep("errors", refused(se.ParameterError, law.ppf, 2), refused(ValueError, se.OrnsteinUhlenbeck, -1))
    keep("backend", se.backend() in ("c", "numpy"))


def reference_values():
    reference = se.OrnsteinUhlenbeck(1).entropy(0, "1/8", "1/4").reference(digits=20)
    for method in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "logit"):
        keep(f"reference.{method}", str(getattr(reference, method)(s="0.3")))
    values = [reference.ppf(p="0.3"), reference.isf("0.3"), reference.mgf(lam=0.25), reference.cumulant(n=3)]
    values += [reference.mean(), reference.var(), reference.std(), reference.median(), reference.spike]
    values += [*reference.interval(confidence=0.5), *reference.support()]
    keep("reference", [str(value) for value in values + reference.values(quantities=["pdf", "sf"], s=1)])
    keep("cross_check", [f"{r.name} {r.value} {r.agreement}" for r in reference.cross_check(s=1, quantity="pdf")])
    enclosure = reference.certify(s=1, quantity="cdf")
    keep("certify", float(enclosure.lower), float(enclosure.upper))
    keep("integrated_back", [*se.GeneralizedChiSquare([1], df=6).reference(10).integrated_back().values()])
    nonlinear = se.DryFriction().entropy(2, 0.5, 1).reference(digits=3)
    keep("nonlinear reference", str(nonlinear.cdf(0)), str(nonlinear.sf(s=0)), str(nonlinear.mean()))

    counts = []
    with ThreadPoolExecutor(2) as executor:
        table = se.reference_table(
            model="ou",
            parameters={"y0": 1, "t1": "1/8", "t2": "1/4"},
            at="0:1:2",
            quantities=["cdf"],
            vary={"theta": [1, 2]},
            digits=20,
            certify=False,
            out="table.csv",
            executor=executor,
            progress=lambda done, total: counts.append(total),
        )
    keep("table", counts, [json.dumps(record) for record in table.records()], se.read_table(path="table.csv") == table)


def nonlinear_laws():
    y = sp.Symbol("y")
    models = {
        "dry friction": se.DryFriction(kappa=2),
        "sech": se.SechPower(gamma=2, delta=8, kappa=1),
        "student": se.StudentT(nu=5, a=2, kappa=1),
        "double well": se.DoubleWell(alpha=(2, -2), beta=(1, 1), gamma=2**-0.5, kappa=1),
        "force": se.Diffusion(force="-k y - y³, k = 2"),
        "sympy": se.Diffusion(y - y**3, kappa=2),
        "potential": se.Diffusion(potential="a(y^2 - b)^2", a=0.5, parameters={"b": 1}),
        "lamperti": se.Diffusion(drift="-x", volatility="sqrt(1 + x^2/4)"),
    }
    for name, model in models.items():
        keep(name, model.theta, model.kappa, model.dimension, model.stationary_mean)
        keep(f"{name} stationary", model.stationary_density(y=[0, 1]), model.log_stationary_density(y=1))
        keep(f"{name} exact", model.transition_density(t=0.5, y=[0, 1], y0=1, density="exact"))
        keep(f"{name} product", model.log_transition_density(t=0.5, y=0, y0=1, density="product"))

    model = models["dry friction"]
    law = model.entropy(y0=2, t1=0.25, t2=0.5, density="exact", method="quadrature")
    any_law("line", law)
    keep("line", law.density, law.delta_s(1, 2), law.mass, law.error < 1e-8, law.error_at(s=0) < 1e-8)
    keep("line extras", law.mean_from_marginals(), law.singular_points, model.approximation_gap(y0=2, t1=0.25, t2=0.5))
    keep("line refusal", refused(se.AccuracyError, law.logcdf, -200))

    options = {"n": 500, "points": "sobol", "bins": 400, "span": (-12, 12), "shift": True}
    binned = model.entropy(2, 0.25, 0.5, density="product", method="stratified", **options)
    any_law("double sum", binned)
    keep("double sum", binned.edges[:2], binned.outside, binned.epsilon, binned.mass, binned.error, binned.error_at(0))

    plane = se.Diffusion(force="-y1 - y1^3, -2 y2")
    sampled = plane.entropy([1, 1], 0.25, 0.5, density="product", tolerance=5e-3)
    any_law("plane", sampled)
    keep("plane", plane.theta, plane.stationary_mean, sampled.delta_s([1, 0], [0, 1]), sampled.density)
    keep("plane extras", sampled.mass, sampled.error, sampled.edges.size, sampled.outside)
    keep("plane mean", sampled.mean_from_marginals())


def own_mathematics():
    x, u, q = sp.Symbol("x", real=True), *sp.symbols("u q", positive=True)
    statements = [
        proof.equal(sp.cosh(x) ** 2, 1 + sp.sinh(x) ** 2) & proof.at_most(0, x**2),
        proof.all_of([proof.increasing(0, q**2, q, given={q: 1 / (1 + u)})]),
        proof.rounds_to(sp.pi, "3.142"),
        proof.misprint((x + 1) ** 2, printed=x**2 + 1, corrected=x**2 + 2 * x + 1)[0],
    ]
    keep("judge", [proof.judge(statement).verdict for statement in statements])
    keep("formula", proof.Formula(name="f", expression=x, description="A formula.").name)
    helpers = [codegen.expm1, codegen.log1p, codegen.log1pmx, codegen.log_cosh, codegen.log_erfc, codegen.logaddexp]
    keep("helpers", len(helpers))
    Path("mine.py").write_text(
        """
import sympy as sp
from symentropy.codegen import expm1, kernel, rewritten
from symentropy.proof import claim, equal, erratum, misprint

x, z, step, y = sp.symbols("x z step y", real=True)

@claim("Mine", expect="proved", scope="all x")
def square(): return equal((x + 1) ** 2, x**2 + 2 * x + 1)

@erratum("Mine")
def slip(): return misprint(2 * x, printed=x, corrected=x + x)

@kernel(x, z, complex_arguments=[z])
def mine(): return rewritten(value=(z * (sp.exp(y) - 1), z * step), steps={step: expm1(x)}, given={y: x})
"""
    )


def generated_kernels():
    for target in ("numpy", "mpmath"):
        package = importlib.import_module(f"symentropy.generated.{target}_kernels")
        for module in pkgutil.iter_modules(package.__path__):
            for name, kernel in vars(importlib.import_module(f"{package.__name__}.{module.name}")).items():
                if re.fullmatch(r"[a-z]\w+", name) and callable(kernel):
                    code = getattr(kernel, "__wrapped__", kernel).__code__
                    names = [each for each in code.co_varnames[: code.co_argcount] if each != "mp"]
                    shape = np.array([[1, 0.25], [0.25, 2]]) if module.name == "coupled_ou" else 1
                    arguments = {each: shape * (k + 2) / 16 for k, each in enumerate(names)}
                    # A later release's kernels may want other arguments; one of ours that fails is then missing.
                    with np.errstate(all="ignore"), contextlib.suppress(Exception):
                        result = np.array(kernel(**arguments), complex)
                        keep(f"kernel {target} {module.name} {name}", names, result.real, result.imag)


def run(words):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        keep(f"status of {words}", main(words.split()))
    return out.getvalue()


def command_line():
    ou = "--theta 1 --kappa 1 --y0 1 --t1 1/8 --t2 1/4 --cov0 0 --kind total"
    summary = json.loads(run(f"law ou {ou} --format json --digits 5 --plot law.png"))
    keep("law", [summary[name] for name in ("mean", "std", "spike", "p_negative", "quantile_0.25")], [*summary])
    keep("law --at", run(f"law ou {ou} --at -1:1:3"))
    keep(
        "reference command",
        run(f"reference ou {ou} --at 0.3 --quantity pdf --digits 20 --format csv").splitlines()[-2:],
    )
    keep("compare", [*json.loads(run("compare table.csv --rtol 1e-19 --worst 1 --inputs exact --format json"))])
    keep("verify", run("verify mine.py --time-limit 30 --jobs 1").splitlines()[-1])
    keep("show", run("show a"), run("show a --latex"))
    for words in ("mine.py --out kernels", "--force a*y-y^3 --out kernels", "--c-library vendor"):
        run(f"generate {words}")
    run("figures --only 3 --out figures --format svg --jobs 1")
    keep("files", sorted(path.as_posix() for path in Path().rglob("*.*") if "__pycache__" not in path.parts))

    models = ["ou", "brownian", "dry-friction", "sech-power", "student-t", "double-well", "diffusion"]
    commands = ["", "reference", "compare", "verify", "show", "generate", "figures", *(f"law {m}" for m in models)]
    commands += [f"reference {m}" for m in [*models, "chi-square", "variance-gamma", "bessel-k"]]
    for command in commands:
        for flag in re.findall(r"--[a-z][\w-]*", run(f"{command} --help")):
            keep(f"flag {command} {flag}")


def c_library():
    calls = [f"symentropy_ou_{name}" for name in ("mgf", "pdf", "cdf", "sf", "logpdf", "logcdf", "logsf")]
    Path("main.c").write_text(
        '#include <stdio.h>\n#include "vendor/symentropy.h"\nint main(void) { double p;'
        "const symentropy_ou ou = {.theta = 1, .kappa = 1, .y0 = 1, .t1 = 0.125, .t2 = 0.25};"
        'printf("%d %d %d", SYMENTROPY_OK, SYMENTROPY_BAD_PARAMETER, SYMENTROPY_INACCURATE);'
        + "".join(f'if ({call}(&ou, 0.125, &p)) return 1; printf(" %.17g", p);' for call in calls)
        + "}"
    )
    subprocess.run(["cc", "-std=c99", "main.c", "vendor/symentropy.c", "-lm", "-o", "main"], check=True)
    keep("C library", [float(word) for word in subprocess.check_output(["./main"], text=True).split()])
    folder = Path(importlib.import_module("symentropy.generated.c").__file__).parent
    for header in folder.glob("*.h"):
        for prototype in re.findall(r"^SYMENTROPY_KERNEL (.*);", header.read_text("utf-8"), re.MULTILINE):
            keep(f"C kernel {header.name} {prototype}")


if __name__ == "__main__":
    for part in (gaussian_laws, reference_values, nonlinear_laws, own_mathematics, generated_kernels, command_line):
        part()
    c_library()
    lines = [f"{json.dumps(name)}: {json.dumps(got[name])}" for name in sorted(got)]
    sys.stdout.write("{\n" + ",\n".join(lines) + "\n}\n")
