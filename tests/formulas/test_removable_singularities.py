import math
import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from finite_differences import cdf_of_the_position, driven_moments
from scipy import integrate, special

import symentropy as se
from symentropy.formulas.compiled import Compiled
from symentropy.formulas.equations import read_equation
from symentropy.numerics.stacked.number_types import EXTENDED, SoftwareFloats

y, t = sp.symbols("y t", real=True)


def flat(x):
    return math.exp(-1 / x) if x > 0 else 0.0


def sinc(x):
    return np.sinc(x / np.pi)


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("sin(y)/y", 0),
        ("y/(exp(y) - 1)", 0),
        ("(1 - cos(y))/y^2", 0),
        ("log(sinh(y)/y)", 0),
        ("(y - sin(y))/y^3 + exp(-1/y^2)", 0),
        ("(y + 40)/(1 - exp(-(y + 40)/10))", -40),
        ("sin(y)/(y (y - pi))", math.pi),
        ("sin(y^2 - 2)/(y^2 - 2)", math.sqrt(2)),
        ("(y - 1)/log(y)", 1),
        ("log(1 + y)/y", 0),
        ("sign(sin(20 y)) sin(y)/y", 0),
        ("(y^3 - 1)/(y - 1)", 1),
        ("(1 - exp(-abs(y)))/abs(y)", 0),
        ("abs(y - 1/4) sin(y)/y", 0),
        ("(1 + exp(-1e6 (y - 0.1)^2)) sin(y)/y", 0),
        ("sin(y - t)/(y - t)", 0.75),
        ("(1 + t) sin(t y)/y", 0),
        ("(t sin(y) + 1 - cos(y))/y", 0),
    ],
)
def test_a_potential_and_its_force_keep_their_digits_next_to_a_removable_singularity(text, place):
    equation = read_equation({"potential": text}, {})
    distances = np.append(np.geomspace(1e-15, 0.9, 24), [0.1005, 0.3])
    places = place + np.append(distances, -distances)
    places = places[places != place]
    for formula in (equation.potential, equation.force[0]):
        with mpmath.workdps(120):
            exact = sp.lambdify([t, y], formula, "mpmath")
            truth = [float(exact(mpmath.mpf(0.75), mpmath.mpf(each))) for each in places]
            limit = float(exact(mpmath.mpf(0.75), place + mpmath.mpf(10) ** -25))
        function = pickle.loads(pickle.dumps(Compiled(formula, [t, y])))
        assert function(0.75, places) == pytest.approx(truth, rel=1e-13, abs=2e-14)
        assert function(0.75, place) == pytest.approx(limit, abs=1e-14)


@pytest.mark.parametrize("numbers", [EXTENDED, SoftwareFloats(256)])
def test_wider_numbers_keep_their_digits_too(numbers):
    places = np.array([0, 2.0**-90, -(2.0**-20), 0.25, -0.75, 3])
    with numbers.scope():
        values = Compiled((1 - sp.cos(t)) / (3 * t**2), [t], "mpmath")(numbers.convert(places), numbers)
    with mpmath.workdps(120):
        for place, value in zip(places, values):
            top, bottom = map(int, value.as_integer_ratio())
            assert abs(mpmath.mpf(top) / bottom - mpmath.sinc(mpmath.mpf(place) / 2) ** 2 / 6) < 8 * numbers.epsilon


@pytest.mark.parametrize(
    ("text", "potential", "walls"),
    [
        ("y^2 + sin(y)/y", lambda y: y**2 + sinc(y), (-2, 2)),
        ("y^2 + y/(exp(y) - 1)", lambda y: y**2 + 1 / special.exprel(y), (-2, 2)),
        ("y^2 + (1 - cos(y))/y^2", lambda y: y**2 + sinc(y / 2) ** 2 / 2, (-2, 2)),
        ("exp(-1/y^2)", lambda y: np.exp(-1 / y**2), (-2, 2)),
        ("y^2/abs(y)", np.abs, (-2, 2)),
        ("y log(y)", lambda y: y * np.log(y), (0, 4)),
    ],
)
def test_the_heat_in_such_a_potential_is_that_of_finite_differences(text, potential, walls):
    law, cdf = se.Diffusion(potential=text, domain=walls).heat(1, 0, 0.5), cdf_of_the_position(potential, walls, 1, 0.5)
    edges = np.linspace(*walls, 40_001)
    mean = potential(1.0) - potential((edges[1:] + edges[:-1]) / 2) @ np.diff(cdf(edges))
    assert law.mean() == pytest.approx(mean, abs=2e-6 if "log" in text else 2e-7)


