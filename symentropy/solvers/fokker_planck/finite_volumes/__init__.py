"""The Fokker–Planck equation in two and three dimensions, on lattices that follow the density."""
