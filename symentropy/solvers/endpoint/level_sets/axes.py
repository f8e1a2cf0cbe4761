"""The two axes of the level-set grid: Chebyshev panels that cover a position's probability, and resolve its term."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.forces.potential_1d import Potential1D
from symentropy.inputs import Floats, Mask
from symentropy.numerics.end_elements import GRADING, EndElement, ends_within, in_end_elements
from symentropy.numerics.panels import Assessment, Panels, between, bisect, truncation_error
from symentropy.solvers.endpoint.end_terms import EndpointProblem, Position
from symentropy.solvers.fokker_planck.densities import Transitions

#: Limit: so many panels serve a window of about t1/100000, which takes a quarter of a minute.
MAX_PANELS = 4000
TOO_MANY_PANELS = (
    f"the law needs more than the limit of {MAX_PANELS} panels a side: the window is too narrow beside t1, or so late "
    "that the quantity is lost in rounding, or the force is too rough; try a wider or an earlier window"
)
#: A panel's tolerance falls as this power of the fineness, so that a finer grid is truly another grid.
_FINENESS_POWER = 8
#: Tolerance on one panel. Some tens of them then keep a cdf well within 1e-8.
_PANEL_ERROR = 3e-10
#: Tolerance: if ln g is noisy, a panel may err so many times more. Two grids are still compared.
_SLACK = 100
#: Limit: noise shows as a need for so many times the panels that the density's width needs, and so many more.
_NOISY, _SPARE_PANELS = 3, 400
#: Tolerance: one panel resolves a Gaussian over so many of its standard deviations.
_SPREADS_PER_PANEL = 6
#: Limit: most of an interval may turn out to be empty, so it is refused at once only at this multiple of MAX_PANELS.
_MOSTLY_EMPTY = 5
#: Limits: an end of the interval moves out by half, at most so often, while ln f there is this far above −depth.
_MAX_WIDENINGS, _ABOVE_THE_DEPTH = 300, 4
#: Tolerances: a term's spread is taken at so many even points, where the density is within exp(−_BULK) of its peak.
_PROBES, _BULK = 200, 3
#: Tolerance: a term that is right only to a rounding of one is given at least this spread, or noise would be chased.
_ABOVE_THE_NOISE = 1e-2
#: Tolerance: a peak may hide between two nodes, by at most this part of the range of the logarithm on the panel.
_HIDDEN_PEAK = 1 / 50
#: Speed only: a panel that is kept only for such a peak, and lies this far below the depth, is halved to find out.
_DOUBTFUL = 5
#: Tolerances: an error in a logarithm counts in full on panels with a mass above exp(−_WEIGHTY), and by the root of
#: their mass below; but by no less than _IN_A_TAIL, down to the floor.
_WEIGHTY, _IN_A_TAIL = 4, 2.5e-3
#: Tolerance: it counts for less on a panel narrower than this part of the least length, so halving ends at a kink.
_NARROW = 1e-2
#: Tolerance: a panel in which the density drops to zero is left out at this part of its place and the least length.
_AT_A_GAP = 1e-13
#: Tolerances: an end element is one of these graded panels, the first on which the term is flat to _FLAT; or failing
#: that to _NEARLY_FLAT, which is the error of a power that was found in doubles.
_END_ELEMENT_CHOICES, _FLAT, _NEARLY_FLAT = np.arange(6.0, 180), 1e-11, 1e-8
#: Tolerance: a term that changes by more than this over the last two panels at a singular end is unbounded there.
_BOUNDED = 0.05
#: Tolerance: a measured potential is first cut at every so many knots, so that no feature falls between nodes.
_KNOTS_PER_PANEL = 16
#: Stands for a density of zero, in a logarithm.
TINY = 1e-300


class Accuracy(NamedTuple):
    """What a grid is for. It leaves out probabilities below exp(−depth), and those above the `floor` are right in
    relative terms. A `fineness` above one asks for a finer grid than usual."""

    depth: float
    floor: float = 1.0
    fineness: float = 1.0

    def tolerance(self, usual: float) -> float:
        """A usual tolerance, tightened for this fineness."""
        return usual / self.fineness**_FINENESS_POWER


@dataclass(frozen=True)
class Axis:
    """Panels for one position. On a singular end element, its density and its term are taken to be constant.

    `unresolved` is the probability in end elements on which the term is far from constant.
    """

    position: Position
    panels: Panels
    end_elements: list[EndElement]
    spread: float
    unresolved: float

    def halved(self, chosen: Mask, potential: Potential1D) -> Axis:
        """The axis with the chosen panels cut in two."""
        return replace(self, panels=self.panels.halved(chosen & ~self._is_end_element, potential.knots))

    @cached_property
    def _is_end_element(self) -> Mask:
        return in_end_elements(self.end_elements, self.panels)

    @cached_property
    def points(self) -> Floats:
        """The points at which each panel's values are taken: its nodes, or the middle of an end element."""
        return np.where(self._is_end_element[:, None], self.panels.middle[:, None], self.panels.nodes)

    @cached_property
    def factors(self) -> Floats:
        """For each panel, the factor on the density at its points: one, or what gives an end element its mass."""
        factors, log_density = np.ones(len(self.panels)), self.position.log_density
        for end_element in self.end_elements:
            chosen = end_element.covers(self.panels.middle)
            factors[chosen] = np.exp(end_element.log_mean(log_density) - log_density(self.panels.middle[chosen]))
        return factors

    @cached_property
    def densities(self) -> Floats:
        """The density at the nodes."""
        return np.asarray(np.exp(self.position.log_density(self.points)) * self.factors[:, None])

    @cached_property
    def values(self) -> Floats:
        """The fine part of the term at the nodes."""
        return self.position.term.fine(self.points)

    @cached_property
    def levels(self) -> Floats:
        """The two levels of the term on each panel."""
        return self.position.term.levels(self.panels.middle)

    @property
    def totals(self) -> Floats:
        """The whole term at the nodes."""
        return np.asarray(self.levels.sum(axis=1, keepdims=True) + self.values)

    def is_whole(self, period: float) -> bool:
        """Whether the panels cover every value that the term can take."""
        if not np.ptp(self.values) and not np.ptp(self.levels):
            return True
        firsts = [0, len(self.panels) - 2, *np.flatnonzero(self._is_end_element)] if self.end_elements else []
        if any(np.ptp(self.totals[first : first + 2]) > _BOUNDED for first in firsts):
            return False
        low, high = self.position.walls
        return math.isclose((2 * self.panels.half).sum(), min(period, high - low))


