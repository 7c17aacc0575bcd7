"""mktdsl: a modelling language for electricity market clearing."""
