"""The flags of `compare --paths`, and its model, as options for the reader of tracks."""

from __future__ import annotations

from argparse import Namespace

from symentropy.cli.sample_flags import PATH_FLAGS
from symentropy.data.paths import track_options
from symentropy.data.tables import Numbers
from symentropy.data.tracks import Tracks, tracks_in
from symentropy.models.questions import Question


def tracks_of(file: Numbers, question: Question, options: Namespace) -> Tracks:
    """The paths in a file, read as the flags say."""
    flags = {name: value for name, value in vars(options).items() if name in PATH_FLAGS}
    return tracks_in(file, track_options(question.model.dimension, has_mass=question.has_mass, **flags))
