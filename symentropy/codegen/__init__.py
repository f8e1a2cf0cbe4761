"""Kernels, and their translation to numpy, mpmath and C. Knows no physics.

The three targets agree on a kernel's domain, which is what its arguments' assumptions and `given` allow. Its generated
description states that domain.

- A real function outside its real range is NaN in every target: `sqrt(-4)`, `loggamma(-0.5)`. NaN passes through `Min`
  and `Max`, but as in C any power of one, and anything to the power of zero, is one.
- On a branch cut every target takes SymPy's side, whatever the sign of a zero. That is from above for `log`, `sqrt`,
  powers and `acosh`; from above left of −1, and from below right of 1, for `asin`, `acos` and `atanh`; and from the
  right above i, and from the left below −i, for `atan` and `asinh`. A part that reaches a cut only through a rounded
  function, as exp(iπ) does, may fall on either side.
- Each function has one value from the least double to infinity, where it takes its limit: `besseli(1, -inf)` is −∞, and
  `sinc(inf)` is 0. As in IEEE 754, a fractional power of −∞ is that of ∞, and an infinite power ignores its base's
  sign. This holds for Bessel orders up to 1000 in size, and for complex arguments whose parts are finite.
- At a pole of any part, doubles give an infinity or NaN, and mpmath may raise. A result below 2.3e-308 may be flushed
  to zero, and a complex overflow has no direction.
- A formula agrees wherever each of its parts fits in a double, and none cancels. `(sin(x)/x)**2`, and the logarithm of
  a real `gamma`, `factorial`, `cosh`, `erfc` or sum of exponentials, are computed whole, so their parts need not fit.
  In others, such as `exp(-x)*besseli(0, x)` at 800, a part overflows in doubles alone, and the audit names it.
- A name that is a keyword, or a function that every target uses, gets an underscore: `gamma_`. A kernel with any other
  name of C's library, such as `exp2`, is linked as `kernel__exp2`, and its header defines a macro by which you still
  call it `exp2`.
"""

from sympy.codegen.cfunctions import expm1, log1p

from symentropy.codegen.adaptive_precision import without_cancellation
from symentropy.codegen.kernels import Definition, Kernel, kernel, rewritten
from symentropy.codegen.series_branches import series_branch
from symentropy.proof.functions import log1pmx, log_cosh, log_erfc, logaddexp

__all__ = [
    "Definition",
    "Kernel",
    "expm1",
    "kernel",
    "log1p",
    "log1pmx",
    "log_cosh",
    "log_erfc",
    "logaddexp",
    "rewritten",
    "series_branch",
    "without_cancellation",
]
