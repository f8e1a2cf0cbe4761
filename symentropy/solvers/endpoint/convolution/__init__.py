"""The law of a sum of independent quantities, from the laws of its terms."""
