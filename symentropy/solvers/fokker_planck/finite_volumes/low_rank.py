"""The joint density of a(Y₁) and Y₂, for a function a, as a low-rank expansion that the finite volumes advance.

    p(a, y) = p(a) f(t₂, y) [1 + Σ eₖ(a) ψₖ(y)],    ψₖ(y) = E[eₖ(a(Y₁)) | Y₂ = y].

The eₖ are a Galerkin basis: linear between knots, orthonormal, and with no mean. Each ψₖ is the ratio of two solutions
of the Fokker–Planck equation: a *column*, which starts as eₖ times the density, and the density itself. The error
is of the second order in the spacing of the knots, or better.
"""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from scipy import sparse, special

from symentropy.inputs import Floats, Function, Indices
from symentropy.progress import report
from symentropy.solvers.fokker_planck.finite_volumes.densities import DiscreteDensity, Solution
from symentropy.solvers.fokker_planck.finite_volumes.grid import TooFine
from symentropy.solvers.fokker_planck.finite_volumes.time_integration import TimeIntegrator
from symentropy.workers import usual_jobs

#: A limit on the numbers in all the columns, which take 320 MB.
_MAX_ENTRIES = 40_000_000
#: For speed, columns are advanced on threads, in parts of about so many numbers, and in at least so many parts.
_AT_ONCE, _FEWEST_PARTS = 1 << 15, 2
#: For speed, the rank is cut after this time, in units of the grid's shortest; and then at times so many times later.
_FIRST_CUT, _LATER = 150, 4
#: The knots are the quantiles of evenly spaced normal scores, out to this limit, which leaves 1e-4 beyond each end.
_LAST_SCORE = 3.7
#: A tolerance: a combination of the hat functions whose variance is below this part of theirs is rounding error.
_DEPENDENT = 1e-9
#: A limit: columns are divided by masses, but by none below this part of the greatest, where both are noise.
_LEAST_DIVISOR = 1e-8


class LowRankJointDensity:
    """The `functions` are the eₖ at the `knots`, a row each."""

    def __init__(self, density: DiscreteDensity, values: Floats, count: int) -> None:
        """The expansion at the earlier time, on at most `count` knots. `values` are those of a at the masses."""
        _check_size(count * density.masses.size)
        masses, values = np.maximum(density.masses, 0).ravel(), values.ravel()
        masses /= masses.sum()
        order = np.argsort(values)
        levels = special.ndtr(np.linspace(-_LAST_SCORE, _LAST_SCORE, count))
        self.knots = np.unique(values[order[np.searchsorted(np.cumsum(masses[order]), levels)]])
        self.functions, self._density = np.empty((0, 1)), density
        self._columns: Floats = np.empty((0, *density.masses.shape))
        if self.knots.size == 1:
            return
        hats = _hat_functions(self.knots, values)
        means = masses @ hats
        scales = means**-0.5
        covariance = (hats.T @ (hats * masses[:, None])).toarray() - np.outer(means, means)
        variances, vectors = np.linalg.eigh(covariance * np.outer(scales, scales))
        kept = variances > _DEPENDENT
        self.functions = (vectors[:, kept] / np.sqrt(variances[kept])).T * scales
        self.functions -= (self.functions @ means)[:, None]
        self._columns = np.ascontiguousarray((hats @ self.functions.T).T).reshape(-1, *density.masses.shape)
        self._columns *= masses.reshape(density.masses.shape)

    def advance(self, solution: Solution, duration: float, integrator: TimeIntegrator, least: float) -> None:
        """Follow the density through a time slab that ends at a solution. Correlations below `least` are dropped."""
        fluxes, before, self._density = solution.fluxes, self._density, solution
        _check_size(len(self._columns) * fluxes.grid.size)
        if not len(self._columns) or duration == math.inf:
            self.functions, self._columns = self.functions[:0], np.empty((0, *fluxes.grid.shape))
            return
        self._columns = before.remapped(self._columns, fluxes.grid)
        # A long slab is cut up, so that what soon decays need not be advanced through all of it.
        first = _FIRST_CUT / fluxes.fastest_rate
        cuts = max(int(math.log(duration / first, _LATER)), 0) if fluxes.is_balanced else 0
        for piece in np.diff([0, *(first * _LATER**k for k in range(cuts)), duration]):
            if len(self._columns):
                self._overwrite(partial(integrator.advanced, fluxes=fluxes, duration=piece, sums_to_zero=True))
                self._truncate(least)

    def _overwrite(self, advanced: Function) -> None:
        """The columns are advanced in place, since they are the largest array there is."""
        count = min(len(self._columns), max(_FEWEST_PARTS, self._columns.size // _AT_ONCE))
        parts = np.array_split(self._columns, count)
        with ThreadPoolExecutor(usual_jobs()) as pool:
            for done, part in enumerate(pool.map(advanced, parts)):
                report("columns", done, count)
                parts[done][...] = part

    def _truncate(self, least: float) -> None:
        """Keep the canonical correlations between a(Y₁) and Y₂ that exceed the least."""
        flat = self._columns.reshape(len(self._columns), -1)
        squares, vectors = np.linalg.eigh(flat @ (flat / self._divisors()).T)
        kept = vectors[:, squares > least**2].T
        self.functions, self._columns = kept @ self.functions, (kept @ flat).reshape(-1, *self._density.masses.shape)

    def _divisors(self) -> Floats:
        return np.asarray(np.abs(self._density.masses).ravel() + _LEAST_DIVISOR * self._density.masses.max())

    def conditional_means(self) -> Floats:
        """Each ψₖ at the nodes, a column each. A mean cannot exceed what it is the mean of."""
        most = np.abs(self.functions).max(axis=1)
        ratios = self._columns.reshape(-1, self._density.masses.size).T / self._divisors()[:, None]
        return np.asarray(np.clip(ratios, -most, most, out=ratios))


def _check_size(entries: int) -> None:
    if entries > _MAX_ENTRIES:
        raise TooFine(f"it needs more than the limit of {_MAX_ENTRIES:.0e} numbers")


def between_knots(knots: Floats, values: Floats) -> tuple[Indices, Floats]:
    """For each value, the knot below it and how far it is towards the next. Beyond the ends it is at the end."""
    places = np.interp(values, knots, np.arange(knots.size))
    below = np.minimum(places.astype(int), knots.size - 2)
    return below, places - below


def _hat_functions(knots: Floats, values: Floats) -> sparse.csr_array:
    below, share = between_knots(knots, values)
    entries, columns = np.column_stack([1 - share, share]).ravel(), np.column_stack([below, below + 1]).ravel()
    return sparse.csr_array((entries, columns, 2 * np.arange(values.size + 1)), (values.size, knots.size))
