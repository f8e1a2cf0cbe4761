"""From a cumulant generating function to a law, by the Bromwich integral along a contour.

Every Gaussian law is a mean plus independent terms w(Z² − 1) + √v Z. The terms are found in 192 bits from the exact
parameters, so that a distance from the spike keeps all its digits. Coupled axes take more, since their small weights
are differences of large numbers.

The mgf is inverted by the Bromwich integral, on a polygon. That starts at the real saddle of M(λ)e^(−λs)/λ, on the side
of the smaller tail, and each straight panel heads down the local steepest descent, so the contour bends as the law
demands. By Cauchy's theorem any such polygon is exact, so nothing is solved for on the way. A panel is as long as the
nearest singularity and the change of the exponent allow, and takes one Gauss–Legendre rule: 16 nodes in float64, and
about one a digit otherwise.

- Each term is measured from its mean where |wλ| is small, and from its vertex where it is large. Either form alone
  cancels: the first next to the spike, and the second in late windows.
- The saddle is sought in a variable in which no factor 1 − 2wλ cancels, and the law is then tilted to it.
- For the usual law, with at most 16 whole degrees of freedom, the C takes square roots in place of logarithms, and
  evaluates all the nodes of a panel in vector instructions.
- If more than 500 times the result cancels in float64, the point is computed again by the reference route.

For 400 points or more, the log-density or the logit is fitted once, by Chebyshev series in the logarithm of the
distance from the spike. The series are recast as short polynomials on cells, which are found from the bits of that
distance. A point in a cell that did not converge is evaluated directly.

For a certified value, ordinary arithmetic chooses the polygon. The terms, from the exact parameters, and the integrand
are in ball arithmetic, and Arb's validated integration handles each panel. From the last corner the contour is
continued straight up and then sideways. `derivations/inversion_routes.py` proves the steps of a bound on the integrand
there, and that bound is added to the radius.
"""
