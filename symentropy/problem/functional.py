"""A functional of the path over a window of time, as a weighted sum of terms:

    X = ∫g∘dY + ∫r dt + (terms at the jumps of the protocol) + b(t₁, Y₁) − b(t₂, Y₂) + (a ratio of transitions).

Here ∘ marks Stratonovich's integral. A = F − ∇U is the force, f the density of the state, and f∞ the stationary
density. A solver reads the weights, and never asks which quantity they stand for.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from symentropy.inputs import Exact, Floats, Function

if TYPE_CHECKING:
    from symentropy.problem.measured_protocol import Reading

#: The ends of a window at which a jump of the protocol counts.
Closed: TypeAlias = Literal["left", "right", "both", "neither"]


class Window(NamedTuple):
    """The two ends of a window of time."""

    t1: Exact
    t2: Exact

    def scaled(self, kappa: Exact) -> tuple[Exact, Exact]:
        """The beginning and the length of the window in the time τ = κt, without rounding."""
        first = self.t1 if kappa == 1 else Fraction(kappa) * Fraction(self.t1)
        if self.t2 == math.inf:
            return first, math.inf
        length = _difference(self.t2, self.t1)
        return first, length if kappa == 1 else Fraction(kappa) * Fraction(length)


def _difference(later: Exact, earlier: Exact) -> Exact:
    """An exact difference. Fractions are slow, and the difference of two doubles is often a double."""
    if isinstance(later, float) and isinstance(earlier, float) and later - (later - earlier) == earlier:
        return later - earlier
    return Fraction(later) - Fraction(earlier)


InTime: TypeAlias = Callable[[Floats | float, Floats], Floats]


class Formula(NamedTuple):
    """A function of the caller's time and position in one dimension, which broadcast; and where it is not smooth."""

    function: InTime
    breaks: tuple[float, ...] = ()
    #: Whether it is known not to depend on the time; and not on the position.
    is_constant: bool = False
    is_uniform: bool = False
    #: Its integral in the position, if that has a closed form.
    primitive: InTime | None = None
    #: The functions of time through which it may change abruptly as they pass near zero.
    sharp_arguments: tuple[Function, ...] = ()
    #: If it has kinks or jumps in time: from a time, the smooth formulas until then, each with the time that it ends.
    parts: Callable[[Fraction], Iterable[tuple[Formula, Fraction]]] | None = None
    #: Times of which each common multiple is a period; or None, if its form does not show that it repeats.
    periods: tuple[Fraction, ...] | None = None
    #: The measured protocols in it, as functions of the caller's time. It is smooth only between their knots.
    readings: tuple[Reading, ...] = ()


class Current(NamedTuple):
    """A typed field, with an entry for each position, and a typed rate; and whether it is quadratic in the path.

    A `LinearSystem` reads these formulas. For any other solver they are first compiled, each into a `Formula`.
    """

    field: tuple[Hashable, ...]
    rate: Hashable
    is_quadratic: bool = True


@dataclass(unsafe_hash=True)  # it is never changed, but a frozen class takes five times as long to build
class Functional:
    """The weight of each term, which is zero unless it is given; and the words for the whole."""

    window: Window
    #: The field g is `force` times A, plus the formula `field`.
    force: float = 0
    field: Formula | None = None
    #: That multiple of ∫A∘dY is one of the heat, which with a mass also has the fall of the kinetic energy. It is that
    #: of one bath, counted from 1, or of all; and each bath's share may be divided by its temperature.
    bath: int | None = None
    over_temperature: bool = False
    #: The weight of ∫F∘dY, where F is a force that was given beside the potential; and a current to be added.
    driving: float = 0
    current: Current | None = None
    #: The rate r is `power` times ∂U/∂t, plus the formula `rate`.
    power: float = 0
    rate: Formula | None = None
    #: The weight of each jump of U, and the ends of the window at which one counts.
    jumps: float = 0
    closed: Closed = "left"
    #: The end term b is `log_density` times ln f, plus `log_stationary` times ln f∞. Where f∞ changes in time, its
    #: difference stands for −∫∇ ln f∞∘dY.
    log_density: float = 0
    log_stationary: float = 0
    #: The weight of ln T(Y₁ → Y₂) − ln T(Y₂ → Y₁), where T is the transition density over the window.
    transition_ratio: float = 0
    #: Whether the integral fluctuation theorem makes the mean of exp(−X) one, from a density that vanishes nowhere.
    obeys_fluctuation_theorem: bool = False
    #: What a refusal calls it, what stands for it on an axis, and what a law's label adds.
    description: str = "the functional"
    symbol: str = "X"
    remark: str = ""

    @property
    def energy(self) -> float:
        """Under detailed balance, the weight e in the end term `log_density` ln(f/f∞) + e U.

        Both ∫A∘dY and the transition ratio are then U(Y₁) − U(Y₂), and ln f∞ is −U but for a constant.
        """
        return self.force + self.transition_ratio - self.log_stationary - self.log_density

    @property
    def has_formulas(self) -> bool:
        """Whether it has a term that the equation's own force and densities do not give."""
        return self.field is not None or self.rate is not None

    @property
    def needs_driving(self) -> bool:
        """Whether all its terms are work, so that it is zero unless a protocol or a force drives the particle."""
        has_a_weight = self.force or self.log_density or self.log_stationary or self.transition_ratio
        return not (has_a_weight or self.has_formulas or self.current)

    @property
    def jump_weights(self) -> tuple[float, float]:
        """The weights of a jump at t₁, and of one at t₂."""
        return self.jumps * (self.closed in ("left", "both")), self.jumps * (self.closed in ("right", "both"))
