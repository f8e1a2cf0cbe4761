"""A quadratic form in normal variables, reduced to independent chi-square terms."""
