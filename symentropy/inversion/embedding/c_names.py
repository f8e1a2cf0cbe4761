"""The names that a law may have in C. A name begins those of its functions, and is that of its two files."""

import re

from symentropy.errors import ParameterError

#: Limit: C99 promises to tell external names apart by 31 characters, and `_pdf` takes four.
MAX_LENGTH = 27
#: The keywords of C99 to C23, and of C++, from which the header may be included.
_KEYWORDS = """
alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t char32_t class co_await
co_return co_yield compl concept const const_cast consteval constexpr constinit continue decltype default delete do
double dynamic_cast else enum explicit export extern false float for friend goto if inline int long mutable namespace
new noexcept not not_eq nullptr operator or or_eq private protected public register reinterpret_cast requires restrict
return short signed sizeof static static_assert static_cast struct switch template this thread_local throw true try
typedef typeid typename typeof typeof_unqual union unsigned using virtual void volatile wchar_t while xor xor_eq
"""
#: The headers of C and of POSIX, and those that they include in the usual C libraries. With the directory on the
#: include path, NAME.h would be found in place of one.
_HEADERS = """
assert complex ctype errno fenv float inttypes iso646 limits locale math setjmp signal stdalign stdarg stdatomic stdbit
stdbool stdckdint stddef stdint stdio stdlib stdnoreturn string tgmath threads time uchar wchar wctype
aio cpio dirent dlfcn endian fcntl fmtmsg fnmatch ftw glob grp iconv langinfo libgen libintl monetary mqueue ndbm netdb
nl_types poll pthread pwd regex sched search semaphore spawn strings stropts syslog tar termios trace ulimit unistd
utime utmpx wordexp alloca corecrt crtdefs features malloc memory sal syscall vadefs vcruntime xlocale
"""
#: Windows takes a file with one of these names for a device, whatever its extension.
_DEVICES = r"con|prn|aux|nul|(com|lpt)\d"


def check_name(name: object) -> None:
    """Refuse a name that would not be safe in C, in C++, or as the name of a file."""
    if fault := _fault(name):
        shown = ascii(name)
        shown = shown if len(shown) <= 2 * MAX_LENGTH else f"{shown[:MAX_LENGTH]}..."
        raise ParameterError(f"the name {shown} {fault}")


def _fault(name: object) -> str:
    """Some file systems ignore case, so the names of files are compared without it."""
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
        return "is not a C identifier: use ASCII letters, digits and underscores, and begin with a letter"
    if len(name) > MAX_LENGTH:
        return f"is longer than the limit of {MAX_LENGTH} characters"
    if name in _KEYWORDS.split():
        return "is a keyword of C or C++"
    if "__" in f"_{name}_":
        return "is reserved in C or C++: it may not begin or end with an underscore, or have two in a row"
    if name.lower() in _HEADERS.split():
        return f"would shadow the standard header <{name.lower()}.h>"
    if name.lower() in ("symentropy", "symentropy_ou"):
        return "is reserved for the C library of the OU process"
    if re.fullmatch(_DEVICES, name.lower()):
        return "is reserved for a device on Windows"
    return ""