def test_a_quotient_by_its_own_size_is_a_sign():
    assert se.Diffusion("-y/abs(y)").stationary_density([0, 1]) == pytest.approx([0.5, 0.5 / math.e], abs=1e-12)


def test_a_singularity_at_the_centre_of_a_plane_is_removed():
    model = se.Diffusion(potential="y1^2 + y2^2 + sin(sqrt(y1^2 + y2^2))/sqrt(y1^2 + y2^2)")
    mass = integrate.quad(lambda r: 2 * np.pi * r * np.exp(-r * r - sinc(r)), 0, 9)[0]
    assert model.stationary_density([0, 0]) == pytest.approx(1 / math.e / mass, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("text", "stiffness"),
    [
        ("1 + exp(-1/t)", lambda t: 1 + flat(t)),
        ("1 + sin(t)/t", lambda t: 1 + sinc(t)),
        ("1 + (1 - cos(t - 1))/(t - 1)^2", lambda t: 1 + sinc((t - 1) / 2) ** 2 / 2),
        ("2 + (t - 1)/abs(t - 1)", lambda t: 2 + np.sign(t - 1)),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                ("1 + Heaviside(t - 1) exp(-1/(t - 1))", lambda t: 1 + flat(t - 1)),
                ("1 + Piecewise((exp(-1/(t (1 - t))), 0 < t < 1), (0, True))", lambda t: 1 + flat(t * (1 - t))),
                ("1 + 1/(1 + exp(1/t))", lambda t: 1 + flat(t) / (1 + flat(t))),
                ("1 + max(exp(-1/t), 0.1)", lambda t: 1 + max(flat(t), 0.1)),
                ("2 + sin(t - 1)/abs(t - 1)", lambda t: 2 + np.sign(t - 1) * sinc(t - 1)),
                ("2 + t log(t)", lambda t: 2 + special.xlogy(t, t)),
            ]
        ),
    ],
)
def test_the_mean_work_of_a_trap_is_that_of_the_equation_for_its_variance(text, stiffness):
    def change(t, state):
        rate = 2 - 2 * stiffness(t) * state[0]
        return [rate, stiffness(t) * rate / 2]

    start = [1 / stiffness(0), 0]
    variance, minus_heat = integrate.solve_ivp(change, (0, 2), start, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]
    law = se.Diffusion(potential=f"({text}) y^2/2").work("stationary", 0, 2)
    assert law.mean() == pytest.approx((stiffness(2) * variance - 1) / 2 - minus_heat, abs=1e-9)


@pytest.mark.slow
def test_a_limit_has_the_digits_of_a_reference_value():
    law = se.Diffusion(potential="(sin(pi t)/(3t) + Heaviside(t)) y^2/2").work("stationary", 0, "1e-40")
    with mpmath.workdps(40):
        assert abs(law.reference(30).mean() - 3 / (2 * mpmath.pi)) < 1e-30


DRIVEN = [
    ("y^4/4 - y exp(-1/t)", lambda t, y: y**4 / 4 - y * flat(t)),
    ("y^4/4 - 3 y sin(t)/t", lambda t, y: y**4 / 4 - 3 * y * sinc(t)),
    ("y^4/4 + sin(y - 4t)/(y - 4t)", lambda t, y: y**4 / 4 + sinc(y - 4 * t)),
    ("y^4/4 - y sin(8t - 2)/(4t - 1)", lambda t, y: y**4 / 4 - 2 * y * sinc(8 * t - 2)),
    ("y^4/4 - y (4t - 1)/abs(t - 1/4)/4", lambda t, y: y**4 / 4 - y * np.sign(t - 0.25)),
]


