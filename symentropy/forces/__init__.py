"""What follows from a force alone: its wells, its stationary density and its averages."""
