"""Transition densities: in closed form, by the paper's product, or from the solver."""
