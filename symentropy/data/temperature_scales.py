"""The scale of temperature that the title of a column, or a comment above it, names."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from symentropy.data import column_names as known
from symentropy.data.energy_units import NO_UNIT, REMARK

#: What may stand for the unit of a temperature that is in units of the reference one.
_REDUCED = rf"{NO_UNIT}|t|t_?(0|ref)|k_?b?t"
#: The usual remarks on where a temperature was measured.
_PLACE = r"bath|stage|room|hot|cold|set(point)?|(ch(annel)?|sensor|probe|pt) ?\d+"
#: Letters that are no scale: a thermocouple, a channel, Boltzmann's constant, a ratio's divisor, and a parameter.
_NO_SCALE = re.compile(
    r"(?i:(?<![a-z])(?:type[ _-]?k|k[ _-]?type|(?:ch|channel)[ _][a-z])(?![a-z]))|\bk[_ ]?[bB]?[_ *]?T|/\s*T(?!emp)\w*"
    r"|^[ckf]$"
)
_SCALE = re.compile(rf"(?i)(?:(?<![^\W_])|(?<=temp)|(?<=temperature))(?=[^\W_])({known.SCALES})(?![^\W_])")
#: A number that scales the unit, as in T (0.1 K), T (K x 10) and T/300 K; or a divisor, as in T (K/s).
_FACTOR = re.compile(r"[(\[]\s*[\d.]+(?![\d.]*\s*[)\]])|(?:\bx|[×*/^])\s*-?\d|\d[eE][-+]?\d|[KC]\s*/\s*\w")
#: A comment that gives a scale. One that goes on to a number states some temperature, such as the room's.
_DECLARED = re.compile(
    r"(?:(?i:\btemp(?:eratures?)?\.?)|\bT)\s*(?:(?:is |are )?(?:given )?\bin |units?\s*[:=]|[(\[/:])\s*"
    rf"((?i:{known.SCALES}))(?![^\W_]|[)\]]?\s*[:=]?\s*[-+]?\d)"
)


def scale_of(title: str) -> str | None:
    """The unit in the title of a temperature: K, C, or the text of another. A reduced temperature has none.

    A scale in brackets comes before one outside them. Beside a scale, any other words are remarks.

    >>> [scale_of(each) for each in ["T/K", "Temp C Ch1", "T (K, PT100)", "T (mK)", "T(t)"]]
    ['K', 'C', 'K', 'mK', None]
    """
    plain = _NO_SCALE.sub("", unicodedata.normalize("NFKC", title).strip())
    insides = _in_brackets(plain)
    scales = {_spelled(each) for each in _SCALE.findall("; ".join(insides))}
    if not scales and not is_called_reduced(title):
        scales = {_spelled(each) for each in _SCALE.findall(plain)}
    if len(scales) > 1 or (scales and _FACTOR.search(plain)):
        return title
    unknown = (each for each in insides if not re.fullmatch(f"(?i:{_REDUCED}|{REMARK}|{_PLACE})", each))
    return next(iter(scales or unknown), None)


def is_called_reduced(title: str) -> bool:
    """Whether a title says, as T (reduced) and T/T0 do, that its temperature has no unit."""
    is_a_ratio = re.fullmatch(r"T\w*\s*/\s*T(?!emp)\w*", title.strip())
    return bool(is_a_ratio) or any(each and re.fullmatch(NO_UNIT, each) for each in _in_brackets(title))


def subscript_scale(title: str) -> str | None:
    """The scale that a title such as T_c may name, whose letter may as well label a bath: there, the cold one."""
    found = re.fullmatch(r"T(?:_([ckf])|([ckfCKF]))", title.strip())
    return (found[1] or found[2]).upper() if found else None


def scale_declared(lines: Iterable[str]) -> str | None:
    """The scale that a comment such as "temperature in degC" names, as it is written."""
    found = (_DECLARED.search(unicodedata.normalize("NFKC", line)) for line in lines)
    return next((each[1] for each in found if each), None)


def _in_brackets(title: str) -> list[str]:
    return [each.strip() for each in re.findall(r"[(\[]([^()\[\]]*)[)\]]", title)]


def _spelled(scale: str) -> str:
    spellings = {"K": known.KELVIN, "C": known.CELSIUS}
    return next((each for each in spellings if re.fullmatch(spellings[each], scale, re.IGNORECASE)), scale)
