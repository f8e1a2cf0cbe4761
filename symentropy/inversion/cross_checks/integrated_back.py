"""The mass, the mean and M(−1), integrated back from the inverted density."""

from __future__ import annotations

import math
from fractions import Fraction

import gmpy2
import numpy as np
from scipy.integrate import quad_vec

from symentropy.errors import ParameterError
from symentropy.generated.mpmath_kernels import chi_square as kernels
from symentropy.inputs import Floats
from symentropy.inversion.precise_contour import invert_precisely
from symentropy.inversion.terms import Source
from symentropy.numerics.multiprecision.arithmetic import MPFR, precision, to_exact


def integrated_back(source: Source, mgf_at_minus_one: float) -> dict[str, tuple[float, float]]:
    """Adaptive quadrature to about 12 digits, in the logarithm of the distance from the sharpest point."""
    with precision(2000):
        terms = source.terms(MPFR)
        if not terms.terms:
            raise ParameterError("a point mass has no density to integrate")
        centres, spread = terms.centres(MPFR), gmpy2.sqrt(terms.cumulant(2, MPFR))
        sharp = np.cumsum([float(kernels.noncentrality(w, v, MPFR)) for w, _, v in terms.terms if w]) < 100
        k = int(sharp.sum()) if terms.power < 50 else 0
        exact = k == len(terms.terms) and isinstance(terms.vertex, Fraction)
        anchor, scale = Fraction(terms.vertex if exact else to_exact(centres[k])), Fraction(to_exact(spread))
        depth = 36 / min(float(terms.power), 1)
        tilted = math.isfinite(mgf_at_minus_one)
        landmarks = [(terms.mean - centres[k]) / spread]
        if tilted:  # where exp(−s) times the density has its bulk
            slope = sum(kernels.centred_slopes(-1, *term, MPFR)[0] for term in terms.terms)
            landmarks.append(landmarks[0] + slope / spread)
        landmarks = [abs(float(place)) for place in landmarks]

    def integrand(t: float) -> Floats:
        total = np.zeros(3)
        for side in (-1, 1):
            with precision(100):
                distance = side * gmpy2.exp(t)
                s = anchor + scale * Fraction(to_exact(distance))
                log_mass = invert_precisely(source, s, 15, with_tail=False).log_density + t + gmpy2.log(spread)
                weighted = gmpy2.exp(log_mass - gmpy2.mpfr(s)) / mgf_at_minus_one if tilted else 0
                total += [float(gmpy2.exp(log_mass)), float(gmpy2.exp(log_mass) * distance), float(weighted)]
        return total

    top = math.log(8 + 2 * max(landmarks))
    while np.abs(integrand(top)).max() > 1e-17:
        top += 0.5
    hints = [math.log(place + shift) for place in landmarks for shift in (-6, -2, 2, 6) if place + shift > 1]
    mass, moment, weighted = quad_vec(integrand, -depth, top, epsrel=1e-11, points=[-12, -4, 0, *hints], limit=200)[0]
    result = {"mass": (mass, 1.0), "mean": (float(anchor) * mass + float(scale) * moment, float(terms.mean))}
    if tilted:
        result["M(-1)"] = weighted * mgf_at_minus_one, mgf_at_minus_one
    return {name: (float(integral), expected) for name, (integral, expected) in result.items()}
