"""The law of a(Y₁) − b(Y₂) in one dimension, by quadrature of the joint density over the sublevel sets of a − b."""
