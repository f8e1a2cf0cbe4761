"""Temperatures, masses, currents, positions and long times on the command line, against independent values."""

import csv
import json
import math

import numpy as np
import pytest
from known import ROOT
from scipy.stats import norm

import symentropy as se

WINDOWS, LIMITS = (json.loads((ROOT / f"tests/data/{name}.json").read_text()) for name in ("langevin", "long_time"))
SQUARE = "ou --theta 1 --long-time --of current --rate y^2"
DRAGGED = "--potential (y-t)^2/2 --mass 2 --y0 stationary --t1 0 --t2 1 --of heat"


def flags_of(row):
    """The command's words for a row of reference data."""
    start = row["start"]
    y0 = start if start == "stationary" else start.get("y0") or f"periodic({start['periodic']})"
    window = {name: "2 pi" if row[name] == 2 * math.pi else row[name] for name in ("t1", "t2") if name in row}
    named = {**row["model"], "y0": y0, **window, "of": row["quantity"], **row["options"]}
    texts = {name: ", ".join(map(str, x)) if isinstance(x, list) else x for name, x in named.items() if name != "class"}
    return [word for name, text in texts.items() for word in (f"--{name}", text)]


def is_right_to_its_last_digit(text, truth):
    mantissa, _, exponent = text.partition("e")
    return abs(float(text) - truth) <= 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))


@pytest.mark.parametrize("name", ["engine", "two beads", "gyrator", "vortex", "released mass", "active particle"])
def test_a_law_over_a_window_has_the_known_cdf(command, name):
    row = next(row for row in WINDOWS if row["name"] == name)
    status, out, err = command("law diffusion", flags_of(row), "--format json --at", row["s"])
    assert (status, err) == (0, "")
    assert [record["cdf"] for record in json.loads(out)] == pytest.approx(row["cdf"], abs=1e-9)


@pytest.mark.parametrize("name", ["engine", "two masses"])
def test_a_long_time_limit_has_the_known_scgf(command, name):
    row = next(row for row in LIMITS if row["name"] == name)
    out = command("law diffusion", flags_of(row), "--long-time --scgf", row["lambda"])[1]
    lines = [line.split() for line in out.splitlines()]
    printed = [float(words[-1]) for words in (*lines[1:3], *lines[-2:])]
    assert printed == pytest.approx([row["mean"], row["var"], *row["scgf"]], abs=2e-9)


def test_a_cycle_stands_for_the_period_of_a_protocol(command):
    row = next(row for row in LIMITS if row["name"] == "engine") | {"start": "stationary"}
    assert "give cycle" in command("law diffusion", flags_of(row), "--long-time")[2]
    out = command("law diffusion", flags_of(row), "--long-time --cycle 2*pi --format json")[1]
    assert json.loads(out)["mean"] == pytest.approx(row["mean"], abs=1e-9)


def test_the_rate_function_shows_only_right_digits_even_next_to_the_mean(command, tmp_path):
    """For the integral of y², the scgf is (1 − √(1 − 4λ))/2, and the rate function is (s − 1)²/4s."""
    out = command("law", SQUARE, "--at 0.3 1.00001 7 --plot", [tmp_path / "limit.svg"])[1]
    assert [line.split()[-1] for line in out.splitlines()[1:5]] == ["1", "2", "-inf", "0.25"]
    for s, text in map(str.split, out.splitlines()[-3:]):
        truth = (float(s) - 1) ** 2 / (4 * float(s))
        assert is_right_to_its_last_digit(text, truth)
        assert float(text) == pytest.approx(truth, rel=1e-3, abs=0)
    assert "rate function" in (tmp_path / "limit.svg").read_text()


def test_long_times_come_as_csv_with_reference_values(command):
    out = command("law", SQUARE, "--at 2 --scgf -2 --digits 12 --format csv")[1]
    first, second = csv.DictReader(out.splitlines())
    assert (first["rate_function_reference"], second["scgf_reference"]) == ("0.125000000000", "-1.00000000000")


def test_the_position_in_a_trap_is_normal(command):
    known = norm(2 / math.e, math.sqrt(1 - math.exp(-2)))
    words = "law ou --theta 1 --y0 2 --t2 1 --of position --digits 15"
    summary = json.loads(command(words, "--format json")[1])
    found = [summary["mean"], summary["quantile_0.05"], float(summary["reference"]["std"])]
    assert found == pytest.approx([known.mean(), known.ppf(0.05), known.std()], abs=1e-13)
    for _, name, text, _ in map(str.split, command(words, "--at -9")[1].splitlines()[1:]):
        assert is_right_to_its_last_digit(text, getattr(known, name)(-9))


def test_the_position_under_a_nonlinear_force_has_its_known_density(command, tmp_path):
    words = "law diffusion --potential (y^2-1)^2 --y0 1 --t2 1/2 --of position --at -1/2 --plot"
    pdf = command(words, [tmp_path / "y.svg"])[1].split()[-3]
    assert len(pdf) > 6
    assert is_right_to_its_last_digit(pdf, 0.1008769298802017)  # by sinc collocation
    assert "position y" in (tmp_path / "y.svg").read_text()


