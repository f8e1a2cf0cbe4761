"""Arithmetic, quadrature and linear algebra to any number of digits."""
