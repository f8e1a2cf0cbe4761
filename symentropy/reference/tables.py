"""Filling in a reference table: over any executor, and resuming after an interruption."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from itertools import product
from pathlib import Path
from typing import Protocol, TextIO

from symentropy import inputs
from symentropy.errors import ParameterError
from symentropy.inputs import MAX_ROWS, listed
from symentropy.laws.precise import CERTIFIED
from symentropy.models import catalogue
from symentropy.progress import Pace, watched
from symentropy.reference import rows as reference_rows
from symentropy.reference.rows import Row
from symentropy.reference.table_format import METHODS, ROW_DIGITS, Table, style_of
from symentropy.version import __version__
from symentropy.workers import evaluated

Progress = Callable[[int, int], object]


class Cluster(Protocol):
    """An object that has an executor, as a Dask client does. Such a client's own futures are of another kind."""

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
    """A table of a law's values in which every digit is right.

    Parameters
    ----------
    model, parameters
        The model's name and the values of its parameters, named as on the command line. Text such as "1/3" is exact.
    at
        The points. Here and in `vary`, the text "LOW:HIGH:COUNT" or "LOW:HIGH:COUNT:log" stands for a grid.
    quantities
        The functions to tabulate, such as "logsf", "ppf" or "mgf". The default is the pdf, the cdf and the sf.
        For a nonlinear model, unless the parameter of="position" is given, the default is the cdf alone.
        With the parameter long_time=True they are "rate_function", which is the default, "scgf" and "cumulant".
    vary
        Lists of values for further parameters. Every combination is tabulated.
    digits
        The number of significant digits.
    certify
        Whether to add bounds that provably hold the pdf, the cdf and the sf.
    out
        A file to write, named .csv, .json or .h. A run that was cut short carries on from the rows already done.
    executor
        A `concurrent.futures.Executor` or a Dask client, to share out the rows.
    progress
        A function that is called after each row, with the number done and the total.

    Returns
    -------
    Table

    Examples
    --------
    >>> ou = {"theta": 1, "y0": 1, "t1": "1/8", "t2": "1/4"}
    >>> reference_table("ou", ou, [0], digits=20).records()[0]["cdf"]
    '0.22489435089275919598'
    """
    digits = inputs.whole("digits", digits, 1, inputs.MAX_DIGITS)
    if not (isinstance(parameters, Mapping) and isinstance(vary or {}, Mapping)):
        raise ParameterError("parameters and vary must be dictionaries, with the parameters' names as keys")
    if executor is not None and hasattr(executor, "get_executor"):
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
    texts = [reference_rows.parameter_text("at", point) for point in points]
    laws = (reference_rows.described(model, {**parameters, **dict(zip(vary, each))}) for each in product(*lists))
    asked = ((law, reference_rows.checked_quantities(model, dict(law), quantities)) for law in laws)
    return [Row(model, law, text, wanted) for law, wanted in asked for text in texts]


@watched()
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
    wanted = [*dict.fromkeys(name for row in rows for name in row.quantities)]
    if certify and (not {*wanted} & {*CERTIFIED} or catalogue.entry(rows[0].model).is_nonlinear):
        raise ParameterError("cannot certify this: only the pdf, cdf and sf of a built-in Gaussian model can be")
    if certify and any(("of", "position") in row.parameters for row in rows):
        raise ParameterError("cannot certify a position: its mean and its variance are computed, and not enclosed")
    done: dict[int, dict[str, str]] = {}
    with _journal(Path(out), repr((rows, digits, certify)), done) if out else nullcontext() as journal:
        missing = [(index, row) for index, row in enumerate(rows) if index not in done]
        pace, earlier = Pace("rows", len(missing)), len(done)
        for index, cells in evaluated(partial(reference_rows.cells, digits=digits, certify=certify), missing, executor):
            done[index] = cells
            if journal:
                print(f"\n{json.dumps([index, cells])}", end="", file=journal, flush=True)
            pace.report(len(done) - earlier)
            if progress:
                progress(len(done), len(rows))
        fewer = [{ROW_DIGITS: str(row.most_digits)} if row.most_digits < digits else {} for row in rows]
        given = [{"model": row.model, **dict(row.parameters)} for row in rows]
        names = (*dict.fromkeys(name for each in given + fewer for name in each), "at")
        ends = ("", "_lower", "_upper") if certify else ("",)
        outputs = tuple(name + end for name in wanted for end in (ends if name in CERTIFIED else ("",)))
        records = ({**given[i], **fewer[i], "at": row.at, **done[i]} for i, row in enumerate(rows))
        body = tuple(tuple(record.get(column, "") for column in names + outputs) for record in records)
        table = Table(digits, METHODS[bool(certify)], __version__, names, outputs, body, 2 if any(fewer) else 1)
        if out:
            table.write(out)
    return table


@contextmanager
def _journal(out: Path, request: str, done: dict[int, dict[str, str]]) -> Iterator[TextIO]:
    """A file with a line for each finished row, which is read into `done`. It outlives only a run that is cut short."""
    style_of(out)
    digest = hashlib.sha256(f"{__version__} {request}".encode()).hexdigest()[:12]  # so that no other request uses it
    path = out.with_name(f"{out.name}.{digest}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        stream = path.open("a+", encoding="ascii", errors="replace")
    except OSError as error:
        raise ParameterError(f"cannot write beside {path.parent}: {error.strerror}") from None
    is_finished = False
    try:
        with stream:
            stream.seek(0)
            for line in stream:
                with suppress(ValueError, TypeError):  # a line that a kill tore
                    done.update([json.loads(line)])
            yield stream
        is_finished = True
    finally:
        if is_finished or not done:
            path.unlink(missing_ok=True)
