"""A user's text, read into SymPy and made into a checked, compiled force."""
