"""The potential of one moment, on a mesh."""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.polynomial import chebyshev

from symentropy.inputs import Floats, Function
from symentropy.methods.stepped.drives import Landscape
from symentropy.methods.transitions.solver.chain import Chain
from symentropy.methods.transitions.solver.mesh import Mesh
from symentropy.numerics.panels import ORDER, TRANSFORM, series

#: A potential may rise by no more than this across an element. It is steeper only where the particle is not.
_STEEPEST = 30
#: Stands for a force or a potential that has overflowed, out there.
_VAST = 1e200
#: Values at the nodes, times this, are the coefficients of their integral from −1.
_INTEGRAL = TRANSFORM @ chebyshev.chebint(np.eye(ORDER), lbnd=-1, axis=1)


def log_shape_of(landscape: Landscape, tau: float, mesh: Mesh) -> Function:
    """−U. If only the force was given, its constant is arbitrary, but is the same in every call."""
    potential = landscape.potential(tau)
    return _Integrated(landscape, tau, mesh) if potential is None else partial(_negative, potential)


def _negative(function: Function, y: Floats) -> Floats:
    return np.asarray(np.clip(-function(y), -_VAST, _VAST))


class _Integrated:
    """The integral of the force, outwards from a well. On a sliver it is a logarithm."""

    def __init__(self, landscape: Landscape, tau: float, mesh: Mesh) -> None:
        self._mesh, elements = mesh, mesh.elements
        forces = np.clip(landscape.force(tau, elements.nodes), -_VAST, _VAST)
        self._coefficients = forces @ _INTEGRAL * elements.half[:, None]
        rises = self._coefficients.sum(axis=1)
        well = int(np.cumsum(np.sign(rises)).argmax())
        self._coefficients[well + 1 :, 0] += np.cumsum(rises[well:-1])
        self._coefficients[:well, 0] -= np.cumsum(rises[:well][::-1])[::-1]
        self._powers = [each.side * each.width * landscape.force(tau, np.array(each.edge)) for each in mesh.slivers]

    def __call__(self, y: Floats) -> Floats:
        logarithms = np.zeros(np.shape(y))
        for sliver, power in zip(self._mesh.slivers, self._powers):
            with np.errstate(all="ignore"):
                logarithms += np.where(sliver.covers(y), power * np.log(np.abs(y - sliver.place) / sliver.width), 0)
            y = np.where(sliver.covers(y), sliver.edge, y)
        which, local = self._mesh.elements.locate(y)
        return np.asarray(series(self._coefficients[which], local) + logarithms)


def capped_chain(mesh: Mesh, logs: Floats) -> Chain:
    """The chain of a potential whose slope is cut down wherever the mesh is far too coarse for it."""
    rises = np.ptp(logs, axis=1)
    if rises.max() > _STEEPEST:
        local = (logs - logs[:, :1]) * (_STEEPEST / np.maximum(rises, _STEEPEST))[:, None]
        steps = local[:-1, -1] + np.clip(logs[1:, 0] - logs[:-1, -1], -_STEEPEST, _STEEPEST)
        logs = local + np.append(0, np.cumsum(steps))[:, None]
    return Chain(mesh, logs, float(logs[-1, -1] - logs[0, 0]))
