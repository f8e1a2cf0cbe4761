"""The Fokker–Planck equation of any force in one dimension, on spectral elements."""
