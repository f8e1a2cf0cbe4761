"""The atoms of a(Y₁) − b(Y₂), which come from pairs of stretches on which a and b are flat.

A function that is analytic between its breaks is flat only on the whole of such a piece. One that merely levels off,
as exp(−y) does, gives no atom, though it may be constant in doubles.
"""

from __future__ import annotations

import numpy as np

from symentropy.inputs import Floats, Mask
from symentropy.numerics.monotone import Cells

#: Tolerance: a stretch ends at a break if it does so to this part of the width of its last panel.
_AT_A_BREAK = 1e-6


def flat_cells(cells: Cells, breaks: Floats) -> Mask:
    """Which cells lie in a run of constant panels that ends at breaks, or where the panels do."""
    panels, is_constant = cells.panels, ~np.asarray(cells.slopes.any(axis=1))
    nearest = np.abs(panels.high[:-1, None] - breaks).min(axis=1, initial=np.inf) if is_constant.any() else np.inf
    is_a_break = (nearest <= _AT_A_BREAK * panels.half[:-1]) | (panels.high[:-1] < panels.low[1:])
    piece = np.append(0, np.cumsum(is_a_break))
    return np.asarray((np.bincount(piece, ~is_constant) == 0)[piece][cells.panel])
