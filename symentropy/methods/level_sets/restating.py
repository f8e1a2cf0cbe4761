"""The entropy and the heat under a force that does not change, each as a(Y₁) − b(Y₂)."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from symentropy.errors import ParameterError
from symentropy.inputs import Floats, Span
from symentropy.methods.equilibrium.line import Line
from symentropy.methods.level_sets.joint import DEPTH
from symentropy.methods.transitions.densities import Density
from symentropy.methods.transitions.origins import Origin
from symentropy.methods.transitions.passages import LinePassage, TwoTerms
from symentropy.methods.transitions.placing import is_steady
from symentropy.numerics.panels import between

#: A term is taken for a constant if it is one on so many panels of all that the particle is likely to reach.
_PANELS = 64
#: It may vary by so many roundings of itself; or if it is ln g, of the logarithms whose difference that is.
_ROUNDING, _LOG_ROUNDING = 1e-14, 1e-12


def passage_of(density: Density, origin: Origin, times: Span, word: str) -> LinePassage:
    """`times` are τ₁ and the window's length. `word` is "heat", or a kind of entropy."""
    line, (tau1, window) = density.line, times
    if (
        word == "heat"
        and not tau1
        and origin.is_a_point
        and any(end.place == origin.centre for end in line.singular_ends)
    ):
        raise ParameterError("the potential is infinite at y0, and so is the heat from t1 = 0")
    return LinePassage(density, origin, 0.0 if is_steady(origin, line) else tau1, window, _terms(line, word))


def _terms(line: Line, word: str) -> TwoTerms:
    if word == "heat":
        return TwoTerms(False, partial(_potential, line), partial(_potential, line), line.tilt)
    if word == "path" or not line.tilt:
        return TwoTerms(True, per_turn=line.tilt)
    if word == "excess":
        return TwoTerms(True, partial(_minus_log_steady_g, line), partial(_minus_log_steady_g, line))
    raise ParameterError(
        "kind='total' has no method on a tilted ring; kind='path' counts the current, and 'excess' leaves it out"
    )


def _potential(line: Line, y: Floats) -> Floats:
    return -line.log_shape(y)


def _minus_log_steady_g(line: Line, y: Floats) -> Floats:
    return line.log_stationary(y) - line.steady.log_stationary(np.mod(y, line.period))


def certain_value(passage: LinePassage) -> float | None:
    """The quantity, if it is the same on every path."""
    line, terms, origin = passage.density.line, passage.terms, passage.origin
    if terms.per_turn:
        return None
    if terms.is_entropy:
        return 0.0 if is_steady(origin, line) else _all_at_once(passage)
    values = []
    for tau, term in [(passage.tau1, terms.first), (passage.tau2, terms.second)]:
        low, high = passage.density.span(origin, tau, DEPTH)
        cuts = [*np.linspace(low, high, _PANELS), *line.landmarks(low, high), *terms.breaks]
        values.append(term(between(low, high, cuts).nodes if low < high else np.array([low])))
    is_certain = all(np.ptp(each) <= _ROUNDING * np.abs(each).max() for each in values)
    return float(values[0].flat[0] - values[1].flat[0]) if is_certain else None


def _all_at_once(passage: LinePassage) -> float | None:
    """A start that is a part of the equilibrium gives up a fixed entropy in the end, as in a free expansion."""
    if passage.tau1 or passage.window < math.inf:
        return None
    first, _ = passage.positions(DEPTH, 1)
    values = first.term(between(*first.span, [*np.linspace(*first.span, _PANELS), *first.marks]).nodes)
    values = values[values > -np.inf]
    return float(values.mean()) if np.ptp(values) <= _LOG_ROUNDING else None
