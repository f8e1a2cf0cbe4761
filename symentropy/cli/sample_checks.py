"""`symentropy compare --samples` and `--paths`: a sample tested against its law."""

from __future__ import annotations

import math
import warnings
from argparse import Namespace
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from symentropy import inputs
from symentropy.cli import output
from symentropy.cli.model_files import model_parameters
from symentropy.cli.track_columns import clock_title, tracks_of
from symentropy.data.number_table import Doubt
from symentropy.data.samples import values_in
from symentropy.data.tables import listed, read_numbers
from symentropy.data.tracks import Tracks
from symentropy.errors import ParameterError
from symentropy.inputs import Floats
from symentropy.laws.law import Law
from symentropy.laws.model_law import ModelLaw
from symentropy.laws.position_law import Moments, PositionLaw
from symentropy.laws.sample_reports import SampleReport
from symentropy.models.catalogue import MODELS, Entry, model_fitting
from symentropy.models.questions import Question, is_long_time, quantity_in
from symentropy.problem.distributions import History
from symentropy.progress import watched
from symentropy.solvers.simulation.observer import MIN_SAMPLE, NoWindows

if TYPE_CHECKING:
    from symentropy.solvers.simulation.records import Windows


@watched()
def check_sample(options: Namespace) -> int:
    """Exit 1 if the sample does not come from the law."""
    if options.plot:
        from symentropy.laws.plots import format_of

        format_of(options.plot)
    given = model_parameters(options)
    entry = MODELS[options.model or model_fitting(given)]
    entry.check(given)
    if options.paths and not entry.options:
        raise ParameterError("--paths needs a model of a diffusion, with --y0, --t1 and --t2")
    if is_long_time(given):
        raise ParameterError("--long-time is for a table of values; a sample or paths need a window, --t1 and --t2")
    law, values, notes = law_and_sample(entry, given, options, options.file)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* values are NaN")  # which the report says too
        report = law.test(values, options.level or 0.001)
    _print_report(replace(report, notes=(*notes, *report.notes)), options.format)
    if options.plot:
        report.plot(options.plot)
    return 0 if report.passed else 1


def law_and_sample(
    entry: Entry, given: Mapping[str, object], options: Namespace, path: str
) -> tuple[Law, Floats, list[str]]:
    """The law, the file's values of its quantity, and notes on what was left aside."""
    file = read_numbers(path, options.columns, options.decimal)
    has_logs = options.paths and not all(isinstance(given.get(name, ""), str) for name in ("parameters", "temperature"))
    if has_logs:
        from symentropy.cli import log_clocks  # it brings in SymPy, which only a typed model needs

        log_clocks.check_units(given, clock_title(file, options))  # first, since a log in another unit may have no law
    question = entry.question(given) if entry.options else None
    law = question.answer() if question else entry.law(given)
    if isinstance(law, Moments):
        raise ParameterError(f"a test needs a law on the line, but {law.why_no_law}")
    if question and options.paths:
        tracks = tracks_of(file, question, options)
        if has_logs:
            tracks.notes.extend(log_clocks.check_clocks(given, tracks, options.from_first_row))
        del file  # a long record needs the memory
        values, notes = _of_tracks(law, tracks, question)
    else:
        values, notes = values_in(file, quantity_in(given))
    return law, law.on_its_turn(values) if isinstance(law, PositionLaw) else values, notes


def _of_tracks(law: ModelLaw | PositionLaw, tracks: Tracks, question: Question) -> tuple[Floats, list[str]]:
    """The values of paths or of windows, and notes. A refusal adds any doubts on the reading, its likely cause."""
    try:
        return (_observed if len(tracks.positions) >= MIN_SAMPLE else _by_windows)(law, tracks, question)
    except ParameterError as cause:
        doubts = [note for note in tracks.notes if isinstance(note, Doubt)]
        raise ParameterError(". Note that ".join([str(cause), *doubts])) from None


