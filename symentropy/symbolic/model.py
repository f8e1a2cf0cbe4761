"""A typed model whose parameters stay symbols."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import sympy as sp

from symentropy.derivations.explicit_models import Integrand, Normal
from symentropy.errors import ParameterError
from symentropy.formulas.equations import read_settings
from symentropy.formulas.protocol_tables import is_a_protocol
from symentropy.formulas.time_limit import time_limited
from symentropy.laws.labels import as_text, labelled
from symentropy.models.arguments import means_stationary, period_in
from symentropy.models.options import read_name
from symentropy.problem.functional import Closed, Functional
from symentropy.symbolic import nonlinear
from symentropy.symbolic.algebra import tidy
from symentropy.symbolic.equation import ANY_WINDOW, given_only, read_symbolic_equation
from symentropy.symbolic.laws import SymbolicLaw, SymbolicLongTime
from symentropy.symbolic.long_times import SteadyState
from symentropy.symbolic.means import OnlyAMean, heat_of_relaxation, line_of, nonlinear_refusal, steady_mean
from symentropy.symbolic.problem import SymbolicProblem
from symentropy.symbolic.protocol import is_earlier
from symentropy.symbolic.refusals import NoClosedForm, riccati_equations
from symentropy.symbolic.states import SymbolicState

#: Limit: the Lyapunov equation of so many coordinates has ten unknowns. Each more multiplies the length of a result.
MAX_COORDINATES = 4


class _Asked(NamedTuple):
    """A quantity by its name, with its options as the caller gave them."""

    name: str
    options: Mapping[str, object]


class Diffusion:
    """A typed diffusion whose parameters stay symbols, so that its laws are closed forms.

    The arguments are those of `symentropy.Diffusion`. Each may be a formula, and so may the times and the starts.

    Parameters
    ----------
    force, potential, drift, volatility, kappa, temperature, mass, domain, period : as for `symentropy.Diffusion`. A
        volatility must be constant.
    real : the names that may have either sign. Any other name with no value is positive, but a SymPy symbol keeps its
        own assumptions.
    parameters, values : the values of names, which may be formulas in other names.

    >>> import symentropy as se
    >>> se.symbolic.Diffusion(potential="k (y - v t)^2/2").work("stationary", 0, "tau").mean()
    v**2*(k*tau - 1 + exp(-k*tau))/k
    """

    @time_limited
    def __init__(
        self,
        force: object = None,
        *,
        potential: object = None,
        drift: object = None,
        volatility: object = None,
        kappa: object = None,
        temperature: object = None,
        mass: object = None,
        domain: object = None,
        period: object = None,
        real: Iterable[object] | str = (),
        parameters: Mapping[str, object] | str | None = None,
        **values: object,
    ) -> None:
        texts = given_only(force=force, potential=potential, drift=drift, volatility=volatility)
        extras = given_only(kappa=kappa, temperature=temperature, mass=mass, domain=domain, period=period)
        _check_no_tables({"temperature": temperature} | values | dict(read_settings(parameters)))
        self._given = texts | extras | values | dict(read_settings(parameters))
        self._equation = read_symbolic_equation(texts, extras, values | dict(read_settings(parameters)), real)

    def __repr__(self) -> str:
        return f"<{self._describe()}>"

    def _describe(self, **more: object) -> str:
        return labelled("diffusion", {name: as_text(each) for name, each in (self._given | given_only(**more)).items()})

    @property
    def dimension(self) -> int:
        """The number of coordinates of a state: the positions, and with a mass the velocities too."""
        return len(self._equation.motion.state)

    def heat(
        self,
        y0: object,
        t1: object,
        t2: object,
        *,
        cov0: object = None,
        bath: object = None,
        closed: Closed | None = None,
    ) -> SymbolicLaw | OnlyAMean:
        """The closed forms of the heat given off. Under a nonlinear force there is its mean, from t1 = 0 to t2 = inf.

        Parameters
        ----------
        y0, cov0 : the start at time zero: a point, with a covariance if it is normal; "stationary"; or a state.
        t1, t2 : the window of time.
        bath, closed : as for a numerical model.

        >>> import symentropy as se
        >>> se.symbolic.Diffusion(potential="a y^4", temperature="T").heat("b", 0, "inf").mean()
        -T/4 + a*b**4
        """
        return self._law(_Asked("heat", given_only(bath=bath, closed=closed)), (y0, cov0), t1, t2)

    def work(
        self, y0: object, t1: object, t2: object, *, cov0: object = None, closed: Closed | None = None
    ) -> SymbolicLaw | OnlyAMean:
        """The closed forms of the work.

        Parameters
        ----------
        y0, cov0, t1, t2 : as for `heat`.
        closed : the ends of the window at which a jump of U counts: "left", the default, "right", "both" or "neither".

        >>> import symentropy as se
        >>> se.symbolic.Diffusion(potential="(k + h Heaviside(t)) y^2/2").work("stationary", 0, 1).cgf("s")
        -log(-h*s/k + 1)/2
        """
        return self._law(_Asked("work", given_only(closed=closed)), (y0, cov0), t1, t2)

    def entropy(
        self,
        y0: object,
        t1: object,
        t2: object,
        *,
        cov0: object = None,
        kind: str | None = None,
        closed: Closed | None = None,
    ) -> SymbolicLaw | OnlyAMean:
        """The closed forms of the entropy produced.

        Parameters
        ----------
        y0, cov0, t1, t2 : as for `heat`.
        kind : "path", the default, "medium", "excess" or "housekeeping". The paper's "total" is the path entropy of
            one coordinate under a static force, and is taken only there.
        closed : as for `work`.

        >>> import symentropy as se
        >>> se.symbolic.Diffusion(potential="k y^2/2").entropy("a", 0, "tau", cov0="1/k").mean()
        a**2*k*(1 - exp(-2*k*tau))/2
        """
        return self._law(_Asked("entropy", given_only(kind=kind, closed=closed)), (y0, cov0), t1, t2)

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
    ) -> SymbolicLaw | OnlyAMean:
        """The closed forms of ∫g∘dY + ∫r dt, for a linear field g and a quadratic rate r.

        Parameters
        ----------
        y0, cov0, t1, t2 : as for `heat`.
        field, rate, closed : as for a numerical model.

        >>> import symentropy as se
        >>> se.symbolic.Diffusion(force="0").current(0, 0, "tau", rate="y").var()
        2*tau**3/3
        """
        return self._law(_Asked("current", given_only(field=field, rate=rate, closed=closed)), (y0, cov0), t1, t2)

    def long_time(
        self, of: str, y0: object = "stationary", *, cov0: object = None, **options: object
    ) -> SymbolicLongTime | OnlyAMean:
        """The closed forms of a quantity over a very long time. Under a nonlinear force there is its mean.

        Parameters
        ----------
        of : "heat", "work", "entropy" or "current".
        y0, cov0 : the start at time zero, on which only the strip depends.
        options : those of the quantity: bath, kind, field, rate and closed.

        >>> import symentropy as se
        >>> beads = se.symbolic.Diffusion(potential="k (y1^2 + y2^2 - y1 y2)", temperature=["T1", "T2"])
        >>> beads.long_time("heat", bath=2).mean()
        k*(T1 - T2)/4
        """
        asked = _Asked(read_name(of, options), given_only(**options))
        functional, call = self._equation.functional(*asked), self._numerical_call("long_time", asked, asked.name)
        label = f"{self._describe()}, long times, {functional.remark}"
        if not self._equation.is_linear:
            return steady_mean(self._equation, functional, label, call)
        problem = SymbolicProblem(self._equation.motion, self._start(y0, cov0), functional, sp.S.Zero, sp.oo)
        if functional.log_density and problem.initial and tidy(problem.initial.determinant) == 0:
            raise ParameterError("this entropy needs a start with a density, and not a point or a singular cov0")
        equations = partial(self._equations, problem)
        if self.dimension > MAX_COORDINATES:
            raise NoClosedForm(f"the state is past the limit of {MAX_COORDINATES} coordinates", equations(), call)
        if len(problem.within) > 1:
            raise NoClosedForm("the protocol has a kink or a jump after time zero", equations(), call)
        try:
            return SymbolicLongTime(
                problem, SteadyState(problem.within[0], problem.integrands[0]), label, equations, call
            )
        except NoClosedForm as refusal:
            raise NoClosedForm(refusal.cause, equations(), call) from None

    def entropy_rate(self) -> sp.Expr:
        """The mean rate of the path entropy in the steady state.

        >>> import symentropy as se
        >>> se.symbolic.Diffusion(potential="k (y1^2 + y2^2 - y1 y2)", temperature=["T1", "T2"]).entropy_rate()
        k*(T1 - T2)**2/(4*T1*T2)
        """
        return self.long_time("entropy").mean()

    def stationary(self) -> SymbolicState:
        """The state that the model settles to; if it is driven, under the force that it has just before t = 0.

        >>> import symentropy as se
        >>> se.symbolic.Diffusion(potential="g y", domain=(0, "inf")).stationary().pdf()
        g*exp(-g*y)
        """
        if self._equation.is_linear:
            return self.state("stationary", 0)
        line = line_of(self._equation, self._numerical_call("stationary"))
        return SymbolicState(
            [line.y],
            partial(nonlinear.stationary_density, line),
            partial(nonlinear.stationary_average, line),
            walls=(-sp.oo, sp.oo) if line.is_a_ring else line.bounds,
        )

    def stationary_density(self, y: object = None) -> sp.Expr:
        """The density that the model settles to. It holds an integral if its normaliser is not known.

        Parameters
        ----------
        y : a SymPy expression or a number, or a list of them. By default, the model's own coordinates.

        >>> import symentropy as se
        >>> se.symbolic.Diffusion(potential="a abs(y)").stationary_density(0)
        a/2
        """
        return self.stationary().pdf(y)

    def state(self, y0: object, t: object, *, cov0: object = None) -> SymbolicState:
        """The normal state at a time, under a linear force.

        Parameters
        ----------
        y0, cov0 : the start at time zero.
        t : the time.

        >>> import symentropy as se
        >>> se.symbolic.Diffusion(potential="k y^2/2").state(0, "tau").var()
        (1 - exp(-2*k*tau))/k
        """
        time, call = self._equation.names.time("t", t), self._numerical_call("state", None, y0, t)
        if not self._equation.is_linear:
            raise NoClosedForm("the force is not linear", (), call)
        if time == sp.oo:
            raise ParameterError("t must be finite; stationary() is the state that a static model settles to")
        problem = SymbolicProblem(self._equation.motion, self._start(y0, cov0), Functional(ANY_WINDOW), time, time)
        return SymbolicState._of_a_normal(problem.state_at_t1(call))

    def _start(self, y0: object, cov0: object) -> Normal | None:
        if period_in(y0) is not None:
            raise NoClosedForm(
                "a periodic state is not derived", (), self._numerical_call("periodic", None, period_in(y0))
            )
        if not (means_stationary(y0) or isinstance(y0, SymbolicState)):
            return self._equation.names.normal(y0, cov0, self._equation.motion.state)
        if cov0 is not None:
            raise ParameterError("cov0 goes with a point, and y0 is a distribution that has its own covariance")
        if not isinstance(y0, SymbolicState):
            return None
        if y0._normal is None or len(y0._normal.state) != self.dimension:
            raise ParameterError(f"a state that is a start must be normal, and match the dimension {self.dimension}")
        return y0._normal._replace(state=self._equation.motion.state)

    def _law(self, asked: _Asked, start: tuple[object, object], t1: object, t2: object) -> SymbolicLaw | OnlyAMean:
        functional, (first, last) = (
            self._equation.functional(*asked),
            (self._equation.names.time("t1", t1), self._equation.names.time("t2", t2)),
        )
        if not is_earlier(first, last):
            raise ParameterError(f"t2 must be later than t1 = {first}, not {last}")
        call = self._numerical_call(
            asked.name, asked._replace(options=given_only(cov0=start[1]) | {**asked.options}), start[0], t1, t2
        )
        label = f"{self._describe(y0=start[0], cov0=start[1])}, t in [{first}, {last}], {functional.remark}"
        initial = self._start(*start)
        if last == sp.oo and asked.name == "heat" and first == 0 and self.dimension == 1:
            return heat_of_relaxation(self._equation, initial, functional, label, call)
        if not self._equation.is_linear:
            raise nonlinear_refusal(self._equation, functional, call)
        if last == sp.oo:
            raise ParameterError("t2 must be finite; take a limit of the result, or see long_time(...)")
        problem = SymbolicProblem(self._equation.motion, initial, functional, first, last)
        try:
            return SymbolicLaw(problem, label, partial(self._equations, problem), call)
        except NoClosedForm as refusal:
            raise NoClosedForm(refusal.cause, refusal.equations, call) from None

    def _equations(self, problem: SymbolicProblem) -> Sequence[sp.Eq]:
        """The Riccati system of each piece of the window."""
        integrands: Iterable[Integrand] = problem.integrands
        return [
            each
            for piece, integrand in zip(problem.within, integrands)
            for each in riccati_equations(piece.motion, integrand)
        ]

    def _numerical_call(self, method: str, asked: _Asked | None = None, *arguments: object) -> str:
        model = ", ".join(f"{name}={_spelled(each)}" for name, each in self._given.items())
        options = (f"{name}={_spelled(each)}" for name, each in (asked.options if asked else {}).items())
        return f"se.Diffusion({model}, ...).{method}({', '.join([*map(_spelled, arguments), *options])})"


def _spelled(given: object) -> str:
    if isinstance(given, list | tuple):
        return f"[{', '.join(map(_spelled, given))}]"
    return repr(given if isinstance(given, str | int | float) else str(given))


def _check_no_tables(values: Mapping[str, object]) -> None:
    for name, value in values.items():
        if any(map(is_a_protocol, [value, *(value if isinstance(value, list | tuple) else ())])):
            raise ParameterError(f"{name} is a table or a spline, but a closed form needs a formula; fit one to it")
