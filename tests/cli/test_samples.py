"""`compare --samples` and `--paths`, on files as people's programs write them."""

import json

import numpy as np
import pytest

import symentropy as se
from symentropy.data import tables
from symentropy.data.tracks import TrackOptions, tracks_in

FLAGS = "--theta 1 --y0 1 --t1 0.25 --t2 1"
MODEL, TIMES = se.OrnsteinUhlenbeck(1), np.arange(21) / 20
PATHS = MODEL.simulate(1, TIMES, 30, 0)
VALUES = MODEL.entropy(1, 0.25, 1).delta_s(PATHS[:, 5], PATHS[:, -1])
ROWS = [(k, frame, TIMES[frame], x) for k, path in enumerate(PATHS.tolist()) for frame, x in enumerate(path)]


def lines(header, rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in [*([header] if header else []), *rows])


LONG = lines(["particle", "t", "x"], [(k, t, x) for k, _, t, x in ROWS])
TEXTS = {
    "long": (LONG, "--paths"),
    "long, with pandas' index": (
        lines(["", "particle", "t", "x"], [(i, k, t, x) for i, (k, _, t, x) in enumerate(ROWS)]),
        "--paths",
    ),
    "trackpy": (
        lines(["frame", "x", "ep", "frame", "particle"], sorted((f, x, "", f, k) for k, f, _, x in ROWS)),
        "--paths --dt 0.05",
    ),
    "late tracks": (
        lines(["particle", "frame", "x"], [(k, f + k, x) for k, f, _, x in ROWS]),
        "--paths --dt 0.05 --from-first-row",
    ),
    "named tracks": (
        lines(["Track ID", "Time (s)", "X [um]"], [(f"cell {k}", t, x) for k, _, t, x in ROWS], "\t"),
        "--paths",
    ),
    "one of two axes": (
        lines(["particle", "t", "y", "x"], [(k, t, 0.5, x) for k, _, t, x in ROWS]),
        "--paths --coordinates x",
    ),
    "decimal commas": ("My run\r\n\r\n" + LONG.replace(",", ";").replace(".", ",").replace("\n", "\r\n"), "--paths"),
    "units": (LONG.replace("x\n", "x\n-,s,m\n"), "--paths"),
    "no units": (LONG.replace("x\n", "x\n-,-,-\n"), "--paths"),
    "the index last": (
        lines(["x", "t", "particle", ""], [(x, t, k, i) for i, (k, _, t, x) in enumerate(ROWS)]),
        "--paths",
    ),
    "a repeated header": (LONG.replace("\n9,0.0,", "\nparticle,t,x\n9,0.0,"), "--paths"),
    "full-width digits": (LONG.replace("0.5", "０.５"), "--paths"),
    "from R": (
        lines(["particle", "t", "x"], [(f'"{i}"', k, t, x) for i, (k, _, t, x) in enumerate(ROWS)], " "),
        "--paths",
    ),
    "no header": (LONG.partition("\n")[2], "--paths --columns particle t x"),
    "wide": (lines(["t", *range(30)], np.column_stack([TIMES, PATHS.T]).tolist()), "--paths"),
    "wide, bare": (lines(None, np.column_stack([TIMES, PATHS.T]).tolist(), " "), "--paths"),
    "wide, by rows": (lines(["", *TIMES], [(k, *path) for k, path in enumerate(PATHS.tolist())]), "--paths"),
    "by rows, with labels left out": (
        lines(["", *TIMES], [(k + k // 9, *x) for k, x in enumerate(PATHS.tolist())]),
        "--paths",
    ),
    "by rows, from a later frame": (
        lines(["", *range(3, 21)], [(7 * k % 30, *x[3:]) for k, x in enumerate(PATHS.tolist())]),
        "--paths --dt 0.05",
    ),
    "wide, with two axes": (
        lines(
            ["t", *(f"{a}{k}" for k in range(30) for a in "xy")],
            np.column_stack([TIMES, np.repeat(PATHS, 2, axis=0).T * np.tile([1, 5], 30)]).tolist(),
        ),
        "--paths --coordinates x",
    ),
    "a pivot": (
        ","
        + "x," * 29
        + "x\n"
        + lines(["particle", *range(30)], [["frame", *[""] * 30], *([k, *x] for k, x in enumerate(PATHS.T.tolist()))]),
        "--paths --dt 0.05",
    ),
    "rounded clocks": (
        lines(["particle", "t", "x"], [(k, round(t + 37 * k / 30, 3), x) for k, _, t, x in ROWS]),
        "--paths --from-first-row",
    ),
    "a bare matrix": (lines(None, PATHS.tolist()), "--paths --dt 0.05"),
    "a column": (lines(None, VALUES[:, None].tolist()), "--samples"),
    "a row": (lines(None, [VALUES.tolist()]), "--samples"),
    "a series": (lines(["", 0], enumerate(VALUES.tolist())), "--samples"),
    "a series with no index": (lines([0], VALUES[:, None].tolist()), "--samples"),
    "a column with commas": (lines(["entropy"], VALUES[:, None].tolist()).replace(".", ","), "--samples"),
    "two quantities": (lines(["heat", "entropy"], [(2 * v, v) for v in VALUES.tolist()]), "--samples"),
}
ARRAYS = {
    "paths and times": (lambda path: np.savez(path, t=TIMES, paths=PATHS), "--paths"),
    "by columns": (lambda path: np.savez_compressed(path, TIMES, PATHS.T), "--paths"),
    "long": (lambda path: np.savez(path, **dict(zip(["particle", "frame", "t", "x"], np.transpose(ROWS)))), "--paths"),
    "bare": (lambda path: np.save(path, PATHS), "--paths --dt 0.05"),
    "with a clock": (lambda path: np.save(path, np.column_stack([TIMES, PATHS.T])), "--paths"),
    "values": (lambda path: np.save(path, VALUES), "--samples"),
}


@pytest.fixture
def graded(command, tmp_path):
    def run(text, flags):
        if text is not None:
            (tmp_path / "data").write_bytes(text.encode())
        status, out, err = command("compare", [tmp_path / "data"], flags, FLAGS, "--format json")
        return status, json.loads(out) if out else err

    return run


def holds_the_values(status, report):
    return (status, report["size"], report["checks"][2]["observed"]) == (0, 30, pytest.approx(VALUES.mean(), abs=1e-12))


@pytest.mark.parametrize("name", TEXTS)
def test_every_way_of_saving_text_gives_the_same_values(graded, name):
    assert holds_the_values(*graded(*TEXTS[name]))


@pytest.mark.parametrize("name", ARRAYS)
def test_so_do_numpys_files(graded, tmp_path, name):
    save, flags = ARRAYS[name]
    with (tmp_path / "data").open("wb") as stream:
        save(stream)
    assert holds_the_values(*graded(None, flags))


def test_a_long_file_with_one_odd_line_reads_as_a_plain_one(graded):
    values = np.tile(VALUES, 5000).tolist()
    text = (
        lines(None, [[each] for each in values[:120_000]])
        + "# the second day\n"
        + lines(None, [[each] for each in values[120_000:]])
    )
    _, report = graded(text, "--samples")
    assert (report["size"], report["checks"][2]["observed"]) == (150_000, pytest.approx(VALUES.mean(), abs=1e-12))
    assert "line 150002: 'oops' is not a number" in graded(text + "oops\n", "--samples")[1]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r\r\n"])
@pytest.mark.parametrize("last_row", ["", "c,2,\n", "# a comment\nc,2,NA\nTotal,3,4\n"])
def test_numpy_and_the_reading_by_lines_give_the_same_table(tmp_path, monkeypatch, ending, last_row):
    """The parts are made short, so that this file is read as a long one is."""
    monkeypatch.setattr(tables, "_AT_ONCE", 50)
    rows = [(name, t, t / 8) for name in "ab" for t in range(20)]
    text = "My run\n\n" + lines(["particle", "t", "x"], rows) + last_row
    (tmp_path / "data").write_bytes(text.replace("\n", ending).encode())
    table = tables.read_numbers(str(tmp_path / "data"), None, None)
    expected = [("ab".index(name), t, x) for name, t, x in rows] + [(2, 2, np.nan)] * bool(last_row)
    np.testing.assert_array_equal(table.values, expected)
    assert (table.header, [*table.words[0]][:2]) == (["particle", "t", "x"], ["a", "b"])
    assert table.notes == ["lines read as titles: 1"] + ["line 46 is a summary, and is left out"] * (
        "Total" in last_row
    )


def test_a_frames_time_is_its_number_times_dt(tmp_path):
    """`observe` forgives a clock that is slightly off, so the values of the paths cannot show this."""
    (tmp_path / "data").write_text(TEXTS["trackpy"][0])
    tracks = tracks_in(tables.read_numbers(str(tmp_path / "data"), None, None), TrackOptions(1, dt=0.05))
    assert tracks.times == pytest.approx(TIMES, abs=1e-15)
    assert tracks.positions[..., 0].tolist() == PATHS.tolist()


def test_gaps_and_nan_are_reported(graded):
    rows = [(k, t, "NaN" if (k, f) == (3, 20) else x) for k, f, t, x in ROWS if (k, f) not in [(1, 5), (2, 9)]]
    _, report = graded(lines(["particle", "t", "x"], rows), "--paths")
    assert report["size"] == 28
    assert report["notes"][1] == "2 of 30 paths have gaps or NaN in the window, and are left out: 1, 3"
    assert report["notes"][2].endswith("needs no position: 2")
    assert graded('s\n""\n' + TEXTS["a column"][0], "--samples")[1]["notes"][0].startswith("1 of 31 values are NaN")


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        (TEXTS["trackpy"][0], "--paths", "--dt"),
        (LONG, "--paths --dt 0.05", "the file has times"),
        (TEXTS["no header"][0], "--paths", "--columns"),
        (TEXTS["one of two axes"][0], "--paths", "--coordinates"),
        (TEXTS["late tracks"][0], "--paths --dt 0.05", "--from-first-row"),
        (LONG + "3,0.5,1.0\n", "--paths", "particle 3 has two rows for the time 0.5"),
        (LONG + "3,2\n", "--paths", "line 632 has 2 cells"),
        (LONG, "--samples", "not clear which holds the entropy"),
        (lines(None, np.random.default_rng(0).normal(size=(30, 21)).tolist()), "--paths --dt 0.05", "--time-along"),
        ("work\n" + TEXTS["a column"][0], "--samples", "--of work"),
        (TEXTS["wide, with two axes"][0], "--paths", "--coordinates"),
        (LONG, "--paths --rtol 0.1", "--rtol is for a table"),
        ("particle,0,1,2\n" + "t,0,1,2\n" * 2, "--paths", "found no line of numbers"),
        (LONG.replace(",", " ") + "\u3000\nend\n", "--paths", "line 632 has 0 cells"),
    ],
    ids=range(14),
)
def test_what_is_ambiguous_gets_a_message_that_names_the_cause(graded, text, flags, words):
    status, message = graded(text, flags)
    assert (status, words in message) == (2, True)


def test_a_file_past_the_limit_is_refused_before_it_is_read(graded, tmp_path):
    with (tmp_path / "data").open("wb") as stream:
        stream.truncate((1 << 30) + 1)
    assert "past the limit of 1024 MiB" in graded(None, "--samples")[1]


def test_exact_paths_from_pandas_pass_and_coarse_euler_paths_fail(command, tmp_path):
    pandas = pytest.importorskip("pandas")
    times, noise = np.arange(5) / 4, np.random.default_rng(0).normal(size=(4, 5000))
    euler = [np.ones(5000)]
    for each in noise:
        euler.append(euler[-1] * (1 - 1 / 4) + (2 / 4) ** 0.5 * each)
    for paths, status in [(MODEL.simulate(1, times, 5000, 0), 0), (np.transpose(euler), 1)]:
        table = {"particle": np.repeat(np.arange(5000), 5), "t": np.tile(times, 5000), "x": paths.ravel()}
        pandas.DataFrame(table).to_csv(tmp_path / "tracks.csv")
        picture = tmp_path / f"{status}.png"
        assert command("compare", [tmp_path / "tracks.csv"], "--paths", FLAGS, "--plot", [picture])[0] == status
        assert picture.read_bytes().startswith(b"\x89PNG")
