"""Functions that avoid a cancellation or an overflow, and what each one means."""

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

__all__ = ["expm1", "log1p", "log1pmx", "log_cosh", "log_erfc", "logaddexp", "spelled_out"]

log1pmx = sp.Function("log1pmx")
log_cosh = sp.Function("log_cosh")
log_erfc = sp.Function("log_erfc")
logaddexp = sp.Function("logaddexp")

_MEANINGS = {
    log1pmx: lambda x: sp.log(1 + x) - x,
    log_cosh: lambda x: sp.log(sp.cosh(x)),
    log_erfc: lambda x: sp.log(sp.erfc(x)),
    logaddexp: lambda x, y: sp.log(sp.exp(x) + sp.exp(y)),
}


def spelled_out(expression: sp.Expr) -> sp.Expr:
    """The expression with these functions replaced by their meanings."""
    for function, meaning in _MEANINGS.items():
        expression = expression.replace(function, meaning)
    return expression
