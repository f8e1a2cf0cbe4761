"""How far a kernel in doubles is from its value in mpmath, where, and why.

`symentropy audit` compares the two forms at 600 seeded inputs from 1e-20 to 1e20, with whole numbers up to 9e15; beside
the roots of the kernel's sums; and beside 1 and the multiples of π/2. Kernels of `MatrixSymbol`s are not audited.

These kernels of ours lose digits in doubles. Each entry says where, and then what that means for a law.

- ou_terms, cumulant where exp(−2θτ) or a high power underflows. Nothing: the laws call them in MPFR.
- convolution_within where two values of erfc cancel. Nothing: the cross-check calls it in high precision.
- ou_cgf relative to a value near zero, for a tiny λ. The C library's mgf is then within a rounding of one.
- dry_friction_log_g, sech_squared_log_g, linear_log_g relative to ln g, at late times when that is near zero. The
  absolute error stays at rounding, and a late law comes from the solver.
- ring_log_slope for a tilt within a rounding of zero. Nothing: it only places panels.
- bessel_descent, draw relative to a value near zero. Nothing, likewise.
- centred_at within 1e-20 of a pole. Nothing: the contour uses the anchored form there.
- ou_delta_s, brownian_delta_s in a tiny window, or very far from the origin. delta_s is right only beside the size of
  its terms.
- student, student_on_the_line, sech_power in a difference of two ln Γ, for a huge ν or δ/γ². ln f∞ has an absolute
  error of about 1e-16 ν ln ν.
"""
