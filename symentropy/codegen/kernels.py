"""A kernel: derived formulas, offered as one function of named arguments."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import TypeAlias

import sympy as sp

from symentropy.codegen.programs import ProgramCall, without_programs
from symentropy.errors import ParameterError
from symentropy.proof.claims import summary
from symentropy.proof.enclosing.balls import NoValue, balls, is_nonreal
from symentropy.proof.enclosing.evaluation import Evaluation
from symentropy.proof.functions import plain
from symentropy.proof.prover import is_proved
from symentropy.proof.search.trial_points import TrialPoints
from symentropy.proof.statements import Domain, Relation, equal, expression

#: Limits on work: a rewritten output is searched for complex parts in so many bits, at so many drawn points.
_BITS, _TRIED = 128, 40


class UnprovedRewrite(Exception):
    """A kernel's rewritten form was not proved equal to its derived form."""


@dataclass(frozen=True)
class Definition:
    """What a kernel emits, and the derived formulas that this must equal."""

    outputs: Mapping[str, sp.Expr]
    derived: Mapping[str, sp.Expr] = field(default_factory=dict)
    steps: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    given: Domain = field(default_factory=dict)

    def resolved(self, argument: sp.Symbol) -> sp.Expr:
        """An argument in the symbols that are free."""
        return Relation(argument, "=", argument, self.given).resolve(argument)


def rewritten(
    *,
    steps: Mapping[sp.Symbol, sp.Expr] | None = None,
    given: Domain | None = None,
    **pairs: Sequence[sp.Expr],
) -> Definition:
    """A kernel's outputs in forms that round better, each of which is proved equal to its derived form.

    Parameters
    ----------
    steps : dict, optional
        Symbols for intermediate values, with their formulas, which are computed in order.
    given : dict, optional
        The symbols of the derivation, written in the kernel's arguments; and any constraints among those.
    **pairs : (derived form, form to emit)
        One pair for each output, under its name.

    The proof covers the whole domain, and so the complex values of a complex argument. Every branch of an emitted
    `Piecewise` must equal the derived form; the conditions only choose the most accurate.

    Examples
    --------
    >>> from symentropy.codegen import expm1
    >>> x = sp.Symbol("x", real=True)
    >>> rewritten(growth=(sp.exp(x) - 1, expm1(x))).outputs
    {'growth': expm1(x)}
    """
    if not all(isinstance(pair, Sequence) and len(pair) == 2 for pair in pairs.values()):
        raise ParameterError("rewritten takes each output as name=(derived form, form to emit)")
    emitted = {name: _formula(pair[1]) for name, pair in pairs.items()}
    derived = {name: _formula(pair[0]) for name, pair in pairs.items()}
    values, domain = ({key: _formula(value) for key, value in (each or {}).items()} for each in (steps, given))
    return Definition(emitted, derived, values, domain)


def _formula(value: object) -> sp.Expr:
    if isinstance(value, sp.MatrixBase) and not len(value):
        raise ParameterError("a kernel's matrix must have an entry")
    return plain(sp.ImmutableMatrix(value) if isinstance(value, sp.MatrixBase) else expression(value))


Body: TypeAlias = sp.Expr | Mapping[str, sp.Expr] | Definition


@dataclass(frozen=True)
class Kernel:
    """One function to generate. Arguments are real, but for those in `complex_arguments`."""

    name: str
    description: str
    arguments: tuple[sp.Symbol, ...]
    complex_arguments: tuple[sp.Symbol, ...]
    build: Callable[[], Body]

    def definition(self) -> Definition:
        """The kernel's formulas, with every rewrite proved."""
        try:
            body = self.build()
        except Exception as error:
            raise ParameterError(f"kernel {self.name} raised {type(error).__name__}: {error}") from error
        if not isinstance(body, Definition):
            outputs = body if isinstance(body, Mapping) else {"value": body}
            return Definition({name: _formula(value) for name, value in outputs.items()})
        if constrained := sorted(map(str, body.given.keys() & {*self.complex_arguments})):
            raise ParameterError(f"kernel {self.name}: given may not constrain {constrained[0]}, which is complex")
        for name in body.derived:
            if body.outputs[name].has(ProgramCall) and without_programs(body.outputs[name]) == body.derived[name]:
                continue  # it is the derived form itself, and a program's parts may be complex
            if not self._is_proved(body, name):
                where = " for complex arguments" if self.complex_arguments else ""
                raise UnprovedRewrite(f"kernel {self.name}: {name} is not proved equal to its derived form{where}")
            if not self.complex_arguments and (part := _complex_part(body, name)) is not None:
                raise UnprovedRewrite(f"kernel {self.name}: {name} would be NaN where {part} is not real")
        return body

    def ranges(self) -> dict[sp.Symbol, sp.Symbol]:
        """For each scalar argument, a symbol that ranges over what it may be called with."""
        scalars = [x for x in self.arguments if isinstance(x, sp.Symbol)]
        real = {x: x if x.is_real else sp.Symbol(x.name, real=True) for x in scalars}
        return real | {z: sp.Symbol(z.name) for z in self.complex_arguments}

    def _is_proved(self, body: Definition, name: str) -> bool:
        ranges = self.ranges()
        given = {key.xreplace(ranges): value.xreplace(ranges) for key, value in body.given.items()}
        derived = body.derived[name].xreplace(ranges)
        branches = _branches(body.outputs[name], list(body.steps.items()))
        statements = (equal(derived, branch.xreplace(ranges), given) for branch in branches)
        try:
            return all(is_proved(relation) for statement in statements for relation in statement.relations)
        except ParameterError as error:
            raise ParameterError(f"kernel {self.name}: {error}") from None


