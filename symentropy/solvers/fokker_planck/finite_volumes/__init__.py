"""The Fokker–Planck equation in two and three dimensions, by finite volumes of order 8, or 7 where upwinded."""
