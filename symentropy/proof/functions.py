"""The functions that this package adds to SymPy's, and what each function means in more basic ones."""

from __future__ import annotations

from collections.abc import Callable
from typing import ClassVar

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p


class DefinedFunction(sp.Function):  # type: ignore[misc]
    """A name for a formula, which a kernel computes in a better way than the formula would."""

    meaning: ClassVar[Callable[..., sp.Expr]]

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        variables = [sp.Dummy() for _ in self.args]
        return type(self).meaning(*variables).diff(variables[argindex - 1]).xreplace(dict(zip(variables, self.args)))

    def _eval_evalf(self, prec: int) -> sp.Expr:
        return type(self).meaning(*self.args)._evalf(prec)


def _defined(name: str, count: int, meaning: Callable[..., sp.Expr], words: str) -> sp.FunctionClass:
    members = {"nargs": count, "meaning": staticmethod(meaning), "__module__": __name__, "__doc__": words}
    return type(name, (DefinedFunction,), members)


log1pmx = _defined("log1pmx", 1, lambda x: sp.log(1 + x) - x, "ln(1 + x) − x, which does not cancel at a small x.")
log_cosh = _defined("log_cosh", 1, lambda x: sp.log(sp.cosh(x)), "ln cosh x, which does not overflow.")
log_gamma = _defined("log_gamma", 1, lambda x: sp.log(sp.gamma(x)), "ln Γ(x), which does not overflow.")
log_erfc = _defined("log_erfc", 1, lambda x: sp.log(sp.erfc(x)), "ln erfc x, which does not underflow.")
logaddexp = _defined("logaddexp", 2, lambda x, y: sp.log(sp.exp(x) + sp.exp(y)), "ln(exp x + exp y), with no overflow.")


def spelled_out(expression: sp.Expr) -> sp.Expr:
    """The expression with each DefinedFunction, expm1 and log1p replaced by their meanings."""
    named = expression.replace(expm1, lambda x: sp.exp(x) - 1).replace(log1p, lambda x: sp.log(1 + x))
    if not named.has(DefinedFunction):
        return named
    return spelled_out(named.replace(lambda node: isinstance(node, DefinedFunction), lambda f: f.meaning(*f.args)))


class Proviso(sp.Function):  # type: ignore[misc]
    """Zero where all of its arguments are positive, and meaningless elsewhere. So its derivative is itself."""

    #: The claim that justifies the formula to which it was added.
    basis: ClassVar[object] = None

    def _eval_derivative(self, _: sp.Symbol) -> sp.Expr:
        return self

    def _eval_is_real(self) -> bool:
        return True


class WhereFinite(sp.Function):  # type: ignore[misc]
    """Zero where its argument has a value, and without one elsewhere. It keeps a pole that a limit has cancelled."""

    def _eval_is_real(self) -> bool:
        return True


def plain(expression: sp.Expr) -> sp.Expr:
    """A formula without the conditions that `provided` has added to it.

    Parameters
    ----------
    expression : SymPy expression or matrix

    Examples
    --------
    >>> from symentropy.proof import provided
    >>> a = sp.Symbol("a", real=True)
    >>> plain(1 / a + provided(a))
    1/a
    """
    return expression.xreplace(dict.fromkeys(expression.atoms(Proviso, WhereFinite), sp.S.Zero))


class RoundedNumber(sp.Function):  # type: ignore[misc]
    """A float, as its exact binary value and its number of bits. Unlike a Float it rounds nothing that it meets."""

    def _eval_is_real(self) -> bool:
        return True

    def _eval_is_extended_positive(self) -> bool:
        return bool(self.args[0] > 0)

    def _eval_is_extended_negative(self) -> bool:
        return bool(self.args[0] < 0)

    def _eval_evalf(self, prec: int) -> sp.Expr:
        return self.args[0]._evalf(prec)

    def _sympystr(self, _: object) -> str:
        return str(float(self.args[0]))


