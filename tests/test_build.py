"""A second build in the same checkout keeps nothing of the first."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest
from known import ROOT

import symentropy as se

pytestmark = pytest.mark.skipif(se.backend() != "c", reason="needs a C compiler")
CONTOUR = "symentropy/inversion/_contour"


@pytest.fixture
def checkout(tmp_path):
    for name in ("symentropy", "derivations", "generated"):
        shutil.copytree(
            ROOT / name, tmp_path / name, symlinks=True, ignore=shutil.ignore_patterns("__pycache__", "*.so")
        )
    for name in ("pyproject.toml", "setup.py", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    # Nothing that is built here is run, and optimising it would take most of the time.
    project = tmp_path / "pyproject.toml"
    project.write_text(project.read_text().replace('"-O3"', '"-O0"'))
    return tmp_path


def build(checkout, kind):
    """Build as pip would, and give the files of the wheel."""
    script = f"from setuptools import build_meta; print(build_meta.build_{kind}('dist'))"
    name = subprocess.check_output([sys.executable, "-c", script], cwd=checkout, text=True).split()[-1]
    with zipfile.ZipFile(checkout / "dist" / name) as wheel:
        return {member: wheel.read(member) for member in wheel.namelist()}


def append(path, text):
    """The file is left looking old, as it does when it is restored from an archive."""
    path.write_text(path.read_text() + text)
    os.utime(path, (1e9, 1e9))


def test_a_wheel_has_the_edited_c_and_no_deleted_module(checkout):
    (checkout / "symentropy/gone.py").touch()
    assert "symentropy/gone.py" in build(checkout, "wheel")
    (checkout / "symentropy/gone.py").unlink()
    append(checkout / "symentropy/inversion/contour.c", 'const char by_hand[] = "edited by hand";\n')
    append(checkout / "generated/c/chi_square.c", 'const char generated[] = "generated again";\n')
    append(checkout / "symentropy/solvers/endpoint/double_sum/pairs.c", "#error\n")
    files = build(checkout, "wheel")
    (extension,) = (content for name, content in files.items() if name.startswith(CONTOUR))
    assert b"edited by hand" in extension
    assert b"generated again" in extension
    assert [name for name in files if "/_pairs" in name or "gone" in name] == []


def test_an_editable_checkout_loses_an_extension_that_no_longer_compiles(checkout):
    built = next(ROOT.glob(f"{CONTOUR}*"))
    shutil.copy(built, checkout / built.relative_to(ROOT))
    append(checkout / "symentropy/inversion/contour.c", "#error\n")
    build(checkout, "editable")
    assert [*checkout.glob(f"{CONTOUR}*")] == []
    assert [*checkout.glob("symentropy/solvers/endpoint/double_sum/_pairs*")]
