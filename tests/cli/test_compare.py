import io
import json
import math

import numpy as np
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
        PLAIN.replace("\n2.25", "\ns,sf\n2.25"),
        PLAIN.replace(",", " ").replace("s sf", "s,sf"),
        "# " + PLAIN.replace(",", " "),
        "Résultats 2026, run 3\n\n".encode("cp1252") + PLAIN.replace("\n0", "\n! by Fortran\n,\n\n0").encode(),
        PLAIN.replace("0.1053993245618643", "1.053993245618643D-01").replace("e-131", "-131"),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(command, tmp_path, content):
    status, report = graded(command, tmp_path, content)
    summary, worst = report["quantities"]["sf"], report["worst"][0]
    assert (status, summary["rows"], summary["failed"], worst["at"]) == (1, 3, 1, "2.25")
    assert worst["relative_error"] == pytest.approx(1e-7 / math.exp(-2.25), rel=0.02, abs=0)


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


BESSEL = "--model bessel-k --nu 0 --format json"
K1, K2 = 0.42102443824070833, 0.11389387274953344


def saved(save, *arrays, **named):
    stream = io.BytesIO()
    save(stream, *arrays, **named)
    return stream.getvalue()


@pytest.mark.parametrize(
    "row",
    [
        *("1/2 999", "2 ********", "2 #NUM!", "#NUM! 0.11", "#N/A #N/A", "####### 0.11", "**** ****", "2", "2 0.1 7 7"),
        *("two 0.11", "2 0.11x", "2 None", "x=2 k=0.11", "x = 2, k = 0.11", "(2, 0.11)", "2 NaN", "2 1+2j"),
        *("#### 0.11", "#¿NOMBRE? 0.11", "#ЧИСЛО! 0.11", "#N/B 0.11", "2.000*******", "2.0E+00-1.2E-01", "NA NA"),
    ],
)
@pytest.mark.parametrize(
    ("layout", "flags"),
    [
        ("{row}\n1 {k}\n", "--columns x k"),
        ("1 {k}\n{row}\n", "--columns x k"),
        ("x k\n{row}\n1 {k}\n", "--columns x k"),
        ("# x k\n{row}\n1 {k}\n", ""),
        ("x k\n1 {k}\n{row}\n", ""),
    ],
)
def test_a_row_that_is_wrong_or_unreadable_never_passes(command, tmp_path, layout, row, flags):
    status, report = graded(command, tmp_path, layout.format(row=row, k=K1), f"{BESSEL} {flags}")
    line = layout.splitlines().index("{row}") + 1
    assert report["worst"][0]["line"] == line if status == 1 else f"line {line}" in report


@pytest.mark.parametrize(
    "content",
    [
        f"x,k\n2, #NUM!\n1,{K1}\n",
        f"1/2,999\nx,k\n1,{K1}\n",
        f"alpha,2,99.5\nname,x,k\nbeta,1,{K1}\n",
        f"x,k\n1,{K1}\n########,########\n",
        f"k,x,note\n{K1},1,ok\n########,2,ok\n",
        f"x;k\n1;{K1}\n#¡VALOR!;#¡VALOR!\n".encode("cp1252"),
        f'"","x","k"\n"a",1,{K1}\n"#3",2,99\n',
        f"# x k\n1 {K1}\n# x logk\n1 {K1}\n",
        "x,k\nnan,nan\n",
        saved(np.save, np.array([(1, K1)], [("x", "f8"), ("k", "f8")])) * 2,
    ],
    ids=range(10),
)
def test_neither_a_comment_nor_a_title_hides_a_row(command, tmp_path, content):
    assert graded(command, tmp_path, content, BESSEL)[0] != 0


