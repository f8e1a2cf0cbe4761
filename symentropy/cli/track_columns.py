"""The flags of `compare --paths`, and its model, as options for the reader of tracks."""

from __future__ import annotations

import re
from argparse import Namespace

from symentropy.cli.sample_flags import PATH_FLAGS
from symentropy.data.column_names import TIME_NAMES, plain_name, time_unit
from symentropy.data.paths import track_options
from symentropy.data.tables import Numbers, NumberTable
from symentropy.data.track_roles import named_clock
from symentropy.data.tracks import Tracks, tracks_in
from symentropy.models.questions import Question


def clock_title(file: Numbers, options: Namespace) -> str:
    """The title of the column of times, if the file has one that is named, or that has a unit of time in brackets."""
    if not isinstance(file, NumberTable):
        return options.time_column or next((name for name in file if re.fullmatch(TIME_NAMES, plain_name(name))), "")
    flags = {name: vars(options)[name] for name in ("dt", "time_column", "from_first_row")}
    clock, _ = named_clock(file, track_options(None, **flags))
    if clock is not None:
        return file.title(clock)
    titles = [] if options.dt else map(file.title, range(len(file.names)))
    return next((title for title in titles if re.search(r"[(\[]\w+[)\]]", title) and time_unit(title)), "")


def tracks_of(file: Numbers, question: Question, options: Namespace) -> Tracks:
    """The paths in a file, read as the flags say."""
    flags = {name: value for name, value in vars(options).items() if name in PATH_FLAGS}
    return tracks_in(file, track_options(question.model.dimension, has_mass=question.has_mass, **flags))
