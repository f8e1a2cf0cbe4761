"""numpy, mpmath and C give one value, and it is SymPy's."""

import cmath
import ctypes
import math

import mpmath
import numpy as np
import pytest
import sympy as sp
from targets import are_close, build, disagreements, in_all_targets, k, x, y, z

from symentropy import ParameterError
from symentropy.codegen import Kernel, expm1, kernel, log1p, rewritten, tree
from symentropy.codegen.kernels import UnprovedRewrite
from symentropy.codegen.python_printers import compiled

u = sp.Symbol("u", positive=True)
d = sp.Symbol("d", integer=True, positive=True)
A, B = sp.MatrixSymbol("A", d, d), sp.MatrixSymbol("B", d, d)


def test_random_kernels_agree(tmp_path):
    found, count = disagreements(tmp_path, range(250))
    assert found == []
    assert count > 1200


@pytest.mark.parametrize("name", ["exp2", "log2", "remainder", "max", "csin", "HUGE_VAL", "div", "floorf", "atan2"])
def test_a_name_of_the_c_library_is_still_the_users(name, tmp_path):
    argument = sp.Symbol(name, real=True)
    others = sp.sin(argument + sp.I) + sp.atan2(argument, -1, evaluate=False)  # these call the library
    formula = sp.Piecewise((sp.Max(sp.exp(2 * argument), 1), argument > 0), (others, True))
    probe = Kernel(name, "", (argument,), (), lambda: formula)
    library = build(tmp_path, [probe], f"double at_three(void) {{ return creal({name}(3)); }}\n")
    library.at_three.restype = ctypes.c_double
    for value in (library.at_three(), compiled(probe)(3), compiled(probe, "mpmath")(3)):
        assert value == pytest.approx(math.exp(6), rel=1e-15, abs=0)


def test_a_file_named_math_hides_no_header():
    assert "c/math_.h" in tree.generated_files({"math": [kernel(x)(lambda: x)]})


def test_on_a_cut_every_target_takes_sympys_side(tmp_path):
    formulas = [sp.sqrt(-z), sp.log(1 - z) + sp.sqrt(1 - z**2), (-z) ** sp.Rational(1, 3), z**x, log1p(-z)]
    formulas += [f(side * z) for f in (sp.asin, sp.acos, sp.atan, sp.asinh, sp.acosh, sp.atanh) for side in (1, -1)]
    for formula, values in zip(formulas, in_all_targets(tmp_path, formulas)):
        for point in (4, 3, -3, 2 * sp.I, -2 * sp.I):
            truth = complex(
                formula.rewrite(sp.log).subs({z: point, x: sp.S.Half})
                if formula.has(log1p)
                else formula.subs({z: point, x: sp.S.Half})
            )
            for zero in (0.0, -0.0):
                at = complex(point, zero) if point in (4, 3, -3) else complex(zero, sp.im(point))
                assert all(are_close(value, truth, 1e-14) for value in values(0.5, 0, at)), (formula, at)


def test_outside_its_real_range_a_function_is_nan_in_every_target(tmp_path):
    formulas = [sp.loggamma(x / 8), sp.Max(sp.sqrt(x), 1), sp.Min(sp.log(x), 1), x**y, sp.asin(x), sp.besselk(y, x)]
    formulas += [sp.besseli(y, x), sp.Sum(k, (k, 0, y))]
    for values in in_all_targets(tmp_path, formulas):
        assert all(map(cmath.isnan, values(-4.0, 0.5)))


def test_the_added_functions_have_sympys_values(tmp_path):
    formulas = [
        sp.coth(x),
        sp.sinc(x - 2),
        sp.atan2(2 - x, -y),
        sp.Heaviside(x - 2),
        sp.Heaviside(x - 2, 1),
        sp.floor(-x),
    ]
    formulas += [sp.factorial(x), sp.besseli(y, x), sp.besselk(y, x), sp.Sum(x**k / sp.factorial(k), (k, 0, y))]
    formulas += [sp.Sum(sp.Sum(k * d * x, (d, 1, k)), (k, 1, y)), sp.arg(x - 3 + sp.I * y), sp.ceiling(x), sp.csc(x)]
    for formula, values in zip(formulas, in_all_targets(tmp_path, formulas)):
        for at in [(2, 3), (0.625, 1), (2.5, 7)]:
            truth = complex(formula.subs(dict(zip((x, y), map(sp.Rational, at)))).doit().evalf(30))
            assert all(are_close(value, truth, 2e-14) for value in values(*map(float, at))), (formula, at)


def test_bessel_k_underflows_in_no_target_before_its_value_does(tmp_path):
    (values,) = in_all_targets(tmp_path, [sp.besselk(y, x)])
    assert values(700) == pytest.approx([float(sp.besselk(0, 700))] * 3, rel=1e-12, abs=0)


def test_the_bessel_functions_in_c_hold_on_every_scale(tmp_path):
    for values in in_all_targets(tmp_path, [sp.besseli(y, x), sp.besselk(y, x)]):
        for order in (0, 1e-3, 0.5, 1, -1, -2.75, 7.3, 40, 170.5, 900):
            for at in (1e-200, 1e-12, 0.01, 0.9, 5, 33, 250, 690):
                _, in_c, truth = values(at, order)
                is_in_range = 1e-300 < abs(truth) < 1e300
                assert are_close(in_c, truth, 2e-12) if is_in_range else not 1e-290 < abs(in_c) < 1e290, (order, at)


def test_a_condition_may_hold_a_piecewise(tmp_path):
    inner = sp.Piecewise((x, x < y), (-y, True))
    (values,) = in_all_targets(tmp_path, [sp.Piecewise((1, inner > 1), (2, True))])
    assert [values(*point) for point in [(2, 3), (0, 3), (0, -2), (5, 3)]] == [(k, k, k) for k in (1, 2, 1, 2)]


