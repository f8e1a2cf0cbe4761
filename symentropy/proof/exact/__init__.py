"""Exact arguments about scalars. Each is sound, and none is complete: failing to find a proof shows nothing.

- An identity in rational functions, roots, exp, log, the circular and hyperbolic functions, erf, Γ and factorials,
  Bessel I, J and K, and derivatives of undefined functions is proved by a normal form. Each such function becomes a
  generator of a field of rational functions, once every rational relation among the exponents is found. A logarithm is
  split only over factors that are shown to be positive.
- `Abs`, `sign`, `Heaviside`, `Min`, `Max` and `Piecewise` are taken by cases. The domain is cut at each kink, and the
  kink is a case too.
- Inverse functions are taken by their logarithmic forms; or by a derivative that vanishes, and one value.
- An inequality is proved by the signs of a polynomial's coefficients, a discriminant or Sturm's theorem. Failing those,
  the prover tries factors, terms, the bounds of sin, cos, tanh, erf and atan, cuts of the domain, and a slope with a
  value at one end. One between constants is proved by an enclosure.
- A definite `Integral` is found as Gauss's or Euler's; or by an antiderivative that is proved to be one, and to be
  analytic between the limits.
- A `Sum` is found by induction, for a polynomial times a power and for a rational term; or as the series of exp.

Nothing is proved about other integrals and sums. One that converges only for some values of a parameter keeps that
condition, and if the domain breaks it, an error names the point. `provided` gives a formula of your own the same
effect.
"""
