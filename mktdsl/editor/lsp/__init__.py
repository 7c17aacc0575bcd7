"""The language server. Only `server` and `protocol` know the protocol."""
