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
    "": rf"(?i:(?:j|joules?|cal){_PER_MOLE}|k(?:ilo)?(?:cal|j|joules?)|[mkunμ]ev|hartrees?|rydbergs?|ergs?)"
    rf"|(?i:[pf]n{_TIMES}[uμ]m)|[zafpnuμm]J|{_PLACED.format('Ha|Ry|Eh')}",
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
#: A unit that a factor follows, as in "J x 1e-21".
_SCALED_AFTER = re.compile(rf"((?:\bJ|{_UNIT.pattern})\s*[x×*/]\s*\(?(?:[\d.]+[\sx×*]*)??{_POWER})")
#: Units that cannot be converted, and that are units of energy only where an energy's unit is expected.
_FOREIGN = (
    r"(?<![^\W_])(?:[mμu]?K|AU|au|j|[kMGT]?Hz|N[ _*·]?m|Ha|Ry|Eh"
    r"|(?i:kelvins?|(?:1/|inv_?|per[ _])cm|cm[\W_]{0,3}1|wave ?numbers?|a\.u\.?|arb(?:itrary)?|[zafpnuμm]j"
    r"|cal(?:ories?)?|[a-z]+(?<!kilo)joules?|[a-z]+electron ?volts?))(?![^\W_]|\s*=)"
)
#: The ways in which a comment gives the unit of the energies: one of those, or any word that it calls their unit.
_ENERGY = r"(?i:\b(?:energy|energies|potential|pmf|fes))|\b[UEFGV](?:\(\w\))?"
_DECLARED = re.compile(
    rf"(?:(?:{_ENERGY})\s*(?:(?:is |are )?(?:given )?\bin (?:units of )?|[(\[/:])|(?i:^\W*units?)\s*[:=])"
    rf"\s*({_FOREIGN})"
    rf"|(?:(?:{_ENERGY})[ _](?i:units?)|(?i:\bunits? of energy))\s*(?:[:=]|is\b|are\b)\s*([^\s,;][^,;]*)"
)
#: A temperature at which a potential was measured, as in "U at 300 K".
_AT_A_TEMPERATURE = re.compile(r"(?<![\d.^-])\d[\d.]*[ _]?K(?![A-Za-z])")
_BRACKETS = re.compile(r"(?<!ln)(?<!log)[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]")
#: A value that is stated, as in "kT = 2.5 kJ/mol", is no factor of the unit.
_STATED = re.compile(r"\w+\s*=\s*\d.*")
#: What may stand beside a unit in its brackets, and what says that there is none.
_FILLER = re.compile(r"(?i)\b(?:in|units?|of)\b|(?:\bat|,)\s*(?:T\s*=\s*)?[\d.]+\s*K\b|\\(?:math)?rm|[\s${}()\\]")
NO_UNIT = r"(?i:|-+|1|none|dimensionless|reduced(?: units)?)"
#: What a comment may call the unit of energies that need no conversion.
_THERMAL = rf"(?:{NO_UNIT}|(?i:(?:the )?thermal(?: energy| units?)?))(?: \(.*\))?\.?"
#: The usual remarks in a title's brackets.
REMARK = (
    r"(?i:measured|raw|data|fit(?:ted)?|smooth(?:ed)?|shifted|corrected|estimated?|exact|model|theory|theoretical"
    r"|exp(?:eriment(?:al)?)?|sim(?:ulat(?:ed|ion))?|mean|averaged?|avg|total"
    r"|wham|mbar|abf|umbrella(?: sampling)?|metad(?:ynamics)?|reweighted|unbiased|(?:at |T ?= ?)[\d.]+ ?K"
    r"|(?:\d+ )?(?:bead|run|trial|sample)s?(?: ?\d+)?)"
)
#: Other words there are likely a remark too, if one is longer than a unit's symbol and none speaks of a unit.
_WORDS = re.compile(r"(?i)(?!.*(?:unit|joule|volt|calor|newton|hertz|kelvin|mol))(?=.*[a-z]{4})[a-z][a-z ,-]*(?: ?\d)?")


