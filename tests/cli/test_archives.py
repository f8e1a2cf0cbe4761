"""Archives that are vast or damaged are refused in one line, and before any large allocation."""

import io
import tracemalloc
import zipfile

import numpy as np
import pytest

from symentropy.data import tables
from symentropy.data.arrays import named_arrays
from symentropy.errors import ParameterError

METHODS = [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA]
VALUES = np.linspace(-1, 2, 12)
COMPARE = "--samples --theta 1 --y0 1 --t1 0.2 --t2 0.5"


def packed(array, method):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", method) as archive, archive.open("values.npy", "w") as member:
        np.save(member, array)
    return stream.getvalue()


def refusal(command, path):
    """The one line with which the command refuses a file."""
    status, out, err = command("compare", [path], COMPARE)
    assert (status, out, err.count("\n")) == (2, "", 1)
    return err


def memory_to_refuse(data, limit):
    tracemalloc.start()
    try:
        with pytest.raises(ParameterError):
            named_arrays(data, limit)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("method", METHODS)
def test_every_method_of_packing_is_read(method):
    values = np.tile(np.random.default_rng(0).random(3000), 5)
    assert np.array_equal(named_arrays(packed(values, method), 1 << 20)["values"], values)


@pytest.mark.parametrize(
    ("dtype", "method"), [("i1", zipfile.ZIP_DEFLATED), ("?", zipfile.ZIP_BZIP2), ("i1,u1", zipfile.ZIP_LZMA)]
)
def test_small_numbers_count_as_the_doubles_that_they_become(command, tmp_path, monkeypatch, dtype, method):
    monkeypatch.setattr(tables, "MAX_DATA_BYTES", 8 << 20)
    (path := tmp_path / "vast.npz").write_bytes(packed(np.zeros(2_000_000, dtype), method))
    assert "limit of 8 MiB" in refusal(command, path)
    assert memory_to_refuse(path.read_bytes(), 8 << 20) < 1_000_000


@pytest.mark.parametrize("method", METHODS[1:])
def test_a_member_that_understates_its_size_is_not_unpacked(method):
    data = bytearray(packed(np.zeros(4_000_000, "i1"), method))
    size = data.rindex(b"PK\x01\x02") + 24
    data[size : size + 4] = (1000).to_bytes(4, "little")
    assert memory_to_refuse(bytes(data), 1 << 30) < 1_000_000


@pytest.mark.parametrize("method", METHODS)
def test_a_damaged_archive_is_refused_in_one_line(command, tmp_path, method):
    data = bytearray(packed(VALUES, method))
    data[60:70] = bytes(range(200, 210))
    (path := tmp_path / "damaged.npz").write_bytes(data)
    assert "damaged" in refusal(command, path)


@pytest.mark.parametrize("method", METHODS)
def test_no_changed_byte_or_lost_end_gives_a_raw_error_or_other_values(method):
    data = packed(VALUES, method)
    changed = [data[:k] + bytes([data[k] ^ bits]) + data[k + 1 :] for k in range(len(data)) for bits in (1, 255)]
    for each in (*changed, *(data[:k] for k in range(len(data)))):
        try:
            (found,) = named_arrays(each, 1 << 20).values()
        except ParameterError:
            continue
        assert np.array_equal(found, VALUES)
