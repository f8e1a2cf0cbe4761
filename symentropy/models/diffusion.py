"""Any force that a user types."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sized
from typing import Any

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.formulas.classification import equation_of, measured_equation, warn_of_joules
from symentropy.formulas.domains import read_domain
from symentropy.formulas.equations import TypedEquation, read_equation, read_values
from symentropy.formulas.grammar import is_set_in, names_in
from symentropy.formulas.time_limit import time_limited
from symentropy.inputs import Exact
from symentropy.laws.approximate import QuadratureLaw
from symentropy.laws.model_law import ExactLaw
from symentropy.models.arguments import Start
from symentropy.models.nonlinear_model import NonlinearModel
from symentropy.problem.functional import Functional
from symentropy.problem.problem import traced_back
from symentropy.progress import watched

_OWN_ARGUMENTS = ("force", "potential", "drift", "volatility", "kappa", "parameters")


class Diffusion(NonlinearModel):
    """A typed diffusion, dY = κA(Y, t) dt + √(2κ) dW: by its force, its potential, or a drift and volatility.

    Formulas are text or SymPy, in y or in y1, y2, …; a vector is a list, or text with commas.

    Parameters
    ----------
    force : A, which may hold the time t: in one dimension, or if it is linear in the position.
    potential : U in kT, with A = −∇U. In one dimension it may be measured: a table (y, U), or one of SciPy's splines.
    drift, volatility : formulas in x, for dX = drift dt + volatility dW. Every position is then in terms of X.
    kappa : the diffusion coefficient.
    domain : in one dimension, an interval whose finite ends reflect.
    period : in one dimension, the length of a ring.
    parameters, values : the values of other names in the formulas. The text may give them too: "a y - y^3, a = 2".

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
        domain: object = None,
        period: object = None,
        parameters: Mapping[str, object] | str | None = None,
        **values: object,
    ) -> None:
        given = {"force": force, "potential": potential, "drift": drift, "volatility": volatility}
        texts = {name: formula for name, formula in given.items() if formula is not None}
        shape = {name: value for name, value in [("domain", domain), ("period", period)] if value is not None}
        values |= {name: shape.pop(name) for name in _used_as_parameters(texts, shape, parameters)}
        named, rate = read_values(parameters, values), inputs.positive("kappa", kappa)
        self._has_potential, self._has_a_scale_of_energy = potential is not None, volatility is None
        self._typed = None if _is_measured(potential) else _equation_of(texts, named, shape)
        region = read_domain(shape.get("domain"), shape.get("period"), named)
        if self._typed is None:
            _check_nothing_else(texts, named, shape)
            equation, texts = measured_equation(potential, rate, region), {"potential": "measured"}
        else:
            equation = equation_of(self._typed, rate, region if shape else None)
        super().__init__(equation, {name: _as_text(each) for name, each in (texts | shape).items()} | named)
        if equation.protocol is None:  # a constant volatility sets the equation's own mobility
            self._kappa = rate

    def work(self, y0: object, t1: object, t2: object, *, cov0: object = None) -> ExactLaw | QuadratureLaw:  # type: ignore[override]
        """The law of the work that the protocol does, ∫∂U/∂t dt, in kT, for a model that was given by its potential.

        Parameters
        ----------
        y0, cov0 : the start at time zero: a point, with a covariance if it is normal, or a distribution.
        t1, t2 : the window of time. A jump at t1 counts, and one at t2 does not.

        >>> import symentropy as se
        >>> print(f"{se.Diffusion(potential='(y - t)^2/2').work('stationary', 0, 1).mean():.6f}")
        0.367879
        """
        if not self._has_potential:
            raise ParameterError("work needs potential=, since a force fixes the potential only up to a function of t")
        return super().work(y0, t1, t2, cov0=cov0)

    def _law(
        self,
        start: Start,
        functional: Functional,
        density: object = None,
        method: object = None,
        options: Mapping[str, object] | None = None,
    ) -> Any:
        if self._typed is not None and len(self._typed.force) == 1:
            (t1, t2), kappa = functional.window, self._equation.mobility
            span = traced_back(self._equation, start.distribution)[0].on_the_line.span(1)
            warn_of_joules(self._typed.works_within(span, float(kappa * (t1 if t2 == math.inf else t2)), kappa))
        return super()._law(start, functional, density, method, options)


def _used_as_parameters(
    texts: Mapping[str, object], shape: Mapping[str, object], parameters: Mapping[str, object] | str | None
) -> list[str]:
    """Which of the words domain and period a formula uses as names that have no value from elsewhere."""
    formulas = [formula for formula in texts.values() if not _is_measured(formula)]
    unvalued = names_in(formulas) - {*read_values(parameters, {})}
    return [name for name in shape if name in unvalued and not is_set_in(name, formulas)]


def _is_measured(potential: object) -> bool:
    """Whether it is a spline or a table, and not a formula or a list of them."""
    if type(potential).__module__.startswith("scipy.interpolate"):
        return True
    rows = potential if isinstance(potential, tuple | list) else [potential]
    return any(isinstance(row, Sized) and not isinstance(row, str) and not hasattr(row, "free_symbols") for row in rows)


def _check_nothing_else(texts: Mapping[str, object], named: Mapping[str, Exact], shape: Mapping[str, object]) -> None:
    """A measured potential takes no other formula, and has no parameters."""
    if len(texts) > 1:
        raise ParameterError("give either a force, or a potential, or both a drift and a volatility")
    if unused := sorted({*named} - names_in([*shape.values()])):
        raise ParameterError(f"{unused[0]} is not a name in the potential, which is measured")


def _equation_of(texts: Mapping[str, object], named: Mapping[str, Exact], shape: Mapping[str, object]) -> TypedEquation:
    _check_no_clash(texts, named)
    return read_equation(texts, named, others=[*shape.values()])


def _check_no_clash(texts: Mapping[str, object], values: Mapping[str, Exact]) -> None:
    """A keyword cannot give a value to a name that is one of the class's own arguments."""
    for formula in texts.values():
        for name in sorted(names_in(formula) & {*_OWN_ARGUMENTS} - {*values}):
            if not any(is_set_in(name, each) for each in texts.values()):
                raise ParameterError(
                    f"the formula uses the name {name}, which clashes with the model's own argument {name}; "
                    f"give its value as parameters={{{name!r}: ...}}, or on the command line as --parameters {name}=..."
                )


def _as_text(formula: object) -> str:
    return f"({', '.join(map(str, formula))})" if isinstance(formula, list | tuple) else str(formula)
