"""The law of any functional in one dimension, from the tilted Fokker–Planck equation of Feynman and Kac."""
