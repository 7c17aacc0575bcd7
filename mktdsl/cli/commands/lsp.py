"""mktdsl lsp"""

from __future__ import annotations

from typing import Annotated

import typer

from mktdsl.diagnostics import import_extra


def command(
    stdio: Annotated[
        bool, typer.Option("--stdio", help="Accepted because editors pass it; there is no other channel.")
    ] = False,
) -> None:
    """Run the language server on standard input and output. An editor starts this for you."""
    import_extra("pygls", "editor", "the language server")
    from mktdsl.editor.lsp.server import serve

    serve()
