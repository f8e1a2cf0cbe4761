"""Panels for each of the two positions of a passage, which hold its probability and resolve its term."""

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
from symentropy.numerics.end_elements import GRADING, EndElement, in_end_elements
from symentropy.numerics.panels import Panels, between, refined_and_pruned, tail
from symentropy.solvers.endpoint.end_terms import EndpointProblem, Position
from symentropy.solvers.fokker_planck.densities import Transitions

#: So many serve a window of about t1/100000, which takes a quarter of a minute.
MAX_PANELS = 4000
TOO_MANY_PANELS = (
    f"the law needs more than the limit of {MAX_PANELS} panels a side: the window is too narrow beside t1, or so late "
    "that the quantity is lost in rounding, or the force is too rough; try a wider or an earlier window"
)
#: A panel's tolerance falls as this power of the fineness, so that a finer grid is truly another grid.
FINENESS_POWER = 8

#: The error allowed on one panel. Some tens of them then keep a cdf well within 1e-8.
_PANEL_ERROR = 3e-10
#: If ln g is noisy, that may be exceeded by this factor. The law is still judged by comparing two grids.
_SLACK = 100
#: Noise shows as a number of panels so many times what the density's width needs, and so many more.
_NOISY, _SPARE_PANELS = 3, 400
#: One panel resolves a Gaussian over so many of its standard deviations.
_SPREADS_PER_PANEL = 6
#: Most of an interval may turn out to be empty, so it is refused at once only at this multiple of MAX_PANELS.
_MOSTLY_EMPTY = 5
#: An end of the interval moves out, by half at a time and so many times at most, while it is this far above the depth.
_MAX_WIDENINGS, _ALIVE = 300, 4
#: The spread of a term is taken at so many even points, where the density is within exp(−_BULK) of its peak.
_PROBES, _BULK = 200, 3
#: For a term that is right only to a rounding of one, that spread is taken to be at least this.
_ABOVE_THE_NOISE = 1e-2
#: A peak may hide between two nodes, by at most this part of the range of the logarithm on the panel.
_HIDDEN_PEAK = 1 / 50
#: A panel that is kept only for such a peak, and lies this far below the depth, is halved to find out.
_DOUBTFUL = 5
#: An error in a logarithm counts in full on panels with a mass above exp(−_WEIGHTY), and by the root of their mass
#: below; but by no less than _IN_A_TAIL, down to the least probability that must be right in relative terms.
_WEIGHTY, _IN_A_TAIL = 4, 2.5e-3
#: It also counts for less on a panel narrower than this part of the least length, so that halving ends at a kink.
_NARROW = 1e-2
#: A panel in which the density drops to zero is left out once it is this part of its place and the least length.
_AT_A_GAP = 1e-13
#: A sliver is one of so many graded panels from its end; the first on which the term is flat to this will do, or
#: failing that to the last figure, which is the error of a power that was found in doubles.
_END_ELEMENT_CHOICES, _FLAT, _NEARLY_FLAT = np.arange(6, 180), 1e-11, 1e-8
#: A measured potential is first cut at every so many knots, so that a feature cannot fall between a panel's nodes.
_KNOTS_PER_PANEL = 16
#: Stands for a density of zero, in a logarithm.
_TINY = 1e-300


class Accuracy(NamedTuple):
    """What a grid is for. It leaves out probabilities below exp(−depth), and those above the `floor` are right in
    relative terms. A `fineness` above one asks for a finer grid than usual."""

    depth: float
    floor: float = 1.0
    fineness: float = 1.0

    def tolerance(self, usual: float) -> float:
        """At this fineness."""
        return usual / self.fineness**FINENESS_POWER


@dataclass(frozen=True)
class Axis:
    """Panels for one position. On a sliver, its density and its term are constant.

    `unresolved` is the probability in slivers on which that is far from true of the term.
    """

    position: Position
    panels: Panels
    end_elements: list[EndElement]
    spread: float
    unresolved: float

    def halved(self, chosen: Mask, potential: Potential1D) -> Axis:
        """With the chosen panels cut in two."""
        return replace(self, panels=self.panels.halved(chosen & ~self._is_end_element, potential.knots))

    @cached_property
    def _is_end_element(self) -> Mask:
        return in_end_elements(self.end_elements, self.panels)

    @cached_property
    def points(self) -> Floats:
        """Where each node's values are taken."""
        return np.where(self._is_end_element[:, None], self.panels.middle[:, None], self.panels.nodes)

    @cached_property
    def factors(self) -> Floats:
        """For each panel, what a density at its points is multiplied by: one, or what gives a sliver its mass."""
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


