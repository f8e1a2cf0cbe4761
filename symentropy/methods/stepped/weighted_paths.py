"""The mgf of the work, the heat or the path entropy of a stepped protocol, at many λ at once.

Each λ has a column: the density, weighted by exp(λX). A hold advances them all alike, and a switch multiplies each by
exp(λΔU). The heat is the work plus U(τ₁, Y₁) − U(τ₂, Y₂), and the path entropy adds ln f(τ₁, Y₁) − ln f(τ₂, Y₂).
These end terms, and a finite jump, may oscillate too quickly for the mesh. They are integrated against its polynomials
on a finer rule, which is enough, since diffusion keeps nothing that the mesh cannot hold.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from symentropy.inputs import Complexes, Floats, Function
from symentropy.methods.stepped.course import Course, element_masses, steppers
from symentropy.methods.stepped.drives import Landscape
from symentropy.methods.stepped.potentials import log_shape_of
from symentropy.methods.transitions.origins import GAUSS_NODES, GAUSS_WEIGHTS
from symentropy.methods.transitions.solver.chain import Chain, node_logs
from symentropy.methods.transitions.solver.mesh import DEGREE, Mesh
from symentropy.numerics.panels import Panels, between
from symentropy.progress import report

#: One Gauss rule follows a polynomial of the mesh times an oscillation of so many radians.
_RADIANS = 16
#: An oscillation need not be followed on a panel with less probability than this.
_NEGLIGIBLE = 1e-10
#: Exponentials that are held at once.
_AT_ONCE = 2_000_000
#: Two potentials that differ by less than this, but for a constant, have no jump between them.
_NO_JUMP = 1e-11
#: Stands for ln of a density of zero.
_LOG_OF_NOTHING = -60.0


class Additions(NamedTuple):
    """What is added to the work of the steps: nothing but a jump from the force `before`, or else the end terms."""

    before: Landscape | None = None
    #: ln f at both ends, for the entropy.
    log_densities: tuple[Function, Function] | None = None


class Frequencies(NamedTuple):
    """Values of λ: some of any kind, the first of them zero, and then `count` at even steps up the imaginary axis."""

    any: Complexes
    first: float = 0.0
    step: float = 0.0
    count: int = 0

    @property
    def values(self) -> Complexes:
        """All of them."""
        return np.append(self.any, 1j * (self.first + self.step * np.arange(self.count)))

    def exponentials(self, x: Floats) -> tuple[Complexes, Floats]:
        """exp(λx) with a row for each x; and for each λ, ln of a factor that has been taken out against overflow."""
        values, scales = np.empty((x.size, self.any.size + self.count), complex), np.zeros(self.any.size + self.count)
        scales[: self.any.size] = np.maximum(self.any.real * x.max(), self.any.real * x.min())
        values[:, : self.any.size] = np.exp(np.outer(x, self.any) - scales[: self.any.size])
        if self.count:
            ladder = values[:, self.any.size :]
            ladder[:], ladder[:, 0] = np.exp(1j * self.step * x)[:, None], np.exp(1j * self.first * x)
            np.cumprod(ladder, axis=1, out=ladder)
        return values, scales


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
        factors, scales = self.frequencies.exponentials(x - mean)
        self.states *= factors
        self.offset += mean
        self.rescale(scales)

    def rescale(self, scales: Floats) -> None:
        """Take on these scales, and bring back to size the columns that may grow or shrink."""
        sizes = np.abs(self.states[:, : self.frequencies.any.size]).sum(axis=0)
        self.states[:, : sizes.size] /= sizes
        self.scales = self.scales + scales
        self.scales[: sizes.size] += np.log(sizes)


class Transform:
    """E exp(λ(X − centre)) for one set of λ, on any mesh of a course and at any level."""

    def __init__(self, course: Course, additions: Additions, frequencies: Frequencies, centre: float = 0.0) -> None:
        self.course, self.additions, self.frequencies, self.centre = course, additions, frequencies, centre
        self._fastest = float(np.abs(frequencies.values.imag).max())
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
            columns.states *= last.states
            columns.scales, columns.offset = columns.scales + last.scales, columns.offset + last.offset
        totals, shift = columns.states.sum(axis=0), self.frequencies.values * (columns.offset - self.centre)
        return totals / totals[0], columns.scales - columns.scales[0] + shift

    def _march(self, columns: _Columns, mesh: Mesh, level: int) -> None:
        done, total, earlier = 0, self.course.steps * level, None
        for stage in self.course.held:
            start, end = (log_shape_of(stage.landscape, time, mesh) for time in stage.panels.span)
            if earlier is not None:
                self._jump(columns, mesh, earlier, start)
            before = _at_nodes(mesh, start)
            for log_shape, stepper in steppers(stage, mesh, level):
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
        work, masses = partial(_difference, old, new), element_masses(mesh, columns.states.real)
        points, reader = _reader(mesh, old, self._finer(mesh.elements, masses, work))
        writer, values = _writer(mesh, points), work(points)
        mean = float(columns.states[:, 0].real @ works / columns.states[:, 0].real.sum())
        moved, scales = np.zeros_like(columns.states), self.frequencies.exponentials(_extremes(values - mean))[1]
        for part, factors in self._in_groups(values - mean):
            moved += writer[:, part] @ (factors * (reader[part] @ columns.states))
        columns.states, columns.offset = moved, columns.offset + mean
        columns.rescale(scales)

    def _first(self, mesh: Mesh) -> _Columns:
        course, stage = self.course, self.course.stages[0]
        term = self._end_term(log_shape_of(stage.landscape, float(stage.start), mesh), 0)
        if self.additions.before is not None:
            term = partial(
                _difference,
                log_shape_of(self.additions.before, float(stage.start), mesh),
                log_shape_of(stage.landscape, float(stage.start), mesh),
            )
        cuts = mesh.elements.low
        if not course.origin.is_a_point:
            start = course.origin.with_a_density(1, course.line.bounds)
            panels, _ = start.panels(cuts, course.depth)
            cuts = self._finer(panels, (np.exp(start.log_density(panels.nodes)) * panels.weights).sum(axis=1), term).low
        points, masses = course.origin.rule(cuts, course.depth)
        points, masses = np.clip(points[masses > 0], *mesh.elements.span), masses[masses > 0]
        return self._projected(_writer(mesh, points) @ sparse.diags_array(masses), term(points), masses)

    def _last(self, mesh: Mesh) -> _Columns | None:
        if self.additions.before is not None:
            return None
        stage = self.course.stages[-1]
        log_shape = log_shape_of(stage.landscape, float(stage.end), mesh)
        term, (*_, (_, state)) = self._end_term(log_shape, 1), self.course.densities(mesh, 2)
        points, reader = _reader(mesh, log_shape, self._finer(mesh.elements, element_masses(mesh, state), term))
        return self._projected(reader.T.tocsc(), -term(points), np.maximum(reader @ state[:, 0], 0))

    def _end_term(self, log_shape: Function, which: int) -> Function:
        """U, or U + ln f."""
        log_densities = self.additions.log_densities
        return partial(
            _difference, np.zeros_like if log_densities is None else partial(_floored, log_densities[which]), log_shape
        )

    def _projected(self, matrix: sparse.csc_array, values: Floats, masses: Floats) -> _Columns:
        """The matrix times exp(λ × values)."""
        mean = float(np.average(values, weights=masses))
        states = sum(matrix[:, part] @ factors for part, factors in self._in_groups(values - mean))
        scales = self.frequencies.exponentials(_extremes(values - mean))[1]
        return _Columns(self.frequencies, np.ascontiguousarray(states), scales, mean)

    def _in_groups(self, values: Floats) -> Iterator[tuple[slice, Complexes]]:
        """exp(λ × values), some rows at a time, all with the same factor taken out."""
        size = max(1, _AT_ONCE // self.frequencies.values.size)
        for first in range(0, values.size, size):
            part = slice(first, first + size)
            yield part, self.frequencies.exponentials(np.append(values[part], _extremes(values)))[0][:-2]

    def _finer(self, panels: Panels, masses: Floats, term: Function) -> Panels:
        """Panels on each of which exp(λ × term) oscillates only a few times."""
        steepest = np.abs(np.diff(term(panels.nodes)) / np.diff(panels.nodes)).max(axis=1) * 2 * panels.half
        counts = np.where(
            masses > _NEGLIGIBLE, np.ceil(self._fastest * np.nan_to_num(steepest, posinf=0) / _RADIANS), 1
        )
        edges = [
            np.linspace(low, high, max(int(count), 1) + 1) for low, high, count in zip(panels.low, panels.high, counts)
        ]
        return between(*panels.span, np.concatenate(edges))


def _extremes(values: Floats) -> Floats:
    return np.array([values.min(), values.max()])


def _difference(first: Function, second: Function, y: Floats) -> Floats:
    return first(y) - second(y)


def _floored(log_density: Function, y: Floats) -> Floats:
    values = log_density(y)
    return np.where(values > -math.inf, values, values.max(initial=0, where=values < math.inf) + _LOG_OF_NOTHING)


def _at_nodes(mesh: Mesh, log_shape: Function) -> Floats:
    logs = node_logs(mesh, log_shape)
    return np.append(logs[:, :-1], logs[-1, -1])


def _writer(mesh: Mesh, points: Floats) -> sparse.csc_array:
    """The matrix that takes masses at these points to a state."""
    which, values = mesh.basis(points)
    entries = values.ravel(), mesh.index[which].ravel(), np.arange(points.size + 1) * (DEGREE + 1)
    return sparse.csc_array(entries, (mesh.size, points.size))


def _reader(mesh: Mesh, log_shape: Function, panels: Panels) -> tuple[Floats, sparse.csr_array]:
    """The Gauss nodes of some panels, and the matrix that takes a state to the masses at them."""
    points = panels.place(np.arange(len(panels))[:, None], GAUSS_NODES).ravel()
    logs, at_points = node_logs(mesh, log_shape), np.array(log_shape(points))
    for sliver in mesh.slivers:
        at_points[sliver.covers(points)] = sliver.log_mean(log_shape)
    nodes, factors, scales = Chain(mesh, logs).reader(points)
    factors = factors * (np.exp(at_points - scales) * np.outer(panels.half, GAUSS_WEIGHTS).ravel())[:, None]
    factors[np.ptp(logs, axis=1)[mesh.elements.locate(points)[0]] > -_LOG_OF_NOTHING] = 0  # the particle is not there
    entries = np.nan_to_num(factors).ravel(), nodes.ravel(), np.arange(points.size + 1) * (DEGREE + 1)
    return points, sparse.csr_array(entries, (points.size, mesh.size))
