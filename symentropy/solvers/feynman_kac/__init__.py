"""The law of an additive functional with end terms in one dimension, from the Feynman–Kac equation."""
