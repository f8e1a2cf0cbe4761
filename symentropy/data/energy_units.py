"""The unit of energy that a file's words name."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

#: Whatever stands between the two factors of a unit; in a legacy code page a dot is read as any character.
_GAP, _PER_MOLE = r"[\W_]{0,3}", r"[\W_]{0,3}(?:per[ _])?mole?(?:\W{0,2}S?\W?[-−]1(?:\\N|\})?)?"
_TIMES = r"(?:[^\w/]|_){0,3}"
#: A short symbol is a unit only in a place for one: J is also an initial, and RT the temperature of a room.
_PLACED = r"(?:^|(?<=[(\[/_,;\t])|(?<=in )|(?<=[:=/,;] )|(?<=of ))(?:{})(?=\s*(?:$|[)\],;\t\"(]|at ))"
#: The spellings of each unit that can be converted; and last, of those that cannot.
_SPELLINGS = {
    "kT": rf"(?i:k[\W_]{{0,2}}s?b(?:\\N)?{_GAP}t|k\*?t)|{_PLACED.format('RT')}",
    "kcal/mol": rf"(?i:k(?:ilo)?cal(?:ories?)?{_PER_MOLE})",
    "kJ/mol": rf"(?i:k(?:ilo)?j(?:oules?)?{_PER_MOLE})",
    "pN nm": rf"(?i:pn{_TIMES}nm|nm[ *·.]?pn)",
    "": rf"(?i:(?:j|joules?|cal){_PER_MOLE}|k(?:ilo)?(?:cal|j|joules?)|[mk]ev|hartrees?|rydbergs?|ergs?)"
    rf"|(?i:[pf]n{_TIMES}[uμ]m)|[zafp]J|{_PLACED.format('Ha|Ry|Eh')}",
    "J": rf"(?i:joules?)|{_PLACED.format('J')}",
    "eV": r"(?i:ev|electron[ -]?volts?)",
}
_UNIT = re.compile(rf"(?<![A-Za-z])(?>{'|'.join(f'({each})' for each in _SPELLINGS.values())})(?![A-Za-z])")
#: What follows the unit of a stiffness, a force or an entropy; and a kT that is being given its value.
_GOES_ON = re.compile(r"\s*=|\s*/\s*\S|[\s*·]*(?:nm|Å|A|rad|deg|K)\W{0,2}S?\W?[-−]\d")
_AFTER_A_NUMBER = re.compile(r"\d\s*$")
#: A power of ten; and a unit that a factor scales, as in "(10^-3 eV)" and "in units of 4.1 pN nm".
_POWER = r"(?:10\s*(?:\^|\*\*|\\S|(?=[-−]))[{(]?[-−+]?\d+(?:[})]|\\N)?|\d[eE][-−+]?\d+|1000+)"
_SCALED = re.compile(
    rf"(?:(?i:\bin|units? of|units?\s*[:=])\s*(?=[x×*]?\s*\d)|[(\[/]\s*(?=[x×*]?\s*(?=1){_POWER}))"
    rf"([x×*]?\s*(?:[\d.]*[\sx×*]*{_POWER}|[\d.]+)[\s*·]*(?:J\b|{_UNIT.pattern}))"
)
_BRACKETS = re.compile(r"(?<!ln)(?<!log)[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]")
#: A value that is stated, as in "kT = 2.5 kJ/mol", is no factor of the unit.
_STATED = re.compile(r"\w+\s*=\s*\d.*")
#: What may stand beside a unit in its brackets, and what says that there is none.
_FILLER = re.compile(r"(?i)\b(?:in|units?|of)\b|(?:\bat|,)\s*(?:T\s*=\s*)?[\d.]+\s*K\b|\\(?:math)?rm|[\s${}()\\]")
NO_UNIT = r"(?i:|-+|1|none|dimensionless|reduced(?: units)?)"
#: The usual remarks in a title's brackets. Any other words there may be a unit that is not known.
_REMARK = (
    r"(?i:measured|raw|data|fit(?:ted)?|smooth(?:ed)?|shifted|corrected|estimated?|exact|model|theory|theoretical"
    r"|exp(?:eriment(?:al)?)?|sim(?:ulat(?:ed|ion))?|mean|averaged?|total"
    r"|(?:\d+ )?(?:bead|run|trial|sample)s?(?: ?\d+)?)"
)


def unit_in_title(title: str, argument: str) -> str | None:
    """The unit in the title of a column of energies. One that is scaled or unknown is given as it is written.

    `argument` is a pattern for the names of the position, which may stand in brackets too.

    >>> [unit_in_title(each, "y") for each in ["U(y) [eV]", "U (10^-3 eV)", "U (pN/nm)", "U(y)"]]
    ['eV', '10^-3 eV', 'pN/nm', None]
    """
    plain = unicodedata.normalize("NFKC", title)
    insides: list[str] = [each.strip() for each in _BRACKETS.findall(plain)]
    insides = [each for each in insides if not re.fullmatch(f"{NO_UNIT}|{_REMARK}|(?i:{argument})", each)]
    for inside in insides:
        if _FILLER.sub("", _UNIT.sub("", inside, count=1)) or not units_in([inside]):
            return inside
    outside = _STATED.sub("", _BRACKETS.sub(" ", plain)).strip()
    units = units_in([outside, *insides])
    has_a_factor = re.search(rf"{_POWER}|[*×]\s*\d|/\s*\w", _UNIT.sub("", outside))
    if has_a_factor or len(units) > 1 or units_in([outside], of_values=True) != units_in([outside]):
        return title
    return units[0] if units else None


def units_in(lines: Iterable[str], of_values: bool = False) -> list[str]:
    """The distinct units of energy in some text, each in its usual spelling if it has one.

    The unit of a value that is stated, as in "kT = 2.5 kJ/mol", counts only with `of_values`.

    >>> units_in(["PMF [kcal mol-1]", "a spring of 10 kJ/mol/nm^2, by J. Doe"])
    ['kcal/mol']
    """
    units = []
    for line in (unicodedata.normalize("NFKC", each).strip() for each in lines):
        units += [found[1] for found in _SCALED.finditer(line)]
        for found in _UNIT.finditer(line):
            is_a_value = _AFTER_A_NUMBER.search(line[max(found.start() - 3, 0) : found.start()])
            if not _GOES_ON.match(line, found.end()) and (of_values or not is_a_value):
                units.append([*_SPELLINGS][(found.lastindex or 1) - 1] or found[0])
    return [*dict.fromkeys(units)]
