"""Tables of reference values, their format, the standard suite, and grading."""
