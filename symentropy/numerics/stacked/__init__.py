"""Many small matrices at once, in doubles, long doubles or MPFR."""