def _circular(x: sp.Expr, sign: int) -> sp.Expr:
    return sp.exp(sp.I * x) + sign * sp.exp(-sp.I * x)


def _hyperbolic(x: sp.Expr, sign: int) -> sp.Expr:
    return sp.exp(x) + sign * sp.exp(-x)


#: Each definition holds in the whole complex plane, cuts included, wherever its right side is defined.
DEFINITIONS: dict[object, Callable[..., sp.Expr]] = {
    sp.sin: lambda x: _circular(x, -1) / (2 * sp.I),
    sp.cos: lambda x: _circular(x, 1) / 2,
    sp.tan: lambda x: sp.sin(x) / sp.cos(x),
    sp.cot: lambda x: sp.cos(x) / sp.sin(x),
    sp.sec: lambda x: 1 / sp.cos(x),
    sp.csc: lambda x: 1 / sp.sin(x),
    sp.sinh: lambda x: _hyperbolic(x, -1) / 2,
    sp.cosh: lambda x: _hyperbolic(x, 1) / 2,
    sp.tanh: lambda x: _hyperbolic(x, -1) / _hyperbolic(x, 1),
    sp.coth: lambda x: _hyperbolic(x, 1) / _hyperbolic(x, -1),
    sp.sech: lambda x: 2 / _hyperbolic(x, 1),
    sp.csch: lambda x: 2 / _hyperbolic(x, -1),
    sp.acos: lambda x: sp.pi / 2 - sp.asin(x),
    sp.asinh: lambda x: sp.log(x + sp.sqrt(x**2 + 1)),
    sp.acosh: lambda x: sp.log(x + sp.sqrt(x + 1) * sp.sqrt(x - 1)),
    sp.atanh: lambda x: (sp.log(1 + x) - sp.log(1 - x)) / 2,
    sp.asec: lambda x: sp.acos(1 / x),
    sp.acsc: lambda x: sp.asin(1 / x),
    sp.asech: lambda x: sp.acosh(1 / x),
    sp.acsch: lambda x: sp.asinh(1 / x),
    sp.erfc: lambda x: 1 - sp.erf(x),
    sp.factorial: lambda n: sp.gamma(n + 1),
    sp.beta: lambda x, y: sp.gamma(x) * sp.gamma(y) / sp.gamma(x + y),
}
#: The arcsine and the arctangent are real on the real line, which their logarithmic forms would hide.
LOGARITHMIC_FORMS: dict[object, Callable[..., sp.Expr]] = {
    sp.asin: lambda x: -sp.I * sp.log(sp.I * x + sp.sqrt(1 - x**2)),
    sp.atan: lambda x: sp.I * (sp.log(1 - sp.I * x) - sp.log(1 + sp.I * x)) / 2,
}
#: Functions that have a value of their own at zero, where the formula has none.
IN_PIECES: dict[object, Callable[..., sp.Expr]] = {
    sp.sinc: lambda x: sp.Piecewise((1, sp.Eq(x, 0)), (sp.sin(x) / x, True)),
    sp.acot: lambda x: sp.Piecewise((sp.pi / 2, sp.Eq(x, 0)), (sp.atan(1 / x), True)),
    sp.acoth: lambda x: sp.Piecewise((sp.I * sp.pi / 2, sp.Eq(x, 0)), (sp.atanh(1 / x), True)),
}
#: The functions that have a corner or a jump on the real line, or no complex derivative.
NOT_SMOOTH = (
    *(sp.Abs, sp.sign, sp.Heaviside, sp.Max, sp.Min, sp.Piecewise, sp.floor, sp.ceiling, sp.frac, sp.Mod),
    *(sp.re, sp.im, sp.arg, sp.conjugate, sp.atan2),
)


def rewritten_by(table: dict[object, Callable[..., sp.Expr]], expression: sp.Expr) -> sp.Expr:
    """The expression with each function that is in the table replaced by its formula."""
    return expression.replace(lambda node: node.func in table, lambda node: table[node.func](*node.args))
