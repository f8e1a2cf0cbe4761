"""A 50-digit off-centre pdf, against mpmath.quad on the real-line convolution."""

import mpmath as mp
from timing import best_time, row, verdict

import symentropy as se


def off_centre():
    return se.OrnsteinUhlenbeck(theta=1).entropy(y0=1, t1=0.125, t2=0.25)


def convolution(terms, s, substitute):
    """The convolution of two scaled non-central chi-square densities.

    It has an inverse square root at its end, so plain tanh-sinh quadrature needs twice the digits.
    Substituting u² for the variable removes that.
    """
    (w_minus, nc_minus), (w_plus, nc_plus), spike = terms

    def density(y, w, nc):
        return mp.exp(-(y / w + nc) / 2) * mp.cosh(mp.sqrt(nc * y / w)) / mp.sqrt(2 * mp.pi * w * y)

    with mp.workdps(50 if substitute else 96):
        x = mp.mpf(s) - spike

        def integrand(y):
            return density(max(x, 0) + y, w_plus, nc_plus) * density(max(-x, 0) + y, -w_minus, nc_minus)

        return mp.quad((lambda u: 2 * u * integrand(u * u)) if substitute else integrand, [0, mp.inf])


if __name__ == "__main__":
    mp.mp.dps = 70
    law = off_centre()
    numbers = [[mp.mpf(format(x, ".56g")) for x in (term.w, term.v)] for term in law._evaluator.exact_terms.terms]
    terms = [*((w, v / (4 * w * w)) for w, v in numbers), law.reference(60).spike]
    for s in ("0.3", "-1", "2"):
        print(f"pdf({s}) to 50 digits, with the law built each time")
        truth = law.reference(70).pdf(s)
        ours, value = best_time(lambda s=s: off_centre().reference(50).pdf(s))
        row("symentropy: two contours that must agree", ours, float(abs(value / truth - 1)))
        for substitute in (True, False):
            peer, value = best_time(lambda s=s, substitute=substitute: convolution(terms, s, substitute), 3)
            row(
                "mpmath.quad, " + ("after a substitution" if substitute else "plain"),
                peer,
                float(abs(value / truth - 1)),
            )
        verdict("faster than plain mpmath.quad", peer / ours, 10)
