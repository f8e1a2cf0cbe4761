"""A kernel's numpy form against its mpmath form, in a precision that an enclosure shows to be enough.

A finding names the part of the formula that loses its accuracy.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Container, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import mpmath
import numpy as np
import sympy as sp

from symentropy.codegen.audits.hard_inputs import Call, HardInputs
from symentropy.codegen.kernels import Kernel
from symentropy.codegen.python_printers import compiled
from symentropy.codegen.routines import routine
from symentropy.codegen.vocabulary import in_the_vocabulary
from symentropy.proof.enclosing.balls import (
    OF_COMPLEX_ARGUMENTS,
    Indeterminate,
    NoValue,
    RealBall,
    Undefined,
    abs_lower,
    abs_upper,
    as_sympy,
    ball,
    balls,
    radius,
)
from symentropy.proof.enclosing.evaluation import Evaluation

#: Limits on work: the inputs that are drawn for an audit, and for the quick look that `generate` takes.
THOROUGH, QUICK = 600, 80
#: A threshold: so many ulps for each unit of the condition number are the function's own, and not the formula's.
_INNOCENT = 100
#: An error of so many ulps leaves no digit right.
_ALL_LOST = 2.0**51
#: A threshold that only saves work: below so many ulps, no condition number is sought.
_FEW_ULPS = 8
#: The precisions that are tried, and the tolerance on an enclosure, as a part of an ulp.
_BITS, _SHARP = (192, 768, 3072), 1e-6
#: An argument's relative step, in finding the condition number, as a power of two.
_STEP_BITS = 100
#: Thresholds: a part is blamed only if its operand's rounding counts for this share of the most that any part's does,
#: and only if it magnifies that rounding by this factor.
_SHARE, _MAGNIFIES = 0.01, 4


@dataclass(frozen=True)
class Finding:
    """An output's error at one input. An ulp is a unit in the last place of a double.

    `condition` is Σ |x ∂f/∂x| / |f|: how many ulps the rounding of the arguments alone would cost.
    """

    kernel: str
    output: str
    ulps: float
    at: dict[str, complex]
    condition: float
    cause: str
    #: At so many inputs the output had a value to compare.
    inputs: int

    @property
    def is_avoidable(self) -> bool:
        """Whether the formula is to blame, since the function is far better conditioned than this."""
        return self.ulps > _INNOCENT * max(1.0, self.condition)

    @property
    def is_ill_conditioned(self) -> bool:
        return self.condition > _INNOCENT


class _Error(NamedTuple):
    ulps: float
    condition: float
    call: Call
    bits: int


def audit(kernel: Kernel, draws: int = THOROUGH) -> list[Finding]:
    """The worst error of each output; and before it, if it is another, the worst that the formula is to blame for.

    A kernel of MatrixSymbols has no findings, and nor has an output that had no value at any input.
    """
    if any(argument.is_Matrix for argument in kernel.arguments):
        return []
    return [*_Audit(kernel).findings(draws)]


class _Context(mpmath.MPContext):  # type: ignore[misc]
    """mpmath with Arb's Bessel K. Its own takes a whole order as a limit, which is a hundred times as slow."""

    def __init__(self) -> None:
        super().__init__()
        self.besselk = self._besselk  # mpmath attaches its special functions to the class, over any method

    def _besselk(self, order: mpmath.mpf, x: mpmath.mpf) -> mpmath.mpc:
        for bits in (self.prec + extra for extra in _BITS):
            with suppress(NoValue), balls(bits):
                value = OF_COMPLEX_ARGUMENTS[sp.besselk](ball(order), ball(x))
                if radius(ball(value)) * 2**self.prec < abs_lower(value):
                    return self.convert(as_sympy(ball(value)))
        return mpmath.MPContext.besselk(self, order, x)


