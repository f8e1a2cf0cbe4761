"""Tables of nonlinear models and the suite's standard problems, against closed forms."""

import json

import mpmath
import numpy as np
import pytest
from scipy import special

import symentropy as se
from symentropy.reference.suite import suite
from symentropy.reference.tables import fill

SQUARE_ROOT = "diffusion --drift 3-x --volatility sqrt(2*x) --domain 0 inf"


def rows_of(command, *words):
    status, out, err = command("reference", *words, "--format json")
    assert (status, err) == (0, "")
    return json.loads(out)["rows"]


def assert_agree(text, exact, digits):
    assert abs(mpmath.mpf(text) / exact - 1) < mpmath.mpf(10) ** (1 - digits)


@pytest.fixture(autouse=True)
def _sixty_digits():
    with mpmath.workdps(60):
        yield


def test_the_stationary_square_root_process_has_a_table_of_the_gamma_law(command):
    (row,) = rows_of(command, SQUARE_ROOT, "--t2 inf --of position --at 2")
    assert_agree(row["pdf"], 2 * mpmath.exp(-2), 30)
    assert_agree(row["sf"], 5 * mpmath.exp(-2), 30)


@pytest.mark.slow
def test_without_points_a_table_has_the_first_four_moments(command):
    rows = rows_of(command, SQUARE_ROOT, "--y0 stationary --of position --quantity moment cumulant")
    assert [[float(row[name]) for row in rows] for name in ("moment", "cumulant")] == [[3, 12, 60, 360], [3, 3, 6, 18]]


def test_a_driven_model_has_no_stationary_position_to_default_to(command):
    status, _, err = command("reference diffusion --potential (y-t)^2 --y0 stationary --of position")
    assert (status, "a value is needed for t2" in err) == (2, True)


@pytest.mark.slow
def test_a_table_of_a_built_in_position_is_graded_again(command, tmp_path):
    """The density is proportional to sech²."""
    path = tmp_path / "sech.csv"
    assert command("reference sech-power --of position --t2 inf --at 1 --digits 15 --out", [path])[0] == 0
    assert_agree(se.read_table(path).records()[0]["cdf"], (1 + mpmath.tanh(1)) / 2, 15)
    assert command("compare", [path])[0] == 0


def stratonovich_velocity(tilt, depth):
    """The mean speed under the force tilt − depth sin y."""
    return mpmath.sinh(mpmath.pi * tilt) / (mpmath.pi * abs(mpmath.besseli(1j * tilt, depth)) ** 2)


def test_the_long_times_of_a_ring_have_the_known_speed(command):
    words = "diffusion --force 1.5-2*sin(y) --period 2*pi --of current --field 1 --long-time --quantity cumulant --at 1"
    assert_agree(rows_of(command, words)[0]["cumulant"], stratonovich_velocity(1.5, 2), 30)


def test_a_spectral_solver_is_graded_below_the_error_of_the_doubles(command, tmp_path):
    y = np.linspace(-4, 4, 33)
    exact = np.exp(-(y**4)) / (2 * special.gamma(1.25))
    paths = [tmp_path / f"{k}.npy" for k in range(3)]
    for path, size in zip(paths, [1e-9, 1e-11, 0]):
        np.save(path, [y, exact * (1 + size)])
    flags = "--potential y^4 --of position --t2 inf --steps 100 10 1 --order 2 --format json"
    status, out, _ = command("compare", paths, flags)
    figure = json.loads(out)["figures"]["pdf maximum"]
    assert (status, figure["order"], figure["remark"]) == (0, pytest.approx(2, abs=1e-4), "within rounding at 1")


@pytest.mark.slow
def test_the_suites_standard_problems_have_their_known_values():
    table = fill([row for row in suite() if row.model == "diffusion"], 31)
    well, ring = {"potential": "(y^2 - 1)^2"}, {"period": "2 pi"}

    def check(quantity, exact, **given):
        (row,) = (row for row in table.records() if given.items() <= row.items() and quantity in row)
        assert_agree(row[quantity], exact, int(row.get("digits", 31)))

    mass = mpmath.quad(lambda y: mpmath.exp(-((y**2 - 1) ** 2)), mpmath.linspace(-5, 5, 11))
    check("pdf", 1 / mass, **well, t2="inf", at="1")
    check("cumulant", stratonovich_velocity(1.5, 2), **ring, long_time="yes", at="1")
    check("moment", 3 - 2 * mpmath.exp(-0.5), drift="a - x", t2="0.5", at="1")
    check("cumulant", 1 + mpmath.exp(-2), potential="(y - t)^2/2", at="1")

    def decay(t):
        return mpmath.exp(-2 * (2 * (2 - t) - mpmath.cos(2) + mpmath.cos(t)))

    variance = decay(0) / 2 + 2 * mpmath.quad(decay, [0, 1, 2])
    check("cumulant", variance, potential="(2 + sin(t)) y^2/2", of="position")


@pytest.mark.parametrize("flag", ["", "--cell-averages"])
def test_a_long_grid_is_graded_by_doubles_whose_error_has_been_measured(command, tmp_path, flag):
    """The density is proportional to exp(−y) between the walls."""
    edges = np.linspace(0, 1, 1001)
    y = (edges[:-1] + edges[1:]) / 2
    exact = np.exp(-y) / -np.expm1(-1) * (np.sinh(5e-4) / 5e-4 if flag else 1)
    np.save(path := tmp_path / "long.npy", [y, exact + 1e-7])
    out = command("compare", [path], "--potential y --domain 0 1 --of position --t2 inf --format json", flag)[1]
    figure = json.loads(out)["figures"]["pdf L1"]
    assert (figure["error"], 0 < figure["reference_error"] < 1e-9) == (pytest.approx(1e-7, abs=1e-12), True)
