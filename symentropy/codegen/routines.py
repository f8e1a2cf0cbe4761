"""The neutral form between a kernel and its printers: a list of assignments, with safe names."""

from __future__ import annotations

import keyword
import re
import unicodedata
from collections.abc import Container
from dataclasses import dataclass

import sympy as sp

from symentropy.codegen.kernels import Definition, Kernel
from symentropy.errors import ParameterError

_RESERVED = frozenset(
    """auto bool case char complex const default delete do double enum extern float goto inline int long
    new register restrict short signed sizeof static struct switch template this typedef union unsigned
    void volatile I NAN INFINITY np mp mpmath special abs Any Number exp expm1 log log1p sqrt pow fabs
    sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh erf erfc lgamma tgamma fmax fmin hypot
    cexp clog csqrt cpow cabs creal cimag main""".split()  # noqa: SIM905
)
#: Functions of the C library. A local variable may shadow one, but a kernel may not replace it.
_LIBRARY = frozenset("gamma y0 y1 yn j0 j1 jn floor ceil round trunc cbrt conj nan".split())  # noqa: SIM905


@dataclass(frozen=True)
class Routine:
    """A kernel ready to print. Every symbol's name is an identifier in all three languages."""

    name: str
    description: str
    arguments: tuple[sp.Symbol, ...]
    assignments: tuple[tuple[sp.Symbol, sp.Expr], ...]
    outputs: tuple[tuple[str, sp.Expr], ...]
    complex_symbols: frozenset[sp.Symbol]

    @property
    def on_matrices(self) -> bool:
        return any(isinstance(argument, sp.MatrixSymbol) for argument in self.arguments)


def is_complex(value: sp.Expr, complex_symbols: Container[sp.Symbol]) -> bool:
    """Whether the value needs complex arithmetic."""
    if isinstance(value, sp.Abs | sp.re | sp.im):
        return False
    return value is sp.I or value in complex_symbols or any(is_complex(a, complex_symbols) for a in value.args)


def identifier(name: str, taken: Container[str] = ()) -> str:
    """A name that is plain ASCII, no keyword of Python or C, and not yet taken."""
    letters = (
        c if c.isascii() else unicodedata.name(c, "_").split()[-1].lower() for c in unicodedata.normalize("NFKC", name)
    )
    plain = re.sub(r"[^A-Za-z0-9]+", "_", "".join(letters)).strip("_")
    plain = plain if plain[:1].isalpha() else f"x{plain}"
    while keyword.iskeyword(plain) or plain in _RESERVED or plain in taken:
        plain += "_"
    return plain


def routine(kernel: Kernel) -> Routine:
    """Prove a kernel's rewrites, give its symbols safe names, and share its common subexpressions."""
    definition = kernel.definition()
    _check_symbols(kernel, definition)
    names: dict[sp.Symbol, sp.Symbol] = {}
    for symbol in (*kernel.arguments, *definition.steps):
        name = identifier(symbol.name, {each.name for each in names.values()})
        names[symbol] = sp.MatrixSymbol(name, *symbol.shape) if symbol.is_Matrix else sp.Symbol(name)
    taken = {symbol.name for symbol in names.values()}
    labels: list[str] = []
    for label in definition.outputs:
        labels.append(identifier(label, {*labels}))
    steps = [names[symbol] for symbol in definition.steps]
    values = [value.xreplace(names) for value in (*definition.steps.values(), *definition.outputs.values())]
    shared: list[tuple[sp.Symbol, sp.Expr]] = []
    if not any(symbol.is_Matrix for symbol in names):
        shared, values = _share(values, taken | {*labels})
    outputs = values[len(steps) :]
    assignments = _in_order_of_need(dict([*zip(steps, values), *shared]), [*steps, *outputs])
    complex_symbols = {names[symbol] for symbol in kernel.complex_arguments}
    for symbol, value in assignments:
        if is_complex(value, complex_symbols):
            complex_symbols.add(symbol)
    arguments = tuple(names[symbol] for symbol in kernel.arguments)
    named = tuple(zip(labels, outputs))
    name = identifier(kernel.name, _LIBRARY)
    return Routine(name, kernel.description, arguments, assignments, named, frozenset(complex_symbols))


def _check_symbols(kernel: Kernel, definition: Definition) -> None:
    known = set(kernel.arguments)
    if len(known) < len(kernel.arguments) or known & set(definition.steps) or not definition.outputs:
        raise ParameterError(f"kernel {kernel.name} needs an output, and distinct arguments and steps")
    for name, value in (*definition.steps.items(), *definition.outputs.items()):
        if missing := sorted(map(str, value.free_symbols - known)):
            raise ParameterError(f"kernel {kernel.name}: {name} uses {', '.join(missing)}, not an argument")
        for part in value.atoms(sp.Pow, sp.Function):
            if part.is_number and part.is_real is False and not part.has(sp.I):
                raise ParameterError(f"kernel {kernel.name}: the constant {part} is not real; write it with I")
        known.add(name)


def _share(values: list[sp.Expr], taken: set[str]) -> tuple[list[tuple[sp.Symbol, sp.Expr]], list[sp.Expr]]:
    """Eliminate common subexpressions, without lifting any out of a Piecewise that guards it."""
    guarded = sorted(sp.Tuple(*values).atoms(sp.Piecewise), key=sp.default_sort_key)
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
