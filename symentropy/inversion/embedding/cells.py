"""A quick way to the bulk of a tail: short polynomials on cells, which need no search, logarithm or exponential.

The cells are those of numerics/tabulation, eight to a binade of the distance from an anchor. They are fitted to the
pieces, and any cell that does not match those is left out.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from symentropy.inversion.embedding.pieces import MARGIN, Pieces
from symentropy.numerics.tabulation.cell_table import CellTable, interpolated

#: Speed only: the cells lie between these distances from the anchor, in widths of the law.
_DISTANCES = 2.0**-15, 2.0
#: The places at which a cell is checked. They include its ends, so that a tail cannot jump unseen.
_CHECKED = np.cos(np.linspace(math.pi, 0, 25))
#: Speed only: cells that hold less than this probability would cost more time than they save.
_WORTHWHILE = 0.3


def cells_of(tail: Pieces, anchors: Mapping[float, float], width: float, tolerance: float) -> CellTable:
    """The cells about the anchor that serves the most probability, with that of its own atom. There may be none."""
    tried = [(*_about(tail, anchor, width, tolerance), atom) for anchor, atom in anchors.items()]
    share, cells = max(((share + atom, cells) for share, cells, atom in tried), key=lambda pair: pair[0])
    return cells if share > _WORTHWHILE else replace(cells, rows=cells.rows[:0])


def _about(tail: Pieces, anchor: float, width: float, tolerance: float) -> tuple[float, CellTable]:
    """The probability on the cells that match the tail, and their table."""
    low, high = tail.span
    cells = interpolated(
        lambda points: tail(np.clip(points, low, high)), anchor, (_DISTANCES[0] * width, _DISTANCES[1] * width)
    )
    points = cells.points(_CHECKED)
    values = tail(np.clip(points, low, high).ravel()).reshape(points.shape)
    # Rounding may put an end of a cell into the next, so each polynomial is judged on its own row of points.
    matches = np.abs(cells.on_their_cells(points) - values) < MARGIN * tolerance * values
    is_kept = (matches & (low < points) & (points < high)).all(axis=1) & (points[:, 0] != points[:, 1])
    rows = np.where(is_kept[:, None], cells.rows, np.nan)
    return float(np.ptp(values[is_kept], axis=1).sum()), replace(cells, rows=rows)
