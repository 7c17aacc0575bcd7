"""One HTML page about a run, with charts, that opens offline."""
