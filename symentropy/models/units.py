"""The units in which a measured potential's energies may be given, and a check on those of several clocks."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from fractions import Fraction

from symentropy import inputs
from symentropy.errors import ParameterError

#: The constants that define the SI, which are exact; and the thermochemical calorie, which is too.
_BOLTZMANN, _AVOGADRO = Fraction("1.380649e-23"), Fraction("6.02214076e23")
_CHARGE, _CALORIE = Fraction("1.602176634e-19"), Fraction("4.184")
#: Each unit but kT, in joules.
_JOULES = {
    "kcal/mol": 1000 * _CALORIE / _AVOGADRO,
    "kJ/mol": 1000 / _AVOGADRO,
    "pN nm": Fraction(1, 10**21),
    "J": Fraction(1),
    "eV": _CHARGE,
}
ENERGY_UNITS = ("kT", *_JOULES)
_PER_MOLE = r"(per)?mole?1?"
#: The spellings of each unit, in lower case and with only their letters and digits.
_SPELLINGS = {
    "kT": r"kb?t|rt",
    "kcal/mol": rf"k(ilo)?cal(ories?)?{_PER_MOLE}",
    "kJ/mol": rf"k(ilo)?j(oules?)?{_PER_MOLE}",
    "pN nm": r"pnx?nm|nmx?pn|zj",
    "J": r"j(oules?)?",
    "eV": r"ev|electronvolts?",
}


def read_unit(given: object) -> str:
    """The usual spelling of a unit of energy.

    >>> read_unit("kJ mol^-1"), read_unit("pN·nm"), read_unit("k_BT")
    ('kJ/mol', 'pN nm', 'kT')
    """
    text = unicodedata.normalize("NFKC", given).lower() if isinstance(given, str) else ""
    divides = re.search(r"/|[-−]1", re.sub(r"/\s*mol|mole?\W*1", "", text))  # a stiffness is in pN/nm
    letters = "" if divides else re.sub(r"[\W_]", "", text)
    for unit, spelling in _SPELLINGS.items():
        if re.fullmatch(spelling, letters):
            return unit
    raise ParameterError(f"energy_unit must be one of {', '.join(ENERGY_UNITS)}, not {inputs.brief(given)}")


def in_kt(energy_unit: object, kelvin: object) -> float:
    """How many kT one unit of energy is, at a temperature in kelvin. Either may be None.

    >>> print(f"{1 / in_kt('pN nm', 300):.6f}")
    4.141947
    """
    if energy_unit is None and kelvin is not None:
        raise ParameterError("kelvin only converts an energy_unit to kT; give that too, or leave kelvin out")
    unit = "kT" if energy_unit is None else read_unit(energy_unit)
    if kelvin is None and unit != "kT":
        raise ParameterError(f"to convert {unit} to kT, give the temperature too: kelvin=300, or --kelvin 300")
    temperature = 1 if kelvin is None else read_kelvin(kelvin)
    return 1.0 if unit == "kT" else float(_JOULES[unit] / (_BOLTZMANN * Fraction(temperature)))


def check_named_unit(source: str, unit: str | None, given: object, advice: str, stated: Sequence[str] = ()) -> None:
    """Refuse a table whose own unit is not the given one, or without one kT. `advice` has a place for the unit.

    A table that only `stated` values in some units may be in any of those or in kT, so one must be given.
    """
    if {*stated} - {"kT"}:
        if given is not None and read_unit(given) in ("kT", *stated):
            return
        other = f"add {advice.format(repr(unit))}" if unit in ENERGY_UNITS else "convert them"
        raise ParameterError(
            f"{source} states a value in {unit}, so its energies may be in that or in kT; "
            f"for kT give {advice.partition('{')[0]}kT, and for {unit} {other}"
        )
    if unit is not None and unit not in ENERGY_UNITS:
        raise ParameterError(
            f"{source} gives its energies in {unit}; convert them to one of {', '.join(ENERGY_UNITS)}, "
            "and name that in the header, as in U (kT)"
        )
    if given is None and unit not in (None, "kT"):
        spelled = repr(unit) if " " in str(unit) or "=" in advice else unit
        raise ParameterError(f"{source} gives its energies in {unit}, and not in kT; add {advice.format(spelled)}")
    if given is not None and unit not in (None, read_unit(given)):
        option = re.split("[ =]", advice)[0]
        raise ParameterError(f"{source} gives its energies in {unit}, but {option} says {read_unit(given)}")


def check_time_units(units: Mapping[str, str | None]) -> str:
    """Refuse tables whose times are in different units. `units` has that of each table, or None if it names none.

    The result is a warning if one names no unit while another's is not the second, and is otherwise empty.
    """
    named = [(source, unit) for source, unit in units.items() if unit]
    if not named:
        return ""
    first, unit = named[0]
    for source, other in named:
        if other != unit:
            raise ParameterError(
                f"the times of {first} are in {unit}, but {_owned_by(source)} in {other}; "
                "convert one, and name its column for the new unit"
            )
    plain = [source for source in units if not units[source]]
    if not plain or unit == "s":
        return ""
    return (
        f"the times of {first} are in {unit}, and {_owned_by(plain[0])}, with no unit, are taken to be so too; "
        "if they are not, convert one"
    )


def _owned_by(source: str) -> str:
    return "the paths'" if source == "the paths" else f"those of {source}"


def read_kelvin(given: object) -> inputs.Exact:
    """A temperature in kelvin, whose text may end in K."""
    return inputs.positive("kelvin", given.strip().removesuffix("K").strip() if isinstance(given, str) else given)
