"""Matrices whose size is a symbol: their calculus, and proofs that hold in every dimension."""
