import json
import math

import pytest
from known import ROOT

#: The exponential law of mean one, with its second value wrong in the seventh digit.
FLAGS = "--weights 0.5 --df 2 --format json"
PLAIN = "s,sf\n0.5,0.6065306597126334\n2.25,0.1053993245618643\n300,5.148200222412013e-131\n"


def graded(command, tmp_path, content, flags=FLAGS):
    (tmp_path / "theirs.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    status, out, err = command("compare", [tmp_path / "theirs.csv"], flags)
    return status, json.loads(out) if out else err


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "\t").replace(".", ","),
        PLAIN.replace(",", "    "),
        PLAIN.replace("\n", ",,\n"),
        PLAIN.replace("s,sf", '"S", "SF(s)"'),
        "# " + PLAIN.replace(",", " "),
        "Résultats 2026, run 3\n\n".encode("cp1252") + PLAIN.replace("\n0", "\n! by Fortran\n,\n\n0").encode(),
        PLAIN.replace("0.1053993245618643", "1.053993245618643D-01").replace("e-131", "-131"),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(command, tmp_path, content):
    status, report = graded(command, tmp_path, content)
    summary, worst = report["quantities"]["sf"], report["worst"][0]
    assert (status, summary["rows"], summary["failed"], worst["at"]) == (1, 3, 1, "2.25")
    assert worst["relative_error"] == pytest.approx(1e-7 / math.exp(-2.25), rel=0.02)


def test_digits_and_ulps_are_counted(command, tmp_path):
    off = math.exp(-0.5) + 1000 * math.ulp(math.exp(-0.5))
    status, report = graded(command, tmp_path, f"s sf\n0.5 {off!r}\n")
    assert status == 0
    assert report["quantities"]["sf"]["most_ulps"] == pytest.approx(1000, abs=1)
    assert report["quantities"]["sf"]["least_digits"] == 12.7


def test_nan_fails_but_underflow_and_a_true_infinity_pass(command, tmp_path):
    _, report = graded(command, tmp_path, "x,pdf\n0,Inf\n1,NaN\n4000,0\n", "--weights 1 --format json")
    assert (report["quantities"]["pdf"]["failed"], report["worst"][0]["line"]) == (1, 3)


def test_nothing_is_left_aside_in_silence(command, tmp_path):
    _, report = graded(command, tmp_path, "My results\ns,pdf,sf,seconds\n0,1,,3\n0,1,1,4\n")
    assert report["notes"][1:] == [
        "columns ignored (1): seconds",
        "lines read as titles (1): 1",
        "lines with empty values (1): 3",
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("s,sf\n0,5,0,6065\n", "line 2 has 4 cells"),
        ("s;sf\n0.5;0.6\n2,25;0.1\n", "line 3: 2,25 has another decimal mark"),
        ("s;logsf\n1,234;-1,234\n", "decimals or thousands"),
        ("s,sf\n1,0.3\n2,*********\n", "line 3, column sf"),
        ("s,sf\n1,0.3\nTotal time 3 s\n", "line 3"),
        ("s,sf\n1,0.3\n,0.2\n", "line 3: sf has no point"),
        ("s,sf,SF\n1,0.3,0.3\n", "two columns"),
        ("s,sf,df\n1,0.3,2\n", "both a column and a flag"),
        ("1,0.3\n2,0.1\n", "line 1 is numbers"),
        ("s,sf\n", "no rows"),
        (b"PK\x03\x04", "binary"),
    ],
)
def test_an_ambiguous_file_names_the_line_and_the_cause(command, tmp_path, content, cause):
    status, message = graded(command, tmp_path, content)
    assert status == 2
    assert cause in message


def test_a_file_with_no_header_takes_named_columns(command, tmp_path):
    assert graded(command, tmp_path, "7 0.5 0.6065306597126334\n", f"{FLAGS} --columns _ s sf")[0] == 0


@pytest.mark.parametrize("suffix", ["csv", "json", "h"])
def test_our_own_tables_pass_to_their_last_digit(command, suffix):
    assert command("compare --rtol 1e-19", [ROOT / f"tests/data/table_v1.{suffix}"])[0] == 0


def test_a_column_may_hold_a_list(command, tmp_path):
    assert graded(command, tmp_path, 'weights,s,sf\n"0.5,0.5",0.5,0.6065306597126334\n', "--format json")[0] == 0
