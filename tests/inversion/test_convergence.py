"""Each method of inversion, and each rule under it, converges at the rate that its module states."""

import math

import gmpy2
import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import symentropy as se
from symentropy.inversion import contour, precise_contour
from symentropy.inversion.any_cgf import hyperbolas
from symentropy.inversion.any_cgf.cached_cgf import CachedCgf
from symentropy.inversion.any_cgf.circles import Circles
from symentropy.inversion.any_cgf.inverted_cgf import InvertedCgf
from symentropy.inversion.any_cgf.precise_cgf import PreciseCgf
from symentropy.inversion.zeros import KnownZeros
from symentropy.numerics.multiprecision import linear_algebra, quadrature
from symentropy.numerics.multiprecision.arithmetic import precision, to_mpmath
from symentropy.numerics.multiprecision.roots import rising_root
from symentropy.numerics.quantiles import invert_logit
from symentropy.numerics.stacked.collocation import FixedPointMatrix
from symentropy.numerics.stacked.number_types import SoftwareFloats

LAW, PEER = se.GeneralizedChiSquare([1], df=5), stats.chi2(5)


class ChiSquareCgf:
    """The cgf of a chi-square with five degrees of freedom, known only by its values."""

    tolerance, max_digits = 2e-13, 50

    zeros = KnownZeros()

    def values(self, lam, numbers):
        with numbers.scope():
            return -2.5 * numbers.log(1 - 2 * numbers.complexes(lam))

    def support(self, numbers):
        return 0, math.inf

    def seconds(self, count, numbers, on_contours):
        return 0

    def is_costly(self, lam):
        return False


def digits_gained(work, errors):
    """The digits that each unit of work adds, by least squares."""
    return -np.polyfit(work, [float(mp.log10(abs(error))) for error in errors], 1)[0]


def test_steepest_descent_in_float64_gains_a_digit_for_each_node(monkeypatch):
    monkeypatch.setenv("SYMENTROPY_BACKEND", "numpy")
    monkeypatch.setattr(contour, "_RESOLVED", math.inf)  # so that no panel is halved
    s, counts, errors = np.array([2.0, 9, 30]), [4, 6, 8, 10], []
    for count in [*counts, 16]:
        monkeypatch.setattr(contour, "_NODES", count)
        errors.append(np.abs(LAW.logpdf(s) - PEER.logpdf(s)).max())
    assert digits_gained(counts, errors[:-1]) == pytest.approx(1, abs=0.15)
    assert errors[-1] < 1e-14


@mp.workdps(120)
def test_steepest_descent_in_mpfr_gains_a_digit_for_each_node():
    wanted, truth = [20, 40, 80], mp.log(mp.gammainc(2.5, 4.5, regularized=True))
    runs = [precise_contour.invert_precisely(LAW._source, 9, digits) for digits in wanted]
    errors = [to_mpmath(run.log_tail, mp.mp) - truth for run in runs]
    assert digits_gained(wanted, errors) == pytest.approx(1, abs=0.15)
    assert all(abs(error) < 10.0**-digits for error, digits in zip(errors, wanted))


def test_at_a_strong_spike_the_slow_end_of_the_contour_is_summed_in_closed_form():
    run = precise_contour.invert_precisely(se.GeneralizedChiSquare([1, -1], df=[0.25, 0.5])._source, 0, 13)
    assert math.exp(run.log_tail) == pytest.approx(stats.beta(0.125, 0.25).sf(0.5), rel=1e-13, abs=0)


def test_the_trapezoid_rule_on_a_hyperbola_converges_geometrically(monkeypatch):
    monkeypatch.setattr(hyperbolas, "_COARSE", math.inf)  # so that no step is halved
    s, exponents, errors = np.array([2.0, 9, 30]), np.array([4, 8, 12, 16]), []
    for exponent in exponents:  # 2πω / step
        monkeypatch.setattr(hyperbolas, "_SPARE", exponent + math.log(ChiSquareCgf.tolerance))
        errors.append(np.abs(InvertedCgf(ChiSquareCgf()).log_density(s) - PEER.logpdf(s)).max())
    assert digits_gained(exponents, errors) > 1 / math.log(10)
    assert errors[-1] < math.exp(-16)


