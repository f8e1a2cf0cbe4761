"""An equation of motion, from the formulas and the values that a user gave for it."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy as sp

from symentropy import inputs
from symentropy.derivations.transforms import force_of_potential
from symentropy.errors import ParameterError
from symentropy.forces.linear import MAX_COUPLED
from symentropy.formulas import grammar, ingredients
from symentropy.formulas.protocol_tables import is_a_protocol, read_protocol
from symentropy.formulas.real_calculus import Branch, real_derivative
from symentropy.formulas.singularities import with_signs
from symentropy.formulas.time_limit import time_limited
from symentropy.inputs import Exact, Span
from symentropy.problem.measured_protocol import MeasuredProtocol

WHICH_FORMULAS = "give a force, a potential or both; or else both a drift and a volatility"
#: The size of a force is judged at these distances, in diffusion lengths, and at these parts of the time.
_SAMPLES = [(distance, moment) for moment in (0.93, 0.51, 0.07) for distance in (0.3, -0.7, 1.9, -2.3, 7.1, -7.3)]


class Bath(NamedTuple):
    """What an equation in one dimension had, before it was reduced to unit temperature: T, D, U and −∂U/∂x."""

    temperature: sp.Expr
    diffusivity: sp.Expr
    energy: sp.Expr
    conservative_force: sp.Expr


@dataclass(frozen=True)
class TypedEquation:
    """A force, with its potential if that was given; or else a drift and a volatility, and no force.

    With those two, a potential is minus ln of the stationary density, if that is known.
    """

    coordinates: Sequence[sp.Symbol]
    force: Sequence[sp.Expr] = ()
    potential: sp.Expr | None = None
    drift: sp.Expr | None = None
    volatility: sp.Expr | None = None
    #: The part of the force that was given beside a potential, and does work of its own.
    driving: Sequence[sp.Expr] = ()
    #: If the formulas above are the reduced ones.
    bath: Bath | None = None

    @property
    def free_names(self) -> list[sp.Symbol]:
        """The parameters that were given no value."""
        formulas = (*self.force, self.potential, self.drift, self.volatility, *(self.bath or ()))
        symbols = sp.Tuple(*(each for each in formulas if each is not None)).free_symbols
        return sorted(symbols - {*self.coordinates}, key=str)

    def works_within(self, span: Span, tau: float, kappa: Exact) -> Iterator[float]:
        """Samples of the work that a force in one dimension does, as a particle diffuses from a span until τ = κt."""
        reach = math.sqrt(2 * tau) + span[1] - span[0]
        for distance, moment in _SAMPLES:
            point = {self.coordinates[0]: sum(span) / 2 + reach * distance, ingredients.TIME: tau / kappa * moment}
            with suppress(TypeError, ValueError, OverflowError):  # beyond a wall it may have no value
                yield (
                    abs(float(self.force[0].xreplace({name: sp.Float(value) for name, value in point.items()}))) * reach
                )


def read_values(parameters: Mapping[str, object] | str | None, keywords: Mapping[str, object]) -> dict[str, Any]:
    """The values of the formulas' own names: from a mapping or text such as 'a=2 b=1/3', and from keywords.

    Each is an exact number, or a `MeasuredProtocol`.
    """
    values: dict[str, Exact | MeasuredProtocol] = {}
    for name, given in [*read_settings(parameters), *keywords.items()]:
        if name in ("density", "method") and str(given).isalpha():
            raise ParameterError(f"{name} belongs to entropy(), and not to the model")
        grammar.check_is_no_file(name, given)
        value = read_protocol(name, given) if is_a_protocol(given) else inputs.number(name, given)
        if values.setdefault(name, value) != value:
            raise ParameterError(f"{name} is given a value twice")
    return values


def read_settings(parameters: object) -> list[tuple[str, object]]:
    """Each name with its value as it was given, from a mapping or from text such as 'a=2 b=1/3'."""
    if isinstance(parameters, Mapping):
        return [(str(name), value) for name, value in parameters.items()]
    if not parameters:
        return []
    words = re.sub(r"\s*=\s*", "=", str(parameters)).replace(",", " ").split()
    if not (isinstance(parameters, str) and all("=" in word for word in words)):
        raise ParameterError("parameters must map names to values, or be text such as 'a=2 b=1/3'")
    return [(name, value) for name, _, value in (word.partition("=") for word in words)]


@time_limited
def read_equation(
    texts: Mapping[str, object],
    values: Mapping[str, Exact],
    free: bool = False,
    others: Sequence[object] = (),
    dimension: int | None = None,
) -> TypedEquation:
    """`texts` has a force, a potential or both; or a drift and a volatility. With `free`, a name may have no value.

    Each value must be used: by one of those, or by one of the `others`. A potential that holds no coordinate has the
    dimension that is given.
    """
    if {*texts} not in ({"force"}, {"potential"}, {"force", "potential"}, {"drift", "volatility"}):
        raise ParameterError(WHICH_FORMULAS)
    mentioned = {name for text in [*texts.values(), *others] for name in grammar.names_in(text)}
    if unused := sorted({*values} - mentioned):
        raise ParameterError(f"{unused[0]} is not a name in the {' or the '.join(texts)}")
    read = {name: [*map(with_signs, grammar.read(name, text, values, free))] for name, text in texts.items()}
    force = read.pop("force", [])
    if not read:
        return TypedEquation(_coordinates(force, len(force)), force)
    for name, formulas in read.items():
        if len(formulas) > 1:
            raise ParameterError(f"{name} must be a single formula")
    if "potential" in read:
        return _with_a_potential(read["potential"][0], force, dimension)
    (drift,), (volatility,) = read["drift"], read["volatility"]
    return TypedEquation(_coordinates([drift, volatility], 1, wanted="x alone"), drift=drift, volatility=volatility)


def _with_a_potential(potential: sp.Expr, driving: Sequence[sp.Expr], dimension: int | None) -> TypedEquation:
    is_flat = not any(ingredients.is_coordinate(symbol.name) for symbol in potential.free_symbols)
    coordinates = _coordinates([potential, *driving], len(driving) or (dimension if is_flat else None))
    if len(coordinates) > 1 and any(step.args[0].has(*coordinates) for step in potential.atoms(sp.sign, Branch)):
        raise ParameterError("in several dimensions the potential must be continuous: write it with abs, min or max")
    force = force_of_potential(potential, coordinates, real_derivative)
    whole = [own + added for own, added in zip(force, driving)] if driving else force
    return TypedEquation(coordinates, whole, potential, driving=driving)


def _coordinates(
    formulas: Sequence[sp.Expr],
    dimension: int | None = None,
    wanted: str = "y alone, or y1, y2, ... with one component of the force for each",
) -> list[sp.Symbol]:
    """y or x alone, or y1 up to the dimension. That is the highest number used, unless it is given."""
    names = sorted(symbol.name for symbol in sp.Tuple(*formulas).free_symbols if ingredients.is_coordinate(symbol.name))
    numbers = [int(name[1:]) for name in names if name[1:]]
    dimension = dimension or max(numbers, default=1)
    if dimension > MAX_COUPLED:
        raise ParameterError(f"a typed force is past the limit of {MAX_COUPLED} on the dimension")
    if dimension == 1 and len(names) <= 1 and numbers in ([], [1]):
        return [ingredients.coordinate(names[0] if names else "y")]
    if len(numbers) < len(names) or max(numbers, default=1) > dimension:
        raise ParameterError(f"the coordinates must be {wanted}, not {', '.join(names)}")
    return [ingredients.coordinate(f"y{k + 1}") for k in range(dimension)]
