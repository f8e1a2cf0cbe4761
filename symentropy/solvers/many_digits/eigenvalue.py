"""The principal eigenvalue of the tilted generator, by Noda's iteration.

This is inverse iteration, with a shift that falls towards the eigenvalue from above. For a positive function the ratios
Lψ/ψ enclose that eigenvalue (Collatz and Wielandt), so it cannot settle on another.
"""

from __future__ import annotations

import numpy as np

from symentropy.errors import AccuracyError
from symentropy.numerics.multiprecision.arithmetic import Number
from symentropy.numerics.multiprecision.elements import Values, exp
from symentropy.solvers.many_digits.generator import Generator, Resolvent, columns_of, functions_in

#: Tolerance: a ratio counts where the function is above this part of its peak. Further out it may not be positive.
_SIGNIFICANT = 1e-9
#: Speed only: the solves for each shift, which together take about as long as its factorisation. Limit: the shifts.
_SOLVES, _MOST_SHIFTS = 12, 40


def principal_eigenvalue(
    generator: Generator, lam: Number, tolerance: Number, known: tuple[Number, Values] | None = None
) -> tuple[Number, Values]:
    """An upper bound that is within the tolerance of the eigenvalue, and the eigenfunction, whose peak is one.

    `known` may give a number a little above the eigenvalue, and a guess at the function.
    """
    distance = generator.mesh.distance
    trend = exp(-generator.twist(lam) * distance / distance[-1, -1])  # on a ring, ψ is this times what repeats
    upper, psi = known or (generator.bound(lam), trend)
    for _ in range(_MOST_SHIFTS):
        shift = upper + tolerance
        resolvent = Resolvent(generator, lam, shift)
        for _ in range(_SOLVES):
            (solved,) = functions_in(resolvent(columns_of(psi)))
            sizes = np.abs(solved) / trend
            counts = sizes > _SIGNIFICANT * sizes.max()
            ratios = shift - psi[counts] / solved[counts]
            psi = solved / solved.flat[np.abs(solved).argmax()]
            if ratios.max() - ratios.min() <= tolerance:
                return ratios.max(), psi
        upper = min(ratios.max(), shift)
    raise AccuracyError("there are no reference values here: the principal eigenvalue is not apart from the others")