def test_a_comment_with_the_shape_of_a_row_is_reported(command, tmp_path):
    status, report = graded(command, tmp_path, f"x,k\n1,{K1}\n#2,99\n# the end\n##### 2 of 2 #####\n", BESSEL)
    assert (status, report["notes"][1:]) == (0, ["comments that look like rows (1): 3"])


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        (f'"x" "k"\n"1" 1 {K1}\n"2" 2 {K2}\n', ""),
        (f'"x","k"\n"a",1,{K1}\n"b",2,{K2}\n', ""),
        (f'"V1" "V2"\n"1" 1 {K1}\n"2" 2 {K2}\n', "--columns x k"),
        (f"     x         k\n0  1.0  {K1}\n1  2.0  {K2}\n", ""),
        (f"     0         1\n0  1.0  {K1}\n1  2.0  {K2}\n", "--columns x k"),
        (f",0,1\n0,1.0,{K1}\n1,2.0,{K2}\n", "--columns _ x k"),
        (f"Results of run 3\nx K0(x)\n1 {K1}\n2 {K2}\n", "--columns x k"),
        (f"x k\n1`20. {K1}`20.\n2` 1.1389387274953344``17.2*^-1\n", ""),
        (f"x k\n0x1p+0 {K1.hex()}\n0X.8P2 {K2.hex()}\n", ""),
        (f"```csv\nx,k\n1,{K1}\n2,{K2}\n```\n", ""),
        (f"~~~\n| x | k |\n|---|---|\n| 1 | {K1} |\n| 2 | {K2} |\n~~~\n", ""),
        (saved(np.save, [[1, K1], [2, K2]]), "--columns x k"),
        (saved(np.save, [[1, 2], [7, 7], [K1, K2]]), "--columns x _ k"),
        (saved(np.save, np.array([(1, K1), (2, K2)], [("x", "i4"), ("k", ">f8")])), ""),
        (saved(np.savez, x=[1, 2], k=[K1, K2], model="bessel-k"), ""),
        (saved(np.savez_compressed, np.float32([1, 2]), np.longdouble([K1, K2])), "--columns x k"),
        (f"K vs x\nx k\n1 {K1}\n2 {K2}\n", ""),
        (f"21.12.2026\n# columns: x k\n# k vs x\n1 {K1}\n2 {K2}\n", ""),
        (f"| **x** | `k` |\n|---|---|\n| 1 | {K1} |\n| 2 | {K2} |\n", ""),
        (saved(np.savez, x=[1, 2], k=[K1, K2], label=[["a", "b"]] * 2, day=np.datetime64("2026-01-01")), ""),
    ],
    ids=range(20),
)
def test_what_other_programs_write_is_read(command, tmp_path, content, flags):
    status, report = graded(command, tmp_path, content, f"{BESSEL} {flags} --rtol 1e-15")
    assert status == 0, report
    assert report["quantities"]["k"]["rows"] == 2


def test_the_header_of_pandas_is_not_blamed_on_the_code(command, tmp_path):
    status, message = graded(command, tmp_path, f"0,1\n1.0,{K1}\n", f"{BESSEL} --columns x k")
    assert status == 2
    assert "line 1 is ambiguous" in message
    assert graded(command, tmp_path, "0,1\n0.5,0.6065306597126334\n", f"{FLAGS} --columns s sf")[0] == 0


@pytest.mark.parametrize("row", ["2\t[1,1]\t{}", "2,[1,1],{}", "2 [1, 1] {}", "2;[1 1];{}"])
def test_a_row_may_have_a_list_in_any_layout(command, tmp_path, row):
    assert graded(command, tmp_path, row.format(1 - math.exp(-1)), "--columns s weights cdf --format json")[0] == 0


def test_a_column_named_density_is_the_pdf_if_it_holds_numbers(command, tmp_path):
    status, report = graded(command, tmp_path, "x,Density,log density\n0.5,0.6065306597126334,-0.5\n")
    assert (status, [*report["quantities"]]) == (0, ["pdf", "logpdf"])
    flags = "--model dry-friction --y0 1 --t1 1 --t2 2 --format json"
    assert graded(command, tmp_path, "s,density,cdf\ninf,product,1\n", flags)[0] == 0


def test_a_double_from_an_array_is_shown_as_python_prints_it(command, tmp_path):
    _, report = graded(command, tmp_path, saved(np.savez, x=[0.1], k=[0.3]), BESSEL)
    assert (report["worst"][0]["theirs"], report["notes"]) == ("0.3", ["inputs read as the nearest doubles"])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (saved(np.save, [[1, K1]]), "name them with --columns"),
        (saved(np.save, np.array([{}])), "Python objects"),
        (saved(np.savez, x=[1, 2], k=[K1]), "one entry for each row"),
        (saved(np.savez, x=[1], k=[1j]), "real number"),
        (saved(np.savez, x=[1], k=[K1])[:-30], "damaged"),
        (
            saved(np.save, [[1, K1]]).replace(b"(1, 2), }" + b" " * 11, b"(100000000000, 2), }"),
            "shorter than its header",
        ),
        (saved(np.savez_compressed, x=np.zeros(9_000_000)), "64 MiB"),
    ],
    ids=range(7),
)
def test_an_array_that_cannot_be_graded_names_the_cause(command, tmp_path, content, cause):
    status, message = graded(command, tmp_path, content, BESSEL)
    assert status == 2
    assert cause in message
