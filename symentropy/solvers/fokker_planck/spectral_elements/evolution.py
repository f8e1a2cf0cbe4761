"""The density at later times, from any start, under a force that does not change."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.forces.potential_1d import Potential1D
from symentropy.inputs import Floats, Indices, Span
from symentropy.progress import report
from symentropy.solvers.fokker_planck.log_ratio import LATE, LogRatio, basins
from symentropy.solvers.fokker_planck.origins import Origin
from symentropy.solvers.fokker_planck.spectral_elements.advection import AdvectionRegions
from symentropy.solvers.fokker_planck.spectral_elements.markov_chain import MarkovChain, node_logs
from symentropy.solvers.fokker_planck.spectral_elements.mesh import FULL_LENGTH, Resolution
from symentropy.solvers.fokker_planck.spectral_elements.pade import PadeStep

#: The most nodes, and the most of nodes times steps, which take some seconds.
MAX_MESH_NODES, _MAX_WORK = 60_000, 1e8

#: A solution starts this large, which doubles the range of tails that it can hold.
_START = 2.0**860
#: A value is trusted if it is well above those that the stepper has zeroed.
_LEAST_TRUSTED = 1e-250
#: A value above this can be divided by _START and stay normal, which keeps the last bits of its logarithm.
_DIVISIBLE = 1e-30

#: So many steps turn a delta function into the bulk of a density; and each further one resolves so much more depth.
_LEAST_STEPS, _DEPTH_PER_STEP = 8, 3
#: There is also a step for each relaxation time, up to so many; by then the decaying part has gone.
_MOST_RELAXATIONS = 300
#: A departure is used where it is below this part of the constant. The constant is one, if the mesh holds all but
#: _MASS_OFF_THE_MESH of f∞, less the mean departure; which is used if it is below _SETTLED.
_SMALL, _MASS_OFF_THE_MESH, _SETTLED = 0.5, 1e-11, 1e-3


class Evolution:
    """A start, on a mesh that serves from the time tau on, within a span. `core` holds the particle at that time.

    If the start and the force are symmetric, only one half is solved for. Rounding would otherwise excite a mode that
    the start leaves out, and that may outlast all the others.
    """

    def __init__(
        self,
        potential: Potential1D,
        initial: Origin,
        tau: float,
        spans: tuple[Span, Span],
        depth: float,
        fineness: float,
    ) -> None:
        self.potential, self._depth, self._fineness = potential, depth, fineness
        span, core = spans
        low, high = _with_the_start(potential, initial, span, tau, depth)
        advection = AdvectionRegions.above(potential, span, tau)
        is_late = tau > LATE * potential.width**2 and not potential.tilt
        self._mirror = initial.centre if is_late and potential.is_symmetric_about(initial.centre) else math.nan
        low = low if math.isnan(self._mirror) else self._mirror
        mesh = Resolution(potential, tau, depth, FULL_LENGTH / fineness, core, advection).mesh(
            (low, high), MAX_MESH_NODES
        )
        logs, drifts = advection.eased(mesh.elements, mesh.places, node_logs(mesh, potential.log_stationary))
        self._chain, self._fold = MarkovChain(mesh, logs, potential.tilt, drifts), _Fold(potential, low, self._mirror)
        self._span = max(low, advection.feet[0]), min(high, advection.feet[1])

        points, masses = initial.rule(self._fold.images(np.append(mesh.elements.low, high), initial.span(depth)), depth)
        places = np.clip(self._fold(points), low, high)
        state = mesh.state_of(places, masses * (1 if math.isnan(self._mirror) else 0.5) * _START)
        log_ground = self._chain.log_ground
        self._fall = float(log_ground.max() - self._chain.tops[mesh.elements.locate(places)[0]].min())
        self._ground = np.exp(log_ground)
        self._bottoms, tops = basins(log_ground) if is_late else ([], [])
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
        snapshot = _Snapshot(self._chain, self._span, self._states, self._fold, self._cuts, *self._levels(drifts))
        cuts = tuple(self._fold.images(self._cuts, self._fold.turns_near))
        return LogRatio(snapshot.fine, snapshot.levels, cuts, is_noisy=not self._bottoms)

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
        is_held = log_f + np.log(mesh.elements.weights.ravel()) > -self._depth
        is_held &= (self._span[0] < points) & (points < self._span[1])
        return float(np.nansum(rates[is_held])) * (1 if math.isnan(self._mirror) else 2)

    def _steps_needed(self, time: float) -> float:
        """A start high up the potential slides as well as spreading, which steepens its tails. So does a current."""
        potential, fall = self.potential, self._fall
        if self._chain.mesh.is_closed:
            fall += (potential.tilt / potential.period) ** 2 * min(
                time, self._depth * (potential.period / (2 * math.pi)) ** 2
            )
        for_sliding = math.sqrt(self._depth * max(fall, 0)) / 2
        relaxations = min(time / potential.width**2, _MOST_RELAXATIONS)
        return _LEAST_STEPS + self._depth / _DEPTH_PER_STEP + for_sliding + relaxations

    def _at_bottoms(self, columns: Indices | int) -> Floats:
        """g, or a departure, times _START. A basin far up the potential counts as empty."""
        values, masses = self._states[np.array(self._bottoms), columns], self._ground[self._bottoms]
        return np.asarray(np.where(masses > _DIVISIBLE, values / np.maximum(masses, _DIVISIBLE), 0))

    def _recentre(self) -> Floats:
        """Make each departure zero at the bottom of its basin, and say how much that took."""
        if not self._bottoms:
            return np.empty(0)
        changes = self._at_bottoms(np.arange(len(self._bottoms)) + 1)
        self._states[:, 1:] -= np.outer(self._ground, changes)
        return changes

    def _levels(self, drifts: Floats) -> tuple[Floats, Floats]:
        """ln of each basin's constant; and that again, as the level at the first time and the change since."""
        if not self._bottoms:
            return np.full(1, np.nan), np.zeros((1, 2))
        with np.errstate(all="ignore"):
            constants = self._at_bottoms(0)
            logs = np.where(constants > _LEAST_TRUSTED, _unscaled_log(constants), np.nan)
            total = self._ground.sum() * (1 if math.isnan(self._mirror) else 2)
            excess = -self._states[:, 1:].sum(axis=0) / self._ground.sum() / _START
            is_settled = (np.abs(excess) < _SETTLED) & (abs(total - 1) < _MASS_OFF_THE_MESH) & self.potential.confines
            levels = np.column_stack([np.nan_to_num(np.where(is_settled, np.log1p(excess), logs)), 0 * excess])
            if self._first_levels is None:
                self._first_levels = levels[:, 0]
            else:
                is_slight = np.abs(drifts) < _SETTLED * constants
                since = np.column_stack([self._first_levels, -np.log1p(-drifts / constants)])
                levels = np.where((is_slight & (np.abs(since[:, 1]) < np.abs(levels[:, 0])))[:, None], since, levels)
        return logs, levels


