"""Filling in a reference table: over any executor, and resuming after an interruption."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from typing import Protocol

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.inputs import MAX_ROWS
from symentropy.laws.precise import CERTIFIED
from symentropy.models import catalogue
from symentropy.reference import rows as reference_rows
from symentropy.reference.grids import listed
from symentropy.reference.rows import Row
from symentropy.reference.table_format import METHODS, Table, style_of
from symentropy.version import __version__
from symentropy.workers import evaluated

Progress = Callable[[int, int], object]


class Cluster(Protocol):
    """What has an executor, as a Dask client does."""

    def get_executor(self) -> Executor: ...


def reference_table(
    model: str,
    parameters: Mapping[str, object],
    at: object,
    *,
    quantities: Sequence[str] | None = None,
    vary: Mapping[str, object] | None = None,
    digits: int = 50,
    certify: bool = False,
    out: str | Path | None = None,
    executor: Executor | Cluster | None = None,
    progress: Progress | None = None,
) -> Table:
    """Reference values of a model, named as on the command line, at every point of `at`.

    `vary` gives lists for some parameters, and every combination is tabulated. In a list, the text
    "LOW:HIGH:COUNT" or "LOW:HIGH:COUNT:log" stands for a grid. With `out` the table is written there,
    and a run that was cut short carries on from the rows already done.
    """
    inputs.whole("digits", digits, 1, inputs.MAX_DIGITS)
    if not (isinstance(parameters, Mapping) and isinstance(vary or {}, Mapping)):
        raise ParameterError("parameters and vary must be dictionaries, with the parameters' names as keys")
    if executor is not None and hasattr(
        executor, "get_executor"
    ):  # a Dask client, whose own futures are of another kind
        executor = executor.get_executor()
    if not (executor is None or hasattr(executor, "submit")) or not (progress is None or callable(progress)):
        raise ParameterError("executor must be a concurrent.futures.Executor, and progress a function of (done, total)")
    rows = plan(model, parameters, at, quantities, vary or {})
    return fill(rows, digits, certify=certify, out=out, executor=executor, progress=progress)


def plan(
    model: str,
    parameters: Mapping[str, object],
    at: object,
    quantities: Sequence[str] | None,
    vary: Mapping[str, object],
) -> list[Row]:
    """Every row of the table, not yet evaluated."""
    if twice := [name for name in vary if name in parameters]:
        raise ParameterError(f"{twice[0]} is both fixed and varied")
    points, lists = listed("at", at), [listed(name, values) for name, values in vary.items()]
    if not 0 < (count := math.prod(map(len, [points, *lists]))) <= MAX_ROWS:
        raise ParameterError(f"a table must have from 1 to the limit of {MAX_ROWS} rows, not {count}")
    wanted = reference_rows.checked_quantities(model, quantities)
    texts = [reference_rows.parameter_text("at", point) for point in points]
    laws = (reference_rows.described(model, {**parameters, **dict(zip(vary, each))}) for each in product(*lists))
    return [Row(model, law, text, wanted) for law in laws for text in texts]


def fill(
    rows: Sequence[Row],
    digits: int,
    *,
    certify: bool = False,
    out: str | Path | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Table:
    """Evaluate the rows. With `out`, finished rows go to a journal beside it until the table is whole."""
    digits = inputs.whole("digits", digits, 1, inputs.MAX_DIGITS)
    wanted = [*dict.fromkeys(name for row in rows for name in row.quantities)]
    if certify and (not {*wanted} & {*CERTIFIED} or catalogue.entry(rows[0].model).is_nonlinear):
        raise ParameterError("cannot certify this: only the pdf, cdf and sf of a built-in Gaussian model can be")
    done: dict[int, dict[str, str]] = {}
    with ExitStack() as stack:
        journal = stack.enter_context(_Journal(Path(out), repr((rows, digits, certify)), done)) if out else None
        missing = [(index, row) for index, row in enumerate(rows) if index not in done]
        for index, cells in evaluated(reference_rows.cells, missing, (digits, certify), executor):
            done[index] = cells
            if journal:
                journal.add(index, cells)
            if progress:
                progress(len(done), len(rows))
        names = ("model", *dict.fromkeys(name for row in rows for name, _ in row.parameters), "at")
        ends = ("", "_lower", "_upper") if certify else ("",)
        outputs = tuple(name + end for name in wanted for end in (ends if name in CERTIFIED else ("",)))
        records = ({"model": r.model, **dict(r.parameters), "at": r.at, **done[i]} for i, r in enumerate(rows))
        body = tuple(tuple(record.get(column, "") for column in names + outputs) for record in records)
        table = Table(digits, METHODS[bool(certify)], __version__, names, outputs, body)
        if out and journal:
            table.write(out)
            journal.finished = True
    return table


class _Journal:
    """One line for each finished row. Its name holds a digest of the request, so no other run can use it."""

    def __init__(self, out: Path, request: str, done: dict[int, dict[str, str]]) -> None:
        style_of(out)
        digest = hashlib.sha256(f"{__version__} {request}".encode()).hexdigest()[:12]
        self.path, self.done, self.finished = out.with_name(f"{out.name}.{digest}.partial"), done, False

    def __enter__(self) -> _Journal:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.stream = self.path.open("a+", encoding="ascii", errors="replace")
        except OSError as error:
            raise ParameterError(f"cannot write beside {self.path.parent}: {error.strerror}") from None
        self.stream.seek(0)
        for line in self.stream:
            try:
                index, cells = json.loads(line)
                self.done[index] = cells
            except (ValueError, TypeError):
                continue  # a line that a kill tore
        return self

    def add(self, index: int, cells: dict[str, str]) -> None:
        self.stream.write(f"\n{json.dumps([index, cells])}")
        self.stream.flush()

    def __exit__(self, *_: object) -> None:
        self.stream.close()
        if self.finished or not self.done:
            self.path.unlink(missing_ok=True)
