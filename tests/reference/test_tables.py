import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from known import OU_FLAGS, ROOT

import symentropy as se
from symentropy.data.numerals import exact_text
from symentropy.reference.suite import suite

OU = {"theta": 1, "y0": 1, "t1": 0.125, "t2": 0.25}
PDF = "1.9036416235908096931"


@pytest.mark.parametrize("suffix", ["csv", "json", "h"])
def test_a_table_of_format_version_1_opens_whole(suffix):
    table = se.read_table(ROOT / f"tests/data/table_v1.{suffix}")
    assert (table.format_version, table.digits, table.version, len(table.rows)) == (1, 20, "0.1.0", 4)
    assert table.columns == ("model", "theta", "y0", "t1", "t2", "at", "pdf", "cdf")
    assert table.rows[1][:7] == ("ou", "1", "1", "0.125", "0.25", "0.3", PDF)
    assert table.rows[3][1:6:4] == ("1/3", "0.3")


@pytest.mark.parametrize("suffix", ["csv", "json", "h"])
def test_what_is_written_reads_back_and_a_cut_file_does_not(suffix, tmp_path):
    path, parameters = (
        tmp_path / f"t.{suffix}",
        {"theta": [[1, 2], [0, 1]], "y0": [-1, 0.1], "t1": "1/3", "t2": "inf"},
    )
    table = se.reference_table("ou", parameters, [-1, 0], digits=15, out=path)
    assert se.read_table(path) == table
    assert table.records()[0]["y0"] == "[-1 0.1000000000000000055511151231257827021181583404541015625]"
    assert [entry.name for entry in tmp_path.iterdir()] == [path.name]
    path.write_text(path.read_text()[:-60])
    with pytest.raises(se.ParameterError, match=r"incomplete|damaged"):
        se.read_table(path)


def test_the_c_header_compiles_and_holds_the_values(tmp_path):
    se.reference_table("ou", OU, ["0.3", "-1e6", "inf"], digits=20, out=tmp_path / "table.h")
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#include "table.h"\nint main(void) { printf("%.12f %s", '
        "symentropy_table[0][SYMENTROPY_COLUMN_PDF], symentropy_table_text[0][SYMENTROPY_COLUMN_PDF]); }"
    )
    subprocess.run(["cc", "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "main.c"], cwd=tmp_path, check=True)
    assert subprocess.check_output([tmp_path / "a.out"], text=True) == f"1.903641623591 {PDF}"


@given(st.fractions() | st.floats(allow_nan=False, allow_infinity=False))
def test_inputs_are_recorded_exactly(value):
    assert Fraction(exact_text(value)) == value


def test_grids_and_the_suite_use_exact_doubles():
    table = se.reference_table("bessel-k", {}, ["0.1:1:4", "1:1000:3:log"], vary={"nu": "0:1:4"}, digits=5)
    texts = [record[name] for record in table.records() for name in ("nu", "at")] + [row.at for row in suite()]
    assert len(table.rows) == 28
    assert all(Fraction(text) == float(text) for text in texts)


def test_a_killed_run_carries_on_and_leaves_the_old_file_whole(tmp_path):
    out = tmp_path / "t.csv"
    out.write_text("the old table")
    words = f"-m symentropy reference ou {OU_FLAGS} --at -4:4:120 --digits 40 --jobs 2 --out t.csv".split()
    run = subprocess.Popen([sys.executable, *words], cwd=tmp_path)
    while run.poll() is None and sum(path.read_text().count("\n") for path in tmp_path.glob("*.partial")) < 10:
        time.sleep(0.01)
    run.send_signal(signal.SIGKILL)
    run.wait()
    assert out.read_text() == "the old table"
    with next(tmp_path.glob("*.partial")).open("a") as journal:
        journal.write('\n[119, {"pdf": "0.12')

    counts = []
    table = se.reference_table("ou", OU, "-4:4:120", digits=40, out=out, progress=lambda done, _: counts.append(done))
    assert counts[0] > 9
    assert [path.name for path in tmp_path.iterdir()] == ["t.csv"]
    assert table.rows[::119] == se.reference_table("ou", OU, [-4, 4], digits=40).rows


def test_any_executor_gives_the_same_table():
    with ThreadPoolExecutor(3) as executor:
        assert se.reference_table("ou", OU, "-1:1:7", digits=15, executor=executor) == se.reference_table(
            "ou", OU, "-1:1:7", digits=15
        )


def test_a_local_dask_cluster_gives_the_same_table():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster,
        cluster.get_client() as client,
    ):
        table = se.reference_table("ou", OU, ["0.3", 1, 2], digits=20, executor=client.get_executor())
        assert se.reference_table("ou", OU, ["0.3", 1, 2], digits=20, executor=client) == table
    assert table.records()[0]["pdf"] == PDF


def test_an_executor_with_futures_of_its_own_is_refused():
    class Foreign:
        def submit(self, *arguments):
            return object()

    with pytest.raises(se.ParameterError, match="whose submit gives a Future"):
        se.reference_table("ou", OU, 0, executor=Foreign())