@mp.workdps(40)
def test_hyperbolas_give_the_incomplete_gamma_function_in_both_precisions():
    law, s = InvertedCgf(ChiSquareCgf()), np.linspace(0.1, 60, 2500)
    assert law.logit(s) == pytest.approx(PEER.logcdf(s) - PEER.logsf(s), rel=1e-12, abs=1e-12)
    reference = PreciseCgf(law, 20)
    assert abs(reference.values(["sf"], 9.0)[0] / mp.gammainc(2.5, 4.5, regularized=True) - 1) < 1e-20
    assert abs(reference.std() / mp.sqrt(10) - 1) < 1e-20


def test_cauchys_integral_gains_a_bit_for_each_node():
    bits = [64, 128, 256]  # the circle has about as many nodes
    with precision(400):
        errors = [float(Circles(CachedCgf(ChiSquareCgf())).coefficient(3, SoftwareFloats(n))[0] - 40) for n in bits]
    assert all(abs(error) < 2.0 ** (12 - n) for error, n in zip(errors, bits))


def test_newtons_method_on_the_logit_converges_quadratically():
    trials = []

    def evaluate(s):
        trials.append(s[0])
        return PEER.logpdf(s), PEER.logcdf(s) - PEER.logsf(s)

    found = invert_logit(evaluate, np.array([math.log(999)]), 5, math.sqrt(10), (0, math.inf))
    assert found == pytest.approx([PEER.ppf(0.999)], rel=1e-13, abs=0)
    errors = np.abs(np.array(trials) - PEER.ppf(0.999))
    assert len(errors) <= 5
    assert (errors[1:] < errors[:-1] ** 2 / 10 + 1e-12).all()


def test_the_fft_is_of_second_order_in_its_spacing():
    law, sizes = se.GeneralizedChiSquare([], sigma=1), np.array([256, 512, 1024])
    errors = [law.pdf_fft(0, span=(-16, 16), size=size) - stats.norm.pdf(0) for size in sizes]
    assert digits_gained(np.log10(sizes), errors) == pytest.approx(2, abs=0.02)


def test_gauss_legendre_converges_at_the_rate_of_its_bernstein_ellipse():
    counts = [8, 16, 32]
    with precision(400):
        errors = [float(quadrature.integral(lambda x: 1 / (1 + x), (0, 1), n) - gmpy2.log(2)) for n in counts]
    assert digits_gained(counts, errors) == pytest.approx(2 * math.log10(3 + math.sqrt(8)), abs=0.01)


@pytest.mark.parametrize("pole", [-(2**-20), 1 + 2**-20])
def test_a_graded_mesh_resolves_a_pole_next_to_either_end(pole):
    with precision(128):
        found = quadrature.adaptive_integral(lambda x: 1 / abs(x - pole), (gmpy2.mpfr(0), gmpy2.mpfr(1)), 20, 1e-25)
        assert abs(found - gmpy2.log(2**20 + 1)) < 1e-25


def test_false_position_converges_faster_than_linearly():
    calls = []
    with precision(1000):
        root = rising_root(lambda x: calls.append(x) or gmpy2.exp(x), 2, gmpy2.mpfr(0), gmpy2.mpfr(1))
        assert abs(root - gmpy2.log(2)) < 1e-295
    assert len(calls) < 18


def test_products_factors_and_eigenvalues_in_mpfr_are_right_to_the_precision():
    with precision(200):
        matrix = linear_algebra.rounded(2 * np.eye(5) - np.eye(5, k=1) - np.eye(5, k=-1)) / 3
        columns = matrix * linear_algebra.rounded(10.0 ** np.arange(-40, 60, 20))
        assert (np.abs(FixedPointMatrix(matrix).dot(columns) - matrix @ columns) < 1e-58 * np.abs(columns).max(0)).all()
        inverse = linear_algebra.inverse_from_factor(linear_algebra.cholesky(matrix))
        assert linear_algebra.largest(inverse @ matrix - linear_algebra.identity(5)) < 1e-58
        assert linear_algebra.cholesky(matrix - linear_algebra.identity(5) / 3) is None
        truths = [3 / (2 - 2 * gmpy2.cos(k * gmpy2.const_pi() / 6)) for k in range(5, 0, -1)]
        assert linear_algebra.largest(np.array(sorted(linear_algebra.eigen(inverse, matrix[0])[0])) - truths) < 1e-57
