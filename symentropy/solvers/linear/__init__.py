"""Linear forces, whose paths are Gaussian: the Lyapunov and Riccati equations, and quadratic forms.

With a constant 1 appended to the state z, every linear equation is dz = −Θz dt + √(2D) dW. The matrix D is singular if
there is a mass or a bath at the temperature zero. Heat, work, currents and every entropy but the total are quadratic in
the path. For such an X the mean of exp(λX) from a given place is the exponential of a quadratic, whose coefficients
obey a Riccati system (derivations/riccati_system.py). A Feynman–Kac kernel is the weight of all paths over a stretch of
time, held as a Gaussian transition times such an exponential. Nothing in one grows with its length.

Two kernels join by a Gaussian integral. If the first has the covariance C, and the second's exponent has the matrix P,
the join inverts only I − CP, so C may be singular. The argument of each pivot lies in a known half-plane, which fixes
the branch of the logarithm. On the real axis the same rule counts the singularities that have been passed, and so tells
whether λ is in the strip where the mgf is finite.

- A long stretch in which nothing changes. One short step is summed as a series, and doubled until it fills the stretch.
  In a static trap with a curl and one bath, only the steady current's velocity is integrated along the path. The rest
  is moved to the two ends, so nothing cancels near equilibrium.
- A protocol is cut at its kinks and jumps, whose times are found in 448 bits, and then into panels on which it is a
  polynomial to 1e-13. Positions are measured from the mean path. On each step the propagator is a power series in λ,
  whose terms are found once, by integrals on Gauss–Legendre nodes. If the trap only moves or jumps the series ends, and
  the law goes to the inversion of chi-square terms, as a finite sum.
- The support has an end only if every quadratic term is bounded on that side, as in the work of a trap that only
  stiffens. That is checked at 257 places on each panel.

The cgf is inverted by the trapezoid rule along hyperbolas, each of which crosses the real axis near the saddles of a
group of points, and leans to the side on which the integrand decays. The rule with twice the step must agree. The cgf
is computed in doubles, and at one node in sixteen in long doubles too; if their difference could spoil the result, the
contour is done again in long doubles, and then in MPFR. Where a long double is a double, a second run in doubles is the
check, and only the nodes that matter go to MPFR. Cumulants, and the cgf next to zero, come from Cauchy's integral
around a circle. A reference value is the same computation in MPFR, on two contours and in two precisions that must
agree. A protocol that is not smooth at some time, as √t is not, has no reference values beyond about 13 digits.

A stationary mean and covariance are the fixed point of one step of the implicit midpoint rule. That step is doubled
until it has forgotten its start, which is Smith's method for Lyapunov's equation, and needs no eigenvectors. Without
detailed balance the excess entropy takes f∞ from it at every node. A periodic state is the fixed point of the
transition over one cycle, and is found by the same doubling.

For the scgf, the kernel of one cycle is doubled until the cgf grows evenly. Under constant coefficients any length of
time is a cycle, and a dragged trap is seen from a place that moves with it. The start and the terms at the two ends are
kept in, so a search along the real axis finds the strip as they narrow it. Cumulants come from Cauchy's integral. For
the Legendre transform, a table of the scgf brackets the λ at which λs − scgf(λ) is greatest, and a minimiser refines
it. On a wing that λ is the end of the strip. The scgf and the cumulants are computed in ever wider types of number,
until two agree to 1e-11.
"""
