"""The algorithms, which turn a `Problem` into a `Solution`, a state or paths. models/table.py chooses between them.

"The paper" is R. J. Martin and I. J. Ford, "Stochastic entropy production in diffusive systems". Throughout, f is the
density of the position, f∞ the stationary density, g = f/f∞, and τ = κt.
"""
