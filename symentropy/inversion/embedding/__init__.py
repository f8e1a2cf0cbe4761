"""The C library that users embed in their own programs."""
