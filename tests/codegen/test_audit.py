"""Kernels know their own error."""

import json
import math

import mpmath
import numpy as np
import pytest
import sympy as sp
from targets import are_close, in_all_targets, x, y, z

import symentropy as se
from symentropy.codegen import expm1, kernel, rewritten, series_branch
from symentropy.codegen.audits.findings import QUICK, audit
from symentropy.codegen.python_printers import compiled
from symentropy.generated.numpy_kernels.closed_forms import sech_squared_log_g

u = sp.Symbol("u", positive=True)
FILE = """
import sympy as sp
from symentropy.codegen import expm1, kernel

x = sp.Symbol("x", real=True)

@kernel(x)
def naive(): return (1 - sp.exp(-x)) / x

@kernel(x)
def careful(): return -expm1(-x) / x
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "mine.py").write_text(FILE)
    return [tmp_path / "mine.py"]


def test_generate_warns_of_a_cancellation_and_names_it(command, file, tmp_path):
    status, _, err = command("generate", file, "--out", [tmp_path / "out"])
    assert (status, err.count("warning")) == (0, 1)
    assert "kernel naive" in err
    assert "1 - exp(-x) cancels" in err


def test_generate_can_skip_its_audit_and_writes_the_same_files(command, file, tmp_path):
    status, _, err = command("generate --no-audit", file, "--out", [tmp_path / "out"])
    assert (status, err) == (0, "")
    assert command("generate --check", file, "--out", [tmp_path / "out"])[0] == 0


def test_generate_gives_up_an_audit_that_is_too_slow_and_says_so(command, file, tmp_path, monkeypatch):
    monkeypatch.setattr("symentropy.cli.commands.generate.QUICK", 10**9)
    monkeypatch.setattr("symentropy.cli.commands.generate._AUDIT_SECONDS", 0.05)
    status, out, err = command("generate", file, "--out", [tmp_path / "out"])
    assert (status, err.count("too slow for a short audit"), "wrote" in out) == (0, 2, True)


def test_the_audit_finds_no_fault_in_a_bessel_function_of_a_whole_order():
    (finding,) = audit(kernel(u)(lambda: sp.besselk(1, u) * sp.exp(u)), 40)
    assert 0 < finding.ulps < 100


def test_the_reported_error_is_the_true_error_at_the_reported_input(command, file):
    status, out, _ = command("audit --format json", file)
    naive, careful = (json.loads(out)[f"mine.{name}"][0] for name in ("naive", "careful"))
    at = naive["at"]["x"]
    with mpmath.workdps(60):
        truth = -mpmath.expm1(-at) / at
        ulps = float(abs((1 - np.exp(-at)) / at - truth) / math.ulp(float(truth)))
    assert naive["ulps"] == pytest.approx(ulps, rel=1e-9, abs=0)
    assert (status, naive["avoidable"], naive["ill_conditioned"]) == (0, True, False)
    assert careful["ulps"] < 3 < 1e15 < naive["ulps"]


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        (sp.sqrt(u + 1) - sp.sqrt(u), "-sqrt(u) + sqrt(u + 1) cancels"),
        (sp.log(1 + u), "log(u + 1) magnifies"),
        (sp.log(2 + sp.exp(u + 9)), "exp(u + 9) overflows"),
        (1 + sp.cos(u), "cos(u) + 1 cancels"),
        (1 - sp.tanh(1000 * u), "1 - tanh(1000*u) cancels"),
        ((sp.exp(u + 1) - sp.exp(y + 1)) / (u - y), "exp(u + 1) - exp(y + 1) cancels"),
    ],
    ids=str,
)
def test_the_part_that_is_to_blame_is_named(formula, cause):
    finding = audit(kernel(u, y)(lambda: formula), QUICK)[0]
    assert finding.is_avoidable
    assert finding.cause.startswith(cause)


def test_an_ill_conditioned_function_is_not_blamed_on_its_formula():
    (finding,) = audit(kernel(u)(lambda: u**2 - 2))
    at = finding.at["u"]
    assert finding.is_ill_conditioned
    assert not finding.is_avoidable
    assert finding.condition == pytest.approx(2 * at**2 / abs(at**2 - 2), rel=1e-2, abs=0)


SERIES = [
    ((1 - sp.exp(-x)) / x, sp.Rational(1, 4), {}),
    ((x - sp.sin(x)) / x**3, sp.Rational(1, 2), {}),
    (sp.coth(x) - 1 / x, sp.Rational(1, 8), {}),
    (sp.log(x) / (x - 1), sp.Rational(1, 64), {"at": 1}),
    ((1 - sp.cos(x)) / x**2, 0.001, {"series": sp.Rational(1, 2) - x**2 / 24, "tolerance": 1e-13}),
]


@pytest.mark.parametrize(("formula", "within", "options"), SERIES, ids=range(len(SERIES)))
def test_the_bound_on_a_remainder_holds_and_is_sharp(formula, within, options, tmp_path):
    branch, centre = series_branch(formula, x, within, **options), options.get("at", 0)
    edges = [sp.Rational(str(within)) * side for side in (1, -1)]
    worst = max(abs((branch.polynomial(h) / formula.subs(x, centre + h) - 1).evalf(20, maxn=400)) for h in edges)
    assert worst <= branch.remainder <= 2 * worst
    (values,) = in_all_targets(tmp_path, [branch])
    with mpmath.workdps(300):
        limit = sp.lambdify(x, formula, "mpmath")(centre + mpmath.mpf(10) ** -40)
    assert values(float(centre)) == pytest.approx([complex(limit)] * 3, rel=1e-15, abs=1e-35)
    for h in (2.0**-50, -float(within) / 3):
        with mpmath.workdps(200):
            truth = sp.lambdify(x, formula, "mpmath")(mpmath.mpf(centre + h))
        assert all(are_close(value, complex(truth), 1e-15) for value in values(centre + h))
        with mpmath.workdps(60):
            assert abs(compiled(kernel(x)(lambda: branch), "mpmath")(centre + h) / truth - 1) < 1e-58


@pytest.mark.parametrize(
    ("formula", "within", "degree"), [(sp.log(1 + x**2) / x**2, 0.2, 14), (sp.erf(x) / x, 0.1, 8)], ids=str
)
def test_a_branch_point_just_past_the_wider_disc_or_fast_growth_on_it_is_no_obstacle(formula, within, degree):
    assert sp.degree(series_branch(formula, x, within, tolerance=1e-12).polynomial(x), x) == degree


def test_the_mpmath_form_of_a_branch_keeps_its_digits_on_any_scale():
    branch = series_branch((sp.exp(x / 10**20) - 1 - x / 10**20) / x**2, x, within=10**19)
    assert compiled(kernel(x)(lambda: branch), "mpmath")(1) == pytest.approx(5e-41, rel=1e-15, abs=0)


def test_whole_numbers_are_tried_far_out():
    n = sp.Symbol("n", integer=True, positive=True)
    assert audit(kernel(n)(lambda: sp.log(n + 1) - sp.log(n)))[0].ulps > 1e12


def test_a_branch_takes_an_expression_and_is_its_formula_to_the_prover(tmp_path):
    branch = series_branch((1 - sp.exp(-x)) / x, x, 0.25)
    probe = kernel(u, y)(lambda: rewritten(v=(-expm1(-u * y) / u, y * branch.subs(x, u * y))))
    assert compiled(probe)(1e-17, 2) == 2
    (values,) = in_all_targets(tmp_path, [branch.subs(x, z)])
    assert values(0, 0, 1e-9j) == pytest.approx([1 - 5e-10j] * 3, rel=1e-15, abs=0)


@pytest.mark.parametrize(
    ("formula", "options", "cause"),
    [
        ((1 - sp.exp(-x)) / x, {"series": 1 - x / 2}, "may err by more"),
        ((1 - sp.exp(-x)) / x, {"series": 1 + x / 2 + x**2 / 6, "tolerance": 1e-4}, "may err by more"),
        (1 / (1 - 200 * x), {}, "may err by more"),
        (1 + 10**55 * x**33, {}, "may err by more"),
        (sp.sqrt(x), {}, "analytic"),
        (sp.exp(x) / x, {}, "finite limit"),
        (sp.sin(x * y), {}, "one symbol"),
    ],
)
def test_a_series_that_will_not_do_is_refused(formula, options, cause):
    with pytest.raises(se.ParameterError, match=cause):
        series_branch(formula, x, 0.01, **options)


def test_our_sech_kernels_keep_their_digits_where_gamma_is_small_or_time_is_long():
    assert se.SechPower(gamma=0.05, delta=3).theta == pytest.approx(9 / 3.0025, rel=1e-14, abs=0)
    with mpmath.workdps(60):
        root = mpmath.sqrt(40)
        free = mpmath.cosh(1) * mpmath.exp(-40 - mpmath.mpf(1) / 160) / mpmath.sqrt(40 * mpmath.pi)
        truth = mpmath.log(free + (mpmath.erf(root + 1 / (2 * root)) + mpmath.erf(root - 1 / (2 * root))) / 2)
    assert sech_squared_log_g(40, 1, 1, 0) == pytest.approx(float(truth), rel=1e-10, abs=0)
