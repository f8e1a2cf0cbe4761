"""Kernels as C99: a header of declarations, and a source file that needs only libm."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Sequence
from typing import ClassVar

import sympy as sp

from symentropy.codegen.c_helpers import C_HELPERS
from symentropy.codegen.names import c_function, c_variable, identifier
from symentropy.codegen.printer import Printer
from symentropy.codegen.routines import Routine

_BOTH = ["exp", "log", "sqrt", "pow", "sin", "cos", "tan", "sinh", "cosh", "tanh"]
_REAL = {name: name for name in (*_BOTH, "asin", "acos", "atan", "asinh", "acosh", "atanh", "expm1", "log1p")}
_REAL |= {"erf": "erf", "erfc": "erfc", "floor": "floor", "ceiling": "ceil", "Abs": "fabs", "gamma": "tgamma"}
_COMPLEX = {name: f"c{name}" for name in _BOTH if name != "pow"} | {
    "Abs": "cabs",
    "re": "creal",
    "im": "cimag",
    "conjugate": "conj",
}
_LOOP = """static {kind} {name}({parameters})
{{
    if (!(low__ == floor(low__) && high__ == floor(high__) && fabs(high__ - low__) <= 1e8 && fabs(low__) < 1e15))
        return NAN;
    {kind} total__ = 0;
    for (double {index} = low__; {index} <= high__; {index}++)
        total__ += {term};
    return total__;
}}"""


def comment(text: str) -> str:
    """The text as a C comment, which nothing in it can end early."""
    safe = text.replace("*/", "* /").replace("/*", "/ *").replace("??", "? ?").replace("\\", "/ ")
    return "/* " + "\n   ".join(textwrap.wrap(safe.replace("*/", "* /"), 100)) + " */"


class CPrinter(Printer):
    """A kernel with one output returns it; one with several writes them through pointers."""

    language = "C"
    constants: ClassVar = {sp.I: "I", sp.oo: "INFINITY", -sp.oo: "-INFINITY"}
    connectives: ClassVar = {sp.And: " && ", sp.Or: " || "}

    def __init__(self, stem: str) -> None:
        super().__init__()
        self.stem = stem
        self.loops: list[str] = []

    def symbol(self, node: sp.Symbol) -> str:
        return c_variable(node.name)

    def power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        if exponent in (2, 3, 4):
            return " * ".join([self.factor(base)] * int(exponent))
        return self.call("pow", [base, exponent])

    def call(self, name: str, arguments: Sequence[sp.Expr]) -> str:
        texts, complex_call = [*map(self.show, arguments)], self.is_complex(*arguments)
        library, helper = (_COMPLEX, f"se_c{name}") if complex_call else (_REAL, f"se_{name}")
        if complex_call and name in ("log", "sqrt"):
            texts[0] = f"{self.need('se_cabove')}({texts[0]})"
        return f"{library[name] if name in library else self.need(helper)}({', '.join(texts)})"

    def need(self, helper: str) -> str:
        self.helpers.add(helper)
        for inner in re.findall(r"\bse_\w+", C_HELPERS[helper]):
            self.need(inner)
        return helper

    def loop(self, term: sp.Expr, index: sp.Symbol, low: sp.Expr, high: sp.Expr) -> str:
        others, text = sorted(term.free_symbols - {index}, key=str), self.show(term)
        name = f"se_sum_{len(self.loops)}_of_{self.stem}"
        parameters = ", ".join(["double low__", "double high__", *map(self.declared, others)])
        kind = self.type_of(term)
        self.loops.append(_LOOP.format(kind=kind, name=name, parameters=parameters, index=self.show(index), term=text))
        return f"{name}({', '.join(map(self.show, [low, high, *others]))})"

    def choice(self, condition: str, if_true: str, if_false: str) -> str:
        return f"({condition} ? {if_true} : {if_false})"

    def type_of(self, value: sp.Expr) -> str:
        return "double complex" if self.is_complex(value) else "double"

    def declared(self, symbol: sp.Symbol) -> str:
        return f"{self.type_of(symbol)} {self.show(symbol)}"

    def pointers(self) -> list[str]:
        """The names of the outputs that are written: none, if there is one number, which is returned."""
        routine = self.routine
        if len(routine.outputs) == 1 and not routine.outputs[0][1].is_Matrix:
            return []
        taken = {symbol.name for symbol in (*routine.arguments, *dict(routine.assignments))}
        return [c_variable(identifier(f"{label}_out", taken)) for label, _ in routine.outputs]

    def signature(self, routine: Routine) -> str:
        self.routine = routine
        parameters = [*map(self.declared, routine.arguments)]
        for name, (_, value) in zip(self.pointers(), routine.outputs):
            parameters.append(f"{self.type_of(value)} {f'{name}[{len(value)}]' if value.is_Matrix else f'*{name}'}")
        returned = "void" if self.pointers() else self.type_of(routine.outputs[0][1])
        return f"SYMENTROPY_KERNEL {returned} {c_function(routine.name)}({', '.join(parameters) or 'void'})"

    def definition(self, routine: Routine) -> str:
        signature, used = self.signature(routine), routine.values.free_symbols
        body = [f"const {self.declared(symbol)} = {self.show(value)};" for symbol, value in routine.assignments]
        body += [f"(void){self.show(s)};" for s in (*routine.arguments, *dict(routine.assignments)) if s not in used]
        for name, (_, value) in zip(self.pointers(), routine.outputs):
            places = (
                {f"{name}[{k}]": entry for k, entry in enumerate(value)} if value.is_Matrix else {f"*{name}": value}
            )
            body += [f"{place} = {self.show(entry)};" for place, entry in places.items()]
        if not self.pointers():
            body.append(f"return {self.show(routine.outputs[0][1])};")
        return "\n    ".join([f"{signature}\n{{", *body]) + "\n}"

    def module(self, banner: str, routines: Sequence[Routine]) -> str:
        definitions = [self.definition(routine) for routine in routines]
        helpers = [
            f"#ifndef {name.upper()}\n#define {name.upper()}\n"
            f"static inline {'double complex' if source.startswith('(double complex') else 'double'} "
            f"{name}{source}\n#endif"
            for name, source in C_HELPERS.items()
            if name in self.helpers
        ]
        head = f'{comment(banner)}\n#include "{self.stem}.h"\n\n#include <math.h>'
        aliases = _aliases(routines)
        undone = "\n".join(f"#undef {name}" for name in aliases)  # here those names are the library's
        return "\n\n".join(filter(None, [head, undone, *helpers, *self.loops, *definitions, *aliases.values()])) + "\n"

    def header(self, banner: str, routines: Sequence[Routine]) -> str:
        """The declarations. Define SYMENTROPY_KERNEL as `static inline` to include the source instead."""
        guard = f"SYMENTROPY_GENERATED_{self.stem.upper()}_H"
        declarations = [
            (f"{comment(each.description)}\n" if each.description else "") + f"{self.signature(each)};"
            for each in routines
        ]
        parts = [f"{comment(banner)}\n#ifndef {guard}\n#define {guard}"]
        if any(each.complex_symbols or each.values.has(sp.I) for each in routines):
            parts.append("#include <complex.h>")
        if aliases := _aliases(routines):
            parts.append("#include <math.h>\n#include <stdio.h>\n#include <stdlib.h>")
            declarations.append(comment("C's library has these names too. From here on they are the kernels'."))
        parts.append("#ifndef SYMENTROPY_KERNEL\n#define SYMENTROPY_KERNEL extern\n#endif")
        return "\n\n".join([*parts, *declarations, *aliases.values(), "#endif"]) + "\n"


def _aliases(routines: Sequence[Routine]) -> dict[str, str]:
    """For each kernel whose name C has taken, the macro by which it is still called."""
    names = [each.name for each in routines if c_function(each.name) != each.name]
    return {name: f"#undef {name}\n#define {name}(...) {c_function(name)}(__VA_ARGS__)" for name in names}
