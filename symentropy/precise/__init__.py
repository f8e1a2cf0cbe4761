"""The same laws to any number of digits, and tables of their values."""