def _with_the_start(potential: Potential1D, initial: Origin, span: Span, tau: float, depth: float) -> Span:
    """A span that the particle slides into, widened to where it starts, and to as far as it strays from there."""
    low, high = initial.span(depth)
    if potential.period < math.inf:
        return span
    if initial.is_a_point:
        low, high = potential.reach(tau, low, high, depth)
    return min(low, span[0]), max(high, span[1])


@dataclass(frozen=True)
class _Fold:
    """Brings a point onto a mesh that begins at `low`: by whole turns of a ring, or by reflection in a mirror."""

    potential: Potential1D
    low: float
    mirror: float

    def __call__(self, y: Floats) -> Floats:
        if self.potential.period < math.inf:
            return np.asarray(y - self.turns(y) * self.potential.period)
        return y if math.isnan(self.mirror) else self.mirror + np.abs(y - self.mirror)

    def turns(self, y: Floats) -> Floats:
        """The whole turns that it takes; or zero, on the line."""
        return np.asarray(
            np.floor((y - self.low) / self.potential.period) if self.potential.period < math.inf else 0 * y
        )

    @property
    def turns_near(self) -> Span:
        """An interval that holds the turns on either side of the mesh."""
        return self.low - self.potential.period, self.low + self.potential.period

    def images(self, places: Floats, span: Span) -> list[float]:
        """All the points that are brought to these places; on a ring, those in the turns that meet a span."""
        if self.potential.period < math.inf:
            first, last = self.turns(np.array(span))
            return [*np.add.outer(np.arange(first, last + 1) * self.potential.period, places).ravel()]
        return [*places, *(() if math.isnan(self.mirror) else 2 * self.mirror - places)]


@dataclass(frozen=True)
class _Snapshot:
    """The states at one time, which serve on a span. `log_constants` is NaN for a basin that has none."""

    chain: MarkovChain
    span: Span
    states: Floats
    fold: _Fold
    cuts: Floats
    log_constants: Floats
    basin_levels: Floats

    def levels(self, y: Floats) -> Floats:
        return np.asarray(self.basin_levels[np.searchsorted(self.cuts, self.fold(y))])

    @np.errstate(all="ignore")
    def fine(self, y: Floats) -> Floats:
        low, high = self.span
        places = self.fold(np.ravel(y))
        is_inside = (low <= places) & (places <= high)
        values, scales = self.chain.read(self.states, np.where(is_inside, places, low))
        basin = np.searchsorted(self.cuts, places)
        log_g = np.where(values[:, 0] > _LEAST_TRUSTED, _unscaled_log(values[:, 0]) - scales, np.nan)
        fine = log_g - self.basin_levels[basin].sum(axis=1) - self.fold.turns(np.ravel(y)) * self.fold.potential.tilt
        if self.states.shape[1] > 1:
            departures = values[np.arange(places.size), basin + 1]
            ratio = np.sign(departures) * np.exp(_unscaled_log(np.abs(departures)) - scales - self.log_constants[basin])
            fine = np.where(np.abs(ratio) < _SMALL, np.log1p(ratio), fine)
        return np.where(is_inside, fine, np.nan).reshape(np.shape(y))


def _unscaled_log(sizes: Floats) -> Floats:
    return np.asarray(np.where(sizes > _DIVISIBLE, np.log(sizes / _START), np.log(sizes) - math.log(_START)))
