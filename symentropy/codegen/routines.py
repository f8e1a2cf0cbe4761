"""The neutral form between a kernel and its printers: a list of assignments, with safe names."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import sympy as sp

from symentropy.codegen.kernels import Definition, Kernel
from symentropy.codegen.names import OF_THE_LIBRARY, identifier
from symentropy.codegen.series_branches import SeriesBranch
from symentropy.codegen.vocabulary import check_real_arguments, in_the_vocabulary, is_complex
from symentropy.errors import ParameterError

_SIGNS = {"positive": "> 0", "negative": "< 0", "nonnegative": ">= 0", "nonpositive": "<= 0"}


@dataclass(frozen=True)
class Routine:
    """A kernel ready to print. Every symbol's name is an identifier in all three languages."""

    name: str
    description: str
    arguments: tuple[sp.Symbol, ...]
    assignments: tuple[tuple[sp.Symbol, sp.Expr], ...]
    outputs: tuple[tuple[str, sp.Expr], ...]
    complex_symbols: frozenset[sp.Symbol]
    #: Each real symbol, with as much of its sign as follows from the kernel's domain.
    signed: Mapping[sp.Symbol, sp.Symbol]
    #: The sizes that are read off a matrix argument: each with that matrix, and its axis.
    sizes: Mapping[sp.Symbol, tuple[sp.MatrixSymbol, int]]

    @property
    def on_matrices(self) -> bool:
        return any(isinstance(argument, sp.MatrixSymbol) for argument in self.arguments)

    @property
    def values(self) -> sp.Tuple:
        return sp.Tuple(*(value for _, value in (*self.assignments, *self.outputs)))


def routine(kernel: Kernel, definition: Definition | None = None) -> Routine:
    """Prove a kernel's rewrites, give its symbols safe names, and share its common subexpressions."""
    definition = definition or kernel.definition()
    try:
        return _routine(kernel, definition)
    except ParameterError as error:
        raise ParameterError(f"kernel {kernel.name}: {error}") from None


def _routine(kernel: Kernel, definition: Definition) -> Routine:
    formulas = [in_the_vocabulary(value) for value in (*definition.steps.values(), *definition.outputs.values())]
    sizes = _sizes(kernel, sp.Tuple(*formulas))
    _check_symbols([*kernel.arguments, *sizes], definition)
    names = _safe_names([*kernel.arguments, *sizes, *definition.steps])
    taken = {symbol.name for symbol in names.values()}
    labels: list[str] = []
    for label in definition.outputs:
        labels.append(identifier(str(label), {*labels}))
    steps = [names[symbol] for symbol in definition.steps]
    values = [_with_own_indices(value, taken).xreplace(names) for value in formulas]
    shared: list[tuple[sp.Symbol, sp.Expr]] = []
    if not any(symbol.is_Matrix for symbol in names):
        shared, values = _share(values, taken | {*labels})
    outputs = values[len(steps) :]
    assignments = _in_order_of_need(dict([*zip(steps, values), *shared]), [*steps, *outputs])
    complex_symbols = {names[symbol] for symbol in kernel.complex_arguments}
    signed = {names[x]: _with_the_sign_of(like, definition.resolved(x)) for x, like in kernel.ranges().items()}
    for symbol, value in assignments:
        complex_symbols |= {symbol} if is_complex(value, complex_symbols) else set()
        signed |= {} if symbol.is_Matrix else {symbol: _with_the_sign_of(value.xreplace(signed))}
    check_real_arguments(sp.Tuple(*values, *dict(shared).values()), complex_symbols)
    return Routine(
        identifier(kernel.name, OF_THE_LIBRARY),
        " ".join(filter(None, [kernel.description, *_domain(kernel, definition, names)])),
        tuple(names[symbol] for symbol in kernel.arguments),
        assignments,
        tuple(zip(labels, outputs)),
        frozenset(complex_symbols),
        signed,
        {names[size]: (names[matrix], axis) for size, (matrix, axis) in sizes.items()},
    )


def _sizes(kernel: Kernel, formulas: sp.Tuple) -> dict[sp.Symbol, tuple[sp.MatrixSymbol, int]]:
    matrices = [each for each in reversed(kernel.arguments) if each.is_Matrix]
    found = {size: (matrix, axis) for matrix in matrices for axis, size in reversed([*enumerate(matrix.shape)])}
    return {size: found[size] for size in found if size in formulas.free_symbols - {*kernel.arguments}}


