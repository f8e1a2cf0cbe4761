"""What a release documented still runs, and what it stored still opens. Each folder here is one release's."""

import json
import multiprocessing
import runpy
import warnings
from contextlib import chdir, redirect_stdout
from pathlib import Path

import pytest

import symentropy as se
from symentropy.cli.built_in import claim_sources, in_reading_order

RELEASES = [path.parent for path in sorted(Path(__file__).parent.glob("*/program.py"))]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def is_kept(now, then):
    """The numbers are the same, and so are the words, though a later release may add to those."""
    numbers = [[x for x in values if not isinstance(x, str)] for values in (now, then)]
    words = iter(now)
    same_numbers = numbers[0] == pytest.approx(numbers[1], rel=1e-8, abs=1e-12, nan_ok=True)
    return same_numbers and all(word in words for word in then if isinstance(word, str))


def run_as_a_script(program, folder):
    with chdir(folder), (folder.parent / "printed").open("w") as out, redirect_stdout(out):
        warnings.simplefilter("ignore")
        runpy.run_path(str(program), run_name="__main__")


@each_release
def test_every_claim_keeps_its_name(release):
    names = {claim.name for claim in in_reading_order(claim_sources())}
    assert [name for name in (release / "claims.txt").read_text().split() if name not in names] == []


@each_release
def test_a_program_that_uses_every_documented_name_runs_unchanged(release, tmp_path):
    """It runs in a fork, which need not import the package and its derivations again, and leaves nothing behind."""
    (folder := tmp_path / "empty").mkdir()
    run = multiprocessing.get_context("fork").Process(target=run_as_a_script, args=(release / "program.py", folder))
    run.start()
    run.join()
    assert run.exitcode == 0
    now, then = (json.loads(path.read_text()) for path in (tmp_path / "printed", release / "program.json"))
    assert [name for name in then if name not in now] == []
    assert {name: (now[name], then[name]) for name in then if not is_kept(now[name], then[name])} == {}


@each_release
@pytest.mark.parametrize("name", ["matrix", "certified", "formula"])
@pytest.mark.parametrize("suffix", ["csv", "json", "h"])
def test_a_stored_table_opens_whole(release, name, suffix):
    stored = json.loads((release / f"{name}.json").read_text())
    table = se.read_table(release / f"{name}.{suffix}")
    assert table.records() == stored["rows"]
    assert table.columns == (*stored["inputs"], *stored["outputs"])
    assert (table.digits, table.method, table.version) == (stored["digits"], stored["method"], stored["version"])
