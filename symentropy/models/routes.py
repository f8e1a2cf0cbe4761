"""The one table that chooses a method for a model, a start and a quantity, and words the refusal if there is none."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.laws.model_law import ModelLaw
from symentropy.models.answers import bin_answers, line_answers, linear_answers, space_answers
from symentropy.models.parts.dynamics import Dynamics
from symentropy.models.parts.line_dynamics import DrivenLineDynamics, LineDynamics, OpenLineDynamics
from symentropy.models.parts.linear_dynamics import (
    BalancedDynamics,
    DrivenDynamics,
    FreeDynamics,
    LinearDynamics,
    RotatingDynamics,
)
from symentropy.models.parts.quantities import AnyEntropy, Entropy, Heat, PathEntropy, Quantity, Work
from symentropy.models.parts.question import DoubleSum, Holding, Inversion, LevelSets, Method, Question, Sampling
from symentropy.models.parts.space_dynamics import LatticeDynamics, SeparableDynamics, SpaceDynamics
from symentropy.models.parts.starts import DensityStart, NormalStart, PointStart, SpaceStart, Start
from symentropy.numerics.matrices import is_symmetric

#: So few points as the double sum has could not cover a space of more dimensions.
MAX_SUM_DIMENSION = 4


class Route(NamedTuple):
    """A row of the table. The first density is the default. Each of `needs` raises if the question is beyond it."""

    dynamics: type
    starts: tuple[type[Start], ...]
    quantities: tuple[type[Quantity], ...]
    densities: tuple[str, ...]
    method: type[Method]
    answer: Callable[[Any, str, Any], ModelLaw]
    needs: tuple[Callable[[Any], None], ...] = ()


def _an_end(question: Question[FreeDynamics, Quantity]) -> None:
    if question.quantity.window.t2 == math.inf:
        raise ParameterError("t2 must be finite: Brownian motion produces entropy without bound")


def _a_last_turn(question: Question[RotatingDynamics, Quantity]) -> None:
    if question.quantity.window.t2 == math.inf:
        raise ParameterError("t2 must be finite: without detailed balance, heat and path entropy grow without bound")


def _a_settled_end(question: Question[LineDynamics, Quantity]) -> None:
    line = question.dynamics.mapped.potential
    if question.quantity.window.t2 == math.inf and (line.tilt or not line.confines):
        cause = "a tilted ring produces heat and entropy without bound" if line.tilt else "the force does not confine"
        raise ParameterError(f"t2 must be finite: {cause}")


def _a_last_step(question: Question[DrivenLineDynamics, Quantity]) -> None:
    if question.quantity.window.t2 == math.inf:
        raise ParameterError("the time must be finite for a driven model")


def _a_split(question: Question[LinearDynamics, AnyEntropy]) -> None:
    if question.quantity.kind == "total" and not is_symmetric(question.dynamics.theta):
        raise ParameterError("method='stratified' needs a Δs that splits in two: a symmetric theta, or kind='excess'")


def _few_axes(question: Question[Dynamics, Quantity]) -> None:
    if question.dynamics.dimension > MAX_SUM_DIMENSION:
        raise ParameterError(f"method='stratified' is past its limit of {MAX_SUM_DIMENSION} on the dimension")


_POINT, _NORMAL, _SPREAD = (PointStart,), (PointStart, NormalStart), (NormalStart, SpaceStart)
_ANY, _ANY_IN_SPACE = (*_NORMAL, DensityStart), (*_NORMAL, SpaceStart)
_EXACT, _PRODUCT, _EITHER = ("exact",), ("product",), ("exact", "product")

_ENDS, _PATH, _ENTROPIES = (Entropy,), (PathEntropy,), (Entropy, PathEntropy)

#: The first row that fits a question is its default.
#: A typed force that is linear fits the rows of nonlinear forces too,
#: and those come first for the entropy from a point, so that such a law has `error`, like any typed force's.
ROUTES = (
    Route(BalancedDynamics, _NORMAL, _PATH, _EXACT, Inversion, linear_answers.linear_entropy),
    Route(BalancedDynamics, _NORMAL, _PATH, _EXACT, DoubleSum, bin_answers.linear_by_double_sum, (_few_axes,)),
    Route(OpenLineDynamics, _POINT, _ENTROPIES, _EITHER, LevelSets, line_answers.entropy_from_a_point),
    Route(OpenLineDynamics, _POINT, _ENTROPIES, _EITHER, DoubleSum, bin_answers.line_by_double_sum),
    Route(SeparableDynamics, _POINT, _ENTROPIES, _EXACT, Sampling, space_answers.by_coordinates),
    Route(LatticeDynamics, _POINT, _ENTROPIES, _EXACT, Sampling, space_answers.on_lattices),
    Route(SpaceDynamics, _POINT, _ENTROPIES, _PRODUCT, Sampling, bin_answers.space_by_sampling),
    Route(SpaceDynamics, _POINT, _ENTROPIES, _PRODUCT, DoubleSum, bin_answers.space_by_double_sum, (_few_axes,)),
    Route(LinearDynamics, _NORMAL, _ENDS, _EXACT, Inversion, linear_answers.linear_entropy),
    Route(LinearDynamics, _NORMAL, _ENDS, _EXACT, DoubleSum, bin_answers.linear_by_double_sum, (_a_split, _few_axes)),
    Route(LinearDynamics, _NORMAL, (Work,), _EXACT, Inversion, linear_answers.no_work),
    Route(BalancedDynamics, _NORMAL, (Heat,), _EXACT, Inversion, linear_answers.balanced_heat),
    Route(RotatingDynamics, _NORMAL, (PathEntropy, Heat), _EXACT, Inversion, linear_answers.rotating, (_a_last_turn,)),
    Route(DrivenDynamics, _NORMAL, (PathEntropy, Heat, Work), _EXACT, Inversion, linear_answers.driven),
    Route(FreeDynamics, _NORMAL, (*_ENTROPIES, Heat), _EXACT, Inversion, linear_answers.free, (_an_end,)),
    Route(FreeDynamics, _NORMAL, _ENTROPIES, _EXACT, DoubleSum, bin_answers.free_by_double_sum, (_an_end,)),
    Route(FreeDynamics, _NORMAL, (Work,), _EXACT, Inversion, linear_answers.no_work),
    Route(LineDynamics, _ANY, (*_ENTROPIES, Heat), _EXACT, LevelSets, line_answers.undriven, (_a_settled_end,)),
    Route(LineDynamics, _ANY, (Work,), _EXACT, Inversion, linear_answers.no_work),
    Route(DrivenLineDynamics, _ANY, (PathEntropy, Heat, Work), _EXACT, Holding, line_answers.driven, (_a_last_step,)),
    Route(SeparableDynamics, _SPREAD, _ENTROPIES, _EXACT, Sampling, space_answers.by_coordinates),
    Route(SeparableDynamics, _ANY_IN_SPACE, (Heat,), _EXACT, Sampling, space_answers.by_coordinates),
    Route(LatticeDynamics, _SPREAD, _ENTROPIES, _EXACT, Sampling, space_answers.on_lattices),
    Route(LatticeDynamics, _ANY_IN_SPACE, (Heat,), _EXACT, Sampling, space_answers.on_lattices),
    Route(SpaceDynamics, _ANY_IN_SPACE, (Work,), _EXACT, Inversion, linear_answers.no_work),
)


def best_view(
    views: Sequence[Dynamics], start: Start, quantity: Quantity, density: object, method: object, options: Iterable[str]
) -> Dynamics:
    """Of the kinds of dynamics that one model is, that of the first row which fits; or else the last."""
    for route in ROUTES if len(views) > 1 else ():
        is_chosen = density in (None, *route.densities) and method in (None, route.method.name)
        is_chosen &= method is not None or {*options} <= {*route.method.options}
        fitting = [view for view in views if isinstance(view, route.dynamics)]
        if is_chosen and fitting and isinstance(start, route.starts) and isinstance(quantity, route.quantities):
            return fitting[0]
    return views[-1]


def answer(question: Question[Dynamics, Quantity], density: object, method: object, options: Mapping[str, Any]) -> Any:
    """The law, by the caller's choice of density and method; either may be None, for the default."""
    dynamics = question.dynamics
    routes = fitting = _fitting(*map(type, (dynamics, question.start, question.quantity)))
    route, name = routes[0], routes[0].densities[0]
    if density is not None or method is not None or options:
        if density is None:  # the double sum in space has only the product density
            routes = [route for route in routes if route.method.name == method] or routes
        name = _chosen("density", density, (each for route in routes for each in route.densities), dynamics)
        routes = [route for route in routes if name in route.densities]
        word = _chosen("method", method, (route.method.name for route in routes), dynamics)
        route = next(route for route in routes if route.method.name == word)
        _check_options(options, route, fitting)
    for need in route.needs:
        need(question)
    return route.answer(question, name, route.method(**options))


