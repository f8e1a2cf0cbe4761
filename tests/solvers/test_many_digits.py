"""The many-digit solver gives every digit of closed forms and of an independent table, or else says why not."""

import json
import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from digit_cases import (
    forced_ou,
    ring_scgf,
    sech_squared_pdf,
    square_root,
    square_root_cdf,
    square_root_mgf,
    square_root_pdf,
    units_off,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from known import ROOT
from line_cases import slow
from scipy import stats

import symentropy as se
from symentropy.numerics.multiprecision.arithmetic import MPFR, precision
from symentropy.numerics.multiprecision.elements import Elements, exp

*WELLS, RING = json.loads((ROOT / "tests/data/typed_digits.json").read_text())


def model_of(row):
    return se.Diffusion(**{name: value for name, value in row["model"].items() if name != "class"})


@pytest.fixture(autouse=True)
def wide_mpmath():
    with mp.workdps(70):
        yield


@pytest.mark.parametrize(
    ("row", "digits"), [(WELLS[0], 6), *(pytest.param(row, 30, marks=pytest.mark.slow) for row in WELLS)]
)
def test_the_table_of_typed_forces_holds(row, digits):
    model, y0 = model_of(row), row["y0"]
    entropy, heat = (law(y0, "1/4", "1/2").reference(digits) for law in (model.entropy, model.heat))
    found = {
        "pdf": model.state(y0, "1/2").reference(digits).pdf(row["y"]),
        "entropy_mean": entropy.mean(),
        "entropy_mgf": entropy.mgf("-1/2"),
        "heat_mean": heat.mean(),
        "heat_mgf": heat.mgf("1/4"),
    }
    assert max(units_off(value, row[name]) for name, value in found.items()) < 0.51


def test_the_scgf_of_the_table_holds_to_50_digits():
    reference = model_of(RING).long_time("current", field="1").reference(50)
    assert units_off(reference.scgf(RING["lambda"]), RING["scgf"]) < 0.51


def test_the_error_of_an_element_falls_geometrically_with_its_degree():
    with precision(300):
        errors = []
        for degree in (10, 20, 40):
            elements = Elements.between([MPFR.convert(-1), MPFR.convert(1)], degree)
            primitive = elements.interpolant(elements.primitive(1 / (elements.nodes - 5)))
            errors.append(-math.log10(abs(exp(primitive(MPFR.convert(0.5))) - 0.75)) / degree)
    assert all(0.95 < each < 1.25 for each in errors)  # a pole at 5 makes ρ = 9.9


@pytest.mark.parametrize("digits", [8, *slow(50)])
def test_a_forced_trap_has_the_normal_state(digits):
    ours = forced_ou().state("3/2", "1/3").reference(digits)
    decay = mp.exp(-mp.mpf(1) / 3)
    truth = se.GeneralizedChiSquare([0], sigma=mp.sqrt(1 - decay**2), shift=1.5 * decay).reference(digits + 10)
    asked = [
        ("pdf", "-1"),
        ("cdf", "-1"),
        ("logcdf", "3"),
        ("sf", "3"),
        ("logpdf", "0"),
        ("ppf", "0.9"),
        ("cumulant", 2),
    ]
    assert max(units_off(getattr(ours, name)(x), getattr(truth, name)(x)) for name, x in asked) < 0.51
    with pytest.warns(UserWarning, match="given as 0"):
        assert ours.cumulant(3) == 0


@pytest.mark.parametrize(("digits", "of_the_cdf"), [(4, 2), pytest.param(30, 20, marks=pytest.mark.slow)])
def test_a_forced_trap_has_the_entropy_of_the_closed_form(digits, of_the_cdf):
    window = 1, "1/2", "3/2"
    law, truth = forced_ou().entropy(*window), se.OrnsteinUhlenbeck(1).entropy(*window).reference(digits + 10)
    ours, asked = law.reference(digits), [("cumulant", 1), ("cumulant", 4), ("mgf", "-1/3"), ("cgf", "1/2")]
    assert max(units_off(getattr(ours, name)(x), getattr(truth, name)(x)) for name, x in asked) < 0.51
    assert units_off(law.reference(of_the_cdf).cdf("0.1"), truth.cdf("0.1")) < 0.51


@pytest.mark.slow
@pytest.mark.parametrize(
    ("y0", "options"), [(1, {"rate": "y^2", "field": "y"}), ("stationary", {"rate": "y - y^2"}), (0, {"field": "1"})]
)
def test_a_forced_trap_has_the_currents_of_the_closed_form(y0, options):
    ours = forced_ou().current(y0, 0, 1, **options).reference(30)
    truth = se.OrnsteinUhlenbeck(1).current(y0, 0, 1, **options).reference(38)
    asked = [("cumulant", 2), ("mgf", "-1/5"), ("cgf", "1/10")]
    assert max(units_off(getattr(ours, name)(x), getattr(truth, name)(x)) for name, x in asked) < 0.51


def test_a_sum_along_the_path_has_the_cdf_of_the_doubles():
    law = se.Diffusion(potential="0", period="2 pi").current(0, 0, 20, rate="cos(y)")
    assert float(law.reference(2).cdf(3)) == pytest.approx(law.cdf(3), abs=3e-6)


@pytest.mark.slow
def test_a_sum_along_the_path_has_the_cdf_of_the_closed_form(digits=10):
    ours, truth = (model.current(1, 0, 1, rate="y") for model in (forced_ou(), se.OrnsteinUhlenbeck(1)))
    assert units_off(ours.reference(digits).cdf("1/2"), truth.reference(20).cdf("1/2")) < 0.51


@pytest.mark.parametrize(
    ("a", "digits"), [("1/2", 6), *(pytest.param(a, 50, marks=pytest.mark.slow) for a in ("0.3", 2))]
)
def test_the_square_root_process_has_fellers_density(a, digits):
    ours = square_root(a).state(1, "1/2").reference(digits)
    assert units_off(ours.pdf("1/8"), square_root_pdf(a, 1, 0.5, 0.125)) < 0.51
    assert units_off(ours.cdf(2), square_root_cdf(a, 1, 0.5, 2)) < 0.51
    assert units_off(ours.mean(), mp.mpf(a) + (1 - mp.mpf(a)) * mp.exp(-0.5)) < 0.51
    assert (ours.cdf(0), ours.pdf(-1), ours.pdf(0)) == (0, 0, mp.inf if mp.mpf(a) < 1 else 0)


@pytest.mark.slow
def test_the_square_root_process_has_the_law_of_its_rise():
    law = square_root("3/2").current(1, 0, "1/2", field="1")
    assert units_off(law.reference(30).mgf("1/3"), square_root_mgf(1.5, 1, 0.5, "1/3") / mp.cbrt(mp.e)) < 0.51
    assert units_off(law.reference(20).cdf("-1/2"), square_root_cdf(1.5, 1, 0.5, 0.5)) < 0.51


@pytest.mark.parametrize("digits", [6, *slow(50)])
def test_the_sech_power_model_has_its_closed_form(digits):
    ours = se.SechPower().state(2, "1/2").reference(digits)
    assert max(units_off(ours.pdf(y), sech_squared_pdf(2, 0.5, y)) for y in (-1, 0.5, 4)) < 0.51


@pytest.mark.slow
def test_the_sech_power_model_has_the_mean_entropy_of_its_closed_form():
    def relative_entropy(t):
        def integrand(y):
            return (f := sech_squared_pdf(2, t, y)) * mp.log(2 * f * mp.cosh(y) ** 2)

        with mp.workdps(110):  # the closed form cancels far out
            return mp.fsum(mp.quad(integrand, [y, y + 1], method="gauss-legendre", maxdegree=5) for y in range(-16, 18))

    ours = se.SechPower().entropy(2, "1/4", "1/2").reference(30).mean()
    assert units_off(ours, relative_entropy(0.25) - relative_entropy(0.5)) < 0.51


@settings(max_examples=3, derandomize=True, deadline=None)
@given(st.integers(1, 5), st.integers(2, 6), st.integers(-30, 30))
def test_a_stationary_power_law_has_gamma_functions_for_its_tails(weight, power, tenths):
    state = se.Diffusion(potential=f"{weight} abs(y)^{power}/2", domain=("-inf", "inf")).stationary()
    y, order = mp.mpf(tenths) / 20, mp.mpf(1) / power
    beyond = mp.gammainc(order, weight * abs(y) ** power / 2, regularized=True) / 2
    assert units_off(state.reference(12).sf(f"{tenths}/20"), beyond if y > 0 else 1 - beyond) < 0.51


def test_an_mgf_that_diverges_is_refused():
    with pytest.raises(se.AccuracyError, match="infinite"):
        se.Diffusion(potential="y^4").heat("stationary", 0, 1).reference(5).mgf(2)


@pytest.mark.slow
def test_an_mgf_whose_two_ends_nearly_cancel_keeps_its_digits():
    ours = forced_ou().heat("stationary", 0, "1/32").reference(10).mgf(2)
    assert units_off(ours, (1 + 4 * mp.expm1(-0.0625)) ** -0.5) < 0.51


@pytest.mark.slow
def test_a_heavy_tail_has_its_moments_until_they_diverge():
    reference = se.StudentT(nu=3).stationary().reference(8)
    assert units_off(reference.moment(2), 3) < 0.51
    with pytest.raises(se.AccuracyError, match=r"falls off too slowly|may be infinite"):
        reference.moment(4)


def test_a_tilted_ring_has_stratonovichs_steady_state():
    def shape(y):
        return mp.quad(lambda z: mp.exp(mp.cos(y) - mp.cos(y + z) - z), [0, 2 * mp.pi])

    ours = se.Diffusion(potential="-cos(y)", force=1, period="2 pi").stationary().reference(15)
    with mp.workdps(20):
        assert abs(ours.pdf(7) / ours.pdf(2) / (shape(7) / shape(2)) - 1) < 1e-15


@pytest.mark.slow
def test_a_ring_has_the_cumulants_and_the_rate_function_of_a_continued_fraction():
    reference = model_of(RING).long_time("current", field="1").reference(30)
    with mp.workdps(90):
        step, lam = mp.mpf(10) ** -20, mp.mpf(1) / 4
        below, above = (ring_scgf(2, 1.5, each) for each in (-step, step))
        assert units_off(reference.mean(), (above - below) / (2 * step)) < 0.51
        assert units_off(reference.var(), (above + below) / step**2) < 0.51
        s = (ring_scgf(2, 1.5, lam + step) - ring_scgf(2, 1.5, lam - step)) / (2 * step)
        assert units_off(reference.rate_function(s), lam * s - ring_scgf(2, 1.5, lam)) < 0.51


@pytest.mark.parametrize("digits", [5, *slow(50)])
def test_a_forced_trap_has_the_scgf_of_the_closed_form(digits):
    ours = forced_ou().long_time("current", rate="y^2").reference(digits)
    assert max(units_off(ours.scgf(lam), (1 - mp.sqrt(1 - 4 * mp.mpf(lam))) / 2) for lam in ("-3", "1/5")) < 0.51
    assert units_off(ours.cumulant(3), 12) < 0.51
    assert ours.scgf(1) == mp.inf


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "quantity", "options"),
    [
        ({"potential": "-2 cos(y)", "force": "1.5", "period": "2 pi"}, "entropy", {}),
        ({"potential": "-2 cos(y)", "force": "1.5", "period": "2 pi"}, "entropy", {"kind": "excess"}),
        ({"potential": "-cos(y)", "force": "1", "period": "2 pi", "temperature": 2}, "work", {}),
        ({"potential": "y^3", "kappa": "1 + y^2", "temperature": 2, "domain": (-1, 1)}, "heat", {}),
        ({"potential": "max(y^2, 2)"}, "heat", {}),
    ],
)
def test_the_doubles_agree_under_rings_walls_baths_and_kinks(arguments, quantity, options):
    law = getattr(se.Diffusion(**arguments), quantity)(0.5, 0.25, 0.5, **options)
    ours = law.reference(7)
    assert [float(ours.mean()), float(ours.mgf(0.3))] == pytest.approx([law.mean(), law.mgf(0.3)], abs=1e-7)
    assert ours.cdf([0, 0.2]).astype(float) == pytest.approx(law.cdf([0, 0.2]), abs=1e-7)


