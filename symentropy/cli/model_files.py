"""The parameters of a model that the command line names by a file: a measured potential, and logs in time."""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from symentropy.cli.parser import parameters
from symentropy.errors import ParameterError

if TYPE_CHECKING:
    from symentropy.data.protocols import Log
    from symentropy.inputs import Floats

#: What a header adds to the name of a temperature in kelvin, and in degrees Celsius; and the zero of those.
_KELVIN = r"(?i)(?:[(\[/_ ]\s*K|kelvins?)\s*[)\]]?\s*$"
_CELSIUS = r"(?i)(?:[(\[/_ ]\s*\W?C|deg\w*\W?C|celsius)\s*[)\]]?\s*$"
_ZERO_CELSIUS = 273.15


def model_parameters(options: argparse.Namespace) -> Mapping[str, object]:
    """The model's parameters as text, except that each table has been read from its file."""
    texts = parameters(options)
    given: dict[str, object] = {**texts}
    if is_measured := bool(_file_in(texts.get("potential", ""))):
        given["potential"] = _potential(texts["potential"], texts.get("energy_unit"))
    start = texts.get("y0")
    settings = [each.partition("=") for each in re.split(r"[\s,]+(?=\w+\s*=)", texts.get("parameters", ""))]
    if any(_file_in(text) for *_, text in settings):
        given["parameters"] = {name.strip(): _value(name.strip(), text, start) for name, _, text in settings}
        if len({name.strip() for name, *_ in settings}) < len(settings):
            raise ParameterError("--parameters gives one name a value twice")
    temperature = texts.get("temperature", "")
    if any(map(_file_in, baths := temperature.split(","))):
        given["temperature"], uses_kelvin = _temperatures(baths, texts.get("kelvin"), start)
        if uses_kelvin and not is_measured:
            del given["kelvin"]
    return given


def _file_in(text: str) -> tuple[str, str | None] | None:
    """The file that a value names, as in log.csv or log.csv:k, and any column. No formula ends as a file does."""
    if not re.search(r"\.[A-Za-z]", text):
        return None
    from symentropy.data.potentials import SUFFIXES

    found = re.fullmatch(rf"(?i)(.+?(?:{'|'.join(map(re.escape, SUFFIXES))}))(?::(.+))?", text.strip(" ,"))
    if found and found[2] and found[1].lower().endswith(".xlsx"):  # as in book.xlsx:Sheet:k, where either may be empty
        sheet, _, column = found[2].partition(":")
        return f"{found[1]}:{sheet}" if sheet else found[1], column or None
    return (found[1], found[2]) if found else None


def _tell(path: str, notes: Iterable[str]) -> None:
    print("symentropy: note:", " ".join(f"{path}: {'; '.join(notes)}".split()), file=sys.stderr)


def _potential(path: str, given_unit: str | None) -> tuple[Floats, Floats]:
    """The table in a file. A unit that the file names must be kT, or the one that was given."""
    from symentropy.data.potentials import read_profile
    from symentropy.models.units import ENERGY_UNITS, read_unit

    positions, energies, unit, notes = read_profile(path)
    if unit is not None and unit not in ENERGY_UNITS:
        raise ParameterError(f"{path} gives its energies in {unit}; convert them to one of {', '.join(ENERGY_UNITS)}")
    if given_unit is None and unit not in (None, "kT"):
        spelled = f"'{unit}'" if " " in str(unit) else unit
        raise ParameterError(
            f"{path} gives its energies in {unit}, and not in kT; "
            f"add --energy-unit {spelled} and the temperature, as --kelvin 300"
        )
    if given_unit is not None and unit not in (None, read_unit(given_unit)):
        raise ParameterError(f"{path} gives its energies in {unit}, but --energy-unit says {read_unit(given_unit)}")
    _tell(path, notes)
    return positions, energies


def _value(name: str, text: str, start: str | None) -> object:
    """The protocol in the file that a text names; or else the text."""
    from symentropy.data.protocols import read_log

    file = _file_in(text)
    return text.strip(" ,") if file is None else _protocol(name, file[0], read_log(file[0], name, file[1]), start)


def _protocol(name: str, path: str, log: Log, start: str | None) -> object:
    from symentropy.formulas.protocol_tables import read_protocol

    try:
        protocol = read_protocol(name, _in_phase(log.times, log.values, start))
    except ParameterError as error:
        raise ParameterError(f"{path}: {error}") from None
    _tell(path, log.notes)
    return replace(protocol, description=f"{path} ({log.times.size} points)")


def _in_phase(times: Floats, values: Floats, start: str | None) -> tuple[Floats, Floats]:
    """A log that begins late, moved back by whole cycles of a periodic start, so that it keeps a record's clock."""
    import numpy as np

    from symentropy.formulas.mean_cycle import LAST_STEP
    from symentropy.models.arguments import period_in, read_period

    if (text := period_in(start)) is None or times.size < 2 or not times[0] > 0:
        return times, values
    period, step = float(read_period(text, {})), float(np.median(np.diff(times)))
    if not times[-1] - times[0] > period - LAST_STEP * step:
        return times, values
    times = times - period * np.ceil(times[0] / period)
    # If less than a cycle is left after time zero, the points before zero complete it.
    is_needed = (times + period > times[-1] + step / 2) & (times < step) & (times[-1] < period)
    return np.append(times, times[is_needed] + period), np.append(values, values[is_needed])


def _temperatures(texts: list[str], kelvin: str | None, start: str | None) -> tuple[object, bool]:
    """The temperature of each bath; and whether a log in degrees was divided by the reference, `kelvin`."""
    from symentropy.data.protocols import read_log
    from symentropy.models.units import read_kelvin

    baths, uses_kelvin = list[object](texts), False
    for index, file in enumerate(map(_file_in, texts)):
        if file is None:
            continue
        log = read_log(file[0], "temperature", file[1])
        if (is_celsius := re.search(_CELSIUS, log.title)) or re.search(_KELVIN, log.title):
            if kelvin is None:
                raise ParameterError(
                    f"{file[0]} gives the temperature as {log.title!r}, but a model's is in units of a reference one; "
                    "add that, as --kelvin 300"
                )
            values = (log.values + _ZERO_CELSIUS * bool(is_celsius)) / float(read_kelvin(kelvin))
            log, uses_kelvin = log._replace(values=values, notes=[*log.notes, f"1 stands for {kelvin} kelvin"]), True
        baths[index] = _protocol("temperature" if len(texts) == 1 else f"temperature {index + 1}", file[0], log, start)
    return baths if len(baths) > 1 else baths[0], uses_kelvin
