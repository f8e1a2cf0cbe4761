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
from symentropy.models.starts import Start

Kind: TypeAlias = Literal["total", "excess"]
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


def read_window(t1: object, t2: object, start: Start) -> Window:
    """The window that the caller's arguments describe."""
    first, second = inputs.number("t1", t1), inputs.number("t2", t2, infinite=True)
    if first < 0 or (first == 0 and not start.has_density):
        allowed = "zero or positive" if start.has_density else "positive when the start is a point, or cov0 is singular"
        raise ParameterError(f"t1 must be {allowed}, not {inputs.brief(t1)}")
    if second <= first:
        raise ParameterError(f"t2 must be later than t1 = {inputs.brief(t1)}, not {inputs.brief(t2)}")
    return Window(first, second)


@dataclass(frozen=True)
class Quantity:
    """A random number that a path gives over a window."""

    #: What a refusal calls it.
    description: ClassVar[str]

    window: Window

    @property
    def label(self) -> str:
        return f"t in [{shown(self.window.t1)}, {shown(self.window.t2)}]"


@dataclass(frozen=True)
class Entropy(Quantity):
    """The entropy produced: "total" is the paper's first definition, and "excess" is ln g₁/g₂."""

    description = "the entropy produced"

    kind: str = "total"

    @property
    def label(self) -> str:
        return super().label if self.kind == "total" else f"{super().label}, {self.kind} entropy"
