"""Limits and order terms, by asymptotic expansions with explicit remainders in a positive t that falls to zero.

A `Limit` may stand anywhere in a side of an equation or an inequality, or inside another. It says that the limit exists
at every point of the domain, from its direction: "+", which is SymPy's default, "-" or "+-". Its point may be a symbol
or ±∞. Its value may be ±∞ if it is a whole side.

`equal(f, series + O(g))` says that (f − series)/g stays bounded near the order term's point, on both sides of it; or on
one, at 0, if the variable is declared to have a sign. At a finite point, a complex variable needs a quotient that is
meromorphic there.

The variable's assumptions must hold on the last stretch of its way, since SymPy has already simplified by them: a
positive x cannot tend to 0 from below. An integer variable may tend only to ±∞, and the limit is then that of a
sequence.

Method
------
Each part is expanded as Σ c m + Σ O(r). The scales m and r are products of powers of t and of ln t, exponentials such
as exp(−c/√t), and waves such as exp(iω/t). The prover divides by a coefficient c only if that is proved never to
vanish, and compares two scales only by signs that are proved. Each series takes 2 terms, and then up to 21 while the
remainder hides the answer. The value that is found takes the place of the `Limit`, and the relation is judged like any
other. These are expanded:

- rational functions, powers, exp, log, the circular and hyperbolic functions, asinh, acosh and atanh; anywhere, but for
  the logarithm of a logarithm, and a complex argument that tends to a branch cut;
- `Abs`, `sign`, `Heaviside`, `Min`, `Max` and `Piecewise`, where a real argument ends up with one sign;
- atan, erf and erfc, at a real point and at ±∞; and asin and acos, inside (−1, 1);
- Γ, ln Γ and factorials, at a positive point and at +∞; and Γ at its poles;
- Bessel I, J and K at a positive point; and I and J of a whole order at any finite one;
- an `Integral` or a `Sum` that has a closed form.

If no one expansion serves the whole domain, the limit is taken exactly at up to 40 values of the parameters, among them
zeros of the coefficient that was in the way. A relation that fails at one of those is refuted. If at one no limit is
found, or the value that is claimed is undefined, a ParameterError names the point. If it holds at all, the domain is
cut where that coefficient vanishes; the relation is proved if it is proved on each part, and is otherwise checked.

Refusals
--------
- A limit that does not exist, whatever value is claimed: sin(1/x) at 0, x sin x at ∞, or 1/x from both sides of 0.
- A limit or an order that no expansion finds, as of `floor`, of an undefined function, or where every term that is held
  cancels.
- A float inside a `Limit` or beside an order term, and a matrix beside either.
- A `Limit` that depends on the variable of an integral, a sum or a derivative around it.
- A `given` that ties a symbol to the variable of a limit or of an order term. For v = L/τ, substitute it yourself.
- An order term in several variables, in an inequality, beside a `Limit` or another order, or on the left side alone.
"""
