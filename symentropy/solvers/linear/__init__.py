"""Linear forces, whose paths are Gaussian: the Lyapunov and Riccati equations, and quadratic forms."""
