"""Keeps the manual's table of models, starts and quantities true."""

import itertools
import re
import warnings

import numpy as np
import pytest
from known import ROOT
from scipy import stats

import symentropy as se

QUANTITIES = ("entropy", "heat", "work")
STARTS = ("point", "normal", "stationary", "density")
PAGE = (ROOT / "docs/quantities.md").read_text("utf-8").partition("## What works with what")[2]
ROWS = re.findall(r"^\| ([^|]+) \| `(.+)` \| ([a-z, ]+) \| (\S+) \| (\S+) \| (\S+) \|$", PAGE, re.MULTILINE)


def cells():
    """Every cell with every start. The quick tests take those that cost nothing, and each entropy from a point."""
    for (name, example, starts, *figures), start, k in itertools.product(ROWS, STARTS, range(3)):
        promise = figures[k] if start in starts else "no"
        is_quick = (start, k) == ("point", 0) or promise in ("0", "no", "1e-10")
        if figures[k] != "0" or start in starts:
            marks = [] if is_quick else [pytest.mark.slow]
            yield pytest.param(
                example, start, QUANTITIES[k], promise, id=f"{name}-{start}-{QUANTITIES[k]}", marks=marks
            )


def law_of(example, start, quantity):
    model = eval(example, {name: getattr(se, name) for name in se.__all__})
    point = [0.5] * model.dimension
    y0 = {"stationary": "stationary", "density": stats.beta(2, 3)}.get(start, point)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "this model has no detailed balance|the product")
        return getattr(model, quantity)(y0, 0.25, 0.5, cov0=0.2 if start == "normal" else None)


def test_the_table_was_read_whole():
    assert len(ROWS) == PAGE.count("\n| ") - 2


@pytest.mark.parametrize(("example", "start", "quantity", "promise"), [*cells()])
def test_a_cell_is_true(example, start, quantity, promise):
    if promise == "no":
        with pytest.raises(se.ParameterError):
            law_of(example, start, quantity)
        return
    law = law_of(example, start, quantity)
    if promise == "0":
        assert law.support() == (0, 0)
    elif promise == "product":
        assert law.density == "product"
    else:
        assert law.density == "exact"
        assert max(map(law.error_at, law.mean() + law.std() * np.array([-1, 0.3, 1]))) <= float(promise)
