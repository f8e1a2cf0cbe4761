"""The Feynman–Kac solver's discretisation of ∂f/∂τ = D(τ) ∂(∂f − A(τ, y) f) over segments of a protocol.

Space is in Galerkin spectral elements, with a zero-flux or a periodic boundary condition. Time is in steps of
Strang splitting, which freeze the force at their midpoints, so the error is of second order, and even in the step. The
mesh is adapted on trial runs of the density.
"""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from symentropy.errors import AccuracyError, ParameterError
from symentropy.forces.potential_1d import Potential1D
from symentropy.inputs import Complexes, Floats, Function, Mask, Span
from symentropy.numerics.densities import Density
from symentropy.numerics.end_elements import in_end_elements
from symentropy.numerics.panels import Panels, between, truncation_error
from symentropy.numerics.scan import WHOLE_LINE
from symentropy.problem.integrands import Integrand
from symentropy.problem.protocol import Segment
from symentropy.progress import report
from symentropy.solvers.feynman_kac.descent import allowed_rises, core_span, early_times
from symentropy.solvers.feynman_kac.potentials import MOST_RISE, is_advective, is_beyond
from symentropy.solvers.feynman_kac.time_grids import TimeGrid, diffused_time, step_count, steppers, time_grids
from symentropy.solvers.fokker_planck.spectral_elements.markov_chain import node_logs
from symentropy.solvers.fokker_planck.spectral_elements.mesh import DEGREE, Mesh, is_unresolved

#: Limit: a segment's wells count as at most so many times the narrowest, since the density may come from that one.
_WIDER = 2
#: Limit: with more elements, a law would be past the solver's work limit.
MAX_ELEMENTS = 600
_TOO_WIDE = (
    f"the driven solver needs more than its limit of {MAX_ELEMENTS} elements: the particle travels too far beside the "
    "width of its wells, the start's tails are too heavy, or the force is too rough, or not finite"
)
#: Limit: the force is examined in full, for its breaks and its wells, in so many segments, since that is costly.
_MOMENTS = 4
#: Speed only: a mesh starts with so many even elements, and grows at a visited end by half its length, in so many more.
_FIRST_ELEMENTS, _MORE_ELEMENTS = 6, 3
#: Tolerance: an element may be longer by this factor where the probability is least, since accuracy is absolute.
_LONGER_IN_A_TAIL = 1.8
#: Tolerance: a singular end element is this part of the least length. The solution changes by its square.
_END_ELEMENT = 1e-5
#: Limit: no element is halved at this part of the least length, as all would be along the track of a moving kink.
_SHORTEST = 0.04
#: Tolerances: a kink counts if the force jumps by this over a width, where a width has this ln of probability.
_LEAST_JUMP, _LOG_LIKELY = 1e-2, -9
#: Tolerance: a polynomial follows a functional's own formulas on an element to this part of their range.
_FORMULA_ERROR = 1e-7
#: Tolerances: splitting turns a rate that jumps into a count of steps, so a step may turn exp(λ × the count) by only so
#: many radians. Its boundary layer is thin, so elements end at these distances from the jump, in least lengths.
_RADIANS_A_STEP, _BESIDE_A_JUMP = 3, (-1 / 4, -1 / 24, 1 / 24, 1 / 4)
#: Speed only: in a functional's size, an element counts as this power of its probability, so that neither a rare place
#: nor a vast value there misleads. Within so many factors of two from one, the size counts as one.
_RARE_POWER, _NEAR_ONE = 1 / 4, 8
#: Limit: each trial halves or widens the mesh, so one that needs more has no end.
_MAX_TRIALS = 60


