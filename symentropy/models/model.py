"""What every model offers: its laws of heat and work, its states and densities, its rate of entropy, and paths."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import partial
from types import MappingProxyType
from typing import Any, Literal, TypeAlias, TypedDict, overload

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.inputs import Exact, Floats
from symentropy.laws.from_solutions import law_of
from symentropy.laws.labels import labelled, shown
from symentropy.laws.law import MAX_SAMPLES, Seed, drawn
from symentropy.laws.long_time import LongTime
from symentropy.laws.model_law import ExactLaw, Subject
from symentropy.laws.state import State, StationaryState
from symentropy.models import caveats, references, table
from symentropy.models.arguments import (
    Start,
    is_a_distribution,
    means_stationary,
    period_in,
    read_period,
    read_start,
    read_time,
    read_window,
)
from symentropy.models.caveats import Asked
from symentropy.models.options import Quantities, in_general_form
from symentropy.points import ManyPoints, OnePoint, masked_like, position_mask, positions, rounded_points
from symentropy.problem.distributions import Distribution
from symentropy.problem.equation import Equation
from symentropy.problem.functional import Closed, Functional
from symentropy.problem.problem import Problem, later_by, traced_back
from symentropy.progress import counted, watched
from symentropy.solvers.simulation.observer import Observer, read_times

DensityName: TypeAlias = Literal["exact", "product"]
_Points = OnePoint | ManyPoints


class DoubleSumOptions(TypedDict, total=False):
    """The options of method="stratified", for a type checker."""

    n: int
    points: Literal["grid", "diophantine", "sobol"]
    bins: int
    span: ManyPoints
    shift: bool


class Model(ABC):
    """A diffusion, such as dY = κA(Y, t) dt + √(2κ) dW.

    Wherever a method takes a start, `y0` is where the particle is at time zero. It is a point, with a covariance `cov0`
    if that is given; any model's `state(...)`, `stationary()` or `periodic(...)`; "stationary" or "periodic(2 pi)" for
    its own; or one of SciPy's frozen continuous distributions, which in several dimensions must be normal.
    """

    _equation: Equation
    #: Whether the model was given by forces in kT. A drift and a noise alone do not tell a temperature from a mobility.
    _has_a_scale_of_energy = True
    #: Whether it has a potential, whose change is work; and the kind of entropy for a model with no current.
    _has_potential, _usual_entropy = True, "total"
    #: The values of the names in its formulas.
    _values: Mapping[str, Exact] = MappingProxyType({})

    @abstractmethod
    def _describe(self) -> str:
        """The model's name and its parameters."""

    @property
    def dimension(self) -> int:
        """The number of coordinates of a state: the positions, and with a mass the velocities too."""
        return self._equation.dimension

    def heat(
        self,
        y0: object,
        t1: object,
        t2: object,
        *,
        cov0: object = None,
        bath: object = None,
        closed: Closed | None = None,
    ) -> ExactLaw:
        """The law of the heat given off, ∫A∘dY less any rise of the kinetic energy, in kT.

        A model that was given by its drift and its noise has no scale of energy. This is then the entropy of the
        medium, which is each bath's heat over its temperature, and a warning says so.

        Parameters
        ----------
        y0, cov0 : the start at time zero: a point, with a covariance if it is normal, or a distribution.
        t1, t2 : the window of time. t2 may be inf if the model has an equilibrium.
        bath : the number of one coordinate's bath, from 1. By default the heat is that of all.
        closed : as for `work`. A jump gives off no heat, so it changes nothing.

        >>> import symentropy as se
        >>> print(f"{se.OrnsteinUhlenbeck(theta=1).heat(y0=3, t1=0, t2='inf').mean():.4f}")
        4.0000
        """
        law: ExactLaw = self._law_of(
            self._start(y0, cov0), self._quantities.heat(read_window(t1, t2), bath=bath, closed=closed)
        )
        return law

    def work(
        self,
        y0: object,
        t1: object,
        t2: object,
        *,
        cov0: object = None,
        closed: Closed | None = None,
        tolerance: OnePoint | None = None,
    ) -> ExactLaw:
        """The law of the work that a protocol does, ∫∂U/∂t dt, in kT. It is zero if nothing changes in time.

        It leaves out the work of a force that has no potential, and a warning says so if there is one.

        Parameters
        ----------
        y0, cov0 : the start at time zero: a point, with a covariance if it is normal, or a distribution.
        t1, t2 : the window of time.
        closed : the ends of the window at which a jump of U counts: "left", the default, "right", "both" or "neither".
        tolerance : the error allowed in the cdf, from 1e-8 to 0.1. By default it is 1e-6, or 1e-4 under a noisy log.
            A looser one is quicker, and a linear force does better than any.

        >>> import symentropy as se
        >>> se.OrnsteinUhlenbeck(theta=1).work(y0=3, t1=0, t2=1).support()
        (0.0, 0.0)
        """
        start, asked = self._start(y0, cov0), self._quantities.work(read_window(t1, t2), closed=closed)
        law: ExactLaw = self._law_of(start, asked, options=with_tolerance(tolerance))
        return law

    def current(
        self,
        y0: object,
        t1: object,
        t2: object,
        *,
        field: object = None,
        rate: object = None,
        cov0: object = None,
        closed: Closed | None = None,
        tolerance: OnePoint | None = None,
    ) -> ExactLaw:
        """The law of ∫g∘dY + ∫r dt, such as the distance moved, or the time spent in a well.

        For one overdamped coordinate the field g and the rate r may be any formulas. Otherwise the force and g must be
        linear, and r at most quadratic; the law is then exact.

        Parameters
        ----------
        y0, cov0 : the start at time zero: a point, with a covariance if it is normal, or a distribution.
        t1, t2 : the window of time.
        field : g, with an entry for each position. It is a formula in the position and t, and by default 0.
        rate : r, likewise. With a mass both may hold the velocity: v, or v1, v2 and so on.
        closed : as for `work`. A current gains nothing at a jump, so it changes nothing.
        tolerance : as for `work`.

        On a ring the field and the rate must repeat, as a force must.

        >>> import symentropy as se
        >>> print(f"{se.OrnsteinUhlenbeck(theta=1).current('stationary', 0, 2, rate='y^2').mean():.4f}")
        2.0000
        """
        asked = self._quantities.current(read_window(t1, t2), field=field, rate=rate, closed=closed)
        law: ExactLaw = self._law_of(self._start(y0, cov0), asked, options=with_tolerance(tolerance))
        return law

    def long_time(
        self, of: str, y0: object = "stationary", *, cov0: object = None, period: object = None, **options: object
    ) -> LongTime:
        """The large deviations of a quantity: its scgf, its cumulants and its rate function.

        The model must be linear, or overdamped in one dimension. It must be steady, or repeat, or be a linear trap that
        is dragged at a constant speed. Time is counted in whole cycles.

        Parameters
        ----------
        of : "heat", "work", "entropy" or "current".
        y0, cov0 : the start at time zero. Through the terms at the ends it can narrow the strip.
        period : the period of a protocol that repeats. A start from `periodic(period)` gives it too.
        options : those of the quantity: bath, kind, field, rate and closed. The default kind is "path".

        >>> import symentropy as se
        >>> se.Diffusion(potential="(y - t)^2/2").long_time("heat").strip
        (-1.0, 1.0)
        """
        start, asked = self._start(y0, cov0), self._quantities.over_long_times(of, options)
        problem = stated = Problem(self._equation, start.distribution, asked.functional)
        if not table.has_a_long_time_solver(problem):
            problem = in_general_form(problem)
        with watched():
            cycle = None if period is None else read_period(period, self._values)
            deviations = table.long_time_solver(problem)(*problem, cycle)
        label = ", ".join([labelled(self._describe(), start.shown), "long times", asked.functional.remark])
        caveats.warn(asked.caveat)
        return LongTime(deviations, label, asked.functional.symbol, partial(references.long_time_values, stated))

    def periodic(self, period: object) -> State:
        """The state at time zero, once every cycle is like the last; for a linear force, or in one dimension.

        Parameters
        ----------
        period : the length of a cycle: a number, or a formula for one, such as "2 pi".

        There is none if a cycle fails to damp some motion by 1e-12, as in parametric resonance. A nonlinear force need
        confine only on average, so a trap may flash; but it must never push outwards faster than linearly. Here and in
        `long_time`, a linear protocol is judged to repeat by comparing 36 times of the first cycle with the same times
        of later ones, up to the millionth, so a brief departure can be missed.

        >>> import symentropy as se
        >>> print(f"{se.Diffusion(potential='(y - cos(t))^2/2').periodic('2 pi').mean():.4f}")
        0.5000
        """
        length = read_period(period, self._values)
        state = table.periodic_solver(self._equation)(self._equation, length)
        return State(state, f"the periodic state of period {shown(length)}", self._describe(), references.state_values)

    def stationary(self) -> StationaryState:
        """The state that the model settles to; if it is driven, under the force that it has just before t = 0.

        >>> import symentropy as se
        >>> se.OrnsteinUhlenbeck(theta=4).stationary().var()
        0.25
        """
        return StationaryState(
            table.state_solver(self._equation).stationary(self._equation),
            "stationary",
            self._describe(),
            references.state_values,
        )

    def state(self, y0: object, t: object, *, cov0: object = None) -> State:
        """The distribution of the position at a time. It can be the start of any model, whose time then begins anew.

        Parameters
        ----------
        y0, cov0 : the start at time zero: a point, with a covariance if it is normal, or a distribution.
        t : the time. It may be zero if the start has a density, and inf if the model has a stationary state.

        >>> import symentropy as se
        >>> print(f"{se.Diffusion(potential='(y^2 - 1)^2').state(y0=1, t=0.5).cdf(0):.4f}")
        0.1290
        """
        initial, given = self._start(y0, cov0)
        time = read_time("t", t, initial.has_density, infinite=not self._equation.is_driven)
        name = f"the state at t = {shown(time)} from ({labelled('', given).removeprefix(', ')})"
        return State(_state(self._equation, initial, time), name, self._describe(), references.state_values)

    @overload
    def transition_density(  # type: ignore[overload-overlap]
        self, t: OnePoint, y: OnePoint, y0: OnePoint | State, *, cov0: object = None, density: DensityName | None = None
    ) -> float: ...
    @overload
    def transition_density(
        self, t: _Points, y: _Points, y0: object, *, cov0: object = None, density: DensityName | None = None
    ) -> Floats: ...
    def transition_density(
        self, t: object, y: object, y0: object, *, cov0: object = None, density: object = None
    ) -> Any:
        """The density of being at y at the time t, after a start at time zero.

        Parameters
        ----------
        t, y : times and positions. They broadcast with each other, and with y0 if that is points.
        y0, cov0 : points; or one start of any kind, such as a point with a covariance, or a distribution.
        density : "exact", which is the default wherever there is one, or "product", the paper's approximation.

        >>> import symentropy as se
        >>> print(f"{se.Brownian(mu=1, sigma=1).transition_density(t=1, y=1, y0=0):.4f}")
        0.3989
        """
        return np.exp(self._log_transition(t, y, (y0, cov0), density, True))

    @overload
    def log_transition_density(  # type: ignore[overload-overlap]
        self, t: OnePoint, y: OnePoint, y0: OnePoint | State, *, cov0: object = None, density: DensityName | None = None
    ) -> float: ...
    @overload
    def log_transition_density(
        self, t: _Points, y: _Points, y0: object, *, cov0: object = None, density: DensityName | None = None
    ) -> Floats: ...
    def log_transition_density(
        self, t: object, y: object, y0: object, *, cov0: object = None, density: object = None
    ) -> Any:
        """ln of the density of being at y at the time t, after a start at time zero. It is right far into the tails.

        Parameters
        ----------
        t, y, y0, cov0, density : as for `transition_density`.

        Under a nonlinear protocol the density runs from time zero, and is right only in absolute terms.

        >>> import symentropy as se
        >>> print(f"{se.Brownian(mu=0, sigma=1).log_transition_density(t=1, y=100, y0=0):.4f}")
        -5000.9189
        """
        return self._log_transition(t, y, (y0, cov0), density, False)

    @watched()
    def _log_transition(
        self, t: object, y: object, start: tuple[object, object], density: object, may_underflow: bool
    ) -> Any:
        equation, (y0, cov0) = self._equation, start
        solve = table.transition_solver(equation, density)
        if cov0 is not None or is_a_distribution(y0):
            inputs.choice("from a distribution, density", density or table.densities_of(equation)[0], ["exact"])
            solve, y0 = (
                partial(_log_density_from, self._start(y0, cov0).distribution),
                np.zeros(self.dimension).squeeze(),
            )
        times, (ends, starts) = rounded_points("t", t), positions(self.dimension, y=y, y0=y0)
        if np.ma.filled(masked_like(np.asarray(~(times > 0)), t), False).any():
            raise ParameterError("t must be positive")
        if np.isinf(starts).any():
            raise ParameterError("y0 must be finite")
        try:
            times, ends, starts = np.broadcast_arrays(times[..., None], ends, starts)
        except ValueError:
            raise ParameterError("the shapes of t and y do not match") from None
        times, is_nowhere = times[..., 0], np.isinf(ends).any(axis=-1)
        values = np.where(np.isnan(times), np.nan, -np.inf)
        for time in counted("times", np.unique(times[~np.isnan(times) & ~is_nowhere])):
            at = (times == time) & ~is_nowhere
            with np.errstate(all="ignore"):
                values[at] = solve(equation, float(time), ends[at], starts[at], may_underflow)
        return masked_like(values, t, position_mask(self.dimension, y), position_mask(self.dimension, y0))

    def entropy_rate(self, y0: object = None, t: object = None, *, cov0: object = None) -> float:
        """The mean rate of the path entropy: in the steady state, or at a time after a start.

        Parameters
        ----------
        y0, cov0 : the start at time zero. Without it, and without t, the rate is that of the steady state.
        t : the time. At a jump of a protocol the rate is that just after it.

        Brownian motion has no steady state, and gives its late limit. Above one dimension, a nonlinear rate at a time
        needs a potential that is a sum over its coordinates. A driven trap's rate below about 1e-245 of its rate of
        relaxation counts as zero.

        >>> import symentropy as se
        >>> print(f"{se.OrnsteinUhlenbeck([[1, 1], [-1, 1]]).entropy_rate():.4f}")
        2.0000
        """
        equation = self._equation
        equation.check_has_laws()
        if y0 is None and t is None and cov0 is None:
            if equation.is_driven:
                raise ParameterError(
                    "a driven model has no steady rate; give a start and a time, as entropy_rate(y0, t)"
                )
            return table.state_solver(equation).steady_entropy_rate(equation)
        if y0 is None or t is None:
            raise ParameterError("entropy_rate takes both a start y0 and a time t, or neither")
        given = self._start(y0, cov0).distribution
        initial, earlier = traced_back(equation, given)
        time = later_by(earlier, read_time("t", t, given.has_density))
        equation = equation if initial.normal else equation.general
        return table.state_solver(equation, initial).entropy_rate(equation, initial, time)

    def simulate(
        self, y0: object, times: ManyPoints, size: int = 1, random_state: Seed = None, *, cov0: object = None
    ) -> Floats:
        """Random paths, of the shape (size, len(times)), with a last axis for the coordinates above one dimension.

        A linear model's are exact, and any other's take short steps between the times. Walls reflect them, and on a
        ring they count their turns. Any typed model has paths, even if its laws are refused. It can then start from
        "stationary" only if that state is Boltzmann's, with Maxwell's for any velocities.

        Parameters
        ----------
        y0, cov0 : the start at time zero, which need not be one of the times.
        times : the increasing times at which the positions are wanted.
        size : the number of paths.
        random_state : a seed or a numpy generator.

        >>> import symentropy as se
        >>> se.DoubleWell().simulate(y0=1, times=[0.1, 0.2, 0.3], size=5, random_state=0).shape
        (5, 3)
        """
        equation, moments = self._equation, read_times(times)
        is_in_equilibrium = equation.why_no_law and means_stationary(y0) and cov0 is None
        starts = _in_equilibrium(equation) if is_in_equilibrium else self._start(y0, cov0).distribution.sample
        if moments[0] < 0:
            raise ParameterError(f"times are counted from the start, so they cannot begin at {moments[0]:g}")
        paths = table.path_solver(equation, moments[-1])

        def sample(count: int, generator: np.random.Generator) -> Floats:
            return np.ascontiguousarray(paths(equation, starts(count, generator), moments, generator))

        one_path = (moments.size,) if self.dimension == 1 else (moments.size, self.dimension)
        with watched():
            return np.asarray(drawn(sample, inputs.whole("size", size, 0, MAX_SAMPLES), random_state, one_path))

    def _start(self, y0: object, cov0: object) -> Start:
        if means_stationary(y0):
            y0 = self.stationary()
        elif (period := period_in(y0)) is not None:
            y0 = self.periodic(period)
        label = self._describe() if isinstance(y0, State) else ""
        return read_start(y0, cov0, self.dimension, label, self._equation.has_mass)

    @property
    def _quantities(self) -> Quantities:
        self._equation.check_has_laws()
        given = self._has_potential, self._has_a_scale_of_energy, self._usual_entropy
        return Quantities(self._equation, *given, self._values)

    def _entropy(
        self,
        start: Start,
        times: tuple[object, object],
        kind: object,
        choices: tuple[object, object, Mapping[str, object]],
        closed: object = None,
    ) -> Any:
        """`choices` are the density, the method and its options."""
        window = read_window(*times, start.distribution.has_density or kind in ("medium", "housekeeping"))
        return self._law_of(start, self._quantities.entropy(window, kind, closed), *choices)

    def _law_of(
        self,
        start: Start,
        asked: Asked,
        density: object = None,
        method: object = None,
        options: Mapping[str, object] | None = None,
    ) -> Any:
        law = self._law(start, asked.functional, density, method, options)
        caveats.warn(asked.caveat)
        return law

    def _law(
        self,
        start: Start,
        functional: Functional,
        density: object = None,
        method: object = None,
        options: Mapping[str, object] | None = None,
    ) -> Any:
        """The law of any functional, by the best solver that has the caller's density, method and options."""
        asked = stated = Problem(self._equation, start.distribution, functional)
        problem = asked if functional.current else asked.from_its_beginning()  # a current's formulas keep their clock
        if not table.has_a_law_solver(problem):
            problem = asked = in_general_form(asked)
        row = table.law_solver(problem, density, method, options or ())
        problem.check_ends()
        with watched():
            solution = table.imported(row)(problem, **_taken_by(row, options or {}))
            observer = Observer(asked, solution.of_pairs, partial(_log_density_at, asked))
            describe = partial(self._describe_law, start.shown, functional, row)
            digits = inputs.MAX_DIGITS if solution.refines_the_start else problem.initial.digits
            precise = partial(references.law_values, stated, row, solution.precise)
            return law_of(problem, solution, Subject(describe, row.density, row.method, observer, digits), precise)

    def _describe_law(self, start: Mapping[str, object], functional: Functional, row: table.Solver) -> str:
        window = f"t in [{shown(functional.window.t1)}, {shown(functional.window.t2)}]"
        remarks = [
            functional.remark,
            "product approximation" * (row.density == "product"),
            "double sum" * (row.method == "stratified"),
        ]
        return ", ".join([labelled(self._describe(), start), window, *filter(None, remarks)])