def unit_in_title(title: str, argument: str) -> str | None:
    """The unit in the title of a column of energies. One that is scaled or unknown is given as it is written.

    `argument` is a pattern for the names of the position, which may stand in brackets too.

    >>> [unit_in_title(each, "y") for each in ["U(y) [eV]", "U (10^-3 eV)", "U (pN/nm)", "U(y)"]]
    ['eV', '10^-3 eV', 'pN/nm', None]
    """
    plain = unicodedata.normalize("NFKC", title)
    insides = [each for each in _in_brackets(plain, argument) if not _is_likely_a_remark(each)]
    for inside in insides:
        if _FILLER.sub("", _UNIT.sub("", inside, count=1)) or not units_in([inside]):
            return inside
    outside = _STATED.sub("", _BRACKETS.sub(" ", plain)).strip()
    rest = _AT_A_TEMPERATURE.sub("", _UNIT.sub("", outside))
    units = units_in([re.sub(r"(?<=\w) J$", " in J", outside), *insides])
    has_a_factor = re.search(rf"{_POWER}|[*×]\s*\d|/\s*\w|[\W_][eE][-−+]?\d\d", _UNIT.sub("", outside))
    is_foreign = re.search(rf"[\W_]{_FOREIGN}", rest) or (re.search(r"(?i)units?[ _]of", rest) and not units)
    if has_a_factor or is_foreign or len(units) > 1 or units_in([outside], of_values=True) != units_in([outside]):
        return title
    return units[0] if units else None


def doubtful_remarks(title: str, argument: str) -> list[str]:
    """The words in a title's brackets that `unit_in_title` passes over, though they are no usual remark."""
    return [*filter(_is_likely_a_remark, _in_brackets(unicodedata.normalize("NFKC", title), argument))]


def _in_brackets(title: str, argument: str) -> list[str]:
    """What stands in a title's brackets, and may be a unit."""
    insides: list[str] = [each.strip() for each in _BRACKETS.findall(title)]
    return [each for each in insides if not re.fullmatch(f"{NO_UNIT}|{REMARK}|(?i:{argument})", each)]


def _is_likely_a_remark(inside: str) -> bool:
    return bool(_WORDS.fullmatch(inside) and not _UNIT.search(inside) and not re.search(_FOREIGN, inside))


def units_in(lines: Iterable[str], of_values: bool = False) -> list[str]:
    """The distinct units of energy in some text, each in its usual spelling if it has one.

    The unit of a value that is stated, as in "kT = 2.5 kJ/mol", counts only with `of_values`.

    >>> units_in(["PMF [kcal mol-1]", "a spring of 10 kJ/mol/nm^2, by J. Doe"])
    ['kcal/mol']
    """
    units = []
    for line in (unicodedata.normalize("NFKC", each).strip() for each in lines):
        if scaled := [found[1] for found in _SCALED_AFTER.finditer(line)]:
            units += scaled
            continue
        units += [found[1] for found in _SCALED.finditer(line)]
        for found in _UNIT.finditer(line):
            is_a_value = _AFTER_A_NUMBER.search(line[max(found.start() - 3, 0) : found.start()])
            if not _GOES_ON.match(line, found.end()) and (of_values or not is_a_value):
                units.append([*_SPELLINGS][(found.lastindex or 1) - 1] or found[0])
    return [*dict.fromkeys(units)]


def units_declared(lines: Iterable[str]) -> list[str]:
    """The units that comments give to the energies, and that `units_in` does not know.

    >>> units_declared(["# T in K", "# Energy unit: kT", "# U in cm-1"])
    ['cm-1']
    """
    declared = [found for line in lines for found in _DECLARED.finditer(unicodedata.normalize("NFKC", line))]
    units = [(found[1] or found[2]).strip() for found in declared]
    return [each for each in units if not units_in([each], of_values=True) and not re.fullmatch(_THERMAL, each)]
