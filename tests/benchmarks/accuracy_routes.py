"""The error of each of the paper's other routes to a Gaussian law."""

import numpy as np
from scipy import stats

import symentropy as se

if __name__ == "__main__":
    central, law = (se.OrnsteinUhlenbeck(1).entropy(y0, 0.125, 0.25) for y0 in (0, 1))
    regions = {
        "0.1 to 2 from the spike": [-2, -1, -0.3, -0.1, 0.1, 0.3, 1, 2],
        "0.001 from it": [-1e-3, 1e-3],
        "tails, 12": [-12, 12],
    }
    for region, offsets in regions.items():
        s = law.spike + np.array(offsets)
        truth = law.reference(20).pdf(s).astype(float)
        routes = {"contour": law.pdf, "FFT": law.pdf_fft, "saddlepoint": law.pdf_saddlepoint}
        print(region, {name: f"{np.abs(route(s) / truth - 1).max():.0e}" for name, route in routes.items()})
        checks = [route for point in s for route in central.reference(30).cross_check(point)]
        print(
            "  digits of 30, at y0 = 0:",
            {r.name: min(c.agreement for c in checks if c.name == r.name) for r in checks},
        )
    print(
        "compound Poisson, 1e6 draws: cdf error",
        f"{stats.kstest(law.rvs_compound_poisson(10**6, 0), law.cdf).statistic:.0e}",
    )
    s = np.arange(-3, 3, 0.05)
    binned = se.OrnsteinUhlenbeck(1).entropy(1, 0.125, 0.25, method="stratified")
    print("double sum: cdf error", f"{np.abs(binned.cdf(s) - law.cdf(s)).max():.0e}")