class Discretisation:
    """A mesh and time grids that follow the density down to exp(−depth), with elements of `length` e-foldings.

    On a ring the mesh closes on itself if that is asked for. Otherwise it is unrolled, and so counts the turns.
    Elements and steps also follow the `integrands` of a functional, one for each segment. Beyond the `core` there are
    only the start's tails, on their way down. `extents` has, for each step of the first level, a span that holds the
    core and the particle.
    """

    def __init__(
        self,
        segments: Sequence[Segment],
        initial: Density,
        depth: float,
        length: float,
        may_close: bool = False,
        integrands: Sequence[Integrand] = (),
    ) -> None:
        self.segments, self.initial, self.depth, self._length = segments, initial, depth, length
        self._integrands, self._breaks = integrands, sorted({place for each in integrands for place in each.breaks})
        moments = _some_moments(segments)
        self._potentials = [potential for each in moments.values() for potential in each]
        self.potential, self.width = self._potentials[0], min(potential.width for potential in self._potentials)
        #: The narrowest well of each segment sets its steps. One that was not examined takes that of all.
        self._widths = np.full(len(segments), self.width)
        for index, each in moments.items():
            self._widths[index] = min(_WIDER * self.width, *(potential.width for potential in each))
        self.duration = self._time_to_spread()
        self._least = min(self.width, math.sqrt(self.duration))
        self._turn = self.potential.period if may_close else math.inf
        self.core = core_span(self._potentials, initial, diffused_time(segments[0]), depth)
        self.mesh = self._adapted()

    def _time_to_spread(self) -> float:
        """The time over which the mesh must follow the spreading of a point."""
        return sum(map(diffused_time, self.segments))

    @property
    def steps(self) -> int:
        """The number of splitting steps at the first level."""
        return step_count(self.time_grids)

    @property
    def is_averaged(self) -> bool:
        """Whether some steps cross the knots of a measured protocol."""
        return any(grid.averaging and grid.averaging.crosses_knots for grid in self.time_grids)

    @property
    def is_noisy(self) -> bool:
        """Whether some steps cross the knots of a noisy one."""
        return any(grid.averaging and grid.averaging.crosses_noise for grid in self.time_grids)

    @property
    def has_walls_or_kinks(self) -> bool:
        """Whether the particle reaches a wall, or the force or the functional is not smooth somewhere."""
        is_walled = not self.mesh.is_closed and bool({*self.mesh.elements.span} & {*self.potential.bounds})
        return is_walled or bool(self._breaks) or any(potential.corners for potential in self._potentials)

    @cached_property
    def _jumps_of_the_rate(self) -> list[Floats]:
        """For each segment, the size of the jump of the functional's rate at each of the breaks."""
        beside = np.add.outer(_END_ELEMENT * self._least * np.array([[-1, 1], [-2, 2]]), self._breaks)
        jumps = []
        for each in self._integrands:
            rates = each.rate(np.linspace(*each.segment.span, _MOMENTS)[:, None, None, None], beside)
            nearer, further = np.abs(np.diff(rates, axis=2)[:, :, 0]).max(axis=0)
            jumps.append(np.where(nearer > 0.9 * further, nearer, 0))  # a smooth rate changes twice as much
        return jumps

    @property
    def has_a_rate_that_jumps(self) -> bool:
        """Whether the functional's rate jumps at some place."""
        return bool(self._breaks and np.any(self._jumps_of_the_rate))

    def times_for(self, lam: Complexes) -> int:
        """How many times their usual number the steps must be, to follow a rate that jumps at these values of λ."""
        if not self._breaks:
            return 1
        steps = [(2 * grid.panels.half / grid.steps).max() for grid in self.time_grids]
        gain = max(step * jumps.max() for step, jumps in zip(steps, self._jumps_of_the_rate))
        return max(1, math.ceil(np.abs(lam).max() * gain / _RADIANS_A_STEP))

    @cached_property
    def _breaks_and_layers(self) -> list[float]:
        if not self._breaks:
            return []
        jumping = np.array(self._breaks)[np.any(self._jumps_of_the_rate, axis=0)]
        return [*self._breaks, *np.add.outer(jumping, self._least * np.array(_BESIDE_A_JUMP)).ravel()]

    @cached_property
    @np.errstate(all="ignore")
    def unit(self) -> float:
        """The size of the functional's terms, as a power of two. It is one unless they are far from that.

        For an energy it is the temperature. For a current it is what the particle gains as it crosses a well.
        """
        functional = self._integrands[0].functional
        steps = [
            (each, tau) for each, grid in zip(self._integrands, self.time_grids) for tau, _ in grid.splitting_steps(1)
        ]
        sizes = [
            1.0 if functional.over_temperature else float(each.segment.field.temperature(tau)) for each, tau in steps
        ]
        if functional.has_formulas:
            y, length = self.mesh.elements.nodes, self._least
            gains = (
                length * np.abs(each.typed_field(tau, y)) + length**2 * np.abs(each.rate(tau, y)) for each, tau in steps
            )
            weights = (masses**_RARE_POWER for _, masses in self._trial(self.mesh))
            sizes = [np.nan_to_num(gain.max(axis=1) * weight).max() for gain, weight in zip(gains, weights)]
        power = round(math.log2(max(sizes))) if max(sizes) > 0 else 0
        return 2.0**power if abs(power) > _NEAR_ONE else 1.0

    def present(self, step: int) -> Span:
        """A span that holds the particle throughout a step of the first level."""
        elements, visits = self._visits
        chosen = np.flatnonzero(visits[step] | visits[step + 1])
        return float(elements.low[chosen[0]]), float(elements.high[chosen[-1]])

    def finer(self, halvings: int) -> Mesh:
        """The mesh, with every element but the singular end elements halved so many times."""
        mesh = self.mesh
        for _ in range(halvings):
            elements = mesh.elements.halved(~in_end_elements(mesh.end_elements, mesh.elements))
            mesh = Mesh(elements, mesh.end_elements, mesh.is_closed)
        return mesh

    def in_the_core(self, elements: Panels) -> Mask:
        """The elements on which a state may be read as a density. The particle is on them as each segment ends."""
        return ~is_beyond(self.core, elements)

    def edges_of(self, mesh: Mesh) -> Floats:
        """The lower edges of the elements; on a closed mesh, in all the turns that a start may lie in."""
        return np.ravel(mesh.elements.low + (np.arange(-2, 3)[:, None] * self._turn if mesh.is_closed else 0))

    def on_the_mesh(self, points: Floats, mesh: Mesh) -> Floats:
        """The points of a start, wrapped round a closed mesh, or kept to the span of an open one."""
        low, high = mesh.elements.span
        return np.asarray(low + (points - low) % self._turn if mesh.is_closed else np.clip(points, low, high))

    def first_state(self, mesh: Mesh) -> Floats:
        """The initial distribution on a mesh, as a column."""
        points, masses = self.initial.rule(self.edges_of(mesh), self.depth)
        return mesh.state_of(self.on_the_mesh(points, mesh), masses)[:, None]

    def _densities(self, mesh: Mesh, level: int) -> Iterator[tuple[Function, Floats]]:
        """After each step, −U and the state."""
        state, done = self.first_state(mesh), 0
        for segment in self.time_grids:
            for log_shape, stepper in steppers(segment, mesh, level, self.core):
                report("steps of the density", done := done + 1, level * self.steps)
                state = stepper(state)
                yield log_shape, state

    def _trial(self, mesh: Mesh) -> Iterator[tuple[Function, Floats]]:
        """After each of the coarsest steps, −U and the probability on each element."""
        return ((log_shape, element_masses(mesh, state)) for log_shape, state in self._densities(mesh, 1))

    def last_state(self, mesh: Mesh, level: int) -> Floats:
        """The state at the end of the last segment."""
        ((_, state),) = deque(self._densities(mesh, level), maxlen=1)
        return state

    @cached_property
    def _fixed_breaks(self) -> list[float]:
        """The breaks of the force that stay where they are for a whole segment."""
        constant = [each.field.frozen(0).potential for each in self.segments[:_MOMENTS] if each.field.is_constant]
        fixed = {place for potential in constant for place in (*potential.breaks, *potential.narrow_features)}
        seen = Counter(
            place for potential in self._potentials for place in {*potential.breaks, *potential.narrow_features}
        )
        return [place for place, count in seen.items() if count > 1 or place in fixed]

    @property
    def has_a_moving_kink(self) -> bool:
        """Whether the force jumps at a place that moves, and at which the particle is likely to be."""
        for potential in self._potentials:
            places = np.array([place for place in potential.breaks if place not in self._fixed_breaks])
            below, above = potential.force(places + _END_ELEMENT * potential.width * np.array([[-1], [1]]))
            is_likely = potential.log_stationary(places) + math.log(potential.width) > _LOG_LIKELY
            if (is_likely & (np.abs(above - below) * potential.width > _LEAST_JUMP)).any():
                return True
        return False

    def _adapted(self) -> Mesh:
        """Try the coarsest steps on a mesh, and widen or refine it, until it serves."""
        low, high = self.initial.span(self.depth)
        margin = math.sqrt(2 * self.depth) * self._least
        mesh = self._mesh_on(np.linspace(low - margin, high + margin, _FIRST_ELEMENTS + 1))
        start, end = self.segments[0].span
        early = start + early_times(self.potential, self.initial, self.core, self.depth, end - start)
        for _ in range(_MAX_TRIALS):
            is_twisted = mesh.is_closed and bool(self._integrands)
            self.time_grids: list[TimeGrid] = time_grids(
                self.segments, mesh.elements.span, self._widths, early, self._integrands, is_twisted
            )
            visits, is_rough = self._tried(mesh)
            is_visited = np.asarray(visits.any(axis=0))
            edges = self._widened(mesh, is_visited, is_rough)
            if not is_rough.any() and (edges[0], edges[-1]) == mesh.elements.span:
                self.extents, self._visits = self._extents(mesh.elements, visits), (mesh.elements, visits)
                if (later := self.extents[sum(self.time_grids[0].steps)]) == self.core:
                    return self._trimmed(mesh, is_visited)
                self.core = later
            mesh = self._mesh_on(edges)
        raise AccuracyError(_TOO_WIDE)

    def _extents(self, elements: Panels, visits: Mask) -> list[Span]:
        """From each row of visits on, the least span that holds the core and the particle."""
        later = np.logical_or.accumulate(visits[::-1])[::-1]
        return [(min(self.core[0], elements.low[row][0]), max(self.core[1], elements.high[row][-1])) for row in later]

    @np.errstate(all="ignore")
    def _tried(self, mesh: Mesh) -> tuple[Mask, Mask]:
        """Which elements the particle visits, at first and after each step; and which are too long when it does."""
        elements = mesh.elements
        can_halve = 2 * elements.half > _SHORTEST * self._least
        spreading = 2 * elements.half * math.sqrt(2 * self.depth / self.duration)
        masses = element_masses(mesh, self.first_state(mesh))
        visits, rises = [masses > math.exp(-self.depth)], allowed_rises(masses, elements.middle < self.core[0])
        is_rough, earlier = np.full(len(elements), False), visits[0].astype(float) * math.exp(1 - self.depth)
        for log_shape, masses in self._trial(mesh):
            if not np.isfinite(masses).all():
                raise ParameterError("the force must be real and finite wherever the particle goes, at every time")
            rarity = -np.log(np.maximum(masses, earlier)) / self.depth
            lengths = self._length * (1 + (_LONGER_IN_A_TAIL - 1) * np.clip(rarity, 0, 1))
            logs = log_shape(elements.nodes)
            is_long = is_unresolved(elements, logs, spreading, lengths, self._least) & can_halve
            is_long |= np.ptp(logs, axis=1) > MOST_RISE
            if self.core != WHOLE_LINE:
                is_long &= ~(is_advective(mesh, node_logs(mesh, log_shape), self.core) & (np.ptp(logs, axis=1) < rises))
            is_rough, earlier = is_rough | (rarity < 1) & is_long, masses
            visits.append(masses > math.exp(-self.depth))
        is_rough |= can_halve & self._misses_a_formula(elements, np.any(visits, axis=0))
        return np.array(visits), is_rough & ~in_end_elements(mesh.end_elements, elements)

    def _misses_a_formula(self, elements: Panels, is_visited: Mask) -> Mask:
        """Which of the visited elements are too long for the functional's own field or rate."""
        is_rough, typed = np.full(len(elements), False), [each for each in self._integrands if each.formulas]
        for integrand in typed[:: math.ceil(len(typed) / _MOMENTS) or 1]:
            for tau in np.linspace(*integrand.segment.span, _MOMENTS):
                for values in (integrand.typed_field(tau, elements.nodes), integrand.rate(tau, elements.nodes)):
                    is_rough |= truncation_error(values) > _FORMULA_ERROR * np.abs(values[is_visited]).max()
        return np.asarray(is_rough & is_visited)

    def _widened(self, mesh: Mesh, is_visited: Mask, is_rough: Mask) -> Floats:
        """The edges of the next mesh. It grows at an end only once the element there is resolved."""
        (low, high), edges = mesh.elements.span, mesh.elements.halved(is_rough).low
        more = np.arange(1, _MORE_ELEMENTS + 1) * (high - low) / (2 * _MORE_ELEMENTS)
        may_grow = ~np.isin([low, high], self.potential.bounds) & (not mesh.is_closed)
        grows_down, grows_up = may_grow & is_visited[[0, -1]] & ~is_rough[[0, -1]]
        below, above = low - more[::-1] if grows_down else np.empty(0), high + more if grows_up else np.empty(0)
        return np.concatenate([below, edges, [high], above])

    def _mesh_on(self, edges: Floats) -> Mesh:
        low, high = np.clip(edges[[0, -1]], *self.potential.bounds).tolist()
        if is_closed := high - low >= self._turn * (1 - _END_ELEMENT):
            low = max(low, (low + high - self._turn) / 2)
            high = low + self._turn
        width = _END_ELEMENT * self._least
        end_elements = sorted({end for each in self._potentials for end in each.end_elements((low, high), width)})
        seam = [0.0] if self._fixed_breaks and self.potential.period < math.inf else []
        breaks = [*seam, *self._fixed_breaks, *self._breaks_and_layers]
        cuts = [*edges, *self.core, *self.potential.images(breaks, low, high)]
        cuts += [cut for each in end_elements for cut in each.cuts(self._least)]
        elements = between(low, high, _apart([*filter(math.isfinite, cuts)], low, high))
        while len(elements) < _FIRST_ELEMENTS:
            elements = elements.halved(~in_end_elements(end_elements, elements))
        if len(elements) > MAX_ELEMENTS:
            raise AccuracyError(_TOO_WIDE)
        return Mesh(elements, end_elements, is_closed)

    def _trimmed(self, mesh: Mesh, is_visited: Mask) -> Mesh:
        first, last = np.flatnonzero(is_visited)[[0, -1]]
        if mesh.is_closed or last - first < _FIRST_ELEMENTS:
            return mesh
        elements = mesh.elements.chosen(slice(first, last + 1))
        return Mesh(elements, [each for each in mesh.end_elements if each.place in elements.span])


def _some_moments(segments: Sequence[Segment]) -> dict[int, list[Potential1D]]:
    """The potential at both ends and inside the first segment, the last, and some between, by their indices."""
    moments = {}
    for index in np.unique(np.linspace(0, len(segments) - 1, _MOMENTS).round().astype(int)).tolist():
        field, start, end = segments[index]
        moments[index] = [field.frozen(float(time)).potential for time in (start, (2 * start + 3 * end) / 5, end)]
    return moments


def _apart(cuts: list[float], low: float, high: float) -> list[float]:
    """The cuts, without those that only rounding parts from a neighbour."""
    places = np.unique([low, high, *cuts])
    is_apart = np.diff(places) > 1e3 * np.spacing(np.abs(places[1:]))
    return [*places[1:-1][is_apart[:-1] & ((places[2:] != high) | is_apart[1:])]]


def element_masses(mesh: Mesh, state: Floats) -> Floats:
    """The probability on each element, in the first column of a state."""
    return np.asarray(np.abs(state[: DEGREE * len(mesh.elements), 0]).reshape(-1, DEGREE).sum(axis=1))
