"""Nonlinear laws against the paper's recipe in plain numpy, and the solver against fplanck."""

import numpy as np
from scipy import constants
from timing import best_time, row, verdict

import symentropy as se

S = np.array([-2, -0.5, 0, 0.25, 0.75, 1.5])


def baseline(n=10_000, y0=0.0, t1=0.125, t2=0.25):
    """The double sum for sech² under the product density, in blocks that stay in cache."""
    y, theta = (np.arange(n) + 0.5) / n * 10 - 5, 4 / 3
    log_stationary = -2 * np.log(np.cosh(y)) - np.log(2)

    def coefficients(t):
        r = np.exp(-theta * t)
        return theta * r / (2 * (1 - r * r)), r / (1 + r), -np.log(1 - r * r) / 2

    def log_g(t):
        k, share, front = coefficients(t)
        at_start = -2 * np.log(np.cosh(y0)) - np.log(2)
        return front - k * (y - y0) ** 2 + share * (np.log(theta / (2 * np.pi)) - log_stationary - at_start)

    a, b, (k, share, _) = log_g(t1), log_g(t2), coefficients(t2 - t1)
    u, v = np.exp(a + (1 - share) * log_stationary), np.exp((1 - share) * log_stationary)
    masses, weights, places = np.zeros(2002), np.empty((4, n)), np.empty((4, n))
    x, levels, b = y * np.sqrt(k), (a + 10) * 100 + 1, b * 100
    for j in range(0, n, 4):
        np.square(np.subtract(x[j : j + 4, None], x, out=weights), out=weights)
        np.exp(np.negative(weights, out=weights), out=weights)
        weights *= v
        weights *= u[j : j + 4, None]
        np.clip(np.subtract(levels[j : j + 4, None], b, out=places), 0, 2001, out=places)
        masses += np.bincount(places.astype(np.intp).ravel(), weights.ravel(), 2002)
    return (np.cumsum(masses) / masses.sum())[np.rint((S + 10) * 100).astype(int)]


def against_fplanck():
    np.product = np.prod  # fplanck 0.2.2 uses a name that numpy 2 dropped
    import fplanck

    print("ln f for A = -2 tanh y, from y0 = 1 over a time 0.5, on [-3, 4]")

    def by_fplanck():
        grid = fplanck.fokker_planck(
            temperature=1 / constants.k,
            drag=1,
            extent=16.005,
            resolution=0.01,
            potential=lambda y: 2 * np.log(np.cosh(y)),
        )
        y = grid.axes[0]
        f = grid.propagate(lambda y: 1.0 * (np.abs(y - 1) < 0.005), 0.5) / 0.01
        return y[(y > -3) & (y < 4)], np.log(f[(y > -3) & (y < 4)])

    peer, (y, theirs) = best_time(by_fplanck, 2)
    truth = se.SechPower().log_transition_density(0.5, y, 1)
    ours, values = best_time(lambda: se.Diffusion("-2*tanh(y)").log_transition_density(0.5, y, 1))
    row("symentropy's solver, with its error check", ours, np.abs(values - truth).max())
    row("fplanck", peer, np.abs(theirs - truth).max())
    verdict("faster than fplanck", peer / ours, 1)


if __name__ == "__main__":
    print("The double sum, N = 10000, sech² under the product density; back end:", se.backend())
    truth = se.SechPower().entropy(0, 0.125, 0.25, density="product").cdf(S)
    peer, values = best_time(baseline, 3)
    row("plain blocked numpy", peer, np.abs(values - truth).max())
    options = {"density": "product", "method": "stratified"}
    ours, values = best_time(lambda: se.SechPower().entropy(0, 0.125, 0.25, **options).cdf(S), 10)
    row("symentropy", ours, np.abs(values - truth).max())
    verdict("faster than the baseline", peer / ours, 8)

    print("The exact double-well law, built and evaluated at 200 points")
    s = np.linspace(-3, 3, 200)
    ours, law = best_time(lambda: [law := se.DoubleWell().entropy(1.5, 0.5, 1), law.cdf(s)][0], 3)
    row("symentropy (its own error estimate)", ours, law.error)
    verdict("the baseline's time over ours", peer / ours, 1 / 3)

    print("Student t in two and three dimensions, to 5e-4")
    for d in (2, 3):
        ours, law = best_time(
            lambda d=d: se.StudentT(a=[1, 2, 3][:d]).entropy([1] * d, 0.125, 0.25, density="product"), 2
        )
        row(f"d = {d} (its own error estimate)", ours, law.error)
    against_fplanck()
