"""What the user gets back: the laws, their bridge to SciPy, and their plots."""
