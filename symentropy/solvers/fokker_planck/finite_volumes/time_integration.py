"""The time integrator of the finite-volume method: a Chebyshev series of the matrix exponential.

    dm/dt = −Lm,    m(t) = exp(−tL) m(0),    for the masses m in the cells.

L is the discrete Fokker–Planck operator, and |L| a bound on its eigenvalues. The series converges faster than
geometrically: a step t to a precision ε takes about √(t |L| ln(1/ε)) products with L. An upwind operator has complex
eigenvalues, which make the terms grow and cancel, so the time is cut into steps that bound that.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from symentropy.inputs import Floats
from symentropy.progress import report
from symentropy.solvers.fokker_planck.finite_volumes.densities import DiscreteDensity, Solution
from symentropy.solvers.fokker_planck.finite_volumes.fluxes import Fluxes
from symentropy.solvers.fokker_planck.finite_volumes.grid import TooFine

#: A limit: the updates of a cell for one law, which take about two minutes.
MAX_CELL_UPDATES = 6e9
#: Steps, in units of 1/|L|. The first and the longest affect only speed. The shortest is a limit: it must succeed.
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 500.0, 1e7, 1.0
#: A tolerance: a step is halved if a term exceeds the sum by this factor, and lengthened if none does by its root.
_CANCELLATION = 1e6
#: For speed, the size of a term is looked at only once in so many, since that costs a pass of its own.
_STRIDE = 4
#: Masses that differ from the equilibrium's by less than this, in all, gain digits by being held as the difference.
_NEAR_EQUILIBRIUM = 0.5


class WorkLimit:
    """The work that has been done for one law, in updates of a cell, and the most that may be."""

    def __init__(self, limit: float = MAX_CELL_UPDATES) -> None:
        self.spent, self._limit = 0.0, limit

    def spend(self, updates: float) -> None:
        """Count work before it is done."""
        if self.spent + updates > self._limit:
            raise TooFine(f"it needs more than the limit of {self._limit:.0e} updates of a cell")
        self.spent += updates


class TimeIntegrator(NamedTuple):
    """Masses are advanced to within `precision` of the greatest. A departure from equilibrium ends at `negligible`."""

    precision: float
    negligible: float
    work: WorkLimit

    def solve(self, density: DiscreteDensity, fluxes: Fluxes, duration: float) -> Solution:
        """The density after a time, on the grid of the fluxes."""
        if duration == math.inf:
            return Solution(fluxes, fluxes.equilibrium, np.zeros(fluxes.grid.shape))
        masses = density.remapped(density.masses, fluxes.grid)
        if isinstance(density, Solution) and density.fluxes is fluxes and density.departure is not None:
            departure = density.departure
        elif not fluxes.is_balanced or np.abs(departure := masses - fluxes.equilibrium).sum() > _NEAR_EQUILIBRIUM:
            return Solution(fluxes, self.advanced(masses, fluxes, duration, sums_to_zero=False), None)
        departure = self.advanced(departure, fluxes, duration, sums_to_zero=True)
        return Solution(fluxes, fluxes.equilibrium + departure, departure)

    def advanced(self, masses: Floats, fluxes: Fluxes, duration: float, sums_to_zero: bool) -> Floats:
        """Masses after a time, which may have a first axis of their own. If they sum to zero they decay to zero."""
        whole = left = duration * fluxes.fastest_rate if duration else 0.0
        step, decays = _FIRST_STEP, sums_to_zero and fluxes.is_balanced
        while left > 0:
            if decays and np.abs(masses).sum() <= self.negligible:
                return np.zeros_like(masses)
            step = left / math.ceil(left / step)
            result, cancellation = self._series(masses, fluxes, step, (whole - left, whole))
            if not cancellation < _CANCELLATION:
                if (step := step / 2) < _SHORTEST_STEP:
                    raise TooFine("the grid does not resolve the force")
                continue
            masses, left = result, left - step
            if decays:  # rounding leaves a little of the equilibrium, which would outlast all the rest
                masses -= masses.sum(axis=tuple(fluxes.grid.dims), keepdims=True) * fluxes.equilibrium
            if cancellation < math.sqrt(_CANCELLATION):
                step = min(step * (4 if fluxes.is_balanced else 1.5), _LONGEST_STEP)
        return masses

    def _series(self, masses: Floats, fluxes: Fluxes, step: float, done: tuple[float, float]) -> tuple[Floats, float]:
        """One step, and the size of its greatest term beside its sum. `done` is the time so far, and the whole."""
        size, factor = float(np.abs(masses).max()), -4 / fluxes.fastest_rate
        usual = math.ceil(math.sqrt(-step * math.log(self.precision))) + _STRIDE
        coefficients = 2 * special.ive(np.arange(4 * usual + 10 * _STRIDE), step / 2)
        updates = masses.size * fluxes.cost
        self.work.spend(usual * updates)
        before, term = masses, masses + factor / 2 * fluxes.outflow(masses)
        total, greatest = coefficients[0] / 2 * before + coefficients[1] * term, size
        for k, coefficient in enumerate(coefficients[2:], 2):
            following = fluxes.outflow(term)
            following *= factor
            following += 2 * term
            following -= before
            before, term = term, following
            total += coefficient * term
            if k > usual:
                self.work.spend(updates)
            if k % _STRIDE:
                continue
            report("per cent of a time slab", int(100 * (done[0] + step * min(k / usual, 1)) / done[1]), 100)
            latest = coefficient * max(float(np.abs(term).max()), size)
            if not (greatest := max(greatest, latest)) < _CANCELLATION * size:
                break
            if latest < self.precision * size and latest < self.precision * (result := float(np.abs(total).max())):
                return total, greatest / result
        return total, math.inf
