"""Section 4.1: the determinants of the block matrix Q, written out entry by entry for small d.

`multivariate_ou.py` finds the same mgf for every d without them, by integrating over one position at a time.
"""

import sympy as sp

from symentropy.derivations.integrals import log_gaussian_integral
from symentropy.derivations.symbols import u1, u2
from symentropy.proof import Statement, all_of, claim, equal


def symmetric(name: str, size: int) -> sp.Matrix:
    """A symmetric matrix of real symbols."""
    return sp.Matrix(size, size, lambda i, j: sp.Symbol(f"{name}_{min(i, j) + 1}{max(i, j) + 1}", real=True))


def vector(name: str, size: int) -> sp.Matrix:
    """A column of real symbols."""
    return sp.Matrix(sp.symbols(f"{name}_1:{size + 1}", real=True))


@claim("Section 4.1", scope="d = 1, and a bordered matrix of any entries")
def double_integral_by_determinants() -> Statement:
    """Where it converges the integral is (2π)^d exp(−Δ_Q/2δ_Q)/√δ_Q; and the block-determinant lemma holds."""
    matrix, place = symmetric("Q", 3), sp.Matrix([1, *vector("y", 2)])
    large, small = matrix.det(), matrix[1:, 1:].det()
    integral = log_gaussian_integral(-place.dot(matrix * place) / 2, *place[1:])
    complement = matrix[0, 0] - (matrix[:1, 1:] * matrix[1:, 1:].inv() * matrix[1:, :1])[0]
    definite = {matrix[1, 1]: u1, matrix[2, 2]: matrix[1, 2] ** 2 / u1 + u2}
    return equal(sp.exp(integral), 2 * sp.pi / sp.sqrt(small) * sp.exp(-large / (2 * small)), definite) & equal(
        large, small * complement
    )


@claim("Section 4.1", scope="d = 2, 3, with blocks that share any axes")
def determinants_factor_over_principal_axes() -> Statement:
    """δ_Q is the product, and Δ_Q/δ_Q the sum, of the one-dimensional results."""
    statements = []
    for size in (2, 3):
        axes = [symmetric(f"Q{k}", 3) for k in range(size)]
        start = vector("Y", size)
        blocks = [[sp.diag(*(axis[i, j] for axis in axes)) for j in range(3)] for i in range(3)]
        sharp = sp.Matrix(sp.BlockMatrix([row[1:] for row in blocks[1:]]))
        border = sp.Matrix([blocks[1][0] * start, blocks[2][0] * start])
        whole = sp.Matrix([[start.dot(blocks[0][0] * start), *border]]).col_join(border.row_join(sharp))
        large, small = (each.det(method="laplace") for each in (whole, sharp))
        statements.append(equal(small, sp.prod(axis[1:, 1:].det() for axis in axes)))
        ratios = (y0**2 * axis.det() / axis[1:, 1:].det() for y0, axis in zip(start, axes))
        statements.append(equal(large, small * sum(ratios)))
    return all_of(statements)
