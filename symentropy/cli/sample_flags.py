"""The flags of `compare` that say how to read and test a sample or paths. It imports nothing heavy."""

from __future__ import annotations

import argparse

#: The flags that only a file of paths takes, by their names among the options.
PATH_FLAGS = ("dt", "coordinates", "time_along", "from_first_row", "time_column", "track_column", "blank_lines")


def add_sample_flags(compare: argparse.ArgumentParser) -> None:
    """Add them, as one group."""
    add = compare.add_argument_group("for --samples and --paths").add_argument
    add("--level", metavar="P", help="the chance that a right sample fails (default 0.001)")
    add("--plot", metavar="FILE", help="draw the sample over the law, as .png, .pdf or .svg")
    add("--dt", metavar="T", help="the time between frames, if the file has frame numbers or no times")
    add(
        "--coordinates",
        nargs="+",
        metavar="NAME",
        help="the columns of the position (default x, y, z), and with a mass then of the velocity (v; vx, vy, vz)",
    )
    add("--time-column", metavar="NAME", help="the column of times or frames, by its name or its place from 1")
    add("--track-column", nargs="+", metavar="NAME", help="the column that says which path a row is of, or several")
    add("--blank-lines", choices=["split", "skip"], help="whether a blank line ends a path, or means nothing")
    add("--time-along", choices=["rows", "columns"], help="in a bare array: whether a path is a row, or a column")
    add("--from-first-row", action="store_true", help="each path's clock starts at its first row")