def test_a_state_of_several_coordinates_has_a_mean_and_a_covariance(command):
    words = "law diffusion --potential 2*y^2 --force -8 --mass 5 --temperature 2 --y0 stationary --t2 pi --of position"
    assert [*map(str.split, command(words)[1].splitlines()[2:])] == [["y", "-2", "0.5", "0"], ["v", "0", "0", "0.4"]]
    free = "law brownian --mu -1 2 --sigma 1 3 --y0 0 0 --t2 2 --of position --format"
    state, cells = json.loads(command(free, "json")[1]), dict(csv.reader(command(free, "csv")[1].splitlines()))
    assert np.ravel([state["mean"], *state["covariance"]]) == pytest.approx([-2, 4, 2, 0, 0, 18], abs=1e-12)
    assert float(cells["cov_y2_y2"]) == state["covariance"][1][1]


@pytest.mark.parametrize(
    ("model", "y0", "mean", "std"),
    [
        ("--potential mass*y^2/2 --mass 4", "stationary", 0, 0.5),
        ("--potential y^2/temperature --temperature 8", "stationary(potential=y^2/2)", 0, 1),
        ("--potential k*y^2/2 --force 8 --parameters k=4", "stationary(force=4)", 1, 0.5),
        ("--potential k*y^2/2 --force 8 --parameters k=4", "stationary(potential=y^2/2)", 8, 1),
        ("--force -y --temperature 4", "stationary(temperature=9)", 0, 3),
    ],
)
def test_a_start_may_change_one_part_of_the_model(command, model, y0, mean, std):
    summary = json.loads(command("law diffusion", model, "--y0", y0, "--t2 0 --of position --format json")[1])
    assert [summary["mean"], summary["std"]] == pytest.approx([mean, std], abs=1e-13)


@pytest.mark.parametrize("time", ["1", "sqrt(2)"])
def test_closed_says_whether_a_jump_at_the_end_counts(command, time):
    words = f"law diffusion --potential (1+Heaviside(t-{time}))*y^2/2 --y0 stationary --t1 0 --t2 {time} --of work"
    means = [json.loads(command(words, "--format json --closed", end)[1])["mean"] for end in ("left", "both")]
    assert means == pytest.approx([0, 0.5], abs=1e-13)


def test_paths_of_a_mass_need_their_velocities(command, tmp_path):
    times = np.linspace(0, 1, 41)
    paths = se.Diffusion(potential="(y - t)^2/2", mass=2).simulate("stationary", times, 150, 0)
    rows = np.column_stack([np.repeat(range(150), 41), np.tile(times, 150), paths.reshape(-1, 2)[:, ::-1]])
    np.savetxt(table := tmp_path / "paths.csv", rows, delimiter=",", header="particle,t,v,x")
    np.savez(array := tmp_path / "paths.npz", t=times, paths=paths)
    reports = [command("compare", [file], "--paths --format json", DRAGGED) for file in (table, array)]
    assert json.loads(reports[0][1])["checks"] == json.loads(reports[1][1])["checks"]
    assert reports[0][0] == 0
    status, _, err = command("compare", [table], "--paths --columns particle t y x", DRAGGED)
    assert (status, "need velocities" in err) == (2, True)


@pytest.mark.parametrize(("drift", "status"), [(1, 0), (2, 1)])
def test_positions_are_tested_as_paths_and_as_a_sample(command, tmp_path, drift, status):
    paths = np.cumsum(np.random.default_rng(0).normal(1, 1, (200, 3)), axis=1)
    np.savez(tmp_path / "paths.npz", t=[1, 2, 3], x=paths)
    np.savetxt(tmp_path / "sample.txt", paths[:, 1], header="position")
    for kind, name in [("--paths", "paths.npz"), ("--samples", "sample.txt")]:
        assert (
            command("compare", [tmp_path / name], kind, f"--mu {drift} --sigma 1 --y0 0 --t2 2 --of position")[0]
            == status
        )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("law --y0 1 --t1 0 --t2 1 --of work --bath 1", "bath is an option of the heat"),
        ("law --y0 1 --t1 1 --t2 2 --rate y", "rate is an option of the current"),
        ("law --y0 1 --t1 0 --t2 1 --of current", "needs a value for field"),
        ("law --y0 1 --t1 0 --t2 1 --of position", "t1 is for a window"),
        ("law --y0 1 --t2 0 --of position", "t2 must be positive"),
        ("law --y0 1 --t1 1 --t2 2 --scgf 1", "--scgf is for --long-time"),
        ("law --y0 1 --t1 1 --t2 2 --cycle 1", "cycle is an option of the long-time"),
        ("law --y0 1 --t1 1 --t2 2 --mass 1", "--mass is for the model diffusion"),
        ("law --long-time --t2 1", "t2 is for a window"),
        ("law --long-time --of position", "not for the position"),
        ("law --long-time --log", "--log is for a law over a window"),
        ("reference --long-time --at 1 --quantity cdf", "for long times, quantity must be"),
        ("reference --long-time --at 1 --cross-check", "not for --long-time"),
        ("reference --y0 1 --t1 1 --t2 2 --at 1 --quantity scgf", "give --long-time"),
        ("reference --y0 1 --t2 2 --of position --at 1 --certify", "cannot certify a position"),
    ],
)
def test_a_flag_that_does_not_apply_is_refused_with_its_cause(command, words, cause):
    name, _, flags = words.partition(" ")
    status, out, err = command(name, "ou --theta 1", flags)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
