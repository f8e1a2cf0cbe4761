"""The Fokker–Planck equation of any force in one dimension, by Galerkin spectral elements."""
