"""The exact law for OU with any stable matrix a, and any normal start.

Without detailed balance the paper only approximates, but Δs is still a quadratic form in (Y₁, Y₂).
Let E = exp(−a(τ₂ − τ₁)), let P₁ and P₂ be the inverse covariances at the two times, W that of a
transition, and S that of the stationary law. Then, for means m₁ and m₂,

    Δs = ½ ln(|P₁|/|P₂|) − ½ |y₁ − m₁|²_P₁ + ½ |y₂ − m₂|²_P₂ + medium(y₁, y₂),

where the last part depends on the kind of entropy. Matrix kernels exist in Python only.
"""

from collections.abc import Sequence

import sympy as sp

from symentropy.codegen import kernel
from symentropy.derivations import facts
from symentropy.derivations.symbols import half
from symentropy.derivations.vectors import NIL, ONE, ORIGIN, column, curvature, d, square
from symentropy.proof import Statement, all_of, claim, dot, equal, gradient, symmetric_matrix

a, C, D, E, P1, P2, S, W = map(square, ("a", "C", "D", "E", "P1", "P2", "S", "W"))

#: Each entry (sign, M, (L₁, L₂)) stands for sign × ½ |L₁y₁ + L₂y₂|²_M.
Squares = Sequence[tuple[int, sp.MatrixExpr, tuple[sp.MatrixExpr, sp.MatrixExpr]]]
SYSTEM: Squares = [(-1, P1, (ONE, NIL)), (1, P2, (NIL, ONE))]
TOTAL: Squares = [(-1, W, (-E, ONE)), (1, W, (ONE, -E))]  # ln T(y₁ → y₂) − ln T(y₂ → y₁)
EXCESS: Squares = [(1, S, (ONE, NIL)), (-1, S, (NIL, ONE))]  # ln f∞(y₂) − ln f∞(y₁)


def blocks(squares: Squares) -> dict[str, sp.MatrixExpr]:
    """The blocks of the symmetric matrix N for which the squares add up to (y₁, y₂)ᵀ N (y₁, y₂)."""
    return {
        f"n{i + 1}{j + 1}": sum((half * sign * maps[i].T * M * maps[j] for sign, M, maps in squares), NIL)
        for i, j in [(0, 0), (0, 1), (1, 1)]
    }


@kernel(P1, P2)
def system_form() -> dict[str, sp.MatrixExpr]:
    """The diagonal blocks of the system's entropy, as a form in the distances from the means."""
    return {name: block for name, block in blocks(SYSTEM).items() if name != "n12"}


@kernel(E, W)
def total_form() -> dict[str, sp.MatrixExpr]:
    """The blocks of the medium's entropy, as a form in (y1, y2)."""
    return blocks(TOTAL)


@kernel(S)
def excess_form() -> dict[str, sp.MatrixExpr]:
    """The diagonal blocks of its excess part."""
    return {name: block for name, block in blocks(EXCESS).items() if name != "n12"}


@kernel(C, E, D)
def covariance_after() -> sp.MatrixExpr:
    """The covariance C after a step that shrinks the mean by E, and adds noise of covariance D."""
    return E * C * E.T + D


@kernel(a, C)
def covariance_drift() -> sp.MatrixExpr:
    """The rate of change of a symmetric covariance C, apart from the noise's constant 2 I."""
    return -a * C - C * a.T


_y1, _y2 = column("y_1"), column("y_2")
_SYMMETRIC = {M: symmetric_matrix(M.name, d, positive=True) for M in (C, P1, P2, S, W)}


def form_of(squares: Squares) -> sp.Expr:
    """Their sum, from its blocks."""
    n = blocks(squares)
    return dot(_y1, n["n11"] * _y1) + 2 * dot(_y1, n["n12"] * _y2) + dot(_y2, n["n22"] * _y2)


def _exponent(precision: sp.MatrixExpr, distance: sp.MatrixExpr) -> sp.Expr:
    return -dot(distance, precision * distance) / 2


_forth, _back = _exponent(W, _y2 - E * _y1), _exponent(W, _y1 - E * _y2)


@claim("Beyond the paper", scope="every d, any matrices")
def coupled_forms_are_the_definitions() -> Statement:
    """The blocks give back the logarithms of the ratios of densities."""
    return (
        equal(form_of(SYSTEM), _exponent(P1, _y1) - _exponent(P2, _y2), _SYMMETRIC)
        & equal(form_of(TOTAL), _forth - _back, _SYMMETRIC)
        & equal(form_of(EXCESS), _exponent(S, _y2) - _exponent(S, _y1), _SYMMETRIC)
    )


@claim("Beyond the paper", scope="every d, any stable generator", rests_on=[facts.UNIT_MASS])
def coupled_fluctuation_relations() -> Statement:
    """M(−1) = 1 for both kinds of entropy: weighted by exp(−Δs), the law of (Y₁, Y₂) is f₂(y₂) times a normal in y₁.

    For its curvature is a sum of squares, and has the determinant of a transition's; and its exponent peaks at zero.
    """
    stationary = {S: C.inv(), W: sp.Inverse(C - E * C * E.T), C: _SYMMETRIC[C]}
    statements = []
    for kind, squares in [(TOTAL, W), (EXCESS, S + E.T * W * E)]:
        reverse = _forth - form_of(kind)
        slope = gradient(reverse, _y1).xreplace({_y1: ORIGIN})
        peak = reverse.xreplace({_y1: ORIGIN}) + dot(slope, sp.Inverse(squares) * slope) / 2
        statements += [
            equal(curvature(reverse, _y1, _y1), squares, stationary),
            equal(sp.Determinant(curvature(reverse, _y1, _y1)), sp.Determinant(W), stationary),
            equal(peak, 0, stationary),
        ]
    return all_of(statements)
