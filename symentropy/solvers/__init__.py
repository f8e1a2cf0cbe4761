"""The algorithms, one to a folder. Each sees a narrow protocol, and never a model."""
