"""Exact values for symbols, which satisfy whatever has been assumed of them."""

from __future__ import annotations

import random
from functools import lru_cache

import sympy as sp

from symentropy.errors import ParameterError
from symentropy.proof.any_size.matrix_symbols import PositiveMatrix, SymmetricMatrix
from symentropy.proof.enclosing.evaluation import trial_eigenvectors

#: Whole numbers are searched so far for one that is, say, an odd composite. Primes are sought only below the second.
_NEIGHBOURS, _LARGEST_PRIME = 12, 10**12


@lru_cache(maxsize=1 << 14)
def allowed(symbol: sp.Symbol, value: sp.Expr) -> bool:
    """Whether the value certainly has all of the symbol's assumptions."""
    facts = symbol.assumptions0.items()
    return all(getattr(value, f"is_{fact}") == holds for fact, holds in facts if "hermitian" not in fact)


def fitting_value(symbol: sp.Symbol, near: sp.Rational, generator: random.Random) -> sp.Expr:
    """That number if it is allowed; or else one of about its size and sign, of the kind that the symbol needs."""
    if allowed(symbol, near):
        return near
    whole, twist = sp.ceiling(abs(near)), sp.Rational(generator.randint(2, 9), 5)
    sizes = [
        abs(near),
        *(whole + step for step in range(_NEIGHBOURS)),
        sp.Integer(sp.nextprime(min(whole, _LARGEST_PRIME))),
    ]
    sizes += [abs(near) * unit for unit in (sp.sqrt(2), sp.pi, sp.I, 1 + twist * sp.I)]
    sign = -1 if near < 0 else 1
    for value in [*(side * size for size in sizes for side in (sign, -sign)), sp.S.Zero, sp.Integer(2), sp.S.Half]:
        if allowed(symbol, value):
            return value
    if not near:
        return fitting_value(symbol, sp.S.One, generator)
    raise ParameterError(f"no value could be found that has all the assumptions of {symbol}")


def fitting_matrix(symbol: sp.MatrixSymbol, shape: tuple[int, int], entries: list[sp.Rational]) -> sp.ImmutableMatrix:
    """A matrix from enough numbers: its entries or, if it is symmetric, its eigenvalues."""
    rows, columns = shape
    if not isinstance(symbol, SymmetricMatrix):
        return sp.ImmutableMatrix(rows, columns, entries[: rows * columns])
    eigenvalues = [abs(each) or sp.S.One for each in entries] if isinstance(symbol, PositiveMatrix) else entries
    vectors = trial_eigenvectors(symbol.name, rows)
    return vectors * sp.ImmutableMatrix(sp.diag(*eigenvalues[:rows])) * vectors.T
