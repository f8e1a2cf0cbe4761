"""A nonlinear force that changes in time, as the limit of one that is held for many short steps."""
