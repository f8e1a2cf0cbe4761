"""Atoms: single values that have a positive probability."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from symentropy.inputs import Floats, Function

#: Limit: so many significant digits fix a double.
_DOUBLE_DIGITS = 17
#: Tolerance: a sum has a few roundings of its terms.
ROUNDING = 1e-15
#: Tolerance: values are one atom if they agree to so many times their error.
_SAME_VALUE = 100
#: Tolerance: a smaller probability is below the error of any law that has atoms.
_LEAST_ATOM = 1e-10


class Atom(NamedTuple):
    """A value, and the probability of exactly that value."""

    value: float
    probability: float


def probability_up_to(atoms: Sequence[Atom], points: Floats) -> Floats:
    """The part of the cdf that is due to atoms."""
    return np.asarray(sum((chance * (value <= points) for value, chance in atoms), np.zeros(np.shape(points))))


def onto_atoms(atoms: Sequence[Atom], points: Floats, reach: Function) -> Floats:
    """The points, with each that lies within the `reach` of an atom moved onto it."""
    for value, _ in atoms:
        points = np.where(np.abs(points - value) <= reach(np.array(value)), value, points)
    return points


def quantiles_with_atoms(atoms: Sequence[Atom], logit: Function, quantiles: Function, logits: Floats) -> Floats:
    """The points at which the logit reaches these values. Within a jump that is the atom, and nothing is solved for."""
    values, is_open = np.empty(logits.size), np.full(logits.size, True)
    for value, _ in atoms:
        below, above = logit(np.array([math.nextafter(value, -math.inf), value]))
        is_inside = (below < logits) & (logits <= above) & np.isfinite(logits)
        values[is_inside], is_open[is_inside] = value, False
    if is_open.any():
        values[is_open] = quantiles(logits[is_open])
    return values


def shortest_decimal(low: float, high: float) -> float:
    """The number with the fewest digits in an interval. An atom at 0 or at 0.1 is then there, despite rounding."""
    if low <= 0 <= high:
        return 0.0
    rounded = (float(f"{low / 2 + high / 2:.{digits}g}") for digits in range(1, _DOUBLE_DIGITS + 1))
    return next(value for value in rounded if low <= value <= high)


def gathered(values: Floats, errors: Floats, probabilities: Floats) -> tuple[Floats, tuple[Atom, ...]]:
    """The values, with those that only their errors part made one; and the atoms."""
    if not values.size:
        return values, ()
    order, merged, atoms = np.argsort(values), values.copy(), []
    is_a_gap = np.diff(values[order]) > _SAME_VALUE * np.maximum(errors[order][1:], errors[order][:-1])
    for group in np.split(order, np.flatnonzero(is_a_gap) + 1):
        margin = errors[group].max()
        merged[group] = value = shortest_decimal(values[group].min() - margin, values[group].max() + margin)
        atoms.append(Atom(value, float(probabilities[group].sum())))
    return merged, tuple(atom for atom in atoms if atom.probability > _LEAST_ATOM)


def atoms_of_a_sum(first: Sequence[Atom], second: Sequence[Atom]) -> tuple[Atom, ...]:
    """The atoms of the sum of two independent quantities."""
    (x, p), (y, q) = (np.reshape(each, (-1, 2)).T for each in (first, second))
    errors = ROUNDING * np.add.outer(np.abs(x), np.abs(y))
    return gathered(np.add.outer(x, y).ravel(), errors.ravel(), np.outer(p, q).ravel())[1]