def test_a_window_that_opens_at_a_point_has_the_cdf_of_the_position():
    ours = square_root("3/2").current(1, 0, "1/2", field="1").reference(4).cdf("-1/2")
    assert units_off(ours, square_root_cdf(1.5, 1, 0.5, 0.5)) < 0.51


def test_a_state_of_the_same_model_and_a_normal_start_are_followed_exactly():
    model, closed = forced_ou(), se.OrnsteinUhlenbeck(1)
    ours = model.heat(model.state(1, "1/4", cov0="1/2"), 0, "1/2").reference(6)
    assert units_off(ours.var(), closed.heat(1, "1/4", "3/4", cov0="1/2").reference(15).var()) < 0.51


def test_a_law_keeps_its_reference_through_a_pickle():
    law = pickle.loads(pickle.dumps(se.Diffusion(potential="y", domain=(0, 1)).heat("stationary", 0, "inf")))
    assert units_off(law.reference(10).var(), 2 * (1 - mp.e / (mp.e - 1) ** 2)) < 0.51


@pytest.mark.slow
def test_a_cusp_is_refused_with_the_digits_that_can_be_had():
    state = se.Diffusion(potential="abs(y)^1.5").stationary()
    with pytest.raises(se.AccuracyError, match=r"not smooth enough near 0 .* (\d+) digits can be had") as refusal:
        state.reference(60).pdf(0)
    digits = int(str(refusal.value).split("; ")[1].split()[0])
    assert digits > 15 and units_off(state.reference(digits).pdf(0), 1 / (2 * mp.gamma(mp.mpf(5) / 3))) < 0.51


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: se.SechPower().state(stats.uniform(), 1).reference(), "known only in doubles"),
        (lambda: se.Diffusion(potential="(1 + t) y^4").stationary().reference(), "changes in time"),
        (
            lambda: se.Diffusion(potential=(np.arange(-5, 6), np.arange(-5, 6) ** 2)).stationary().reference(),
            "measured",
        ),
        (lambda: se.SechPower().entropy(1, 1, 2, method="stratified", n=100).reference(), "double sum"),
        (lambda: se.SechPower().state(1, 1).reference(10).pdf(100), "digits of work"),
        (lambda: se.SechPower().entropy(1, 1, 2).reference().pdf(0), "not of pdf"),
    ],
)
def test_what_has_no_reference_values_says_why(call, cause):
    with pytest.raises(se.AccuracyError, match=cause):
        call()


