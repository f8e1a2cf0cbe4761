"""A user's formula as a live function."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from symentropy.codegen import Kernel, log_cosh
from symentropy.codegen.python_printers import compiled
from symentropy.formulas.real_calculus import in_sympy


def _is_log_of_cosh(node: sp.Basic) -> bool:
    """Whether a node is ln cosh, a common potential in which cosh overflows long before its logarithm is large."""
    return isinstance(node, sp.log) and isinstance(node.args[0], sp.cosh)


class Compiled:
    """An expression as a numpy or an mpmath function, through the kernel generator. It can be pickled."""

    def __init__(self, expression: sp.Expr, variables: Sequence[sp.Symbol], target: str = "numpy") -> None:
        self.definition = expression, tuple(variables), target
        safe = in_sympy(expression).replace(_is_log_of_cosh, lambda node: log_cosh(*node.args[0].args))
        self.function = compiled(Kernel("formula", "", tuple(variables), (), lambda: safe), target)

    def __reduce__(self) -> tuple[Any, ...]:
        return Compiled, self.definition

    def __call__(self, *arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return self.function(*arguments)
