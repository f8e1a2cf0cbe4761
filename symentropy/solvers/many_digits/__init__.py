"""Reference values for any static force in one dimension, by spectral elements in Arb's arithmetic."""
