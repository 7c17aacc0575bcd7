"""Files and inline tables to labelled values, each knowing where it came from."""
