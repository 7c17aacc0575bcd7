"""Text to an immutable tree with spans."""
