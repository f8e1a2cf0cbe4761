"""Progress of long work, on stderr and only at a terminal.

One line holds the forecast, the last count and the time so far. A clock thread redraws it, so that even a call which
never reports is seen to be working.
"""

from __future__ import annotations

import math
import os
import sys
import threading
import time
from collections.abc import Collection, Iterator
from contextlib import ContextDecorator, suppress
from contextvars import ContextVar, Token
from dataclasses import dataclass
from typing import TypeVar

#: Guesses for comfort, in seconds: work shows itself after the first, and is then redrawn no faster than an eye reads.
PATIENCE, _INTERVAL = 2.0, 0.1
#: A guess for comfort, in seconds: the clock thread looks this often, and ends when it finds nothing to watch.
_TICK = 0.25
_CLEAR = "\r\x1b[K"

_Item = TypeVar("_Item")


@dataclass(eq=False)
class _Line:
    """What is shown of one call. Its times are those of the monotonic clock."""

    began: float
    due: float
    forecast: str = ""
    expected_end: float = 0.0
    #: The count that made the forecast, if one did. It alone may bring the end nearer.
    pace: Pace | None = None
    count: str = "working"
    has_shown: bool = False

    def draw(self) -> None:
        """Redraw the line, if that is due. The caller holds the terminal's lock."""
        if (now := time.monotonic()) >= self.due:
            self.due, self.has_shown = now + _INTERVAL, True
            _write(f"{self.forecast}{self.count} ({_duration(now - self.began)} so far)")


class _Terminal:
    """The lines of the calls in progress, in all threads. The oldest is shown."""

    def __init__(self) -> None:
        self.lock, self.has_clock = threading.RLock(), False
        self.lines: list[_Line] = []

    def open(self, line: _Line) -> None:
        with self.lock:
            self.lines.append(line)
            if not self.has_clock:
                with suppress(RuntimeError):  # without threads, only what is reported shows
                    threading.Thread(target=self._run_the_clock, name="symentropy progress", daemon=True).start()
                    self.has_clock = True

    def close(self, line: _Line) -> None:
        with self.lock:
            if line in self.lines:  # a forked process begins with none
                self.lines.remove(line)
                if line.has_shown:
                    _write("")

    def draw(self) -> None:
        with self.lock:
            if self.lines:
                self.lines[0].draw()

    def _run_the_clock(self) -> None:
        while True:
            time.sleep(_TICK)
            with self.lock:
                self.has_clock = bool(self.lines)
                if not self.has_clock:
                    return
                self.draw()


_terminal = _Terminal()
_line: ContextVar[_Line | None] = ContextVar("line", default=None)


def _after_a_fork() -> None:
    global _terminal
    _terminal = _Terminal()


if hasattr(os, "register_at_fork"):  # a child must not inherit a line that is half written
    os.register_at_fork(
        before=lambda: _terminal.lock.acquire(),
        after_in_parent=lambda: _terminal.lock.release(),
        after_in_child=_after_a_fork,
    )


class _Watch(ContextDecorator):
    def __init__(self, patience: float | None) -> None:
        self._patience = patience
        self._opened: tuple[_Line, Token[_Line | None]] | None = None

    def _recreate_cm(self) -> _Watch:
        """A decorated function may be running in several threads, or within itself."""
        return _Watch(self._patience)

    def __enter__(self) -> None:
        if _line.get() is None and _has_the_terminal():
            now = time.monotonic()
            line = _Line(now, now + (PATIENCE if self._patience is None else self._patience))
            self._opened = line, _line.set(line)
            _terminal.open(line)

    def __exit__(self, *_: object) -> None:
        if self._opened:
            line, token = self._opened
            _terminal.close(line)
            _line.reset(token)


def watched(patience: float | None = None) -> _Watch:
    """A context, or a decorator, for work that shows itself once it has lasted `patience` seconds.

    Its end clears the line. Only the outermost of several counts.
    """
    return _Watch(patience)


def forecast(work: str, seconds: float) -> None:
    """Say, before some work starts, about how long it will take.

    Short work goes unmentioned, and so does a part of what has been forecast already.
    """
    _forecast(work, seconds, None)


def _forecast(work: str, seconds: float, pace: Pace | None) -> None:
    if (line := _line.get()) is None or not seconds < math.inf:
        return
    end = time.monotonic() + seconds
    if (pace is not None and pace is line.pace) or (seconds > PATIENCE and end > line.expected_end):
        line.forecast, line.expected_end, line.pace, line.due = f"{work}: about {_duration(seconds)}; ", end, pace, 0
        _terminal.draw()


def report(noun: str, done: int, total: int) -> None:
    """Say how many of how many are done."""
    if (line := _line.get()) is not None:
        line.count = f"{done}/{total} {noun}"
        _terminal.draw()


def counted(noun: str, items: Collection[_Item]) -> Iterator[_Item]:
    """The items of a loop whose turns take about as long as one another. The first turns forecast the rest."""
    return iter(items) if len(items) < 2 or _line.get() is None else _counted(noun, items)


def _counted(noun: str, items: Collection[_Item]) -> Iterator[_Item]:
    pace = Pace(noun, len(items))
    for done, item in enumerate(items):
        pace.report(done)
        yield item


class Pace:
    """A count of like tasks, which forecasts the rest from the time that those so far have taken."""

    def __init__(self, noun: str, total: int) -> None:
        self._noun, self._total, self._began = noun, total, time.monotonic()
        self._due = self._began + _INTERVAL

    def report(self, done: int) -> None:
        """Say how many are done. The forecast is renewed each time that the time so far has doubled."""
        report(self._noun, done, self._total)
        if done and (now := time.monotonic()) >= self._due:
            self._due, left = 2 * now - self._began, self._total - done
            _forecast(f"the last {left} {self._noun}", (now - self._began) * left / done, self)


def _has_the_terminal() -> bool:
    """Whether stderr is a terminal. A worker process leaves it to its parent."""
    try:
        if not sys.stderr.isatty():
            return False
    except (AttributeError, ValueError):  # there is no stderr, or it is closed
        return False
    workers = sys.modules.get("multiprocessing.process")
    return workers is None or workers.parent_process() is None


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.0f} h"


def _write(text: str) -> None:
    """Replace the line. One that wrapped could not be cleared, and a terminal that has gone must not stop the work."""
    with suppress(AttributeError, OSError, ValueError):
        text = text[: (os.get_terminal_size(sys.stderr.fileno()).columns or len(text) + 1) - 1]
    with suppress(OSError, ValueError):
        print(_CLEAR + text, end="", file=sys.stderr, flush=True)
