"""An enclosure holds mpmath's value and is narrow, on branch cuts too; and it is refused where it could not be sure."""

from contextlib import suppress
from functools import cache
from itertools import product

import mpmath
import pytest
import sympy as sp
from flint import acb, arb, ctx, fmpq
from hypothesis import given
from hypothesis import strategies as st

from symentropy.proof.enclosing import integration
from symentropy.proof.enclosing.balls import Indeterminate, NoValue, Undefined, balls, is_real
from symentropy.proof.enclosing.evaluation import Evaluation, NoEnclosure
from symentropy.proof.enclosing.integration import enclosed

z, t, k = sp.Symbol("z"), sp.Symbol("t", real=True), sp.Symbol("k", integer=True)
R, I = sp.Rational, sp.I  # noqa: E741
THIRD = R(1, 3)

#: Each with a point on its cut.
WITH_A_CUT = {
    **dict.fromkeys([sp.log(z), sp.sqrt(z), sp.cbrt(z), z**z, z ** (I - THIRD), sp.loggamma(z), sp.Ei(z)], -1.5),
    **dict.fromkeys([sp.besseli(THIRD, z), sp.besselj(-THIRD, z), sp.besselk(2, z), sp.acosh(z)], -1.5),
    **dict.fromkeys([sp.asin(z), sp.acos(z), sp.atanh(z)], 1.5),
    **dict.fromkeys([sp.atan(z), sp.asinh(z)], 1.5j),
}
WITH_NO_CUT = [f(z) for f in (sp.exp, sp.sin, sp.cos, sp.tan, sp.cot, sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech)]
WITH_NO_CUT += [f(z) for f in (sp.erf, sp.erfc, sp.erfi, sp.gamma, sp.factorial, sp.zeta, sp.digamma)]
WITH_NO_CUT += [z**-3, sp.besselj(2, z), sp.besseli(-3, z), sp.besseli(z, 2), sp.besselk(z, 3)]
NOT_ANALYTIC = [f(z) for f in (sp.Abs, sp.arg, sp.sign, sp.re, sp.im, sp.conjugate)]
#: Both sides of every branch point on both axes, just beside the axes, and each quadrant.
SIZES = [R(2, 7), R(11, 5)]
POINTS = [side * size * unit for side, size, unit in product((1, -1), SIZES, (1, I))]
POINTS += [side * R(11, 5) * unit * (1 + off * I / 10**30) for side, unit, off in product((1, -1), (1, I), (1, -1))]
POINTS += [a * R(5, 3) + b * R(9, 7) * I for a, b in product((1, -1), repeat=2)]


@cache
def in_mpmath(formula):
    """SymPy's own evalf would first simplify by its assumptions. This is mpmath alone."""
    function = sp.lambdify(z, formula, [{"conjugate": mpmath.conj, "factorial": mpmath.factorial}, "mpmath"])
    return lambda point: function(mpmath.mpmathify(point.evalf(mpmath.mp.dps)))


def holds(value, truth, width):
    """The truth is given to 100 digits, and the ball has fewer."""
    with balls(400):
        value, truth = acb(value), acb(truth)
        size = truth.abs_upper()
        blur = arb(0, size * 1e-90)
        return value.overlaps(truth + acb(blur, blur)) and value.rad() <= width * size.max(1)


@pytest.mark.parametrize("formula", [*WITH_A_CUT, *WITH_NO_CUT, *NOT_ANALYTIC], ids=str)
def test_a_function_holds_its_value_on_and_beside_the_axes(formula):
    for point in POINTS:
        with mpmath.workdps(100), balls(192):
            assert holds(Evaluation({z: point})(formula), in_mpmath(formula)(point), 1e-45), point


parts = st.fractions(-6, 6, max_denominator=50).map(sp.Rational)


