"""A limit on the processor time that SymPy may spend on a user's formula.

Merely to build abs(f) or a power, SymPy may search for the sign of f or for the factors of a number, with no bound.
A signal could stop that only in the main thread, and not on Windows. So a second thread interrupts the first.
"""

from __future__ import annotations

import ctypes
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial

from symentropy.errors import ParameterError

#: Limit, in seconds: with the imports, a model is then built or refused within ten. Most take a tenth of one.
MAX_SECONDS = 8.0
#: A guess for speed: the clock is read at this interval, in seconds.
_INTERVAL = 0.05
#: Limit: an exception that lands in a finaliser is lost, so another follows after so many seconds.
_REPEAT = 1.0

_is_limited = ContextVar("is_limited", default=False)


class _OutOfTime(BaseException):
    """The interruption, which is no Exception, since SymPy catches those in places."""


def _clock() -> Callable[[], float]:
    """The processor time of the calling thread, as another can read it; or failing that, of the process."""
    if hasattr(time, "pthread_getcpuclockid"):
        return partial(time.clock_gettime, time.pthread_getcpuclockid(threading.get_ident()))
    return time.process_time


@contextmanager
def time_limit() -> Iterator[None]:
    """Raise ParameterError in work that takes more processor time than MAX_SECONDS. Only the outermost limit counts."""
    if _is_limited.get():
        yield
        return
    clock, worker, is_done = _clock(), ctypes.c_ulong(threading.get_ident()), threading.Event()
    deadline = clock() + MAX_SECONDS

    def watch() -> None:
        while not is_done.wait(_INTERVAL):
            if clock() > deadline:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(worker, ctypes.py_object(_OutOfTime))
                is_done.wait(_REPEAT)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    token = _is_limited.set(True)
    try:
        try:
            yield
        finally:
            is_done.set()
            watcher.join()
    except _OutOfTime:
        raise ParameterError(
            f"the formula is too intricate to analyse within the limit of {MAX_SECONDS:g} s of processor time; "
            "nest it less deeply, lower its powers, or give a table of the potential"
        ) from None
    finally:
        _is_limited.reset(token)
