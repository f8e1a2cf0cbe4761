"""The paper's double sum over pairs of points (section 2.4)."""
