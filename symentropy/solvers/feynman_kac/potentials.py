"""The potential of one moment, on a mesh."""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.polynomial import chebyshev

from symentropy.inputs import Floats, Function, Mask
from symentropy.numerics.panels import ORDER, TRANSFORM, series
from symentropy.solvers.feynman_kac.drives import ForceField
from symentropy.solvers.fokker_planck.spectral_elements.markov_chain import MarkovChain
from symentropy.solvers.fokker_planck.spectral_elements.mesh import Mesh

#: Where the particle is, the potential rises by at most this across an element. A steeper element is given the second
#: rise in its place, since a long run of them would make the chain unstable.
MOST_RISE, _GENTLE = 12, 7
#: The particle of a finer level may stray a little further, so the first has this margin.
_MARGIN = 1.25
#: Stands for a force or a potential that has overflowed, out there.
_VAST = 1e200
#: Values at the nodes, times this, are the coefficients of their integral from −1.
_INTEGRAL = TRANSFORM @ chebyshev.chebint(np.eye(ORDER), lbnd=-1, axis=1)


def log_shape_of(field: ForceField, tau: float, mesh: Mesh) -> Function:
    """−U. If only the force was given, its constant is arbitrary, but is the same in every call."""
    potential = field.potential(tau)
    return _Integrated(field, tau, mesh) if potential is None else partial(_negative, potential)


def _negative(function: Function, y: Floats) -> Floats:
    return np.asarray(np.clip(-function(y), -_VAST, _VAST))


class _Integrated:
    """The integral of the force, outwards from a well. On a sliver it is a logarithm."""

    def __init__(self, field: ForceField, tau: float, mesh: Mesh) -> None:
        self._mesh, elements = mesh, mesh.elements
        forces = np.clip(field.force(tau, elements.nodes), -_VAST, _VAST)
        self._coefficients = forces @ _INTEGRAL * elements.half[:, None]
        rises = self._coefficients.sum(axis=1)
        well = int(np.cumsum(np.sign(rises)).argmax())
        self._coefficients[well + 1 :, 0] += np.cumsum(rises[well:-1])
        self._coefficients[:well, 0] -= np.cumsum(rises[:well][::-1])[::-1]
        self._powers = [each.side * each.width * field.force(tau, np.array(each.edge)) for each in mesh.end_elements]

    def __call__(self, y: Floats) -> Floats:
        logarithms = np.zeros(np.shape(y))
        for end_element, power in zip(self._mesh.end_elements, self._powers):
            with np.errstate(all="ignore"):
                logarithms += np.where(
                    end_element.covers(y), power * np.log(np.abs(y - end_element.place) / end_element.width), 0
                )
            y = np.where(end_element.covers(y), end_element.edge, y)
        which, local = self._mesh.elements.locate(y)
        return np.asarray(series(self._coefficients[which], local) + logarithms)


def is_deserted(logs: Floats) -> Mask:
    """Which elements are so steep that the particle cannot be there, or the mesh would have been refined."""
    return np.asarray(np.ptp(logs, axis=1) > _MARGIN * MOST_RISE)


def capped_chain(mesh: Mesh, logs: Floats) -> MarkovChain:
    """The chain of a potential whose slope is cut down wherever the mesh is far too coarse for it."""
    if (is_steep := is_deserted(logs)).any():
        local = (logs - logs[:, :1]) * np.where(is_steep, _GENTLE / np.ptp(logs, axis=1), 1)[:, None]
        steps = local[:-1, -1] + np.clip(logs[1:, 0] - logs[:-1, -1], -MOST_RISE, MOST_RISE)
        logs = local + np.append(0, np.cumsum(steps))[:, None]
    return MarkovChain(mesh, logs, float(logs[-1, -1] - logs[0, 0]))
