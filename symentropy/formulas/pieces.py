"""Formulas in pieces. SymPy's own would be simplified at every step, in no bounded time, so these stand in for them."""

from __future__ import annotations

import sympy as sp


class Branch(sp.Function):  # type: ignore[misc]
    """Branch(test, a, b) is a where the test is positive, and otherwise b."""

    is_real = True

    @classmethod
    def eval(cls, test: sp.Expr, positive: sp.Expr, otherwise: sp.Expr) -> sp.Expr | None:
        if test.is_number and test.is_comparable:
            return positive if test > 0 else otherwise
        return positive if positive == otherwise else None

    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        test, positive, otherwise = self.args
        return Branch(test, positive.diff(variable), otherwise.diff(variable))


class Larger(sp.Function):  # type: ignore[misc]
    """The larger of two."""

    is_real = True

    @classmethod
    def eval(cls, first: sp.Expr, second: sp.Expr) -> sp.Expr | None:
        return sp.Max(first, second) if first.is_comparable and second.is_comparable else None

    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        first, second = self.args
        return Branch(first - second, first.diff(variable), second.diff(variable))


def tests_of(formula: sp.Basic) -> list[sp.Expr]:
    """The formulas whose changes of sign are the places where this one may have a corner or a jump."""
    tests = [node.args[0] for node in formula.atoms(sp.sign, sp.Abs, Branch)]
    return tests + [node.args[0] - node.args[1] for node in formula.atoms(Larger)]


def in_sympy(formula: sp.Expr) -> sp.Expr:
    """A formula in SymPy's own functions, for the generator."""
    formula = formula.replace(Larger, lambda *parts: sp.Max(*parts, evaluate=False))
    return formula.replace(
        Branch, lambda test, a, b: sp.Piecewise((a, sp.Gt(test, 0, evaluate=False)), (b, True), evaluate=False)
    )
