"""The operators of a diffusion, and the normal density."""

from collections.abc import Sequence

import sympy as sp


def forward(f: sp.Expr, force: sp.Expr, y: sp.Symbol) -> sp.Expr:
    """The right side of the Fokker–Planck equation."""
    return -(force * f).diff(y) + f.diff(y, 2)


def backward(g: sp.Expr, force: sp.Expr, y: sp.Symbol) -> sp.Expr:
    """The right side of its adjoint."""
    return force * g.diff(y) + g.diff(y, 2)


def log_normal(y: sp.Expr, mean: sp.Expr, variance: sp.Expr) -> sp.Expr:
    """The logarithm of a normal density."""
    return -((y - mean) ** 2) / (2 * variance) - sp.log(2 * sp.pi * variance) / 2


def quadratic_form(quadratic: sp.Expr, *variables: sp.Symbol) -> sp.Matrix:
    """The symmetric matrix of the second-degree terms."""
    return (sp.hessian(quadratic, variables) / 2).applyfunc(sp.factor)


def determinant(matrix: sp.Matrix) -> sp.Expr:
    """That of a matrix of rational functions, factored. In their own field it is far quicker than `det`."""
    in_the_field = matrix.to_DM()
    return sp.factor(in_the_field.domain.to_sympy(in_the_field.det()))


def at_origin(expression: sp.Expr, variables: Sequence[sp.Symbol]) -> sp.Expr:
    """The expression with those variables set to zero."""
    return expression.subs(dict.fromkeys(variables, 0))
