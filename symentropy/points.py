"""The points at which a function is evaluated: of any shape, perhaps masked, and under either of two names."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, Protocol, TypeAlias, TypeVar, cast, overload

import numpy as np
from numpy.typing import NDArray

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.inputs import Exact, Floats
from symentropy.progress import counted, watched


class HasArray(Protocol):
    """A numpy array, or its like from pandas or xarray."""

    def __array__(self) -> NDArray[Any]: ...


OnePoint: TypeAlias = float | str | Fraction | Decimal | np.floating[Any] | np.integer[Any]
ManyPoints: TypeAlias = HasArray | Sequence[Any]

_NEVER_MASKED = (np.ndarray, float, int)

_One = TypeVar("_One", covariant=True)
_Many = TypeVar("_Many", covariant=True)


class OfPoint(Protocol[_One, _Many]):
    """A method of a point s, which SciPy calls x. One point gives one value, and an array an array."""

    @overload
    def __call__(self, s: OnePoint) -> _One: ...
    @overload
    def __call__(self, s: ManyPoints) -> _Many: ...
    @overload
    def __call__(self, *, x: OnePoint) -> _One: ...
    @overload
    def __call__(self, *, x: ManyPoints) -> _Many: ...


class OfProbability(Protocol[_One, _Many]):
    """A method of a probability p, which SciPy calls q."""

    @overload
    def __call__(self, p: OnePoint) -> _One: ...
    @overload
    def __call__(self, p: ManyPoints) -> _Many: ...
    @overload
    def __call__(self, *, q: OnePoint) -> _One: ...
    @overload
    def __call__(self, *, q: ManyPoints) -> _Many: ...


#: A method as it is written: of a law, and of whatever the caller gave.
_Written: TypeAlias = Callable[[Any, object], Any]


def of_point(method: _Written) -> OfPoint[float, Floats]:
    """Let a method take its point as s or as x, and show its progress."""

    def either(self: object, s: object = None, *, x: object = None) -> object:
        with watched():
            return method(self, s if x is None and s is not None else _only_one(s=s, x=x))

    return cast("OfPoint[float, Floats]", _named_after(method, either))


def of_probability(method: _Written) -> OfProbability[float, Floats]:
    """Let a method take its probability as p or as q, and show its progress."""

    def either(self: object, p: object = None, *, q: object = None) -> object:
        with watched():
            return method(self, _only_one(p=p, q=q))

    return cast("OfProbability[float, Floats]", _named_after(method, either))


def _named_after(method: _Written, wrapper: _Written) -> _Written:
    """The wrapper under the method's name. Unlike functools.wraps, this leaves it its own, true, signature."""
    for attribute in ("__module__", "__name__", "__qualname__", "__doc__"):
        setattr(wrapper, attribute, getattr(method, attribute))
    return wrapper


def _only_one(**named: object) -> object:
    given = [value for value in named.values() if value is not None]
    if len(given) != 1:
        raise ParameterError(f"one value must be given, as {' or as '.join(named)}")
    return given[0]


def _with_its_masks(value: object) -> object:
    """A list of masked arrays as one, since numpy would drop their masks."""
    if not (isinstance(value, list | tuple) and value and isinstance(value[0], np.ndarray)):
        return value
    is_stackable = any(map(inputs.has_mask, value)) and len({np.shape(row) for row in value}) == 1
    return np.ma.stack(value) if is_stackable else value


def rounded_points(name: str, value: object) -> Floats:
    """Points of any shape, in float64. A masked point becomes NaN."""
    if type(value) is np.ndarray and value.dtype == np.float64:
        return value
    value = _with_its_masks(value)
    try:
        given = np.asarray(value)
    except ValueError:
        raise ParameterError(f"{name} is ragged: its rows must have the same length") from None
    if inputs.has_mask(value):
        given = np.where(
            np.ma.getmaskarray(value), np.nan, given if given.dtype.kind in "fiu" else given.astype(object)
        )
    if given.dtype.kind in "fiu":
        return given.astype(np.float64, copy=False)
    return np.array([inputs.to_float(inputs.exact(name, entry)) for entry in given.flat]).reshape(given.shape)


def unrounded_points(value: object) -> NDArray[np.object_]:
    """Points of any shape, each as it was given. A masked point becomes NaN."""
    value = _with_its_masks(value)
    entries = np.array(value, dtype=object)
    if inputs.has_mask(value):
        entries[np.ma.getmaskarray(value)] = np.nan
    return entries


def each_exact(name: str, given: object, evaluate: Callable[[Exact], object]) -> Any:
    """A function of one exact point, applied to a point or to an array of them."""
    entries = unrounded_points(given)
    values = np.empty(entries.shape, dtype=object)
    with watched():
        for index in counted("values", range(entries.size)):
            values.flat[index] = evaluate(inputs.exact(name, entries.flat[index]))
    return masked_like(values, given)


def masked_like(values: NDArray[Any], *given: object) -> Any:
    """A result as the caller should get it: masked wherever an argument was, and a scalar if it has no axes."""
    if len(given) == 1 and type(given[0]) in _NEVER_MASKED:
        return values[()]
    masks = [np.ma.getmaskarray(each) for each in map(_with_its_masks, given) if inputs.has_mask(each)]
    if not masks:
        return values[()]
    hidden = np.zeros(values.shape, bool)
    for mask in masks:
        hidden |= mask
    return np.ma.MaskedArray(values, hidden)[()]


def positions(dimension: int, **named: object) -> list[Floats]:
    """Positions, broadcast together. The coordinates lie along a last axis, added if d = 1."""
    arrays = []
    for name, value in named.items():
        entries = rounded_points(name, value)
        if dimension == 1:
            entries = entries[..., None]
        if entries.shape[-1:] != (dimension,):
            raise ParameterError(f"{name} must have a last axis of length {dimension}, not shape {entries.shape}")
        arrays.append(entries)
    try:
        return list(np.broadcast_arrays(*arrays))
    except ValueError:
        raise ParameterError(f"the shapes of {' and '.join(named)} do not match") from None


def position_mask(dimension: int, value: object) -> object:
    """What `masked_like` needs of positions: one is masked if any of its coordinates is."""
    if dimension == 1 or not inputs.has_mask(value):
        return value
    hidden = np.ma.getmaskarray(value).any(axis=-1)
    return np.ma.MaskedArray(np.zeros(np.shape(hidden)), hidden)