@given(parts, parts | st.just(sp.S.Zero))
def test_every_function_holds_its_value_at_random_points(real, imaginary):
    point, count = real + I * imaginary, 0
    for formula in [*WITH_A_CUT, *WITH_NO_CUT, *NOT_ANALYTIC, *([] if imaginary else [sp.atan2(z, -2)])]:
        with suppress(NoValue), mpmath.workdps(100), balls(192):
            assert holds(Evaluation({z: point})(formula), in_mpmath(formula)(point), 1e-30), formula
            count += 1
    assert count > 25


@pytest.mark.parametrize("formula", WITH_A_CUT, ids=str)
def test_on_a_cut_the_side_is_the_one_that_sympy_simplifies_to(formula):
    for point in (side * R(11, 5) * unit for side, unit in product((1, -1), (1, I))):
        with mpmath.workdps(100), balls(192):
            assert holds(Evaluation({z: point})(formula), mpmath.mpmathify(formula.subs(z, point).evalf(100)), 1e-45)


@pytest.mark.parametrize("formula", WITH_A_CUT, ids=str)
def test_a_ball_across_a_cut_has_no_value(formula):
    with balls(64), pytest.raises(Indeterminate):
        Evaluation({z: WITH_A_CUT[formula] + acb(arb(0, 1e-3), arb(0, 1e-3))})(formula)


OF_REALS = [sp.floor(z), sp.ceiling(z), sp.frac(z), sp.Mod(z, R(2, 3)), sp.Heaviside(z, 3), sp.sign(z), sp.Abs(z)]
OF_REALS += [sp.Max(z, THIRD, -z), sp.Min(z, THIRD), sp.atan2(z, 2), sp.atan2(1, z), sp.asinh(z), sp.cbrt(z), z**4]


@pytest.mark.parametrize("formula", OF_REALS, ids=str)
def test_a_real_interval_holds_the_values_at_its_kinks_and_ends(formula):
    for centre in (-2, 0, THIRD, R(7, 5)):
        for point in (centre - R(1, 8), centre, centre + R(1, 8)):
            with mpmath.workdps(100), balls(128):
                truth = mpmath.mpmathify(formula.subs(z, point).evalf(100))
                assert holds(Evaluation({z: arb(str(centre), 0.126)})(formula), truth, 10), point
                assert holds(Evaluation({z: point})(formula), truth, 1e-30), point


@pytest.mark.parametrize(
    ("formula", "point", "value"),
    [
        (z ** R(-3, 2), R(4, 9), fmpq(27, 8)),
        (sp.exp(z) + sp.log(1 + z) + sp.gamma(z + 4) / 7, 0, fmpq(13, 7)),
        (sp.floor(sp.pi * z) + sp.Max(THIRD, -sp.exp(z)), 2, fmpq(19, 3)),
        (sp.Determinant(sp.MatPow(sp.ImmutableMatrix([[z, 1], [2, 3]]), -2)), 3, fmpq(1, 49)),
    ],
)
def test_what_is_rational_stays_exact(formula, point, value):
    with balls(64):
        found = Evaluation({z: sp.sympify(point)})(formula)
    assert (type(found), found) == (fmpq, value)


def test_a_root_that_is_not_rational_is_not_taken_for_exact():
    with mpmath.workdps(100), balls(128):
        assert holds(Evaluation({z: R(4, 11)})(sp.sqrt(z)), 2 / mpmath.sqrt(11), 1e-35)


@pytest.mark.parametrize("formula", [1 / z, sp.log(z), sp.gamma(z), sp.arg(z), sp.besselk(0, z), z**I], ids=str)
def test_a_pole_is_undefined_and_a_ball_about_it_is_indeterminate(formula):
    for point, error in [(0, Undefined), (arb(0, 1e-9), Indeterminate)]:
        with balls(64), pytest.raises(error):
            Evaluation({z: point})(formula)


