"""Loss curves from meters, component data and AC power flows, and the factors that stand in for them."""