def test_a_narrow_bump_is_found():
    ours = se.Diffusion(potential="y - 3 exp(-(1000 (y - 3/8))^2)", domain=(0, 1)).stationary().reference(6).pdf(0)
    with mp.workdps(15):
        mass = mp.quad(lambda y: mp.exp(-y + 3 * mp.exp(-((1000 * (y - 0.375)) ** 2))), [0, 0.368, 0.375, 0.382, 1])
    assert units_off(ours, 1 / mass) < 0.51


@pytest.mark.slow
def test_a_narrow_bump_is_found_on_the_line():
    state = se.Diffusion(potential="y^2/2 - 3 exp(-(300 (y - 0.7))^2)").stationary()
    assert all(units_off(state.reference(digits).pdf("0.7"), "6.135583194") < 0.51 for digits in (6, 8, 10))


@pytest.mark.slow
def test_a_point_just_below_an_atom_leaves_it_out():
    law = se.Diffusion(potential="max(y, 0)", domain=(-1, 1)).heat("0.5", 0, 1)
    below, on = law.reference(6).cdf(["0.49999999999999", "0.5"])
    assert float(below) == pytest.approx(1 - dict(law.atoms)[0.5], abs=1e-7) and str(on) == "1.00000"


def test_a_tail_that_doubles_lose_is_not_taken_for_zero():
    cauchy = se.Diffusion(potential="log(1 + y^2)").stationary().reference(13)
    assert units_off(cauchy.cdf("1e10"), 1 - mp.acot(1e10) / mp.pi) < 0.51


