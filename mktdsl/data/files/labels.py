"""How a label in a file is matched to a member."""

from __future__ import annotations

import unicodedata


def fold(label: str) -> str:
    """The form under which two spellings are one label: letter case and kinds of space do not count."""
    return "".join(unicodedata.normalize("NFKC", label).casefold().split())
