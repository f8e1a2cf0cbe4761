"""The inversion of a cgf that is known only by its values, and is costly to evaluate."""
