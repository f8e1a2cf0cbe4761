"""How far a kernel in doubles is from its value in mpmath, where, and why."""
