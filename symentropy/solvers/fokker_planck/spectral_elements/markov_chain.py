"""The Fokker–Planck operator on a mesh, as a Markov chain between its nodes.

The weak form in derivations/boundaries.py needs only the potential at the nodes. It gives a chain that has detailed
balance with the exact Boltzmann weights, though some of its rates are negative. A *state* is a column of the nodes'
probabilities. Only ratios within an element enter, so no height of the potential overflows.
"""

from __future__ import annotations

import numpy as np

from symentropy.inputs import Floats, Function, Indices
from symentropy.solvers.fokker_planck.spectral_elements.mesh import DEGREE, Mesh, element


def node_logs(mesh: Mesh, log_shape: Function) -> Floats:
    """ln of the stationary density at the nodes of each element. On a sliver it is that of the mean."""
    with np.errstate(all="ignore"):
        logs = np.array(log_shape(mesh.places))
    for end_element in mesh.end_elements:
        logs[end_element.covers(mesh.elements.middle)] = end_element.log_mean(log_shape)
    return logs


class MarkovChain:
    """`rates[e, i, j]` is element e's part of the rate from its node i to its node j.

    `logs` is ln f∞ at the nodes, and on a ring it rises by the `tilt` in a turn. `drifts` add to its force.
    """

    def __init__(self, mesh: Mesh, logs: Floats, tilt: float = 0.0, drifts: Floats | None = None) -> None:
        self.mesh = mesh
        #: ln of each node's stationary mass.
        self.log_masses = _with_shared_ends(logs + np.log(mesh.weights), mesh.is_closed, tilt)
        #: The greatest of them on each element, and the others relative to it.
        self.tops = self.log_masses.max(axis=1)
        self._masses = np.exp(self.log_masses - self.tops[:, None])
        conductances = np.exp(logs - self.tops[:, None]) * mesh.weights / mesh.elements.half[:, None] ** 2
        derivative = element().derivative
        self.rates = -(derivative.T * conductances[:, None, :]) @ derivative / self._masses[:, :, None]
        if drifts is not None:
            self.rates += (conductances * mesh.elements.half[:, None] * drifts / self._masses)[:, :, None] * derivative
        diagonal = np.arange(DEGREE + 1)
        self.rates[:, diagonal, diagonal] -= self.rates.sum(axis=2)

    @property
    def log_ground(self) -> Floats:
        """ln of the stationary state."""
        return np.append(self.log_masses[:, :-1], self.log_masses[-1, -1])[: self.mesh.size]

    def reader(self, points: Floats, slopes: bool = False) -> tuple[Indices, Floats, Floats]:
        """For each point: some nodes, a factor for each, and a logarithm.

        g there, or its slope, is the sum of those nodes' probabilities times the factors, over exp(logarithm).
        """
        which, values = self.mesh.basis(points, slopes)
        return self.mesh.index[which], values / self._masses[which], self.tops[which]

    def read(self, states: Floats, points: Floats, slopes: bool = False) -> tuple[Floats, Floats]:
        """That sum for each of some states, and the logarithm."""
        nodes, factors, logs = self.reader(points, slopes)
        return np.einsum("pn,pnc->pc", factors, states[nodes % self.mesh.size]), logs


def _with_shared_ends(logs: Floats, is_closed: bool, tilt: float) -> Floats:
    shared = logs.copy()
    shared[1:, 0] = shared[:-1, -1] = np.logaddexp(logs[1:, 0], logs[:-1, -1])
    if is_closed:
        shared[0, 0] = np.logaddexp(logs[0, 0], logs[-1, -1] - tilt)
        shared[-1, -1] = shared[0, 0] + tilt
    return shared
