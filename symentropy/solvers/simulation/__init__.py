"""Random paths of a Langevin equation, and the value of a functional along paths."""
