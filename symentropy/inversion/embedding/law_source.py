"""The text of a law's header and source file, from the templates law.h and law.c."""

from __future__ import annotations

import math
import re
import textwrap
from importlib.resources import files
from string import Template

import numpy as np

from symentropy.inputs import Floats
from symentropy.inversion.embedding.law_table import NEAR, LawTable, Original
from symentropy.inversion.embedding.pieces import CONSTANT, ORIGIN, START, Pieces
from symentropy.inversion.embedding.verification import Agreement, Measured
from symentropy.numerics.tabulation.cell_table import CellTable
from symentropy.version import __version__

_LINE = 120
#: What could end a comment, open another, join two lines or make a trigraph; and all that is not printable ASCII.
_UNSAFE = re.compile(r"(?<=\*)/|(?<=/)\*|(?<=\?)\?|\\|[^ -~]")


def law_source(name: str, about: list[str], law: Original, table: LawTable, measured: Measured) -> dict[str, str]:
    """The text of NAME.h and NAME.c. The header opens with the paragraphs `about` the law."""
    paragraphs = [*about, *_errors(law, measured), *law.remarks, *_range(law, table, measured), _USE]
    numbers = {
        **dict(zip(["low", "high", "below", "above"], [*table.tail.span, *table.outside])),
        **dict(zip(["least_cdf", "least_sf", "lowest", "highest"], [*table.least, *table.ends])),
        **{"median": table.median, "period": table.period, "anchor": table.cells.anchor[0]},
        "at_the_anchor": table.smaller_tail(np.array(table.cells.anchor))[0],
    }
    fields = {"name": name, "description": "\n *\n".join(map(_comment, paragraphs))}
    fields |= {key: _double(value) for key, value in numbers.items()}
    fields |= _arrays("density", table.density) | _arrays("tail", table.tail) | _cells(table.cells)
    templates = files("symentropy.inversion.embedding")
    return {
        f"{name}.{kind}": Template((templates / f"law.{kind}").read_text("utf-8")).substitute(fields) for kind in "hc"
    }


_USE = (
    f"Written by symentropy {__version__}. The code is C99, needs only libm, and has no state, so any thread may call "
    "it. Do not compile it with -ffast-math."
)


def _errors(law: Original, measured: Measured) -> list[str]:
    promise = (
        f"Error: the pdf, the cdf and the sf agree with Python's to a relative {law.tolerance:g}. So does the ppf, "
        f"relative to the greater of its size and {law.width:.3g}, unless the cdf is all but flat there."
    )
    if law.error_at:
        promise += (
            " Where Python's own error is greater, as in a far tail, they may differ by that; but by no more than "
            f"{law.tolerance:g} in the cdf and the sf, and {law.tolerance / law.width:.1e} in the pdf."
        )
    if any(law.shifts):
        promise += (
            " Where the law is so steep that rounding shows in Python's values, as next to a singular point, they may "
            f"differ as if x had moved by {law.shifts[0]:.0e} in the pdf, or by {law.shifts[1]:.0e} in the cdf and sf."
        )
    if law.singular_points and law.singular_noise:
        promise += (
            f" At a distance d < {NEAR * law.size:.0e} from a singular point Python's pdf is noisy, and this one may "
            f"differ by a relative {law.singular_noise * law.size:.0e} / d."
        )
    if law.singular_points and law.shifts[0]:
        promise += f" Within {law.shifts[1]:.0e} of a singular point the pdf has no right digit."
    parts = zip(["the pdf", "the cdf and sf", "the ppf"], [measured.pdf, measured.tail, measured.ppf])
    found = "; ".join(f"{name}, {_found(each)}" for name, each in parts)
    return [promise, f"Measured against Python at points that were not fitted, the greatest errors were: {found}."]


def _found(agreement: Agreement) -> str:
    text = f"a relative {agreement.relative:.1e} at {agreement.points - agreement.noisy} points"
    noisy = f", and {agreement.noisy_error:.1e} of max(1, value) at {agreement.noisy} noisy ones"
    return text + noisy * bool(agreement.noisy)


def _range(law: Original, table: LawTable, measured: Measured) -> list[str]:
    (low, high), (lowest, highest) = table.tail.span, table.ends
    below, above = ("all three are NaN, as the law is not known there" if math.isnan(x) else "" for x in table.outside)
    text = (
        f"Range: [{low!r}, {high!r}]. Below it {below or 'the pdf and the cdf are 0, and the sf is 1'}. "
        f"Above it {above or 'the pdf and the sf are 0, and the cdf is 1'}. "
        f"Where a tail is given as 0, Python's was found to be at most {measured.left_out:.1e}. "
    )
    if table.period < math.inf:
        text += f"The law is on a ring, so outside [0, {table.period!r}] the pdf repeats instead. "
    quantiles = (
        f"The ppf takes p from {table.least[0]:.3g} to 1 - {table.least[1]:.3g}. It is {lowest:.17g} at 0 and "
        f"{highest:.17g} at 1, and NaN at any other p."
    )
    return [f"{text}A NaN gives NaN, and an infinite x gives the limit.", quantiles]


def _comment(paragraph: str) -> str:
    """A paragraph as lines of a block comment. An unsafe character is given by its code point."""
    safe = _UNSAFE.sub(lambda match: f"<U+{ord(match[0]):04X}>", paragraph)
    return textwrap.fill(safe, _LINE, initial_indent=" * ", subsequent_indent=" * ", break_on_hyphens=False)


def _double(value: float) -> str:
    """A constant that reads back as the same double."""
    if math.isnan(value):
        return "NAN"
    return repr(float(value)).replace("inf", "HUGE_VAL")


def _arrays(prefix: str, pieces: Pieces) -> dict[str, str]:
    """The fields of one table. It has as many pairs of coefficients as its longest polynomial needs."""
    used = int(np.flatnonzero(pieces.rows[:, CONSTANT:].any(axis=0)).max(initial=0))
    rows = pieces.rows[:, ORIGIN : CONSTANT + 2 * (used // 2 + 1)]
    return {
        f"{prefix}_count": str(len(rows)),
        f"{prefix}_columns": str(rows.shape[1]),
        f"{prefix}_starts": "\n".join(f"    {_double(start)}," for start in pieces.rows[:, START]),
        f"{prefix}_pieces": _rows(rows),
    }


def _cells(cells: CellTable) -> dict[str, str]:
    """The fields of the cells. One that is left out has zeros, as has a last row, since C has no empty array."""
    rows = np.pad(np.nan_to_num(cells.rows), [(0, 1), (0, 0)])
    return {"first_cell": str(cells.first), "cell_count": str(len(cells.rows) // 2), "cells": _rows(rows)}


def _rows(rows: Floats) -> str:
    """Initialisers, without the zeros at their ends."""
    return "\n".join(f"    {{{', '.join(map(_double, np.trim_zeros(row, 'b'))) or 0}}}," for row in rows)
