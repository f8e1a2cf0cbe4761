"""What the user says of a file of tracks, and what is read from it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from symentropy.inputs import Floats


class TrackOptions(NamedTuple):
    """The dimension of the model's state, or None to take the file's; and the options of `read_paths`."""

    dimension: int | None
    dt: float | None = None
    coordinates: Sequence[str] | None = None
    time_along: str | None = None
    from_first_row: bool = False
    time_column: str | None = None
    track_column: Sequence[str] | None = None
    blank_lines: str | None = None
    #: Whether the second half of the state is velocities.
    has_mass: bool = False


class Tracks(NamedTuple):
    """Positions by path, time and axis, with NaN where there is none."""

    times: Floats
    positions: Floats
    labels: Sequence[object]
    notes: list[str]
    #: The first times that `from_first_row` took from the tracks' clocks, if those were not counts of frames.
    origins: Sequence[float] = ()