def both_axes(problem: EndpointProblem, accuracy: Accuracy) -> tuple[Axis, Axis]:
    """Panels for both positions, narrow enough for the transition between them."""
    density, widest = problem.density, problem.density.spread(problem.window)
    first, second = problem.positions(accuracy.depth, accuracy.fineness)
    if density.is_exact:
        fits = [_AxisFit(density.potential, position, accuracy, widest) for position in (first, second)]
        spread = max(fit.spread for fit in fits)
        return fits[0].axis(spread), fits[1].axis(spread)
    # Under an approximate density the second position does not follow f at its own time.
    earlier = marginal_axis(problem, first, accuracy, widest)
    transitions = density.transitions(problem.window, (first.span, second.span), accuracy.depth, accuracy.fineness)
    second = second._replace(log_density=partial(_log_arrivals, earlier, transitions))
    return earlier, marginal_axis(problem, second, accuracy, widest)


def marginal_axis(problem: EndpointProblem, position: Position, accuracy: Accuracy, widest: float = math.inf) -> Axis:
    """Panels for one position by itself."""
    if not problem.density.is_exact:
        position = _widened(position, problem.initial.centre, accuracy.depth)
    fit = _AxisFit(problem.density.potential, position, accuracy, widest)
    return fit.axis(fit.spread)


def _log_arrivals(earlier: Axis, transitions: Transitions, y: Floats) -> Floats:
    arrivals = (earlier.densities * earlier.panels.weights).ravel() @ transitions(earlier.points.ravel(), y.ravel())
    return np.asarray(np.log(arrivals + TINY).reshape(y.shape))


def _widened(position: Position, start: float, depth: float) -> Position:
    """The position on a span that covers the product density, which can spread further than a true diffusion."""
    ends = np.array(position.span)
    for _ in range(_MAX_WIDENINGS):
        with np.errstate(all="ignore"):
            is_likely = position.log_density(ends) + math.log(ends[1] - ends[0]) > _ABOVE_THE_DEPTH - depth
        if not is_likely.any():
            return position._replace(span=(ends[0], ends[1]))
        ends[is_likely] += (ends[is_likely] - start) / 2
    raise AccuracyError("the density's tails do not die away within the limit of its domain; try a shorter time")


