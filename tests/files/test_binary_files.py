"""MATLAB's files and workbooks: what is read from them, and that vast or damaged ones are refused cheaply."""

import io
import struct
import sys
import tracemalloc
import zipfile
import zlib

import numpy as np
import openpyxl
import pytest
from scipy import sparse
from scipy.io import savemat

import symentropy as se
from symentropy.data import matlab
from symentropy.data.potentials import read_profile

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TIMES = np.arange(25) / 4
PLANE = np.round(np.cumsum(np.random.default_rng(1).normal(size=(12, 25, 2)), axis=1), 4)
X, Y = PLANE[..., 0], PLANE[..., 1]
ROWS = [["particle", "t", "x"], *([k, t, x] for k, path in enumerate(X.tolist()) for t, x in zip(TIMES.tolist(), path))]


def cells(arrays):
    return np.fromiter(arrays, object)


def mat(variables, **options):
    savemat(stream := io.BytesIO(), variables, **options)
    return stream.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def edited(data, name, change):
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(stream := io.BytesIO(), "w", 8) as new:
        for each in old.namelist():
            new.writestr(each, change(old.read(each)) if each == name else old.read(each))
    return stream.getvalue()


@pytest.fixture
def refusal(command, tmp_path):
    """The one line with which the command refuses some bytes, which must take it little memory."""

    def run(data):
        (path := tmp_path / "data").write_bytes(data)
        status, out, err = command("compare", [path], "--paths --theta 1 --y0 1 --t1 0.25 --t2 0.5")
        assert (status, out, err.count("\n")) == (2, "", 1)
        tracemalloc.start()
        try:
            with pytest.raises(se.ParameterError):
                se.read_paths(path)
            assert tracemalloc.get_traced_memory()[1] < 12_000_000
        finally:
            tracemalloc.stop()
        return err

    return run


VARIABLES = {
    "a matrix and its times": ({"t": TIMES, "X": X.T, "k": 2.0, "note": "run 3", "mask": sparse.eye(3).tocsc()}, X),
    "a matrix for each axis": ({"time": TIMES[:, None], "y": Y, "x": X, "z": 0 * X}, PLANE),
    "three axes": ({"t": TIMES, "paths": PLANE, "gain": np.eye(2)}, PLANE),
    "a record in a struct": ({"run": {"t": TIMES, "x": X[0], "setup": {"gain": np.eye(2), "by": "me"}}}, X[:1]),
    "a lone matrix": ({"data": np.column_stack([TIMES, X.T])}, X),
    "a cell of vectors": ({"t": TIMES, "tracks": cells(X)}, X),
    "a struct for each track": ({"s": np.array([(TIMES, x, 3) for x in X], [(k, object) for k in "txn"])}, X),
}


@pytest.mark.parametrize("name", VARIABLES)
@pytest.mark.parametrize("is_packed", [False, True])
def test_matlabs_variables_give_their_paths(tmp_path, name, is_packed):
    variables, expected = VARIABLES[name]
    (tmp_path / "run.mat").write_bytes(mat(variables, do_compression=is_packed))
    times, paths = se.read_paths(tmp_path / "run.mat")
    assert (times.tolist(), paths.tolist()) == (TIMES.tolist(), expected.tolist())


def test_a_cell_of_matrices_holds_tracks_of_any_lengths(tmp_path):
    tracks = [np.column_stack([TIMES, path])[k:] for k, path in enumerate(PLANE)]
    (tmp_path / "run.mat").write_bytes(mat({"tracks": cells(tracks)}))
    expected = np.where((np.arange(25) >= np.arange(12)[:, None])[..., None], PLANE, np.nan)
    np.testing.assert_array_equal(se.read_paths(tmp_path / "run.mat", dimension=2)[1], expected)


def test_a_potential_is_read_from_either(tmp_path):
    (tmp_path / "u.mat").write_bytes(mat({"U_kT": X[0], "x": TIMES, "edges": np.arange(26.0)}))
    (tmp_path / "u.xlsx").write_bytes(workbook(pmf=[["U (kT)", "x"], *zip(X[0], TIMES)]))
    for name in ("u.mat", "u.xlsx"):
        profile = read_profile(str(tmp_path / name))
        assert (profile.positions.tolist(), profile.energies.tolist(), profile.unit) == ([*TIMES], [*X[0]], "kT")


