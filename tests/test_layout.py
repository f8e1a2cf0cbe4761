"""The package has the shape that docs/architecture.md gives it."""

import ast
import graphlib
import re
import subprocess
import sys
import tomllib

import pytest
from known import ROOT

PACKAGE = ROOT / "symentropy"
FOLDERS = [PACKAGE, *(path.parent for path in PACKAGE.rglob("*/__init__.py")), PACKAGE / "derivations"]
#: The modules at the top, which know no mathematics.
SHARED = {"errors", "files", "inputs", "native", "points", "progress", "time_limits", "version", "workers"}
MAY_IMPORT = {
    "proof": {"sympy", "mpmath", "gmpy2", "numpy", "flint", "numerics"},
    "codegen": {"sympy", "mpmath", "gmpy2", "numpy", "proof"},
    "derivations": {"sympy", "proof", "codegen"},
    "numerics": {"numpy", "scipy", "mpmath", "gmpy2", "flint", "generated"},
    "inversion": {"numpy", "scipy", "mpmath", "gmpy2", "flint", "generated", "numerics"},
    "forces": {"numpy", "scipy", "generated", "numerics"},
    "problem": {"numpy", "scipy", "generated", "numerics", "forces"},
    "solvers": {"numpy", "scipy", "gmpy2", "generated", "numerics", "inversion", "forces", "problem"},
    "laws": {
        "numpy",
        "scipy",
        "gmpy2",
        "matplotlib",
        "generated",
        "numerics",
        "inversion",
        "problem",
        "solvers",
        "data",
    },
    "formulas": {"numpy", "sympy", "codegen", "derivations", "numerics", "forces", "problem", "solvers"},
    "models": {
        "numpy",
        "generated",
        "numerics",
        "inversion",
        "forces",
        "problem",
        "solvers",
        "laws",
        "formulas",
        "data",
    },
    "symbolic": {
        "sympy",
        "mpmath",
        "flint",
        "proof",
        "codegen",
        "derivations",
        "problem",
        "formulas",
        "laws",
        "models",
    },
    "data": {"numpy", "gmpy2", "scipy", "openpyxl"},
    "reference": {"numpy", "sympy", "proof", "numerics", "inversion", "laws", "models", "data"},
}


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


MODULES = {
    module_name(path): ast.parse(path.read_text("utf-8"))
    for folder in {*FOLDERS}
    for path in folder.glob("*.py")
    if "generated" not in path.parts
}


def imports(tree):
    """Every module that is imported: at the top, in a function, for types only, or later by its name."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                yield whole if whole in MODULES else node.module
        elif isinstance(node, ast.Constant) and re.fullmatch(r"symentropy\.[\w.:]+", str(node.value)):
            yield from {node.value.partition(":")[0]} & MODULES.keys()


def circle_in(graph):
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def test_the_folders_are_those_of_the_design_and_all_are_packaged():
    inside = {path.name for path in PACKAGE.iterdir() if (path / "__init__.py").exists()}
    assert inside == {*MAY_IMPORT, "cli", "generated"}
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert {module_name(folder) for folder in FOLDERS} <= {*listed}


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_what_it_may(layer):
    allowed = MAY_IMPORT[layer] | {layer} | SHARED | sys.stdlib_module_names
    own = {name: tree for name, tree in MODULES.items() if name.startswith(f"symentropy.{layer}")}
    used = {(name, each.removeprefix("symentropy.").partition(".")[0]) for name in own for each in imports(own[name])}
    assert used
    assert {pair for pair in used if pair[1] not in allowed} == set()


def test_no_import_runs_in_a_circle():
    assert circle_in({name: {*imports(tree)} & MODULES.keys() for name, tree in MODULES.items()}) is None


def test_the_search_for_circles_sees_local_and_type_only_imports():
    sources = {
        "first": "def f():\n    import second",
        "second": "if TYPE_CHECKING:\n    from first import f",
    }
    assert circle_in({name: {*imports(ast.parse(text))} for name, text in sources.items()})


def test_imports_are_lazy():
    script = """
import sys, symentropy as se
assert "numpy" not in sys.modules
se.OrnsteinUhlenbeck(1).entropy(1, 1, 2).reference(20).cdf(0)
import symentropy.cli.commands.law
assert "scipy" not in sys.modules
se.DoubleWell().entropy(1, 1, 2).cdf(0)
assert not {"sympy", "matplotlib"} & {*sys.modules}
assert all(getattr(se, name).__name__ == name for name in se.__all__)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_no_tests_relative_tolerance_is_swallowed_by_the_default_absolute_one():
    """pytest.approx allows an absolute 1e-12 unless it is told otherwise."""
    loose = [
        (path.name, node.lineno)
        for path in ROOT.glob("tests/**/*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call) and ast.unparse(node.func).endswith("approx")
        if "abs" not in [keyword.arg for keyword in node.keywords]
    ]
    assert loose == []


def test_every_file_that_the_architecture_page_names_exists():
    paths = [
        path.as_posix()
        for folder in ("symentropy", "derivations", "generated", "tests")
        for path in (ROOT / folder).rglob("*")
    ]
    named = re.findall(r"`([\w/]+(?:\.py|\.c|\.json|/))`", (ROOT / "docs/architecture.md").read_text("utf-8"))
    assert len(named) > 30
    missing = [name for name in named if not any(path.endswith("/" + name.rstrip("/")) for path in paths)]
    assert [name for name in missing if not (ROOT / name).exists()] == []