class _AxisFit:
    """The choice of panels for one position, under a transition density of the width `widest`."""

    def __init__(self, potential: Potential1D, position: Position, accuracy: Accuracy, widest: float) -> None:
        self.potential, self.position, self.accuracy, span = potential, position, accuracy, position.span
        self.length = min(potential.width, widest, position.spread, span[1] - span[0])
        self.widest = _SPREADS_PER_PANEL * min(widest, position.spread) / accuracy.fineness
        with np.errstate(all="ignore"):
            coarse = between(*span, [*potential.cut_points(*span), *position.marks])
            probes = np.append(coarse.nodes, np.linspace(*span, _PROBES)[1:-1])
            logs = np.nan_to_num(position.log_density(probes), nan=-np.inf)
            in_the_bulk = position.term.fine(probes[logs >= logs.max() - _BULK])
        #: The term's median in the bulk, and its range there, which is tiny at late times.
        self.usual = float(np.median(in_the_bulk))
        self.spread = float(np.clip(np.ptp(in_the_bulk), _ABOVE_THE_NOISE if position.term.is_noisy else 0.0, 1))

    def axis(self, spread: float) -> Axis:
        """The panels, if an error in the term counts relative to this spread."""
        potential, position, span, spread = self.potential, self.position, self.position.span, spread or 1.0
        if (fewest := (span[1] - span[0]) / self.widest) > _MOSTLY_EMPTY * MAX_PANELS:
            raise AccuracyError(TOO_MANY_PANELS)
        ends = dict(self._end_element(*end, spread) for end in ends_within(position.singular_ends, span))
        cuts = [*potential.cut_points(*span, 1 / self.accuracy.fineness), *position.marks]
        cuts = [
            cut for cut in (*cuts, *potential.knots[::_KNOTS_PER_PANEL]) if not any(end.covers(cut) for end in ends)
        ]
        coarse = between(*span, [*cuts, *(cut for end in ends for cut in end.cuts(self.length))])
        most = min(MAX_PANELS, _NOISY * math.ceil(len(coarse) + fewest) + potential.knots.size + _SPARE_PANELS)

        def within(tolerance: float) -> Axis:
            assess = partial(self._assess, [*ends], spread, self.accuracy.tolerance(tolerance))
            panels, _ = bisect(coarse, assess, most, TOO_MANY_PANELS, potential.knots)
            return Axis(position, panels, [*ends], spread, sum(ends.values()))

        with suppress(AccuracyError):
            return within(_PANEL_ERROR)
        return within(_SLACK * _PANEL_ERROR)

    @np.errstate(all="ignore")
    def _end_element(self, place: float, side: int, spread: float) -> tuple[EndElement, float]:
        """The widest end element of negligible mass, or with a flat term; or else the thinnest, with its mass."""
        position, length = self.position, self.length
        choices = [EndElement.at(place, side, width, length) for width in length * GRADING**-_END_ELEMENT_CHOICES]
        widths = np.array([each.width for each in choices])
        edges, within = place + side * np.outer([1, 1 / GRADING], widths)
        masses = np.nan_to_num(np.exp(position.log_density(edges)) * widths)
        of_the_term = np.abs(position.term.fine(edges) - position.term.fine(within)) / spread
        changes = of_the_term + (widths / length) ** 2
        will_do = (changes < _FLAT) | ~(masses * np.fmin(changes, 1) > math.exp(-self.accuracy.depth))
        if not will_do.any():
            will_do = changes < _NEARLY_FLAT
        if will_do.any():
            return choices[int(will_do.argmax())], 0.0
        if of_the_term[-1] + (widths[-1] / min(self.potential.width, self.widest)) ** 2 < _NEARLY_FLAT:
            return choices[-1], 0.0  # it is wide only beside a narrow start, whose mass on it is known
        return choices[-1], math.exp(choices[-1].log_mean(position.log_density)) * widths[-1]

    def _assess(self, end_elements: list[EndElement], spread: float, tolerance: float, panels: Panels) -> Assessment:
        """A panel that has no probability is dropped. The others must resolve the density, its log, and the term."""
        depth, values = self.accuracy.depth, self.position.term.fine(panels.nodes)
        log_masses = self.position.log_density(panels.nodes) + np.log(2 * panels.half)[:, None]
        top = np.fmax.reduce(log_masses, axis=1)
        hidden = _HIDDEN_PEAK * np.nan_to_num(top - np.fmin.reduce(log_masses, axis=1), posinf=0)
        is_at_a_gap = np.isinf(log_masses).any(axis=1) & (panels.half < _AT_A_GAP * (np.abs(panels.low) + self.length))
        is_kept = (top + hidden > -depth) & ~is_at_a_gap
        in_logarithms = truncation_error(values) / np.clip(
            np.abs(values - self.usual).min(axis=1), spread, 1
        ) + truncation_error(log_masses)
        error = truncation_error(np.exp(log_masses)) + in_logarithms * self._weights(panels, top)
        tolerance = max(tolerance, self.position.rounding)
        is_rough = ~(error <= tolerance) | (2 * panels.half > self.widest) | (top < -depth - _DOUBTFUL)
        is_rough &= ~in_end_elements(end_elements, panels)
        return is_kept & ~is_rough, is_kept & is_rough, top

    def _weights(self, panels: Panels, log_mass: Floats) -> Floats:
        """How much an error in a logarithm counts on each panel."""
        in_a_tail = _IN_A_TAIL * np.minimum(1, np.exp(log_mass / 2) / math.sqrt(self.accuracy.floor))
        by_mass = np.clip(np.exp((log_mass + _WEIGHTY) / 2), in_a_tail, 1)
        return np.asarray(by_mass * np.minimum(1, 2 * panels.half / (_NARROW * self.length)))
