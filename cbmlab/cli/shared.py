"""Decorators that give a command a whole group of options, so that each group is spelt out once."""

import inspect
import sys
from collections.abc import Callable
from typing import Any

from cbmlab.cli import options
from cbmlab.cli.display import finish

Command = Callable[..., Any]


def prints_result(command: Command) -> Command:
    """Print the result that a command returns, and add the options that say how."""

    def printing(every_row: bool, as_json: bool, output: Any, plot: Any, **arguments: Any) -> None:
        finish(command(**arguments), as_json, output, plot, every_row)

    return _with_options(
        printing,
        command,
        every_row=(options.All, False),
        as_json=(options.Json, False),
        output=(options.Output, None),
        plot=(options.Plot, None),
    )


def simulates(command: Command) -> Command:
    """Add the options that say where replications run. The command takes them as `**running`."""

    def running(**arguments: Any) -> Any:
        try:
            return command(progress=True, **arguments)
        except KeyboardInterrupt:
            if (folder := arguments["checkpoint"]) is not None:
                print(f"Stopped. Run the same command again to resume from {folder}.", file=sys.stderr)
            raise

    return _with_options(
        running,
        command,
        seed=(options.Seed, 1),
        engine=(options.EngineName, "auto"),
        jobs=(options.Jobs, None),
        backend=(options.Backend, "local"),
        scheduler=(options.Scheduler, None),
        checkpoint=(options.Checkpoint, None),
    )


def _with_options(call: Command, command: Command, **added: tuple[Any, Any]) -> Command:
    """Return `call` under the signature of `command` and the options added, which is what typer reads."""
    parameters = [each for each in inspect.signature(command).parameters.values() if each.kind != each.VAR_KEYWORD]
    for name, (annotation, default) in added.items():
        parameters.append(
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
        )

    def extended(**arguments: Any) -> Any:
        return call(**arguments)

    extended.__doc__ = command.__doc__
    extended.__annotations__ = {each.name: each.annotation for each in parameters}
    vars(extended)["__signature__"] = inspect.Signature(parameters)
    return extended
