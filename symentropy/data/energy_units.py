"""The unit of energy that a file's words name."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

#: Whatever stands between the two factors of a unit; in a legacy code page a dot is read as any character.
_GAP, _PER_MOLE = r"[\W_]{0,3}", r"[\W_]{0,3}(?:per[ _])?mole?(?:\W{0,2}S?\W?[-−]1(?:\\N|\})?)?"
#: A short symbol is a unit only in a place for one: J is also an initial, and RT the temperature of a room.
_PLACED = r"(?:^|(?<=[(\[/_,;\t])|(?<=in )|(?<=[:=/,;] )|(?<=of ))(?:{})(?=\s*(?:$|[)\],;\t\"(]|at ))"
#: The spellings of each unit that can be converted; and last, of those that cannot.
_SPELLINGS = {
    "kT": rf"(?i:k[\W_]{{0,2}}s?b(?:\\N)?{_GAP}t|k\*?t)|{_PLACED.format('RT')}",
    "kcal/mol": rf"(?i:k(?:ilo)?cal(?:ories?)?{_PER_MOLE})",
    "kJ/mol": rf"(?i:k(?:ilo)?j(?:oules?)?{_PER_MOLE})",
    "pN nm": rf"(?i:pn{_GAP}nm|nm[ *·.]?pn)",
    "": rf"(?i:(?:j|joules?|cal){_PER_MOLE}|k(?:ilo)?(?:cal|j|joules?)|[mk]ev|hartrees?|rydbergs?|ergs?)"
    rf"|(?i:[pf]n{_GAP}[uμ]m)|[zafp]J|{_PLACED.format('Ha|Ry|Eh')}",
    "J": rf"(?i:joules?)|{_PLACED.format('J')}",
    "eV": r"(?i:ev|electron[ -]?volts?)",
}
_UNIT = re.compile(rf"(?<![A-Za-z])(?>{'|'.join(f'({each})' for each in _SPELLINGS.values())})(?![A-Za-z])")
#: What follows the unit of a stiffness, a force or an entropy; and a kT that is being given its value.
_GOES_ON = re.compile(r"\s*=|\s*/\s*\S|[\s*·]*(?:nm|Å|A|rad|deg|K)\W{0,2}S?\W?[-−]\d")
_AFTER_A_NUMBER = re.compile(r"\d\s*$")


def units_in(lines: Iterable[str], of_values: bool = False) -> list[str]:
    """The distinct units of energy in some text, each in its usual spelling if it has one.

    The unit of a value that is stated, as in "kT = 2.5 kJ/mol", counts only with `of_values`.

    >>> units_in(["PMF [kcal mol-1]", "a spring of 10 kJ/mol/nm^2, by J. Doe"])
    ['kcal/mol']
    """
    units = []
    for line in (unicodedata.normalize("NFKC", each).strip() for each in lines):
        for found in _UNIT.finditer(line):
            is_a_value = _AFTER_A_NUMBER.search(line[max(found.start() - 3, 0) : found.start()])
            if not _GOES_ON.match(line, found.end()) and (of_values or not is_a_value):
                units.append([*_SPELLINGS][(found.lastindex or 1) - 1] or found[0])
    return [*dict.fromkeys(units)]
