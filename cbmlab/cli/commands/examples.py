"""cbmlab examples"""

import sys
from pathlib import Path
from typing import Annotated

import typer

import cbmlab
from cbmlab.cli.display import finish
from cbmlab.cli.options import Json
from cbmlab.files.catalogue import example_files


def command(
    name: Annotated[str | None, typer.Argument(help="The example to print.")] = None,
    copy_to: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the model file, and any tables that it names, here.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List the bundled examples, or print one to start from."""
    found = cbmlab.examples(name)
    written = [] if copy_to is None else found.copy_to(copy_to)
    if as_json or (name is None and not written):
        finish(found, as_json, every_row=True)
    elif written or name is None:
        print(*(f"Wrote {path}" for path in written), sep="\n")
    else:
        print(found.texts[name], end="")
        for table in example_files(name)[1:2]:
            print(f"Note: this model reads {table.name}. For both: cbmlab examples {name} --copy-to .", file=sys.stderr)
