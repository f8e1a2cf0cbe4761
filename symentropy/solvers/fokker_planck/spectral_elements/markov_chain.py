"""The Galerkin discretisation of the Fokker–Planck equation on spectral elements, as a Markov chain of the nodes.

    ∫ v f∞ ∂g/∂τ dy = −∫ f∞ v′ g′ dy  for every polynomial v of the mesh,  where g = f/f∞.

This weak form (derivations/boundaries.py) has zero flux as its natural boundary condition. Gauss–Lobatto quadrature
makes the mass matrix diagonal, and needs the potential only at the nodes. The error in g is of order 17 in the length
of an element. The chain has detailed balance with the exact Boltzmann weights, though some of its rates are negative.
A ring's tilt breaks that, and so does the term ∫ f∞ v′ drift g dy of an advection-dominated element. A *state* is a
column of the nodes' probabilities. Only ratios within an element enter, so no potential overflows.
"""

from __future__ import annotations

import numpy as np

from symentropy.inputs import Floats, Function, Indices
from symentropy.numerics.end_elements import with_end_means
from symentropy.solvers.fokker_planck.spectral_elements.mesh import DEGREE, DERIVATIVE, Mesh


def node_logs(mesh: Mesh, log_shape: Function) -> Floats:
    """ln of the stationary density at the nodes of each element. On a singular end element, ln of its mean."""
    return with_end_means(log_shape, mesh.places, mesh.end_elements)


class MarkovChain:
    """`rates[e, i, j]` is element e's part of the rate from its node i to its node j.

    `logs` is ln f∞ at the nodes, and on a ring it rises by the `tilt` in a turn. `drifts` add to its force.
    """

    def __init__(self, mesh: Mesh, logs: Floats, tilt: float = 0.0, drifts: Floats | None = None) -> None:
        self.mesh = mesh
        #: ln of each node's stationary mass.
        self.log_masses = _with_shared_ends(logs + np.log(mesh.weights), mesh.is_closed, tilt)
        #: The greatest of those logarithms on each element, and the masses relative to it.
        self.tops = self.log_masses.max(axis=1)
        self._masses = np.exp(self.log_masses - self.tops[:, None])
        conductances = np.exp(logs - self.tops[:, None]) * mesh.weights / mesh.elements.half[:, None] ** 2
        self.rates = -(DERIVATIVE.T * conductances[:, None, :]) @ DERIVATIVE / self._masses[:, :, None]
        if drifts is not None:
            self.rates += (conductances * mesh.elements.half[:, None] * drifts / self._masses)[:, :, None] * DERIVATIVE
        diagonal = np.arange(DEGREE + 1)
        self.rates[:, diagonal, diagonal] -= self.rates.sum(axis=2)

    @property
    def log_equilibrium(self) -> Floats:
        """ln of the stationary state."""
        return np.append(self.log_masses[:, :-1], self.log_masses[-1, -1])[: self.mesh.size]

    def reader(self, points: Floats, slopes: bool = False) -> tuple[Indices, Floats, Floats]:
        """For each point: some nodes, a factor for each, and a logarithm.

        g there, or its slope, is the sum of those nodes' probabilities times the factors, over exp(logarithm).
        """
        which, values = self.mesh.basis(points, slopes)
        return self.mesh.index[which], values / self._masses[which], self.tops[which]

    def read(self, states: Floats, points: Floats, slopes: bool = False) -> tuple[Floats, Floats]:
        """For each point and each state, g or its slope times exp(a logarithm); and each point's logarithm."""
        nodes, factors, logs = self.reader(points, slopes)
        return np.einsum("pn,pnc->pc", factors, states[nodes % self.mesh.size]), logs


def _with_shared_ends(logs: Floats, is_closed: bool, tilt: float) -> Floats:
    shared = logs.copy()
    shared[1:, 0] = shared[:-1, -1] = np.logaddexp(logs[1:, 0], logs[:-1, -1])
    if is_closed:
        shared[0, 0] = np.logaddexp(logs[0, 0], logs[-1, -1] - tilt)
        shared[-1, -1] = shared[0, 0] + tilt
    return shared
