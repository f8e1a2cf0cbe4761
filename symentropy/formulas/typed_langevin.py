"""Any typed equation, in the form of which paths can be had. Its coefficients come from derivations/langevin.py."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np
import sympy as sp

from symentropy.formulas.baths import Baths
from symentropy.formulas.compiled import Compiled
from symentropy.formulas.domains import Region
from symentropy.formulas.equations import TypedEquation
from symentropy.formulas.ingredients import TIME
from symentropy.formulas.instructions import program_of
from symentropy.formulas.measured_nodes import readings_in
from symentropy.formulas.switches import smooth_parts
from symentropy.formulas.time_limit import time_limited
from symentropy.formulas.typed_system import Particles
from symentropy.inputs import Floats
from symentropy.numerics.programs import Program
from symentropy.numerics.scan import WHOLE_LINE
from symentropy.problem.langevin import Coefficients, LangevinEquation, LangevinSegment


class TypedLangevin(LangevinEquation):
    """A force between baths. A mobility may depend on the position if there is a mass, or no noise."""

    @time_limited
    def __init__(self, typed: TypedEquation, baths: Baths, domain: Region) -> None:
        size = len(typed.coordinates)
        temperatures, kappas, masses = (tuple(values) * (size if len(values) == 1 else 1) for values in baths)
        kappas = tuple(each.xreplace(dict.fromkeys(each.free_symbols, typed.coordinates[0])) for each in kappas)
        self._particles = Particles(tuple(typed.coordinates), sp.ImmutableMatrix.diag(*kappas), masses)
        self._formulas = sp.Tuple(sp.Tuple(*typed.force), sp.Tuple(*temperatures))
        self._coefficients: dict[sp.Tuple, _TypedCoefficients] = {}
        self.has_mass, self.is_driven = bool(masses), self._formulas.has(TIME)
        self.walls, self.period = WHOLE_LINE if domain.is_a_ring else domain.bounds, domain.period
        squares = [1] if size == 1 else [1 / each for each in masses] or kappas
        self.units = np.sqrt(np.array(squares, float))

    def _of(self, formulas: sp.Tuple) -> _TypedCoefficients:
        if formulas not in self._coefficients:
            self._coefficients[formulas] = _TypedCoefficients(self._particles, formulas, self.period)
        return self._coefficients[formulas]

    def segments(self, end: Fraction) -> list[LangevinSegment]:
        parts = smooth_parts(self._formulas, end, 1)[1:]
        return [LangevinSegment(self._of(formulas), (float(start), float(stop))) for formulas, start, stop in parts]


class _TypedCoefficients(Coefficients):
    """The formulas of one segment."""

    @time_limited
    def __init__(self, particles: Particles, formulas: sp.Tuple, period: float) -> None:
        self.is_constant, self._period = not formulas.has(TIME), period
        self.readings = readings_in(formulas)
        self._components = [
            Compiled(each, [TIME, *particles.coordinates]) for each in _coefficients(particles, formulas)
        ]

    def __call__(self, t: Floats, y: Floats) -> Floats:
        coordinates = np.split(y if self._period == math.inf else y % self._period, y.shape[-1], axis=-1)
        values = np.empty((*np.broadcast_shapes(t.shape, y.shape)[:-1], len(self._components)))
        for k, component in enumerate(self._components):
            values[..., k : k + 1] = component(t, *coordinates)
        return values

    def program(self) -> Program | None:
        return self._program

    @cached_property
    def _program(self) -> Program | None:
        return program_of(self._components)


def _coefficients(particles: Particles, formulas: sp.Tuple) -> Sequence[sp.Expr]:
    """b, D and any γ. The last block of the drift is b − γV."""
    langevin, velocities = particles.langevin(*formulas), particles.velocities
    drift = langevin.drift()[-1]
    dampings = [-each.diff(v) for each, v in zip(drift, velocities)]
    return [*drift.xreplace(dict.fromkeys(velocities, sp.S.Zero)), *langevin.diffusion()[-1].diagonal(), *dampings]