@pytest.mark.parametrize(("text", "potential"), DRIVEN[1:2])
def test_a_nonlinear_protocol_moves_the_density_as_finite_differences_do(text, potential):
    state = se.Diffusion(potential=text).state("stationary", 0.5)
    assert state.var() == pytest.approx(driven_moments(potential, (-3.5, 4), 0.5)[0], abs=2e-5)


@pytest.mark.slow
@pytest.mark.parametrize(("text", "potential"), DRIVEN)
def test_the_mean_work_of_a_nonlinear_protocol_is_that_of_finite_differences(text, potential):
    law = se.Diffusion(potential=text).work("stationary", 0, 0.5)
    assert law.mean() == pytest.approx(driven_moments(potential, (-3.5, 4), 0.5, 120)[1], abs=2e-6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("y^2 + sin(y)/y^2", "finite on the whole line, but it is not at 0"),
        ("y^2 + (1 - cos(y - 1))/(y - 1)^3", "finite on the whole line, but it is not at 1"),
        ("y^2 + y/(y^3 - 3y^2 + 3y - 1)", "finite on the whole line, but it is not at 1"),
        ("y^2 + exp(-1/y)", "finite on the whole line"),
        ("y^2 + y/abs(y)", "jumps by 2 at 0"),
        ("y^2 + atan(1/y)", "jumps by 3.14 at 0"),
        ("(1 + sin(t)/t^2) y^2", "blows up, or has no value, at t = 0"),
        ("(1 + exp(1/t)) y^4", "blows up, or has no value, at t = 0"),
        ("(2 + atan(1/(t - 1))) y^4", "two limits at t = 1"),
    ],
)
def test_a_pole_or_a_hidden_jump_is_refused_with_its_place(text, cause):
    with pytest.raises(se.ParameterError, match=cause):
        se.Diffusion(potential=text).work("stationary", 0, 2).mean()


def test_two_terms_that_overflow_at_a_wall_leave_a_force():
    state = se.Diffusion(potential="1/y^12 - 2/y^6", domain=(0, 2)).stationary()
    mass = mpmath.quad(lambda y: mpmath.exp(2 / y**6 - 1 / y**12), [0.5, 0.8, 1, 1.3, 2])
    assert state.pdf(1) == pytest.approx(float(mpmath.e / mass), abs=1e-10)


@pytest.mark.parametrize("wall", [3, 100])
def test_a_steep_wall_is_followed_until_no_particle_is_there(wall):
    model = se.Diffusion(potential=f"1/({wall} - y)^12 - 2/({wall} - y)^6", domain=(wall - 3, wall))
    distances = np.array([1, 0.8, 0.7, 0.6])
    logs = model.stationary().logpdf(wall - distances)
    assert logs - logs[0] == pytest.approx(2 * distances**-6 - distances**-12 - 1, abs=1e-9)


def test_a_wall_with_a_limit_from_outside_is_singular_still():
    state = se.Diffusion(potential="exp(1/y) + 2y", domain=(0, "inf")).stationary()
    mass, moment = (
        mpmath.quad(lambda y, k=k: y**k * mpmath.exp(-mpmath.exp(1 / y) - 2 * y), [0.1, 0.5, 2, 30]) for k in (0, 1)
    )
    assert state.mean() == pytest.approx(float(moment / mass), abs=1e-10)


@pytest.mark.parametrize(("potential", "y0"), [("exp(1/y) + y", 0.1), ("exp(1/y) + y", 0.001), ("y^-12 + y", 0.4)])
def test_the_heat_from_high_on_a_steep_wall_is_refused(potential, y0):
    with pytest.raises(se.AccuracyError, match="up a singular wall"):
        se.Diffusion(potential=potential, domain=(0, "inf")).heat(y0, 0, 1)
