"""Names that are safe in Python and in C."""

from __future__ import annotations

import keyword
import re
import unicodedata
from collections.abc import Container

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
