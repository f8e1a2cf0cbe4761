"""Any force that a user types."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.formulas.equations import Equation, read_equation, read_values
from symentropy.formulas.grammar import TIME, is_set_in, names_in
from symentropy.formulas.lines.domains import Region, read_domain, typed_setting
from symentropy.formulas.lines.typed_drive import TypedDrive
from symentropy.formulas.typed_linear import TypedLinear, as_linear
from symentropy.inputs import Exact
from symentropy.laws.approximate import QuadratureLaw
from symentropy.laws.model_law import ExactLaw
from symentropy.methods.equilibrium.line import NOT_CONFINING
from symentropy.methods.equilibrium.ring import Ring
from symentropy.methods.equilibrium.settings import Setting
from symentropy.methods.transitions.densities import Density
from symentropy.models.nonlinear_model import NonlinearModel
from symentropy.models.parts.dynamics import Dynamics, ForceDynamics, SpaceDynamics
from symentropy.models.parts.line_dynamics import DrivenLineDynamics, LineDynamics, OpenLineDynamics, RingDynamics
from symentropy.models.parts.linear_dynamics import DrivenDynamics, constant_dynamics
from symentropy.models.parts.quantities import Quantity
from symentropy.models.parts.starts import Start
from symentropy.numerics.matrices import is_symmetric
from symentropy.numerics.scan import WHOLE_LINE

_OWN_ARGUMENTS = ("force", "potential", "drift", "volatility", "kappa", "parameters")
#: The stationary averages of a nonlinear force need a grid, whose size is a power of the dimension.
MAX_TYPED_DIMENSION = 4
#: An energy below this, in kT, has no effect that doubles can show. A thermal energy in joules is about 4e-21.
_NO_ENERGY = 1e-13
_STIFFNESS = "the force's stiffness"


class Diffusion(NonlinearModel):
    """A diffusion from its force A, from its potential (A = −∇potential), or from a drift and a volatility.

    Formulas are text or SymPy, in y or in y1, y2, …; a vector is a list, or text with commas.
    A drift and a volatility are in x, for dX = drift dt + volatility dW, and then y0 and every density
    are in terms of X. Named parameters take their values from `parameters`, from keywords, or from the
    text itself, as in "a*y - y^3, a = 2". Energies are in kT.

    In one dimension a formula may hold the time t; `domain` is an interval whose finite ends reflect; `period` makes a
    ring; and the potential may be measured: a table (y, U), or one of SciPy's splines. In several dimensions, a force
    may hold the time if it is linear in the position.
    """

    name = "diffusion"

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
        self._has_potential = potential is not None
        self._equation: Equation | None = None
        #: The force, if it is linear and yet is held as any force is.
        self._also_linear: TypedLinear | None = None
        #: If it is held only as a linear force, what makes the other view of it.
        self._as_any_force: Callable[[], Dynamics] | None = None
        if _is_measured(potential):
            dynamics, shown = _measured(texts, named, rate, shape), {"potential": "measured"}
        else:
            _check_no_clash(texts, named)
            self._equation = read_equation(texts, named, others=[*shape.values()])
            dynamics, shown = (
                self._typed(self._equation, named, rate, shape),
                {n: _as_text(f) for n, f in texts.items()},
            )
        super().__init__(dynamics, shown | {name: _as_text(value) for name, value in shape.items()} | named)

    def _typed(
        self, equation: Equation, named: Mapping[str, Exact], kappa: Exact, shape: Mapping[str, object]
    ) -> ForceDynamics:
        if shape and len(equation.coordinates) > 1:
            raise ParameterError(f"{min(shape)} is for one dimension only")
        if shape:
            return _on_a_domain(equation, kappa, read_domain(shape.get("domain"), shape.get("period"), named))
        linear = as_linear(equation, kappa)
        if linear is not None and (dynamics := _if_only_linear(linear)) is not None:
            self._as_any_force = partial(_on_a_domain, equation, kappa, Region())
            return dynamics
        self._also_linear = linear
        return _in_open_space(equation, kappa, linear)

    @cached_property
    def _views(self) -> Sequence[Dynamics]:
        if self._also_linear is None:
            return (self._dynamics,)
        return self._dynamics, constant_dynamics(self._also_linear, _STIFFNESS)

    @cached_property
    def _on_a_line(self) -> Dynamics:
        return self._dynamics if self._as_any_force is None else self._as_any_force()

    def work(self, y0: object, t1: object, t2: object, *, cov0: object = None) -> ExactLaw | QuadratureLaw:  # type: ignore[override]
        """The law of ∫∂U/∂t dt over [t1, t2], in kT. The model must have been given by its potential U."""
        if not self._has_potential:
            raise ParameterError("work needs potential=, since a force fixes the potential only up to a function of t")
        return super().work(y0, t1, t2, cov0=cov0)

    def _law(
        self, start: Start, quantity: Quantity, density: object, method: object, options: Mapping[str, Any]
    ) -> Any:
        if self._equation is not None and len(self._equation.force) == 1:
            window = quantity.window
            tau = float(self._dynamics.kappa * (window.t1 if window.t2 == math.inf else window.t2))
            _warn_of_joules(self._equation.work_within(start.on_a_line().span(1), tau, self._dynamics.kappa))
        return super()._law(start, quantity, density, method, options)


def _warn_of_joules(energy: float) -> None:
    if 0 < energy < _NO_ENERGY:
        message = (
            f"the particle meets energies of only {energy:.0e}, so it diffuses freely: energies are in kT, not joules"
        )
        warnings.warn(message, stacklevel=2)


def _used_as_parameters(texts: Mapping[str, object], shape: Mapping[str, object], parameters: object) -> list[str]:
    """Those of domain and period that a formula uses as names, and that have no value from elsewhere."""
    formulas = [formula for formula in texts.values() if not _is_measured(formula)]
    valued = read_values(parameters, {})  # type: ignore[arg-type]
    return [
        name for name in shape if name in names_in(formulas) and name not in valued and not is_set_in(name, formulas)
    ]


def _is_measured(potential: object) -> bool:
    """Whether it is a spline or a table, and not a formula or a list of them."""
    if type(potential).__module__.startswith("scipy.interpolate"):
        return True
    rows = potential if isinstance(potential, tuple | list) else [potential]
    is_array = [
        hasattr(row, "__len__") and not isinstance(row, str) and not hasattr(row, "free_symbols") for row in rows
    ]
    return any(is_array)


def _measured(
    texts: Mapping[str, object], named: Mapping[str, Exact], kappa: Exact, shape: Mapping[str, object]
) -> ForceDynamics:
    from symentropy.methods.equilibrium.measured import MeasuredLine  # it brings in SciPy's splines

    if len(texts) > 1:
        raise ParameterError("give either a force, or a potential, or both a drift and a volatility")
    if unused := sorted({*named} - names_in([*shape.values()])):
        raise ParameterError(f"{unused[0]} is not a name in the potential, which is measured")
    domain = read_domain(shape.get("domain"), shape.get("period"), named)
    cell = MeasuredLine(texts["potential"], WHOLE_LINE if domain.is_a_ring else domain.bounds, domain.period)
    _warn_of_joules(cell.range)
    return (RingDynamics(Setting.of(Ring(cell)), kappa)) if domain.is_a_ring else LineDynamics(Setting.of(cell), kappa)


def _check_no_clash(texts: Mapping[str, object], values: Mapping[str, Exact]) -> None:
    """A keyword cannot give a value to a name that is one of the class's own arguments."""
    for formula in texts.values():
        for name in sorted(names_in(formula) & {*_OWN_ARGUMENTS} - {*values}):
            if not any(is_set_in(name, each) for each in texts.values()):
                raise ParameterError(
                    f"the formula uses the name {name}, which clashes with the model's own argument {name}; "
                    f"give its value as parameters={{{name!r}: ...}}, or on the command line as --parameters {name}=..."
                )