@pytest.mark.slow
def test_a_point_that_rounds_onto_a_singular_end_has_its_own_values():
    model = se.Diffusion(drift="0.1 - 0.2 x", volatility="sqrt(x (1 - x))", domain=(0, 1))
    beta, x, a = model.stationary().reference(10), "0.99999999999999999999", mp.mpf("0.2")
    assert units_off(beta.cdf(x), mp.betainc(a, a, 0, mp.mpf(x), regularized=True)) < 0.51
    assert units_off(beta.pdf(x), (mp.mpf(x) * (1 - mp.mpf(x))) ** (a - 1) / mp.beta(a, a)) < 0.51


@pytest.mark.parametrize(("a", "limit"), [("1.000000000001", 0), *(pytest.param(1, 1, marks=pytest.mark.slow),)])
def test_the_density_on_a_singular_end_follows_from_its_exact_power(a, limit):
    assert float(square_root(a).stationary().reference(9).pdf(0)) == pytest.approx(limit, abs=1e-10)


@pytest.mark.slow
def test_a_far_well_counts_once_its_weight_makes_up_for_its_depth():
    def model(place, height):
        return se.Diffusion(potential=f"min(y^2/2, (y - {place})^2/2 + {height})")

    def mgf(lam):
        return mp.exp(lam**2 / 2) * (1 + mp.exp(40 * lam - 60)) / (1 + mp.exp(-60))

    ours, lam = model(40, 60).current("stationary", 0, "inf", field="1").reference(6), mp.mpf("1.2")
    assert units_off(ours.mgf("1.2"), mgf(lam) * mgf(-lam)) < 0.51
    far = mp.exp(-90) * sum(mp.binomial(24, k) * 100 ** (24 - k) * mp.fac2(k - 1) for k in range(0, 25, 2))
    assert units_off(model(100, 90).stationary().reference(10).moment(24), mp.fac2(23) + far) < 0.51


