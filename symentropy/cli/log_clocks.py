"""The clock of a log in a file: moving it by whole cycles, and checking it against a record's."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from symentropy.data.column_names import time_unit
from symentropy.data.protocols import Log
from symentropy.data.tracks import Tracks
from symentropy.errors import ParameterError
from symentropy.formulas.mean_cycle import LAST_STEP
from symentropy.formulas.protocol_tables import read_protocol
from symentropy.inputs import Floats, Span
from symentropy.models.arguments import period_in, read_period
from symentropy.models.units import check_time_units
from symentropy.problem.measured_protocol import MeasuredProtocol

#: Tolerance: a log begins as a cycle does if it is within this part of a step of that, as a printed time may be.
_SAME_TIME = 0.01


@dataclass(frozen=True, eq=False)
class LoggedProtocol(MeasuredProtocol):
    """A protocol from a file, with the first and last times that the file gives, and their unit if it names one."""

    path: str = ""
    logged: Span = (0.0, 0.0)
    unit: str | None = None
    #: If the log was moved by whole cycles, how far into a cycle it begins.
    phase: float | None = None


def logged_protocol(name: str, path: str, log: Log, start: str | None) -> LoggedProtocol:
    """The protocol of a log. From a periodic start, one that begins late is moved by whole cycles."""
    times, values, phase = _in_phase(log.times, log.values, start)
    read = read_protocol(name, (times, values))
    return LoggedProtocol(
        *(read.name, read.knots, read.coefficients, read.outside),
        description=f"{path} ({log.times.size} points)",
        path=path,
        logged=(float(log.times[0]), float(log.times[-1])),
        unit=time_unit(log.time_title),
        phase=phase,
    )


def _in_phase(times: Floats, values: Floats, start: str | None) -> tuple[Floats, Floats, float | None]:
    """A log that begins late, moved back by whole cycles so that it keeps a record's clock; and its first phase."""
    if (text := period_in(start)) is None or times.size < 2 or not times[0] > 0:
        return times, values, None
    period, step = float(read_period(text, {})), float(np.median(np.diff(times)))
    if not times[-1] - times[0] > period - LAST_STEP * step:
        return times, values, None
    phase = float(times[0] % period)
    times = times - period * np.ceil(times[0] / period)
    # If less than a cycle is left after time zero, the points before zero complete it.
    is_needed = (times + period > times[-1] + step / 2) & (times < step) & (times[-1] < period)
    times, values = np.append(times, times[is_needed] + period), np.append(values, values[is_needed])
    return times, values, phase if min(phase, period - phase) > _SAME_TIME * step else 0.0


def _logs_in(given: Mapping[str, object]) -> list[LoggedProtocol]:
    named, baths = given.get("parameters"), given.get("temperature")
    values = [*(named.values() if isinstance(named, dict) else ()), *(baths if isinstance(baths, list) else [baths])]
    return [each for each in values if isinstance(each, LoggedProtocol)]


def check_units(given: Mapping[str, object], title: str) -> None:
    """Refuse a log whose unit of time is not that in the `title` of the paths' times, and warn if it may not be."""
    for log in _logs_in(given):
        if doubt := check_time_units({log.path: log.unit, "the paths": time_unit(title)}):
            warnings.warn(doubt, stacklevel=2)


def check_clocks(given: Mapping[str, object], tracks: Tracks, from_first_row: bool) -> list[str]:
    """Refuse a log that cannot be on the clock of some paths, warn if it is unlikely to be, or else give any notes."""
    times, period, notes = tracks.times, period_in(given.get("y0")), []
    for log in _logs_in(given):
        first, last = log.logged
        if from_first_row:
            _check_restart(log, _shifts(tracks, period))
        elif period and (first > times[-1] or last < times[0]):
            apart = (
                f"{log.path} runs from t = {first:.10g} to {last:.10g}, and the paths from {times[0]:.10g} to "
                f"{times[-1]:.10g}; they are taken to share a clock, and if they do not a right model may fail"
            )
            if log.phase is None:  # one cycle from zero is the usual way to give a protocol
                notes.append(apart)
            else:
                warnings.warn(apart, stacklevel=2)
    return notes


def _shifts(tracks: Tracks, period: str | None) -> Floats:
    """The first times that were taken from the paths' clocks, but for those that are zero or whole cycles."""
    origins = offsets = np.asarray(tracks.origins, float)
    if period:
        length = float(read_period(period, {}))
        offsets = origins - length * np.round(origins / length)
    step = np.ptp(tracks.times) / max(tracks.times.size - 1, 1)
    return np.asarray(origins[np.abs(offsets) > _SAME_TIME * step])


def _check_restart(log: LoggedProtocol, shifts: Floats) -> None:
    """Refuse to restart the paths' clock beside a log that seems to share it. One from zero may do so, or may not."""
    first, last = log.logged
    covered = shifts[(first <= shifts) & (shifts < last)]
    if log.phase or (log.phase is not None and shifts.size) or (first < 0 and covered.size):
        paths = f" at {(covered if covered.size else shifts)[0]:.10g}" if shifts.size else ""
        raise ParameterError(
            f"--from-first-row restarts the clock of the paths{paths}, but {log.path} keeps its own, which begins at "
            f"{first:.10g}; leave the flag out if they share a clock, or else make the log begin at 0"
        )
    if covered.size:
        warnings.warn(
            f"--from-first-row takes the paths' time {covered[0]:.10g} for the time 0 of {log.path}; "
            "if they share a clock, leave the flag out",
            stacklevel=2,
        )
