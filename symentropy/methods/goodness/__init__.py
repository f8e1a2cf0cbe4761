"""Whether a sample comes from a law."""
