"""`compare --paths` on one long record, or on a few."""

import json

import numpy as np
import pytest
from benchmarks.accuracy_series import trap_records

from symentropy.cli.main import main

TIMES = 100 + np.arange(10_000) / 10
RECORDS = [*trap_records(3, TIMES.size, 0.1)]
HEAT = "--y0 stationary --t1 0 --t2 1 --of heat"


@pytest.fixture
def compare(tmp_path, capsys):
    def run(flags, records=RECORDS[:1], rows=None):
        header = ",".join(["t", *(f"x{k + 1}" if len(records) > 1 else "x" for k in range(len(records)))])
        table = np.column_stack([TIMES, *records])[:rows]
        np.savetxt(tmp_path / "trace.csv", table, "%.6f", ",", header=header, comments="")
        status = main(["compare", str(tmp_path / "trace.csv"), "--paths", *flags.split()])
        return status, "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(("theta", "status", "spacing"), [(1, 0, 5), (2, 1, 3)])
def test_one_trace_is_graded_by_its_windows(compare, theta, status, spacing):
    found, text = compare(f"--theta {theta} {HEAT}")
    assert found == status
    assert f"cut into {1000 // spacing} windows of length 1, one every {spacing};" in text


def test_a_few_traces_are_pooled_and_their_gaps_are_counted(compare):
    records = np.array(RECORDS)
    records[1, 10] = np.nan
    status, text = compare(f"--theta 1 {HEAT} --format json", records)
    report = json.loads(text)
    assert (status, report["size"]) == (0, 599)
    assert "gaps or NaN leave out 1 more" in report["notes"]


@pytest.mark.parametrize("start", ["--y0 stationary --t2 1", "--y0 3 --t2 inf"])
def test_the_positions_of_a_trace_are_thinned(compare, start):
    status, text = compare(f"--theta 1 --of position {start}")
    assert status == 0
    assert "cut into 250 positions, one every 4;" in text
    assert compare(f"--theta 2 --of position {start}")[0] == 1


@pytest.mark.parametrize(
    ("flags", "rows", "words"),
    [
        (
            HEAT,
            460,
            "too short: it lasts 45.9 and gives 9 independent windows; the 10 that a test needs take a length of 46",
        ),
        ("--y0 1 --t1 0.2 --t2 0.5", None, 'give y0 as "stationary"'),
    ],
)
def test_a_trace_that_cannot_be_cut_is_refused_in_one_line(compare, flags, rows, words):
    status, text = compare(f"--theta 1 {flags}", rows=rows)
    assert (status, text.count("\n")) == (2, 1)
    assert words in text


def test_the_length_that_a_refusal_names_is_enough(compare):
    assert compare(f"--theta 1 {HEAT}", rows=461)[0] == 0


def test_a_pass_that_any_record_would_get_brings_a_warning(compare):
    assert "any record passes" in compare("--theta 7 --y0 stationary --t1 0 --t2 1")[1]
    assert "warning" not in compare(f"--theta 1 {HEAT}")[1]


@pytest.mark.parametrize(("rows", "drift", "status"), [(41, 0, 0), (None, 0, 0), (None, 1e-3, 2)])
def test_a_trace_is_graded_under_a_log_of_one_cycle_or_of_the_whole_record(compare, tmp_path, rows, drift, status):
    """A trap whose centre is at 2 cos ωt carries the mean to 2 (cos ωt + ω sin ωt)/(1 + ω²)."""
    times, omega = TIMES - 100, np.pi / 2
    log = np.column_stack([times, 2 * np.cos(omega * times) + drift * times])[:rows]
    np.savetxt(tmp_path / "log.csv", log, "%.6f", ",", header="t,c", comments="")
    record = RECORDS[0] + 2 * (np.cos(omega * TIMES) + omega * np.sin(omega * TIMES)) / (1 + omega**2)
    flags = f"--potential (y-c)^2/2 --parameters c={tmp_path / 'log.csv'} --y0 periodic(4) --t1 0 --t2 4 --of work"
    found, text = compare(flags, [record])
    assert found == status
    assert ("does not repeat with the period 4" if drift else "125 windows of length 4, one every 8") in text
