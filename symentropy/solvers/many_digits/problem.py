"""What the many-digit solver is asked about, in exact numbers and the caller's own coordinate and time."""

from __future__ import annotations

from typing import NamedTuple

from symentropy.inputs import Exact
from symentropy.problem.coefficients import Coefficients, PreciseFormula


class Terms(NamedTuple):
    """A functional, X = ∫g∘dY + ∫r dt + b(t₁, Y₁) − b(t₂, Y₂)."""

    #: The field g is this formula, plus `balance` times the slope of ln m.
    field: PreciseFormula | None = None
    balance: float = 0
    rate: PreciseFormula | None = None
    #: The weights of ln f and of ln f∞ in b.
    log_density: float = 0
    log_stationary: float = 0


class PreciseProblem(NamedTuple):
    """An equation and its start, which is a point or the stationary state of some equation; a window, and a functional.

    A state is the problem whose window has no length.
    """

    equation: Coefficients
    start: Exact | Coefficients
    t1: Exact = 0
    duration: Exact = 0
    terms: Terms = Terms()

    @property
    def point(self) -> Exact | None:
        """The start, if it is a point."""
        return None if isinstance(self.start, Coefficients) else self.start

    @property
    def opens_at_a_point(self) -> bool:
        """Whether the position is certain when the window opens."""
        return self.point is not None and not self.t1

    @property
    def is_stationary(self) -> bool:
        """Whether the start is the equation's own stationary state."""
        return self.start is self.equation

    @property
    def other_equation(self) -> Coefficients | None:
        """The equation whose stationary state is the start, if that is another."""
        return self.start if isinstance(self.start, Coefficients) and not self.is_stationary else None

    @property
    def formulas(self) -> list[PreciseFormula]:
        """Every formula that a mesh must resolve."""
        equations = filter(None, (self.equation, self.other_equation))
        of_equations = [formula for each in equations for formula in (each.log_slope, each.diffusivity)]
        return [*of_equations, *filter(None, (self.terms.field, self.terms.rate))]
