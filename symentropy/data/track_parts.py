"""What the readers of paths share: the caller's options, the result, and the reading of a clock."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from symentropy.data.column_names import FRAME_NAMES, TIME_NAMES
from symentropy.errors import ParameterError
from symentropy.inputs import Floats


class TrackOptions(NamedTuple):
    """What the caller has said of the file, and the dimension of the model."""

    dimension: int
    dt: float | None = None
    coordinates: Sequence[str] | None = None
    time_along: str | None = None
    from_first_row: bool = False


@dataclass
class Tracks:
    """Positions by path, time and axis, with NaN where there is none."""

    times: Floats
    positions: Floats
    labels: Sequence[object]
    notes: list[str]


def column_named(pattern: str, names: Sequence[str]) -> int | None:
    """The last, since pandas writes its index first, and trackpy's has the name of a column."""
    return next((k for k in reversed(range(len(names))) if re.fullmatch(pattern, names[k])), None)


def clock_column(names: Sequence[str]) -> int | None:
    """That of the times, or else of the frames."""
    return next((k for k in (column_named(TIME_NAMES, names), column_named(FRAME_NAMES, names)) if k is not None), None)


def are_whole(values: Floats) -> bool:
    return bool((values == np.round(values)).all())


def times_from(readings: Floats, are_frames: bool, options: TrackOptions) -> Floats:
    """Whole numbers are frames if the caller has given the time between those."""
    if not np.isfinite(readings).all():
        raise ParameterError(f"row {np.flatnonzero(~np.isfinite(readings))[0] + 1} of the data has no time")
    if are_frames and options.dt is None:
        raise ParameterError("the file gives no times, or only frame numbers; give the time between frames with --dt")
    if options.dt is not None and not are_frames and not are_whole(readings):
        raise ParameterError("--dt is for frame numbers, but the file has times; leave it out")
    return readings if options.dt is None else readings * options.dt
