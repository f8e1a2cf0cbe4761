"""The inner loop of the paper's double sum, which adds the weight of every pair to its bin: in C, or in numpy."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from symentropy import native
from symentropy.inputs import Floats
from symentropy.progress import Pace, watched

_LANES, _BLOCK = 4, 8  # as in pairs.c
#: For speed, a task is a block of rows for each time that the columns go into this: more if C needs no table.
_COLUMNS_IN_C, _COLUMNS_WITH_A_TABLE = 1 << 19, 1 << 15
#: Limits on memory: each task has its own bins, so only so many are handed out at once, to at most so many threads.
_TASKS_AT_ONCE, _MAX_THREADS = 64, 16
#: Limits: a weight is kept as three factors only if no product can overflow: two of this range, one of this depth.
_LOG_RANGE, _LOG_DEPTH = 300, 400
#: A tolerance for rounding: points whose spacings agree to this are a grid.
_EVEN = 1e-9
_Task = Callable[[slice, Floats], Floats]


@dataclass(frozen=True)
class Pairs:
    """Δs = a[j] − b[k], and the weight of a pair is exp(log_first[j]) × T[j, k].

    T is exp(log_from[j] + log_to[k] − |sources[j] − targets[k]|²), unless `table` gives its transpose for a slice of j.
    """

    a: Floats
    b: Floats
    log_first: Floats
    log_from: Floats
    log_to: Floats
    sources: Floats
    targets: Floats
    table: Callable[[slice], Floats] | None = None


@watched()
def double_sum(pairs: Pairs, span: tuple[float, float], bins: int) -> tuple[Floats, Floats]:
    """The masses below, in and above the bins; and for each j the sums of T, Tb, Tb² and T exp(b − max b)."""
    count, loops, scale = pairs.a.size, native.extension(native.PAIRS), bins / (span[1] - span[0])
    levels, lift = (pairs.a - span[0]) * scale + 1, np.exp(pairs.b - pairs.b.max())
    task = _in_c(loops, pairs, levels, scale, lift) if loops else _in_numpy(pairs, levels, scale, lift)
    stride = _BLOCK * max(1, (_COLUMNS_IN_C if loops and not pairs.table else _COLUMNS_WITH_A_TABLE) // count)

    def run(start: int) -> tuple[Floats, Floats]:
        masses = np.zeros(bins + 2)
        with np.errstate(under="ignore"):
            return masses, task(slice(start, min(start + stride, count)), masses)

    # The tasks and the order of their sum do not depend on the number of cores, so neither does the result.
    total, sums, starts = np.zeros(bins + 2), [], range(0, count, stride)
    pace = Pace("blocks of the double sum", len(starts))
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MAX_THREADS)) as pool:
        for first in range(0, len(starts), _TASKS_AT_ONCE):
            for masses, rows in pool.map(run, starts[first : first + _TASKS_AT_ONCE]):
                total += masses
                sums.append(rows)
                pace.report(len(sums))
    return total, np.concatenate(sums).T


def _in_numpy(pairs: Pairs, levels: Floats, scale: float, lift: Floats) -> _Task:
    moments = np.column_stack([np.ones_like(lift), pairs.b, pairs.b**2, lift])

    def task(part: slice, masses: Floats) -> Floats:
        if pairs.table:
            table = pairs.table(part).T
        else:
            squares = sum((x[:, None] - y) ** 2 for x, y in zip(pairs.sources[part].T, pairs.targets.T))
            table = np.exp(pairs.log_from[part, None] + pairs.log_to - squares)
        index = np.clip(levels[part, None] - pairs.b * scale, 0, masses.size - 1).astype(np.intp)
        masses += np.bincount(index.ravel(), (np.exp(pairs.log_first[part, None]) * table).ravel(), masses.size)
        return np.asarray(table @ moments)

    return task


def _in_c(loops: ModuleType, pairs: Pairs, levels: Floats, scale: float, lift: Floats) -> _Task:
    """Lay the arrays out as pairs.c wants them."""
    order, count, kernel = np.argsort(pairs.b), pairs.b.size, _kernel_on_a_grid(pairs)
    first, second = pairs.log_from, pairs.log_to
    if pairs.table or kernel is not None:
        first, second = np.exp(first + second.max()), np.exp(second - second.max())
    rows = np.column_stack([*np.divmod(levels, 1), np.exp(pairs.log_first), first])
    columns = np.column_stack([*np.divmod(pairs.b * scale, 1), pairs.b, lift, second, np.arange(count)])[order]
    targets = np.ascontiguousarray(pairs.targets[order])
    if kernel is not None:
        columns[:, -1] = count - 1 - order

    def task(part: slice, masses: Floats) -> Floats:
        size = part.stop - part.start
        padding = [(0, -size % _BLOCK), (0, 0)]  # with rows of no weight
        chosen, sources = np.pad(rows[part], padding), np.ascontiguousarray(np.pad(pairs.sources[part], padding).T)
        table, own = np.empty(0) if kernel is None else kernel[part.start :], columns
        if pairs.table:
            table, own = pairs.table(part), columns * [1, 1, 1, 1, 1, len(chosen)]
            table = np.ascontiguousarray(np.pad(table, padding[::-1]) if size % _BLOCK else table)
        copies, sums = np.zeros((masses.size, _LANES)), np.empty_like(chosen)
        loops.bin_pairs(chosen, own, sources, targets, table, copies, sums)
        masses += copies.sum(axis=1)
        return sums[:size]

    return task


def _kernel_on_a_grid(pairs: Pairs) -> Floats | None:
    """exp(−distance²) by j − k, if the points are evenly spaced in one dimension and no factor can overflow."""
    if pairs.sources is not pairs.targets or pairs.sources.shape[1] != 1 or np.ptp(pairs.log_to) > _LOG_RANGE:
        return None
    x = pairs.sources[:, 0]
    spacing = (x[-1] - x[0]) / (x.size - 1)
    if np.abs(np.diff(x) - spacing).max() > _EVEN * spacing or np.ptp(pairs.log_from) > _LOG_RANGE:
        return None
    squares = (spacing * np.arange(1 - x.size, x.size + _BLOCK)) ** 2
    return np.where(squares < _LOG_DEPTH, np.exp(-np.minimum(squares, _LOG_DEPTH)), 0)
