"""Matrices whose size is a symbol: their calculus, and proofs that hold in every dimension.

- Products are words in letters that do not commute, and traces are cyclic words. Nested inverses are expanded as power
  series, for which being zero is decidable. An identity between determinants is proved by its gradient.
- Diagonal matrices commute, so those that stand side by side in a word make one letter. The inverse of a sum of them is
  not known to commute.
- Functions of one symmetric matrix commute, so a statement about them comes down to a scalar one in its eigenvalues.
"""