def _taken_by(row: table.Solver, options: Mapping[str, object]) -> Mapping[str, object]:
    """The options, but for a tolerance that a solver has no use for, since it does better."""
    if "tolerance" not in options or "tolerance" in row.options:
        return options
    if inputs.positive("tolerance", options["tolerance"]) < (least := max(row.error, ExactLaw.error)):
        raise ParameterError(f"tolerance is past the limit of {least:g} of this law; reference(digits) may have more")
    return {}


def with_tolerance(tolerance: object) -> dict[str, object]:
    """The options of a solver, from a tolerance that may be None."""
    return {} if tolerance is None else {"tolerance": tolerance}


def _state(equation: Equation, given: Distribution, t: Exact) -> Distribution:
    """The distribution at a time, which may be zero or infinite."""
    equation.check_has_laws()
    if not (t or equation.has_walls_or_a_period):
        return given
    if t == math.inf:
        return table.state_solver(equation).stationary(equation)
    initial, earlier = traced_back(equation, given)
    equation = equation if initial.normal else equation.general
    return table.state_solver(equation, initial).state(equation, initial, later_by(earlier, t))


def _in_equilibrium(equation: Equation) -> Callable[[int, np.random.Generator], Floats]:
    """What draws states from the laws of Boltzmann and Maxwell, for an equation that has only paths."""
    assert equation.build_equilibrium is not None
    try:
        overdamped, speeds = equation.build_equilibrium()
        boltzmann = table.state_solver(overdamped).stationary(overdamped)
    except ParameterError as refusal:
        raise ParameterError(
            "this model can start from 'stationary' only in equilibrium; give simulate a point or a distribution, "
            f"since {refusal.args[0]}"
        ) from None

    def sample(count: int, generator: np.random.Generator) -> Floats:
        return np.hstack([boltzmann.sample(count, generator), speeds * generator.standard_normal((count, speeds.size))])

    return sample


def _log_density_from(
    initial: Distribution, equation: Equation, t: float, ends: Floats, starts: Floats, may_underflow: bool
) -> Floats:
    """A transition density that ignores the points `starts`, and begins in a distribution."""
    values, is_known = np.full(len(ends), np.nan), ~np.isnan(ends).any(axis=1)
    values[is_known] = _state(equation, initial, t).log_density(ends[is_known], may_underflow)
    return values


def _log_density_at(problem: Problem, t: Exact, positions: Floats) -> Floats:
    return _state(problem.equation, problem.initial, t).log_density(positions, True)
