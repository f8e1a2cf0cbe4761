"""The transition density of ∂f/∂τ = ∂(∂f − Af) between any two points, on Galerkin spectral elements.

The matrix exp(τQ) of the elements' Markov chain is found by scaling and squaring from a Taylor series, so the error is
that of the mesh, of order 17 in the length of an element. Products keep rounding errors local, so the tails keep their
relative accuracy, which a sum over eigenfunctions would lose. Only the band of the matrix that a particle can reach is
stored. A ring is unrolled, so that its turns are counted.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats, Indices, Span
from symentropy.progress import report
from symentropy.solvers.fokker_planck.spectral_elements.markov_chain import MarkovChain, node_logs
from symentropy.solvers.fokker_planck.spectral_elements.mesh import DEGREE, AdvectionRegions, Mesh

#: Limit: with so many entries in the band, one product takes some seconds and the matrices 400 MB.
MAX_BAND_ENTRIES = 25_000_000
#: Speed only: the rows in one tile, enough for BLAS to run at full speed.
_TILE = 6 * DEGREE
#: Tolerance: the first step is this long in units of the fastest rate. So many terms of the series then keep it stable,
#: and exact for the modes that last.
_FIRST_STEP, _TERMS = 2.0, 8
#: Limit: subnormal numbers are slow, so entries are zeroed where their squares would be subnormal.
_LEAST = 1e-150


class _Tile(NamedTuple):
    """Some rows of a matrix, from the column `first` on."""

    first: int
    values: Floats

    @property
    def last(self) -> int:
        return self.first + len(self.values.T)


@dataclass(frozen=True)
class _Band:
    """A matrix of `size` rows, in tiles. On a ring the rows of a later turn are the same, moved along as far."""

    tiles: list[_Tile]
    size: int

    def _pieces(self, first: int, last: int) -> Iterator[tuple[slice, _Tile]]:
        """The parts of these rows that lie in one tile each."""
        row = first
        while row < last:
            turn, place = divmod(row, self.size)
            tile = self.tiles[place // _TILE]
            values = tile.values[place % _TILE :][: last - row]
            yield slice(row - first, row - first + len(values)), _Tile(tile.first + turn * self.size, values)
            row += len(values)

    def columns(self, first: int, last: int) -> tuple[int, int]:
        """The range of columns in which a range of rows has entries."""
        pieces = [piece for _, piece in self._pieces(first, last)]
        return min(piece.first for piece in pieces), max(piece.last for piece in pieces)

    def after(self, left: _Tile) -> _Tile:
        """The product of some rows with this matrix."""
        first, last = self.columns(left.first, left.last)
        product = np.zeros((len(left.values), last - first))
        for part, piece in self._pieces(left.first, left.last):
            product[:, piece.first - first : piece.last - first] += left.values[:, part] @ piece.values
        return _Tile(first, product)


def _rates(chain: MarkovChain) -> _Band:
    mesh = chain.mesh
    rows, columns = np.broadcast_arrays(mesh.index[:, :, None], mesh.index[:, None, :])
    back = rows // mesh.size * mesh.size  # the last row of a ring is its first, one turn on
    places = (rows - back).ravel(), (columns - back).ravel() + DEGREE
    matrix = sparse.coo_array((chain.rates.ravel(), places)).tocsr()
    tiles = []
    for first in range(0, mesh.size, _TILE):
        part = matrix[first : first + _TILE]
        low, high = part.indices.min(), part.indices.max() + 1
        tiles.append(_Tile(int(low) - DEGREE, part[:, low:high].toarray()))
    return _Band(tiles, mesh.size)


def _first_step(rates: _Band, time: float) -> _Band:
    """The Taylor series of the exponential, by Horner's rule."""
    tiles = []
    for number, tile in enumerate(rates.tiles):
        rows = np.arange(len(tile.values))
        total = _Tile(number * _TILE, np.eye(rows.size))
        for order in range(_TERMS, 0, -1):
            total = rates.after(_Tile(total.first, total.values * (time / order)))
            total.values[rows, rows + number * _TILE - total.first] += 1
        tiles.append(total)
    return _Band(tiles, rates.size)


