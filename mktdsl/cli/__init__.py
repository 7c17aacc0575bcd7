"""The mktdsl command."""
