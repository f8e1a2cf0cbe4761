"""`symentropy compare --samples` and `--paths`."""

from __future__ import annotations

import math
import warnings
from argparse import Namespace
from dataclasses import replace

import numpy as np

from symentropy import inputs
from symentropy.cli import output
from symentropy.cli.model_flags import model_parameters, words_of
from symentropy.data.columns import DataFile, listed
from symentropy.data.samples import values_in
from symentropy.data.track_parts import TrackOptions, Tracks
from symentropy.data.tracks import tracks_in
from symentropy.errors import ParameterError
from symentropy.inputs import Floats
from symentropy.laws.model_law import ModelLaw
from symentropy.laws.sample_reports import MIN_SAMPLE, SampleReport
from symentropy.models.catalogue import MODELS, model_fitting
from symentropy.progress import watched


@watched()
def run(options: Namespace) -> int:
    """Exit 1 if the sample does not come from the law."""
    if options.plot:
        from symentropy.laws.plots import format_of

        format_of(options.plot)
    given = model_parameters(options)
    entry = MODELS[options.model or model_fitting(given)]
    entry.check(given)
    if options.paths and not entry.options:
        raise ParameterError("--paths needs a model of a diffusion, with --y0, --t1 and --t2")
    file = DataFile.read(options.file, words_of(options.columns), options.decimal)
    law = entry.law(given)
    if options.paths:
        window = [float(inputs.number(name, given[name], infinite=True)) for name in ("t1", "t2")]
        values, notes = _observed(law, tracks_in(file, _track_options(options, law)), window)
    else:
        values, notes = values_in(file, str(given.get("of", "entropy")))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* values are NaN")  # which the report says too
        report = law.test(values, options.level or 0.001)
    _print(replace(report, notes=(*notes, *report.notes)), options.format)
    if options.plot:
        report.plot(options.plot)
    return 0 if report.passed else 1


def _track_options(options: Namespace, law: ModelLaw) -> TrackOptions:
    dt = None if options.dt is None else float(inputs.positive("dt", options.dt))
    return TrackOptions(law.dimension, dt, words_of(options.coordinates), options.time_along, options.from_first_row)


def _observed(law: ModelLaw, tracks: Tracks, window: list[float]) -> tuple[Floats, list[str]]:
    """The values of the paths that have one, and notes on those that have gaps."""
    if len(tracks.positions) < MIN_SAMPLE:
        raise ParameterError(
            f"a test needs at least {MIN_SAMPLE} paths, but the file reads as {len(tracks.positions)}; "
            "if it is a long table, name its columns with --columns"
        )
    values, notes = law.observe(tracks.times, tracks.positions), [*tracks.notes]
    first, last = (int(np.abs(tracks.times - t).argmin()) for t in window)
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


def _print(report: SampleReport, style: str) -> None:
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
