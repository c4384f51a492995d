"""A table that a model file names is read by keys of that file, so its messages must not advise command options."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from analytic.errors import InputError

_OPTION = re.compile(r"(?<!\S)--(decimal|encoding|sheet|date-order)\b(?: (point|comma|dmy)\b)?")
_ON_FAILED = re.compile(r", or [^,;]* with --failed")


def in_keys(message: str, place: str) -> str:
    """Reword a message of the table reader for the table at `place` in a model file."""
    message = _ON_FAILED.sub("", message).replace("--where", f"{place}.where")
    if (option := _OPTION.search(message)) is None:
        return message
    reworded = _OPTION.sub(lambda found: _key(found) + (f' = "{found[2]}"' if found[2] else ""), message)
    return f'{reworded} That key stands in the model file: {place} = {{ file = "...", {_key(option)} = "..." }}.'


def _key(option: re.Match[str]) -> str:
    return option[1].replace("-", "_")


@contextmanager
def advising_keys(place: str) -> Iterator[None]:
    """Reword the input errors raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(in_keys(str(error), place)) from None
