"""Worker processes start together, end with their parent, and may die without a traceback."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest
from known import OU_FLAGS

from symentropy.workers import mapped

pytestmark = pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="finds processes through /proc")
LONG_TABLE = f"reference ou {OU_FLAGS} --at -4:4:4000 --jobs 2 --out t.csv"


@pytest.fixture
def start(tmp_path):
    """Start the command line in a session of its own, under a start method."""
    runs = []

    def run(method, words):
        script = f"import multiprocessing as m, sys; m.set_start_method({method!r}); import symentropy.cli.main as c; "
        arguments = [sys.executable, "-c", script + "sys.exit(c.main())", *words.split()]
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        runs.append(subprocess.Popen(arguments, cwd=tmp_path, start_new_session=True, **streams))
        return runs[-1]

    yield run
    for each in runs:
        with suppress(ProcessLookupError):
            os.killpg(each.pid, signal.SIGKILL)
        each.communicate()


def living(session):
    found = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            state, _, _, its_session = path.read_text().rpartition(")")[2].split()[:4]
            if int(its_session) == session and state != "Z":
                found.append(int(path.parent.name))
    return found


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def finished_rows(folder):
    return sum(path.read_text().count("\n") for path in folder.glob("*.partial"))


@pytest.mark.parametrize(
    ("method", "blow"),
    [
        pytest.param(method, blow, marks=[] if method == "fork" or blow == signal.SIGKILL else pytest.mark.slow)
        for method in multiprocessing.get_all_start_methods()
        for blow in (signal.SIGKILL, signal.SIGTERM)
    ],
)
def test_a_tables_workers_end_with_their_parent(start, tmp_path, method, blow):
    run = start(method, LONG_TABLE)
    assert eventually(lambda: finished_rows(tmp_path) > 2)
    assert len(living(run.pid)) >= 3
    run.send_signal(blow)
    assert eventually(lambda: not living(run.pid))


def test_a_stalled_claims_worker_ends_with_its_parent(start, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import time\nfrom symentropy.proof import claim\n"
        "@claim('')\ndef stalls():\n    open('begun', 'w')\n    time.sleep(600)\n"
    )
    run = start("forkserver", "verify mine.py --time-limit 600")
    assert eventually((tmp_path / "begun").exists)
    run.kill()
    assert eventually(lambda: not living(run.pid))


def test_a_killed_worker_is_one_line_and_the_finished_rows_are_kept(start, tmp_path):
    run = start("fork", LONG_TABLE)
    assert eventually(lambda: finished_rows(tmp_path) > 5)
    os.kill(max({*living(run.pid)} - {run.pid}), signal.SIGKILL)
    complaint = run.communicate()[1]
    assert (run.returncode, complaint.count("\n")) == (1, 1), complaint
    assert "worker process died" in complaint
    assert finished_rows(tmp_path) > 5


def test_the_provers_workers_load_at_the_same_time(start, tmp_path):
    """Each waits, while loading, until all three have begun. Started in turn, the first would give up."""
    (tmp_path / "mine.py").write_text(
        """
import multiprocessing, os, pathlib, time
from symentropy.proof import claim, equal

if multiprocessing.parent_process():
    pathlib.Path(f"{os.getpid()}.begun").touch()
    deadline = time.monotonic() + 60
    while len([*pathlib.Path().glob("*.begun")]) < 3:
        assert time.monotonic() < deadline
        time.sleep(0.01)

@claim("")
def first(): return equal(1, 1)
@claim("")
def second(): return equal(2, 2)
@claim("")
def third(): return equal(3, 3)
"""
    )
    run = start("spawn", "verify mine.py --jobs 3")
    assert "3 proved" in run.communicate()[0]


def test_results_come_in_the_order_of_their_tasks_whichever_finishes_first():
    commands = ["sleep 0.2; echo slow", "echo quick"]
    assert mapped(subprocess.getoutput, commands, 2, "commands") == ["slow", "quick"]
