import json
import re
import shutil
import subprocess

import pytest

MODULE = '''
import os, time
import sympy as sp
from symentropy.proof import claim, equal, erratum, misprint

x = sp.Symbol("x", real=True)
print("noise on import")

@claim("Part 1, $5 & 100% <b>_\\\\input{x}")
def true(): return equal((x + 1) ** 2, x**2 + 2 * x + 1)

@erratum("Part 1")
def slip():
    """θ₁ ≤ ½ | é"""
    return misprint((x + 1) ** 2, printed=x**2 + 1, corrected=x**2 + 2 * x + 1)

@claim("Part 2")
def raises(): return 1 / 0

@claim("Part 2")
def stalls(): time.sleep(600)

@claim("Part 2")
def dies(): os._exit(3)

@claim("Part 2")
def false(): return equal(x, 2 * x)

@claim("Part 3")
def last(): return equal(sp.cosh(x) ** 2, 1 + sp.sinh(x) ** 2)
'''


@pytest.fixture
def module(tmp_path):
    (tmp_path / "mine.py").write_text(MODULE, "utf-8")
    return [tmp_path / "mine.py"]


def test_a_claim_that_raises_stalls_or_dies_fails_the_run_and_stops_no_other(command, module):
    status, out, _ = command("verify --format json --time-limit 3", module)
    assert status == 1
    assert {entry["name"]: entry["verdict"] for entry in json.loads(out)} == {
        "true": "proved",
        "slip_as_printed": "refuted",
        "slip_corrected": "proved",
        "raises": "error",
        "stalls": "timeout",
        "dies": "error",
        "false": "refuted",
        "last": "proved",
    }


@pytest.mark.parametrize("style", ["text", "markdown", "latex"])
def test_an_erratum_shows_both_forms_and_a_witness(command, module, style):
    status, out, _ = command("verify slip true", module, "--format", style)
    assert status == 0
    assert all(word in out.lower() for word in ("printed:", "corrected:", "witness:", "all as expected"))
    assert style == "text" or ("<b>" not in out and not re.search(r"(?<!\\)\\input", out))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_report_compiles(command, module, tmp_path):
    (tmp_path / "report.tex").write_text(command("verify slip true raises --format latex", module)[1])
    run = subprocess.run(["pdflatex", "-halt-on-error", "report.tex"], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stdout[-800:]


def test_a_module_that_cannot_load_is_one_line_naming_the_place(command, tmp_path):
    (tmp_path / "broken.py").write_text("x = 1\ny = undefined\n")
    status, _, err = command("verify", [tmp_path / "broken.py"])
    assert (status, err.count("\n")) == (2, 1)
    assert "line 2: NameError" in err
