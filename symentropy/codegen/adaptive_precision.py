"""A formula that a kernel evaluates in as many bits as its cancellation needs.

The kernel first works in hardware arithmetic, with a running bound on the rounding error. If that is too large, it
repeats the work in multiple precision, with a bound again, and doubles the bits until the value is known.
No series is cut off and no case is told apart, so it does not matter which parameters are small.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

import sympy as sp

from symentropy.codegen.kernels import Definition, rewritten
from symentropy.codegen.programs import ProgramCall, is_elementary, program

_numbers = count(1)


def without_cancellation(formula: sp.Expr) -> Definition:
    """A kernel's definition that keeps the digits of a real formula, however much its terms cancel.

    In numpy and C the relative error is below 1e-13, and in mpmath it is that of the working precision. Parts may be
    complex or too large for a double, and at a removable singularity the kernel gives the limit. A function that is
    not elementary, such as erf, is computed as in any kernel, and so a cancellation of its digits is not cured.

    Parameters
    ----------
    formula : SymPy expression or matrix
        The kernel is NaN where this is not real.

    Method
    ------
    The formula is emitted as a table of steps, under a comment that gives it. The kernel runs them in hardware
    arithmetic, with a running bound on the rounding error, and returns that value if the bound is within 2^−45,
    relative. Otherwise it runs them in multiple precision, and doubles the bits until the bound is below an ulp. The C
    file tries long doubles, and carries its own multiple precision. The numpy form tries doubles and long doubles, and
    imports mpmath when doubles do not suffice. The mpmath form starts in multiple precision.

    To the prover the result is the formula. Only a sum of `cosh` and `sinh` whose leading exponential cancels is first
    rewritten, in powers of `exp`, and that is proved.

    Limits
    ------
    - Arithmetic, powers, `exp`, `log`, and the circular and hyperbolic functions and their inverses are cured. Any
      other function, and a `Piecewise`, is cured inside but rounded as a whole. A `Sum`, and a formula with a complex
      argument, are emitted as they are.
    - The limit at a removable singularity is taken along one line of approach. A pole gives NaN, and so does an
      infinite argument.
    - C works in 4,000 bits at most, and numpy in 16,000. A deeper cancellation gives NaN, as (exp(x) + 1)² − exp(2x) −
      2 exp(x) does in C at x = 2000; and so does exp(x) in C for x > 1e14, and elsewhere for x > 1e271.
    - The mpmath form works in at most 64 times the sum of its precision and 204 bits, and gives 0 for a value below
      1e-325 that those cannot tell from zero.

    Measurements
    ------------
    `pytest -m slow tests/codegen/test_without_cancellation.py` takes 2,000 seeded inputs for each formula, with kτ from
    1e-9 to 1e4, |λ| from 1e-9, other parameters from 1e-3 to 1e3, and a quarter of the inputs near critical damping. In
    mpmath at 30 digits the worst relative error is 1e-31. In numpy and C it is 1.0e-14 for the work, the heat and the
    entropy in one coordinate; 3.3e-15 for the means for a mass, and for two rates; 3.7e-15 for the cgf of ∫y² dt; and
    4.5e-15 for scgfs with roots.

    For these formulas of 12 to 98 steps, on one core of an x86-64 machine, a value in an array takes 0.2 to 3
    microseconds in numpy where hardware arithmetic suffices, and 50 to 300 where it does not. C takes 1 to 10, and 5 to
    120. Steps that depend on no array are done once, so numpy stays near 2 microseconds for an array of λ if only those
    cancel.

    Examples
    --------
    >>> from symentropy.codegen import kernel
    >>> from symentropy.codegen.python_printers import compiled
    >>> x = sp.Symbol("x", real=True)
    >>> @kernel(x)
    ... def lag(): return without_cancellation((x - 1 + sp.exp(-x)) / x**2)
    >>> compiled(lag)([0, 1e-9]).tolist()
    [0.5, 0.4999999998333333]
    """
    derived = rewritten(value=(formula, formula)).derived["value"]
    return rewritten(value=(derived, _with_programs(derived)))


def _with_programs(node: sp.Basic) -> sp.Basic:
    """The expression, with a call of a program in the place of each largest elementary part."""
    if _is_a_monomial(node) or isinstance(node, sp.Sum) or node.has(sp.MatrixSymbol):
        return node
    if isinstance(node, sp.ImmutableMatrix):
        return node.applyfunc(_with_programs)
    if not is_elementary(node):
        return node.func(*map(_with_programs, node.args))
    inputs = sorted(set(_inputs(node)), key=sp.default_sort_key)
    if not inputs:
        return node

    def meaning(*values: sp.Expr) -> sp.Expr:
        return node.xreplace({old: new for old, new in zip(inputs, values) if old != new})

    attributes = {"nargs": len(inputs), "meaning": staticmethod(meaning), "program": program(node, inputs)}
    return type(f"program_{next(_numbers)}", (ProgramCall,), attributes)(*map(_with_programs, inputs))


def _is_a_monomial(node: sp.Basic) -> bool:
    if node.is_Mul:
        return all(map(_is_a_monomial, node.args))
    return bool(node.is_Atom or (node.is_Pow and node.base.is_Atom and node.exp.is_Integer))


def _inputs(node: sp.Basic) -> Iterator[sp.Expr]:
    """The symbols of an elementary formula, and its largest parts that are not elementary."""
    if not is_elementary(node):
        yield node
        return
    for part in node.args:
        yield from _inputs(part)
