"""The mgf of a functional X = ∫g∘dY + ∫r dτ + end terms, by Strang splitting of the Feynman–Kac equation

    ∂p/∂τ = L(τ) p + λ (r − ∂G/∂τ) p,    M(λ) = ∫ p(τ₂, y) exp(λ × the last end term) dy.

Here L is the Fokker–Planck operator, and G is an antiderivative of g in y, through which ∫g∘dY has been moved to the
ends. Each step freezes L and G at its midpoint, and advances one column for each λ on spectral elements. The scheme is
symmetric and of order two, with an error that is even in the step, so Richardson extrapolation applies.

The end terms, and a finite jump, may oscillate too quickly for the mesh. They are integrated against its polynomials by
Filon's rule, which is enough, since diffusion keeps nothing that the mesh cannot hold.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from symentropy.inputs import Complexes, Floats, Function, Span
from symentropy.numerics.densities import GAUSS_WEIGHTS, Density
from symentropy.numerics.panels import Panels
from symentropy.problem.functional import Functional
from symentropy.problem.protocol import ForceField, Segment
from symentropy.progress import report
from symentropy.solvers.feynman_kac.discretisation import Discretisation, element_masses, steppers
from symentropy.solvers.feynman_kac.filon import Frequencies, factors_of, gauss_points, resolving_panels
from symentropy.solvers.feynman_kac.potentials import Antiderivative, has_negligible_mass, log_shape_of
from symentropy.solvers.fokker_planck.spectral_elements.markov_chain import MarkovChain, node_logs
from symentropy.solvers.fokker_planck.spectral_elements.mesh import DEGREE, Mesh

#: Two potentials that differ by less than this, but for a constant, have no jump between them.
_NO_JUMP = 1e-11
#: Stands for ln of a density of zero.
_LOG_OF_NOTHING = -100.0
#: A rate that jumps at an edge is taken from this part of the way into each element.
_INSIDE = 1e-9

_InTime = Callable[[float, Floats], Floats]


@dataclass(frozen=True)
class TiltedProblem:
    """The segments of a window, the distribution at its beginning, and a functional, in τ and y."""

    segments: Sequence[Segment]
    initial: Density
    functional: Functional
    #: The force field just before the window, from which the potential may jump.
    before: ForceField
    #: The functional's two formulas, and the places at which they are not smooth.
    field: _InTime | None
    rate: _InTime | None
    breaks: tuple[float, ...]
    #: ln f at both ends, if the functional needs it; and the error in probability that they and `initial` have.
    log_densities: tuple[Function, Function] | None
    inherited: float
    #: Whether the fluctuation theorem makes M(−1) one.
    obeys_the_theorem: bool


@dataclass
class _Columns:
    """Weighted states. Each stands for itself times exp(its scale + λ × offset), which keeps it in range."""

    frequencies: Frequencies
    states: Complexes
    scales: Floats
    offset: float = 0.0

    def multiply(self, x: Floats) -> None:
        """Multiply by exp(λx) at the nodes."""
        mean = float(self.states[:, 0].real @ x / self.states[:, 0].real.sum())
        scales = self.frequencies.scales(x - mean)
        np.multiply(self.states, self.frequencies.exponentials(x - mean, scales), out=self.states)
        self.offset += mean
        self.rescale(scales)

    def rescale(self, scales: Floats) -> None:
        """Take on these scales, and bring back to size the columns that may grow or shrink."""
        sizes = np.abs(self.states[:, : self.frequencies.others.size]).sum(axis=0)
        self.states[:, : sizes.size] /= sizes
        self.scales = self.scales + scales
        self.scales[: sizes.size] += np.log(sizes)


class TiltedMgf:
    """E exp(λ(X − centre)) for one set of λ, on any mesh, and with any multiple of the coarsest number of steps."""

    def __init__(
        self, problem: TiltedProblem, discretisation: Discretisation, frequencies: Frequencies, centre: float = 0.0
    ) -> None:
        self.problem, self.discretisation, self.frequencies, self.centre = problem, discretisation, frequencies, centre
        self._ends: dict[int, tuple[_Columns, _Columns | None]] = {}

    def __call__(self, mesh: Mesh, level: int) -> Complexes:
        values, logs = self.in_parts(mesh, level)
        with np.errstate(all="ignore"):
            return np.asarray(values * np.exp(logs))

    @np.errstate(all="ignore")
    def in_parts(self, mesh: Mesh, level: int) -> tuple[Complexes, Complexes]:
        """The mgf as a product: one factor, and the logarithm of another."""
        if mesh.size not in self._ends:
            self._ends[mesh.size] = self._first(mesh), self._last(mesh)
        first, last = self._ends[mesh.size]
        columns = _Columns(self.frequencies, first.states.copy(), first.scales, first.offset)
        self._march(columns, mesh, level)
        if last is not None:
            columns.states = columns.states * last.states
            columns.scales, columns.offset = columns.scales + last.scales, columns.offset + last.offset
        totals, shift = columns.states.sum(axis=0), self.frequencies.values * (columns.offset - self.centre)
        return totals / totals[0], columns.scales - columns.scales[0] + shift

    def _term(self, weight: float, log_shape: Function, tau: float, mesh: Mesh) -> Function:
        """weight × U, less the antiderivative of the field's formula."""
        formula = self.problem.field
        primitive = np.zeros_like if formula is None else Antiderivative(partial(formula, tau), mesh)
        return _sum_of([(-weight, log_shape), (-1, primitive)]) if weight else _sum_of([(-1, primitive)])

    def _term_at_nodes(self, weight: float, log_shape: Function, tau: float, mesh: Mesh) -> Floats:
        """The values of `_term` at the nodes, with the mean that an end element gives to U."""
        values = -weight * node_logs(mesh, log_shape)
        if self.problem.field is not None:
            values += self._term(0, np.zeros_like, tau, mesh)(mesh.places)
        return np.append(values[:, :-1], values[-1, -1])

    def _rate_at_nodes(self, tau: float, mesh: Mesh) -> Floats | float:
        """The rate's formula. A node between two elements takes the mean of both sides, by their weights."""
        if self.problem.rate is None:
            return 0.0
        rates = self.problem.rate(tau, mesh.places + _INSIDE * (mesh.elements.middle[:, None] - mesh.places))
        nodes, weights = mesh.index.ravel(), mesh.weights
        return np.bincount(nodes, (rates * weights).ravel()) / np.bincount(nodes, weights.ravel())

    def _march(self, columns: _Columns, mesh: Mesh, level: int) -> None:
        done, total, earlier = 0, self.discretisation.steps * level, None
        weight = self.problem.functional.force + self.problem.functional.power
        for grid in self.discretisation.time_grids:
            first, last = grid.panels.span
            start, end = (log_shape_of(grid.field, time, mesh) for time in (first, last))
            if earlier is not None:
                self._jump(columns, mesh, (earlier, start), first)
            before = self._term_at_nodes(weight, start, first, mesh)
            steps = zip(grid.splitting_steps(level), steppers(grid, mesh, level, self.discretisation.core))
            for (tau, length), (log_shape, stepper) in steps:
                extent = self.discretisation.extents[done // level]
                report(f"steps, at {columns.states.shape[1]} frequencies", done := done + 1, total)
                now = self._term_at_nodes(weight, log_shape, tau, mesh)
                half = self._rate_at_nodes(tau, mesh) * length / 2
                columns.multiply(_clipped(now - before + half, mesh, extent))
                columns.states, before = stepper(columns.states.view(float)).view(complex), now - half
            columns.multiply(_clipped(self._term_at_nodes(weight, end, last, mesh) - before, mesh, extent))
            earlier = end

    def _jump(self, columns: _Columns, mesh: Mesh, log_shapes: tuple[Function, Function], tau: float) -> None:
        (old, new), weight = log_shapes, self.problem.functional.force + self.problem.functional.jumps
        works = self._term_at_nodes(weight, new, tau, mesh) - self._term_at_nodes(weight, old, tau, mesh)
        if np.ptp(works) < _NO_JUMP * (1 + np.abs(works).max()):
            columns.multiply(works)
            return
        work = _sum_of([(weight, old), (-weight, new)])
        points, reader = _reader(mesh, old, self._resolving(mesh, columns.states.real, work))
        mean = float(np.average(works, weights=columns.states[:, 0].real))
        writer, values = _writer(mesh, points), work(points) - mean
        groups = factors_of(values, self.frequencies)
        columns.states = np.sum(
            [writer[:, part] @ (factors * (reader[part] @ columns.states)) for part, factors in groups], axis=0
        )
        columns.offset += mean
        columns.rescale(self.frequencies.scales(values))

    def _first(self, mesh: Mesh) -> _Columns:
        (field, start, _), jumps = self.problem.segments[0], self.problem.functional.jumps
        log_shape = log_shape_of(field, float(start), mesh)
        term = self._end_term(log_shape, float(start), mesh, 0)
        if jumps:
            term = _sum_of(
                [(jumps, log_shape_of(self.problem.before, float(start), mesh)), (-jumps, log_shape), (1, term)]
            )
        points, masses = self._start_rule(mesh, term)
        points = np.clip(points, *mesh.elements.span)
        return self._projected(_writer(mesh, points) @ sparse.diags_array(masses), term(points), masses)

    def _start_rule(self, mesh: Mesh, term: Function) -> tuple[Floats, Floats]:
        initial = self.discretisation.initial
        if initial.is_a_point:
            return np.array([[initial.centre]]), np.ones(1)
        panels, end_elements = initial.panels(mesh.elements.low, self.discretisation.depth)
        masses = initial.rule_on(panels, end_elements)[1].reshape(len(panels), -1).sum(axis=1)
        panels = resolving_panels(panels.chosen(masses > 0), masses[masses > 0], end_elements, term, self.frequencies)
        return gauss_points(panels), initial.rule_on(panels, end_elements)[1]

    def _last(self, mesh: Mesh) -> _Columns | None:
        (field, _, end), functional = self.problem.segments[-1], self.problem.functional
        if not (functional.force or functional.log_density or functional.field):
            return None
        log_shape = log_shape_of(field, float(end), mesh)
        term, state = self._end_term(log_shape, float(end), mesh, 1), self.discretisation.last_state(mesh, 1)
        points, reader = _reader(mesh, log_shape, self._resolving(mesh, state, term))
        return self._projected(reader.T.tocsc(), -term(points), np.maximum(reader @ state[:, 0], 0))

    def _resolving(self, mesh: Mesh, state: Floats, term: Function) -> Panels:
        """Panels on which to integrate exp(λ × term) against a state, at the end of a segment."""
        chosen = self.discretisation.in_the_core(mesh.elements)
        masses = element_masses(mesh, state)[chosen]
        return resolving_panels(mesh.elements.chosen(chosen), masses, mesh.end_elements, term, self.frequencies)

    def _end_term(self, log_shape: Function, tau: float, mesh: Mesh, which: int) -> Function:
        """The term of the first end, or with `which` = 1 of the last: what ∫g∘dY leaves there, and ln f."""
        functional, log_densities = self.problem.functional, self.problem.log_densities
        term = self._term(functional.force, log_shape, tau, mesh)
        if log_densities is None:
            return term
        return _sum_of([(functional.log_density, partial(_floored, log_densities[which])), (1, term)])

    def _projected(self, matrix: sparse.csc_array, values: Floats, masses: Floats) -> _Columns:
        """The matrix times exp(λ × values)."""
        mean = float(np.average(values.ravel(), weights=masses))
        states = sum(matrix[:, part] @ factors for part, factors in factors_of(values - mean, self.frequencies))
        return _Columns(self.frequencies, np.ascontiguousarray(states), self.frequencies.scales(values - mean), mean)


def _clipped(values: Floats, mesh: Mesh, extent: Span) -> Floats:
    """Values at the nodes, kept to their range on a span. Where the particle has left, they would amplify rounding."""
    places = np.append(mesh.places[:, :-1], mesh.places[-1, -1])
    inside = values[(extent[0] <= places) & (places <= extent[1])]
    return np.asarray(np.clip(values, inside.min(), inside.max()))


def _sum_of(terms: list[tuple[float, Function]]) -> Function:
    """A weighted sum of functions."""
    return lambda y: np.asarray(sum(weight * function(y) for weight, function in terms))


def _floored(log_density: Function, y: Floats) -> Floats:
    values = log_density(y)
    return np.where(values > -math.inf, values, _LOG_OF_NOTHING)


def _writer(mesh: Mesh, points: Floats) -> sparse.csc_array:
    """The matrix that takes masses at these points to a state."""
    which, values = mesh.basis(points.ravel())
    entries = values.ravel(), mesh.index[which].ravel(), np.arange(points.size + 1) * (DEGREE + 1)
    return sparse.csc_array(entries, (mesh.size, points.size))


def _reader(mesh: Mesh, log_shape: Function, panels: Panels) -> tuple[Floats, sparse.csr_array]:
    """The Gauss nodes of some panels, and the matrix that takes a state to the masses at them."""
    points, logs = gauss_points(panels), node_logs(mesh, log_shape)
    flat = points.ravel()
    at_points = np.array(log_shape(flat))
    for end_element in mesh.end_elements:
        at_points[end_element.covers(flat)] = end_element.log_mean(log_shape)
    nodes, factors, scales = MarkovChain(mesh, logs).reader(flat)
    factors = factors * (np.exp(at_points - scales) * np.outer(panels.half, GAUSS_WEIGHTS).ravel())[:, None]
    factors[has_negligible_mass(logs)[mesh.elements.locate(flat)[0]]] = 0
    entries = np.nan_to_num(factors).ravel(), nodes.ravel(), np.arange(flat.size + 1) * (DEGREE + 1)
    return points, sparse.csr_array(entries, (flat.size, mesh.size))
