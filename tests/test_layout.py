"""Imports follow the table in docs/architecture.md."""

import ast
import subprocess
import sys

import pytest
from known import ROOT

EVERYWHERE = {"errors", "files", "inputs"}
MAY_IMPORT = {
    "proof": {"sympy", "mpmath"},
    "codegen": {"sympy", "proof"},
    "derivations": {"sympy", "proof", "codegen"},
    "generated": {"numpy", "scipy", "mpmath"},
    "data": {"reference"},
    "formulas": {"numpy", "scipy", "sympy", "codegen", "derivations", "numerics", "methods"},
    "numerics": {"numpy", "scipy", "mpmath", "gmpy2", "flint", "generated", "native", "methods"},
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                first, *rest = (
                    f"{node.module}.{alias.name}" if isinstance(node, ast.ImportFrom) else alias.name
                ).split(".")
                yield rest[0] if first == "symentropy" and rest else first


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_what_it_may(layer):
    allowed = MAY_IMPORT[layer] | {layer} | sys.stdlib_module_names | (EVERYWHERE if layer != "generated" else set())
    paths = [*(ROOT / "symentropy" / layer).resolve().rglob("*.py")]
    assert paths
    assert [(path.name, name) for path in paths for name in imported(path) if name not in allowed] == []


def test_evaluating_a_built_in_law_imports_neither_sympy_nor_matplotlib():
    script = """
import sys, symentropy as se
se.OrnsteinUhlenbeck(1).entropy(1, 1, 2).reference(20).cdf(0)
assert "scipy" not in sys.modules
se.DoubleWell().entropy(1, 1, 2).cdf(0)
assert not {"sympy", "matplotlib"} & {*sys.modules}
"""
    subprocess.run([sys.executable, "-c", script], check=True)
