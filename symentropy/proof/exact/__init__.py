"""Exact arguments about scalars. Each is sound, and none is complete: failing to find a proof shows nothing."""
