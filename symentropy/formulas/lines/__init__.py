"""A typed force in one dimension: on its domain, in the coordinate of unit noise, and in time."""
