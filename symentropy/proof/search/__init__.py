"""The search for a point at which a relation fails."""
