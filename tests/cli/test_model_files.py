"""Measured potentials with their units, and logs of protocols, from files."""

import json
import math

import numpy as np
import pytest
from scipy import constants

HEAT = ["--y0", "1", "--t1", "0", "--t2", "0.5", "--of", "heat"]
POSITION = ["--y0", "stationary", "--t2", "1", "--of", "position", "--format", "json"]
Y = np.linspace(-2, 2, 21)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, header, *columns):
    np.savetxt(name, np.transpose(columns), delimiter=",", header=header, comments="")


def test_a_profile_in_kcal_needs_its_unit_and_no_other(command):
    write("pmf.csv", "y,U (kcal/mol)", Y, (Y**2 - 1) ** 2 * constants.R * 300 / 4184)
    words = ["law", "diffusion", "--potential", "pmf.csv", *HEAT]
    status, _, error = command(*words)
    assert status == 2
    assert "add --energy-unit kcal/mol" in error
    status, _, error = command(*words, "--energy-unit", "eV", "--kelvin", "300")
    assert status == 2
    assert "in kcal/mol, but --energy-unit says eV" in error
    status, printed, notes = command(*words, "--energy-unit", "kcal/mol", "--kelvin", "300")
    assert status == 0
    assert "-0.412928" in printed
    assert "the positions are column 'y'" in notes


@pytest.mark.parametrize(
    ("header", "order", "column"),
    [
        ("", "tc", ""),
        ("c,time (s)", "ct", ""),
        ("t,power,c (um)", "tpc", ""),
        ("Time,a,trap x", "tpc", ":trap x"),
        ("", "tpc", ":3"),
    ],
)
def test_a_log_is_found_by_its_header(command, header, order, column):
    write("my log.csv", header, *({"t": [0, 0.5, 1], "c": [0, -1, -2], "p": [7, 9, 8]}[each] for each in order))
    parameters = ["--parameters", f"c=my log.csv{column}", "k=1"]
    status, printed, notes = command("law", "diffusion", "--potential", "k (y - c)^2/2", *parameters, *POSITION)
    assert status == 0
    assert json.loads(printed)["mean"] == pytest.approx(-2 / math.e, abs=1e-10)
    assert "my log.csv: the times are" in notes


@pytest.mark.parametrize(("title", "values"), [("T", [2, 2]), ("T (K)", [600, 600]), ("temp_C", [326.85, 326.85])])
def test_a_log_of_the_temperature_is_in_units_of_the_reference(command, title, values):
    write("log.csv", f"t,k,{title}", [0, 1], [5, 6], values)
    words = ["law", "diffusion", "--potential", "y^2/2", "--temperature", "log.csv", *POSITION]
    if title != "T":
        assert "--kelvin 300" in command(*words)[2]
        words += ["--kelvin", "300"]
    assert json.loads(command(*words)[1])["std"] == pytest.approx(math.sqrt(2), abs=1e-10)


@pytest.mark.parametrize(
    ("verb", "text", "value", "cause"),
    [
        ("law", "t,a,b\n0,1,2\n1,2,3\n", "log.csv", "choose one, as in log.csv:a"),
        ("law", "t,a,b\n0,1,2\n1,2,3\n", "log.csv:c", "no column of numbers called 'c'"),
        ("law", "frame,k\n0,1\n1,2\n", "log.csv", "only counts the rows"),
        ("law", "t,k\n0,1\n0.5,\n1,2\n", "log.csv", "log.csv: point 2 of the table of k is not finite"),
        ("law", "2,0\n1,0.5\n3,1\n", "log.csv", "the times may be any of columns 1, 2"),
        ("derive", "t,k\n0,1\n1,2\n", "log.csv", "closed forms need formulas"),
        ("reference", "t,k\n0,1\n1,2\n", "log.csv", "Reference tables and closed forms need formulas"),
    ],
)
def test_a_log_that_cannot_be_used_gets_one_line(command, tmp_path, verb, text, value, cause):
    (tmp_path / "log.csv").write_text(text)
    words = [verb, *["diffusion"] * (verb != "derive"), "--potential", "k y^2", "--parameters", f"k={value}", *HEAT]
    status, _, error = command(*words, *["--at", "0"] * (verb == "reference"))
    assert (status, error.count("\n")) == (2, 1)
    assert cause in error
