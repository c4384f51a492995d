"""Running the command line in this process."""

import contextlib
import io
import json
import math

import typer

from cbmlab.cli import main
from cbmlab.cli.display import finish


def run(*arguments):
    """Return the exit status, stdout and stderr of a command."""
    output, errors, status = io.StringIO(), io.StringIO(), 0
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(errors):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return status, output.getvalue(), errors.getvalue()


def run_json(*arguments):
    """Return the exit status and the one strict JSON object that a command prints."""

    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    status, output, _ = run(*arguments, "--json")
    return status, json.loads(output, parse_constant=refuse)


def screen_lines(*printed):
    """Count the lines of some text in a terminal 100 wide, which narrows a table and wraps prose."""
    lines = [line.rstrip() for text in printed for line in text.splitlines()]
    return sum(1 if "   " in line or "─" in line else max(math.ceil(len(line) / 100), 1) for line in lines)


def default_output(result):
    """Return all that the command line prints for a result, notes included."""
    output = io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(output), contextlib.suppress(typer.Exit):
        finish(result, as_json=False)
    return output.getvalue()
