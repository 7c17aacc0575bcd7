"""Other tools' formats, written out as .mkt and tables."""
