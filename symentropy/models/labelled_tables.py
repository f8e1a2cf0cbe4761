"""The arguments of a model that are pandas' tables, as plain pairs of columns in the model's units."""

from __future__ import annotations

import sys
from collections.abc import Mapping

from symentropy.models import caveats
from symentropy.models.units import check_named_unit, check_time_units, read_kelvin
from symentropy.problem.measured_protocol import MeasuredProtocol

#: A guess, for a warning: a temperature that stays above so many times the reference one is likely in degrees.
_LIKE_DEGREES = 10


class LabelledTables:
    """A reader of the arguments of one model. Any value that has no labels is left as it is."""

    def __init__(self, temperature: object, energy_unit: object, kelvin: object) -> None:
        self._baths, self._energy_unit, self._kelvin = formulas_of_baths(temperature), energy_unit, kelvin
        self.uses_kelvin = False
        self._time_units: dict[str, str | None] = {}

    def potential(self, given: object) -> object:
        """The positions and the energies. A unit that the table names must be kT, or the one that was given."""
        if not _is_labelled(given):
            return given
        from symentropy.data.pandas_tables import profile_of

        profile, doubts = profile_of(given)
        check_named_unit("the table of the potential", profile.unit, self._energy_unit, "energy_unit={} and kelvin=300")
        caveats.warn("; ".join(doubts))
        return profile.positions, profile.energies

    def temperature(self, given: object) -> object:
        """The temperature of one bath, or of each."""
        if isinstance(given, list | tuple) and _lists_baths(given):
            return [self.parameter("temperature", each, f" {k}") for k, each in enumerate(given, 1)]
        return self.parameter("temperature", given)

    def parameters(self, given: Mapping[str, object]) -> dict[str, object]:
        """The values of some names."""
        return {name: self.parameter(str(name), each) for name, each in given.items()}

    def parameter(self, name: str, given: object, suffix: str = "") -> object:
        """The times and the values. All logs must have one unit of time. The suffix tells several baths apart."""
        if not _is_labelled(given):
            return given
        from symentropy.data.column_names import time_unit
        from symentropy.data.pandas_tables import log_of

        kelvin = None if self._kelvin is None else float(read_kelvin(self._kelvin))
        log, uses_kelvin, doubts = log_of(given, name, self._baths, kelvin)
        self.uses_kelvin |= uses_kelvin
        self._time_units[f"the table of {name}{suffix}"] = time_unit(log.time_title)
        caveats.warn("; ".join(filter(None, [*doubts, check_time_units(self._time_units)])))
        return log.times, log.values


def _is_labelled(given: object) -> bool:
    if "pandas" not in sys.modules:
        return False
    from symentropy.data.pandas_tables import is_labelled

    return is_labelled(given)


def _lists_baths(given: object) -> bool:
    if "pandas" not in sys.modules:
        return False
    from symentropy.data.pandas_tables import lists_baths

    return lists_baths(given)


def formulas_of_baths(temperature: object) -> list[str]:
    """The text of each bath's temperature that is a formula."""
    entries = temperature if isinstance(temperature, list | tuple) else [temperature]
    texts = [str(each) for each in entries if isinstance(each, str) or hasattr(type(each), "free_symbols")]
    return [part.strip(" []()") for text in texts for part in text.split(",")]


def warn_of_degrees(temperature: object, values: Mapping[str, object]) -> None:
    """Warn of a log of a bath's temperature that is too high to be in units of the reference one."""
    entries = temperature if isinstance(temperature, list) else [temperature]
    for log in [*entries, *map(values.get, formulas_of_baths(temperature))]:
        if isinstance(log, MeasuredProtocol) and log.period is None and log.coefficients.min() > _LIKE_DEGREES:
            caveats.warn(
                f"the log of {log.name} stays above {log.coefficients.min():.4g} times the reference temperature; if "
                "it is in degrees, divide it by that, or name its column T (K) or T (C) and give kelvin"
            )
