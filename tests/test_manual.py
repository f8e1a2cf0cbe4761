"""Runs every example in the README and the manual, a page at a time, in an empty folder.

A `pycon` block is a doctest. In a `console` block, each line after a command must be in its output.
A block whose first line is a comment with a file's name is saved as that file. A `python` block is run.
A `symentropy` command is called in this process, which saves starting Python and importing the package each time.
Only one that runs a user's Python file goes to a shell, like every other command, so that no module outlives its page.
The example on a cluster needs the extra `cluster-test`, and is the one that is left out without it.
Run as a script, it redraws the manual's pictures from those examples.
"""

import contextlib
import doctest
import importlib.util
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from symentropy.cli.main import main

ROOT = next(folder for folder in Path(__file__).parents if (folder / "README.md").exists())
EVERY_PAGE = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PAGES = [path for path in EVERY_PAGE if "```" in path.read_text("utf-8")]
ENVIRONMENT = {
    **os.environ,
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    "MPLBACKEND": "agg",
}


def run_command(line):
    """The exit status, stdout and stderr."""
    runs_a_file = re.search(r"\.py\b", line) and not line.startswith("symentropy derive ")
    if not line.startswith("symentropy ") or runs_a_file or re.search(r" [|<>&]", line):
        run = subprocess.run(line, shell=True, env=ENVIRONMENT, capture_output=True, text=True)
        return run.returncode, run.stdout, run.stderr
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        try:
            status = main(shlex.split(line, comments=True)[1:])
        except SystemExit as stop:  # --version and --help
            status = stop.code
    return status, out.getvalue(), err.getvalue()


def run_console(block):
    for entry in re.split(r"^\$ ", block.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
        line, *expected = entry.splitlines()
        if line == "python on_dask.py" and not importlib.util.find_spec("distributed"):
            continue
        status, out, err = run_command(line)
        assert status == (1 if "FAILED" in entry else 0), (line, out, err)
        shown = [" ".join(each.split()) for each in out.splitlines()]
        for wanted in (" ".join(each.split()) for each in expected):
            assert any(each.startswith(wanted.removesuffix("...")) for each in shown), (line, wanted, out)


def pictures_of(page):
    return re.findall(r"pictures/(\w+\.png)", page.read_text("utf-8"))


def run_page(page):
    names = {}
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL):
        if saved := re.match(r"(?:#|/\*) (\w+\.\w+)( \*/)?\n", block):
            Path(saved[1]).write_text(block, "utf-8")
        elif language == "console":
            run_console(block)
        elif language == "python":
            exec(block, names)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test, clear_globs=False).failed
            names = test.globs


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_the_examples_run_and_print_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_page(page)
    assert [name for name in pictures_of(page) if not (tmp_path / name).exists()] == []


@pytest.mark.parametrize("block", ["$ symentropy --version\nsomething else\n", "$ symentropy law nothing\n"])
def test_an_example_with_the_wrong_output_or_status_fails(block):
    with pytest.raises(AssertionError):
        run_console(block)


@pytest.mark.parametrize("page", EVERY_PAGE, ids=lambda path: path.name)
def test_the_links_of_a_page_lead_somewhere(page):
    text = page.read_text("utf-8")
    for target in re.findall(r"\]\(([\w./]+\.(?:md|png))", text):
        assert (page.parent / target).exists(), target
    for target, anchor in re.findall(r"\]\(([\w./]*)#([\w-]+)\)", text):
        headings = re.findall(r"^#+ (.*)", (page.parent / (target or page.name)).read_text("utf-8"), re.MULTILINE)
        assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], target


if __name__ == "__main__":
    for illustrated in filter(pictures_of, PAGES):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            run_page(illustrated)
            for picture in pictures_of(illustrated):
                shutil.copy(picture, ROOT / "docs/pictures")