class _Audit:
    """One kernel, in both forms."""

    def __init__(self, kernel: Kernel) -> None:
        self.kernel, self.definition = kernel, kernel.definition()
        ready = routine(kernel, self.definition)
        self.in_doubles, self.in_mpmath, self.mp = compiled(ready), compiled(ready, "mpmath"), _Context()
        self.steps = {step: in_the_vocabulary(value) for step, value in self.definition.steps.items()}
        self.outputs: dict[str, sp.Expr] = {}
        for name, value in self.definition.outputs.items():
            places: list[tuple[int, ...]] = [*np.ndindex(value.shape)] if value.is_Matrix else []
            entries = {f"{name}[{i}, {j}]": value[i, j] for i, j in places} or {name: value}
            self.outputs |= {label: in_the_vocabulary(entry) for label, entry in entries.items()}

    def findings(self, draws: int) -> Iterator[Finding]:
        inputs = HardInputs(self.kernel, self.definition)
        errors: dict[str, list[_Error]] = {name: [] for name in self.outputs}
        for call in chain(inputs.drawn(draws), inputs.beside_landmarks(), inputs.beside_roots()):
            for name, error in self._errors(call):
                errors[name].append(error)
        for name, found in errors.items():
            if found:
                worst = self._finding(name, max(found, key=_rank), len(found))
                blamed = self._finding(name, max(found, key=_rank_by_blame), len(found))
                yield from [blamed] if blamed.is_avoidable else []
                yield from [] if blamed.is_avoidable and blamed.ulps >= min(worst.ulps, _ALL_LOST) else [worst]

    def _finding(self, name: str, error: _Error, count: int) -> Finding:
        why = cause(self.outputs[name], self.steps, error.call, error.bits) if error.ulps > _FEW_ULPS else ""
        at = {x.name: value for x, value in error.call.items()}
        condition = error.condition or self._conditions(error.call, error.bits)[[*self.outputs].index(name)]
        return Finding(self.kernel.name, name, error.ulps, at, condition, why, count)

    def _errors(self, call: Call) -> Iterator[tuple[str, _Error]]:
        bits = self._enough_bits(call)
        truths = bits and self._precisely([*call.values()], bits)
        if not truths:
            return
        with np.errstate(all="ignore"):
            rounded = self._flat(self.in_doubles(*call.values()))
        ulps = [_ulps(complex(value), truth, self.mp) for value, truth in zip(rounded, truths)]
        conditions = self._conditions(call, bits) if any(each > _FEW_ULPS for each in ulps) else [0.0] * len(ulps)
        for name, each, condition in zip(self.outputs, ulps, conditions):
            if not math.isnan(each):
                yield name, _Error(each, condition, call, bits)

    def _enough_bits(self, call: Call) -> int:
        """A precision in which the outputs' enclosures are narrow, or zero. Two runs of mpmath might agree wrongly."""
        for bits in _BITS:
            try:
                with balls(bits):
                    values = [*map(Evaluation(self.steps | call), self.outputs.values())]
                    if all(radius(x) < _SHARP * (abs_lower(x) * sys.float_info.epsilon).max(1e-317) for x in values):
                        return bits
            except Indeterminate:
                continue
            except Undefined:
                break
        return 0

    def _flat(self, result: mpmath.matrix) -> list[mpmath.mpc]:
        outputs = result if len(self.definition.outputs) > 1 else [result]
        return [entry for each in outputs for entry in np.ravel(each.tolist() if hasattr(each, "rows") else each)]

    def _precisely(self, arguments: list[complex], bits: int) -> list[mpmath.mpc]:
        self.mp.prec = bits + _STEP_BITS
        try:
            return self._flat(self.in_mpmath(*arguments, self.mp))
        except (ZeroDivisionError, ValueError, OverflowError):
            return []

    def _conditions(self, call: Call, bits: int) -> list[float]:
        arguments, step = [*call.values()], self.mp.mpf(2) ** -_STEP_BITS
        truths = self._precisely(arguments, bits)
        changes = [0 * abs(truth) for truth in truths]
        for k in (k for k, x in enumerate(call) if not x.is_integer):
            moved = self._precisely([*arguments[:k], arguments[k] * (1 + step), *arguments[k + 1 :]], bits) or truths
            changes = [change + abs(after - truth) for change, after, truth in zip(changes, moved, truths)]
        return [float(change / step / abs(truth)) if truth else 0.0 for change, truth in zip(changes, truths)]


