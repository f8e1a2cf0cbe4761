"""Unusual files that a release read rightly. Each gives the plain file's result, and says what it chose."""

import json

import numpy as np
import pytest

SIZE, LENGTH, DT = 30, 5, 0.25
TIMES = DT * np.arange(LENGTH)
#: Walks in the plane from (1, 1), and the columns of their long table.
PLANE = 1 + np.cumsum(np.random.default_rng(0).normal(size=(SIZE, LENGTH, 2)) * (TIMES > 0)[:, None] / 2, axis=1)
TRACK, FRAME = np.repeat(range(SIZE), LENGTH), np.tile(range(LENGTH), SIZE)
T, X, Y = DT * FRAME, PLANE[..., 0].ravel(), PLANE[..., 1].ravel()
LINE, BOTH = "--theta 1 --y0 1 --t1 0.5 --t2 1", "--theta 1,2 --y0 1,1 --t1 0.5 --t2 1"


def saved(path, header, rows):
    np.savetxt(path, rows, "%.17g", ",", header=header, comments="")
    return path


@pytest.fixture
def graded(command):
    def run(path, flags):
        _, out, err = command("compare", [path], "--paths --format json", flags)
        report = json.loads(out or pytest.fail(err))
        return [check["observed"] for check in report["checks"]], "\n".join(report["notes"])

    return run


@pytest.fixture
def long_table(graded, tmp_path):
    def run(header, columns, flags):
        return graded(saved(tmp_path / "long.csv", f"particle,{header}", np.column_stack([TRACK, *columns])), flags)

    return run


@pytest.mark.parametrize(
    ("header", "columns", "flags", "note"),
    [
        ("time (s),x", [FRAME, X], "--dt 0.25", "has a unit, but with --dt"),
        ("time,t,x", [100 + T, T, X], "", "'time', 't', and the last is taken; --time-column"),
        ("T,t,x", [300 + Y, T, X], "", "the time is column 't'"),
        ("t,time,x", [FRAME, 100 + T, X], "--from-first-row", "the time is column 'time'"),
        ("step,frame,x", [100 * FRAME, FRAME, X], "--dt 0.25", "the time is column 'frame'"),
        ("t,x,x_um", [T, X, X / 8], "", "may instead be column 'x_um'; --coordinates"),
        ("t,position,centroid_x", [T, X, Y], "", "may instead be column 'centroid_x'"),
    ],
)
def test_a_second_clock_or_position_is_named_and_passed_over(long_table, header, columns, flags, note):
    found, notes = long_table(header, columns, f"{LINE} {flags}")
    assert found == long_table("t,x", [T, X], LINE)[0]
    assert note in notes


@pytest.mark.parametrize("other", ["index", "frame"])
def test_a_clock_named_capital_t_may_begin_late(long_table, other):
    flags, counts = "--theta 1 --y0 1 --t1 2 --t2 3", {"index": np.arange(T.size), "frame": FRAME + 8}
    found, notes = long_table(f"{other},T,x", [counts[other], T + 2, X], flags)
    assert found == long_table("t,x", [T + 2, X], flags)[0]
    assert "is read as the time" in notes


@pytest.mark.parametrize("names", [("theta", "x"), ("angle", "position"), ("phi", "theta")])
def test_coordinates_that_are_no_axes_are_in_the_order_of_their_names(long_table, names):
    found, notes = long_table(f"t,{names[1]},{names[0]}", [T, Y, X], BOTH)
    assert found == long_table("t,x,y", [T, X, Y], BOTH)[0]
    assert f"the position is columns {names[0]!r}, {names[1]!r}" in notes


def test_rows_from_a_whole_start_are_read_under_their_times(graded, long_table, tmp_path):
    path = saved(tmp_path / "rows.csv", ",".join(map(str, TIMES)), PLANE[..., 0])
    assert graded(path, LINE)[0] == long_table("t,x", [T, X], LINE)[0]


def test_arrays_may_have_unnamed_whole_times_or_two_clocks(graded, long_table, tmp_path):
    np.savez(tmp_path / "unnamed.npz", np.arange(LENGTH), PLANE[..., 0])
    np.savez(tmp_path / "two.npz", t=np.arange(LENGTH), time=TIMES, paths=PLANE[..., 0])
    flags = "--theta 1 --y0 1 --t1 2 --t2 4"
    for name, note in [("unnamed.npz", "if they count frames, give --dt"), ("two.npz", "any of the arrays t, time")]:
        found, notes = graded(tmp_path / name, flags)
        assert found == long_table("t,x", [FRAME, X], flags)[0]
        assert note in notes


def test_a_remark_in_the_title_of_a_potential_is_no_unit(command, tmp_path):
    y = np.linspace(-3, 3, 13)
    paths = [
        saved(tmp_path / f"{k}.csv", title, np.c_[y, y**2])
        for k, title in enumerate(["y,U", "y,potential (measured)", "y,U (2 beads)"])
    ]
    flags = "--y0 1 --t1 0 --t2 0.5 --of heat --at -0.5 --format json"
    results = [command("law diffusion --potential", [path], flags)[:2] for path in paths]
    assert results[0][0] == 0 and results == [results[0]] * 3
