"""The joint density of (Y₁, Y₂) on the line, and the two parts of Δs = a(Y₁) − b(Y₂), on a grid of panels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Mask
from symentropy.methods.level_sets.axes import FINENESS_POWER, MAX_PANELS, TOO_MANY_PANELS, Axis, both_axes
from symentropy.methods.transitions.passages import LinePassage
from symentropy.numerics.panels import ORDER, tail

#: Probabilities below exp(−DEPTH), which is 2e-15, are left out.
DEPTH = 34.0
#: The error allowed in the mass of one pair of panels.
_BLOCK_ERROR = 1e-10


@dataclass(frozen=True)
class Joint:
    """`density[i, :, j, :]` is on the nodes of panel i of the first axis and panel j of the second: a *block*."""

    first: Axis
    second: Axis
    density: Floats

    @property
    def masses(self) -> Floats:
        """The quadrature mass of each pair of nodes, as a matrix."""
        rows, columns = self.first.panels.weights.reshape(-1, 1), self.second.panels.weights.ravel()
        return np.asarray(self.density.reshape(rows.size, -1) * rows * columns)

    @property
    def scales(self) -> Floats:
        """For each block, the area that a unit of its local coordinates stands for. Those run from −1 to 1."""
        return np.outer(self.first.panels.half, self.second.panels.half)

    @property
    def ceilings(self) -> Floats:
        """For each block, its area times the greatest density at its nodes, which about bounds its mass."""
        return np.asarray(self.density.max(axis=(1, 3)) * 4 * self.scales)

    def parts(self) -> tuple[Floats, Floats]:
        """a and b at the nodes, with a row for each panel."""
        return self.first.log_g(self.first.panels.nodes), self.second.log_g(self.second.panels.nodes)

    def rough_panels(self, tolerance: float) -> tuple[Mask, Mask]:
        """The panels of each axis along which some block is not resolved."""
        along_first = tail(self.density.transpose(0, 2, 3, 1)).mean(axis=2) * self.scales
        along_second = tail(self.density).mean(axis=1) * self.scales
        return along_first.max(axis=1) > tolerance, along_second.max(axis=0) > tolerance


def joint_density(passage: LinePassage, depth: float, fineness: float) -> Joint:
    """The joint density, on panels that are halved until it is resolved in both directions."""
    first, second = both_axes(passage, depth, fineness)
    rows, columns = first.panels, second.panels
    span = min(rows.low[0], columns.low[0]), max(rows.high[-1], columns.high[-1])
    transitions = passage.density.transitions(passage.window, span, depth, fineness)
    while max(len(rows), len(columns)) <= MAX_PANELS:
        starts = rows.nodes.ravel()
        at_starts = np.exp(first.log_g(starts) + passage.density.line.log_stationary(starts))
        density = at_starts[:, None] * transitions(starts, columns.nodes.ravel())
        if not np.isfinite(density).all():
            raise AccuracyError("the start is too far up the potential for float64; try a nearer y0")
        joint = Joint(
            Axis(rows, first.log_g), Axis(columns, second.log_g), density.reshape(len(rows), ORDER, -1, ORDER)
        )
        rough_rows, rough_columns = joint.rough_panels(_BLOCK_ERROR / fineness**FINENESS_POWER)
        if not (rough_rows.any() or rough_columns.any()):
            return joint
        rows, columns = rows.halved(rough_rows), columns.halved(rough_columns)
    raise AccuracyError(TOO_MANY_PANELS)
