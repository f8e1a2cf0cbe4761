"""Files of tracks as other programs lay them out, and as `read_paths` gives them."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from known import ROOT

import symentropy as se
from symentropy.data import tables, text
from symentropy.data.frames import is_a_frame, paths_in_frame

FILES = ROOT / "tests/data/files"
A, B = "--theta 1 --y0 1 --t1 0.2 --t2 0.5", "--theta 1,1 --y0 1,1 --t1 0.2 --t2 0.5"
TIMES = np.arange(25) / 4
#: Twelve walks in the plane, from scattered starts.
PLANE = np.round(np.cumsum(np.random.default_rng(1).normal(size=(12, 25, 2)), axis=1), 4)
X, Y = PLANE[..., 0], PLANE[..., 1]
TRACK, FRAME = np.repeat(range(12), 25), np.tile(range(25), 12)
T, NOISE = FRAME / 4, np.random.default_rng(2).random(300).round(4)
PIXELS = np.round(PLANE[0] + 300)


def table(header, *columns, separator=","):
    rows = zip(*(np.ravel(column).tolist() for column in columns))
    return "".join(line + "\n" for line in [*filter(None, [header]), *(separator.join(map(str, row)) for row in rows)])


def numbered(*forms):
    return ",".join(form.format(k) for k in range(12) for form in forms)


def blocks(header, parts, between="\n"):
    return header + between.join(table("", *columns) for columns in parts)


@pytest.fixture
def read(tmp_path):
    def run(content, **options):
        (tmp_path / "data").write_text(content, "utf-8")
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return se.read_paths(tmp_path / "data", **options)

    return run


def graded(command, path, flags):
    _, out, err = command("compare", [path], "--paths --format json", flags)
    report = json.loads(out or pytest.fail(err))
    return next(check["observed"] for check in report["checks"] if check["name"] == "mean"), report["notes"]


@pytest.mark.parametrize(
    ("name", "flags", "mean", "note"),
    [
        ("ref_1d.csv", A, 0.5304, "the time is column 't'; the track is column 'particle'; the position is column 'x'"),
        ("ref_2d.csv", B, 0.7134, "the position is columns 'x', 'y'"),
        ("whole_times.xvg", "--theta 0.05 --y0 10 --t1 4 --t2 16", 1.339, "the time is column 'Time (ps)'"),
        ("whole_times.xvg", "--theta 0.05 --y0 10 --t1 4 --t2 16 --dt 2", 1.339, "read as times"),
        ("time_last.txt", A, 0.5304, "the time is column 61"),
        ("blank_line_tracks.csv", A, 0.5304, "each block of rows"),
        ("four_headers.csv", B, 0.7134, "the track is column 'Track ID'"),
        ("track_then_spot_id.csv", f"{B} --dt 0.1", 0.7134, "the track is column 'TrackID'"),
        ("track_and_slice.csv", f"{B} --dt 0.1", 0.7134, "frame 1 is time zero"),
        ("track_and_slice.csv", f"{B} --dt 0.1 --from-first-row", 0.7134, "columns ignored"),
        ("three_level_header.csv", f"{B} --dt 0.1", 0.7134, "the 60 tracks are columns 'b0 x', 'b0 y'"),
    ],
)
def test_the_layouts_of_other_programs_give_the_clean_files_mean(command, name, flags, mean, note):
    found, notes = graded(command, FILES / name, flags)
    assert found == pytest.approx(mean, abs=5e-4 if mean > 1 else 5e-5)
    assert note in "\n".join(notes)


@pytest.mark.parametrize("name", ["track_then_spot_id.csv", "track_and_slice.csv", "three_level_header.csv"])
def test_a_file_of_frames_asks_for_their_step(command, name):
    status, _, err = command("compare", [FILES / name], "--paths", B)
    assert (status, "--dt" in err) == (2, True)


@pytest.mark.parametrize("track", ["", "None", "-1"])
def test_spots_with_no_track_are_counted_and_left_out(command, tmp_path, track):
    lines = (FILES / "four_headers.csv").read_text().splitlines()
    spots = [f"ID{k},{k},{track},5.0,9.0,9.0,0.0,0.2,2" for k in (900, 901)]
    (tmp_path / "spots.csv").write_text("\n".join([*lines[:4], spots[0], *lines[4:], spots[1]]))
    mean, notes = graded(command, tmp_path / "spots.csv", B)
    assert mean == pytest.approx(0.7134, abs=5e-5)
    assert "2 of 362 spots belong to no track, and are left out" in notes


def test_a_single_record_is_one_path():
    times, paths = se.read_paths(FILES / "one_long_trace.csv")
    assert np.array_equal([times, *paths], np.loadtxt(FILES / "one_long_trace.csv", delimiter=",", skiprows=1).T)
    times, paths = se.read_paths(FILES / "one_pixel_track.csv", dt=0.5, from_first_row=True)
    assert (times[:2].tolist(), paths.shape, paths[0, 2].tolist()) == ([0, 0.5], (1, 40, 2), [301, 200])


DT = {"dt": 0.25}
LAYOUTS = {
    "a bare column": (table("", X[0]), DT, X[:1]),
    "a bare row": (table("", *X[0]), DT, X[:1]),
    "a bare column of pixels": (table("", PIXELS[:, 0]), DT, PIXELS[None, :, 0]),
    "bare pixels in the plane": (table("", *PIXELS.T), {**DT, "dimension": 2}, PIXELS[None]),
    "two bare columns": (table("", TIMES, X[0]), {}, X[:1]),
    "two bare rows": (table("", *np.array([TIMES, X[0]]).T), {}, X[:1]),
    "a clock in the last row": (table("", *np.vstack([X, TIMES]).T), {}, X),
    "a clock in the middle": (table("", *X[:5], TIMES, *X[5:]), {}, X),
    "frames and a clock": (table("", range(25), *X, TIMES), {}, X),
    "a record among other readings": (table("sample,force,X (nm),time_ms", range(25), Y[0], X[0], TIMES), {}, X[:1]),
    "a record in other words": (table("Ort,Zeit,note", X[0], TIMES, ["ok"] * 25), {}, X[:1]),
    "a record with a temperature": (table("T,x,t", [300] * 25, X[0], TIMES), {}, X[:1]),
    "a record with numbered axes": (table("y2,t,y1", Y[0], TIMES, X[0]), {"dimension": 2}, PLANE[:1]),
    "a record backwards": (table("t,x", TIMES[::-1], X[0, ::-1]), {}, X[:1]),
    "a record of PLUMED's": (
        table("#! FIELDS time d1 bias", TIMES, X[0], Y[0], separator=" "),
        {"coordinates": "d1"},
        X[:1],
    ),
    "names with spaces": (table("Position X  Track ID  Time (s)", X, TRACK, T, separator=" "), {}, X),
    "more words than numbers": (table("a,b,c,d,id,t,x", *[["w"] * 300] * 4, TRACK, T, X), {}, X),
    "a column of numbers and remarks": (table("id,t,x,q", TRACK, T, X, [*NOISE[:-1], "lost"]), {}, X),
    "a spot's id and angle": (table("id,y,angle,x,t,track", range(300), Y, NOISE, X, T, TRACK), {}, PLANE),
    "a track in two columns": (
        table("run,bead,t,x", TRACK // 4, TRACK % 4, T, X),
        {"track_column": ["run", "bead"]},
        X,
    ),
    "tracks with no clock": (table("particle,x", TRACK, X), DT, X),
    "tracks with an unnamed clock": (table(",particle,Zeit,x", range(300), TRACK, T, X), {}, X),
    "columns by their places": (table("", X, T, TRACK), {"time_column": 2, "track_column": 3}, X),
    "a clock that starts again": (table("t,x,group", T, X, TRACK), {}, X),
    "blocks with no header": (blocks("", [(TIMES, x) for x in X]), {}, X),
    "blocks under comments": (blocks("t,x,y\n", [(TIMES, *each.T) for each in PLANE], "# next\n"), {}, PLANE),
    "sets of Grace's": (blocks("@TYPE xy\n", [(TIMES, x) for x in X], "&\n"), {}, X),
    "blocks that start late": (
        blocks("t,x\n", [(TIMES + 9 * k, x) for k, x in enumerate(X)]),
        {"from_first_row": True},
        X,
    ),
    "blocks with no clock": (blocks("", [[x] for x in X]), {**DT, "blank_lines": "split"}, X),
    "a blank line in a record": (blocks("", [[X[0, :9]], [X[0, 9:]]]), {**DT, "blank_lines": "skip"}, X[:1]),
    "wide, with extra columns": (table(f"gain,{numbered('b{}')},t,run", Y[0], *X, TIMES, [3] * 25), {}, X),
    "wide, with a trap": (table(f"t,trap_x,{numbered('x{}')}", TIMES, Y[0], *X), {}, X),
    "wide, with one of two families": (
        table(f"t,{numbered('bead{}', 'noise{}')}", TIMES, *PLANE.swapaxes(1, 2).reshape(24, 25)),
        {"coordinates": "bead"},
        X,
    ),
    "a few named beads": (table("t,left,right", TIMES, *X[:2]), {"time_along": "columns"}, X[:2]),
    "by rows, with an extra column": (table(",".join(["size", *map(str, TIMES)]), NOISE[:12], *X.T), {}, X),
    "by rows, under numbered names": (table(",".join(["id", *(f"x{k}" for k in range(25))]), range(12), *X.T), DT, X),
    "unrelated names and a constant": (table("t,a,b,c,d,e,f,g,bath", TIMES, *X[:7], [300] * 25), {}, X[:7]),
    "a length of step beside the frame": (table("id,frame,x,step", TRACK, FRAME, X, np.round(9 * NOISE)), DT, X),
    "a trial beside the track": (table("id,trial,t,x", TRACK, TRACK // 6, T, X), {}, X),
    "a clock for each path": (table(numbered("t{}", "x{}"), *(c for x in X for c in (TIMES, x))), {}, X),
    "frames and pixels": (
        table("", range(25), PIXELS[:, 0].astype(int)),
        {**DT, "decimal": "point"},
        PIXELS[None, :, 0],
    ),
    "frames from 1, from a point": (table("id,frame,x", TRACK, FRAME + 1, X - X[:, :1]), DT, X - X[:, :1]),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_gives_the_paths_that_were_written(read, name):
    content, options, expected = LAYOUTS[name]
    times, paths = read(content, **options)
    assert (times.tolist(), paths.tolist()) == (TIMES.tolist(), expected.tolist())


REFUSALS = {
    "'t', 'time'; choose with time_column=": (table("t,time,x", TIMES, 100 + TIMES, X[0]), {}),
    "'x .px.', 'x .um.'; choose with coordinates=": (table("t,x (px),x (um)", TIMES, X[0], X[0] / 8), {}),
    "may each be a path, or be measurements of one": (table("t,extension,load", TIMES, X[0], Y[0]), {}),
    "may all be paths, or different measurements": (LAYOUTS["wide, with one of two families"][0], {}),
    "blank_lines='split' .* blank_lines='skip'": (LAYOUTS["blocks with no clock"][0], DT),
    "two rows for the time 0; .* track_column=": (LAYOUTS["a track in two columns"][0], {}),
    "the time 0.5 stands in 2 rows": (table("t,x", [*TIMES, 0.5], [*X[0], 1]), {}),
    "looks like a long table": (table("", range(300), TRACK, T, X), DT),
    "may be frames or times": (table("", range(25), *X), {}),
    "the file has times": (table("Time (ps),x", TIMES, X[0]), DT),
    "line 301: 'lost' is not a number": (table("id,t,x", TRACK, T, [*NOISE[:-1], "lost"]), {}),
    "column 'time' holds words": (table("time,x", [f"12:00:{k:02}" for k in range(25)], X[0]), {}),
    "each track has one row": (
        table("track,t,x", np.where(FRAME, "", TRACK.astype(str)), T, X),
        {"track_column": "track"},
    ),
    "names 'w', but the columns are t, x": (table("t,x", TIMES, X[0]), {"coordinates": "w"}),
    "may be one number, or a frame and a position": (LAYOUTS["frames and pixels"][0], DT),
    "are clocks that differ": (table(numbered("t{}", "x{}"), *(c for x in X for c in (TIMES + x[0], x))), {}),
    "zero bytes": (table("id,t,x", TRACK, T, X) + "\0" * 99, {}),
    "time_along must": (table("", *X), {"time_along": "down"}),
    "no line of numbers": ("", {}),
}


@pytest.mark.parametrize("words", REFUSALS)
def test_a_file_with_two_readings_or_none_names_the_cause(read, words):
    content, options = REFUSALS[words]
    with pytest.raises(se.ParameterError, match=words):
        read(content, **options)


def test_frames_from_1_are_not_shifted_without_evidence_and_python_is_warned(tmp_path):
    (tmp_path / "data").write_text(table("id,frame,x", TRACK, FRAME + 1, X))
    with pytest.warns(UserWarning, match="the first frame is at the time 0.25; .* from_first_row=True"):
        assert se.read_paths(tmp_path / "data", dt=0.25)[0].tolist() == (TIMES + 0.25).tolist()


@pytest.mark.parametrize("ending", ["\n", "\r", "\r\n"])
def test_blank_lines_part_tracks_wherever_the_reading_pauses(read, monkeypatch, ending):
    monkeypatch.setattr(tables, "_AT_ONCE", 23)
    content = blocks("x\n", [[x] for x in np.tile(X, (2, 1))], "\n\n").replace("\n", ending)
    assert read(content, dt=1, blank_lines="split")[1].tolist() == 2 * X.tolist()


def test_a_text_is_refused_once_its_doubles_or_one_line_pass_the_limit(read, monkeypatch):
    monkeypatch.setattr(tables, "MAX_DATA_BYTES", 2 << 20)
    monkeypatch.setattr(text, "_LONGEST_LINE", 1 << 20)
    with pytest.raises(se.ParameterError, match="limit of 2 MiB once"):
        read("1\n" * 300_000)
    with pytest.raises(se.ParameterError, match="a line past the limit of 1 MiB"):
        read("1," * 900_000)


def test_a_cell_that_is_no_number_is_never_handed_on_as_nan(tmp_path):
    (tmp_path / "data").write_text(REFUSALS["line 301: 'lost' is not a number"][0])
    with pytest.raises(se.ParameterError, match="line 301"):
        _ = tables.read_numbers(str(tmp_path / "data"), None, None).values


def trackpy():
    columns = {"y": Y.ravel(), "x": X.ravel(), "mass": NOISE, "ep": pd.NA, "frame": FRAME, "particle": TRACK}
    return pd.DataFrame(columns).sort_values("frame", kind="stable").set_index("frame", drop=False)


FRAMES = {
    "trackpy's": (trackpy, DT, PLANE),
    "an index of two levels": (lambda: trackpy().reset_index(drop=True).set_index(["particle", "frame"]), DT, PLANE),
    "nullable types": (lambda: trackpy().convert_dtypes().astype({"particle": "category"}), DT, PLANE),
    "named tracks": (lambda: trackpy().assign(particle=lambda f: "b" + f.particle.astype(str)), DT, PLANE),
    "a pivot": (lambda: trackpy().pivot(index="frame", columns="particle", values=["x", "y"]), DT, PLANE),
    "a column for each path": (lambda: pd.DataFrame(X.T, index=TIMES), {}, X),
    "a row for each path": (lambda: pd.DataFrame(X, columns=TIMES), {}, X),
    "spans of time": (lambda: pd.DataFrame({"x": X[0]}, pd.to_timedelta(TIMES, "s")), {}, X[:1]),
    "dates": (lambda: pd.DataFrame({"x": X[0], "time": pd.date_range("2020", periods=25, freq="250ms")}), {}, X[:1]),
    "one column": (lambda: pd.DataFrame({"x": X[0]}), DT, X[:1]),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FRAMES)
def test_a_dataframe_gives_the_paths_that_it_holds(name):
    build, options, expected = FRAMES[name]
    times, paths = se.read_paths(build(), **options)
    assert (times.tolist(), paths.tolist()) == (TIMES.tolist(), expected.tolist())


def test_a_frame_is_read_for_a_models_state():
    assert (is_a_frame(trackpy()), is_a_frame(X)) == (True, False)
    assert paths_in_frame(trackpy(), 1, coordinates="y", dt=1)[1].tolist() == Y.tolist()
    with pytest.raises(se.ParameterError, match="dimension 1, but the coordinates are columns 'x', 'y'"):
        paths_in_frame(trackpy(), 1, dt=1)
    with pytest.raises(se.ParameterError, match="a path or a pandas DataFrame"):
        se.read_paths(X)
