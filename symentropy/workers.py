"""Worker processes that leave Ctrl-C to their parent, and end when it does."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from itertools import islice
from typing import TypeVar

from symentropy import inputs
from symentropy.errors import ParameterError, WorkerLost
from symentropy.progress import report, watched

#: A limit, so that a slip of the keyboard cannot fill the machine with processes.
MAX_JOBS = 256
#: A limit of Windows, which waits on at most 63 handles. A process pool needs two of those for itself.
_MOST_ON_WINDOWS = 61
#: A guess for speed: by default there is one worker to a core, up to this many. More would spend their time starting.
_USUAL_MOST = 8
#: A guess for speed: so many tasks with an executor at once are enough for a cluster, and can be cancelled quickly.
_IN_FLIGHT = 512

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


def usual_jobs() -> int:
    """How many workers to start if the user has not said."""
    return min(os.cpu_count() or 1, _USUAL_MOST)


def most_jobs() -> int:
    """How many workers the platform can run. If more are asked for, these share the same work."""
    return _MOST_ON_WINDOWS if sys.platform == "win32" else MAX_JOBS


def follow_parent() -> None:
    """Make this worker ignore Ctrl-C, and end with the process that asked for it, which may not be what forked it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()

    def watch() -> None:
        if parent:
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def process_pool(jobs: object) -> Iterator[Executor | None]:
    """A pool of that many workers, or None for one job. An exception kills them at once."""
    count = inputs.whole("jobs", jobs, 1, MAX_JOBS)
    if count == 1:
        yield None
        return
    from concurrent.futures import ProcessPoolExecutor

    pool = ProcessPoolExecutor(min(count, most_jobs()), initializer=follow_parent)
    # When a worker dies, the pool's own thread complains of any work that has been cancelled.
    usual_hook, threading.excepthook = threading.excepthook, lambda _: None
    try:
        yield pool
    except BaseException as error:
        for child in multiprocessing.active_children():
            child.kill()
        if isinstance(error, BrokenExecutor):
            raise WorkerLost(
                "a worker process died, perhaps for lack of memory; run the command again, "
                "and a table with --out carries on from its finished rows"
            ) from None
        raise
    finally:
        pool.shutdown()
        threading.excepthook = usual_hook


def mapped(function: Callable[[_Task], _Result], tasks: Sequence[_Task], jobs: object, noun: str) -> list[_Result]:
    """The result of each task, in order, from so many workers. Progress is shown as a count of `noun`."""
    results = {}
    with process_pool(jobs) as executor, watched(patience=0):
        for index, result in evaluated(function, enumerate(tasks), executor):
            results[index] = result
            report(noun, len(results), len(tasks))
    return [results[index] for index in range(len(tasks))]


def evaluated(
    function: Callable[[_Task], _Result], tasks: Iterable[tuple[int, _Task]], executor: Executor | None
) -> Iterator[tuple[int, _Result]]:
    """Each task's index with its result, in the order in which they finish."""
    if executor is None:
        yield from ((index, function(task)) for index, task in tasks)
        return
    waiting = iter(tasks)
    running: dict[Future[_Result], int] = {}
    try:
        while True:
            for index, task in islice(waiting, _IN_FLIGHT - len(running)):
                if not isinstance(future := executor.submit(function, task), Future):
                    raise ParameterError(
                        "executor must be a concurrent.futures.Executor, whose submit gives a Future of that module"
                    )
                running[future] = index
            if not running:
                return
            done = wait(running, return_when=FIRST_COMPLETED).done
            # Results come before failures, so that nothing which was finished is lost.
            for future in sorted(done, key=lambda each: each.exception() is not None):
                yield running.pop(future), future.result()
    finally:
        for future in running:
            future.cancel()