def _if_only_linear(force: TypedLinear) -> ForceDynamics | None:
    """Its dynamics, if it is beyond the methods for any force: by being driven, too large, or without a potential."""
    if force.is_driven:
        return DrivenDynamics(force, force.kappa)
    dimension = len(force.coordinates)
    if dimension > MAX_TYPED_DIMENSION or (dimension > 1 and not is_symmetric(force.at_first().theta)):
        return constant_dynamics(force, _STIFFNESS)
    return None


def _on_a_domain(equation: Equation, kappa: Exact, domain: Region) -> ForceDynamics:
    """In one dimension. The force need not confine."""
    if TIME in equation.free_names:
        return DrivenLineDynamics(TypedDrive(equation, kappa, domain), kappa)
    setting = typed_setting(equation, kappa, domain)
    if domain == Region() and setting.line.confines:
        return OpenLineDynamics(setting, kappa)
    return (RingDynamics if domain.is_a_ring else LineDynamics)(setting, kappa)


def _in_open_space(equation: Equation, kappa: Exact, linear: TypedLinear | None) -> ForceDynamics:
    """With no domain, a constant force must confine: one that does not is most often a slip of a sign."""
    if len(equation.coordinates) == 1:
        if TIME in equation.free_names:
            return _on_a_domain(equation, kappa, Region())
        setting = typed_setting(equation, kappa, Region())
        if not setting.line.confines:
            raise ParameterError(f"{NOT_CONFINING}; give period= for a ring, or domain= if it is meant")
        if linear is None or equation.volatility is not None:
            return OpenLineDynamics(setting, kappa)
        return OpenLineDynamics(setting, kappa, _trap_density(setting, linear))
    if TIME in equation.free_names:
        raise ParameterError(
            "in several dimensions the time t may stand only in a force that is linear in the position; "
            "if t is a parameter, give it a value"
        )
    if len(equation.coordinates) > MAX_TYPED_DIMENSION:
        raise ParameterError(f"a nonlinear typed force is past the limit of {MAX_TYPED_DIMENSION} on the dimension")
    from symentropy.formulas.typed_space import TypedSpace  # it brings in SciPy's optimiser

    return SpaceDynamics(TypedSpace(equation), kappa)


def _trap_density(setting: Setting, force: TypedLinear) -> Density:
    from symentropy.methods.transitions.solved import linear_density

    stiffness, offset = (each.item() for each in force.at_first())
    return linear_density(setting.line, stiffness, offset / stiffness)


def _as_text(formula: object) -> str:
    return f"({', '.join(map(str, formula))})" if isinstance(formula, list | tuple) else str(formula)
