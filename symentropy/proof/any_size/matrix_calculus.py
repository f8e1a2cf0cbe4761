"""Derivatives with respect to vectors and matrices of any size."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp

from symentropy.errors import ParameterError
from symentropy.proof.any_size.matrix_symbols import (
    dot,
    product,
    require_matrices,
    scalar_and_matrices,
    total,
    transposed,
)
from symentropy.proof.statements import expression

Fields = Mapping[sp.Basic, sp.MatrixExpr]
_ONE = sp.S.One


def gradient(scalar: sp.Expr, variable: sp.MatrixExpr, fields: Fields | None = None) -> sp.MatrixExpr:
    """The G of the variable's shape for which a small step H changes the scalar by tr(GᵀH).

    Parameters
    ----------
    scalar : SymPy expression
    variable : MatrixSymbol
    fields : dict, optional
        Symbols that stand for fields: each scalar with its gradient, and each column with its Jacobian matrix.

    Examples
    --------
    >>> b, y = sp.MatrixSymbol("b", 3, 1), sp.MatrixSymbol("y", 3, 1)
    >>> gradient(dot(b, y), y)
    b
    """
    require_matrices(variable)
    return _Calculus(variable, fields or {}).gradient(expression(scalar))


def jacobian(column: sp.MatrixExpr, variable: sp.MatrixExpr, fields: Fields | None = None) -> sp.MatrixExpr:
    """The J for which a small step h in one column changes another by Jh.

    Parameters
    ----------
    column : matrix expression
    variable : MatrixSymbol
    fields : dict, optional
        Symbols that stand for fields, as for `gradient`.

    Examples
    --------
    >>> A, y = sp.MatrixSymbol("A", 3, 3), sp.MatrixSymbol("y", 3, 1)
    >>> jacobian(A * y, y)
    A
    """
    require_matrices(column, variable)
    return _Calculus(variable, fields or {}).jacobian(column)


class _Calculus:
    """The chain rule for one variable, in reverse mode."""

    def __init__(self, variable: sp.MatrixExpr, fields: Fields) -> None:
        self.variable, self.fields = variable, fields
        self.zero = sp.ZeroMatrix(*variable.shape)

    def varies(self, node: sp.Basic) -> bool:
        return bool(node.has(self.variable, *self.fields))

    def gradient(self, node: sp.Expr) -> sp.MatrixExpr:
        if not self.varies(node):
            return self.zero
        if node in self.fields:
            return self.fields[node]
        if isinstance(node, sp.Trace):
            return self.pulled_back(node.arg, sp.Identity(node.arg.rows))
        if isinstance(node, sp.Determinant):
            return product(node, self.pulled_back(node.arg, transposed(sp.Inverse(node.arg))))
        if not (node.is_Add or node.is_Mul or node.is_Pow or node.is_Function):
            raise ParameterError(f"there is no rule for the gradient of {type(node).__name__}")
        stand_ins = [sp.Dummy() for _ in node.args]
        outer, back = node.func(*stand_ins), dict(zip(stand_ins, node.args))
        varying = {x: inner for x, inner in back.items() if self.varies(inner)}
        return total(*(product(outer.diff(x).xreplace(back), self.gradient(inner)) for x, inner in varying.items()))

    def pulled_back(self, node: sp.MatrixExpr, weight: sp.MatrixExpr) -> sp.MatrixExpr:
        """The gradient of tr(weightᵀ node), with the weight held still."""
        if not self.varies(node):
            return self.zero
        if node == self.variable:
            return weight
        if node in self.fields:
            return product(_ONE, transposed(self.fields[node]), weight)
        if isinstance(node, sp.Transpose):
            return self.pulled_back(node.arg, transposed(weight))
        if isinstance(node, sp.MatAdd):
            return total(*(self.pulled_back(term, weight) for term in node.args))
        if isinstance(node, sp.MatMul):
            return self._through_a_product(*scalar_and_matrices(node), weight)
        if isinstance(node, sp.MatPow) and node.exp == -1:
            return self.pulled_back(node.base, product(-_ONE, transposed(node), weight, transposed(node)))
        if isinstance(node, sp.MatPow) and node.exp.is_Integer:
            factor = node.base if node.exp > 0 else sp.Inverse(node.base)
            return self._through_a_product(_ONE, [factor] * abs(int(node.exp)), weight)
        raise ParameterError(f"there is no rule for the gradient of {type(node).__name__}")

    def _through_a_product(self, scalar: sp.Expr, factors: list[sp.MatrixExpr], weight: sp.MatrixExpr) -> sp.MatrixExpr:
        parts = [product(dot(weight, product(_ONE, *factors)), self.gradient(scalar))] if self.varies(scalar) else []
        for k, factor in enumerate(factors):
            if self.varies(factor):
                before, after = (map(transposed, reversed(side)) for side in (factors[:k], factors[k + 1 :]))
                parts.append(self.pulled_back(factor, product(scalar, *before, weight, *after)))
        return total(*parts)

    def jacobian(self, node: sp.MatrixExpr) -> sp.MatrixExpr:
        zero = sp.ZeroMatrix(node.rows, self.variable.rows)
        if not self.varies(node):
            return zero
        if node == self.variable:
            return sp.Identity(node.rows)
        if node in self.fields:
            return self.fields[node]
        if isinstance(node, sp.MatAdd):
            return total(*map(self.jacobian, node.args))
        if isinstance(node, sp.MatMul):
            scalar, (*constants, last) = scalar_and_matrices(node)
            if not any(map(self.varies, constants)):
                outer_product = product(_ONE, *constants, last, transposed(self.gradient(scalar)))
                return total(product(scalar, *constants, self.jacobian(last)), outer_product)
        raise ParameterError("a Jacobian is found only for sums of scalars times constant matrices times columns")
