"""The density at later times, from any initial distribution, under a force A(y) that does not change.

    ∂f/∂τ = ∂(∂f − Af),  with a zero-flux or a periodic boundary condition.

This Fokker–Planck equation is solved for g = f/f∞ by Galerkin spectral elements of degree 16, whose error is of order
17 in their length, and by Padé steps of order 15 in time.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.forces.potential_1d import Potential1D
from symentropy.inputs import Floats, Indices, Span
from symentropy.numerics.densities import Density
from symentropy.progress import report
from symentropy.solvers.fokker_planck.densities import BULK_DEPTH
from symentropy.solvers.fokker_planck.log_ratio import LATE, LogRatio, basins
from symentropy.solvers.fokker_planck.spectral_elements.markov_chain import MarkovChain, node_logs
from symentropy.solvers.fokker_planck.spectral_elements.mesh import FULL_LENGTH, AdvectionRegions, adapted_mesh
from symentropy.solvers.fokker_planck.spectral_elements.pade import PadeStep

#: Limit: so many nodes times steps take some seconds.
_MAX_WORK = 1e8
#: A state is multiplied by this, which doubles the range of the tails that doubles can represent.
_SCALE = 2.0**860
#: Limit: a value is trusted only if it is well above those that a Padé step zeroes.
_LEAST_TRUSTED = 1e-250
#: A value above this can be divided by _SCALE and stay normal, which keeps the last bits of its logarithm.
_DIVISIBLE = 1e-30
#: Limit: a force that does not confine has an f∞ without bound. Past this logarithm it is too great to subtract.
_LOG_OVERFLOW = 100

#: Tolerances: so many steps turn a delta function into the bulk of a density, and each further one adds so much depth.
_LEAST_STEPS, _DEPTH_PER_STEP = 8, 3
#: Limit: there is also a step for each relaxation time, up to so many; by then the decaying part has gone.
_MOST_RELAXATIONS = 300
#: Tolerances: g's departure from a basin's constant is used where it is below _SMALL of that. If the mesh has all but
#: _MASS_OFF_THE_MESH of f∞, and the mean departure is below _SETTLED, the constant is one less that mean.
_SMALL, _MASS_OFF_THE_MESH, _SETTLED = 0.5, 1e-11, 1e-3


class Evolution:
    """An initial distribution on a mesh that serves from the time tau on. `spans` are where the density is wanted, and
    where the particle is at that time.

    If the distribution and the force are symmetric, only one half is solved for. Rounding would otherwise excite a mode
    that the distribution leaves out, and that may outlast all the others.
    """

    def __init__(
        self,
        potential: Potential1D,
        initial: Density,
        tau: float,
        spans: tuple[Span, Span],
        depth: float,
        fineness: float,
    ) -> None:
        self.potential, self._depth, self._fineness = potential, depth, fineness
        span, core = spans
        low, high = _with_the_initial_span(potential, initial, span, tau, depth)
        advection = AdvectionRegions.above(potential, span, tau)
        is_late = tau > LATE * potential.width**2 and not potential.tilt
        self._is_mirrored = is_late and not math.isnan(initial.centre) and potential.is_symmetric_about(initial.centre)
        self._low = low = initial.centre if self._is_mirrored else low
        self._copies = 2 if self._is_mirrored else 1
        mesh = adapted_mesh(advection, (low, high), tau, depth, FULL_LENGTH / fineness, core)
        logs, drifts = advection.weight_and_drift(mesh.elements, mesh.places, node_logs(mesh, potential.log_stationary))
        self._chain = MarkovChain(mesh, logs, potential.tilt, drifts)
        self._span = max(low, advection.edges[0]), min(high, advection.edges[1])

        points, masses = initial.rule(self._images(mesh.elements.edges, initial.span(depth)), depth)
        places = np.clip(self._folded(points)[1], low, high)
        state = mesh.state_of(places, masses / self._copies * _SCALE)
        log_equilibrium = self._chain.log_equilibrium
        self._fall = float(log_equilibrium.max() - self._chain.tops[mesh.elements.locate(places)[0]].min())
        has_basins = is_late and log_equilibrium.max() < _LOG_OVERFLOW
        self._equilibrium = np.exp(log_equilibrium) if has_basins else np.empty(0)
        self._bottoms, tops = basins(log_equilibrium.tolist()) if has_basins else ([], [])
        self._cuts = np.append(mesh.places[:, :-1], high)[tops]
        #: The first column is the state. Each other is the same, less the multiple of f∞ that it is in one basin.
        self._states = np.repeat(state[:, None], 1 + len(self._bottoms), axis=1)
        self._first_levels: Floats | None = None

    def after(self, time: float) -> LogRatio:
        """Advance by a time, and give ln g then. It is NaN where it is unresolved."""
        steps = math.ceil(self._fineness * self._steps_needed(time))
        if steps * self._states.size > _MAX_WORK:
            raise AccuracyError(f"the start is {self._fall:.0f} kT above where it falls to, past the solver's limit")
        advance, drifts = PadeStep(self._chain, time / steps), np.zeros(len(self._bottoms))
        probability = self._states[:, 0].sum()
        for done in range(steps):
            report("steps of the density", done, steps)
            self._states = advance(self._states)
            drifts += self._recentre()
        self._states[:, 0] *= probability / self._states[:, 0].sum()  # rounding errs most in the total
        log_constants, levels = self._levels(drifts)
        fine = partial(self._fine_part, self._states, log_constants, levels)
        cuts = self._images(self._cuts, (self._low - self.potential.period, self._low + self.potential.period))
        return LogRatio(fine, partial(self._of_each_basin, levels), tuple(cuts), is_noisy=not self._bottoms)

    @np.errstate(all="ignore")
    def rate_after(self, time: float) -> float:
        """Advance by a time, and give the mean square of the slope of ln g then.

        A departure has the same slope as g, and less rounding where it is the smaller.
        """
        self.after(time)
        mesh, rows = self._chain.mesh, np.arange(self._chain.mesh.elements.nodes.size)
        points = mesh.elements.nodes.ravel()
        (values, scales), (slopes, _) = (self._chain.read(self._states, points, each) for each in (False, True))
        log_slopes = slopes[rows, np.abs(values).argmin(axis=1)] / values[:, 0]
        log_f = _unscaled_log(values[:, 0]) - scales + self.potential.log_stationary(points)
        rates = np.exp(log_f + 2 * np.log(np.abs(log_slopes))) * mesh.elements.weights.ravel()
        is_resolved = log_f + np.log(mesh.elements.weights.ravel()) > -self._depth
        is_resolved &= (self._span[0] < points) & (points < self._span[1])
        return float(np.nansum(rates[is_resolved])) * self._copies

    def _steps_needed(self, time: float) -> float:
        """The Padé steps for a time. Drift down a potential steepens a density's tails, and so does a current."""
        potential, fall = self.potential, self._fall
        if self._chain.mesh.is_closed:
            time_to_mix = self._depth * (potential.period / (2 * math.pi)) ** 2
            fall += (potential.tilt / potential.period) ** 2 * min(time, time_to_mix)
        for_drifting = math.sqrt(self._depth * max(fall, 0)) / 2
        relaxations = min(time / potential.width**2, _MOST_RELAXATIONS)
        return _LEAST_STEPS + self._depth / _DEPTH_PER_STEP + for_drifting + relaxations

    def _at_bottoms(self, columns: Indices | int) -> Floats:
        """g, or a departure, times _SCALE. A basin far up the potential counts as empty."""
        values, masses = self._states[np.array(self._bottoms), columns], self._equilibrium[self._bottoms]
        return np.asarray(np.where(masses > _DIVISIBLE, values / np.maximum(masses, _DIVISIBLE), 0))

    def _recentre(self) -> Floats:
        """Make each departure zero at the bottom of its basin, and say how much that took."""
        if not self._bottoms:
            return np.empty(0)
        changes = self._at_bottoms(np.arange(len(self._bottoms)) + 1)
        self._states[:, 1:] -= np.outer(self._equilibrium, changes)
        return changes

    def _levels(self, drifts: Floats) -> tuple[Floats, Floats]:
        """ln of each basin's constant; and that again, as the level at the first time and the change since."""
        if not self._bottoms:
            return np.full(1, np.nan), np.zeros((1, 2))
        with np.errstate(all="ignore"):
            constants = self._at_bottoms(0)
            logs = np.where(constants > _LEAST_TRUSTED, _unscaled_log(constants), np.nan)
            total = self._equilibrium.sum() * self._copies
            excess = -self._states[:, 1:].sum(axis=0) / self._equilibrium.sum() / _SCALE
            is_settled = (np.abs(excess) < _SETTLED) & (abs(total - 1) < _MASS_OFF_THE_MESH) & self.potential.confines
            levels = np.column_stack([np.nan_to_num(np.where(is_settled, np.log1p(excess), logs)), 0 * excess])
            if self._first_levels is None:
                self._first_levels = levels[:, 0]
            else:
                is_slight = np.abs(drifts) < _SETTLED * constants
                since = np.column_stack([self._first_levels, -np.log1p(-drifts / constants)])
                levels = np.where((is_slight & (np.abs(since[:, 1]) < np.abs(levels[:, 0])))[:, None], since, levels)
        return logs, levels

    def _folded(self, y: Floats) -> tuple[Floats, Floats]:
        """The whole turns round a ring that bring points onto the mesh, or the reflection; and where they then are."""
        if (period := self.potential.period) < math.inf:
            return (turns := np.floor((y - self._low) / period)), y - turns * period
        return np.zeros_like(y), self._low + np.abs(y - self._low) if self._is_mirrored else y

    def _images(self, places: Floats, span: Span) -> list[float]:
        """All the points that are folded onto these places; on a ring, those in the turns that meet a span."""
        if self._is_mirrored:
            return [*places, *(2 * self._low - places)]
        return self.potential.images(places, span[0] - self._low, span[1] - self._low)

    def _of_each_basin(self, values: Floats, y: Floats) -> Floats:
        return np.asarray(values[np.searchsorted(self._cuts, self._folded(y)[1])])

    @np.errstate(all="ignore")
    def _fine_part(self, states: Floats, log_constants: Floats, levels: Floats, y: Floats) -> Floats:
        """ln g less its basin's levels, from the states at one time. A basin with no constant has a NaN for it."""
        (low, high), (turns, places) = self._span, self._folded(np.ravel(y))
        is_inside = (low <= places) & (places <= high)
        values, scales = self._chain.read(states, np.where(is_inside, places, low))
        basin = np.searchsorted(self._cuts, places)
        log_g = np.where(values[:, 0] > _LEAST_TRUSTED, _unscaled_log(values[:, 0]) - scales, np.nan)
        fine = log_g - levels[basin].sum(axis=1) - turns * self.potential.tilt
        if self._bottoms:
            departures = values[np.arange(places.size), basin + 1]
            ratio = np.sign(departures) * np.exp(_unscaled_log(np.abs(departures)) - scales - log_constants[basin])
            fine = np.where(np.abs(ratio) < _SMALL, np.log1p(ratio), fine)
        return np.where(is_inside, fine, np.nan).reshape(np.shape(y))


def _with_the_initial_span(potential: Potential1D, initial: Density, span: Span, tau: float, depth: float) -> Span:
    """A span widened to the initial distribution, and to as far as its bulk strays before it drifts down a slope."""
    if potential.period < math.inf:
        return span
    ends = *span, *initial.span(depth), *potential.reach(tau, *initial.span(BULK_DEPTH), depth)
    return min(ends), max(ends)


def _unscaled_log(sizes: Floats) -> Floats:
    return np.asarray(np.where(sizes > _DIVISIBLE, np.log(sizes / _SCALE), np.log(sizes) - math.log(_SCALE)))
