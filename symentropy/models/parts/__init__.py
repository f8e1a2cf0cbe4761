"""The four parts of a question: the dynamics, the start, the quantity and the method."""
