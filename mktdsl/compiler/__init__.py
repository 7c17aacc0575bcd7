"""A checked model and its data to a linopy model."""
