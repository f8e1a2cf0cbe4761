"""The entropy and the heat under a force that does not change, each as a(Y₁) − b(Y₂)."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from symentropy.errors import ParameterError
from symentropy.forces.potential_1d import Potential1D
from symentropy.inputs import Floats, Span
from symentropy.numerics.panels import between
from symentropy.solvers.endpoint.end_terms import EndpointProblem, TwoTerms
from symentropy.solvers.endpoint.level_sets.joint import DEPTH
from symentropy.solvers.fokker_planck.densities import TransitionDensity
from symentropy.solvers.fokker_planck.origins import Origin
from symentropy.solvers.fokker_planck.placing import is_steady

#: A term is taken for a constant if it is one on so many panels of all that the particle is likely to reach.
_PANELS = 64
#: It may vary by so many roundings of itself; or if it is ln g, of the logarithms whose difference that is.
_ROUNDING, _LOG_ROUNDING = 1e-14, 1e-12


def passage_of(density: TransitionDensity, initial: Origin, times: Span, word: str) -> EndpointProblem:
    """`times` are τ₁ and the window's length. `word` is "heat", or a kind of entropy."""
    potential, (tau1, window) = density.potential, times
    if (
        word == "heat"
        and not tau1
        and initial.is_a_point
        and any(end.place == initial.centre for end in potential.singular_ends)
    ):
        raise ParameterError("the potential is infinite at y0, and so is the heat from t1 = 0")
    return EndpointProblem(
        density, initial, 0.0 if is_steady(initial, potential) else tau1, window, _terms(potential, word)
    )


def _terms(potential: Potential1D, word: str) -> TwoTerms:
    if word == "heat":
        return TwoTerms(False, partial(_potential, potential), partial(_potential, potential), potential.tilt)
    if word == "path" or not potential.tilt:
        return TwoTerms(True, per_turn=potential.tilt)
    if word == "excess":
        return TwoTerms(True, partial(_minus_log_steady_g, potential), partial(_minus_log_steady_g, potential))
    raise ParameterError(
        "kind='total' has no method on a tilted ring; kind='path' counts the current, and 'excess' leaves it out"
    )


def _potential(potential: Potential1D, y: Floats) -> Floats:
    return -potential.log_shape(y)


def _minus_log_steady_g(potential: Potential1D, y: Floats) -> Floats:
    return potential.log_stationary(y) - potential.steady.log_stationary(np.mod(y, potential.period))


def certain_value(problem: EndpointProblem) -> float | None:
    """The quantity, if it is the same on every path."""
    potential, terms, initial = problem.density.potential, problem.terms, problem.initial
    if terms.per_turn:
        return None
    if terms.is_entropy:
        return 0.0 if is_steady(initial, potential) else _all_at_once(problem)
    values = []
    for tau, term in [(problem.tau1, terms.first), (problem.tau2, terms.second)]:
        low, high = problem.density.span(initial, tau, DEPTH)
        cuts = [*np.linspace(low, high, _PANELS), *potential.landmarks(low, high), *terms.breaks]
        values.append(term(between(low, high, cuts).nodes if low < high else np.array([low])))
    is_certain = all(np.ptp(each) <= _ROUNDING * np.abs(each).max() for each in values)
    return float(values[0].flat[0] - values[1].flat[0]) if is_certain else None


def _all_at_once(problem: EndpointProblem) -> float | None:
    """A start that is a part of the equilibrium gives up a fixed entropy in the end, as in a free expansion."""
    if problem.tau1 or problem.window < math.inf:
        return None
    first, _ = problem.positions(DEPTH, 1)
    values = first.term(between(*first.span, [*np.linspace(*first.span, _PANELS), *first.marks]).nodes)
    values = values[values > -np.inf]
    return float(values.mean()) if np.ptp(values) <= _LOG_ROUNDING else None
