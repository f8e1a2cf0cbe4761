"""Text that has two readings, because people differ on where a denominator, an exponent or an argument ends."""

from __future__ import annotations

import re
from typing import NamedTuple

import sympy as sp

from symentropy.formulas.ingredients import TIME, is_coordinate

_NUMERALS = re.compile(r"[-+]?[\d.]+(?:[eE][-+]?\d+)?(?:\s*(?:\^|\*\*)\s*[-+]?[\d.]+)?")
#: In |a|b| - c| the two inner bars may close and open, or open and close.
INNER_BARS = re.compile(r"\|([^|]*[\w)] ?)\|((?=[\w(])[^|]*(?<=[\w)]))\|(\s*[-+][^|]*)\|")


class Operand(NamedTuple):
    """The `value` that follows an `operator`, which is "/", "^", "**" or a function's name, and what stands `before`.

    In the text the whole operation begins at `start`, and the operand runs from `first` to `end`.
    """

    operator: str
    before: sp.Expr
    value: sp.Expr
    start: int
    first: int
    end: int

    def readings(self, text: str, stop: int) -> tuple[str, str, str]:
        """The text up to `stop`; and then that with brackets, which end the operand early and late."""
        head, operand, tail = text[self.start : self.first], text[self.first : self.end], text[self.end : stop]
        return head + operand + tail, f"({head}{operand}){tail}", f"{head.rstrip()}({operand}{tail})"

    def may_take(self, text: str, sign: str, factor: sp.Expr) -> bool:
        """Whether the next factor could be read as a part of this operand. `sign` is "" if none parts them."""
        written, is_spaced = text[self.first : self.end], text[self.end].isspace()
        if self.operator == "/":
            return not sign and self._denominator_may_take(written, is_spaced, factor)
        if written.lstrip("+- ").startswith(("(", "|")) or written.endswith(")"):
            return False
        if self.operator in ("^", "**"):
            return self._exponent_may_take(written, sign, is_spaced, factor)
        return _is_constant(factor) if sign == "/" else _is_constant(self.value) and not _is_constant(factor)

    def _denominator_may_take(self, written: str, is_spaced: bool, factor: sp.Expr) -> bool:
        """A number and a space end it, as in 1/2 y. But constants are written first, so y^2/2 s^2 is in doubt."""
        return not (is_spaced and _NUMERALS.fullmatch(written)) or (
            _is_constant(factor) and not _is_constant(self.before)
        )

    def _exponent_may_take(self, written: str, sign: str, is_spaced: bool, factor: sp.Expr) -> bool:
        """As in y^1/2 and e^-t/2; and with no sign, as in e^-k t and y^2n."""
        if sign:
            is_open = self.before == sp.E or written.lstrip("+- ") == "1"
            return sign == "/" and self.operator == "^" and is_open and _is_constant(factor)
        if not _is_constant(self.value):
            return False
        return self.before == sp.E or (not is_spaced and _is_constant(factor) and not _is_constant(self.before))


def _is_constant(formula: sp.Expr) -> bool:
    return not any(symbol == TIME or is_coordinate(symbol.name) for symbol in formula.free_symbols)