@pytest.mark.slow
def test_a_long_time_variance_that_a_far_well_fixes_is_refused():
    model = se.Diffusion(potential="min(y^2/2, (y - 40)^2/2 + 60)")
    with pytest.raises(se.AccuracyError, match="cannot be had"):
        model.long_time("current", rate="y").reference(6).var()


def test_an_endless_window_may_open_at_a_point():
    assert units_off(se.Diffusion(potential="y^4").heat(1, 0, "inf").reference(6).mean(), 0.75) < 0.51


@pytest.mark.slow
def test_slow_convergence_a_deep_tail_and_a_strong_twist_are_seen_through():
    quartic = se.Diffusion(potential="y^4")
    assert units_off(quartic.heat("stationary", 0, "inf").reference(4).mgf("0.9"), mp.mpf("0.19") ** -0.25) < 0.51
    assert units_off(quartic.stationary().reference(10).logcdf(5), -mp.gammainc(0.25, 625, regularized=True) / 2) < 0.51
    assert units_off(se.Diffusion(force="2", period=1).long_time("entropy").reference(10).scgf(30), 3720) < 0.51


def test_the_scgf_of_a_positive_rate_falls_without_bound_or_to_its_limit():
    box = se.Diffusion(potential="0", domain=(0, 1))
    assert box.long_time("current", rate="y").reference(5).scgf(["-inf", "inf"]).tolist() == [-mp.inf, mp.inf]
    assert box.long_time("current", rate="heaviside(y - 1/2)").scgf(-np.inf) == pytest.approx(-(np.pi**2), abs=1e-6)
    assert se.OrnsteinUhlenbeck(1).long_time("current", rate="y^2").scgf([-np.inf, np.inf]).tolist() == [
        -np.inf,
        np.inf,
    ]


