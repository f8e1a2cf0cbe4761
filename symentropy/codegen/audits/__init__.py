"""How far a kernel in doubles is from its value in mpmath, where, and why.

`symentropy audit` compares the two forms at 600 seeded inputs from 1e-20 to 1e20, with whole numbers up to 9e15; beside
the roots of the kernel's sums; and beside 1 and the multiples of π/2. Kernels of `MatrixSymbol`s are not audited.
"""
