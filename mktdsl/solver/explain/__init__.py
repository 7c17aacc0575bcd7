"""Explains answers, and the lack of one, in the model's own names, docs and units."""
