"""The law of a(Y₁) − b(Y₂) in one dimension, by integrating the joint density up to the level curves of a − b."""
