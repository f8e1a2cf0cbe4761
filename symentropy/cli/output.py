"""Aligned tables, clean CSV and JSON, and progress at a terminal."""

from __future__ import annotations

import csv
import json
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from symentropy.cli.streams import as_printed
from symentropy.progress import report, watched


def print_aligned(rows: Sequence[Sequence[str]]) -> None:
    """Columns padded to their widest cell."""
    rows = [[*map(as_printed, row)] for row in rows]
    widths = [max(len(row[i]) for row in rows if i < len(row)) for i in range(max(map(len, rows)))]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip())


def print_csv(rows: Sequence[Sequence[object]]) -> None:
    """Doubles are written so that they read back exactly."""
    csv.writer(sys.stdout, lineterminator="\n").writerows(rows)


def print_json(content: object) -> None:
    """Strict JSON, in which inf and NaN are strings."""

    def strict(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: strict(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [strict(item) for item in value]
        return str(value) if isinstance(value, float) and not math.isfinite(value) else value

    print(json.dumps(strict(content), indent=1))


@contextmanager
def progress(noun: str) -> Iterator[Callable[[int, int], None]]:
    """A function that shows how many of how many are done, on stderr and only at a terminal."""
    with watched(patience=0):
        yield partial(report, noun)
