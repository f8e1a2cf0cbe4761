"""Masses on a lattice, carried forward in time by Chebyshev series of the exponential."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from symentropy.errors import AccuracyError
from symentropy.inputs import Floats
from symentropy.progress import report
from symentropy.solvers.fokker_planck.finite_volumes.fluxes import Fluxes

#: The most updates of a cell for one law, which take about two minutes.
MAX_CELL_UPDATES = 6e9
#: A step's first length, and its greatest, in units of the shortest time of the lattice. Its terms go as the root.
_FIRST_STEP, _LONGEST_STEP = 500.0, 1e7
#: A step is halved if a term exceeds the sum by more than this, and the next is longer if none does by its root.
_CANCELLATION = 1e6
#: The size of a term is looked at only once in so many, since that costs a pass of its own.
_STRIDE = 4
#: A step that is this short, in the same units, must succeed.
_SHORTEST_STEP = 1.0


class TooFine(AccuracyError):
    """A lattice has more cells, or needs more work, than the limits allow."""


class Effort:
    """The work that has been done for one law, in updates of a cell."""

    def __init__(self, limit: float = MAX_CELL_UPDATES) -> None:
        self.spent, self._limit = 0.0, limit

    def spend(self, updates: float) -> None:
        """Count work before it is done."""
        if self.spent + updates > self._limit:
            raise TooFine(f"it needs more than the limit of {self._limit:.0e} updates of a cell")
        self.spent += updates


def marched(fluxes: Fluxes, masses: Floats, duration: float, precision: float, effort: Effort) -> Floats:
    """The masses after a time, within `precision` of the greatest."""
    return _Marcher(fluxes, precision, effort).run(masses, duration, None)


def faded(
    fluxes: Fluxes, departures: Floats, duration: float, precision: float, effort: Effort, negligible: float
) -> Floats:
    """The same for departures from equilibrium, which have no sum. They keep their digits until they are negligible."""
    return _Marcher(fluxes, precision, effort).run(departures, duration, negligible)


class _Marcher:
    def __init__(self, fluxes: Fluxes, precision: float, effort: Effort) -> None:
        self._fluxes, self._precision, self._effort = fluxes, precision, effort

    def run(self, masses: Floats, duration: float, negligible: float | None) -> Floats:
        whole = left = duration * self._fluxes.fastest_rate if duration else 0.0
        step = _FIRST_STEP
        while left > 0:
            if negligible is not None and np.abs(masses).sum() <= negligible:
                return np.zeros_like(masses)
            step = left / math.ceil(left / step)
            result, cancellation = self._stepped(masses, step, (whole - left, whole))
            if not cancellation < _CANCELLATION:
                if (step := step / 2) < _SHORTEST_STEP:
                    raise TooFine("the lattice does not resolve the force")
                continue
            masses, left = result if negligible is None else self._without_a_sum(result), left - step
            if cancellation < math.sqrt(_CANCELLATION):
                step = min(step * (4 if self._fluxes.is_balanced else 1.5), _LONGEST_STEP)
        return masses

    def _without_a_sum(self, departures: Floats) -> Floats:
        """Rounding leaves a little of the equilibrium, which would outlast all the rest."""
        sums = departures.sum(axis=tuple(self._fluxes.lattice.axes), keepdims=True)
        return np.asarray(departures - sums * self._fluxes.equilibrium)

    def _stepped(self, masses: Floats, step: float, progress: tuple[float, float]) -> tuple[Floats, float]:
        """One series, and the size of its greatest term beside its sum."""
        size, factor = float(np.abs(masses).max()), -4 / self._fluxes.fastest_rate
        usual = math.ceil(math.sqrt(-step * math.log(self._precision))) + _STRIDE
        coefficients = 2 * special.ive(np.arange(4 * usual + 10 * _STRIDE), step / 2)
        updates = masses.size * self._fluxes.cost
        self._effort.spend(usual * updates)
        before, term = masses, masses + factor / 2 * self._fluxes.outflow(masses)
        total, greatest = coefficients[0] / 2 * before + coefficients[1] * term, size
        for k, coefficient in enumerate(coefficients[2:], 2):
            following = self._fluxes.outflow(term)
            following *= factor
            following += 2 * term
            following -= before
            before, term = term, following
            total += coefficient * term
            if k > usual:
                self._effort.spend(updates)
            if k % _STRIDE:
                continue
            report("per cent of a stage", int(100 * (progress[0] + step * min(k / usual, 1)) / progress[1]), 100)
            latest = coefficient * max(float(np.abs(term).max()), size)
            if not (greatest := max(greatest, latest)) < _CANCELLATION * size:
                break
            if latest < self._precision * size and latest < self._precision * (result := float(np.abs(total).max())):
                return total, greatest / result
        return total, math.inf
