"""The functions that a kernel may use. Some are printed as they are, and the others are first written in those."""

from __future__ import annotations

from collections.abc import Callable, Container
from functools import reduce

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p
from sympy.core.function import AppliedUndef

from symentropy.errors import ParameterError
from symentropy.proof.functions import log1pmx, log_cosh, log_erfc, log_gamma, logaddexp, rewritten_by

#: The functions that are printed, by the arguments that they take.
REAL_OR_COMPLEX = (
    *(sp.exp, expm1, sp.log, log1p, log1pmx, sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh, sp.sech, sp.sinc),
    *(sp.asin, sp.acos, sp.atan, sp.asinh, sp.acosh, sp.atanh, sp.Abs, sp.re, sp.im, sp.conjugate),
)
REAL_ONLY = (
    *(sp.erf, sp.erfc, sp.gamma, sp.loggamma, sp.besseli, sp.besselk, log_cosh, log_erfc, log_gamma, logaddexp),
    *(sp.sign, sp.Max, sp.Min, sp.floor, sp.ceiling, sp.atan2),
)


def _step(x: sp.Expr, middle: sp.Expr) -> sp.Expr:
    step = (sp.sign(x) + 1) / 2
    return step if middle == sp.S.Half else sp.Piecewise((middle, sp.Eq(x, 0)), (step, True))


_SPELLINGS: dict[object, Callable[..., sp.Expr]] = {
    sp.coth: lambda x: 1 / sp.tanh(x),
    sp.csch: lambda x: 1 / sp.sinh(x),
    sp.cot: lambda x: 1 / sp.tan(x),
    sp.sec: lambda x: 1 / sp.cos(x),
    sp.csc: lambda x: 1 / sp.sin(x),
    sp.factorial: lambda n: sp.gamma(n + 1),
    sp.Heaviside: _step,
    sp.arg: lambda z: sp.atan2(sp.im(z), sp.re(z), evaluate=False),
}
#: The functions whose logarithm is a double long after they have overflowed or underflowed, and that logarithm.
_LOGARITHMS = {sp.gamma: log_gamma, sp.cosh: log_cosh, sp.erfc: log_erfc}


def in_the_vocabulary(expression: sp.Expr) -> sp.Expr:
    """The expression in the functions that are printed."""
    if undefined := sorted(call.func.__name__ for call in expression.atoms(AppliedUndef)):
        raise ParameterError(f"the function {undefined[0]} is undefined; only SymPy's own and codegen's can be emitted")
    if any(limit.has(sp.oo, -sp.oo) for each in expression.atoms(sp.Sum) for limit in each.limits):
        raise ParameterError("a kernel's sum must be finite")
    return rewritten_by(_SPELLINGS, expression)


def with_logarithms_whole(expression: sp.Expr, complex_symbols: Container[sp.Symbol]) -> sp.Expr:
    """The expression with the logarithm of a real Γ, cosh, erfc or sum of exponentials as one function.

    A user may have no choice: SymPy itself turns loggamma(n + 1) into log(gamma(n + 1)) for a whole n.
    """

    def is_split(node: sp.Basic) -> bool:
        if not isinstance(node, sp.log) or is_complex(node, complex_symbols):
            return False
        terms = sp.Add.make_args(node.args[0])
        return node.args[0].func in _LOGARITHMS or (len(terms) > 1 and all(x == 1 or x.func is sp.exp for x in terms))

    def whole(logarithm: sp.Expr) -> sp.Expr:
        (x,) = logarithm.args
        if x.is_Add:
            return reduce(logaddexp, [sp.S.Zero if term == 1 else term.args[0] for term in x.args])
        return _LOGARITHMS[x.func](*x.args)

    return expression.replace(is_split, whole)


def is_complex(value: sp.Basic, complex_symbols: Container[sp.Symbol]) -> bool:
    """Whether the value needs complex arithmetic."""
    if isinstance(value, sp.Abs | sp.re | sp.im):
        return False
    parts = [formula for formula, _ in value.args] if isinstance(value, sp.Piecewise) else value.args
    return value is sp.I or value in complex_symbols or any(is_complex(part, complex_symbols) for part in parts)


def check_real_arguments(expression: sp.Expr, complex_symbols: Container[sp.Symbol]) -> None:
    """Refuse what has no one meaning for a complex number, or no form in C."""
    for node in sp.preorder_traversal(expression):
        is_an_order = node.is_Relational and node.rel_op not in ("==", "!=")
        if (is_an_order or isinstance(node, REAL_ONLY)) and any(is_complex(a, complex_symbols) for a in node.args):
            what = "complex numbers have no order" if is_an_order else f"{node.func.__name__} takes only real arguments"
            raise ParameterError(f"{what}, in {node}")
