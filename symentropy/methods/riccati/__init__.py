"""The cgf of a quantity that is quadratic in the whole path of a linear diffusion."""
