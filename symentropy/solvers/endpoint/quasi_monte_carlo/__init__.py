"""The law of a(Y₁) − b(Y₂) in several dimensions, by randomised quasi-Monte Carlo with importance sampling."""
