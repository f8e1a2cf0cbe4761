"""The site of `make docs` holds every page, every public name and every flag. Only the slow test needs MkDocs."""

import argparse
import html
import importlib
import inspect
import re
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known import ROOT

import symentropy as se
from symentropy.cli.parser import _parser

sys.path.insert(0, str(ROOT / "docs/site"))
built_pages, docstrings, inventory = map(importlib.import_module, ("built_pages", "docstrings", "inventory"))
sys.path.pop(0)

WRITTEN = {path.name: path.read_text("utf-8") for path in ROOT.glob("docs/*.md")}


@pytest.fixture(scope="module")
def built():
    return built_pages.built_pages()


def test_the_navigation_has_every_page_once(built):
    navigation = (ROOT / "mkdocs.yml").read_text("utf-8").partition("\nnav:")[2]
    assert sorted(re.findall(r"\S+\.md", navigation)) == sorted([*WRITTEN, *built])


def test_the_contents_lead_to_every_page():
    assert {*re.findall(r"\]\((\w+\.md)", WRITTEN["index.md"]), "index.md"} == {*WRITTEN}


@pytest.mark.parametrize("package", ["symentropy", "symentropy.symbolic", "symentropy.proof", "symentropy.codegen"])
def test_every_public_name_is_in_the_reference(package, built):
    listed = re.findall(r"^::: (.+)", "\n".join(built.values()), re.MULTILINE)
    assert [name for name in importlib.import_module(package).__all__ if f"{package}.{name}" not in listed] == []


def test_every_method_and_property_of_what_a_user_is_given_is_in_the_reference():
    trap, symbolic = se.OrnsteinUhlenbeck(1), se.symbolic.Diffusion(potential="k y^2/2")
    law, late, state = trap.entropy(1, 1, 2), trap.long_time("heat"), trap.stationary()
    report = law.test(law.rvs(50, random_state=0))
    results = [trap, law, late, state, report, report.checks[0], symbolic.stationary()]
    results += [each.reference(10) for each in (law, late, state)]
    results += [se.reference_table("bessel-k", {"nu": 0}, 1, digits=10)]
    listed = {entry.value: inventory.members(entry.value) for entry in inventory.entries()}
    for kind in map(type, results):
        offered = {name for name in dir(kind) if not name.startswith("_")} - {*dir(tuple)} - inventory.INTERNAL
        shown = {name for each in kind.__mro__ if each in listed for name in listed[each] | inventory.fields(each)}
        assert offered - shown == set(), kind


def test_every_entry_has_a_docstring():
    assert [entry.name for entry in inventory.entries() if not inspect.getdoc(entry.value)] == []


def test_every_name_that_a_page_sends_its_reader_to_exists():
    for name in {*re.findall(r"`((?:se|symentropy)(?:\.\w\w+)+)`", "\n".join(WRITTEN.values()))}:
        value = se
        for part in name.split(".")[1:]:
            value = getattr(value, part, None) or importlib.import_module(f"{value.__name__}.{part}")


def test_every_command_and_flag_is_in_the_reference(built):
    def check(parser, inherited):
        (section,) = re.findall(rf"^#+ {parser.prog}\n(.*?)(?=^#|\Z)", built["commands.md"], re.MULTILINE | re.DOTALL)
        listed = inherited | {*re.findall(r"--[\w-]+", " ".join(re.findall(r"^- `(.*?)`", section, re.MULTILINE)))}
        for action in parser._actions:
            assert action.help == argparse.SUPPRESS or {*action.option_strings} <= listed, parser.prog
            for below in action.choices.values() if isinstance(action, argparse._SubParsersAction) else ():
                check(below, listed)

    check(_parser(), {"-h", "--help"})


def test_a_docstring_becomes_markdown():
    parameters = "Parameters\n----------\ny0, t : the start,\n    and a time.\nn : int\n    A count."
    text = f"x**2 < `a*b`.\n\n{parameters}\n\n>>> 1*2\n2"
    assert docstrings.markdown(text).split("\n\n") == [
        r"x\*\*2 &lt; `a*b`.",
        "**Parameters**",
        "- `y0, t`: the start, and a time.\n- `n`: (int) A count.",
        "```pycon\n>>> 1*2\n2\n```",
    ]


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.text("ab *_[]<\\"))
def test_escaping_loses_nothing_and_leaves_no_markup(text):
    escaped = docstrings.escaped(text)
    assert html.unescape(re.sub(r"\\(.)", r"\1", escaped)) == text
    assert not {*re.sub(r"\\.", "", escaped)} & {*"*_[]<"}


@pytest.mark.slow
def test_the_site_builds_with_every_member_and_loads_nothing_from_the_network(tmp_path):
    pytest.importorskip("mkdocstrings")
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "--strict", "-d", tmp_path], cwd=ROOT, check=True)
    text = "\n".join(path.read_text("utf-8") for path in tmp_path.rglob("*") if path.suffix in (".html", ".css"))
    assert {*inventory.anchors().values()} - {*re.findall(r'<h\d id="([\w.]+)"', text)} == set()
    assert re.findall(r"""(?:\bsrc=|<link[^>]*href=|url\(|@import )["']?(?:https?:)?//\S+""", text) == []
    assert "$$" not in text
