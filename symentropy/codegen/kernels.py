"""A kernel: derived formulas, offered as one function of named arguments."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import sympy as sp

from symentropy.codegen.functions import spelled_out
from symentropy.errors import ParameterError
from symentropy.proof.prover import is_proved
from symentropy.proof.statements import Domain, Relation, expression


class UnprovedRewrite(Exception):
    """A kernel's rewritten form was not proved equal to its derived form."""


@dataclass(frozen=True)
class Definition:
    """What a kernel emits, and the derived formulas that this must equal."""

    outputs: Mapping[str, sp.Expr]
    derived: Mapping[str, sp.Expr] = field(default_factory=dict)
    steps: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    given: Domain = field(default_factory=dict)


def rewritten(
    *,
    steps: Mapping[sp.Symbol, sp.Expr] | None = None,
    given: Domain | None = None,
    **pairs: Sequence[sp.Expr],
) -> Definition:
    """Outputs given as name=(derived form, form to emit). The two are proved equal before emission.

    `steps` are named intermediate values, computed in order. `given` writes the symbols of the
    derivation in the kernel's arguments, and states any constraints among those.
    """
    emitted = {name: expression(pair[1]) for name, pair in pairs.items()}
    derived = {name: expression(pair[0]) for name, pair in pairs.items()}
    return Definition(emitted, derived, steps or {}, given or {})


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
            return Definition({name: expression(value) for name, value in outputs.items()})
        for name, derived in body.derived.items():
            for branch in _branches(body.outputs[name], list(body.steps.items())):
                if not is_proved(Relation(spelled_out(derived), "=", spelled_out(branch), body.given)):
                    raise UnprovedRewrite(f"kernel {self.name}: {name} is not proved equal to its derived form")
        return body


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
    """Turn a function into a kernel of the same name.

    The function returns an expression, a mapping from names to expressions, or `rewritten(...)`.
    """
    if not all(isinstance(argument, sp.Symbol | sp.MatrixSymbol) for argument in arguments):
        raise ParameterError("a kernel is declared with its arguments, as in @kernel(x, y)")
    if not set(complex_arguments) <= set(arguments):
        raise ParameterError("complex_arguments must be among the kernel's arguments")

    def decorate(build: Callable[[], Body]) -> Kernel:
        description = " ".join((inspect.getdoc(build) or "").split())
        return Kernel(build.__name__, description, arguments, tuple(complex_arguments), build)

    return decorate
