"""Enclosures: the value of an expression at a point, with a rigorous bound on its error, by Arb's ball arithmetic."""
