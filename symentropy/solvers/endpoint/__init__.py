"""The law of a(Y₁) − b(Y₂), a functional of the two ends of a path."""
