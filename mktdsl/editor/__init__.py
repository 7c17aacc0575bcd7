"""Help with writing models: starter projects, the library's catalogue, highlighting and the language server."""