def _complex_part(body: Definition, name: str) -> sp.Expr | None:
    """A part of a rewritten output that is complex at some point, though it has no I and its value is real."""
    emitted, steps = body.outputs[name], body.steps
    everything = sp.Tuple(emitted, *steps.values(), *body.given.values())
    if everything.has(sp.I, sp.MatrixExpr):
        return None
    free = everything.free_symbols - {*steps, *body.given}
    points = TrialPoints(sp.Tuple(*free))
    for point in chain(points.simple(), islice(points.drawn(), _TRIED)):
        value = Evaluation({**point, **body.given, **steps})
        with suppress(NoValue), balls(_BITS):
            is_real = all(each.is_real for each in point.values()) and not is_nonreal(value(emitted))
            if is_real and (parts := [node for node, each in value.known.items() if is_nonreal(each)]):
                return parts[0]
    return None


def _branches(emitted: sp.Expr, steps: list[tuple[sp.Symbol, sp.Expr]]) -> Iterator[sp.Expr]:
    """Every form that a piecewise expression can take, with the steps written out.

    The conditions are ignored: they may choose a form for its accuracy, but each must be right.
    """
    for node in sp.preorder_traversal(emitted):
        if isinstance(node, sp.Piecewise):
            for value, _ in node.args:
                yield from _branches(emitted.xreplace({node: value}), steps)
            return
    if not steps:
        yield emitted
        return
    *earlier, (symbol, step) = steps
    for value in _branches(step, []) if emitted.has(symbol) else [symbol]:
        yield from _branches(emitted.xreplace({symbol: value}), earlier)


def kernel(
    *arguments: sp.Symbol, complex_arguments: Sequence[sp.Symbol] = ()
) -> Callable[[Callable[[], Body]], Kernel]:
    """Turn a function that returns an expression, a dict of them or `rewritten(...)` into a kernel of the same name.

    Parameters
    ----------
    *arguments : Symbol or MatrixSymbol
        The arguments of the generated function, in order.
    complex_arguments : sequence of Symbol
        The arguments that may be complex. The others are real.

    Declare a complex argument with no assumptions, or SymPy will simplify your formula as if it were real.

    What a kernel may hold
    ----------------------
    - Of real or complex arguments: arithmetic, powers, `exp`, `log`, the six circular and the six hyperbolic functions,
      `asin`, `acos`, `atan` and their hyperbolic forms, `sinc`, `Abs`, `re`, `im`, `arg`, `conjugate`, `expm1`, `log1p`
      and `log1pmx`.
    - Of real arguments: `erf`, `erfc`, `gamma`, `loggamma`, `factorial`, `besseli`, `besselk`, `atan2`, `sign`,
      `Heaviside`, `floor`, `ceiling`, `Min`, `Max`, `log_cosh`, `log_erfc` and `logaddexp`.
    - A `Piecewise` whose last condition is `True`.
    - A finite `Sum`, whose limits may be arguments. A range that is empty or runs backwards gives 0, as a loop does;
      SymPy and the prover negate the latter. Limits that are not whole, or are more than 1e8 apart, give NaN.
    - An explicit `Matrix`. In numpy its rows and columns are the last two axes. In C it is written to an array, row by
      row.
    - `MatrixSymbol` arguments, with sums, products, transposes, whole powers, inverses, `Identity`, `Trace` and
      `Determinant`. Such a kernel takes one matrix or number for each argument, and exists in Python only.

    Anything else is refused by name, and so is an undefined function, whatever it is called.

    Examples
    --------
    >>> x = sp.Symbol("x", real=True)
    >>> @kernel(x)
    ... def square(): return x**2
    >>> square.definition().outputs
    {'value': x**2}
    """
    if not all(isinstance(argument, sp.Symbol | sp.MatrixSymbol) for argument in arguments):
        raise ParameterError("a kernel is declared with its arguments, as in @kernel(x, y)")
    if any(each.is_Matrix for each in complex_arguments) or not all(
        each.is_Matrix or each.is_commutative for each in arguments
    ):
        raise ParameterError("a kernel's matrices are real, and its other arguments are numbers, which commute")
    if not set(complex_arguments) <= set(arguments):
        raise ParameterError("complex_arguments must be among the kernel's arguments")
    return lambda build: Kernel(build.__name__, summary(build), arguments, tuple(complex_arguments), build)
