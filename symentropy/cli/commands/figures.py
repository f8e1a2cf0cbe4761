"""`symentropy figures`."""

from __future__ import annotations

import os
from argparse import Namespace
from collections.abc import Iterator, Mapping
from pathlib import Path
from pkgutil import resolve_name

import numpy as np

from symentropy import inputs
from symentropy.cli import figure_layout
from symentropy.cli.paper_figures import FIGURES, LETTERS, Case, Figure
from symentropy.files import csv_text, write_whole
from symentropy.laws import plots
from symentropy.laws.approximate import knowing_the_product
from symentropy.laws.plots import Curve
from symentropy.models.catalogue import MODELS
from symentropy.progress import forecast, watched
from symentropy.workers import MAX_JOBS, mapped, usual_jobs

#: A tolerance on the cdf, since a picture cannot show an error of this size.
_TOLERANCE = 2e-3
#: Guesses for the forecast, in seconds: a nonlinear law on grids, and any other.
_ON_GRIDS, _OTHERWISE = 1.5, 0.3


def run(options: Namespace) -> int:
    """Write each figure, and the data behind it as CSV."""
    numbers = [inputs.whole("only", n, 1, len(FIGURES)) for n in options.only or range(1, len(FIGURES) + 1)]
    Path(options.out).mkdir(parents=True, exist_ok=True)
    panels = (panel for number in numbers for panel in FIGURES[number - 1].panels)
    cases = [*dict.fromkeys(case for panel in panels for case in panel.cases)]
    jobs = inputs.whole("jobs", options.jobs or usual_jobs(), 1, MAX_JOBS)
    with watched(patience=0):
        forecast("the laws", sum(map(_seconds, cases)) / min(jobs, os.cpu_count() or 1))
        curves = dict(zip(cases, mapped(_curve, cases, jobs, "laws")))
    for number in numbers:
        figure = FIGURES[number - 1]
        stem = Path(options.out) / f"figure_{number:02}_{figure.name}"
        plots.save(figure_layout.drawn(number, figure, curves), stem.with_suffix(f".{options.format}"))
        write_whole(stem.with_suffix(".csv"), csv_text(_rows(figure, curves)))
        print(f"wrote {stem}.{options.format} and .csv")
    return 0


def _seconds(case: Case) -> float:
    given = dict(case.parameters)
    if not MODELS[case.model].is_nonlinear:
        return 0.0
    return _ON_GRIDS if "a" in given and given.get("density") == "exact" else _OTHERWISE


def _curve(case: Case) -> Curve:
    entry, given = MODELS[case.model], dict(case.parameters)
    if not given:
        y = np.linspace(*case.span, 401)
        return Curve(y, resolve_name(entry.constructor)().stationary_density(y), y * np.nan, ())
    with knowing_the_product():
        if "a" in given:
            return plots.curve(entry.law(given, tolerance=_TOLERANCE), case.span, 161)
        return plots.curve(entry.law(given), case.span, 151 if entry.is_nonlinear else 701)


def _rows(figure: Figure, curves: Mapping[Case, Curve]) -> Iterator[list[object]]:
    yield ["panel", "model", "density", "y0", "t1", "t2", "quantity", "at", "value"]
    for letter, panel in zip(LETTERS, figure.panels):
        for case in panel.cases:
            given, curve = dict(case.parameters), curves[case]
            start = " ".join(map(str, np.ravel(np.array(given.get("y0", [])))))
            about = [letter, case.model, given.get("density", "exact"), start, given.get("t1"), given.get("t2")]
            for s, value in zip(curve.s, curve.logit if panel.quantity == "logit" else curve.pdf):
                if np.isfinite(value):
                    yield [*about, panel.quantity, f"{s:.10g}", f"{value:.6g}"]
