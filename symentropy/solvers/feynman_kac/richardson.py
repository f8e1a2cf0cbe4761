"""Richardson extrapolation of the Feynman–Kac solver's runs to a time step of zero, with an estimate of the error.

A run with the step h errs by c₂h² + c₄h⁴ + …, so five runs give order 10. At a wall or a kink half powers appear. The
error of the mesh is measured, and corrected, by one run with every element halved.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from symentropy.inputs import Complexes
from symentropy.solvers.feynman_kac.averaging import without_scatter
from symentropy.solvers.feynman_kac.discretisation import Discretisation
from symentropy.solvers.feynman_kac.time_grids import share_in_doubt
from symentropy.solvers.fokker_planck.spectral_elements.mesh import Mesh

#: Limit: a run at each *level* has so many times the steps of the first.
_LEVELS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
#: The families of powers of the step in the error. A wall or a kink has a boundary layer as thick as the step's root.
_POWERS = ((2, 4, 6, 8), (2, 2.5, 3, 3.5, 4), (1.5, 2, 2.5, 3, 3.5))
#: Tolerances: for each family, a level that seems to divide the error by more than this does so by a chance cancelling.
_MOST_GAIN = (3000, 30, 30)
#: Noise in a protocol leaves an irregular error, which many powers would magnify. These families are then tried too,
#: and no level is believed to divide the error by more than this.
_FEW_POWERS, _NOISY_GAIN = ((2,), (2, 4)), 3
#: Limits: after so many extrapolations, the search stops if the error is above the second figure, and the last three
#: levels have not divided it by the third.
_PATIENCE, _STALLED_ERROR, _PROGRESS = 5, 1e-4, 2.5
#: A margin: averaging over knots leaves an error of first order, which is up to so many times a level's change.
#: A run's tolerance is a small share of a law's, so its error may take up that margin, while it is below the second.
_OF_FIRST_ORDER, _ROOM = 3, 5e-5
#: Limits: the elements are halved at most so many times; and no further if that changes the result by this much.
_MAX_HALVINGS, _HOPELESS = 3, 1e-2
#: Limit: the work that a step is charged, in entries of a state: for itself, and for each node.
_PER_STEP, _PER_NODE = 15_000, 100

#: A function of a mesh and a level; and the error that a change in its values makes, given those values.
Run = Callable[[Mesh, int], Complexes]
Norm = Callable[[Any, Any], float]


def cost_of_a_run(discretisation: Discretisation, mesh: Mesh, columns: int) -> float:
    """The work of one run at the first level, with so many real columns."""
    return discretisation.steps * (_PER_STEP + mesh.size * (_PER_NODE + columns))


@dataclass
class WorkLimit:
    """The work that is left, in entries of a state times steps. No result may depend on a clock."""

    left: float

    def allows(self, discretisation: Discretisation, mesh: Mesh, level: int, columns: int) -> bool:
        """Whether one more run is within the limit. If so, its work is charged."""
        cost = level * cost_of_a_run(discretisation, mesh, columns)
        if cost > self.left:
            return False
        self.left -= cost
        return True


class Limit(NamedTuple):
    """Values, and an estimate of their error. That is the norm of the `changes`, of the last level and of the mesh."""

    values: Complexes
    error: float
    changes: tuple[Complexes, ...] = ()


@dataclass(frozen=True)
class Extrapolation:
    """The extrapolation of a `run`, which has so many real `columns`, until its `norm` is within a tolerance.

    Every level has so many `times` its usual steps.
    """

    discretisation: Discretisation
    run: Run
    norm: Norm
    tolerance: float
    columns: int
    work_limit: WorkLimit
    times: int = 1

    def limit(self) -> Limit | None:
        """The best values that the work limit allows, or None if it allows too few runs."""
        best = None
        for halvings in range(_MAX_HALVINGS):
            found = self._on(halvings)
            if found is None:
                break
            limit, of_the_mesh = found
            best = limit if best is None or limit.error < best.error else best
            if of_the_mesh < max(self.tolerance, limit.error - of_the_mesh) or of_the_mesh > _HOPELESS:
                break
        return best

    def _on(self, halvings: int) -> tuple[Limit, float] | None:
        """The limit in time, corrected by what a finer mesh changes at one level; and the size of that change."""
        mesh, finer = self.discretisation.finer(halvings), self.discretisation.finer(halvings + 1)
        runs: list[Complexes] = []
        errors: list[float] = []
        limit, effect, is_averaged = None, None, self.discretisation.is_averaged
        aim = max(self.tolerance, is_averaged * min(_OF_FIRST_ORDER * self.tolerance, _ROOM))
        for level in _LEVELS:
            if not self.work_limit.allows(self.discretisation, mesh, self.times * level, self.columns):
                break
            runs.append(self.run(mesh, self.times * level))
            if len(runs) > 2:
                limit = self._extrapolated(runs)
                if is_averaged:
                    effect = self._effect_of_the_scatter(mesh, runs[1]) if effect is None else effect
                    limit = self._with_averaging(limit, level, effect)
                errors.append(limit.error)
                if limit.error < aim or _has_stalled(errors, is_averaged):
                    break
        if limit is None:
            return None
        index = max(1, len(runs) - 4)
        level = self.times * _LEVELS[index]
        self.work_limit.allows(self.discretisation, finer, level, self.columns)  # the check is never left out
        change = self.run(finer, level) - runs[index]
        of_the_mesh = self.norm(change, limit.values)
        return Limit(limit.values + change, limit.error + of_the_mesh, (*limit.changes, change)), of_the_mesh

    def _effect_of_the_scatter(self, mesh: Mesh, second_run: Complexes) -> Complexes:
        with without_scatter():
            return second_run - self.run(mesh, self.times * _LEVELS[1])

    def _with_averaging(self, limit: Limit, level: int, effect: Complexes) -> Limit:
        """A limit, with the error of averaging over knots. `effect` is that of the scatter, at the second level."""
        grids, has_walls = self.discretisation.time_grids, self.discretisation.has_walls_or_kinks
        left_out = share_in_doubt(grids, self.times * _LEVELS[1], self.times * level, has_walls) * effect
        error = _OF_FIRST_ORDER * limit.error + self.norm(left_out, limit.values)
        return Limit(limit.values, error, (_OF_FIRST_ORDER * limit.changes[0], left_out))

    def _extrapolated(self, runs: list[Complexes]) -> Limit:
        """The limit of the runs, by the family of powers whose result changed least with the last of them."""
        limits = []
        of_noise = [(powers, _NOISY_GAIN) for powers in (*_FEW_POWERS, *_POWERS)]
        for powers, most_gain in of_noise if self.discretisation.is_noisy else zip(_POWERS, _MOST_GAIN):
            values, before, earlier = (_richardson(runs[: len(runs) - back], powers) for back in range(3))
            error = np.max([self.norm(values - before, values), self.norm(before - earlier, values) / most_gain])
            limits.append(Limit(values, float(error) if error == error else math.inf, (values - before,)))
        return min(limits, key=lambda limit: limit.error)


def _has_stalled(errors: list[float], is_averaged: bool) -> bool:
    """Noise in a protocol leaves an error that falls only as the step does, and may do so at any size."""
    return len(errors) > _PATIENCE and errors[-1] > max(0 if is_averaged else _STALLED_ERROR, errors[-4] / _PROGRESS)


def _richardson(runs: list[Complexes], powers: tuple[float, ...]) -> Complexes:
    count = min(len(runs), len(powers) + 1)
    steps = _LEVELS[len(runs) - 1] / np.array(_LEVELS[len(runs) - count : len(runs)])
    weights = np.linalg.solve(steps ** np.array([0, *powers[: count - 1]])[:, None], np.eye(count)[0])
    return np.asarray(np.tensordot(weights, runs[-count:], axes=1))