def test_a_condition_that_a_ball_cannot_decide_is_not_decided():
    for condition in (sp.Eq(z, 0), sp.Ne(z, 0), z > 0, z <= 0):
        with balls(64), pytest.raises(Indeterminate):
            Evaluation({z: arb(0, 1e-9)})(sp.Piecewise((1, condition), (2, True)))


def test_the_precision_of_the_process_is_left_as_it_was():
    before = ctx.prec
    with pytest.raises(NoValue), balls(999):
        Evaluation({z: 0})(1 / z)
    assert ctx.prec == before


@pytest.mark.parametrize(
    ("node", "truth", "width"),
    [
        (sp.Integral(1 / (1 + 25 * t**2), (t, -1, 1)), 2 * sp.atan(5) / 5, 1e-16),
        (sp.Integral(sp.Abs(t - THIRD) + sp.floor(t), (t, 2, 0)), -R(22, 9), 1e-15),
        (sp.Integral(sp.Max(t**2, THIRD) - sp.Min(t, THIRD), (t, 0, 1)), R(1, 18) + 2 * sp.sqrt(3) / 27, 1e-15),
        (sp.Integral(sp.Max(2 + sp.cos(30 * t), THIRD), (t, 0, 1)), 2 + sp.sin(30) / 30, 1e-16),
        (sp.Integral(sp.sqrt(t), (t, 0, 1)), R(2, 3), 1e-15),
        (sp.Integral(sp.sqrt(t), (t, 1, 4)), R(14, 3), 1e-16),
        (sp.Integral(sp.exp(-(t**4)), (t, -sp.oo, sp.oo)), 2 * sp.gamma(R(5, 4)), 1e-16),
        (sp.Integral(1 / (1 + t**3), (t, 0, sp.oo)), 2 * sp.pi / sp.sqrt(27), 1e-16),
        (sp.Integral(t ** R(-4, 3), (t, 1, sp.oo)), sp.Integer(3), 1e-3),
        (sp.Sum((-1) ** k / k**2, (k, 1, sp.oo)), -(sp.pi**2) / 12, 1e-2),
        (sp.Sum(I / k**2, (k, 1, sp.oo)), I * sp.pi**2 / 6, 1e-2),
    ],
    ids=range(11),
)
def test_an_integral_or_a_sum_holds_its_value(node, truth, width):
    with mpmath.workdps(100), balls(128):
        assert holds(Evaluation({}, enclosed)(node), mpmath.mpmathify(truth.evalf(100)), width)


def test_the_integral_of_a_real_function_is_known_to_be_real():
    with balls(128):
        assert is_real(Evaluation({}, enclosed)(sp.Integral(sp.exp(-(t**4)), (t, 0, sp.oo))))


@pytest.mark.parametrize(
    "node",
    [
        sp.Integral(1 / t, (t, -1, 2)),
        sp.Integral(1 / t, (t, 1, sp.oo)),
        sp.Sum(1 / k, (k, 1, sp.oo)),
        sp.Integral(sp.sqrt(I * t - 1), (t, -1, 2)),
    ],
    ids=str,
)
def test_what_diverges_or_crosses_a_cut_has_no_enclosure(node):
    with balls(128), pytest.raises(NoEnclosure):
        Evaluation({}, enclosed)(node)


def test_quadrature_converges_geometrically(monkeypatch):
    """Four times the digits take at most four times the evaluations."""
    counts, extended = [], Evaluation.extended

    def counted(self, more):
        counts[-1] += 1
        return extended(self, more)

    monkeypatch.setattr(Evaluation, "extended", counted)
    for digits in (15, 60):
        counts.append(0)
        monkeypatch.setattr(integration, "_TOLERANCE", 10.0**-digits)
        with mpmath.workdps(100), balls(256):
            value = Evaluation({}, enclosed)(sp.Integral(sp.exp(sp.cos(t)), (t, 0, sp.pi)))
            assert holds(value, mpmath.pi * mpmath.besseli(0, 1), 10.0 ** (1 - digits))
    assert counts[0] < counts[1] < 4 * counts[0]
