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
from symentropy.derivations.calculus import log_gaussian_integral
from symentropy.derivations.symbols import half
from symentropy.proof import Statement, all_of, claim, equal

d = sp.Symbol("d", positive=True, integer=True)
a, C, D, E, P1, P2, S, W = (sp.MatrixSymbol(name, d, d) for name in ("a", "C", "D", "E", "P1", "P2", "S", "W"))
ONE, NIL = sp.Identity(d), sp.ZeroMatrix(d, d)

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


def _symmetric(name: str) -> sp.Matrix:
    return sp.Matrix(2, 2, lambda i, j: sp.Symbol(f"{name}_{min(i, j)}{max(i, j)}", real=True))


def _explicit(expression: sp.MatrixExpr, values: dict[sp.MatrixSymbol, sp.Matrix]) -> sp.Matrix:
    concrete = {symbol: sp.ImmutableMatrix(value) for symbol, value in values.items()}
    concrete |= {ONE: sp.ImmutableMatrix.eye(2), NIL: sp.ImmutableMatrix.zeros(2)}
    return sp.Matrix(expression.xreplace(concrete).doit())


def _form(squares: Squares, values: dict[sp.MatrixSymbol, sp.Matrix], first: sp.Matrix, second: sp.Matrix) -> sp.Expr:
    n = {name: _explicit(block, values) for name, block in blocks(squares).items()}
    return first.dot(n["n11"] * first) + 2 * first.dot(n["n12"] * second) + second.dot(n["n22"] * second)


_y1, _y2 = (sp.Matrix(sp.symbols(f"{name}_1:3", real=True)) for name in "xy")


@claim("Beyond the paper", scope="d = 2, any matrices")
def coupled_forms_are_the_definitions() -> Statement:
    """The blocks give back the logarithms of the ratios of densities."""
    values = {M: _symmetric(M.name) for M in (P1, P2, S, W)}
    values[E] = sp.Matrix(2, 2, sp.symbols("E_1:5", real=True))

    def exponent(precision: sp.MatrixSymbol, distance: sp.Matrix) -> sp.Expr:
        return -distance.dot(values[precision] * distance) / 2

    forth, back = exponent(W, _y2 - values[E] * _y1), exponent(W, _y1 - values[E] * _y2)
    return (
        equal(_form(SYSTEM, values, _y1, _y2), exponent(P1, _y1) - exponent(P2, _y2))
        & equal(_form(TOTAL, values, _y1, _y2), forth - back)
        & equal(_form(EXCESS, values, _y1, _y2), exponent(S, _y2) - exponent(S, _y1))
    )


@claim("Beyond the paper", scope="d = 2, a shear of any strength")
def coupled_fluctuation_relations() -> Statement:
    """M(−1) = 1 for both kinds of entropy: weighted by exp(−Δs), the law of (Y₁, Y₂) still has unit mass.

    That weighted law is f₂(y₂) times a reverse transition, so it suffices to integrate over y₁.
    """
    shear, decay = sp.Symbol("k", real=True), sp.Symbol("r", positive=True)
    step = decay * sp.Matrix([[1, -shear], [0, 1]])  # any stable Jordan block
    stationary = _symmetric("C")
    noise = stationary - step * stationary * step.T
    values = {E: step, W: noise.adjugate() / noise.det(), S: stationary.adjugate() / stationary.det()}
    jump = _y2 - step * _y1
    forth = -jump.dot(values[W] * jump) / 2
    reverse = [forth - _form(kind, values, _y1, _y2) for kind in (TOTAL, EXCESS)]
    mass = sp.log(2 * sp.pi) + sp.log(sp.factor(noise.det())) / 2
    return all_of(equal(sp.exp(2 * log_gaussian_integral(each, *_y1)), sp.exp(2 * mass)) for each in reverse)
