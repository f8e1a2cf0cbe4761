import os
import shutil
import subprocess
import sys

import pytest
from known import ROOT


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder): path.read_bytes() for path in files}


@pytest.fixture
def checkout(tmp_path):
    """A copy of the source, and a function that runs its command line."""
    for name in ("symentropy", "derivations", "generated"):
        shutil.copytree(ROOT / name, tmp_path / name, symlinks=True, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)

    def run(*arguments, **environment):
        # -S keeps an editable install from redirecting the imports to the original.
        path = os.pathsep.join([str(tmp_path), *(entry for entry in sys.path if "site-packages" in entry)])
        environment = {**os.environ, "PYTHONPATH": path, **environment}
        words = [sys.executable, "-S", "-m", "symentropy", *arguments]
        return subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)

    return run


@pytest.mark.slow
def test_the_kernels_regenerate_from_nothing_under_another_hash_seed(checkout, tmp_path):
    shutil.rmtree(tmp_path / "generated")
    (tmp_path / "generated").mkdir()
    run = checkout("generate", "--out", "again", PYTHONHASHSEED="12345")
    assert run.returncode == 0, run.stderr
    assert contents(tmp_path / "again") == contents(ROOT / "generated")


def test_an_altered_derivation_fails_a_claim_and_makes_the_kernels_stale(checkout, tmp_path):
    source = tmp_path / "derivations/closed_forms.py"
    source.write_text(source.read_text("utf-8").replace("tau / 4", "tau / 5"), "utf-8")
    verify = checkout("verify", "derivations/closed_forms.py", "dry_friction_density_solves")
    check = checkout("generate", "--check", PYTHONHASHSEED="54321")
    assert (verify.returncode, check.returncode) == (1, 1)
    assert "refuted dry_friction_density_solves_fokker_planck" in verify.stdout
    assert sorted(check.stdout.splitlines()) == [
        "stale: generated/c/closed_forms.c",
        "stale: generated/mpmath_kernels/closed_forms.py",
        "stale: generated/numpy_kernels/closed_forms.py",
    ]


def test_the_generated_c_compiles_clean():
    sources = sorted((ROOT / "generated/c").glob("*.c"))
    subprocess.run(
        ["cc", "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-fsyntax-only", *sources], check=True
    )
    assert len(sources) > 5
