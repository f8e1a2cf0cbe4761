"""Copies of the package: as git writes it without symlinks, and as a wheel installs it."""

import os
import shutil
import subprocess
import sys

from known import ROOT

LINKED = ("derivations", "generated")


def plain_checkout(folder):
    """It has no compiled loops, its links are text files, and a line of its C ends as on Windows."""
    for name in ("symentropy", *LINKED):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("*.so", "*.pyd", *LINKED))
    for name in LINKED:
        (folder / "symentropy" / name).write_text(f"../{name}")
    contour = folder / "symentropy/inversion/contour.c"
    contour.write_bytes(b"\r\n".join(contour.read_bytes().splitlines()))
    return folder


def installed_copy(folder):
    """Only the compiled loops and their sources, which is all that a checkout looks at."""
    for name, inside in [("symentropy", "symentropy"), ("generated", "symentropy/generated")]:
        shutil.copytree(ROOT / name, folder / inside, ignore=shutil.ignore_patterns("*.py", "__pycache__", *LINKED))
    return folder


def run_in(checkout, script, installed=()):
    """Run Python in a checkout. It sees the dependencies, but not the editable install that the tests have."""
    libraries = [entry for entry in sys.path if "site-packages" in entry]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, [*installed, *libraries]))}
    environment.pop("SYMENTROPY_BACKEND", None)
    command = [sys.executable, "-S", "-c", f"import symentropy as se\n{script}"]
    done = subprocess.run(command, cwd=checkout, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split(), done.stderr
