"""Any force that a user types."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction

import sympy as sp

from symentropy import inputs
from symentropy.codegen import Kernel
from symentropy.errors import ParameterError
from symentropy.formulas import grammar as formulas
from symentropy.formulas import typed_line as typed_forces
from symentropy.formulas.typed_line import LampertiLine, TypedLine
from symentropy.inputs import Floats
from symentropy.methods.equilibrium.line import Line
from symentropy.methods.equilibrium.space import Space
from symentropy.methods.level_sets.precise_joint import PreciseLine
from symentropy.models.nonlinear import NonlinearModel

MAX_DIMENSION = 4


class Diffusion(NonlinearModel):
    """A diffusion from its force A, from its potential (A = −∇potential), or from a drift and a volatility.

    Formulas are text or SymPy, in y or in y1, y2, …; a vector is a list, or text with commas.
    A drift and a volatility are in x, for dX = drift dt + volatility dW, and then y0 and every density
    are in terms of X. Named parameters take their values from `parameters`, from keywords, or from the
    text itself, as in "a*y - y^3, a = 2".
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
        parameters: Mapping[str, object] | str | None = None,
        **values: object,
    ) -> None:
        given = {"force": force, "potential": potential, "drift": drift, "volatility": volatility}
        read = _read(given, parameters, values, free=False)
        field: Line | Space
        if "drift" in read:
            rate = sp.Rational(*Fraction(inputs.positive("kappa", kappa)).as_integer_ratio())
            field = LampertiLine(read["drift"][0], read["volatility"][0], _variables(read)[0], rate)
        else:
            variables, energy = _variables(read), read.get("potential", [None])[0]
            components = read["force"] if energy is None else typed_forces.force_from(energy, variables)
            if len(variables) == 1:
                field = TypedLine(components[0], variables[0], energy)
            else:
                from symentropy.formulas.typed_space import TypedSpace

                field = TypedSpace(components, variables, energy)
        super().__init__(field, kappa)
        if not (self.dimension > 1 or self.theta > 0):  # finding θ also refuses a force that does not confine
            raise ParameterError("the force has no stationary density")

    def _to_field(self, x: Floats) -> Floats:
        return self._field.psi(x) if isinstance(self._field, LampertiLine) else x

    def _log_stationary(self, x: Floats) -> Floats:
        return (self._field.original if isinstance(self._field, LampertiLine) else self._field).log_stationary(x)

    def _precise(self, density: str) -> PreciseLine | str:
        line = self._field
        if density == "exact":
            return "the exact density of a typed force comes from a float64 solver; density='product' has a formula"
        if not isinstance(line, TypedLine) or line.shape_formula is None:
            return "no closed form of the potential was found; give the model by its potential"
        if any(isinstance(point, float) for point in line.exact_breaks):
            return "the force has a corner whose place is known only in float64"
        return PreciseLine(line.precisely, None, tuple(line.exact_breaks))


def _read(
    given: Mapping[str, object],
    parameters: Mapping[str, object] | str | None,
    values: Mapping[str, object],
    free: bool,
) -> dict[str, list[sp.Expr]]:
    names = [name for name, formula in given.items() if formula is not None]
    if names not in (["force"], ["potential"], ["drift", "volatility"]):
        raise ParameterError("give either a force, or a potential, or both a drift and a volatility")
    if isinstance(parameters, str):
        pairs = [
            pair.partition("=") for pair in parameters.replace(",", " ").replace(" =", "=").replace("= ", "=").split()
        ]
        parameters = {name: value for name, _, value in pairs}
    if not isinstance(parameters or {}, Mapping):
        raise ParameterError("parameters must map names to values, or be text such as 'a=2 b=1/3'")
    words = {word for name in names for word in formulas.names_in(given[name])}
    for unused in sorted({*map(str, parameters or {}), *values} - words)[:1]:
        place = " belongs to entropy(), and" * (unused in ("density", "method"))
        raise ParameterError(f"{unused}{place} is not a name in the {' or the '.join(names)}")
    read = {name: formulas.read(name, given[name], {**(parameters or {}), **values}, free) for name in names}
    for name in {*names} - {"force"}:
        if len(read[name]) > 1:
            raise ParameterError(f"{name} must be a single formula")
    return read


def _variables(read: Mapping[str, Sequence[sp.Expr]]) -> list[sp.Symbol]:
    """The coordinates: y or x alone, or y1 up to the dimension."""
    symbols = sp.Tuple(*(each for group in read.values() for each in group)).free_symbols
    names = sorted(symbol.name for symbol in symbols if formulas.is_coordinate(symbol.name))
    numbered = [int(name[1:]) for name in names if name[1:]]
    dimension = len(read["force"]) if "force" in read else max(numbered, default=1)
    if dimension > MAX_DIMENSION:
        raise ParameterError(f"a typed force is past the limit of {MAX_DIMENSION} on the dimension")
    if dimension == 1 and len(names) <= 1 and numbered in ([], [1]):
        return [formulas.coordinate(names[0] if names else "y")]
    if "drift" in read or len(numbered) < len(names) or max(numbered, default=1) > dimension:
        wanted = "x alone" if "drift" in read else "y alone, or y1, y2, ... with one component of the force for each"
        raise ParameterError(f"the coordinates must be {wanted}, not {', '.join(names)}")
    return [formulas.coordinate(f"y{k + 1}") for k in range(dimension)]


def kernels(given: Mapping[str, object], parameters: str | None = None) -> list[Kernel]:
    """The kernels of a typed force. Names that have no value become arguments, after the coordinates."""
    read = _read(given, parameters, {}, free=True)
    variables = _variables(read)
    others = sorted(sp.Tuple(*(f for group in read.values() for f in group)).free_symbols - {*variables}, key=str)
    outputs: dict[str, tuple[str, dict[str, sp.Expr]]] = {}
    if "drift" in read:
        kappa = sp.Symbol("kappa", positive=True)
        stretch, force, slope = typed_forces.lamperti_formulas(
            read["drift"][0], read["volatility"][0], variables[0], kappa
        )
        others.append(kappa)
        outputs["force"] = "The force on y, as a function of x.", {"value": force}
        outputs["stretch"] = "dy/dx, for the Lamperti transform.", {"value": stretch}
        outputs["log_stationary_slope"] = "The slope of ln of the stationary density of x.", {"value": slope}
    else:
        energy = read.get("potential", [None])[0]
        components = read["force"] if energy is None else typed_forces.force_from(energy, variables)
        outputs["force"] = "The force A.", {f"A{k + 1}": component for k, component in enumerate(components)}
        if energy is None and len(variables) == 1:
            shape = typed_forces.antiderivative(components[0], variables[0])
            energy = None if shape is None else -shape
        if energy is not None:
            outputs["potential"] = "Minus ln of the stationary density, up to a constant.", {"value": energy}
    arguments = (*variables, *others)
    return [Kernel(name, words, arguments, (), body.copy) for name, (words, body) in outputs.items()]
