"""Aligned tables, clean CSV and JSON, progress at a terminal, and worker processes."""

from __future__ import annotations

import csv
import json
import math
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from symentropy import inputs

MAX_JOBS = 256


def print_aligned(rows: Sequence[Sequence[str]]) -> None:
    """Columns padded to their widest cell."""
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
    shown = 0.0

    def show(done: int, total: int) -> None:
        nonlocal shown
        if sys.stderr.isatty() and time.monotonic() > shown + 0.1:
            shown = time.monotonic()
            print(f"\r\x1b[K{done}/{total} {noun}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if shown:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


@contextmanager
def workers(jobs: object) -> Iterator[Executor | None]:
    """A pool of that many processes, which leave Ctrl-C to this one and end when it does."""
    if (count := inputs.whole("jobs", jobs, 1, MAX_JOBS)) == 1:
        yield None
        return
    from concurrent.futures import ProcessPoolExecutor

    pool = ProcessPoolExecutor(count, initializer=_follow_parent)
    try:
        yield pool
    except BaseException:
        threading.excepthook = lambda _: None  # the pool's own thread would complain of the cancelled work
        for child in multiprocessing.active_children():
            child.kill()
        raise
    finally:
        pool.shutdown()


def _follow_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
