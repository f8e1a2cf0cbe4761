"""The inputs at which a kernel is tried: on every scale of its domain, and wherever one of its sums vanishes."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator
from itertools import pairwise
from typing import TypeAlias

import sympy as sp

from symentropy.codegen.kernels import Definition, Kernel
from symentropy.proof.enclosing.balls import NoValue, balls, real
from symentropy.proof.enclosing.evaluation import Evaluation, certain_sign

#: A value for each of some symbols, as a double or a complex double.
Call: TypeAlias = dict[sp.Symbol, complex]

#: A symbol is within so many decades of one; or, with this chance, within the second figure.
_NEAR_DECADES, FAR_DECADES, _FAR_CHANCE = 2.5, 20, 0.3
_LARGEST_WHOLE = 60
#: A sum's sign is looked at on this grid, and a change of it is bisected to the last bit of a double.
_GRID, _HALVINGS = [10 ** (k / 2 + 0.07) for k in range(-4, 4)], 52
#: Beside a root, these parts of it are tried. So many sums are looked into.
_BESIDE, _MOST_SUMS = (1e-3, 1e-8, -1e-13), 16
_LANDMARKS = (1.0, math.pi / 2, math.pi, 2 * math.pi)
#: A guess at the precision. A draw for which it is too low is left out.
_BITS = 256


class HardInputs:
    """Draws the symbols that are free, and finds from them the arguments that `given` constrains."""

    def __init__(self, kernel: Kernel, definition: Definition) -> None:
        self.kernel, self.definition, self.generator = kernel, definition, random.Random(0)
        self.formulas = {**definition.given, **definition.steps}
        self.free: list[sp.Symbol] = []
        waiting = [*kernel.arguments]
        while waiting:
            symbol = waiting.pop(0)
            if symbol in definition.given:
                waiting += sorted(definition.given[symbol].free_symbols, key=str)
            elif symbol not in self.free:
                self.free.append(symbol)
        self.continuous = [x for x in self.free if not x.is_integer and x not in kernel.complex_arguments]

    def drawn(self, count: int) -> Iterator[Call]:
        draws = ({x: self._value(x, _FAR_CHANCE) for x in self.free} for _ in range(count if self.free else 1))
        return (call for call in map(self._call, draws) if call is not None)

    def _value(self, x: sp.Symbol, far_chance: float) -> complex:
        def number() -> float:
            decades = FAR_DECADES if self.generator.random() < far_chance else _NEAR_DECADES
            return self.generator.choice([-1.0, 1.0]) * 10 ** self.generator.uniform(-decades, decades)

        if x in self.kernel.complex_arguments:
            return complex(number(), number())
        value = number()
        if x.is_integer:
            is_far = _LARGEST_WHOLE < abs(value) < 2**53
            value = float(round(value)) if is_far else math.copysign(self.generator.randint(1, _LARGEST_WHOLE), value)
        return abs(value) if x.is_nonnegative else -abs(value) if x.is_nonpositive else value

    def _call(self, draw: Call) -> Call | None:
        try:
            with balls(_BITS):
                value = Evaluation(self.formulas | draw)
                constrained = {x: float(real(value(x))) for x in self.kernel.arguments if x not in draw}
        except (NoValue, OverflowError):
            return None
        is_in_range = all(math.isfinite(each) and (each or not x.is_nonzero) for x, each in constrained.items())
        return {x: (draw | constrained)[x] for x in self.kernel.arguments} if is_in_range else None

    def beside_landmarks(self) -> Iterator[Call]:
        """A sum may touch zero with no change of sign, as 1 + cos x does."""
        for x in self.continuous:
            draw = {each: self._value(each, 0) for each in self.free}
            places = [-mark if x.is_nonpositive else mark for mark in _LANDMARKS]
            yield from filter(None, (self._call(draw | {x: at * (1 + step)}) for at in places for step in _BESIDE))

    def beside_roots(self) -> Iterator[Call]:
        formulas = sp.Tuple(*self.definition.steps.values(), *self.definition.outputs.values())
        known = {*self.kernel.arguments, *self.definition.steps}
        parts = sorted(formulas.atoms(sp.Add, sp.log), key=sp.default_sort_key)
        for part in [each for each in parts if each.free_symbols <= known][:_MOST_SUMS]:
            draw = {x: self._value(x, 0) for x in self.free}
            for x in sorted(self.continuous, key=lambda x: x not in part.free_symbols)[:2]:
                if (root := self._root(part, x, draw)) is not None:
                    yield from filter(None, (self._call(draw | {x: root * (1 + step)}) for step in _BESIDE))

    def _root(self, part: sp.Expr, x: sp.Symbol, draw: Call) -> float | None:
        def sign(at: float) -> int:
            return certain_sign(part, self.formulas | draw | {x: at}, [_BITS]) or 0

        grid = ([] if x.is_nonnegative else [-at for at in _GRID[::-1]]) + ([] if x.is_nonpositive else _GRID)
        for (low, before), (high, after) in pairwise((at, sign(at)) for at in grid):
            if before * after < 0 < low * high:
                for _ in range(_HALVINGS):
                    middle = (low + high) / 2
                    low, high = (middle, high) if sign(middle) == before else (low, middle)
                return high
        return None
