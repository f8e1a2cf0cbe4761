"""However a table is saved, it gives the clean table's numbers, or a message that names the cause."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import symentropy as se
from symentropy.data.potentials import read_profile

TIMES, Y = np.arange(6) / 4, np.arange(-10, 11) / 4
PLANE = np.round(np.cumsum(np.random.default_rng(3).normal(size=(8, 6, 2)), axis=1), 4)
TRACE, U = np.round(np.cumsum(np.random.default_rng(4).normal(size=30)), 4), (Y**2 - 1) ** 2
LONG = {"particle": np.repeat(range(8), 6), "t": np.tile(TIMES, 8), "x": PLANE[..., 0], "y": PLANE[..., 1]}
WIDE = {"t": TIMES, **{f"bead{k}": path for k, path in enumerate(PLANE[..., 0])}}
#: Each kind's columns, and what must be read from them.
KINDS = {
    "long": (LONG, (TIMES, PLANE)),
    "wide": (WIDE, (TIMES, PLANE[..., 0])),
    "record": ({"time": np.arange(30) / 8, "x": TRACE}, (np.arange(30) / 8, TRACE[None])),
    "potential": ({"y": Y, "U": U}, (Y, U)),
}
EXTRAS = {
    "quality": lambda k: float(np.sin(7 * k).round(3)),
    "remark": lambda k: ["good", "blurred"][k % 2],
    "temperature": lambda k: 300,
    "index": lambda k: k,
    "date": lambda k: "2020-03-01",
    "flag": lambda k: k % 2,
}
TITLES = ["Run 3", "# first run", "Measured on 2020-03-01, by me", "% bead position", "Résumé", "gain: 2.5", "====", ""]
#: The separator, and the decimal mark.
DIALECTS = [
    (",", "."),
    (", ", "."),
    (";", "."),
    (";", ","),
    ("\t", "."),
    ("\t", ","),
    (" ", "."),
    ("   ", "."),
    ("|", "."),
]


@st.composite
def saved(draw, columns, has_header):
    """The bytes of a table, with any dialect, encoding, titles, blank rows, extra columns and order of columns."""
    columns = {name: np.ravel(column).tolist() for name, column in columns.items()}
    count = len(next(iter(columns.values())))
    extras = draw(st.lists(st.sampled_from([*EXTRAS]), unique=True, max_size=3 if has_header else 0))
    columns |= {name: [*map(EXTRAS[name], range(count))] for name in extras}
    names = draw(st.permutations([*columns]))
    (separator, mark), case = draw(st.sampled_from(DIALECTS)), draw(st.sampled_from([str, str.upper, str.title]))
    form, end = draw(st.sampled_from(["{}", '"{}"'])), draw(st.sampled_from(["", "", separator]))
    rows = [[str(columns[name][k]).replace(".", mark) for name in names] for k in range(count)]
    lines = [separator.join(map(form.format, row)) + end for row in [[*map(case, names)]] * has_header + rows]
    for place in draw(st.lists(st.integers(0, count), max_size=3)):
        lines.insert(place, draw(st.sampled_from(["", separator * (len(names) - 1)])))
    lines = [*draw(st.lists(st.sampled_from(TITLES), max_size=2)), *lines, ""]
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]))
    return draw(st.sampled_from(["\n", "\r\n", "\r"])).join(lines).encode(encoding)


def assert_is_the_clean_result(path, kind):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        found = read_profile(str(path))[:2] if kind == "potential" else se.read_paths(path)
    points, values = KINDS[kind][1]
    assert found[0].tolist() == points.tolist()
    assert sorted(found[1].tolist()) == sorted(values.tolist())
    assert kind != "potential" or found[1].tolist() == values.tolist()


def check(folder, data, kind, has_header):
    (path := folder / "variant").write_bytes(data.draw(saved(KINDS[kind][0], has_header)))
    try:
        assert_is_the_clean_result(path, kind)
    except se.ParameterError as error:
        assert not has_header
        assert "name the two y and U" in str(error) or "columns=" in str(error) or "coordinates=" in str(error)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=20)
@given(data=st.data(), has_header=st.sampled_from([True, True, False]))
def test_with_a_header_every_variant_is_read_and_without_one_none_is_misread(tmp_path_factory, kind, data, has_header):
    check(tmp_path_factory.getbasetemp(), data, kind, has_header)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=500)
@given(data=st.data(), has_header=st.sampled_from([True, True, False]))
def test_so_it_is_for_two_thousand_variants(tmp_path_factory, kind, data, has_header):
    check(tmp_path_factory.getbasetemp(), data, kind, has_header)
