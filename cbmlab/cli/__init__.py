"""The command line. Each module in `commands` is one command, and imports its work only when called."""

import contextlib
import io
import os
import pkgutil
import sys
from importlib import import_module
from typing import Annotated, NoReturn

import typer

import cbmlab
from analytic.errors import OUT_OF_MEMORY, BrokenRunError, InfeasibleError, InputError
from cbmlab.cli import commands
from cbmlab.files.safe_io import guarding_files, is_disk_fault, unwritable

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

    Exit status: 0 done; 1 validation disagrees or no answer is feasible; 2 bad input or no exact method;
    3 the run broke for a cause outside the input.
    """
    context.with_resource(guarding_files())


def main(arguments: list[str] | None = None) -> None:
    """Run a command, turning the errors meant for users into a message and an exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a redirected model or table must not depend on the code page
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        try:
            app(arguments, prog_name="cbmlab")
        finally:
            sys.stdout.flush()  # now, while a full disk can still be reported
    except InfeasibleError as error:
        _fail(error, 1)
    except InputError as error:
        _fail(error, 2)
    except BrokenRunError as error:
        _fail(error, 3)
    except MemoryError:
        _fail(OUT_OF_MEMORY, 3)
    except (BrokenPipeError, SystemExit) as stop:
        if not any(isinstance(each, BrokenPipeError) for each in (stop, stop.__context__)):
            raise
        _fail("", 141)  # as other programs end when their reader leaves; typer's 1 would say that validation disagrees
    except OSError as error:
        if not is_disk_fault(error):
            raise
        _fail(unwritable(error.filename or "the output", error), 3)


def _fail(complaint: object, status: int) -> NoReturn:
    with contextlib.suppress(OSError):
        print(complaint, file=sys.stderr, end="\n" * bool(complaint))
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:  # Python would try again as it ends, and change the status
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    sys.exit(status)
