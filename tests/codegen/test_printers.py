import ctypes
import subprocess

import mpmath
import numpy as np
import pytest
import sympy as sp
from targets import build

from symentropy import ParameterError
from symentropy.codegen import expm1, kernel, log1p, log1pmx, log_cosh, log_erfc, logaddexp, rewritten, tree
from symentropy.codegen.kernels import UnprovedRewrite
from symentropy.codegen.python_printers import compiled
from symentropy.proof.functions import spelled_out

x, lam = sp.symbols("x lambda", real=True)
p = sp.Symbol("p", positive=True)

REAL = [
    x / 3 + sp.Rational(2, 7) * x**3 - 1 / (x + 5) ** 2,
    10**30 * x + sp.pi / sp.sqrt(x**2 + 2) - (x**2 + 1) ** sp.Rational(-3, 2),
    expm1(x) + log1p(x**2) + log1pmx(x**2),
    log_cosh(40 * x) + log_erfc(12 * x) + logaddexp(x, -900 * x),
    sp.Piecewise((sp.sin(x) / x, (x > 0) & (x < 2)), (sp.Max(x, 1) * sp.sign(x) + sp.Abs(x), True)),
    log_erfc(x / 3),
    2 ** sp.Piecewise((-1, x > 0), (2, True)),
    -((x - 1) ** 2) - 2**-x + sp.erf(x) * sp.gamma(x**2 + 1),
]
COMPLEX = sp.exp(lam * x) * sp.sqrt(1 - lam) + log1pmx(lam / 9) + log1p(lam) + expm1(lam) + lam**x


@pytest.mark.parametrize("expression", REAL, ids=range(len(REAL)))
def test_the_three_targets_agree_with_sympy(expression, tmp_path):
    @kernel(x)
    def probe():
        return expression

    in_c = build(tmp_path, [probe]).probe
    in_c.restype, in_c.argtypes = ctypes.c_double, [ctypes.c_double]
    for point in (-1.25, 2.0**-30, 0.375, 3.0):
        truth = spelled_out(expression).rewrite(sp.log).subs(x, sp.Rational(point)).evalf(60)
        assert compiled(probe)(point) == pytest.approx(float(truth), rel=1e-14, abs=0)
        assert in_c(point) == pytest.approx(float(truth), rel=1e-14, abs=0)
        with mpmath.workdps(50):
            assert abs(compiled(probe, "mpmath")(point) / mpmath.mpf(truth) - 1) < 1e-45


def test_complex_arguments_reach_the_complex_functions(tmp_path):
    @kernel(lam, x, complex_arguments=[lam])
    def probe():
        return COMPLEX

    build(tmp_path, [probe])
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#include "c/probe.c"\n'
        'int main(void) { double complex z = probe(0.125 + 0.5 * I, 1.5); printf("%.17g%+.17gj", creal(z), cimag(z)); }'
    )
    subprocess.run(["cc", "-std=c99", "main.c", "-lm"], cwd=tmp_path, check=True)
    truth = complex(
        spelled_out(COMPLEX).rewrite(sp.log).subs({lam: sp.Rational(1, 8) + sp.I / 2, x: sp.Rational(3, 2)})
    )
    assert complex(subprocess.check_output([tmp_path / "a.out"], text=True)) == pytest.approx(truth, rel=1e-14, abs=0)
    assert compiled(probe)(0.125 + 0.5j, 1.5) == pytest.approx(truth, rel=1e-14, abs=0)


def test_a_constant_output_broadcasts():
    assert compiled(kernel(x)(lambda: sp.Integer(2)))(np.zeros((2, 3))).shape == (2, 3)


def test_a_rewrite_that_is_wrong_in_any_branch_is_not_emitted():
    @kernel(p)
    def probe():
        return rewritten(value=(sp.exp(p) - 1, sp.Piecewise((p, p < 1e-20), (expm1(p), True))))

    with pytest.raises(UnprovedRewrite, match="probe"):
        compiled(probe)


def test_common_subexpressions_are_shared_but_stay_behind_their_guards():
    @kernel(x)
    def probe():
        guarded = sp.Piecewise((1 / x + sp.sin(1 / x), x > 0), (0, True))
        return {"a": sp.exp(x**3) + guarded, "b": 1 / (1 + sp.exp(x**3))}

    assert tree.generated_files({"m": [probe]})["c/m.c"].count("exp(") == 1
    assert compiled(probe, "mpmath")(0) == (1, 0.5)


def test_awkward_names_and_descriptions_stay_text(tmp_path):
    names = sp.symbols(["double", "θ₁", "x);abort(", "np"], real=True)

    @kernel(*names)
    def gamma():
        '''*/ #error no /* """ \\'''
        return sum((k + 1) * name for k, name in enumerate(names))

    assert hasattr(build(tmp_path, [gamma]), "gamma_")
    assert compiled(gamma)(1, 10, 100, 1000) == 4321


@pytest.mark.parametrize(
    ("body", "cause"), [(sp.zeta(x), "zeta"), (x + p, "not an argument"), (sp.acos(2) * x, "not real")]
)
def test_what_cannot_be_printed_is_refused(body, cause):
    with pytest.raises(ParameterError, match=cause):
        compiled(kernel(x)(lambda: body))


def test_a_file_that_was_not_generated_is_never_replaced(tmp_path):
    (tmp_path / "c").mkdir()
    (tmp_path / "c/m.c").write_text("precious")
    with pytest.raises(ParameterError, match="not generated"):
        tree.write(tree.generated_files({"m": [kernel(x)(lambda: x)]}), tmp_path)
    assert [path.name for path in tmp_path.rglob("*.*")] == ["m.c"]
