"""What the later position remembers of a function of the earlier one."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse, special

from symentropy.inputs import Floats, Indices
from symentropy.progress import report
from symentropy.solvers.fokker_planck.finite_volumes.fluxes import Fluxes
from symentropy.solvers.fokker_planck.finite_volumes.grid_densities import Heap, Solution
from symentropy.solvers.fokker_planck.finite_volumes.time_integration import TooFine
from symentropy.solvers.fokker_planck.finite_volumes.time_slabs import Carrier
from symentropy.workers import usual_jobs

#: The most numbers in all the columns, which take 320 MB; and in those that are carried together.
_MAX_ENTRIES, _AT_ONCE = 40_000_000, 1 << 15
#: They are carried in at least so many parts, on as many threads as there are cores.
_FEWEST_PARTS = 2
#: The first piece of a long spell, in units of the lattice's shortest time; and how much longer each next one is.
_FIRST_PIECE, _LONGER = 150, 4
#: The knots are the quantiles of evenly spaced normal scores, out to this.
_LAST_SCORE = 3.7
#: A combination of the hats whose variance is below this part of theirs is rounding error.
_DEPENDENT = 1e-9
#: The columns are divided by masses, but by none below this part of the greatest, where both are noise.
_LEAST_DIVISOR = 1e-8


@dataclass(frozen=True)
class Memory:
    """The joint density of a(Y₁) and Y₂ is the product of their own, times 1 + Σ eₖ(a) ψₖ(Y₂).

    The eₖ are orthonormal, have no mean, and are linear between knots. Then ψₖ is the mean of eₖ given Y₂. It is the
    ratio of two solutions: a *column*, which starts as eₖ times the density, and the density itself.
    """

    knots: Floats
    #: Each eₖ at the knots, a row each.
    functions: Floats
    columns: Floats

    @classmethod
    def of(cls, heap: Heap, values: Floats, count: int) -> Memory:
        """At the earlier time. `values` are those of a at the heap's masses."""
        if count * heap.masses.size > _MAX_ENTRIES:
            raise TooFine(f"it needs more than the limit of {_MAX_ENTRIES:.0e} numbers")
        masses, values = np.maximum(heap.masses, 0).ravel(), values.ravel()
        masses /= masses.sum()
        order = np.argsort(values)
        levels = special.ndtr(np.linspace(-_LAST_SCORE, _LAST_SCORE, count))
        knots = np.unique(values[order[np.searchsorted(np.cumsum(masses[order]), levels)]])
        if knots.size == 1:
            return cls(knots, np.empty((0, 1)), np.empty((0, *heap.masses.shape)))
        hats = _hats(knots, values)
        means = masses @ hats
        scales = means**-0.5
        covariance = (hats.T @ (hats * masses[:, None])).toarray() - np.outer(means, means)
        variances, vectors = np.linalg.eigh(covariance * np.outer(scales, scales))
        kept = variances > _DEPENDENT
        functions = (vectors[:, kept] / np.sqrt(variances[kept])).T * scales
        functions -= (functions @ means)[:, None]
        columns = np.ascontiguousarray((hats @ functions.T).T)
        columns *= masses
        return cls(knots, functions, columns.reshape(-1, *heap.masses.shape))

    def carried(self, heap: Heap, solution: Solution, duration: float, carrier: Carrier, least: float) -> Memory:
        """After a spell that took the heap to the solution. A correlation below the least is dropped."""
        fluxes = solution.fluxes
        if len(self.columns) * fluxes.lattice.size > _MAX_ENTRIES:
            raise TooFine(f"it needs more than the limit of {_MAX_ENTRIES:.0e} numbers")
        if not len(self.columns) or duration == math.inf:
            return Memory(self.knots, self.functions[:0], np.empty((0, *fluxes.lattice.shape)))
        memory = replace(self, columns=heap.laid_on(fluxes.lattice, self.columns))
        for piece in _pieces(duration, fluxes):
            if len(memory.columns):
                memory = memory._after(fluxes, piece, carrier)._without_the_forgotten(solution, least)
        return memory

    def _after(self, fluxes: Fluxes, duration: float, carrier: Carrier) -> Memory:
        """The columns are overwritten, since they are the largest array there is."""
        count = min(len(self.columns), max(_FEWEST_PARTS, self.columns.size // _AT_ONCE))
        parts = np.array_split(self.columns, count)
        with ThreadPoolExecutor(usual_jobs()) as pool:
            for done, carried in enumerate(pool.map(partial(carrier.carried_differences, fluxes, duration), parts)):
                report("columns", done, count)
                parts[done][...] = carried
        return self

    def _without_the_forgotten(self, solution: Solution, least: float) -> Memory:
        flat = self.columns.reshape(-1, solution.masses.size)
        squares, vectors = np.linalg.eigh(flat @ (flat / _divisors(solution)).T)
        kept = vectors[:, squares > least**2].T
        return Memory(self.knots, kept @ self.functions, (kept @ flat).reshape(-1, *solution.masses.shape))

    def ratios(self, solution: Solution) -> Floats:
        """Each ψₖ at the nodes, a column each. A mean cannot exceed what it is the mean of."""
        most = np.abs(self.functions).max(axis=1)
        ratios = self.columns.reshape(-1, solution.masses.size).T / _divisors(solution)[:, None]
        return np.asarray(np.clip(ratios, -most, most, out=ratios))


def _pieces(duration: float, fluxes: Fluxes) -> list[float]:
    """A long spell is cut up, so that what is soon forgotten need not be carried through all of it."""
    first = _FIRST_PIECE / fluxes.fastest_rate
    count = max(int(math.log(duration / first, _LONGER)), 0) if fluxes.is_balanced else 0
    return [*np.diff([0, *(first * _LONGER**k for k in range(count)), duration])]


def _divisors(solution: Solution) -> Floats:
    return np.asarray(np.abs(solution.masses).ravel() + _LEAST_DIVISOR * solution.masses.max())


def between_knots(knots: Floats, values: Floats) -> tuple[Indices, Floats]:
    """For each value, the knot below it and how far it is towards the next. Beyond the ends it is at the end."""
    places = np.interp(values, knots, np.arange(knots.size))
    below = np.minimum(places.astype(int), knots.size - 2)
    return below, places - below


def _hats(knots: Floats, values: Floats) -> sparse.csr_array:
    below, share = between_knots(knots, values)
    entries, columns = np.column_stack([1 - share, share]), np.column_stack([below, below + 1])
    return sparse.csr_array(
        (entries.ravel(), columns.ravel(), 2 * np.arange(values.size + 1)), (values.size, knots.size)
    )
