"""The law of a(Y₁) − b(Y₂) on the line, by integrating up to its level curves."""
