"""The neutral form between a kernel and its printers: a list of assignments, with safe names."""

from __future__ import annotations

import keyword
import re
import unicodedata
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass

import sympy as sp

from symentropy.codegen.kernels import Definition, Kernel
from symentropy.codegen.series_branches import SeriesBranch
from symentropy.codegen.vocabulary import check_real_arguments, in_the_vocabulary, is_complex, with_logarithms_whole
from symentropy.errors import ParameterError

#: The names that get an underscore in every language.
_RESERVED = frozenset(
    """auto bool case char complex const default delete do double enum extern float goto inline int long
    new register restrict short signed sizeof static struct switch template this typedef union unsigned
    void volatile I NAN INFINITY np mp mpmath builtins special abs Any Number exp expm1 log log1p sqrt pow fabs
    sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh erf erfc lgamma tgamma fmax fmin hypot
    cexp clog csqrt cpow cabs creal cimag main""".split()  # noqa: SIM905
)
#: The further names that get an underscore if a kernel has them.
OF_THE_LIBRARY = frozenset("gamma y0 y1 yn j0 j1 jn floor ceil round trunc cbrt conj nan tuple".split())  # noqa: SIM905

_MATHS = """c?(a?(sin|cos|tan)h?|exp|log|log10|pow|sqrt)|(a?(sin|cos|tan)|atan2)pi|atan2|exp(2|10)(m1)?|expm1|pow10
    |log(2|10)(p1)?|log1p|logp1|i?logb|llogb|frexp|ldexp|modf|scalbl?n|scalb|cbrt|rsqrt|hypot|erfc?|[lt]?gamma|[jy][01n]
    |ceil|floor|l{0,2}(rint|round)|nearbyint|roundeven|trunc|fmod|remainder|remquo|drem|copysign|nan|fdim
    |fm(ax|in)imum\\w*|next(after|toward|up|down)|fma|fabs|cabs|carg|creal|cimag|conj|cproj|sincos|significand|finite
    |isinf|isnan|signbit|pown|powr|rootn|compoundn|canonicalize|[fd](add|sub|mul|div|sqrt|fma)|u?fromfpx?|[gs]etpayload
    |totalorder(mag)?|fm(ax|in)(mag)?"""
_STANDARD = """fpclassify|is(finite|normal|greater(equal)?|less(equal|greater)?|unordered|zero|subnormal|signaling)
    |isw?(alnum|alpha|ascii|blank|cntrl|digit|graph|lower|print|punct|space|upper|xdigit)|tow?(lower|upper)|toascii
    |l{0,2}div|l{1,2}abs|imaxabs|[sd]?rand(om|48)?|abort|exit|(m|c|re|aligned_)alloc|alloca|free|qsort|bsearch
    |ato(f|i|ll?)|system|getenv|r?index|bcmp|bcopy|bzero|ffsl{0,2}|mem(chr|cmp|p?cpy|move|set)|fork|exec[lv]p?e?
    |str(n?(cat|cmp|cpy|dup|len|casecmp)|r?chr|c?spn|pbrk|str|to[dfl]|ftime|fmon)|stpn?cpy|v?(f|s|sn)?(printf|scanf)
    |f?(put|get)(c|s|char)|f(open|close|read|write|flush|seek|tell)|remove|rename|rewind|perror|time|clock|signal|raise
    |read|write|open|close|link|pipe|sleep|pause|sync|nice|select|lgamma[fl]?_r|gamma[fl]?_r|d?c?gettext
    |fe(clear|raise|test|hold)except|fe[gs]et(round|env|exceptflag)|feupdateenv"""
_MACROS = """HUGE(_VAL\\w*)?|(M|FP|MATH|FLT|DBL|LDBL|SNAN)_\\w+|SNAN\\w*|CMPLX\\w*|MAXFLOAT|math_errhandling|NULL
    |EOF|errno|(float|double|size|ptrdiff|wchar|u?int\\d+)_t|signgam|linux|unix|i386|asm|typeof(_unqual)?|true|false
    |nullptr|constexpr|alignas|alignof|static_assert|thread_local|imaginary|std(in|out|err)|se_\\w*|SE_\\w*
    |SYMENTROPY_\\w*|DOMAIN|SING|OVERFLOW|UNDERFLOW|[TP]LOSS"""
#: The functions that the generated C may itself call, beyond those that are reserved everywhere.
_CALLED = "c(a?(sin|cos|tan)h?|arg)|atan2|floor|ceil|conj"
_C_VARIABLE = re.compile(f"{_MACROS}|{_CALLED}", re.VERBOSE)
_C_FUNCTION = re.compile(rf"{_MACROS}|{_STANDARD}|({_MATHS})([fl]|[fd](16|32|64|128)x?)?", re.VERBOSE)
_C_HEADERS = re.compile("math|tgmath|fenv|limits|features|assert|ctype|time|string|std(io|lib|def|int|bool|arg)|errno")
_SIGNS = {"positive": "> 0", "negative": "< 0", "nonnegative": ">= 0", "nonpositive": "<= 0"}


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


def c_variable(name: str) -> str:
    """A variable's name in C, where it must be no macro and hide no function. `identifier` never makes one like it."""
    return f"v__{name}" if _C_VARIABLE.fullmatch(name) else name


def c_function(name: str) -> str:
    """A kernel's name for the linker. A compiler may put its own function in the place of one with the same name."""
    return f"kernel__{name}" if _C_FUNCTION.fullmatch(name) else name


def c_file(stem: str) -> str:
    """A header must not hide one of C's own."""
    return f"{stem}_" if _C_HEADERS.fullmatch(stem) else stem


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
    complex_names = {*kernel.complex_arguments}
    for step, formula in zip(definition.steps, formulas):
        complex_names |= {step} if is_complex(formula, complex_names) else set()
    formulas = [with_logarithms_whole(formula, complex_names) for formula in formulas]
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
    complex_symbols = {names[symbol] for symbol in complex_names}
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