def test_a_complex_power_series_has_a_value_at_its_origin(tmp_path):
    (values,) = in_all_targets(tmp_path, [sp.Sum(z**k, (k, 0, y))])
    assert values(0, 3, 0j) == (1, 1, 1)


def test_a_variable_power_of_zero_or_of_an_imaginary_number_is_the_same_everywhere(tmp_path):
    of_zero, on_the_cut, of_nan = in_all_targets(tmp_path, [x ** (1 - z), sp.log(z**x), sp.sqrt(y) ** x])
    assert of_zero(0.0, at_z=0.5j) == (0, 0, 0)
    assert all(are_close(value, complex(math.log(64), math.pi), 1e-15) for value in on_the_cut(6.0, at_z=-2j))
    assert of_nan(0.0, -1.0) == (1, 1, 1)


def test_a_determinant_and_an_inverse_need_no_large_pivot():
    probe = compiled(kernel(A)(lambda: {"det": sp.Determinant(A), "inverse": A.inv()}), "mpmath")
    determinant, inverse = probe(np.diag([2.0**-70, 1, 1]))
    assert (determinant, inverse[0, 0]) == (2.0**-70, 2.0**70)
    assert compiled(kernel(A)(lambda: sp.Determinant(A)), "mpmath")([[0, 1, 2], [0, 3, 4], [0, 5, 7]]) == 0


def test_a_sum_takes_arrays_of_limits():
    total = compiled(kernel(x, y)(lambda: sp.Sum(k * x, (k, 1, y))))
    assert total([[1], [2]], [-3, 0, 1, 4]).tolist() == [[0, 0, 1, 10], [0, 0, 2, 20]]


def test_an_explicit_matrix_is_an_array(tmp_path):
    probe = Kernel("turn", "", (x, y), (), lambda: sp.Matrix([[sp.cos(x), -sp.sin(x), 0], [sp.sin(x), sp.cos(x), y]]))
    truth = [[math.cos(1), -math.sin(1), 0], [math.sin(1), math.cos(1), 5]]
    out = (ctypes.c_double * 6)()
    build(tmp_path, [probe]).turn(ctypes.c_double(1), ctypes.c_double(5), out)
    for value in (np.reshape(out, (2, 3)), compiled(probe)([0, 1], 5)[1], compiled(probe, "mpmath")(1, 5).tolist()):
        assert np.array(value, float) == pytest.approx(np.array(truth), rel=1e-15, abs=0)


@pytest.mark.parametrize(
    "formula",
    [
        x * A + sp.exp(x) * A.T,
        A * A - B**3 / 2,
        A.inv() * B + (sp.Identity(d) + x * A * B).inv() * A**-2,
        sp.Trace(A * B) * sp.Identity(d) / d - sp.Determinant(A) * B,
        (A * B).T / 3,
    ],
    ids=str,
)
def test_matrix_symbols_have_their_algebra(formula):
    values = {A: sp.ImmutableMatrix([[2, 1], [-1, 3]]), B: sp.ImmutableMatrix([[0, 5], [7, 1]]), x: sp.S.Half}
    truth = formula.xreplace({**values, d: sp.Integer(2)}).doit().as_explicit().evalf(40)
    probe, arrays = kernel(x, A, B)(lambda: formula), [np.array(values[each], float) for each in (A, B)]
    assert compiled(probe)(0.5, *arrays) == pytest.approx(np.array(truth, float), rel=1e-14, abs=0)
    with mpmath.workdps(35):
        for convert in (mpmath.matrix, np.array, np.ndarray.tolist):
            result = compiled(probe, "mpmath")(0.5, *map(convert, arrays))
            assert mpmath.mnorm(mpmath.matrix(result) - mpmath.matrix(truth.tolist()), 1) < 1e-30


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        (sp.Function("gamma")(x), "gamma is undefined"),
        (type("erf", (sp.Function,), {})(x), "does not know erf"),
        (sp.Piecewise((1, sp.Lt(z, 1)), (0, True)), "no order"),
        (sp.erf(z), "only real"),
        (sp.Sum(x**k, (k, 0, sp.oo)), "finite"),
        (sp.Integral(x * y, (y, 0, 1)), "Integral"),
    ],
)
def test_what_has_no_one_meaning_is_refused(formula, cause):
    with pytest.raises(ParameterError, match=cause):
        compiled(kernel(x, z, complex_arguments=[z])(lambda: formula))


@pytest.mark.parametrize(
    ("pair", "complex_arguments"),
    [
        ((sp.log((1 + x**2) ** 2), 2 * sp.log(1 + x**2)), [x]),
        (((1 + x) ** 10 - 1, expm1(10 * log1p(x))), []),
        ((sp.sign(sp.Max(x, 0)) ** 2, 1), []),
        (((x + 1 / x) / 2, (sp.sqrt(x) - 1 / sp.sqrt(x)) ** 2 / 2 + 1), []),
    ],
)
def test_a_rewrite_that_fails_anywhere_it_can_be_called_is_refused(pair, complex_arguments):
    with pytest.raises(UnprovedRewrite):
        compiled(kernel(x, complex_arguments=complex_arguments)(lambda: rewritten(v=pair)))


def test_the_same_rewrite_passes_for_real_arguments_and_states_its_domain():
    probe = kernel(x, u, y)(lambda: rewritten(v=(sp.log((u + x**2) ** 2), 2 * sp.log(u + y)), given={y: x**2}))
    assert compiled(probe)(1, 2, 1) == pytest.approx(math.log(9), rel=1e-15, abs=0)
    assert "derived for u > 0, y = x**2" in compiled(probe).__doc__
