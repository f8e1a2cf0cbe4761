"""A diffusion's parameters in, a law out."""
