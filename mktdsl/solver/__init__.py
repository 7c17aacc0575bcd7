"""A linopy model to values and duals."""
