"""Progress of long work, on stderr and only at a terminal."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

#: Guesses for comfort, in seconds: work shows itself after the first, and is then redrawn no faster than an eye reads.
PATIENCE, _INTERVAL = 2.0, 0.1
_CLEAR = "\r\x1b[K"


@dataclass
class _Watch:
    due: float
    has_shown: bool = False
    forecast: str = ""


_watch: ContextVar[_Watch | None] = ContextVar("watch", default=None)


@contextmanager
def watched(patience: float | None = None) -> Iterator[None]:
    """A context in which `report` is shown, and whose end clears the line. Only the outermost of several counts."""
    if _watch.get() is not None:
        yield
        return
    watch = _Watch(time.monotonic() + (PATIENCE if patience is None else patience))
    token = _watch.set(watch)
    try:
        yield
    finally:
        _watch.reset(token)
        if watch.has_shown:
            print(_CLEAR, end="", file=sys.stderr, flush=True)


def forecast(work: str, seconds: float) -> None:
    """Say, before some work starts, about how long it will take. Short work goes unmentioned."""
    if (watch := _watch.get()) is not None and seconds > PATIENCE:
        watch.forecast, watch.due = f"{work}: about {seconds:.0f} s. ", 0
        _show("")


def report(noun: str, done: int, total: int) -> None:
    """Say how many of how many are done."""
    _show(f"{done}/{total} {noun}")


def _show(text: str) -> None:
    watch = _watch.get()
    if watch is not None and time.monotonic() >= watch.due and sys.stderr is not None and sys.stderr.isatty():
        watch.due, watch.has_shown = time.monotonic() + _INTERVAL, True
        print(f"{_CLEAR}{watch.forecast}{text}", end="", file=sys.stderr, flush=True)