def both_axes(problem: EndpointProblem, accuracy: Accuracy) -> tuple[Axis, Axis]:
    """Panels for both positions, narrow enough for the transition between them."""
    density, widest = problem.density, problem.density.spread(problem.window)
    first, second = problem.positions(accuracy.depth, accuracy.fineness)
    if density.is_exact:
        spread = max(_spread_of_the_term(each, density.potential) for each in (first, second))
        return _axis(density.potential, first, accuracy, widest, spread), _axis(
            density.potential, second, accuracy, widest, spread
        )
    # Under an approximate density the second position does not follow f at its own time.
    earlier = marginal_axis(problem, first, accuracy, widest)
    transitions = density.transitions(problem.window, (first.span, second.span), accuracy.depth, accuracy.fineness)
    second = second._replace(log_density=partial(_log_arrivals, earlier, transitions))
    return earlier, marginal_axis(problem, second, accuracy, widest)


def marginal_axis(problem: EndpointProblem, position: Position, accuracy: Accuracy, widest: float = math.inf) -> Axis:
    """Panels for one position by itself."""
    if not problem.density.is_exact:
        position = _widened(position, problem.initial.centre, accuracy.depth)
    return _axis(
        problem.density.potential, position, accuracy, widest, _spread_of_the_term(position, problem.density.potential)
    )


def _log_arrivals(earlier: Axis, transitions: Transitions, y: Floats) -> Floats:
    arrivals = (earlier.densities * earlier.panels.weights).ravel() @ transitions(earlier.points.ravel(), y.ravel())
    return np.asarray(np.log(arrivals + _TINY).reshape(y.shape))


def _widened(position: Position, start: float, depth: float) -> Position:
    """Its span bounds a true diffusion. The product density can spread further, so look at the ends."""
    ends = np.array(position.span)
    for _ in range(_MAX_WIDENINGS):
        with np.errstate(all="ignore"):
            alive = position.log_density(ends) + math.log(ends[1] - ends[0]) > _ALIVE - depth
        if not alive.any():
            return position._replace(span=(ends[0], ends[1]))
        ends[alive] += (ends[alive] - start) / 2
    raise AccuracyError("the density's tails do not die away within the limit of its domain; try a shorter time")


@np.errstate(all="ignore")
def _term_in_the_bulk(position: Position, potential: Potential1D) -> Floats:
    span = position.span
    coarse = between(*span, [*potential.landmarks(*span), *position.marks])
    probes = np.append(coarse.nodes, np.linspace(*span, _PROBES)[1:-1])
    logs = np.nan_to_num(position.log_density(probes), nan=-np.inf)
    return position.term.fine(probes[logs >= logs.max() - _BULK])


def _spread_of_the_term(position: Position, potential: Potential1D) -> float:
    """An error in a term counts relative to this, which is tiny at late times."""
    least = _ABOVE_THE_NOISE if position.term.is_noisy else 0.0
    return float(np.clip(np.ptp(_term_in_the_bulk(position, potential)), least, 1))


