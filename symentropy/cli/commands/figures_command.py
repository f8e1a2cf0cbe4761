"""`symentropy figures`."""

from __future__ import annotations

import csv
import io
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path
from pkgutil import resolve_name

import numpy as np

from symentropy import inputs
from symentropy.cli import figure_layout, output
from symentropy.cli.paper_figures import FIGURES, LETTERS, Case, Figure
from symentropy.files import write_whole
from symentropy.laws import plots
from symentropy.laws.approximate import knowing_the_product
from symentropy.laws.plots import Curve
from symentropy.models.catalogue import MODELS
from symentropy.workers import evaluated, process_pool, usual_jobs

#: A picture cannot show an error of this size in a cdf.
_TOLERANCE = 2e-3


def run(options: Namespace) -> int:
    """Write each figure, and the data behind it as CSV."""
    numbers = [inputs.whole("only", n, 1, len(FIGURES)) for n in options.only or range(1, len(FIGURES) + 1)]
    Path(options.out).mkdir(parents=True, exist_ok=True)
    panels = (panel for number in numbers for panel in FIGURES[number - 1].panels)
    cases = [*dict.fromkeys(case for panel in panels for _, *pair in panel.curves for case in pair if case)]
    curves: dict[Case, Curve] = {}
    with (
        process_pool(options.jobs or usual_jobs()) as executor,
        output.progress("laws") as show,
    ):
        for index, curve in evaluated(_curve, enumerate(cases), (), executor):
            curves[cases[index]] = curve
            show(len(curves), len(cases))
    for number in numbers:
        figure = FIGURES[number - 1]
        stem = Path(options.out) / f"figure_{number:02}_{figure.name}"
        plots.save(figure_layout.drawn(number, figure, curves), stem.with_suffix(f".{options.format}"))
        write_whole(stem.with_suffix(".csv"), _data(figure, curves))
        print(f"wrote {stem}.{options.format} and .csv")
    return 0


def _curve(case: Case) -> Curve:
    entry, given = MODELS[case.model], dict(case.parameters)
    if not given:
        y = np.linspace(*case.span, 401)
        return Curve(y, resolve_name(entry.constructor)().stationary_density(y), y * np.nan, ())
    with knowing_the_product():
        if "a" in given:
            return plots.curve(entry.law(given, tolerance=_TOLERANCE), case.span, 161)
        return plots.curve(entry.law(given), case.span, 151 if entry.is_nonlinear else 701)


def _data(figure: Figure, curves: Mapping[Case, Curve]) -> str:
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(["panel", "model", "density", "y0", "t1", "t2", "quantity", "at", "value"])
    for letter, panel in zip(LETTERS, figure.panels):
        for case in (case for _, *pair in panel.curves for case in pair if case):
            given, curve = dict(case.parameters), curves[case]
            start = " ".join(map(str, np.ravel(np.array(given.get("y0", [])))))
            about = [
                letter,
                case.model,
                given.get("density", "exact"),
                start,
                given.get("t1"),
                given.get("t2"),
            ]
            values = curve.logit if panel.quantity == "logit" else curve.pdf
            pairs = ((s, value) for s, value in zip(curve.s, values) if np.isfinite(value))
            writer.writerows([*about, panel.quantity, f"{s:.10g}", f"{value:.6g}"] for s, value in pairs)
    return stream.getvalue()
