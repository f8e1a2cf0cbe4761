import csv
import io
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known import ROOT

import symentropy as se

STORED = ROOT / "tests/released/9ec5987"
STYLES = ["csv", "json", "h"]


@pytest.fixture(scope="module")
def reopened(tmp_path_factory):
    def read(content, suffix="csv"):
        path = tmp_path_factory.getbasetemp() / f"reopened.{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return se.read_table(path)

    return read


def as_a_spreadsheet(text, change=lambda row: row, **dialect):
    """Every line is read as cells, padded to the widest, and written again."""
    rows = [row if row[0].startswith("#") else change(row) for row in csv.reader(text.splitlines())]
    stream = io.StringIO()
    csv.writer(stream, **dialect).writerows(row + [""] * (max(map(len, rows)) - len(row)) for row in rows)
    return stream.getvalue()


def with_decimal_commas(row):
    return [re.sub(r"(?<=\d)\.(?=\d)", ",", cell) for cell in row]


SAVED_AGAIN = {
    "no last newline": lambda text: text.rstrip("\n"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "a byte-order mark and CR": lambda text: text.replace("\n", "\r").encode("utf-8-sig"),
    "commas after the comments": lambda text: re.sub(r"(?m)^(#.*)$", r"\1,,,,,,", text),
    "a title and blank rows": lambda text: "My table\n" + text.replace("\n", "\n,,,\n\n"),
    "padded": as_a_spreadsheet,
    "semicolons": lambda text: as_a_spreadsheet(text, delimiter=";"),
    "decimal commas": lambda text: as_a_spreadsheet(text, with_decimal_commas, delimiter=";"),
    "tabs, all quoted": lambda text: as_a_spreadsheet(text, delimiter="\t", quoting=csv.QUOTE_ALL),
    "two columns swapped": lambda text: as_a_spreadsheet(text, lambda row: [*row[:-2], row[-1], row[-2]]),
    "all reversed, and one added": lambda text: as_a_spreadsheet(text, lambda row: [*row[::-1], "note"]),
}


@pytest.mark.parametrize("change", SAVED_AGAIN)
@pytest.mark.parametrize("name", ["matrix", "certified", "formula"])
def test_a_table_that_was_saved_again_is_the_same_table(reopened, name, change):
    text = (STORED / f"{name}.csv").read_text()
    assert reopened(SAVED_AGAIN[change](text)) == se.read_table(STORED / f"{name}.json")


@pytest.mark.parametrize("suffix", STYLES)
def test_a_table_for_a_52_by_52_matrix_of_floats_opens(tmp_path, command, suffix):
    noise = np.random.default_rng(0).normal(size=(52, 52)) / 100
    parameters = {"theta": np.eye(52) + noise + noise.T, "y0": np.ones(52), "t1": 1, "t2": 2}
    table = se.reference_table("ou", parameters, 1, quantities=["cumulant"], digits=5, out=tmp_path / f"t.{suffix}")
    assert len(table.records()[0]["theta"]) > csv.field_size_limit()
    assert se.read_table(tmp_path / f"t.{suffix}") == table


sizes = st.floats(1e-3, 1e3) | st.fractions("1/100", 100, max_denominator=1000) | st.integers(1, 9)
requests = st.one_of(
    st.tuples(
        st.just("chi-square"),
        st.fixed_dictionaries({"weights": st.lists(sizes, min_size=1, max_size=3), "shift": sizes}),
        st.sets(st.sampled_from(["pdf", "logcdf", "sf", "logit", "mgf"]), min_size=1).map(sorted),
    ),
    st.tuples(
        st.just("ou"),
        st.fixed_dictionaries(
            {"theta": sizes.map(lambda x: [[3, x], [0, 2]]), "y0": st.just([-1, 0.1]), "t1": st.just("1/3")},
            optional={"kind": st.just("excess")},
        ).map(lambda parameters: {**parameters, "t2": "inf"}),
        st.just(["cdf"]),
    ),
    st.tuples(st.just("bessel-k"), st.fixed_dictionaries({"nu": sizes}), st.just(["k", "logk"])),
)


@given(requests, st.lists(sizes | st.sampled_from(["inf", "nan", 0]), min_size=1, max_size=2), st.integers(1, 25))
def test_whatever_is_written_reads_back(reopened, request_, at, digits):
    model, parameters, quantities = request_
    table = se.reference_table(model, parameters, at, quantities=quantities, digits=digits)
    for suffix, style in zip(STYLES, ["csv", "json", "c"]):
        assert reopened(table.text(style), suffix) == table
    assert reopened(table.text("csv").rstrip()) == table


@settings(max_examples=150)
@given(st.text(" -+*/^()[]{}|,;=yk2._²−θ·", min_size=1).map(lambda text: " ".join(text.split())).filter(bool))
def test_any_text_in_the_characters_of_a_formula_reads_back(reopened, formula):
    table = se.read_table(STORED / "formula.json")
    model, _, *rest = table.rows[0]
    table = replace(table, rows=((model, formula, *rest),))
    for suffix, style in zip(STYLES, ["csv", "json", "c"]):
        assert reopened(table.text(style), suffix) == table


@pytest.mark.parametrize("at", [1, 30, 300, "inf"])
def test_a_file_that_is_cut_anywhere_is_refused(reopened, at):
    text = se.reference_table("bessel-k", {"nu": 0}, [2, at], quantities=["logk", "k"], digits=6).text("csv")
    for length in range(len(text) - 1):
        with pytest.raises(se.ParameterError):
            reopened(text[:length])


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *(("digits", value) for value in (float("inf"), float("nan"), 2.5, 0, True, None, [1, 2])),
        ("row_count", float("inf")),
        ("format_version", 2),
        ("format_version", 3),
        ("format_version", -1),
        ("inputs", 3.5),
        ("method", None),
        ("rows", {}),
        ("rows", [{"cdf": None}]),
        ("rows", [{"cfd": "0.2736"}]),
    ],
)
def test_a_damaged_field_is_a_parameter_error(reopened, field, value):
    fields = json.loads((STORED / "formula.json").read_text())
    with pytest.raises(se.ParameterError, match=r"damaged|upgrade"):
        reopened(json.dumps({**fields, field: value}), "json")


@pytest.mark.parametrize("cell", ["#NUM!", "0.16x3", "16.37%", "(0.16)", "1e" + "9" * 5000], ids=range(5))
def test_a_value_that_is_no_number_is_refused(reopened, cell):
    with pytest.raises(se.ParameterError, match="row 1"):
        reopened((STORED / "certified.csv").read_text().replace("0.163736113020,", f"{cell},"))


def test_a_key_added_to_a_row_is_left_aside(reopened):
    fields = json.loads((STORED / "formula.json").read_text())
    fields["rows"][0]["mine"] = [1]
    assert reopened(json.dumps(fields), "json") == se.read_table(STORED / "formula.json")


def test_a_comma_in_a_list_is_no_decimal_mark_where_values_have_points(reopened):
    text = se.reference_table("chi-square", {"weights": [1, 1]}, 1, digits=5).text("csv")
    assert reopened(text.replace("[1 1]", '"[1,1]"')).records()[0]["weights"] == "[1,1]"


def test_a_renamed_column_is_refused(reopened):
    with pytest.raises(se.ParameterError, match="one column named cdf"):
        reopened((STORED / "formula.csv").read_text().replace(",at,cdf", ",at,sf"))


def test_values_that_a_spreadsheet_rounded_bring_a_warning(reopened):
    with pytest.warns(UserWarning, match="should have 12 digits"):
        reopened((STORED / "certified.csv").read_text().replace("0.163736113020,", "0.163736113,"))
