"""Kernels as Python: for numpy arrays, and for mpmath numbers."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp

from symentropy.codegen.kernels import Kernel
from symentropy.codegen.printer import Printer, nearest_double
from symentropy.codegen.routines import Routine, is_complex, routine

_ELEMENTARY = ("exp", "expm1", "log", "log1p", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "sign")
_INVERSE = ("asin", "acos", "atan", "asinh", "acosh", "atanh")
_SPECIAL = ("erf", "erfc", "gamma", "loggamma")

_NUMPY_FUNCTIONS = {
    **{name: f"np.{name}" for name in _ELEMENTARY},
    **{name: f"np.arc{name[1:]}" for name in _INVERSE},
    **{name: f"special.{name}" for name in _SPECIAL},
    **{"Abs": "np.abs", "Max": "np.maximum", "Min": "np.minimum", "re": "np.real", "im": "np.imag"},
    **{"logaddexp": "np.logaddexp", "besselk": "special.kv"},
}
_NUMPY_HELPERS = {
    "_complex_log1p": '''(x: Number) -> Number:
    """numpy's own loses the real part of a small complex argument."""
    return np.where(np.abs(x) < 0.25, x + _log1pmx(x), np.log(1 + x))''',
    "_log1pmx": '''(x: Number) -> Number:
    """log(1 + x) - x; for small x by the series of atanh(x / (2 + x))."""
    small = np.abs(x) < 0.25
    near = np.where(small, x, 0)
    y = near / (2 + near)
    series = np.polyval(2 / np.arange(21, 1, -2), y * y)
    return np.where(small, y * (y * y * series - near), np.log(1 + x) - x)''',
    "_log_cosh": """(x: Number) -> Number:
    x = np.abs(x)
    near = np.log1p(2 * np.sinh(np.minimum(x, 1) / 2) ** 2)
    return np.where(x < 1, near, x + np.log1p(np.expm1(-2 * x) / 2))""",
    "_log_erfc": """(x: Number) -> Number:
    from scipy import special

    near = np.log1p(-special.erf(np.minimum(x, 1)))
    return np.where(x < 0.5, near, np.log(2) + special.log_ndtr(-np.sqrt(2) * x))""",
}

_MPMATH_FUNCTIONS = {
    **{name: f"mp.{name}" for name in (*_ELEMENTARY, *_INVERSE, *_SPECIAL, "besselk", "re", "im")},
    **{"Abs": "abs", "Max": "max", "Min": "min"},
}
_MPMATH_HELPERS = {
    "_log1pmx": '''(x: Number, mp: Any) -> Number:
    """log(1 + x) - x, with extra bits to cover the cancellation."""
    if x != 0 and mp.mag(x) < -mp.prec - 2:
        return -x * x / 2
    with mp.extraprec(max(0, -mp.mag(x)) if x != 0 else 0):
        return mp.log1p(x) - x''',
    "_log_cosh": """(x: Number, mp: Any) -> Number:
    return mp.log1p(2 * mp.sinh(x / 2) ** 2)""",
    "_log_erfc": """(x: Number, mp: Any) -> Number:
    return mp.log1p(-mp.erf(x)) if x < 0.5 else mp.log(mp.erfc(x))""",
    "_logaddexp": """(x: Number, y: Number, mp: Any) -> Number:
    return max(x, y) + mp.log1p(mp.exp(-abs(x - y)))""",
}


class _PythonPrinter(Printer):
    helper_sources: dict[str, str]
    complex_symbols: frozenset[sp.Symbol] = frozenset()

    def power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        return f"{self.factor(base)} ** {self.factor(exponent)}"

    def helper(self, name: str, arguments: Sequence[str]) -> str:
        if f"_{name}" not in self.helper_sources:
            raise self.unknown(f"the function {name}")
        self.helpers |= {f"_{name}", *re.findall(r"\b_\w+(?=\()", self.helper_sources[f"_{name}"])}
        return f"_{name}({', '.join(arguments)})"

    def definition(self, routine: Routine, options: Sequence[str], entry: Sequence[str]) -> str:
        self.complex_symbols = routine.complex_symbols
        parameters = ", ".join([*(f"{argument.name}: Number" for argument in routine.arguments), *options])
        labels = [label for label, _ in routine.outputs]
        results = [self.result(routine, value) for _, value in routine.outputs]
        note = routine.description + (f" Returns {', '.join(labels)}." if len(labels) > 1 else "")
        note = "\n    ".join(textwrap.wrap(note.replace("\\", "\\\\").replace('"', "'").strip(), 100))
        body = [f'"""{note}"""'] if note else []
        steps = [
            f"{symbol.name}{': Number' * isinstance(value, sp.Piecewise)} = {self.show(value)}"
            for symbol, value in routine.assignments
        ]
        if any("special." in text for text in steps + results):  # SciPy is slow to import, and few kernels need it
            body.append("from scipy import special\n")
        body += [*entry, *steps]
        if len(results) == 1:
            kind, body = "Number", [*body, f"return {results[0]}"]
        else:
            kind = f"tuple[{', '.join(['Number'] * len(results))}]"
            body += ["return (", *(f"    {text},  # {label}" for text, label in zip(results, labels)), ")"]
        return "\n    ".join([f"def {routine.name}({parameters}) -> {kind}:", *body])

    def result(self, routine: Routine, value: sp.Expr) -> str:
        return self.show(value)

    def assemble(self, banner: str, imports: Sequence[str], definitions: Sequence[str]) -> str:
        helpers = [f"def {name}{self.helper_sources[name]}" for name in sorted(self.helpers)]
        code = "\n\n\n".join([*helpers, *definitions])
        needed = [line for line in imports if re.search(rf"\b{line.split()[-1]}\.\w", code)]
        head = [f'"""{banner}"""', "from typing import Any", "\n".join(needed), "Number = Any"]
        return "\n\n".join(filter(None, head)) + f"\n\n\n{code}\n"


class NumpyPrinter(_PythonPrinter):
    """Functions of arrays, whose outputs have the broadcast shape of all the arguments."""

    language = "numpy"
    helper_sources = _NUMPY_HELPERS

    def rational(self, number: sp.Rational) -> str:
        return str(number) if number.is_Integer and abs(number) < 2**53 else nearest_double(number)

    def constant(self, node: sp.Expr) -> str:
        named = {sp.pi: "np.pi", sp.I: "1j", sp.oo: "np.inf", -sp.oo: "-np.inf"}
        return named[node] if node in named else nearest_double(node)

    def call(self, name: str, arguments: Sequence[sp.Expr]) -> str:
        texts = [self.show(argument) for argument in arguments]
        if name == "log1p" and is_complex(arguments[0], self.complex_symbols):
            name = "complex_log1p"
        if name in _NUMPY_FUNCTIONS:
            return f"{_NUMPY_FUNCTIONS[name]}({', '.join(texts)})"
        return self.helper(name, texts)

    def choice(self, condition: str, if_true: str, if_false: str) -> str:
        if re.fullmatch(r"-?\d+", if_true):  # an array of integers has no negative powers
            if_true += ".0"
        return f"np.where({condition}, {if_true}, {if_false})"

    def connective(self, both: bool) -> str:
        return " & " if both else " | "

    def result(self, routine: Routine, value: sp.Expr) -> str:
        used = set(value.free_symbols)
        for symbol, step in reversed(routine.assignments):
            used |= step.free_symbols if symbol in used else set()
        unused = [argument.name for argument in routine.arguments if argument not in used]
        if routine.on_matrices or not unused:
            return self.show(value)
        return f"{self.show(value)} + np.zeros(np.broadcast({', '.join(unused)}).shape)"

    def module(self, banner: str, routines: Sequence[Routine]) -> str:
        definitions = []
        for each in routines:
            entry = [
                f"{a.name} = np.asarray({a.name}, dtype={'complex' if a in each.complex_symbols else 'float'})"
                for a in each.arguments
            ]
            text = self.definition(each, [], entry)
            # numpy evaluates every branch, also where its guard is false.
            definitions.append(f'@np.errstate(all="ignore")\n{text}' if "np.where" in text else text)
        return self.assemble(banner, ["import numpy as np"], definitions)


class MpmathPrinter(_PythonPrinter):
    """Functions that work at the precision of their last argument, an mpmath context or its like."""

    language = "mpmath"
    helper_sources = _MPMATH_HELPERS

    def rational(self, number: sp.Rational) -> str:
        return str(number) if number.is_Integer else f"mp.convert({number.p}) / {number.q}"

    def constant(self, node: sp.Expr) -> str:
        named = {sp.pi: "mp.pi", sp.E: "mp.exp(1)", sp.EulerGamma: "mp.euler", sp.I: "mp.j"}
        named |= {sp.oo: "mp.inf", -sp.oo: "-mp.inf"}
        if node not in named:
            raise self.unknown(f"the constant {node}")
        return named[node]

    def power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        if exponent.is_Rational and exponent.q == 2:
            return f"{self.call('sqrt', [base])} ** {exponent.p}"
        return super().power(base, exponent)

    def call(self, name: str, arguments: Sequence[sp.Expr]) -> str:
        texts = [self.result_of(argument) for argument in arguments]
        if name in _MPMATH_FUNCTIONS:
            return f"{_MPMATH_FUNCTIONS[name]}({', '.join(texts)})"
        return self.helper(name, [*texts, "mp"])

    def result_of(self, value: sp.Expr) -> str:
        """Python divides two ints in float64, so a bare integer is converted first."""
        return f"mp.convert({value})" if value.is_Integer else self.show(value)

    def result(self, routine: Routine, value: sp.Expr) -> str:
        return self.result_of(value)

    def choice(self, condition: str, if_true: str, if_false: str) -> str:
        return f"mp.convert({if_true} if {condition} else {if_false})"

    def connective(self, both: bool) -> str:
        return " and " if both else " or "

    def module(self, banner: str, routines: Sequence[Routine]) -> str:
        definitions = []
        for each in routines:
            entry = [f"{a.name} = mp.convert({a.name})" for a in each.arguments if not a.is_Matrix]
            definitions.append(self.definition(each, ["mp: Any = mpmath.mp"], entry))
        return self.assemble(banner, ["import mpmath"], definitions)


def compiled(kernel: Kernel, target: str = "numpy") -> Callable[..., Any]:
    """The kernel as a live function, for "numpy" or "mpmath"; the code is that of the generated file."""
    ready = routine(kernel)
    namespace: dict[str, Any] = {}
    # Only the printers' own vocabulary, numbers and checked identifiers can be in this text.
    exec({"numpy": NumpyPrinter, "mpmath": MpmathPrinter}[target]().module("", [ready]), namespace)
    function: Callable[..., Any] = namespace[ready.name]
    return function