def densities_of(dynamics: Dynamics) -> list[str]:
    """The transition densities that there are for it, the default first."""
    routes = [route for route in ROUTES if isinstance(dynamics, route.dynamics) and route.quantities != (Work,)]
    return [name for route in routes for name in route.densities]


def density_name(dynamics: Dynamics, density: object) -> str:
    """The caller's choice among those, or the default if that is None."""
    return _chosen("density", density, densities_of(dynamics), dynamics)


@cache
def _fitting(dynamics: type[Dynamics], start: type[Start], quantity: type[Quantity]) -> Sequence[Route]:
    rows = [each for each in ROUTES if issubclass(dynamics, each.dynamics)]
    routes = [each for each in rows if issubclass(quantity, each.quantities)]
    if not routes:
        possible = dict.fromkeys(each.description for route in rows for each in route.quantities)
        raise ParameterError(
            f"there is no method for {quantity.description} under {dynamics.description}; "
            f"there is for {', '.join(possible)}"
        )
    fitting = [route for route in routes if issubclass(start, route.starts)]
    if not fitting:
        possible = dict.fromkeys(each.description for route in routes for each in route.starts)
        raise ParameterError(
            f"there is no method for {quantity.description} under {dynamics.description} from {start.description}; "
            f"it needs {' or '.join(possible)}"
        )
    return fitting


def _chosen(name: str, given: object, possible: Iterable[str], dynamics: Dynamics) -> str:
    words = [*dict.fromkeys(possible)]
    return words[0] if given is None else inputs.choice(f"for {dynamics.description}, {name}", given, words)


def _check_options(options: Iterable[str], chosen: Route, others: Sequence[Route]) -> None:
    for name in options:
        if name not in chosen.method.options:
            owners = [route.method.name for route in others if name in route.method.options]
            problem = f"an option of method={owners[0]!r} only" if owners else "not an option of this model and method"
            raise ParameterError(f"{name} is {problem}")
