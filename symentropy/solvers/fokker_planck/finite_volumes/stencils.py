"""The finite-volume method's stencils: Lagrange interpolation and finite differences of order 8, as matrices.

Places are counted in cells, so that the nodes are equally spaced. Node i stands in the middle of cell i.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.polynomial import polynomial

from symentropy.inputs import Floats, Indices

#: The nodes in a stencil, and so the order of its error. The matrices are applied as full ones, so more would cost
#: nothing; but a wider stencil needs the density to change less from one node to the next.
STENCIL_WIDTH = 8


@cache
def _basis(width: int) -> Floats:
    """The coefficients of Lagrange's polynomials, a column for each node, about the middle of the stencil."""
    return np.asarray(np.linalg.inv(polynomial.polyvander(np.arange(width) - (width - 1) / 2, width - 1)))


def local_weights(indices: Floats, count: int, width: int) -> tuple[Indices, Floats]:
    """For each place: the first node of its stencil, and a row of weights. A place outside is moved to the end."""
    places = np.clip(indices, 0, count) - 0.5
    first = np.clip(np.floor(places).astype(np.int32) - (width // 2 - 1), 0, count - width)
    return first, polynomial.polyvander(places - first - (width - 1) / 2, width - 1) @ _basis(width)


def interpolation_matrix(indices: Floats, count: int) -> Floats:
    """The matrix from the values at the nodes to those at any places. A function is mirrored at both ends."""
    margin = STENCIL_WIDTH // 2
    first, weights = local_weights(np.clip(indices, 0, count) + margin, count + 2 * margin, STENCIL_WIDTH)
    return _mirrored(first - margin, weights, count)


def to_faces(count: int, derivative: int) -> Floats:
    """The matrix from the values at the nodes to the value, or the slope, at each face between two cells."""
    return _mirrored(np.arange(1, count) - STENCIL_WIDTH // 2, _basis(STENCIL_WIDTH)[derivative], count)


def upwind_bias(count: int) -> Floats:
    """The correction that turns the value at a face into the one that leaves out the node furthest downstream.

    Under a strong drift a sawtooth would otherwise travel upstream, and never fade.
    """
    return np.asarray(to_faces(count, -1) * _basis(STENCIL_WIDTH)[0, -1] / _basis(STENCIL_WIDTH)[-1, -1])


def unmirrored_slope(count: int) -> Floats:
    """The slope at the faces, for a function that does not level off at the ends. There it is a plain difference."""
    matrix, plain = to_faces(count, 1), np.diff(np.eye(count), axis=0)
    inner = slice(STENCIL_WIDTH // 2 - 1, 1 - STENCIL_WIDTH // 2)
    plain[inner] = matrix[inner]
    return plain


def _mirrored(first: Indices, weights: Floats, count: int) -> Floats:
    nodes = first[:, None] + np.arange(STENCIL_WIDTH)
    nodes = np.where(nodes < 0, -1 - nodes, np.where(nodes >= count, 2 * count - 1 - nodes, nodes))
    matrix = np.zeros((len(first), count))
    np.add.at(matrix, (np.arange(len(first))[:, None], nodes), np.broadcast_to(weights, nodes.shape))
    return matrix


def along(matrix: Floats, values: Floats, axis: int) -> Floats:
    """A matrix applied along one axis of an array, which is counted from the end.

    It goes one plane at a time. Those stay in cache, and are too small for BLAS to start threads beside the caller's.
    """
    if axis == -1:
        return np.asarray(values @ np.ascontiguousarray(matrix.T))
    product = np.empty((*values.shape[:axis], len(matrix), *values.shape[axis + 1 :]))
    np.matmul(matrix, np.swapaxes(values, axis, -2), out=np.swapaxes(product, axis, -2))
    return product
