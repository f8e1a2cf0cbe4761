"""Kernels as C99: a header of declarations, and a source file that needs only libm."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Sequence

import sympy as sp

from symentropy.codegen.printer import Printer, nearest_double
from symentropy.codegen.routines import Routine, identifier, is_complex

_BOTH = ["exp", "log", "sqrt", "pow", "sin", "cos", "tan", "sinh", "cosh", "tanh"]
_BOTH += ["asin", "acos", "atan", "asinh", "acosh", "atanh"]
_REAL = {name: name for name in (*_BOTH, "expm1", "log1p", "erf", "erfc")}
_REAL |= {"Abs": "fabs", "Max": "fmax", "Min": "fmin", "gamma": "tgamma", "loggamma": "lgamma"}
_COMPLEX = {name: f"c{name}" for name in _BOTH} | {"Abs": "cabs", "re": "creal", "im": "cimag"}

_LOG1PMX = """(TYPE x)
{
    /* log(1 + x) - x; for small x by the series of atanh(x / (2 + x)). */
    if (!(SMALL))
        return LOG(1 + x) - x;
    const TYPE y = x / (2 + x), v = y * y;
    TYPE series = 2.0 / 21;
    for (int n = 19; n > 1; n -= 2)
        series = series * v + 2.0 / n;
    return y * (v * series - x);
}"""

#: In the order of their dependence.
_HELPERS = {
    "se_sign": "(double x)\n{\n    return x > 0 ? 1 : x < 0 ? -1 : x;\n}",
    "se_log1pmx": _LOG1PMX.replace("TYPE", "double").replace("SMALL", "fabs(x) < 0.25").replace("LOG", "log"),
    "se_log_cosh": """(double x)
{
    x = fabs(x);
    return x < 1 ? log1p(2 * sinh(x / 2) * sinh(x / 2)) : x + log1p(expm1(-2 * x) / 2);
}""",
    "se_log_erfc": """(double x)
{
    /* erfc underflows near 27; well before that its asymptotic series is exact to rounding. */
    if (x < 20)
        return x < 0.5 ? log1p(-erf(x)) : log(erfc(x));
    double series = 0;
    for (int n = 17; n > 0; n -= 2)
        series = -(1 + series) * n / (2 * x * x);
    return log1p(series) - x * x - log(x * 1.772453850905516);
}""",
    "se_logaddexp": """(double x, double y)
{
    return x == y ? x + log(2.0) : fmax(x, y) + log1p(exp(-fabs(x - y)));
}""",
    "se_clog": """(double complex x)
{
    /* Right to rounding in absolute terms, and much quicker than clog near the unit circle. */
    const double square = creal(x) * creal(x) + cimag(x) * cimag(x);
    return square > 1e-290 && square < 1e290 ? log(square) / 2 + I * carg(x) : clog(x);
}""",
    "se_clog1pmx": _LOG1PMX.replace("TYPE", "double complex")
    .replace("SMALL", "creal(x) * creal(x) + cimag(x) * cimag(x) < 0.0625")
    .replace("LOG", "se_clog"),
    "se_clog1p": """(double complex x)
{
    return fabs(creal(x)) + fabs(cimag(x)) < 0.25 ? x + se_clog1pmx(x) : se_clog(1 + x);
}""",
    "se_cexpm1": """(double complex x)
{
    return cabs(x) < 1 ? 2 * cexp(x / 2) * csinh(x / 2) : cexp(x) - 1;
}""",
}


def comment(text: str) -> str:
    """The text as a C comment, which nothing in it can end early."""
    safe = text.replace("*/", "* /").replace("/*", "/ *").replace("??", "? ?").replace("\\", "/ ")
    return "/* " + "\n   ".join(textwrap.wrap(safe.replace("*/", "* /"), 100)) + " */"


class CPrinter(Printer):
    """A kernel with one output returns it; one with several writes them through pointers."""

    language = "C"

    def __init__(self, stem: str) -> None:
        super().__init__()
        self.stem = stem
        self.complex_symbols: frozenset[sp.Symbol] = frozenset()

    def rational(self, number: sp.Rational) -> str:
        return nearest_double(number)

    def constant(self, node: sp.Expr) -> str:
        named = {sp.I: "I", sp.oo: "INFINITY", -sp.oo: "-INFINITY"}
        return named[node] if node in named else nearest_double(node)

    def power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        if exponent in (2, 3, 4):
            return " * ".join([self.factor(base)] * int(exponent))
        return self.call("pow", [base, exponent])

    def call(self, name: str, arguments: Sequence[sp.Expr]) -> str:
        texts = ", ".join(map(self.show, arguments))
        complex_call = any(is_complex(argument, self.complex_symbols) for argument in arguments)
        library, helper = (_COMPLEX, f"se_c{name}") if complex_call else (_REAL, f"se_{name}")
        if name in library:
            return f"{library[name]}({texts})"
        if helper not in _HELPERS:
            raise self.unknown(f"the {'complex ' * complex_call}function {name}")
        self.need(helper)
        return f"{helper}({texts})"

    def need(self, helper: str) -> None:
        self.helpers.add(helper)
        for inner in re.findall(r"\bse_\w+", _HELPERS[helper]):
            self.need(inner)

    def choice(self, condition: str, if_true: str, if_false: str) -> str:
        return f"({condition} ? {if_true} : {if_false})"

    def connective(self, both: bool) -> str:
        return " && " if both else " || "

    def type_of(self, value: sp.Expr) -> str:
        return "double complex" if is_complex(value, self.complex_symbols) else "double"

    def pointers(self, routine: Routine) -> list[str]:
        taken = {symbol.name for symbol in (*routine.arguments, *dict(routine.assignments))}
        return [identifier(f"{label}_out", taken) for label, _ in routine.outputs]

    def signature(self, routine: Routine) -> str:
        self.complex_symbols = routine.complex_symbols
        parameters = [f"{self.type_of(argument)} {argument.name}" for argument in routine.arguments]
        kinds = [self.type_of(value) for _, value in routine.outputs]
        if len(kinds) > 1:
            parameters += [f"{kind} *{name}" for kind, name in zip(kinds, self.pointers(routine))]
        returned = "void" if len(kinds) > 1 else kinds[0]
        return f"SYMENTROPY_KERNEL {returned} {routine.name}({', '.join(parameters) or 'void'})"

    def definition(self, routine: Routine) -> str:
        signature = self.signature(routine)
        used = sp.Tuple(*(value for _, value in (*routine.assignments, *routine.outputs))).free_symbols
        body = [f"const {self.type_of(v)} {s.name} = {self.show(v)};" for s, v in routine.assignments]
        body += [f"(void){s.name};" for s in (*routine.arguments, *dict(routine.assignments)) if s not in used]
        results = [self.show(value) for _, value in routine.outputs]
        if len(results) == 1:
            body.append(f"return {results[0]};")
        else:
            body += [f"*{name} = {text};" for name, text in zip(self.pointers(routine), results)]
        return "\n    ".join([f"{signature}\n{{", *body]) + "\n}"

    def module(self, banner: str, routines: Sequence[Routine]) -> str:
        definitions = [self.definition(routine) for routine in routines]
        helpers = [
            f"#ifndef {name.upper()}\n#define {name.upper()}\n"
            f"static inline {'double complex' if source.startswith('(double complex') else 'double'} "
            f"{name}{source}\n#endif"
            for name, source in _HELPERS.items()
            if name in self.helpers
        ]
        head = f'{comment(banner)}\n#include "{self.stem}.h"\n\n#include <math.h>'
        return "\n\n".join([head, *helpers, *definitions]) + "\n"

    def header(self, banner: str, routines: Sequence[Routine]) -> str:
        """The declarations. Define SYMENTROPY_KERNEL as `static inline` to include the source instead."""
        guard = f"SYMENTROPY_GENERATED_{self.stem.upper()}_H"
        declarations = [
            (f"{comment(each.description)}\n" if each.description else "") + f"{self.signature(each)};"
            for each in routines
        ]
        parts = [f"{comment(banner)}\n#ifndef {guard}\n#define {guard}"]
        if any(each.complex_symbols or any(v.has(sp.I) for _, v in each.outputs) for each in routines):
            parts.append("#include <complex.h>")
        parts.append("#ifndef SYMENTROPY_KERNEL\n#define SYMENTROPY_KERNEL extern\n#endif")
        return "\n\n".join([*parts, *declarations, "#endif"]) + "\n"
