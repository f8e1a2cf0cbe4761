"""The value of an expression at a point, with a bound on its error that holds for certain."""
