"""Enclosures: the value of an expression at a point, with a rigorous bound on its error, by Arb's ball arithmetic.

There are enclosures for the elementary functions, erf, Γ, ln Γ, ψ, Ei, Riemann's ζ and Bessel I, J and K. Arguments may
be complex; those of a Bessel function, and the imaginary part of that of ζ, may be 300 at most. Single integrals of
bounded functions are enclosed by Arb's Gauss–Legendre quadrature. They and sums may run to infinity, if the tail falls
faster than a power.

For anything else mpmath gives estimates, at about twenty moderate points, and those must agree to 15 digits. An
integral or an infinite sum is estimated first, and enclosed only if the estimate does not show agreement. An estimate
can never refute. To estimate an integral, its range is cut at each singularity, kink and peak that can be found, and
each piece takes a double-exponential rule. That serves for logarithms and for powers down to |x|^−0.9, inside the range
or at its ends, and for Fourier integrals. A principal value is no integral, and is refused.

An argument may reach a branch cut through rounded complex numbers, as exp(acosh(−2)) does. It is put on the cut if the
normal form shows that it lies there. If that cannot be shown, and the statement would fail there, it is refused.
"""
