"""What every model offers: the laws of its heat and its work, its rate of entropy, its stationary state, and paths."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.inputs import Floats
from symentropy.laws.law import MAX_SAMPLES, Seed, drawn
from symentropy.laws.model_law import ExactLaw
from symentropy.models import routes
from symentropy.models.parts.dynamics import Dynamics
from symentropy.models.parts.observers import read_times
from symentropy.models.parts.quantities import Heat, Quantity, Work, entropy_of_kind, read_time, read_window
from symentropy.models.parts.question import Question
from symentropy.models.parts.starts import Start
from symentropy.models.parts.stationary import StationaryState, start_from
from symentropy.points import ManyPoints
from symentropy.progress import report, watched


class Model(ABC):
    """A diffusion.

    Its start `y0` is a point, with a covariance `cov0` if that is given; any model's `stationary()`, or "stationary"
    for its own; or one of SciPy's frozen continuous distributions, which in several dimensions must be normal.
    """

    _dynamics: Dynamics

    @abstractmethod
    def _describe(self) -> str:
        """Its name and its parameters."""

    @property
    def _views(self) -> Sequence[Dynamics]:
        """Each kind of dynamics that it is an instance of, with the most special last."""
        return (self._dynamics,)

    @property
    def _on_a_line(self) -> Dynamics:
        """The view that can take any start."""
        return self._views[0].on_a_line()

    def _views_for(self, start: Start) -> Sequence[Dynamics]:
        if start.is_normal:
            return self._views
        return (self._on_a_line,) if self.dimension == 1 else self._views[:1]

    @property
    def dimension(self) -> int:
        """The number of coordinates."""
        return self._dynamics.dimension

    def stationary(self) -> StationaryState:
        """The state that the model settles to; if it is driven, under the force that it has just before t = 0."""
        return StationaryState(self._views[-1].steady_state(), self._describe())

    def heat(self, y0: object, t1: object, t2: object, *, cov0: object = None) -> ExactLaw:
        """The law of the heat given off in [t1, t2], in kT.

        With several baths, each one's is over its own temperature.
        """
        law: ExactLaw = self._law(self._start(y0, cov0), Heat(read_window(t1, t2, True)), None, None, {})
        return law

    def work(self, y0: object, t1: object, t2: object, *, cov0: object = None) -> ExactLaw:
        """The law of the work that the protocol does in [t1, t2], in kT. It is zero if nothing changes in time."""
        law: ExactLaw = self._law(self._start(y0, cov0), Work(read_window(t1, t2, True)), None, None, {})
        return law

    def simulate(
        self, y0: object, times: ManyPoints, size: int = 1, random_state: Seed = None, *, cov0: object = None
    ) -> Floats:
        """Random paths, of the shape (size, len(times)), with a last axis for the coordinates above one dimension.

        They start from y0 at time zero, which need not be one of the times. A linear model's are exact, and any
        other's take short steps between the times. Walls reflect them, and on a ring they count their turns.
        """
        start, moments = self._start(y0, cov0), read_times(times)
        if moments[0] < 0:
            raise ParameterError(f"times are counted from the start, so they cannot begin at {moments[0]:g}")

        def sample(count: int, generator: np.random.Generator) -> Floats:
            paths = np.empty((moments.size, count, self.dimension))
            for k, places in enumerate(self._views[-1].walked(start.sample(count, generator), moments, generator)):
                report("times", k, moments.size)
                paths[k] = places
            return np.ascontiguousarray(paths.swapaxes(0, 1))

        one_path = (moments.size,) if self.dimension == 1 else (moments.size, self.dimension)
        with watched():
            return np.asarray(drawn(sample, inputs.whole("size", size, 0, MAX_SAMPLES), random_state, one_path))

    def entropy_rate(self, y0: object = None, t: object = None, *, cov0: object = None) -> float:
        """The mean rate of the path entropy: in the steady state, or at a time t after a start."""
        if y0 is None and t is None and cov0 is None:
            return self._views[-1].steady_entropy_rate()
        if y0 is None or t is None:
            raise ParameterError("entropy_rate takes both a start y0 and a time t, or neither")
        start = self._start(y0, cov0)
        return self._views_for(start)[-1].entropy_rate(start, read_time("t", t, start.has_density))

    def _entropy(
        self,
        start: Start,
        times: tuple[object, object],
        kind: str | None,
        choices: tuple[str | None, str | None, Mapping[str, Any]],
    ) -> Any:
        """`choices` are the density, the method and its options."""
        window = read_window(*times, start.has_density)
        law = self._law(start, entropy_of_kind(self._dynamics.usual_kind if kind is None else kind, window), *choices)
        if kind is None and self._dynamics.warning:
            warnings.warn(self._dynamics.warning, stacklevel=3)
        return law

    def _start(self, y0: object, cov0: object) -> Start:
        if isinstance(y0, str) and y0.strip().lower() == "stationary":
            y0 = self.stationary()
        return start_from(y0, cov0, self.dimension, self._describe)

    def _law(
        self, start: Start, quantity: Quantity, density: object, method: object, options: Mapping[str, Any]
    ) -> Any:
        dynamics = routes.best_view(self._views_for(start), start, quantity, density, method, options)
        with watched():
            return routes.answer(Question(self._describe, dynamics, start, quantity), density, method, options)