def _trimmed(tile: _Tile, negligible: float) -> _Tile:
    """A tile without negligible columns, and with rows that sum to one, or rounding would swamp a rare crossing."""
    sizes = np.abs(tile.values)
    reached = np.flatnonzero(sizes.max(axis=0) > negligible)
    if not reached.size:
        raise AccuracyError("the force is too steep for the limit of the solver's transitions")
    kept = slice(reached[0], reached[-1] + 1)
    values = np.where(sizes[:, kept] < _LEAST, 0, tile.values[:, kept])
    values /= values.sum(axis=1, keepdims=True)
    return _Tile(tile.first + kept.start, values)


class TransitionMatrix:
    """The transition densities over a time tau. Probabilities below exp(−depth) are left out."""

    def __init__(self, advection: AdvectionRegions, mesh: Mesh, tau: float, depth: float) -> None:
        self.potential = advection.potential
        logs, drifts = advection.weight_and_drift(
            mesh.elements, mesh.places, node_logs(mesh, self.potential.log_stationary)
        )
        self.chain = MarkovChain(mesh, logs, self.potential.tilt, drifts)
        rates = _rates(self.chain)
        fastest = max(np.abs(tile.values).sum(axis=1).max() for tile in rates.tiles)
        squarings = max(0, math.ceil(math.log2(tau * fastest / _FIRST_STEP)))
        band = _first_step(rates, tau / 2**squarings)
        for done in range(squarings):
            report("squarings of the transition matrix", done, squarings)
            negligible = math.exp(-depth) * 2.0 ** (done - squarings)
            band = _Band([_trimmed(band.after(tile), negligible) for tile in band.tiles], band.size)
            if sum(tile.values.size for tile in band.tiles) > MAX_BAND_ENTRIES:
                raise AccuracyError(
                    f"the transitions need more than the solver's limit of {MAX_BAND_ENTRIES} entries: the force is "
                    "too rough, or the window holds too many turns of a ring"
                )
        self._band = band

    def _folded(self, y: Floats) -> tuple[Indices, Floats]:
        """For each point, the number of nodes in its whole turns round a ring, and its place on the mesh."""
        mesh = self.chain.mesh
        if not mesh.is_closed:
            return np.zeros((y.size, 1), int), np.clip(y, *mesh.elements.span)
        turns = np.floor((y - mesh.elements.low[0]) / self.potential.period)
        return mesh.size * turns.astype(int)[:, None], y - turns * self.potential.period

    def _rows(self, starts: Floats) -> _Tile:
        """The states of particles at these points."""
        offsets, places = self._folded(starts)
        which, values = self.chain.mesh.basis(places)
        nodes = self.chain.mesh.index[which] + offsets
        rows = np.zeros((starts.size, np.ptp(nodes) + 1))
        np.put_along_axis(rows, nodes - nodes.min(), values, axis=1)
        return _Tile(int(nodes.min()), rows)

    def reach(self, low: float, high: float) -> Span:
        """Where a particle from between these points can end."""
        mesh, rows = self.chain.mesh, self._rows(np.array([low, high]))
        first, last = self._band.columns(rows.first, rows.last)
        turns, which = np.divmod([first // DEGREE, (last - 2) // DEGREE], len(mesh.elements))
        ends = np.array([mesh.elements.low[which[0]], mesh.elements.high[which[1]]])
        ends += turns * self.potential.period if mesh.is_closed else 0
        return float(ends[0]), float(ends[1])

    def __call__(self, starts: Floats, ends: Floats) -> Floats:
        """The table of densities, with a row for each initial point."""
        states, (offsets, places) = self._band.after(self._rows(starts)), self._folded(ends)
        nodes, factors, logs = self.chain.reader(places)
        nodes = nodes + offsets - states.first
        is_reached = (nodes >= 0) & (nodes < states.values.shape[1])
        factors *= is_reached * np.exp(self.potential.log_stationary(places) - logs)[:, None]
        entries = factors.ravel(), (nodes * is_reached).ravel(), np.arange(ends.size + 1) * (DEGREE + 1)
        reader = sparse.csr_array(entries, (ends.size, states.values.shape[1]))
        return np.asarray(np.maximum(reader @ states.values.T, 0).T)