def _axis(potential: Potential1D, position: Position, accuracy: Accuracy, widest: float, spread: float) -> Axis:
    span, spread = position.span, spread or 1.0
    length = min(potential.width, widest, position.spread, span[1] - span[0])
    widest = _SPREADS_PER_PANEL * min(widest, position.spread) / accuracy.fineness
    if (span[1] - span[0]) / widest > _MOSTLY_EMPTY * MAX_PANELS:
        raise AccuracyError(TOO_MANY_PANELS)
    ends = [
        _end_element(position, end, length, spread, accuracy.depth) for end in position.singular_ends if end[0] in span
    ]
    end_elements = [end_element for end_element, _ in ends]
    cuts = [*potential.landmarks(*span, 1 / accuracy.fineness), *position.marks, *potential.knots[::_KNOTS_PER_PANEL]]
    cuts = [cut for cut in cuts if not any(end_element.covers(np.array(cut)) for end_element in end_elements)]
    coarse = between(*span, [*cuts, *(cut for end_element in end_elements for cut in end_element.cuts(length))])
    usual = float(np.median(_term_in_the_bulk(position, potential)))
    judge = _Judge(position, end_elements, accuracy, widest, length, spread, usual)
    most = min(
        MAX_PANELS,
        _NOISY * math.ceil(len(coarse) + (span[1] - span[0]) / widest) + potential.knots.size + _SPARE_PANELS,
    )

    def within(tolerance: float) -> Axis:
        panels = refined_and_pruned(coarse, partial(judge, tolerance), most, TOO_MANY_PANELS, potential.knots)
        return Axis(position, panels, end_elements, spread, sum(mass for _, mass in ends))

    with suppress(AccuracyError):
        return within(accuracy.tolerance(_PANEL_ERROR))
    return within(accuracy.tolerance(_SLACK * _PANEL_ERROR))


@np.errstate(all="ignore")
def _end_element(
    position: Position, end: tuple[float, int], length: float, spread: float, depth: float
) -> tuple[EndElement, float]:
    """The widest whose mass is negligible, or on which the term is flat; or else the thinnest, with its mass."""
    end_elements = [EndElement.at(*end, width) for width in length * GRADING ** -_END_ELEMENT_CHOICES.astype(float)]
    widths = np.array([end_element.width for end_element in end_elements])
    edges, within = end[0] + end[1] * np.outer([1, 1 / GRADING], widths)
    masses = np.nan_to_num(np.exp(position.log_density(edges)) * widths)
    changes = np.abs(position.term.fine(edges) - position.term.fine(within)) / spread + (widths / length) ** 2
    will_do = (changes < _FLAT) | ~(masses * np.fmin(changes, 1) > math.exp(-depth))
    if not will_do.any():
        will_do = changes < _NEARLY_FLAT
    if will_do.any():
        return end_elements[int(will_do.argmax())], 0.0
    return end_elements[-1], math.exp(end_elements[-1].log_mean(position.log_density)) * widths[-1]


@dataclass(frozen=True)
class _Judge:
    """No panel may be wider than `widest`. The term is about `usual` in the bulk, and varies there by `spread`."""

    position: Position
    end_elements: list[EndElement]
    accuracy: Accuracy
    widest: float
    length: float
    spread: float
    usual: float

    def __call__(self, tolerance: float, panels: Panels) -> tuple[Mask, Mask]:
        """Which panels to keep, and which are rough."""
        log_masses = self.position.log_density(panels.nodes) + np.log(2 * panels.half)[:, None]
        top = np.fmax.reduce(log_masses, axis=1)
        hidden = _HIDDEN_PEAK * np.nan_to_num(top - np.fmin.reduce(log_masses, axis=1), posinf=0)
        may_hold_mass = top + hidden > -self.accuracy.depth
        is_at_a_gap = np.isinf(log_masses).any(axis=1) & (panels.half < _AT_A_GAP * (np.abs(panels.low) + self.length))
        is_doubtful = top < -self.accuracy.depth - _DOUBTFUL
        is_too_wide = 2 * panels.half > self.widest
        error = tail(np.exp(log_masses)) + self._error_in_logarithms(panels, log_masses) * self._weights(panels, top)
        return may_hold_mass & ~is_at_a_gap, (~(error <= tolerance) | is_too_wide | is_doubtful) & ~in_end_elements(
            self.end_elements, panels
        )

    def _error_in_logarithms(self, panels: Panels, log_masses: Floats) -> Floats:
        values = self.position.term.fine(panels.nodes)
        scales = np.clip(np.abs(values - self.usual).min(axis=1), self.spread, 1)
        return np.asarray(tail(values) / scales + tail(log_masses))

    def _weights(self, panels: Panels, log_mass: Floats) -> Floats:
        in_a_tail = _IN_A_TAIL * np.minimum(1, np.exp(log_mass / 2) / math.sqrt(self.accuracy.floor))
        by_mass = np.clip(np.exp((log_mass + _WEIGHTY) / 2), in_a_tail, 1)
        return np.asarray(by_mass * np.minimum(1, 2 * panels.half / (_NARROW * self.length)))
