"""Keeps the manual's table of models, starts and quantities true."""

import itertools
import re
import warnings

import numpy as np
import pytest
from known import ROOT
from scipy import integrate, stats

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


def law_of(example, start, quantity, **options):
    model = eval(example, {name: getattr(se, name) for name in se.__all__})
    point = [0.5] * model.dimension
    y0 = {"stationary": "stationary", "density": stats.beta(2, 3)}.get(start, point)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "this model has no detailed balance|the product")
        return getattr(model, quantity)(y0, 0.25, 0.5, cov0=0.2 if start == "normal" else None, **options)


#: For each linear example: κ, θ, and the force at the origin, as a constant and a multiple of t.
LINEAR = {
    "OrnsteinUhlenbeck([[1, 1], [-1, 1]])": (1, [[1, 1], [-1, 1]], [0, 0], [0, 0]),
    'Diffusion(potential="(y1 - t)^2 + y2^2")': (1, [[2, 0], [0, 2]], [0, 0], [2, 0]),
    "Brownian(mu=1, sigma=1)": (0.5, [[0]], [2], [0]),
}


def linear_means(example, start):
    """The mean entropy, heat and work, from the differential equations of the first two moments."""
    kappa, theta, pull, ramp = (np.array(each, float) for each in LINEAR[example])
    d = len(theta)

    def slopes(t, state):
        mean, covariance = state[:d], state[d:-2].reshape(d, d)
        force, drift = pull + ramp * t - theta @ mean, theta @ covariance
        heat = force @ force + np.trace(drift @ theta.T) - np.trace(theta)
        return kappa * np.hstack([force, (2 * np.eye(d) - drift - drift.T).ravel(), heat, ramp @ force / 2])

    variance = {"point": 0, "normal": 0.2}[start] if start != "stationary" else 1 / theta[0, 0]
    first = np.hstack([np.full(d, 0.5 * (start != "stationary")), variance * np.eye(d).ravel(), 0, 0])
    ends = integrate.solve_ivp(slopes, (0, 0.5), first, "DOP853", [0.25, 0.5], rtol=1e-13, atol=1e-15).y.T
    heat, work = ends[1, -2:] - ends[0, -2:]
    spreading = np.diff(np.linalg.slogdet(ends[:, d:-2].reshape(2, d, d))[1]).item() / 2
    return {"entropy": heat + spreading, "heat": heat, "work": work}


def mean_from_the_cdf(law):
    """By Gauss's rule, on panels that shrink towards the point at which the density may be infinite."""
    centre, (nodes, weights) = [*law.spikes, law.mean()][0], np.polynomial.legendre.leggauss(12)
    edges = law.std() * np.array(
        [0, *4.0 ** np.arange(-12 if law.spikes else -1, 0), 0.5, 1, 2, 3, 5, 8, 13, 21, 34, 55]
    )
    distances = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
    return centre + np.diff(edges) / 2 @ (law.sf(centre + distances) - law.cdf(centre - distances)) @ weights


def test_the_table_was_read_whole():
    assert len(ROWS) == PAGE.count("\n| ") - 2
    assert {row[1] for row in ROWS if row[3] == "1e-10"} <= LINEAR.keys()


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
        if example in LINEAR and start != "density":  # an exact law's `error` is only a constant
            law = law_of(example, start, quantity, kind="path") if quantity == "entropy" else law
            assert mean_from_the_cdf(law) == pytest.approx(linear_means(example, start)[quantity], abs=float(promise))
