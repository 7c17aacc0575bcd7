"""Tables as people save them, read into labels and numbers."""
