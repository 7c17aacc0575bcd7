"""Numerics that .mkt can call."""
