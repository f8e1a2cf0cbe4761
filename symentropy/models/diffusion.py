"""Any force that a user types."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sized
from functools import partial, wraps
from inspect import signature
from typing import Any, TypeVar, cast

import numpy as np

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.formulas.baths import Baths, read_baths, with_protocols_read
from symentropy.formulas.classification import equation_between_baths, measured_equation, warn_of_joules
from symentropy.formulas.domains import read_domain
from symentropy.formulas.equations import TypedEquation, read_equation, read_values
from symentropy.formulas.grammar import is_set_in, names_in, read
from symentropy.formulas.mean_cycle import mean_cycle
from symentropy.formulas.precise_coefficients import typed_coefficients
from symentropy.formulas.time_limit import time_limited
from symentropy.formulas.typed_linear import exact_value
from symentropy.inputs import Exact
from symentropy.laws.approximate import QuadratureLaw
from symentropy.laws.labels import as_text
from symentropy.laws.model_law import ExactLaw
from symentropy.laws.state import State, number_or_array
from symentropy.models import caveats
from symentropy.models.arguments import Start, period_in, read_period
from symentropy.models.labelled_tables import LabelledTables, warn_of_degrees
from symentropy.models.nonlinear_model import NonlinearModel
from symentropy.models.units import in_kt
from symentropy.numerics.splines import is_a_spline
from symentropy.points import OnePoint
from symentropy.problem.functional import Closed, Functional
from symentropy.problem.measured_protocol import MeasuredProtocol
from symentropy.problem.problem import traced_back
from symentropy.progress import watched

_OWN_ARGUMENTS = ("force", "potential", "drift", "volatility", "kappa", "parameters")
_Method = TypeVar("_Method", bound=Callable[..., Any])


def _in_cycles(method: _Method) -> _Method:
    """A method that, from a periodic start or with a period, is that of the model whose measured protocols repeat."""

    @wraps(method)
    def chosen(model: Diffusion, *arguments: object, **keywords: object) -> object:
        if model._arguments:
            given = signature(method).bind(model, *arguments, **keywords).arguments
            model = model._for_a_start(given.get("y0"), given.get("period"))
        return method(model, *arguments, **keywords)

    return cast("_Method", chosen)


class Diffusion(NonlinearModel):
    """A typed diffusion: by its force, its potential or both; or by a drift and a volatility.

        overdamped:   dY = κA dt + √(2κT) dW,
        with a mass:  dY = V dt,    m dV = (A − V/κ) dt + √(2T/κ) dW.

    Formulas are text or SymPy, in y or in y1, y2, …; a vector is a list, or text with commas.

    Parameters
    ----------
    force : F, in A = F − ∇U. It may hold the time t.
    potential : U, in units of a reference kT. In one dimension it may be measured: a table (y, U), or a SciPy spline.
    drift, volatility : formulas in x, for dX = drift dt + volatility dW. Every position is then in terms of X.
    kappa : the mobility κ, which at the reference temperature is the diffusion coefficient. In one dimension it may be
        a formula in y, and then dY = (κA + Tκ′) dt + √(2κT) dW, so that exp(−U/T) is stationary.
    temperature : T, in units of the reference one. It may hold t, or be a table or a spline in time; it may be 0.
    mass : m. A state then lists the positions, and after them the velocities.
    domain : in one dimension, an interval whose finite ends reflect.
    period : in one dimension, the length of a ring.
    energy_unit, kelvin : the unit of a measured potential, and of a force beside it: "kT", "kcal/mol", "kJ/mol",
        "pN nm", "J" or "eV"; and the reference temperature in kelvin, which converts it. Results stay in kT.
    parameters, values : the values of other names in the formulas. The text may give them too: "a y - y^3, a = 2".
        A value may be a measured protocol of up to 100,000 points: a table (times, values), which is joined by straight
        lines and jumps where a time is repeated, or one of SciPy's splines. It must cover the times that are asked for.
        From a periodic start it repeats: its one cycle, or the mean of its cycles if they agree within their noise.
        A DataFrame, or a Series with its index, is read by its names and units as a file is, also as the potential or
        the temperature. A temperature that is named T (K) or T (C) is divided by kelvin.

    Each of kappa, temperature and mass may be a list, with a value for each coordinate. If a formula uses the name mass
    or temperature, that keyword is only the name's value, and gives no inertia and no bath; so write
    potential="m w^2 y^2/2", m=4, mass=4.

    Every model has paths. Its laws need a linear force; or one overdamped coordinate at a positive temperature; or a
    static potential that confines, with one kappa, at the reference temperature.

    Notes
    -----
    In a formula, a number and a space end a denominator, as in "1/2 k y^2", and a/b/c and a/b*c run from the left. The
    parts of a removable singularity must be a function of one argument, so (cos(y - t) - cos(y))/t is refused. A name
    that is also an argument, such as kappa, takes its value from `parameters`; but the keywords domain, period,
    energy_unit and kelvin serve such a name as mass does. If t is given a value, it is a parameter like any other. A
    formula that takes more than 8 s of processor time to analyse is refused.

    Wells are sought at 32 points for each doubling of |y|, from 1e-9 to 1e12 times the distance over which the force
    first does a work of kT. A narrow bump is found if it comes from the argument of exp, tanh, cosh or erf. A periodic
    denominator's zeros are found from two turns below zero to four above. Energies so small that they can only be in
    joules get a warning.

    A mobility must stay positive, except at an end, and grow no faster than y²; a volatility likewise, and no faster
    than |x|. In the coordinate of unit noise, a force that pulls towards an end must be weaker than one over the
    distance. On a ring a start is wrapped, and a formula in pieces may be given for the turn from 0 alone; under a tilt
    kind="excess" leaves the steady current out, and kind="total" is refused. A measured ring's fall over a turn is its
    tilt, so a table that stops a step short must lead back to its first value. A particle that runs away past 1e150 is
    refused. An end of a window and a jump that differ only by a rounding to a double are at the same time.

    >>> import symentropy as se
    >>> print(f"{se.Diffusion(potential='(y^2 - 1)^2').stationary_density(1):.6f}")
    0.506654
    """

    name = "diffusion"

    @watched()
    @time_limited
    def __init__(
        self,
        force: object = None,
        *,
        potential: object = None,
        drift: object = None,
        volatility: object = None,
        kappa: object = 1,
        temperature: object = None,
        mass: object = None,
        domain: object = None,
        period: object = None,
        energy_unit: object = None,
        kelvin: object = None,
        parameters: Mapping[str, object] | str | None = None,
        **values: object,
    ) -> None:
        tables = LabelledTables(temperature, energy_unit, kelvin)
        potential, temperature = tables.potential(potential), tables.temperature(temperature)
        values = tables.parameters(values)
        parameters = tables.parameters(parameters) if isinstance(parameters, Mapping) else parameters
        texts = _given(force=force, potential=potential, drift=drift, volatility=volatility)
        extras = _given(domain=domain, period=period, temperature=temperature, mass=mass)
        values |= {name: extras.pop(name) for name in _used_as_parameters(texts, extras, parameters)}
        units = _given(energy_unit=energy_unit, kelvin=None if tables.uses_kelvin else kelvin)
        everything = texts | extras | {"kappa": kappa}
        values |= {name: units.pop(name) for name in _used_as_parameters(everything, units, parameters)}
        self._values = named = read_values(parameters, values)
        kappa = with_protocols_read("kappa", kappa)
        extras |= {name: with_protocols_read(name, extras[name]) for name in Baths._fields if name in extras}
        warn_of_degrees(extras.get("temperature"), named)
        self._arguments = texts | extras | {"kappa": kappa, "parameters": named} if _has_tables(named, extras) else {}
        self._cyclic_models: dict[Exact, tuple[Diffusion, list[str]]] = {}
        is_one_number = not (_is_a_list(kappa) or _is_a_formula(kappa))
        rate = inputs.positive("kappa", kappa) if is_one_number else 1
        extras |= _given(kappa=None if is_one_number else kappa)
        baths = read_baths({"kappa": rate} | {name: extras[name] for name in Baths._fields if name in extras}, named)
        has_baths, region = (
            not {*extras}.isdisjoint(Baths._fields),
            read_domain(extras.get("domain"), extras.get("period"), named),
        )
        self._has_potential, self._has_a_scale_of_energy = potential is not None, volatility is None
        self._typed = None if _is_measured(potential) else _equation_of(texts, named, extras, baths.dimension)
        bounded = region if "domain" in extras or "period" in extras else None
        if self._typed is None:
            temperature_and_force = _beside_a_measured_potential(texts, named, extras, baths)
            unit = in_kt(units.get("energy_unit"), units.get("kelvin"))
            equation = measured_equation(potential, rate, region, unit, *temperature_and_force)
            texts |= {"potential": "measured"} | units
            self._usual_entropy = "total" if equation.has_unit_temperature else "path"
        elif units:
            log = "" if "energy_unit" in units else ", or for a log of the temperature that is named T (K) or T (C)"
            raise ParameterError(
                f"{min(units)} is for a measured potential, which is a table or a spline{log}; "
                "a formula is in units of kT"
            )
        else:
            equation = equation_between_baths(self._typed, baths, bounded, rate if is_one_number else None)
            equation.build_coefficients = partial(typed_coefficients, self._typed, baths, extras, named)
            self._usual_entropy = "path" if has_baths or self._typed.driving else "total"
        shown = {name: str(each) if isinstance(each, MeasuredProtocol) else each for name, each in named.items()}
        super().__init__(equation, {name: as_text(each) for name, each in (texts | extras).items()} | shown)
        if equation.protocol is None or not equation.has_unit_temperature:  # else a constant volatility may have set it
            self._kappa = rate
        self._mobilities = None if is_one_number else baths.kappa

    @property
    def kappa(self) -> Any:
        """The mobility; or that of each coordinate, if a list was given; or its formula in SymPy, if it varies."""
        if self._mobilities is None:
            return super().kappa
        is_constant = all(each.is_number for each in self._mobilities)
        return number_or_array(np.array(self._mobilities, float)) if is_constant else self._mobilities[0]

    heat, current = _in_cycles(NonlinearModel.heat), _in_cycles(NonlinearModel.current)
    entropy, entropy_rate = _in_cycles(NonlinearModel.entropy), _in_cycles(NonlinearModel.entropy_rate)
    state, simulate = _in_cycles(NonlinearModel.state), _in_cycles(NonlinearModel.simulate)
    periodic, long_time = _in_cycles(NonlinearModel.periodic), _in_cycles(NonlinearModel.long_time)
    transition_density = _in_cycles(NonlinearModel.transition_density)
    log_transition_density = _in_cycles(NonlinearModel.log_transition_density)

    def _for_a_start(self, y0: object, period: object) -> Diffusion:
        """The model whose measured protocols repeat, if a period is given or the start is periodic; or else itself."""
        if (period := period_in(y0) if period is None else period) is not None:
            model, notes = self._cyclic(read_period(period, self._values))
            caveats.warn("; ".join(notes))
            return model
        history = y0._distribution.history if isinstance(y0, State) else None
        own = (model for model, _ in self._cyclic_models.values() if history and history.equation is model._equation)
        return next(own, self) if history and history.initial is None else self

    def _cyclic(self, period: Exact) -> tuple[Diffusion, list[str]]:
        """The model with the mean cycle of each measured protocol in its place, and notes on what that changed."""
        notes = []

        def repeated(value: object) -> object:
            if isinstance(value, dict):
                return {name: repeated(each) for name, each in value.items()}
            if not isinstance(value, MeasuredProtocol):
                return [*map(repeated, value)] if isinstance(value, list) else value
            cycle = mean_cycle(value, period)
            notes.extend(cycle.notes)
            return cycle.protocol

        if period not in self._cyclic_models:
            arguments: dict[str, Any] = {name: repeated(each) for name, each in self._arguments.items()}
            model = Diffusion(**arguments)
            model._arguments = {}
            self._cyclic_models[period] = model, notes
        return self._cyclic_models[period]

    @_in_cycles
    def work(  # type: ignore[override]
        self,
        y0: object,
        t1: object,
        t2: object,
        *,
        cov0: object = None,
        closed: Closed | None = None,
        tolerance: OnePoint | None = None,
    ) -> ExactLaw | QuadratureLaw:
        """The law of the work, ∫∂U/∂t dt + ∫F∘dY, in kT, for a model that was given a potential, which may be 0.

        Parameters
        ----------
        y0, cov0 : the start at time zero: a point, with a covariance if it is normal, or a distribution.
        t1, t2 : the window of time.
        closed : the ends of the window at which a jump of U counts: "left", the default, "right", "both" or "neither".
        tolerance : the error allowed in the cdf, from 1e-8 to 0.1. By default it is 1e-6, or 1e-4 under a noisy log.
            A looser one is quicker, and a linear force does better than any.

        >>> import symentropy as se
        >>> print(f"{se.Diffusion(potential='(y - t)^2/2').work('stationary', 0, 1).mean():.6f}")
        0.367879
        """
        return super().work(y0, t1, t2, cov0=cov0, closed=closed, tolerance=tolerance)

    def _law(
        self,
        start: Start,
        functional: Functional,
        density: object = None,
        method: object = None,
        options: Mapping[str, object] | None = None,
    ) -> Any:
        if self._typed is not None and len(self._typed.force) == 1 and self._equation.has_unit_temperature:
            (t1, t2), kappa = functional.window, self._equation.mobility
            span = traced_back(self._equation, start.distribution)[0].on_the_line.span(1)
            warn_of_joules(self._typed.works_within(span, float(kappa * (t1 if t2 == math.inf else t2)), kappa))
        return super()._law(start, functional, density, method, options)


def _given(**arguments: object) -> dict[str, object]:
    return {name: value for name, value in arguments.items() if value is not None}


def _has_tables(named: Mapping[str, object], extras: Mapping[str, object]) -> bool:
    temperatures = each if isinstance(each := extras.get("temperature"), list) else [each]
    return any(isinstance(value, MeasuredProtocol) for value in [*named.values(), *temperatures])


def _is_a_list(kappa: object) -> bool:
    return "," in kappa if isinstance(kappa, str) else isinstance(kappa, list | tuple) or getattr(kappa, "ndim", 0) == 1


def _is_a_formula(kappa: object) -> bool:
    """Whether it is text, or SymPy, that has a name or an operation in it, and is no number such as 1e-3 or inf."""
    if not isinstance(kappa, str):
        return bool(getattr(kappa, "free_symbols", None))
    try:
        float(kappa)
    except ValueError:
        return any(each.isalpha() or each in "^*+(" for each in kappa)
    return False


def _used_as_parameters(
    texts: Mapping[str, object], extras: Mapping[str, object], parameters: Mapping[str, object] | str | None
) -> list[str]:
    """Which of these keywords, such as mass or period, a formula uses as names that have no value from elsewhere."""
    formulas = [formula for formula in texts.values() if not _is_measured(formula)] if extras else []
    unvalued = names_in(formulas) - {*read_values(parameters, {})}
    return [name for name in extras if name in unvalued and not is_set_in(name, formulas)]


def _is_measured(potential: object) -> bool:
    """Whether it is a spline or a table, and not a formula or a list of them."""
    if is_a_spline(potential):
        return True
    rows = potential if isinstance(potential, tuple | list) else [potential]
    return any(isinstance(row, Sized) and not isinstance(row, str) and not hasattr(row, "free_symbols") for row in rows)


def _beside_a_measured_potential(
    texts: Mapping[str, object], named: Mapping[str, Exact], extras: Mapping[str, object], baths: Baths
) -> tuple[Exact, float]:
    """The temperature and the force, which must be constant. A measured potential takes nothing else."""
    forces = read("force", texts["force"], named) if "force" in texts else [0 * baths.kappa[0]]
    is_constant = len(forces) == baths.dimension == 1 and forces[0].is_number and baths.temperature[0].is_number
    if {*texts} - {"potential", "force"} or baths.mass or "kappa" in extras or not is_constant:
        raise ParameterError(
            "a measured potential takes no other formula and no mass; its kappa, temperature and force are constant"
        )
    if unused := sorted({*named} - names_in([*extras.values(), texts.get("force")])):
        raise ParameterError(f"{unused[0]} is not a name in the potential, which is measured")
    return inputs.positive("temperature", exact_value(baths.temperature[0])), float(forces[0])


def _equation_of(
    texts: Mapping[str, object], named: Mapping[str, Exact], extras: Mapping[str, object], dimension: int
) -> TypedEquation:
    _check_no_clash(texts, named)
    return read_equation(texts, named, others=[*extras.values()], dimension=dimension)


def _check_no_clash(texts: Mapping[str, object], values: Mapping[str, Exact]) -> None:
    """A keyword cannot give a value to a name that is one of the class's own arguments."""
    for formula in texts.values():
        for name in sorted(names_in(formula) & {*_OWN_ARGUMENTS} - {*values}):
            if not any(is_set_in(name, each) for each in texts.values()):
                raise ParameterError(
                    f"the formula uses the name {name}, which clashes with the model's own argument {name}; "
                    f"give its value as parameters={{{name!r}: ...}}, or on the command line as --parameters {name}=..."
                )