def _ulps(value: complex, truth: mpmath.mpc, mp: mpmath.MPContext) -> float:
    """A value's error in ulps; or NaN if the true value is not finite, or is too large for a double."""
    if not mp.isfinite(truth) or abs(truth) > sys.float_info.max:
        return math.nan
    if not (math.isfinite(value.real) and math.isfinite(value.imag)):
        return math.inf
    return float(abs(value - truth) / math.ulp(float(abs(truth))))


def _rank(error: _Error) -> tuple[float, float]:
    """Among errors that have lost every digit, the one at the most ordinary input comes first."""
    distance = sum(abs(math.log(abs(value))) for value in error.call.values() if value)
    return min(error.ulps, _ALL_LOST), -distance


def _rank_by_blame(error: _Error) -> tuple[float, float]:
    capped, ordinariness = _rank(error)
    return capped / max(1.0, error.condition), ordinariness


def cause(formula: sp.Expr, steps: Mapping[sp.Symbol, sp.Expr], call: Call, bits: int) -> str:
    """The part that overflows or underflows; or else the one that most magnifies a rounding that reaches the result."""
    try:
        with balls(2 * bits):
            value = Evaluation({**steps, **call})
            value(formula)
            parts = [node for node in value.known if not node.is_Matrix and not _is_given(node, call)]
            reach = {node: _sensitivity(formula, node, value, bits) for node in parts}
            return _out_of_range(value, reach) or _magnifier(value, reach, bits)
    except NoValue:
        return ""


def _is_given(node: sp.Basic, call: Call) -> bool:
    """Whether a part is an argument, or a constant that a double holds exactly."""
    return node in call or bool(node.is_Rational and sp.Rational(float(node)) == node)


def _sensitivity(formula: sp.Expr, node: sp.Expr, value: Evaluation, bits: int) -> RealBall:
    """The relative change of the result, for each relative change of one part."""
    step = 1 / ball(2**bits)
    try:
        changed = value.extended({node: value(node) * (1 + step)})(formula)
        return abs_upper(ball((changed - value(formula)) / (value(formula) * step)))
    except (NoValue, ZeroDivisionError):
        return 0


def _out_of_range(value: Evaluation, reach: Mapping[sp.Expr, RealBall]) -> str:
    from_rounding = max(reach.values(), default=0) * sys.float_info.epsilon
    for node in (node for node in reach if reach[node] > sys.float_info.epsilon):
        if abs_lower(value(node)) > sys.float_info.max:
            return f"{node} overflows"
        size = abs_upper(value(node))
        if 0 < size < sys.float_info.min and reach[node] * min(math.ulp(0) / size, 1) > from_rounding:
            return f"{node} underflows"
    return next((f"{node} overflows" for node in reach if abs_lower(value(node)) > sys.float_info.max), "")


def _magnifier(value: Evaluation, reach: Mapping[sp.Expr, RealBall], bits: int) -> str:
    gains = {node: _gain(node, value, reach, bits) for node in reach if node.args}
    least = _SHARE * max((gain * reach[node] for node, gain in gains.items()), default=0)
    worst = max((node for node in gains if gains[node] * reach[node] >= least), key=gains.__getitem__, default=None)
    if worst is None or gains[worst] < _MAGNIFIES:
        return ""
    return f"{worst} cancels" if worst.is_Add else f"{worst} magnifies the rounding of its argument"


def _gain(node: sp.Expr, value: Evaluation, rounded: Container[sp.Expr], bits: int) -> RealBall:
    """The most that one operation magnifies the rounding of an operand."""
    operands = [each for each in node.args if each in rounded]
    others = Evaluation({**value.point, **{each: value(each) for each in operands}})
    return max((_sensitivity(node, each, others, bits) for each in operands), default=0)
