"""The parameters of a model that the command line names by a file: a measured potential, and logs in time."""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from symentropy.cli.parser import parameters
from symentropy.errors import ParameterError

if TYPE_CHECKING:
    from symentropy.inputs import Floats


def model_parameters(options: argparse.Namespace) -> Mapping[str, object]:
    """The model's parameters as text, except that each table has been read from its file."""
    texts = parameters(options)
    given: dict[str, object] = {**texts}
    if is_measured := bool(_file_in(texts.get("potential", ""))):
        given["potential"] = _potential(texts["potential"], texts.get("energy_unit"))
    logs = _Logs(texts)
    settings = [each.partition("=") for each in re.split(r"[\s,]+(?=\w+\s*=)", texts.get("parameters", ""))]
    if any(_file_in(text) for *_, text in settings):
        given["parameters"] = {name.strip(): logs.value(name.strip(), text.strip(" ,")) for name, _, text in settings}
        if len({name.strip() for name, *_ in settings}) < len(settings):
            raise ParameterError("--parameters gives one name a value twice")
    if any(map(_file_in, baths := texts.get("temperature", "").split(","))):
        each = [logs.value("temperature", text, f" {k}" * (len(baths) > 1)) for k, text in enumerate(baths, 1)]
        given["temperature"] = each if len(each) > 1 else each[0]
    if logs.uses_kelvin and not is_measured:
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
    from symentropy.models.units import check_named_unit

    profile = read_profile(path)
    advice = "--energy-unit {} and the temperature, as --kelvin 300"
    check_named_unit(path, profile.unit, given_unit, advice, profile.stated)
    _tell(path, profile.notes)
    return profile.positions, profile.energies


class _Logs:
    """The reader of one model's logs. It knows whether `--kelvin` has converted one."""

    def __init__(self, texts: Mapping[str, str]) -> None:
        self._texts, self.uses_kelvin = texts, False
        self._time_units: dict[str, str | None] = {}

    def value(self, name: str, text: str, suffix: str = "") -> object:
        """The protocol in the file that a text names; or else the text. The suffix tells several baths apart."""
        if (file := _file_in(text)) is None:
            return text
        from symentropy.cli.log_clocks import logged_protocol
        from symentropy.data.protocols import in_its_role, read_log
        from symentropy.models.labelled_tables import formulas_of_baths
        from symentropy.models.units import check_time_units, read_kelvin

        (path, column), texts = file, self._texts
        kelvin = float(read_kelvin(texts["kelvin"])) if "kelvin" in texts else None
        baths = formulas_of_baths([each for each in texts.get("temperature", "").split(",") if not _file_in(each)])
        log, uses_kelvin = in_its_role(read_log(path, name, column), name, baths, path, kelvin)
        self.uses_kelvin |= uses_kelvin
        try:
            protocol = logged_protocol(name + suffix, path, log, texts.get("y0"))
        except ParameterError as error:
            raise ParameterError(f"{path}: {error}") from None
        if protocol.phase is not None:
            first = f"its first time, {log.times[0]:.10g}, is {protocol.phase:.6g} into a cycle"
            log.notes.append(f"it is moved by whole cycles, so {first}")
        self._time_units[path] = protocol.unit
        _tell(path, filter(None, [*log.notes, check_time_units(self._time_units)]))
        return protocol
