"""Gaussian laws against gx2, R's mgcv and scipy.special.k0; and how the cost grows."""

import shutil
import subprocess
import tracemalloc

import gx2
import numpy as np
from scipy import special
from timing import best_time, row, verdict

import symentropy as se


def off_centre():
    return se.OrnsteinUhlenbeck(theta=1).entropy(y0=1, t1=0.125, t2=0.25)


def as_chi_squares(law):
    terms = law._evaluator.exact_terms.terms
    return np.array([float(t.w) for t in terms]), np.array([float(t.v / (4 * t.w**2)) for t in terms])


def by_mgcv(points, weights, nc, tolerance):
    vectors = (", ".join(map(repr, x.tolist())) for x in (points, weights, nc))
    script = (
        "f <- function() mgcv::psum.chisq(c({}), c({}), nc=c({}), lower.tail=TRUE, tol={}, nlim=1e7); p <- f();"
        "t <- min(replicate(3, system.time(for (i in 1:{n}) f())[[3]])) / {n}; cat(sprintf('%.17g', c(t, p)))"
    ).format(*vectors, tolerance, n=100 if tolerance > 1e-6 else 1)
    seconds, *values = map(float, subprocess.check_output(["Rscript", "-e", script], text=True).split())
    return seconds, np.array(values)


def few_points():
    print("A 20-point cdf, with the law built each time")
    law, s = off_centre(), np.linspace(-2, 3, 20)
    truth, (weights, nc) = law.reference(20).cdf(s).astype(float), as_chi_squares(law)
    ours, values = best_time(lambda: off_centre().cdf(s), 3, calls=100)
    row("symentropy", ours, np.abs(values - truth).max())
    peer, values = best_time(lambda: gx2.cdf(s, weights, [1, 1], nc, 0, law.spike, method="ray"), 3)
    row('gx2, method="ray"', peer, np.abs(values - truth).max())
    verdict("faster than gx2", peer / ours, 300)
    if not shutil.which("Rscript"):
        print("  R is absent, so mgcv is skipped")
        return
    peer, values = by_mgcv(s - law.spike, weights, nc, 1e-9)
    row("mgcv::psum.chisq, tol=1e-09", peer, np.abs(values - truth).max())
    # The two take turns, so that a spell in which the machine is slow falls on both.
    peers = []
    for _ in range(5):
        peer, values = by_mgcv(s - law.spike, weights, nc, 2e-5)
        peers.append(peer)
        ours = min(ours, best_time(lambda: off_centre().cdf(s), 3, calls=100)[0])
    row("symentropy again, in turns with the next", ours)
    row("mgcv::psum.chisq, at its default tol=2e-05", min(peers), np.abs(values - truth).max())
    verdict("faster than mgcv at its default tolerance", min(peers) / ours, 10)


def many_points():
    law = off_centre()
    for name, s in [("grid", np.linspace(-5, 5, 10**6)), ("random", law.rvs(10**6, random_state=0))]:
        print(f"A million points ({name}), with the law built each time")
        distances = np.abs(s - law.spike)
        peer = best_time(lambda x=distances: special.k0(x))[0]
        row("scipy.special.k0", peer)
        for method in ("pdf", "cdf"):
            ours, values = best_time(lambda method=method, s=s: getattr(off_centre(), method)(s))
            truth = getattr(law.reference(17), method)(s[::20011]).astype(float)
            row(f"symentropy {method} (relative error)", ours, np.abs(values[::20011] / truth - 1).max())
            verdict(f"{method} against k0", peer / ours, 1)


def growth():
    print("Growth with the dimension: time for 20 points, and time and peak memory for many")
    for d in (10, 100, 1000):

        def build(d=d):
            return se.OrnsteinUhlenbeck(np.linspace(1, 2, d)).entropy(np.ones(d), 0.125, 0.25)

        law = build()
        row(
            f"d = {d}, 20 points",
            best_time(lambda law=law, build=build: build().cdf(law.mean() + law.std() * np.linspace(-3, 3, 20)))[0],
        )
        for count in (10**6, 10**7):
            s = law.mean() + law.std() * np.linspace(-5, 5, count)
            seconds = best_time(lambda s=s, build=build: build().cdf(s), 2)[0]
            tracemalloc.start()
            law.cdf(s)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            row(f"d = {d}, {count:.0e} points, memory {peak / s.nbytes:.2f}× the output", seconds)


if __name__ == "__main__":
    print("back end:", se.backend())
    few_points()
    many_points()
    growth()
