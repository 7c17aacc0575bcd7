"""A matrix to values and duals, one independent block at a time."""
