"""Format version 2, in which a row may have fewer digits than its table."""

import math
from dataclasses import replace

import mpmath
import pytest
from known import ROOT

import symentropy as se
from symentropy.reference.tables import fill, plan

each_style = pytest.mark.parametrize("suffix", ["csv", "json", "h"])


def mixed_rows():
    """The stationary density of a trap; and the cumulants of a dragged one's work, which have at most 40 digits."""
    static = plan("ou", {"theta": 1, "y0": "stationary", "of": "position"}, [0], ["pdf"], {})
    dragged = {"potential": "(y - t)^2/2", "y0": "stationary", "t1": 0, "t2": 2, "of": "work"}
    return static + [replace(row, most_digits=12) for row in plan("diffusion", dragged, [1, 2], ["cumulant"], {})]


@each_style
def test_a_table_of_format_version_2_opens_whole(suffix):
    table = se.read_table(ROOT / f"tests/data/table_v2.{suffix}")
    static, dragged, _ = table.records()
    assert (table.format_version, table.digits, table.inputs[-2:]) == (2, 45, ("digits", "at"))
    assert (dragged["digits"], dragged["cumulant"]) == ("12", f"{1 + math.exp(-2):.11f}")
    with mpmath.workdps(60):
        assert ("digits" in static, static["pdf"]) == (False, mpmath.nstr(mpmath.npdf(0), 45))


def test_only_a_table_that_needs_version_2_is_written_in_it():
    stored = se.read_table(ROOT / "tests/data/table_v2.csv")
    assert replace(fill(mixed_rows(), 45), version=stored.version) == stored
    plain = fill(mixed_rows(), 12)
    assert (plain.format_version, "digits" in plain.inputs) == (1, False)


@pytest.mark.slow
def test_each_row_is_graded_and_checked_to_its_own_digits(command, tmp_path):
    text, path = (ROOT / "tests/data/table_v2.csv").read_text(), tmp_path / "saved.csv"
    path.write_text(text.rstrip())
    assert se.read_table(path).format_version == 2
    assert command("compare", [path], "--rtol 1e-11")[0] == 0
    path.write_text(text.replace("1.13533528324", "1.135335283"))
    with pytest.warns(UserWarning, match="should have 12 digits"):
        se.read_table(path)
    path.write_text(text.replace(",12,", ",a dozen,"))
    with pytest.raises(se.ParameterError, match=r"row 2 has .* for its digits"):
        se.read_table(path)
