"""load(), Model and Result."""
