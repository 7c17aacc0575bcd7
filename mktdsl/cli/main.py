"""The entry point. Each module of `commands/` is one subcommand, imported only when it is called."""

from __future__ import annotations

import gc
import importlib
import pkgutil
import re
import sys
from typing import Annotated

import typer

from mktdsl.cli import commands
from mktdsl.cli.strict import StrictCommand
from mktdsl.cli.tuning import tune
from mktdsl.diagnostics import MktError

_INTERRUPTED = 130


def build_app(only: str | None = None) -> typer.Typer:
    """A command module holds a function `command`, or a Typer `app` of further subcommands."""
    app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_options)
    modules = {found.name.rstrip("_"): found.name for found in pkgutil.iter_modules(commands.__path__)}
    for name in [only] if only in modules else sorted(modules):
        module = importlib.import_module(f"{commands.__name__}.{modules[name]}")
        if hasattr(module, "app"):
            for registered in module.app.registered_commands:
                registered.cls = StrictCommand
            app.add_typer(module.app, name=name)
        else:
            app.command(name, cls=StrictCommand)(module.command)
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"mktdsl {version('mktdsl')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Clear electricity markets that are written in the .mkt language."""


def _with_window_length(arguments: list[str]) -> list[str]:
    """`--window` with no length is a day."""
    following = [*arguments[1:], ""]
    bare = [
        word == "--window" and not re.fullmatch(r"[\d.]+\s*[a-z]*|day|week", after)
        for word, after in zip(arguments, following, strict=False)
    ]
    return ["--window=1d" if alone else word for word, alone in zip(arguments, bare, strict=True)]


def run(arguments: list[str]) -> int:
    """Run one call and return its exit code."""
    try:
        build_app(arguments[0] if arguments else None)(_with_window_length(arguments), prog_name="mktdsl")
    except MktError as failure:
        print(failure, file=sys.stderr)
        return failure.exit_code
    except KeyboardInterrupt:
        return _INTERRUPTED
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    return 0


def main() -> None:
    tune()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    code = run(sys.argv[1:])
    # Nothing is left that a last collection would need to free.
    gc.freeze()
    sys.exit(code)
