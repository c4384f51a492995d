"""The command line. Each module in `commands` is one command, and imports its work only when called."""

import io
import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

import cbmlab
from analytic.errors import InfeasibleError, InputError
from cbmlab.cli import commands
from cbmlab.files.safe_io import guarding_files

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

for _module in pkgutil.iter_modules(commands.__path__):
    app.command(_module.name)(import_module(f"{commands.__name__}.{_module.name}").command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"cbmlab {cbmlab.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """What a maintenance policy costs, and which policy is best.

    Exit status: 0 done; 1 validation disagrees or no answer is feasible; 2 bad input or no exact method.
    """
    context.with_resource(guarding_files())


def main(arguments: list[str] | None = None) -> None:
    """Run a command, turning the errors meant for users into a message and an exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a redirected model or table must not depend on the code page
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        app(arguments, prog_name="cbmlab")
    except (InputError, InfeasibleError) as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
