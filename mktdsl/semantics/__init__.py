"""Templates and scenarios expanded; names, types, units and degrees checked."""
