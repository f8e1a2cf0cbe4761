"""What is measured along a path, and over which window of time."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, Literal, NamedTuple, TypeAlias, get_args

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.inputs import Exact
from symentropy.laws.labels import shown

Kind: TypeAlias = Literal["total", "excess", "path"]
KINDS: tuple[str, ...] = get_args(Kind)


class Window(NamedTuple):
    """The two ends of a window of time."""

    t1: Exact
    t2: Exact

    def scaled(self, kappa: Exact) -> tuple[Exact, Exact]:
        """κt₁ and κ(t₂ − t₁), without rounding."""
        first = self.t1 if kappa == 1 else Fraction(kappa) * Fraction(self.t1)
        if self.t2 == math.inf:
            return first, math.inf
        length = _difference(self.t2, self.t1)
        return first, length if kappa == 1 else Fraction(kappa) * Fraction(length)


def _difference(later: Exact, earlier: Exact) -> Exact:
    """Fractions are slow, and the difference of two doubles is often a double."""
    if isinstance(later, float) and isinstance(earlier, float) and later - (later - earlier) == earlier:
        return later - earlier
    return Fraction(later) - Fraction(earlier)


def read_time(name: str, t: object, may_be_zero: bool) -> Exact:
    """A time. Entropy needs a density, which a start at a point has not at time zero."""
    time = inputs.number(name, t)
    if time < 0 or (time == 0 and not may_be_zero):
        allowed = "zero or positive" if may_be_zero else "positive when the start is a point, or cov0 is singular"
        raise ParameterError(f"{name} must be {allowed}, not {inputs.brief(t)}")
    return time


def read_window(t1: object, t2: object, may_begin_at_zero: bool) -> Window:
    """The window that the caller's arguments describe."""
    first, second = read_time("t1", t1, may_begin_at_zero), inputs.number("t2", t2, infinite=True)
    if second <= first:
        raise ParameterError(f"t2 must be later than t1 = {inputs.brief(t1)}, not {inputs.brief(t2)}")
    return Window(first, second)


@dataclass(frozen=True)
class Quantity:
    """A random number that a path gives over a window."""

    #: What a refusal calls it, and what stands for it on an axis.
    description: ClassVar[str]
    symbol: ClassVar[str] = "Δs"
    measures: ClassVar[Literal["entropy", "heat", "work"]] = "entropy"

    window: Window

    @property
    def word(self) -> str:
        """One word for it: heat, work, or the kind of an entropy."""
        return self.measures

    @property
    def label(self) -> str:
        return f"t in [{shown(self.window.t1)}, {shown(self.window.t2)}]"


@dataclass(frozen=True)
class AnyEntropy(Quantity):
    """The entropy produced. With detailed balance and no driving, all its kinds are the same."""

    kind: str = "total"

    @property
    def word(self) -> str:
        return self.kind

    @property
    def label(self) -> str:
        return super().label if self.kind == "total" else f"{super().label}, {self.kind} entropy"


class Entropy(AnyEntropy):
    """What the two ends of a path give: "total" is the paper's first definition, and "excess" is ln g₁/g₂."""

    description = "the entropy produced"


class PathEntropy(AnyEntropy):
    """The heat, plus ln f(t₁, Y₁) − ln f(t₂, Y₂)."""

    description = "the path entropy (kind='path')"


class Heat(Quantity):
    """∫A∘dY: the heat given to each bath over its temperature, summed."""

    description, symbol, measures = "the heat", "Q", "heat"

    @property
    def label(self) -> str:
        return f"{super().label}, heat"


class Work(Quantity):
    """∫∂U/∂t dt."""

    description, symbol, measures = "the work", "W", "work"

    @property
    def label(self) -> str:
        return f"{super().label}, work"


def entropy_of_kind(kind: object, window: Window) -> Quantity:
    """The entropy that the caller's word names."""
    word = inputs.choice("kind", kind, KINDS)
    return (PathEntropy if word == "path" else Entropy)(window, word)
