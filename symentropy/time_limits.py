"""Limits of processor time on work that would not stop by itself, such as SymPy's algebra.

A second thread watches the clock, and raises an exception in the working one through CPython's
`PyThreadState_SetAsyncExc`. That needs no signal and no second process, so it works in any thread and on any platform.
The exception arrives between two bytecodes: a single call into compiled code must be bounded by its size instead.
"""

from __future__ import annotations

import ctypes
import math
import sys
import threading
import time
from collections.abc import Callable
from contextvars import ContextVar
from functools import partial
from typing import TypeVar

import mpmath

#: A guess for speed: the seconds between two looks at the clock, which only affect how promptly work is stopped.
_TICK = 0.02
#: A limit: work that has swallowed the exception, as a bare `except` does, gets another after so many seconds.
_GRACE = 0.25

_Value = TypeVar("_Value")
_Default = TypeVar("_Default")


class _OutOfTime(BaseException):
    """Raised in work that has passed its deadline. It is no Exception, which SymPy would catch."""


class _Watchdog:
    """The deadline of the thread that makes it, on that thread's clock if the platform lets another thread read it."""

    def __init__(self) -> None:
        self.thread, self.deadline = threading.get_ident(), math.inf
        self.lock, self.is_over = threading.Lock(), threading.Event()
        self.clock: Callable[[], float] = time.process_time
        if find_clock := getattr(time, "pthread_getcpuclockid", None):
            self.clock = partial(time.clock_gettime, find_clock(self.thread))

    def watch(self) -> None:
        while not self.is_over.wait(_TICK):
            with self.lock:
                if self.deadline < math.inf and (now := self.clock()) > self.deadline and not self._is_importing():
                    self.deadline = now + _GRACE
                    thread, exception = ctypes.c_ulong(self.thread), ctypes.py_object(_OutOfTime)
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, exception)

    def _is_importing(self) -> bool:
        """Whether the work is inside an import, as SymPy makes many late. Half of one would outlast the work."""
        frame = sys._current_frames().get(self.thread)
        while frame and frame.f_code is not _Watchdog.run.__code__:
            if frame.f_code.co_filename.startswith("<frozen importlib"):
                return True
            frame = frame.f_back
        return False

    def move_deadline(self, deadline: float) -> None:
        """Once this has returned, no exception for the earlier deadline is still to come."""
        with self.lock:
            self.deadline = deadline

    def run(self, seconds: float, work: Callable[[], _Value], default: _Default) -> _Value | _Default:
        outer, precision = self.deadline, mpmath.mp.prec
        try:
            try:
                self.move_deadline(self.clock() + seconds)
                return work()
            finally:
                self.move_deadline(outer)
        except _OutOfTime:
            self.move_deadline(outer)  # the exception may have come just as the work ended
            mpmath.mp.prec = precision
            return default


_watchdog: ContextVar[_Watchdog | None] = ContextVar("watchdog", default=None)


def is_limited() -> bool:
    """Whether the caller is already within a limit."""
    return _watchdog.get() is not None


def within_seconds(seconds: float, work: Callable[[], _Value], default: _Default) -> _Value | _Default:
    """The result of the work, or the default if it takes more than so many seconds of processor time."""
    watchdog = _Watchdog()
    token = _watchdog.set(watchdog)
    try:
        threading.Thread(target=watchdog.watch, name="symentropy time limit", daemon=True).start()
        return watchdog.run(seconds, work, default)
    finally:
        watchdog.is_over.set()
        _watchdog.reset(token)


def within_share(share: float, work: Callable[[], _Value], default: _Default) -> _Value | _Default:
    """The result of one step, or the default if it takes more than this share of the time that is left."""
    if (watchdog := _watchdog.get()) is None:
        return work()
    if (left := watchdog.deadline - watchdog.clock()) <= 0:
        raise _OutOfTime  # or step after step would catch what is meant for the whole
    return watchdog.run(share * left, work, default)