def test_version_7_3_is_told_how_to_save(refusal):
    assert "save(file, '-v7')" in refusal(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(384) + b"\x89HDF")


@pytest.mark.parametrize("value", [np.zeros((2, 2)), cells([X, X]), {"x": X}, "text"], ids=range(4))
def test_a_variable_that_claims_a_vast_shape_is_refused(refusal, value):
    data = bytearray(mat({"x": value}))
    data[160:168] = struct.pack("<II", 50_000, 50_000)
    assert "past the limit" in refusal(bytes(data))


def test_a_packed_variable_is_unpacked_no_further_than_it_says(refusal):
    data = mat({"x": X})
    packed = zlib.compress(data[128:] + bytes(30_000_000), 1)
    assert "damaged" in refusal(data[:128] + struct.pack("<II", 15, len(packed)) + packed)


@pytest.mark.parametrize("is_packed", [False, True])
def test_no_changed_byte_or_lost_end_of_a_mat_file_gives_a_crash_or_a_raw_error(is_packed):
    data = mat({"s": {"t": TIMES[:2], "c": cells([X[0, :2], "ab"])}, "x": np.int8([1, 2])}, do_compression=is_packed)
    changed = [
        data[:k] + bytes([data[k] ^ bits]) + data[k + 1 :] for k in range(128, len(data)) for bits in (1, 8, 255)
    ]
    refused = 0
    for each in (*changed, *(data[:k] for k in range(128, len(data)))):
        try:
            found = matlab.named_arrays(each, 1 << 20)
        except se.ParameterError:
            refused += 1
            continue
        assert not is_packed or found["t"].tolist() == [0, 0.25]
    assert refused > len(changed) / 2


def test_a_table_is_found_anywhere_on_the_one_sheet_that_has_numbers(tmp_path):
    rows = [["Run 3, second day"], [], *([None, *row, "a\tremark" if k == 9 else None] for k, row in enumerate(ROWS))]
    rows[2][-1] = "remark"
    (tmp_path / "run.xlsx").write_bytes(workbook(about=[["by me"]], tracks=rows))
    times, paths = se.read_paths(tmp_path / "run.xlsx")
    assert (times.tolist(), paths.tolist()) == (TIMES.tolist(), X.tolist())


def test_of_two_sheets_with_numbers_one_must_be_named(tmp_path, refusal):
    data = workbook(first=ROWS[:26], second=[ROWS[0], *ROWS[26:51]])
    assert "the sheets first, second all hold numbers" in refusal(data)
    (tmp_path / "run.xlsx").write_bytes(data)
    assert se.read_paths(f"{tmp_path / 'run.xlsx'}:second")[1].tolist() == X[1:2].tolist()


def test_without_openpyxl_the_extra_is_named(refusal, monkeypatch):
    data = workbook(tracks=ROWS[:3])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "symentropy[xlsx]" in refusal(data)


SHEET = "xl/worksheets/sheet2.xml"


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda data: data[:-40], "damaged"),
        (lambda data: edited(data, SHEET, lambda xml: xml[:-200]), "damaged"),
        (lambda data: edited(data, SHEET, lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml), "not plain XML"),
        (lambda data: edited(data, SHEET, lambda xml: xml + b" " * 20_000_000), "unpacks to 19 MiB"),
        pytest.param(
            lambda data: edited(data, SHEET, lambda xml: xml.replace(b'<row r="3"', b'<row r="999999999999"')),
            "limit of 1048576 rows",
            marks=pytest.mark.slow,
        ),
        (lambda data: data.replace(b"xl/workbook.xml", b"my/document.xml"), "not an .xlsx"),
    ],
    ids=range(6),
)
def test_a_damaged_or_vast_workbook_is_refused(refusal, spoil, words):
    assert words in refusal(spoil(workbook(tracks=ROWS[:4])))


def test_a_sheet_that_understates_its_size_is_not_unpacked(refusal):
    data = bytearray(edited(workbook(tracks=ROWS[:4]), SHEET, lambda xml: xml + b" " * 20_000_000))
    size = data.rindex(SHEET.encode()) - 22
    data[size : size + 4] = (1000).to_bytes(4, "little")
    assert "checksum" in refusal(bytes(data))
