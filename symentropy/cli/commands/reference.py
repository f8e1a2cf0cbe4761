"""`symentropy reference`."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Sequence
from itertools import groupby

from symentropy import inputs
from symentropy.cli import output
from symentropy.cli.parser import parameters
from symentropy.errors import ParameterError
from symentropy.models.catalogue import MODELS
from symentropy.models.questions import is_long_time
from symentropy.progress import watched
from symentropy.reference.rows import Row, reference_of
from symentropy.reference.suite import suite
from symentropy.reference.table_format import ROW_DIGITS, Table, style_of
from symentropy.reference.tables import fill, plan
from symentropy.workers import process_pool


def run(options: Namespace) -> int:
    """Print or write a table of reference values."""
    given = vars(options)
    digits = inputs.whole("digits", given.get("digits", _usual_digits(options)), 1, inputs.MAX_DIGITS)
    out, style = given.get("out"), given.get("format", "text")
    if options.suite == bool(options.model):
        raise ParameterError("give either a MODEL or --suite (see 'symentropy reference --help')")
    if out and style_of(out) != given.get("format", style_of(out)):
        raise ParameterError(f"--format {style} does not match the name {out}")
    rows = suite() if options.suite else _rows(options)
    if given.get("cross_check"):
        if out or style not in ("text", "json") or options.certify:
            raise ParameterError("--cross-check prints text or JSON, and does not go with --out or --certify")
        if is_long_time(parameters(options)):
            raise ParameterError("--cross-check is for a law over a window, and not for --long-time")
        return _cross_check(rows, digits, style)
    with process_pool(given.get("jobs", 1)) as executor, watched(patience=0):
        table = fill(rows, digits, certify=given.get("certify", False), out=out, executor=executor)
    if out:
        print(f"wrote {len(rows)} rows to {out}")
    elif style == "text":
        _print_table(table)
    else:
        sys.stdout.write(table.text(style))
    return 0


def _usual_digits(options: Namespace) -> int:
    """So many digits take seconds, and are within the limit for the question whether or not the model is driven."""
    given = parameters(options)
    if options.model and MODELS[options.model].is_nonlinear:
        return 30 if given.get("of") == "position" or is_long_time(given) else 20
    return 30 if given.get("of") == "position" or (given.get("of") == "current" and not is_long_time(given)) else 50


def _rows(options: Namespace) -> list[Row]:
    at, quantities = options.at, options.quantity
    if at is None:
        has_cumulants = options.model != "bessel-k" and not (options.certify or options.cross_check)
        if not has_cumulants or {*(quantities or ())} - {"cumulant", "moment"}:
            raise ParameterError("say at which points, with --at")
        at, quantities = _usual_orders(options), quantities or ["cumulant"]
    vary = {name: values for name, *values in options.vary or []}
    return plan(options.model, parameters(options), at, quantities, vary)


def _usual_orders(options: Namespace) -> list[int]:
    """The cumulants that the law is sure to have, and that take no more than seconds."""
    given = parameters(options)
    if not MODELS[options.model].is_nonlinear or given.get("of") == "position" or is_long_time(given):
        return [1, 2, 3, 4]
    return [1] if given.get("density") == "product" else [1, 2]


def _print_table(table: Table) -> None:
    """Print one value a line, with only the inputs that vary."""
    records = table.records()
    shown = [name for name in table.inputs if name == "at" or len({record.get(name) for record in records}) > 1]
    unless = ", or as in the row" * (ROW_DIGITS in shown)
    lines = [
        [*(record.get(name, "") for name in shown), name, record[name]]
        for record in records
        for name in table.outputs
        if name in record
    ]
    output.print_aligned([[*shown, "quantity", f"value ({table.digits} digits{unless})"], *lines])


def _cross_check(rows: Sequence[Row], digits: int, style: str) -> int:
    """Exit 1 if a route disagrees by more than a unit of the last digit, or an integral by 1e-9."""
    reports, agreed = [], True
    for (model, given), group in groupby(rows, lambda row: (row.model, row.parameters)):
        if model == "bessel-k" or MODELS[model].is_nonlinear:
            raise ParameterError(f"--cross-check is for the built-in Gaussian models, not for {model}")
        law = reference_of(model, given, digits)
        routes = [
            (row.at, name, route.name, str(route.value), route.agreement)
            for row in group
            for name in row.quantities
            for route in law.cross_check(row.at, name)
        ]
        integrals, spread = law.integrated_back(), float(law.std())
        agreed &= all(agreement >= digits - 1 for *_, agreement in routes)
        for name, (integral, exact) in integrals.items():
            agreed &= abs(integral - exact) <= 1e-9 * (abs(exact) + spread * (name == "mean"))
        records = [dict(zip(["at", "quantity", "route", "value", "agreement"], route)) for route in routes]
        reports.append({"parameters": dict(given), "routes": records, "integrals": integrals})
        if style == "text":
            print(model, *(f"{name} = {text}" for name, text in given), sep=", ")
            heading = ["at", "quantity", "route", "value", "digits agreed"]
            output.print_aligned([heading, *([*map(str, route)] for route in routes)])
            pairs = ([name, *(f"{x:.11g}" for x in pair)] for name, pair in integrals.items())
            output.print_aligned([["", "integrated back", "closed form"], *pairs])
    if style == "json":
        output.print_json(reports)
    return 0 if agreed else 1