def _safe_names(symbols: list[sp.Symbol]) -> dict[sp.Symbol, sp.Symbol]:
    """The new symbols have no assumptions, so SymPy leaves the formulas as they are."""
    texts: dict[sp.Symbol, str] = {}
    for symbol in symbols:
        texts[symbol] = identifier(symbol.name, {*texts.values()})
    scalars = {symbol: sp.Symbol(text) for symbol, text in texts.items() if not symbol.is_Matrix}
    matrices = (symbol for symbol in texts if symbol.is_Matrix)
    return scalars | {each: sp.MatrixSymbol(texts[each], *sp.Tuple(*each.shape).xreplace(scalars)) for each in matrices}


def _with_own_indices(value: sp.Expr, taken: set[str]) -> sp.Expr:
    """Each sum's index gets a safe name that nothing else has."""

    def renamed(term: sp.Expr, *limits: sp.Tuple) -> sp.Expr:
        for index, low, high in limits:
            fresh = sp.Symbol(identifier(index.name, taken), integer=True)
            taken.add(fresh.name)
            term = sp.Sum(term.xreplace({index: fresh}), (fresh, low, high))
        return term

    return value.replace(sp.Sum, renamed)


def _with_the_sign_of(*values: sp.Expr) -> sp.Symbol:
    """A symbol with the most that is known of some forms of one number."""
    facts = [fact for fact in (*_SIGNS, "real") for x in values if not x.has(sp.Sum) and getattr(x, f"is_{fact}")]
    return sp.Dummy(**dict.fromkeys(facts[:1], True))


def _domain(kernel: Kernel, definition: Definition, names: Mapping[sp.Symbol, sp.Symbol]) -> Iterator[str]:
    """The sentences of its description that say where it may be called, and what its series leave out."""
    conditions = []
    for argument, like in kernel.ranges().items():
        name, sign = names[argument], next((text for fact, text in _SIGNS.items() if getattr(like, f"is_{fact}")), "")
        if argument in definition.given:
            conditions.append(f"{name} = {definition.given[argument].xreplace(names)}")
        elif sign or like.is_integer:
            conditions.append(f"{'a whole ' if like.is_integer else ''}{name} {sign}".strip())
    if conditions:
        yield f"It is derived for {', '.join(conditions)}."
    formulas = sp.Tuple(*definition.steps.values(), *definition.outputs.values())
    if remainders := [branch.remainder for branch in formulas.atoms(SeriesBranch)]:
        yield f"In doubles it uses a series, whose relative remainder is below {1.05 * max(remainders):.2g}."


def _check_symbols(arguments: list[sp.Symbol], definition: Definition) -> None:
    known = set(arguments)
    if len(known) < len(arguments) or known & set(definition.steps) or not definition.outputs:
        raise ParameterError("it needs an output, and distinct arguments and steps")
    for name, value in (*definition.steps.items(), *definition.outputs.items()):
        if missing := sorted(map(str, value.free_symbols - known)):
            raise ParameterError(f"{name} uses {', '.join(missing)}, not an argument")
        for part in value.atoms(sp.Pow, sp.Function):
            if part.is_number and part.is_real is False and not part.has(sp.I):
                raise ParameterError(f"the constant {part} is not real; write it with I")
        known.add(name)


def _share(values: list[sp.Expr], taken: set[str]) -> tuple[list[tuple[sp.Symbol, sp.Expr]], list[sp.Expr]]:
    """Eliminate common subexpressions, without lifting any out of a Piecewise that guards it, or a Sum."""
    guarded = sorted(sp.Tuple(*values).atoms(sp.Piecewise, sp.Sum), key=sp.default_sort_key)
    masks = {piecewise: sp.Symbol(f"piecewise {index}") for index, piecewise in enumerate(guarded)}
    fresh = (symbol for symbol in sp.numbered_symbols("x") if symbol.name not in taken)
    shared, reduced = sp.cse([value.xreplace(masks) for value in values], fresh, order="canonical")
    unmask = {mask: piecewise for piecewise, mask in masks.items()}
    return [(s, value.xreplace(unmask)) for s, value in shared], [v.xreplace(unmask) for v in reduced]


def _in_order_of_need(values: dict[sp.Symbol, sp.Expr], wanted: list[sp.Expr]) -> tuple[tuple[sp.Symbol, sp.Expr], ...]:
    ordered: dict[sp.Symbol, sp.Expr] = {}

    def visit(value: sp.Expr) -> None:
        for symbol in sorted(value.free_symbols & values.keys(), key=str):
            if symbol not in ordered:
                visit(values[symbol])
                ordered[symbol] = values[symbol]

    for value in wanted:
        visit(value)
    return tuple(ordered.items())