def _by_windows(law: ModelLaw | PositionLaw, tracks: Tracks, question: Question) -> tuple[Floats, list[str]]:
    """The values of the windows of records that are too few to be tested as paths, and notes on the cutting."""
    count = len(tracks.positions)
    try:
        windows = _windows(law, tracks, question)
    except NoWindows as cause:
        hint = " (if it is a long table, name its columns with --columns)" * (count > 1)
        raise ParameterError(
            f"a test needs at least {MIN_SAMPLE} paths or a long record, and the file reads as "
            f"{count} path{'s' * (count != 1)}{hint}; {cause}"
        ) from None
    if not np.ptp(law.support()):
        warnings.warn(
            "this quantity is the same on every path, as entropy and work are in equilibrium, so any record passes; "
            "to test the model, give --of heat or --of position",
            stacklevel=2,
        )
    records = "the record is" if count == 1 else f"the {count} records are"
    parts = f"windows of length {windows.length:g}" if windows.length else "positions"
    why = f"; the model relaxes in a time of {windows.relaxation:.3g}" * bool(windows.relaxation)
    notes = [*tracks.notes, f"{records} cut into {windows.values.size} {parts}, one every {windows.spacing:g}{why}"]
    if windows.lost:
        notes.append(f"gaps or NaN leave out {windows.lost} more")
    if windows.is_bridged:
        notes.append("positions at times between the samples are drawn from Brownian bridges")
    return windows.values, notes


def _windows(law: ModelLaw | PositionLaw, tracks: Tracks, question: Question) -> Windows:
    from symentropy.solvers.simulation.records import observed_positions

    if isinstance(law, ModelLaw):
        return law._windows(tracks.times, tracks.positions, MIN_SAMPLE)
    state = law._state._distribution
    equation, initial, t = state.history or History(question.model._equation)
    start, time = (state, 0.0) if initial is None else (initial, t)
    return observed_positions(equation, start, time, tracks.times, tracks.positions, MIN_SAMPLE)


def _observed(law: ModelLaw | PositionLaw, tracks: Tracks, question: Question) -> tuple[Floats, list[str]]:
    """The values of the paths that have one, and notes on those that have gaps."""
    times = [float(inputs.number(name, t, infinite=True)) for name, t in question.times.items()]
    values, notes = law.observe(tracks.times, tracks.positions), [*tracks.notes]
    first, last = (int(np.abs(tracks.times - t).argmin()) for t in (times[0], times[-1]))
    is_lost = np.isnan(values)
    has_gaps = ~np.isfinite(tracks.positions[:, first : last + 1]).all(axis=(1, 2))

    kinds = {
        "in the window, and are left out": is_lost,
        "between t1 and t2, where this quantity needs no position": has_gaps & ~is_lost,
        "outside the window, which do no harm": ~np.isfinite(tracks.positions).all(axis=(1, 2)) & ~has_gaps,
    }
    for where, chosen in kinds.items():
        if (which := np.flatnonzero(chosen)).size:
            names = listed([tracks.labels[k] for k in which.tolist()])
            notes.append(f"{which.size} of {values.size} paths have gaps or NaN {where}: {names}")
    if (count := (~is_lost).sum()) < MIN_SAMPLE:
        hint = "; if each starts at its own time, give --from-first-row" if is_lost.any() else ""
        raise ParameterError(
            f"a test needs {MIN_SAMPLE} paths that cover the window, but {count} of {values.size} do{hint}"
        )
    return values[~is_lost], notes


def _print_report(report: SampleReport, style: str) -> None:
    if style != "json":
        print(report)
        return
    checks = [
        {
            **check._asdict(),
            "expected": None if math.isnan(check.expected) else check.expected,
            "passed": not report.fails(check),
        }
        for check in report.checks
    ]
    summary = {"passed": report.passed, "p_value": report.p_value, "level": report.level, "size": report.size}
    output.print_json({**summary, "law": report.law.label, "checks": checks, "notes": report.notes})
