"""What the command line and the tables ask of a model: a law over a window, a position, or the long-time limit."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from symentropy.errors import ParameterError
from symentropy.models.spellings import TIMES, time_of, with_a_list_read

#: The options that are one of a few words.
WORDS = {
    "of": ("entropy", "heat", "work", "current", "position"),
    "kind": ("total", "excess", "path", "medium", "housekeeping"),
    "density": ("exact", "product"),
    "closed": ("left", "right", "both", "neither"),
}
#: The quantity to which an option belongs, if only one takes it.
_OWNERS = {"kind": "entropy", "density": "entropy", "bath": "heat", "field": "current", "rate": "current"}


def is_long_time(given: Mapping[str, object]) -> bool:
    """Whether the parameters ask for the limit of long times."""
    from symentropy import inputs  # it brings in numpy, which --help does without

    return "long_time" in given and inputs.switch("long_time", given["long_time"])


def quantity_in(given: Mapping[str, object]) -> str:
    """The name of the quantity that the parameters ask about."""
    from symentropy import inputs

    return inputs.choice("of", given.get("of", "entropy"), WORDS["of"])


def with_defaults(given: Mapping[str, object]) -> Mapping[str, object]:
    """The parameters, where either y0 = stationary or t2 = inf alone asks for the stationary state of the position."""
    stationary = {"y0": "stationary", "t2": "inf"}
    said = {name: str(given[name]).strip().lower() for name in stationary if name in given}
    is_asked = given.get("of") == "position" and len(said) == 1 and said.items() <= stationary.items()
    return {**stationary, **given} if is_asked and not is_long_time(given) else given


def needed_by(given: Mapping[str, object]) -> tuple[str, ...]:
    """The options without which the question is not whole."""
    if is_long_time(given) or with_defaults(given) is not given:
        return ()
    return ("y0", "t2") if quantity_in(given) == "position" else ("y0", "t1", "t2")


def check_options(given: Mapping[str, object], settings: Mapping[str, object]) -> None:
    """Refuse an option, or a setting of a method, that has no bearing on the question."""
    quantity = quantity_in(given)
    owners = {name: _OWNERS[name] for name in given if name in _OWNERS}
    owners |= {name: "entropy" for name in settings if name != "tolerance"}
    if strays := [name for name, owner in owners.items() if owner != quantity]:
        raise ParameterError(f"{min(strays)} is an option of the {owners[min(strays)]}, and not of the {quantity}")
    if quantity == "current" and not {"field", "rate"} & {*given}:
        raise ParameterError("a current needs a value for field, or for rate, or for both")
    if is_long_time(given):
        _check_long_time(quantity, [*given, *settings], settings)
    elif "cycle" in given:
        raise ParameterError("cycle is an option of the long-time limit; for a start, write y0 as periodic(period)")
    elif quantity == "position" and (of_a_window := {"t1", "closed"} & {*given}):
        raise ParameterError(f"{min(of_a_window)} is for a window of time, and the position is at the one time t2")


def _check_long_time(quantity: str, names: list[str], settings: Mapping[str, object]) -> None:
    if quantity == "position":
        raise ParameterError("the long-time limit is not for the position; for its steady state, give t2 as inf")
    if strays := [name for name in names if name in ("t1", "t2", "density", *settings)]:
        raise ParameterError(f"{strays[0]} is for a window of time, and the long-time limit has none")


@dataclass(frozen=True)
class Question:
    """A model, and the options of what is asked of it. They have been checked, and y0 is a start that it takes."""

    model: Any
    options: Mapping[str, object]

    @property
    def times(self) -> dict[str, object]:
        """The times among the options, with any formula evaluated."""
        options = with_defaults(self.options)
        return {name: time_of(name, options[name], self.model._values) for name in TIMES if name in options}

    @property
    def has_mass(self) -> bool:
        """Whether a state holds velocities."""
        return bool(self.model._equation.has_mass)

    def answer(self, **settings: object) -> Any:
        """A law, a LongTime, or what `position_law` gives."""
        quantity = quantity_in(self.options)
        arguments = {k: v for k, v in with_defaults(self.options).items() if k not in ("of", "long_time")} | self.times
        if "field" in arguments:
            arguments["field"] = with_a_list_read("field", arguments["field"])
        if is_long_time(self.options):
            return self._long_time(quantity, arguments)
        if quantity == "position":
            return self._position(**arguments)
        return getattr(self.model, quantity)(**arguments, **settings)

    def _long_time(self, quantity: str, arguments: dict[str, object]) -> Any:
        """The name period is taken by the length of a ring, so that of a protocol is called its cycle."""
        from symentropy import inputs

        cycle = inputs.positive("cycle", arguments.pop("cycle")) if "cycle" in arguments else None
        try:
            return self.model.long_time(quantity, period=cycle, **arguments)
        except ParameterError as error:
            reworded = str(error).replace("model.periodic(period), or give period=", "periodic(period), or give cycle")
            raise ParameterError(reworded) from None

    def _position(self, y0: object, t2: object, cov0: object = None) -> Any:
        from symentropy import inputs
        from symentropy.laws.position_law import position_law

        if "t2" not in self.options and self.model._equation.is_driven:
            raise ParameterError("a value is needed for t2, since this model changes in time")
        time = inputs.number("t2", t2, infinite=True)
        try:
            state = self.model.state(y0, time, cov0=cov0)
        except ParameterError as error:
            raise ParameterError(re.sub(r"^t\b", "t2", str(error))) from None
        return position_law(state, self.model._equation, float(time))