@pytest.mark.parametrize("given", [{"period": "2 pi"}, {"domain": (0, "2 pi")}])
def test_a_deep_well_on_a_seam_or_on_two_walls_is_counted_whole(given):
    state = se.Diffusion(potential="-60 cos(y)", **given).stationary()
    truth = mp.exp(60 * mp.cos(0.125)) / (2 * mp.pi * mp.besseli(0, 60))
    assert [state.pdf(0.125), state.cdf(np.pi)] == pytest.approx([float(truth), 0.5], abs=1e-10)


@pytest.mark.slow
def test_a_strong_twist_does_not_stop_the_iteration_at_its_first_bound():
    assert (
        units_off(se.Diffusion(force=20, period="2 pi").long_time("current", field="1").reference(8).scgf(3), 69) < 0.51
    )
    ring = se.Diffusion(potential="-cos(y)/64", force="1/1024", period="2 pi").long_time("current", field="1")
    assert units_off(ring.reference(12).scgf(40), ring_scgf(1 / 64, 1 / 1024, 40)) < 0.51


def test_an_mgf_that_a_heavy_tail_makes_infinite_is_refused():
    with pytest.raises(se.AccuracyError, match="infinite"):
        se.StudentT(nu=10).current(0, 0, "inf", field="1").reference(6).mgf("0.1")


@pytest.mark.slow
def test_a_tail_that_revives_far_out_is_counted():
    model = se.Diffusion(potential="min(y^2/2, 41 + y)", domain=(0, 300))
    corner = 1 + mp.sqrt(83)

    def integral(lam):
        core = mp.quad(lambda y: mp.exp(lam * y - y**2 / 2), [0, 3, corner])
        return core + mp.exp(-41) * (mp.exp((lam - 1) * 300) - mp.exp((lam - 1) * corner)) / (lam - 1)

    ours = model.current(0, 0, "inf", field="1").reference(6).mgf("1.1")
    assert units_off(ours, integral(mp.mpf("1.1")) / integral(0)) < 0.51


@pytest.mark.slow
@pytest.mark.parametrize(
    ("potential", "given", "digits", "y", "truth"),
    [
        ("log(1 + y^2) + exp(-(y - 370)^2)", {}, 4, 370, "8.5536e-7"),
        ("y + 1/20 * 2^(-(3000 (y - 0.37))^2)", {"domain": (0, 1)}, 8, 0, "1.58203698"),
        ("y + exp(-(100 sin(12 pi (y - 0.03)))^2)", {"domain": (0, 1)}, 10, 0, "1.58854960254"),
    ],
)
def test_a_bump_is_found_far_out_in_any_base_and_many_times_over(potential, given, digits, y, truth):
    assert units_off(se.Diffusion(potential=potential, **given).stationary().reference(digits).pdf(y), truth) < 0.6


@pytest.mark.slow
def test_a_light_atom_counts_and_one_just_above_the_point_does_not():
    shelf = se.Diffusion(potential="min(y, 25) + max(y - 26, 0)", domain=(0, "inf")).heat(0, 0, "inf")
    assert units_off(shelf.reference(6).cdf(-25), 2 / (mp.exp(25) + 1)) < 0.51
    above = se.Diffusion(potential="max(y, 0)", domain=(-1, 1)).heat("0.50000000000001", 0, "inf")
    assert units_off(above.reference(6).cdf("0.5"), 1 - 1 / (2 - mp.exp(-1))) < 0.51
