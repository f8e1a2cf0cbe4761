"""The mgf of the work, the heat or the path entropy of a stepped protocol, at many λ at once.

Each λ has a column: the density, weighted by exp(λX). A hold advances them all alike, and a switch multiplies each by
exp(λΔU). The heat is the work plus U(τ₁, Y₁) − U(τ₂, Y₂), and the path entropy adds ln f(τ₁, Y₁) − ln f(τ₂, Y₂).
These end terms, and a finite jump, may oscillate too quickly for the mesh. They are integrated against its polynomials
on a finer rule, which is enough, since diffusion keeps nothing that the mesh cannot hold.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from symentropy.inputs import Complexes, Floats, Function
from symentropy.numerics.panels import Panels
from symentropy.progress import report
from symentropy.solvers.feynman_kac.discretisation import Discretisation, element_masses, steppers
from symentropy.solvers.feynman_kac.drives import ForceField
from symentropy.solvers.feynman_kac.filon import Frequencies, factors_of, following, gauss_points
from symentropy.solvers.feynman_kac.potentials import is_deserted, log_shape_of
from symentropy.solvers.fokker_planck.origins import GAUSS_WEIGHTS
from symentropy.solvers.fokker_planck.spectral_elements.markov_chain import MarkovChain, node_logs
from symentropy.solvers.fokker_planck.spectral_elements.mesh import DEGREE, Mesh

#: Two potentials that differ by less than this, but for a constant, have no jump between them.
_NO_JUMP = 1e-11
#: Stands for ln of a density of zero.
_LOG_OF_NOTHING = -100.0


class Additions(NamedTuple):
    """What is added to the work of the steps: nothing but a jump from the force `before`, or else the end terms."""

    before: ForceField | None = None
    #: ln f at both ends, for the entropy.
    log_densities: tuple[Function, Function] | None = None


@dataclass
class _Columns:
    """Weighted states. Each stands for itself times exp(its scale + λ × offset), which keeps it in range."""

    frequencies: Frequencies
    states: Complexes
    scales: Floats
    offset: float = 0.0

    def multiply(self, x: Floats) -> None:
        """By exp(λx) at the nodes."""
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


class Transform:
    """E exp(λ(X − centre)) for one set of λ, on any mesh of a course and at any level."""

    def __init__(
        self, discretisation: Discretisation, additions: Additions, frequencies: Frequencies, centre: float = 0.0
    ) -> None:
        self.discretisation, self.additions, self.frequencies, self.centre = (
            discretisation,
            additions,
            frequencies,
            centre,
        )
        self._ends: dict[int, tuple[_Columns, _Columns | None]] = {}

    def __call__(self, mesh: Mesh, level: int) -> Complexes:
        values, logs = self.in_parts(mesh, level)
        with np.errstate(all="ignore"):
            return np.asarray(values * np.exp(logs))

    @np.errstate(all="ignore")
    def in_parts(self, mesh: Mesh, level: int) -> tuple[Complexes, Complexes]:
        """The same as a factor, and the logarithm of another."""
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

    def _march(self, columns: _Columns, mesh: Mesh, level: int) -> None:
        done, total, earlier = 0, self.discretisation.steps * level, None
        for segment in self.discretisation.time_grids:
            start, end = (log_shape_of(segment.field, time, mesh) for time in segment.panels.span)
            if earlier is not None:
                self._jump(columns, mesh, earlier, start)
            before = _at_nodes(mesh, start)
            for log_shape, stepper in steppers(segment, mesh, level):
                report(f"steps, at {columns.states.shape[1]} frequencies", done := done + 1, total)
                now = _at_nodes(mesh, log_shape)
                columns.multiply(before - now)
                columns.states, before = stepper(columns.states.view(float)).view(complex), now
            columns.multiply(before - _at_nodes(mesh, end))
            earlier = end

    def _jump(self, columns: _Columns, mesh: Mesh, old: Function, new: Function) -> None:
        works = _at_nodes(mesh, old) - _at_nodes(mesh, new)
        if np.ptp(works) < _NO_JUMP * (1 + np.abs(works).max()):
            columns.multiply(works)
            return
        work = partial(_difference, old, new)
        masses = element_masses(mesh, columns.states.real)
        points, reader = _reader(mesh, old, following(mesh.elements, masses, mesh.end_elements, work, self.frequencies))
        mean = float(np.average(works, weights=columns.states[:, 0].real))
        writer, values = _writer(mesh, points), work(points) - mean
        groups = factors_of(values, self.frequencies)
        columns.states = np.sum(
            [writer[:, part] @ (factors * (reader[part] @ columns.states)) for part, factors in groups], axis=0
        )
        columns.offset += mean
        columns.rescale(self.frequencies.scales(values))

    def _first(self, mesh: Mesh) -> _Columns:
        segment, before = self.discretisation.segments[0], self.additions.before
        log_shape = log_shape_of(segment.field, float(segment.start), mesh)
        if before is None:
            term = self._end_term(log_shape, 0)
        else:
            term = partial(_difference, log_shape_of(before, float(segment.start), mesh), log_shape)
        points, masses = self._start_rule(mesh, term)
        points = np.clip(points, *mesh.elements.span)
        return self._projected(_writer(mesh, points) @ sparse.diags_array(masses), term(points), masses)

    def _start_rule(self, mesh: Mesh, term: Function) -> tuple[Floats, Floats]:
        initial = self.discretisation.initial
        if initial.is_a_point:
            return np.array([[initial.centre]]), np.ones(1)
        start = initial.with_a_density(1, self.discretisation.potential.bounds)
        panels, end_elements = start.panels(mesh.elements.low, self.discretisation.depth)
        masses = start.rule_on(panels, end_elements)[1].reshape(len(panels), -1).sum(axis=1)
        panels = following(panels.chosen(masses > 0), masses[masses > 0], end_elements, term, self.frequencies)
        return gauss_points(panels), start.rule_on(panels, end_elements)[1]

    def _last(self, mesh: Mesh) -> _Columns | None:
        if self.additions.before is not None:
            return None
        segment = self.discretisation.segments[-1]
        log_shape = log_shape_of(segment.field, float(segment.end), mesh)
        term, state = self._end_term(log_shape, 1), self.discretisation.last_state(mesh, 1)
        panels = following(mesh.elements, element_masses(mesh, state), mesh.end_elements, term, self.frequencies)
        points, reader = _reader(mesh, log_shape, panels)
        return self._projected(reader.T.tocsc(), -term(points), np.maximum(reader @ state[:, 0], 0))

    def _end_term(self, log_shape: Function, which: int) -> Function:
        """U, or U + ln f."""
        log_densities = self.additions.log_densities
        log_density = np.zeros_like if log_densities is None else partial(_floored, log_densities[which])
        return partial(_difference, log_density, log_shape)

    def _projected(self, matrix: sparse.csc_array, values: Floats, masses: Floats) -> _Columns:
        """The matrix times exp(λ × values)."""
        mean = float(np.average(values.ravel(), weights=masses))
        states = sum(matrix[:, part] @ factors for part, factors in factors_of(values - mean, self.frequencies))
        return _Columns(self.frequencies, np.ascontiguousarray(states), self.frequencies.scales(values - mean), mean)


def _difference(first: Function, second: Function, y: Floats) -> Floats:
    return first(y) - second(y)


def _floored(log_density: Function, y: Floats) -> Floats:
    values = log_density(y)
    return np.where(values > -math.inf, values, _LOG_OF_NOTHING)


def _at_nodes(mesh: Mesh, log_shape: Function) -> Floats:
    logs = node_logs(mesh, log_shape)
    return np.append(logs[:, :-1], logs[-1, -1])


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
    factors[is_deserted(logs)[mesh.elements.locate(flat)[0]]] = 0
    entries = np.nan_to_num(factors).ravel(), nodes.ravel(), np.arange(flat.size + 1) * (DEGREE + 1)
    return points, sparse.csr_array(entries, (flat.size, mesh.size))
